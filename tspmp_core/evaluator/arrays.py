"""An instance and its settings as the flat arrays that kernels read."""

import math
from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tspmp_core.model import graph
from tspmp_core.model.conflicts import waiting_rules
from tspmp_core.model.instance import Instance
from tspmp_core.model.settings import ModelSettings
from tspmp_core.model.timing import Clock

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Levels = NDArray[np.uint8]
Table = Any
"""A `numpy.recarray` or one of its rows, whose fields a type checker cannot see."""

TOLERANCE = 1e-11
"""Times, loads and limits that differ by less than this share are equal.

It is far above the rounding error of the longest chain of tasks, and far below any real overlap.
"""

PIN_TOLERANCE = 1e-6
"""The same for a share that is pinned, which a table may have rounded."""

PRODUCT, BEST, WORST = 0, 1, 2
"""The values of `Rules.combine`."""
START, FINISH = 0, 1
"""The two ends of a task or of an absence, as indices."""

_TIMING = {
    "earliest": "f8",  # Its pinned start, or else its `not_before`, or 0.
    "due": "f8",
    "min_duration": "f8",
    "delay_cost": "f8",
    "has_start": "?",
    "has_staff": "?",
}
_PRESENCE = {"joins": "f8", "leaves": "f8", "first_away": "i8", "stop_away": "i8"}


class Rules(NamedTuple):
    """The model's settings as numbers. An absent deadline or budget is infinite."""

    steps: int
    """The grid of dedications: level k is k / `steps` of a day, and `steps` the highest level."""
    forbid: bool
    """Whether `unskilled` is "forbid"."""
    normalise: bool
    """Whether `overwork` is "normalise"."""
    combine: int
    cost_weight: float
    duration_weight: float
    penalty: float
    undt_weight: float
    reqsk_weight: float
    overwork_weight: float
    deadline: float
    budget: float
    capacity: int
    """The levels that an employee can give to all running tasks together: a full day."""
    wait: bool
    """Whether `overwork` is "wait"."""
    dated: bool
    """Whether the project has a rule that needs `wait`."""
    lateness_unit: float
    """So much lateness costs one more `penalty`. It is the deadline, if there is one."""


class Arrays(NamedTuple):
    """A project, with tasks and employees numbered as in the instance.

    A list of lists is a pair of arrays: task j's predecessors are
    `before[before_at[j]:before_at[j + 1]]`, and likewise for `after`, `need` and `member`.
    `need` lists each task's skills, and `member` each team's employees.

    Plug-ins read these fields and those of `Rules`, so new ones go at the end.
    """

    workload: Floats
    salary: Floats
    order: Ints
    """The tasks, each after its predecessors and otherwise as listed: the default order."""
    before_at: Ints
    before: Ints
    after_at: Ints
    after: Ints
    need_at: Ints
    need: Ints
    has: Flags
    """`[skill, employee]`."""
    skilled: Flags
    """`[task, employee]`: the task needs no skill, or the employee has one that it needs."""
    allowed: Flags
    """`[task, employee]`: a solver may fill this cell."""
    factor: Floats
    """`[team]`."""
    member_at: Ints
    member: Ints
    holds: Flags
    """`[task, team]`: the team applies to the task if all of its members are on it."""
    rules: Rules
    availability: Floats
    """`[employee]`: the most load at any moment, as a share of a day."""
    max_people: Ints
    """`[task]`. It is the number of employees where a task has no limit."""
    min_people: Ints
    speed: Floats
    """`[employee]`."""
    timing: Table
    """`[task]`, with the fields of `_TIMING`. A time that is never reached is infinite."""
    lags: Floats
    """`[arc, end of the earlier task, end of the later]`, beside `before`. −∞ means no link."""
    presence: Table
    """`[employee]`: when they join and leave, and their rows of `away`."""
    away: Floats
    """`[absence, end]`. Those of one person lie apart, in order."""
    staff: Floats
    """`[task, employee]`: the pinned shares. It has no rows if there are none."""
    scenarios: Floats
    """`[scenario, task]`: factors on the workloads. It has no rows without `scenarios`."""


def table(fields: dict[str, str], rows: int) -> Table:
    """A table of zeros."""
    return np.zeros(rows, np.dtype(list(fields.items()), align=True)).view(np.recarray)


