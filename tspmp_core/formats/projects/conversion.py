"""From a project tool's file to an instance, with notices of what was assumed on the way."""

import itertools
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from tspmp_core import graph, limits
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

_MOST_NAMED = 5


def to_instance(project: ProjectFile, path: Path, solvable: bool, table: People | None) -> Instance:
    """The work that remains in `project`, for its own people or for those in `table`."""
    activities = project.activities
    refuse_above(len(activities), "tasks and summaries", limits.TABLES, path)
    refuse_above(len(project.resources), "employees", limits.EMPLOYEES, path)
    owners: list[Activity | Resource] = [*activities, *project.resources]
    refuse_above(sum(len(one.skills) for one in owners), "listed skills", limits.VALUES, path)
    _name(activities, "Task")
    _name(project.resources, "Resource")
    breakdown = _breakdown(activities, path)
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
        return InputError(
            *(located(_worded(f), str(path), places, show_path=False) for f in faults)
        )

    data = {"employees": employees, "tasks": tasks, "time_unit": "day"}
    instance = build_instance(data | {"settings": {"overwork": "wait"}}, to_error, solvable)
    size = f"{count(len(tasks), 'task')} and {count(len(employees), 'person', 'people')}"
    assumptions = [
        *_progress_notes(activities, breakdown),
        *_task_notes(activities, breakdown, instance),
        *_people_notes(instance, staff, table),
    ]
    notify("\n  ".join([f"{path}: read as {size}, in days.", *assumptions]))
    changes = [*_activity_changes(activities, breakdown), *staff.changes, *project.changes]
    notify_changes(path, changes)
    return instance


def _worded(fault: Diagnostic) -> Diagnostic:
    """Name the quantity in a fault that does not, as the file has no field of that name."""
    is_amount = fault.path[-1:] in (("workload",), ("salary",))
    return fault._replace(cause=f"the {fault.path[-1]} {fault.cause}") if is_amount else fault


def _name(entries: Sequence[Activity | Resource], kind: str) -> None:
    """Give each entry a valid name of its own."""
    keys = [entry.key[:20] or str(number) for number, entry in enumerate(entries, 1)]
    names = [short(e.name) or f"{kind} {key}" for e, key in zip(entries, keys, strict=True)]
    taken, numbers = set(), itertools.count(2)
    for entry, name in zip(entries, distinct_names(names, keys), strict=True):
        entry.name = name
        while fold(entry.name) in taken:  # The ID is repeated too, or is part of another name.
            entry.name = f"{name:.190} #{next(numbers)}"
        taken.add(fold(entry.name))


def _breakdown(activities: Sequence[Activity], path: Path) -> Breakdown:
    """The tree of the activities.

    Links such as start-to-start become finish-to-start, which can close a cycle that the file
    does not have. Those links are dropped.
    """

    def tree() -> Breakdown:
        items = [
            Item(a.name, a.parent, a.links, bool(a.omission) or not a.remaining) for a in activities
        ]
        return Breakdown(items, path)

    breakdown = tree()
    if all(link.kind == "FS" for activity in activities for link in activity.links):
        return breakdown
    waits = breakdown.predecessors()
    before = [waits.get(position, []) for position in range(len(activities))]
    # What can be sorted neither forwards nor backwards lies on a cycle, or between two.
    stuck = set(waits).difference(*map(graph.topological_order, (before, graph.successors(before))))
    on_cycle = [not stuck.isdisjoint(breakdown.leaves_of(j)) for j in range(len(activities))]
    for activity in itertools.compress(activities, on_cycle):
        links, activity.links = activity.links, []
        for link in links:
            if link.kind == "FS" or not on_cycle[link.other]:
                activity.links.append(link)
            else:
                what = f"the {link.kind} link from {activities[link.other].name!r}"
                activity.changes.append(f"{what} is dropped, as waiting would make a cycle")
    return tree() if stuck else breakdown


def _task(activities: Sequence[Activity], position: int, staff: Staff) -> dict[str, Any]:
    """A task's fields, except for its predecessors."""
    activity = activities[position]
    skills = staff.skills_for(activity)
    if not skills and not activity.assignments:
        summary = next((a for a in _with_summaries(activities, activity) if a.assignments), None)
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


def _with_summaries(activities: Sequence[Activity], activity: Activity) -> Iterator[Activity]:
    """`activity`, and then the summaries above it."""
    yield activity
    while activity.parent is not None:
        activity = activities[activity.parent]
        yield activity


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


def _progress_notes(activities: Sequence[Activity], breakdown: Breakdown) -> Iterator[str]:
    if finished := [a.name for a in activities if not a.remaining and not a.omission]:
        yield f"Finished, so left out: {listing(finished, _MOST_NAMED)}."
    if begun := [activities[j].name for j in breakdown.leaves if activities[j].remaining < 1]:
        yield f"Under way, so only the rest is planned: {listing(begun, _MOST_NAMED)}."


def _task_notes(
    activities: Sequence[Activity], breakdown: Breakdown, instance: Instance
) -> Iterator[str]:
    leaves = [activities[leaf] for leaf in breakdown.leaves]
    if number := sum(leaf.work is None and leaf.duration > 0 for leaf in leaves):
        yield (
            f"Without effort, the workload of {count(number, 'task')} is the duration times the "
            "people assigned, or one. No more people share a task (max_people)."
        )
    if any(
        task.skills and not leaf.skills for leaf, task in zip(leaves, instance.tasks, strict=True)
    ):
        free = sum(task.workload > 0 and not task.skills for task in instance.tasks)
        rest = f" Anyone can do the other {count(free, 'task')}." if free else ""
        yield f"Assignments and roles became skills, which say who can do a task.{rest}"
    dated = [leaf for leaf in leaves if re.fullmatch(r"\d{4}-\d\d-\d\d", leaf.start)]
    first = min((leaf.start for leaf in dated), default="")
    if loose := [
        leaf.name
        for leaf in dated
        if leaf.start > first and not any(a.links for a in _with_summaries(activities, leaf))
    ]:
        yield f"Placed by a date and no link, so free to start: {listing(loose, _MOST_NAMED)}."


def _people_notes(instance: Instance, staff: Staff, table: People | None) -> Iterator[str]:
    if absent := staff.absent():
        yield (
            f"Not in --people: {listing(absent, _MOST_NAMED)}. Their tasks go to those with the "
            "same role, else to the others assigned, else to anyone."
        )
    unpaid = [employee.name for employee in instance.employees if not employee.salary]
    if len(unpaid) == len(instance.employees):
        yield "There are no pay rates, so the plan is for duration alone."
    elif unpaid:
        yield f"Without a pay rate, so counted as free: {listing(unpaid, _MOST_NAMED)}."
    if table and not table.time_unit and any(employee.salary for employee in table.employees):
        yield "The rates of --people name no unit, so they are taken as pay per day."
