"""When the tasks of a scored plan run."""

from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np

from tspmp_core.evaluator.arrays import TOLERANCE, Flags
from tspmp_core.evaluator.holdups import pauses
from tspmp_core.evaluator.problem import Problem
from tspmp_core.model.base import Frozen, later_field


class ScheduledTask(Frozen):
    """When a task runs, and who is on it.

    Attributes:
        task: The task's name.
        start: When it starts.
        end: When it ends.
        factor: What its teams and a model file multiply its work by.
        critical: Whether it lies on a longest path through the schedule. Under `wait`, whether it
            has no slack.
        staff: The share of the day of each employee on it, by name. A milestone has none.
        start_date: Its first working day, if the plan has a calendar.
        end_date: Its last working day, if the plan has a calendar.
        slack: How much longer it could take, all else as planned, before the project or a task with
            a `delay_cost` ends later, a task is late or somebody is overworked. None on a very
            large project.
        id: The task's label.
        group: The task's group.
        due: The time by which it must end, if any.
        pauses: The stretches in which it stands still, as one of its people is away.
        needs_nobody: Whether it is a wait or a milestone.
    """

    task: str
    start: float
    end: float
    factor: float
    critical: bool
    staff: dict[str, float]
    start_date: date | None = later_field(None)
    end_date: date | None = later_field(None)
    slack: float | None = later_field(None)
    id: str | None = later_field(None)
    group: str | None = later_field(None)
    due: float | None = later_field(None)
    pauses: tuple[tuple[float, float], ...] = later_field(())
    needs_nobody: bool = later_field(False)


class Period(Frozen):
    """A stretch of time in which the same tasks run.

    Attributes:
        start: When it starts.
        end: When it ends.
        tasks: The names of the tasks that run and are not paused.
        loads: Each employee's planned shares of those tasks, added up.
    """

    start: float
    end: float
    tasks: tuple[str, ...]
    loads: tuple[float, ...]


class Change(Frozen):
    """How a task differs from an earlier plan. Both times count from the new plan's start.

    Attributes:
        task: The task's name.
        kinds: `added`, `removed`, or one or both of `people` and `time`.
        before: The task in the earlier plan, if it was there.
        after: The task now, unless it is removed.
    """

    task: str
    kinds: tuple[str, ...]
    before: ScheduledTask | None
    after: ScheduledTask | None


def scheduled_tasks(
    problem: Problem, critical: Flags, slack: Sequence[float] | None
) -> Iterator[ScheduledTask]:
    scratch, names, due = (
        problem.scratch,
        problem.instance.employee_names,
        problem.arrays.timing.due,
    )
    for j, task in enumerate(problem.instance.tasks):
        is_token = task.needs_nobody and task.max_people != 0
        yield ScheduledTask(
            task=task.name,
            start=scratch.start[j],
            end=scratch.end[j],
            factor=scratch.factor[j],
            critical=bool(critical[j]),
            staff={names[i]: scratch.x[j, i] for i in np.flatnonzero(scratch.x[j]) if not is_token},
            slack=slack[j] if slack else None,
            id=task.id,
            group=task.group,
            due=None if task.due is None else due[j],
            pauses=tuple(pauses(problem, j)),
            needs_nobody=task.needs_nobody,
        )


def periods_of(problem: Problem, schedule: Sequence[ScheduledTask]) -> Iterator[Period]:
    scratch, names = problem.scratch, problem.instance.task_names
    paused = np.array([(j, *one) for j, task in enumerate(schedule) for one in task.pauses])
    task, since, till = paused.reshape(-1, 3).T
    now = 0.0
    for until in np.unique([*scratch.start, *scratch.end, *since, *till]):
        if until - now > TOLERANCE * until:
            is_running = (scratch.start <= now) & (scratch.end >= until)
            is_running[task[(since <= now) & (till >= until)].astype(int)] = False
            running = np.flatnonzero(is_running)
            yield Period(
                start=now,
                end=until,
                tasks=tuple(names[j] for j in running),
                loads=scratch.x[running].sum(axis=0).tolist(),
            )
        now = until
