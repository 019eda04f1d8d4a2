"""From a project tool's file to an instance, with notices of what was assumed on the way."""

import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from tspmp_core import limits
from tspmp_core.errors import Diagnostic, InputError, listing, located, notify
from tspmp_core.errors import Path as DataPath
from tspmp_core.formats.projects.project_file import Activity, ProjectFile, Resource, short
from tspmp_core.formats.projects.staffing import Staff
from tspmp_core.formats.tables.breakdown import (
    Breakdown,
    Change,
    Item,
    distinct_names,
    notify_changes,
)
from tspmp_core.formats.tables.people import People
from tspmp_core.formats.text.names import fold
from tspmp_core.formats.text.source import bad_file, refuse_above
from tspmp_core.formats.validation import build_instance
from tspmp_core.model.instance import Instance
from tspmp_core.text import count


def to_instance(project: ProjectFile, path: Path, solvable: bool, table: People | None) -> Instance:
    """The work that remains in `project`, for its own people or for those in `table`."""
    activities = project.activities
    refuse_above(len(activities), "tasks and summaries", limits.TABLES, path)
    refuse_above(len(project.resources), "employees", limits.EMPLOYEES, path)
    _name(activities, "Task")
    _name(project.resources, "Resource")
    breakdown = Breakdown(
        [Item(a.name, a.parent, a.links, bool(a.omission) or not a.remaining) for a in activities],
        path,
    )
    refuse_above(len(breakdown.leaves), "tasks", limits.TASKS, path)
    if not breakdown.leaves:
        cause = "has no task that is still to be done" if activities else "has no tasks"
        raise bad_file(path, cause)
    if not project.resources and not table:
        remedy = (
            "Give a table of them with --people: a Name column, and optionally Rate and Skills."
        )
        raise bad_file(path, "has no people", remedy)

    staff = Staff(project, table)
    tasks = [
        _task(activities, leaf, staff) | {"after": [activities[other].name for other in before]}
        for leaf, before in breakdown.predecessors().items()
    ]
    employees = [
        {"name": p.name, "salary": p.salary, "skills": [*p.skills], "availability": p.availability}
        for p in staff.people
    ]
    places: dict[DataPath, str] = {
        **{("tasks", j): f"line {activities[k].line}" for j, k in enumerate(breakdown.leaves)},
        **{("employees", i): f"line {p.line}" for i, p in enumerate(staff.people) if p.line},
    }

    def to_error(faults: Iterable[Diagnostic]) -> InputError:
        return InputError(*(located(fault, str(path), places, show_path=False) for fault in faults))

    data = {"employees": employees, "tasks": tasks, "time_unit": "day"}
    instance = build_instance(data | {"settings": {"overwork": "wait"}}, to_error, solvable)
    for notice in (*_work_notices(activities, breakdown), *_pay_notices(instance, table)):
        notify(f"{path}: {notice}")
    changes = [*_activity_changes(activities, breakdown), *staff.changes, *project.changes]
    notify_changes(path, changes)
    return instance


def _name(entries: Sequence[Activity | Resource], kind: str) -> None:
    """Give each entry a valid name of its own."""
    keys = [entry.key[:20] or str(number) for number, entry in enumerate(entries, 1)]
    names = [short(e.name) or f"{kind} {key}" for e, key in zip(entries, keys, strict=True)]
    names = distinct_names(names, keys)
    while len(set(map(fold, names))) < len(names):  # The IDs are repeated too, or in a name.
        names = distinct_names(names, [f"#{number}" for number in range(1, len(names) + 1)])
    for entry, name in zip(entries, names, strict=True):
        entry.name = name


def _task(activities: Sequence[Activity], position: int, staff: Staff) -> dict[str, Any]:
    """A task's fields, except for its predecessors."""
    activity = activities[position]
    skills = staff.skills_for(activity, activity.changes)
    if not skills and not activity.assignments:
        summary = _staffed_summary(activities, activity)
        skills = staff.skill_for_any(summary) if summary else []
    work, crew = activity.work, sum(max(1, math.ceil(one.units)) for one in activity.assignments)
    is_limited = work is None or (crew and activity.fixed_crew)
    if work is None:
        work = activity.duration * (sum(one.units for one in activity.assignments) or 1)
    needed = staff.enough_for(skills) if activity.skills or not crew else 1
    return {
        "name": activity.name,
        "workload": float(f"{work * activity.remaining:.12g}"),
        "skills": skills,
        "max_people": min(max(crew, needed, 1), limits.EMPLOYEES) if is_limited else None,
    }


def _staffed_summary(activities: Sequence[Activity], activity: Activity) -> Activity | None:
    """The nearest summary above `activity` that has people assigned."""
    while activity.parent is not None:
        activity = activities[activity.parent]
        if activity.assignments:
            return activity
    return None


def _activity_changes(activities: Sequence[Activity], breakdown: Breakdown) -> Iterator[Change]:
    yield from breakdown.changes()
    for position, activity in enumerate(activities):
        parent = activity.parent
        if activity.omission and (parent is None or not activities[parent].omission):
            yield activity.name, f"it is left out, as {activity.omission}"
        if breakdown.leaves_of(position):
            yield from ((activity.name, change) for change in activity.changes)
            if activity.assignments and position in breakdown.summaries:
                yield activity.name, "its people add no work, and do its unassigned subtasks"


def _work_notices(activities: Sequence[Activity], breakdown: Breakdown) -> Iterator[str]:
    tasks = [activities[leaf] for leaf in breakdown.leaves]
    finished = [
        activity.name
        for position, activity in enumerate(activities)
        if position not in breakdown.summaries
        and not breakdown.leaves_of(position)
        and not activity.omission
    ]
    if finished:
        yield f"left out {count(len(finished), 'finished task')}: {listing(finished, 4)}."
    if begun := [task.name for task in tasks if task.remaining < 1]:
        yield f"only what remains is planned of {count(len(begun), 'task')}: {listing(begun, 4)}."
    if without_effort := sum(task.work is None and task.duration > 0 for task in tasks):
        yield (
            f"no effort is given for {count(without_effort, 'task')}, so the workload is the "
            "duration times the people assigned, or one, and max_people is their number."
        )
    if any(task.assignments and not task.skills for task in tasks):
        yield "the roles and people assigned became skills, which say who can do a task."


def _pay_notices(instance: Instance, table: People | None) -> Iterator[str]:
    unpaid = [employee.name for employee in instance.employees if not employee.salary]
    if len(unpaid) == len(instance.employees):
        yield "there are no pay rates, so the plan is for duration alone."
    elif unpaid:
        yield f"there is no pay rate for {listing(unpaid, 4)}, whose time counts as free."
    if table and not table.time_unit and any(employee.salary for employee in table.employees):
        yield "the rates of --people name no unit, and are taken as pay per day."
