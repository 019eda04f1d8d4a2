"""The rules that a scored plan breaks, in words."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import groupby
from operator import itemgetter
from typing import Literal

import numpy as np

from tspmp_core.errors import InputError, listing
from tspmp_core.evaluator import holdups
from tspmp_core.evaluator.arrays import FINISH, PIN_TOLERANCE, START, TOLERANCE
from tspmp_core.evaluator.kernels import Totals
from tspmp_core.evaluator.problem import Problem
from tspmp_core.evaluator.schedule import Period
from tspmp_core.evaluator.spans import lateness
from tspmp_core.model.base import Frozen
from tspmp_core.model.calendar import day_span
from tspmp_core.model.dates import time_text
from tspmp_core.model.instance import Instance
from tspmp_core.model.timing import length_text, working_minutes
from tspmp_core.text import and_list

_MOST_NAMED, _MOST_TRACED = 10, 20


class Violation(Frozen):
    """A broken rule.

    Attributes:
        rule: The field of `Score` that counts it, or a model file's measure `violation`.
        message: A sentence for people.
        employee: The name of the employee concerned, if there is one.
        tasks: The names of the tasks concerned.
    """

    rule: Literal[
        "undt", "reqsk", "notwork", "overwork", "overdue", "overspend", "overstaffed", "violation"
    ]
    message: str
    employee: str | None = None
    tasks: tuple[str, ...] = ()


def violations(
    problem: Problem, totals: Totals, periods: tuple[Period, ...]
) -> Iterator[Violation]:
    """Those of the plan that `problem` has just scored."""
    yield from _staffing_faults(problem)
    if totals.overwork:
        yield from overloads(problem, periods)
    if totals.overdue and problem.arrays.rules.dated:
        for number, (j, message, employee) in enumerate(_late_tasks(problem)):
            why = _what_holds_up(problem, j) if number < _MOST_TRACED else ""
            where = (problem.instance.tasks[j].name,)
            yield Violation(rule="overdue", message=message + why, employee=employee, tasks=where)
    yield from _broken_limits(problem, totals)


def _staffing_faults(problem: Problem) -> Iterator[Violation]:
    employees = problem.instance.employees
    for j, task in enumerate(problem.instance.tasks):
        staff, where = np.flatnonzero(problem.scratch.x[j]), (task.name,)
        if not staff.size and task.max_people != 0:
            yield Violation(rule="undt", message=f"Nobody is on {task.name}.", tasks=where)
        elif 0 < len(staff) < task.min_people:
            message = f"{task.name} takes {task.min_people} people at least, but has {len(staff)}."
            yield Violation(rule="undt", message=message, tasks=where)
        elif task.staff and not _is_as_pinned(problem, j):
            pin = and_list([f"{name} {100 * share:g}%" for name, share in task.staff.items()])
            message = f"{task.name} is pinned to {pin}, but has other people or shares."
            yield Violation(rule="undt", message=message, tasks=where)
        held = {skill for i in staff for skill in employees[i].skills}
        if missing := [skill for skill in task.skills if skill not in held]:
            message = f"{task.name} needs {', '.join(missing)}, which nobody on it has."
            yield Violation(rule="reqsk", message=message, tasks=where)
        for i in staff[~problem.arrays.skilled[j, staff] & problem.arrays.rules.forbid]:
            name = employees[i].name
            message = f"{name} is on {task.name} with none of its skills."
            yield Violation(rule="notwork", message=message, employee=name, tasks=where)
        if len(staff) > problem.arrays.max_people[j]:
            message = f"{task.name} has {len(staff)} people, but takes {task.max_people} at most."
            yield Violation(rule="overstaffed", message=message, tasks=where)


def _is_as_pinned(problem: Problem, j: int) -> bool:
    return np.allclose(problem.scratch.x[j], problem.arrays.staff[j], rtol=PIN_TOLERANCE, atol=0)


def _late_tasks(problem: Problem) -> Iterator[tuple[int, str, str | None]]:
    """Each lateness: its task, a sentence, and the person concerned."""
    instance, scratch = problem.instance, problem.scratch

    def by(late: float) -> str:
        return length_text(late, instance)

    for j, task in enumerate(instance.tasks):
        timing, start, end = problem.arrays.timing[j], scratch.start[j], scratch.end[j]
        if task.due is not None and (late := lateness(end, timing.due)):
            yield j, f"{task.name} ends {by(late)} after it is due ({time_text(task.due)}).", None
        for i in np.flatnonzero(scratch.x[j]):
            name, leaves = instance.employees[i].name, instance.employees[i].leaves
            if leaves is not None and (late := lateness(end, problem.arrays.presence[i].leaves)):
                yield (
                    j,
                    f"{task.name} ends {by(late)} after {name} leaves ({time_text(leaves)}).",
                    name,
                )
        if task.start is None:
            continue
        pin = f"its pinned start ({time_text(task.start)})"
        if late := lateness(start, timing.earliest):
            yield j, f"{task.name} starts {by(late)} after {pin}.", None
        for k, least in holdups.link_limits(problem, j).items():
            if late := max(lateness(least[START], start), lateness(least[FINISH], end)):
                other = instance.tasks[k].name
                yield j, f"{other} is {by(late)} too late for {task.name} and {pin}.", None


def _what_holds_up(problem: Problem, j: int) -> str:
    chain, instance = holdups.chain(problem, [j]), problem.instance
    earlier = sorted(chain.keys() - {j}, key=problem.scratch.start.item, reverse=True)
    people = dict.fromkeys(instance.employees[i].name for one in chain.values() for i in one.people)
    causes = {
        "It comes after": [instance.tasks[k].name for k in earlier],
        "Time is lost waiting for": list(people),
        "It is held up by": list(dict.fromkeys(r for one in chain.values() for r in one.rules)),
    }
    told = "".join(f" {words} {and_list(names)}." for words, names in causes.items() if names)
    return told or " It starts at once, and takes that long."


def overloads(problem: Problem, periods: tuple[Period, ...]) -> Iterator[Violation]:
    """One violation for each unbroken stretch in which an employee is above their availability."""
    scratch, names = problem.scratch, problem.instance.task_names
    for i, employee in enumerate(problem.instance.employees):
        name, most = employee.name, employee.availability
        overloaded = [(period.loads[i] > most + TOLERANCE, period) for period in periods]
        part_time = f", but is available for {100 * most:g}%" if most < 1 else ""
        for over, group in groupby(overloaded, key=itemgetter(0)):
            if not over:
                continue
            stretch = [period for _, period in group]
            since, until = stretch[0].start, stretch[-1].end
            shared = np.minimum(scratch.end, until) - np.maximum(scratch.start, since)
            own = np.flatnonzero((scratch.x[:, i] > 0) & (shared > TOLERANCE * scratch.end))
            tasks = tuple(names[j] for j in own)
            loads = [period.loads[i] for period in stretch]
            varies = "up to " if max(loads) - min(loads) > TOLERANCE else ""
            message = (
                f"{name} works {varies}{_above(max(loads), most)}% "
                f"{_when(problem.instance, since, until)}, "
                f"on {listing(tasks, _MOST_NAMED)}{part_time}."
            )
            yield Violation(rule="overwork", message=message, employee=name, tasks=tasks)


def _when(instance: Instance, since: float, until: float) -> str:
    if instance.calendar and instance.time_unit:
        with suppress(InputError):  # It lies beyond the last date.
            days = day_span(working_minutes(since, instance), working_minutes(until, instance))
            return "from {} to {}".format(*instance.calendar.working_days(days))
    return f"from {since:.5g} to {until:.5g}"


def _above(load: float, most: float) -> str:
    """A percentage with enough digits to show that it is above `most`."""
    return f"{round(100 * load, 1):g}" if load > most + 0.001 else f"{100 * load:.13g}"


def _broken_limits(problem: Problem, score: Totals) -> Iterator[Violation]:
    settings, deadline = problem.settings, problem.arrays.rules.deadline
    if (violation := score.measures.get("violation", 0)) > 0:
        yield Violation(rule="violation", message=f"The model's violation is {violation:.5g}.")
    if score.duration > deadline * (1 + TOLERANCE):
        message = (
            f"The project ends {score.duration - deadline:.5g} after its deadline, {deadline:g}."
        )
        yield Violation(rule="overdue", message=message)
    if score.overspend:
        message = f"The cost is {score.overspend:,.2f} over the budget, {settings.budget:,.2f}."
        yield Violation(rule="overspend", message=message)
