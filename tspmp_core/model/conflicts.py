"""Rules of a project that contradict each other, or the settings."""

import math
from collections.abc import Iterator
from datetime import date
from typing import TYPE_CHECKING

from tspmp_core.errors import Diagnostic, Path
from tspmp_core.model import graph
from tspmp_core.model.dates import time_text
from tspmp_core.model.employee import Employee
from tspmp_core.model.settings import ModelSettings
from tspmp_core.model.task import Task
from tspmp_core.model.timing import Clock
from tspmp_core.text import and_list

if TYPE_CHECKING:
    from tspmp_core.model.instance import Instance

OF_EMPLOYEES = "joins", "leaves", "away"
OF_TASKS = "links", "not_before", "due", "min_duration", "staff", "start", "delay_cost", "priority"
"""With `max_people = 0`, these are the rules that need `wait`."""
_ROUNDING = 1e-9
_DROP_ONE = "Change or remove one of the two."


def waiting_rules(instance: "Instance") -> dict[str, list[str]]:
    """Each rule in force that needs `wait`, with the people or the tasks that have it."""
    rules = {
        key: [one.name for one in owners if getattr(one, key) != default]
        for kind, owners, keys in (
            (Employee, instance.employees, OF_EMPLOYEES),
            (Task, instance.tasks, OF_TASKS),
        )
        for key in keys
        for default in [kind.model_fields[key].default]
    }
    rules["max_people = 0"] = [task.name for task in instance.tasks if task.max_people == 0]
    return {key: names for key, names in rules.items() if names}


def dates_in(instance: "Instance") -> Iterator[tuple[Path, date]]:
    """The dates in a project's rules, each with its place."""
    times: list[tuple[Path, object]] = []
    for i, person in enumerate(instance.employees):
        times += ((("employees", i, key), getattr(person, key)) for key in ("joins", "leaves"))
        times += ((("employees", i, "away"), t) for one in person.away for t in (one.from_, one.to))
    for j, task in enumerate(instance.tasks):
        times += ((("tasks", j, key), getattr(task, key)) for key in ("not_before", "due", "start"))
    return ((path, time) for path, time in times if isinstance(time, date))


def own_conflicts(instance: "Instance") -> Iterator[Diagnostic]:
    """Those that hold under any settings. The project's names must be sound."""
    if (dated := next(dates_in(instance), None)) and not (instance.calendar and instance.time_unit):
        path, day = dated
        if instance.calendar:
            remedy = 'Say what the workloads count in, such as time_unit = "day".'
            yield Diagnostic(f"the date {day} needs the project's time_unit", remedy, path=path)
        else:
            remedy = "Give the project a calendar with a start, or give --start YYYY-MM-DD."
            yield Diagnostic(f"the date {day} needs the project's calendar", remedy, path=path)
        return
    clock, people = Clock(instance), {person.name: person for person in instance.employees}
    for i, person in enumerate(instance.employees):
        for key, cause in _of_employee(person, clock):
            yield Diagnostic(f"{person.name!r} {cause}", _DROP_ONE, path=("employees", i, key))
    for j, task in enumerate(instance.tasks):
        crew = [people[name] for name in task.staff or ()]
        for key, cause, *own_remedy in (*_of_times(task, crew, clock), *_of_crew(task, crew)):
            cause = f"task {task.name!r} {cause}"
            yield Diagnostic(cause, "".join(own_remedy) or _DROP_ONE, path=("tasks", j, key))


def _is_reversed(first: float | date | None, last: float | date | None, clock: Clock) -> bool:
    if isinstance(first, date) and isinstance(last, date):
        return last < first
    return clock.end_of(last) < clock.start_of(first)


def _has(one: Employee | Task, key: str) -> str:
    return f"{key} = {time_text(getattr(one, key))}"


def _of_employee(person: Employee, clock: Clock) -> Iterator[tuple[str, str]]:
    if _is_reversed(person.joins, person.leaves, clock):
        yield "leaves", f"has {_has(person, 'leaves')}, which is before {_has(person, 'joins')}"
    for one in person.away:
        if _is_reversed(one.from_, one.to, clock):
            ends = f"from {time_text(one.from_)} to {time_text(one.to)}"
            yield "away", f"is away {ends}, which ends before it starts"


def _of_times(task: Task, crew: list[Employee], clock: Clock) -> Iterator[tuple[str, ...]]:
    for key in ("not_before", "start"):
        if _is_reversed(getattr(task, key), task.due, clock):
            yield "due", f"has {_has(task, 'due')}, which is before {_has(task, key)}"
    if task.start is None:
        return
    start, pinned = clock.start_of(task.start), f"has {_has(task, 'start')}"
    if start < 0:
        remedy = "If it is under way, remove its start."
        yield "start", f"{pinned}, which is before the calendar's start", remedy
    elif start < clock.start_of(task.not_before):
        yield "start", f"{pinned}, which is before {_has(task, 'not_before')}"
    for person in crew:
        among = f"{pinned} and {person.name!r} in its staff"
        if start < clock.start_of(person.joins):
            yield "start", f"{among}, who has {_has(person, 'joins')}"
        if start > clock.end_of(person.leaves):
            yield "start", f"{among}, who has {_has(person, 'leaves')}"
        takes_time = task.workload or task.min_duration
        if takes_time and any(since <= start < until for since, until in clock.absences(person)):
            yield "start", f"{among}, who is away then"


