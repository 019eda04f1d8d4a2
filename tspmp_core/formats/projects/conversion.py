"""From a project tool's file to an instance."""

import itertools
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from tspmp_core import graph, limits
from tspmp_core.errors import Diagnostic, InputError, located
from tspmp_core.errors import Path as DataPath
from tspmp_core.formats.projects.notices import notify_reading
from tspmp_core.formats.projects.project_file import (
    Activity,
    ProjectFile,
    Resource,
    short,
    with_summaries,
)
from tspmp_core.formats.projects.staffing import Staff
from tspmp_core.formats.tables.breakdown import (
    Breakdown,
    Item,
    distinct_names,
)
from tspmp_core.formats.tables.people import NO_PEOPLE, People
from tspmp_core.formats.text.names import fold
from tspmp_core.formats.text.source import bad_file, refuse_above
from tspmp_core.formats.validation import build_instance
from tspmp_core.model.instance import Instance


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
        raise InputError(NO_PEOPLE).within(str(path))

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
    notify_reading(project, breakdown, staff, instance, table, path)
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
        summary = next((a for a in with_summaries(activities, activity) if a.assignments), None)
        skills = staff.skill_for_any(summary) if summary else []
    work, crew = activity.work, sum(one.people for one in activity.assignments)
    is_limited = work is None or (crew and activity.fixed_crew)
    if work is None:
        work = activity.duration * (sum(one.units for one in activity.assignments) or 1)
    needed = staff.enough_for(skills) if activity.skills or not crew else 1
    return {
        "name": activity.name,
        "workload": float(f"{work * activity.remaining:.12g}"),
        "skills": skills,
        "max_people": max(min(crew, limits.EMPLOYEES), needed, 1) if is_limited else None,
    }