def flatten(instance: Instance, settings: ModelSettings) -> Arrays:
    """The arrays of `instance`, whose names `settings` must already agree with."""
    skill = {name: s for s, name in enumerate(instance.skill_names)}
    person = {name: i for i, name in enumerate(instance.employee_names)}
    task = {name: j for j, name in enumerate(instance.task_names)}
    teams = settings.teams_of(instance)
    before = instance.predecessors()
    needs = [[skill[name] for name in one.skills] for one in instance.tasks]

    has = np.zeros((len(skill), len(person)), np.bool_)
    for i, employee in enumerate(instance.employees):
        has[[skill[name] for name in employee.skills], i] = True
    skilled = np.array([has[need].any(axis=0) | (not need) for need in needs])
    holds = np.zeros((len(task), len(teams)), np.bool_)
    for t, team in enumerate(teams):
        holds[[task[name] for name in team.tasks or task], t] = True
    clock, staff = Clock(instance), _pinned_shares(instance)
    most = [len(person) if one.max_people is None else one.max_people for one in instance.tasks]
    least = [min(one.min_people, len(person) + 1) * (one.max_people != 0) for one in instance.tasks]
    allowed = (skilled | (settings.unskilled == "allow")) & (np.array(most) > 0)[:, None]
    if len(staff):
        allowed = np.where(staff.any(axis=1, keepdims=True), staff > 0, allowed)

    return Arrays(
        np.array([one.workload for one in instance.tasks], np.float64),
        np.array([one.salary for one in instance.employees], np.float64),
        np.array(graph.topological_order(before), np.int64),
        *pack(before),
        *pack(graph.successors(before)),
        *pack(needs),
        has,
        skilled,
        allowed,
        np.array([team.factor for team in teams], np.float64),
        *pack([[person[name] for name in team.members] for team in teams]),
        holds,
        _rules(instance, settings),
        np.array([one.availability for one in instance.employees], np.float64),
        np.array([min(number, len(person)) for number in most], np.int64),
        np.array(least, np.int64),
        np.array([one.speed for one in instance.employees], np.float64),
        _timing(instance, clock),
        _lags(instance),
        *_presence(instance, clock),
        staff,
        np.ones((settings.searched_scenarios(instance), len(task))),
    )


def whole_levels(project: Arrays) -> Floats:
    """For each employee, the levels that fit into their availability."""
    levels: Floats = np.floor((project.availability + TOLERANCE / 2) * project.rules.capacity)
    return levels


def _timing(instance: Instance, clock: Clock) -> Table:
    timing = table(_TIMING, len(instance.tasks))
    timing[:] = [
        (
            max(clock.start_of(task.start), clock.start_of(task.not_before), 0),
            clock.end_of(task.due),
            task.min_duration,
            task.delay_cost,
            task.start is not None,
            task.staff is not None,
        )
        for task in instance.tasks
    ]
    return timing


def _lags(instance: Instance) -> Floats:
    arcs = [len(task.earlier_tasks) for task in instance.tasks]
    lags, first = np.full((sum(arcs), 2, 2), -math.inf), 0
    for task, count in zip(instance.tasks, arcs, strict=True):
        lags[first : first + len(task.after), FINISH, START] = 0
        arc = {name: k for k, name in enumerate(task.earlier_tasks if task.links else (), first)}
        for link in task.links:
            at = arc[link.task], *map("SF".index, link.type)
            lags[at] = max(lags[at], link.lag)
        first += count
    return lags


def _presence(instance: Instance, clock: Clock) -> tuple[Table, Floats]:
    presence, away = table(_PRESENCE, len(instance.employees)), list[tuple[float, float]]()
    for i, person in enumerate(instance.employees):
        first = len(away)
        away += clock.absences(person)
        joins = max(clock.start_of(person.joins), 0)
        presence[i] = joins, clock.end_of(person.leaves), first, len(away)
    return presence, np.array(away, np.float64).reshape(-1, 2)


def _pinned_shares(instance: Instance) -> Floats:
    names, pins = instance.employee_names, [task.staff or {} for task in instance.tasks]
    rows = [[pin.get(name, 0) for name in names] for pin in pins] if any(pins) else []
    return np.array(rows, np.float64).reshape(-1, len(names))


def pack(lists: Sequence[Sequence[int]]) -> tuple[Ints, Ints]:
    """Where each list begins, and all their entries in one array."""
    starts = np.cumsum([0, *map(len, lists)], dtype=np.int64)
    return starts, np.fromiter(chain.from_iterable(lists), np.int64)


def _rules(instance: Instance, settings: ModelSettings) -> Rules:
    cost_weight, duration_weight = settings.objective_weights
    time = math.fsum(max(task.workload, task.min_duration) for task in instance.tasks)
    return Rules(
        steps=settings.levels - 1,
        forbid=settings.unskilled == "forbid",
        normalise=settings.overwork == "normalise",
        combine={"product": PRODUCT, "best": BEST, "worst": WORST}[settings.combine],
        cost_weight=cost_weight,
        duration_weight=duration_weight,
        penalty=settings.penalty,
        undt_weight=settings.undt_weight,
        reqsk_weight=settings.reqsk_weight,
        overwork_weight=settings.overwork_weight,
        deadline=settings.deadline or math.inf,
        budget=settings.budget or math.inf,
        capacity=settings.levels - 1,
        wait=settings.overwork == "wait",
        dated=bool(waiting_rules(instance)),
        lateness_unit=settings.deadline or max((time or 1) / len(instance.employees), 1e-15),
    )