def _of_crew(task: Task, crew: list[Employee]) -> Iterator[tuple[str, ...]]:
    if task.max_people == 0 and (task.workload or task.skills):
        has = f"a workload of {task.workload:g}" if task.workload else "skills"
        remedy = "A wait has a workload of 0, no skills, and its length as min_duration."
        yield "max_people", f"takes nobody, as its max_people is 0, but has {has}", remedy
    if not task.staff:
        return
    if task.max_people is not None and len(crew) > task.max_people:
        yield "staff", f"has a staff of {len(crew)}, but max_people {task.max_people}"
    if len(crew) < task.min_people:
        yield "staff", f"has a staff of {len(crew)}, but min_people {task.min_people}"
    if lacking := [s for s in task.skills if all(s not in person.skills for person in crew)]:
        yield "staff", f"has a staff without {and_list(lacking)}, which is among its skills"
    for person in crew:
        if (share := task.staff[person.name]) > person.availability:
            most = f"whose availability is {person.availability:g}"
            yield "staff", f"has a share of {share:g} in its staff for {person.name!r}, {most}"


def conflicts_under(instance: "Instance", settings: ModelSettings) -> Iterator[Diagnostic]:
    """Those that depend on the settings in force."""
    if settings.overwork != "wait":
        if rules := waiting_rules(instance):
            named = and_list([f"{key} ({names[0]})" for key, names in rules.items()])
            yield Diagnostic(
                f"{instance.name} has {named}, which cannot be kept under {settings.overwork}",
                'Give --overwork wait, or set overwork = "wait".',
            )
        return
    people = {person.name: person for person in instance.employees}
    for j, task in enumerate(instance.tasks if settings.unskilled == "forbid" else ()):
        for name in task.staff or () if task.skills else ():
            if {*task.skills}.isdisjoint(people[name].skills):
                yield Diagnostic(
                    f"task {task.name!r} has {name!r} in its staff, who has none of its skills",
                    'Give them one, or set unskilled = "allow".',
                    path=("tasks", j, "staff"),
                )
    if any(task.start is not None for task in instance.tasks):
        is_known = not (settings.model or settings.teams_of(instance))
        lengths = [_least_length(task, people, is_known) for task in instance.tasks]
        yield from _pins_before_links(instance, lengths)
        yield from _pins_at_once(instance, lengths, people)


def _least_length(task: Task, people: dict[str, Employee], work_is_known: bool) -> float:
    if not (task.workload and work_is_known):
        return task.min_duration
    shares = task.staff or {name: person.availability for name, person in people.items()}
    rates = sorted((share * people[name].speed for name, share in shares.items()), reverse=True)
    return max(task.workload / sum(rates[: task.max_people]), task.min_duration)


def _pins_before_links(instance: "Instance", lengths: list[float]) -> Iterator[Diagnostic]:
    clock, position = Clock(instance), {name: j for j, name in enumerate(instance.task_names)}
    earliest = [{"S": 0.0, "F": 0.0} for _ in lengths]
    for j in graph.topological_order(instance.predecessors()):
        task = instance.tasks[j]
        start = max(clock.start_of(task.not_before), clock.start_of(task.start), 0)
        for link in task.all_links:
            ready = earliest[position[link.task]][link.type[0]] + link.lag
            if link.type[1] == "S" and task.start is None:
                start = max(start, ready)
            elif link.type[1] == "S" and ready > start * (1 + _ROUNDING):
                yield Diagnostic(
                    f"task {task.name!r} has {_has(task, 'start')}, but its link from "
                    f"{link.task!r} holds it back for at least {ready - start:.4g} more",
                    "Move or remove the start, or remove the link.",
                    path=("tasks", j, "start"),
                )
        earliest[j] = {"S": start, "F": start + lengths[j]}


def _pins_at_once(
    instance: "Instance", lengths: list[float], people: dict[str, Employee]
) -> Iterator[Diagnostic]:
    clock = Clock(instance)
    pins = [
        (clock.start_of(task.start), j, task)
        for j, task in enumerate(instance.tasks)
        if task.start is not None and lengths[j]
    ]
    running: dict[str, list[tuple[float, float, str]]] = {name: [] for name in people}
    for start, j, task in sorted(pins):
        for name, share in (task.staff or {}).items():
            own = [one for one in running[name] if one[0] > start * (1 + _ROUNDING)]
            running[name] = own = [*own, (start + lengths[j], share, repr(task.name))]
            if math.fsum(one[1] for one in own) > people[name].availability + _ROUNDING:
                yield Diagnostic(
                    f"by their staff and start, {and_list([one[2] for one in own])} take more of "
                    f"{name!r} than there is, from {time_text(task.start or 0)}",
                    "Change or remove one of these pins.",
                    path=("tasks", j, "start"),
                )
