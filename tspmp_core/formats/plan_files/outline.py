"""A plan's tasks arranged for a chart: under their groups, or in a lane for each person."""

from collections.abc import Iterator
from typing import NamedTuple

from tspmp_core.evaluator.arrays import TOLERANCE
from tspmp_core.evaluator.explanation import Explanation, ScheduledTask

_REACH = 1.25


class Heading(NamedTuple):
    """A group, with the first start and the last end of its tasks. `name` is the end of `path`."""

    path: str
    name: str
    depth: int
    start: float
    end: float


def outline(plan: Explanation, by_time: bool = True) -> list[int | Heading]:
    """Each group's heading, followed by the positions of its tasks and by its subgroups.

    The earliest come first, or without `by_time` those that the project lists first.
    """
    schedule, groups = plan.schedule, plan.groups()
    tasks = sorted(
        range(len(schedule)), key=lambda j: (schedule[j].start, schedule[j].end) * by_time
    )
    parts: dict[str, dict[int | str, None]] = {}
    for j in tasks:
        line = plan.instance.tasks[j].groups
        inner: list[int | str] = [*line, j]
        for group, part in zip(("", *line), inner, strict=True):
            parts.setdefault(group, {})[part] = None

    def below(group: str, depth: int) -> Iterator[int | Heading]:
        for part in parts[group]:
            if isinstance(part, int):
                yield part
                continue
            span = min(one.start for one in groups[part]), max(one.end for one in groups[part])
            yield Heading(part, part.rpartition("/")[2], depth, *span)
            yield from below(part, depth + 1)

    return list(below("", 0))


def lanes(plan: Explanation, employee: str) -> list[list[ScheduledTask]]:
    """A person's tasks that take time, in as few rows as keep them from overlapping."""
    rows: list[list[ScheduledTask]] = [[]]
    for task in plan.tasks_of(employee):
        if task.end > task.start:
            free = (row for row in rows if not row or row[-1].end <= task.start * (1 + TOLERANCE))
            if (row := next(free, None)) is None:
                rows.append(row := [])
            row.append(task)
    return rows


def label(task: ScheduledTask) -> str:
    """Its name, after its ID if it has one that the name does not show."""
    is_shown = not task.id or task.task == task.id or task.task.endswith(f"({task.id})")
    return task.task if is_shown else f"{task.id} {task.task}"


def chart_end(plan: Explanation) -> float:
    """Where a chart's time ends: with the plan, or at a due date soon after that."""
    end = plan.score.duration or 1
    return max(end, *(t.due for t in plan.schedule if t.due and t.due < _REACH * end), 0)
