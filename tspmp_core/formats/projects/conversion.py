"""From a project tool's file to an instance."""

import itertools
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from tspmp_core import limits
from tspmp_core.errors import Diagnostic, InputError, located
from tspmp_core.errors import Path as DataPath
from tspmp_core.formats.imports.breakdown import distinct_names
from tspmp_core.formats.imports.conversion import breakdown_of, rules_of, task_of, ties_of
from tspmp_core.formats.imports.crews import keep_crew, relax, settings_for
from tspmp_core.formats.imports.dates import add_date_rules
from tspmp_core.formats.imports.record import Activity, Resource, short
from tspmp_core.formats.imports.staffing import Person, Staff
from tspmp_core.formats.projects.notices import notify_reading
from tspmp_core.formats.projects.project_file import ProjectFile
from tspmp_core.formats.read_options import ReadOptions
from tspmp_core.formats.tables.people import NO_PEOPLE, People
from tspmp_core.formats.text.names import fold
from tspmp_core.formats.text.source import bad_file, refuse_above
from tspmp_core.formats.validation import build_instance
from tspmp_core.model.calendar import Calendar
from tspmp_core.model.conflicts import OF_EMPLOYEES
from tspmp_core.model.instance import Instance
from tspmp_core.model.time_units import HOURS


def to_instance(
    project: ProjectFile, path: Path, solvable: bool, table: People | None, options: ReadOptions
) -> Instance:
    """The work that remains in `project`, for its own people or for those in `table`."""
    activities = project.activities
    refuse_above(len(activities), "tasks and summaries", limits.TABLES, path)
    refuse_above(len(project.resources), "employees", limits.EMPLOYEES, path)
    owners: list[Activity | Resource] = [*activities, *project.resources]
    refuse_above(sum(len(one.skills) for one in owners), "listed skills", limits.VALUES, path)
    _name(activities, "Task")
    _name(project.resources, "Resource")
    breakdown = breakdown_of(activities, path)
    refuse_above(len(breakdown.leaves), "tasks", limits.TASKS, path)
    if not breakdown.leaves:
        cause = "has no task that is still to be done" if activities else "has no tasks"
        raise bad_file(path, cause)
    if not project.resources and not table:
        raise InputError(NO_PEOPLE).within(str(path))

    staff = Staff(activities, project.resources, table and _people_of(project, table))
    placed = add_date_rules(activities, breakdown, project.calendar, 1, options)
    tasks, drawn = [], {}
    for leaf, ties in ties_of([one.name for one in activities], breakdown).items():
        name = activities[leaf].name
        tasks.append({"name": name, **task_of(activities, leaf, staff), **ties})
        tasks[-1] |= rules_of(activities, leaf)
        drawn[name] = keep_crew(tasks[-1], activities, leaf, staff, options)
    calendar = options.calendar_for(project.calendar)
    employees = [_employee(person, calendar, staff) for person in staff.people]
    places: dict[DataPath, str] = {
        **{("tasks", j): f"line {activities[k].line}" for j, k in enumerate(breakdown.leaves)},
        **{("employees", i): f"line {p.line}" for i, p in enumerate(staff.people) if p.line},
    }

    def to_error(faults: Iterable[Diagnostic]) -> InputError:
        return InputError(
            *(located(_worded(f), str(path), places, show_path=False) for f in faults)
        )

    data: dict[str, Any] = {"employees": employees, "tasks": tasks, "settings": settings_for(tasks)}
    data |= {"time_unit": "day", "calendar": calendar}
    project.changes.extend(relax(data))
    instance = build_instance(data, to_error, solvable)
    notify_reading(project, breakdown, staff, instance, table, placed, path)
    if options.on_drawn:
        options.on_drawn(drawn)
    return instance


def _employee(person: Person, calendar: Calendar | None, staff: Staff) -> dict[str, Any]:
    fields = {"name": person.name, "salary": person.salary, "skills": [*person.skills]}
    if person.line and person.presence and not calendar:
        staff.changes.append((person.name, "leave and availability count only with --start"))
        person.presence = {}
    return fields | {"availability": person.availability} | person.presence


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


def _people_of(project: ProjectFile, table: People) -> list[Person]:
    """Those of a table, paid by the day. What it leaves open comes from a resource of that name."""
    per_day = 1.0
    if table.time_unit:
        hours = project.hours_per_day if table.time_unit == "hour" else HOURS["day"]
        per_day = hours / HOURS[table.time_unit]
    has_rates = any(employee.salary for employee in table.employees)
    own, people = {fold(resource.name): resource for resource in project.resources}, []
    for employee in table.employees:
        person = Person(employee.name, employee.salary * per_day, employee.availability)
        person.skills = dict.fromkeys(employee.skills)
        person.presence = employee.model_dump(include={"speed", *OF_EMPLOYEES})
        if resource := own.get(fold(employee.name)):
            person.salary = person.salary if has_rates else resource.rate
            if "availability" not in employee.model_fields_set:
                person.availability = min(resource.capacity or 1, 1)
        people.append(person)
    return people
