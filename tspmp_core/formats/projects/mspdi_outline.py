"""Which tasks of Microsoft Project XML are part of which."""

from collections.abc import Sequence

from tspmp_core.formats.projects.xml_tree import Element


def outline(root: Element) -> tuple[list[Element], list[int | None]]:
    """The tasks in the order of the outline, and the position of each one's summary.

    A task is part of the last task before it that has a lower level. Some tools write the tasks
    in another order than that of their IDs, so both orders are tried.
    """
    tasks = [task for task in root.find("Tasks", "Task") if not _is_blank(task)]
    by_id = sorted(tasks, key=lambda task: task.number("ID", signed=True))
    outlines = [(order, _parents(order)) for order in (tasks, by_id)]
    return min(outlines, key=lambda one: _contradictions(*one))


def _is_blank(task: Element) -> bool:
    """Whether a task is only an empty row."""
    return task.flag("IsNull") or not any(map(task.get, ("Name", "Duration", "Work", "Start")))


def _level(task: Element) -> float:
    if task.get("UID") == "0" and task.flag("Summary") and not task.number("OutlineLevel"):
        return -1  # The summary of the whole project, also where the next level is 0 too.
    return task.number("OutlineLevel", task.get("OutlineNumber").count(".") + 1)


def _parents(tasks: Sequence[Element]) -> list[int | None]:
    parents = []
    above: list[tuple[float, int]] = []
    for position, level in enumerate(map(_level, tasks)):
        while above and above[-1][0] >= level:
            above.pop()
        parents.append(above[-1][1] if above else None)
        above.append((level, position))
    return parents


def _contradictions(tasks: Sequence[Element], parents: Sequence[int | None]) -> int:
    """How often an outline disagrees with the tasks' summary flags and outline numbers."""
    summaries = set(parents)
    numbers = [task.get("OutlineNumber") for task in tasks]
    flags = sum(task.flag("Summary") != (j in summaries) for j, task in enumerate(tasks))
    return flags + sum(
        "." in number and (parent is None or number.rpartition(".")[0] != numbers[parent])
        for number, parent in zip(numbers, parents, strict=True)
    )
