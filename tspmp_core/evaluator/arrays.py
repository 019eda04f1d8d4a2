"""An instance and its settings as the flat arrays that kernels read."""

import math
from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tspmp_core.model import graph
from tspmp_core.model.instance import Instance
from tspmp_core.model.settings import ModelSettings

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Levels = NDArray[np.uint8]

TOLERANCE = 1e-11
"""Times, loads and limits that differ by less than this share are equal.

It is far above the rounding error of the longest chain of tasks, and far below any real overlap.
"""

PRODUCT, BEST, WORST = 0, 1, 2
"""The values of `Rules.combine`."""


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

    return Arrays(
        np.array([one.workload for one in instance.tasks], np.float64),
        np.array([one.salary for one in instance.employees], np.float64),
        np.array(graph.topological_order(before), np.int64),
        *pack(before),
        *pack(graph.successors(before)),
        *pack(needs),
        has,
        skilled,
        skilled | (settings.unskilled == "allow"),
        np.array([team.factor for team in teams], np.float64),
        *pack([[person[name] for name in team.members] for team in teams]),
        holds,
        _rules(settings),
        np.array([one.availability for one in instance.employees], np.float64),
        np.array([min(t.max_people or len(person), len(person)) for t in instance.tasks], np.int64),
        np.array([min(t.min_people, len(person) + 1) for t in instance.tasks], np.int64),
    )


def pack(lists: Sequence[Sequence[int]]) -> tuple[Ints, Ints]:
    """Where each list begins, and all their entries in one array."""
    starts = np.cumsum([0, *map(len, lists)], dtype=np.int64)
    return starts, np.fromiter(chain.from_iterable(lists), np.int64)


def _rules(settings: ModelSettings) -> Rules:
    cost_weight, duration_weight = settings.objective_weights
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
    )
