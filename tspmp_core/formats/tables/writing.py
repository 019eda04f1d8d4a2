"""An instance as the rows of its tables."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from tspmp_core.formats.cells.grid import Rows
from tspmp_core.formats.cells.lists import list_text
from tspmp_core.formats.tables.project_settings import settings_table
from tspmp_core.model.dates import time_text
from tspmp_core.model.instance import Instance

Columns = Mapping[str, Callable[[Any], str | float | None]]
"""Each heading, with the function that gives an entry's cell. None is an empty one."""


def _time(key: str) -> Callable[[Any], str | float | None]:
    return lambda one: time if isinstance(time := getattr(one, key), float | None) else str(time)


_TASKS: Columns = {
    "Task": lambda task: task.name,
    "Workload": lambda task: task.workload,
    "Skills": lambda task: list_text(task.skills),
    "After": lambda task: list_text(task.after),
    "Max people": lambda task: task.max_people,
}
_MORE_OF_TASKS: Columns = {
    "Min people": lambda task: task.min_people if task.min_people > 1 else None,
    "Best case": lambda task: task.workload_range and task.workload_range[0],
    "Worst case": lambda task: task.workload_range and task.workload_range[1],
    "ID": lambda task: task.id,
    "Group": lambda task: task.group,
    "Not before": _time("not_before"),
    "Due": _time("due"),
    "Min duration": lambda task: task.min_duration or None,
    "Pinned staff": lambda task: (
        task.staff
        and list_text(f"{name} {100 * share:.14g}%" for name, share in task.staff.items())
    ),
    "Pinned start": _time("start"),
    "Delay cost": lambda task: task.delay_cost or None,
    "Priority": lambda task: task.priority or None,
}
_EMPLOYEES: Columns = {
    "Employee": lambda one: one.name,
    "Salary": lambda one: one.salary,
    "Skills": lambda one: list_text(one.skills),
    "Availability": lambda one: one.availability if one.availability < 1 else None,
}
_MORE_OF_EMPLOYEES: Columns = {
    "Speed": lambda one: one.speed if one.speed != 1 else None,
    "Joins": _time("joins"),
    "Leaves": _time("leaves"),
    "Away": lambda one: (
        "; ".join(f"{time_text(a.from_)} to {time_text(a.to)}" for a in one.away) or None
    ),
}
_TEAMS: Columns = {
    "Team": lambda team: team.name,
    "Members": lambda team: list_text(team.members),
    "Factor": lambda team: team.factor,
    "Tasks": lambda team: list_text(team.tasks or ()),
}


def tables_of(instance: Instance) -> dict[str, Rows]:
    """Each table's header and rows, keyed as `LAYOUTS` is, and `links`. A default is empty."""
    links = [
        (list_text([link.task]), list_text([task.name]), link.type, link.lag)
        for task in instance.tasks
        for link in task.links
    ]
    return {
        "tasks": _rows(instance.tasks, _TASKS, _MORE_OF_TASKS),
        "links": [("Predecessor", "Successor", "Type", "Lag"), *links],
        "employees": _rows(instance.employees, _EMPLOYEES, _MORE_OF_EMPLOYEES),
        "teams": _rows(instance.teams, _TEAMS, {}),
        "skills": [(skill,) for skill in ("Skill", *instance.skills)],
        "settings": settings_table(instance),
    }


def _rows(entries: Sequence[object], always: Columns, if_used: Columns) -> Rows:
    used = {k: cell for k, cell in if_used.items() if any(cell(one) is not None for one in entries)}
    columns = {**always, **used}
    cells = ([cell(one) for cell in columns.values()] for one in entries)
    return [tuple(columns), *(["" if one is None else one for one in row] for row in cells)]
