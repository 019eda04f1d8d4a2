"""Who is on each task, and edits to that which can be taken back.

A person's time is cut into slots, one for each level that they are available for. A plan says how
many of them each task takes. All the slots together are the person's whole availability.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tspmp_core.evaluator.arrays import (
    PIN_TOLERANCE,
    Arrays,
    Flags,
    Floats,
    Ints,
    Levels,
    Rules,
    Table,
    pack,
    table,
    whole_levels,
)
from tspmp_core.evaluator.teams import team_factor
from tspmp_core.jit import inlined, kernel

_TASK = {
    "workload": "f8",
    "min_duration": "f8",
    "pinned_rate": "f8",  # These two are 0 unless its staff is pinned, perhaps between the levels.
    "pinned_pay": "f8",
    "for_work": "f8",  # Its duration, but for `min_duration`.
    "duration": "f8",
    "cost": "f8",
    "headcount": "u4",  # How many people are on it.
    "max_people": "u4",
    "min_people": "u4",
    "parts": "i8",  # How many of them give it only a part of their time.
}
_EDIT = {"task": "i8", "employee": "i8", "slots": "i8"}  # The slots before the edit.
_MOST_EDITS = 4096


class Crews(NamedTuple):
    """The plan is `slots`. Everything else is the project, or follows from the two."""

    slots: Levels
    """`[task, employee]`."""
    people: NDArray[np.uint32]
    """`[task, place]`: those on the task, at the front."""
    tasks: Table
    whole: Levels
    """`[employee]`: how many slots they have."""
    share: Floats
    """`[employee, slots]`: the share of a day that so many slots are."""
    salary: Floats
    speed: Floats
    allowed: Flags
    """`[task, employee]`: the cells that a move may change."""
    able_at: Ints
    able: Ints
    """For each task, the employees who are allowed on it, or any one if nobody is."""
    need_at: Ints
    need: Ints
    has: Flags
    factor: Floats
    member_at: Ints
    member: Ints
    holds: Flags
    rules: Rules
    undo_log: Table
    edits: Ints
    """One number: the rows of `undo_log` that belong to the move being tried."""


def new_crews(project: Arrays) -> Crews:
    """Crews that are yet to be given a plan."""
    shape, steps = project.allowed.shape, project.rules.steps
    whole = np.maximum(whole_levels(project), 1).astype(np.uint8)
    share = np.tile(np.arange(steps + 1) / steps, (shape[1], 1))
    share[np.arange(shape[1]), whole] = project.availability
    tasks = table(_TASK, shape[0])
    tasks.workload, tasks.max_people = project.workload, project.max_people
    tasks.min_people, tasks.min_duration = project.min_people, project.timing.min_duration
    for j, shares in enumerate(project.staff):
        tasks[j].pinned_rate = math.fsum(shares * project.speed)
        tasks[j].pinned_pay = math.fsum(shares * project.salary)
    able_at, able = pack([np.flatnonzero(row).tolist() or [0] for row in project.allowed])
    project = project._replace(allowed=project.allowed & ~project.timing.has_staff[:, None])
    return Crews(
        slots=np.zeros(shape, np.uint8),
        people=np.zeros(shape, np.uint32),
        tasks=tasks,
        whole=whole,
        share=share,
        able_at=able_at,
        able=able,
        undo_log=table(_EDIT, _MOST_EDITS),
        edits=np.zeros(1, np.int64),
        **{name: getattr(project, name) for name in Crews._fields if name in Arrays._fields},
    )


def as_slots(project: Arrays, crews: Crews, levels: Levels) -> Levels:
    """A plan of level numbers as slots. A pinned share takes every slot that it touches."""
    levels = levels.copy()
    if len(project.staff):
        pinned = project.timing.has_staff
        levels[pinned] = np.ceil(project.staff[pinned] * project.rules.steps * (1 - PIN_TOLERANCE))
    return np.minimum(levels, crews.whole)


def load_slots(crews: Crews, slots: Levels) -> None:
    """Make `slots` the plan. Its tasks are yet to be measured."""
    crews.slots[:] = slots
    crews.people[:] = np.argsort(slots == 0, axis=1, kind="stable")
    crews.tasks.headcount = np.count_nonzero(slots, axis=1)
    # Where no crew within the limit was found, the search goes on with the one that it has.
    crews.tasks.max_people = np.maximum(crews.tasks.max_people, crews.tasks.headcount)


def as_levels(crews: Crews, slots: Levels) -> Levels:
    """A plan as level numbers. The evaluator cuts the top level to each person's availability."""
    return np.where(slots == crews.whole, np.uint8(crews.rules.steps), slots)


@inlined
def slots_of(crews: Crews, j: int, i: int) -> int:
    """As a wide signed number, so that numba compiles each callee for one type only."""
    return int(np.int64(crews.slots[j, i]))


@inlined
def whole_of(crews: Crews, i: int) -> int:
    return int(np.int64(crews.whole[i]))


@inlined
def sums(crews: Crews) -> tuple[float, int]:
    """The cost and the `parts` of all tasks."""
    cost, parts = 0.0, 0
    for j in range(len(crews.tasks)):
        cost, parts = cost + crews.tasks[j].cost, parts + crews.tasks[j].parts
    return cost, parts


@inlined
def _assign(crews: Crews, j: int, i: int, slots: int) -> None:
    task, before = crews.tasks[j], crews.slots[j, i]
    crews.slots[j, i] = slots
    if before == 0:
        crews.people[j, task.headcount] = i
        task.headcount += 1
    elif slots == 0:
        task.headcount -= 1
        for place in range(task.headcount):
            if crews.people[j, place] == i:
                crews.people[j, place] = crews.people[j, task.headcount]


@kernel
def edit(crews: Crews, j: int, i: int, slots: int) -> None:
    """Give task j so many of i's slots, if that is allowed, so that `undo` can take it back."""
    edits = crews.edits[0]
    if crews.slots[j, i] != slots and crews.allowed[j, i] and edits < len(crews.undo_log):
        entry = crews.undo_log[edits]
        entry.task, entry.employee, entry.slots = j, i, crews.slots[j, i]
        crews.edits[0] += 1
        _assign(crews, j, i, slots)


@inlined
def undo(crews: Crews) -> None:
    """Take back the edits of the move being tried."""
    for k in range(crews.edits[0] - 1, -1, -1):
        entry = crews.undo_log[k]
        _assign(crews, entry.task, entry.employee, entry.slots)


@inlined
def edits_are_valid(crews: Crews) -> bool:
    """Whether each edited task has the right number of people, and all the skills that it needs."""
    for k in range(crews.edits[0]):
        j = crews.undo_log[k].task
        task = crews.tasks[j]
        if not task.min_people <= task.headcount <= task.max_people:
            return False
        for need in range(crews.need_at[j], crews.need_at[j + 1]):
            covered = False
            for place in range(task.headcount):
                covered |= crews.has[crews.need[need], crews.people[j, place]]
            if not covered:
                return False
    return True


@inlined
def measure_edited(crews: Crews) -> tuple[float, int]:
    """Measure the edited tasks again. Returns the changes in their cost and in their `parts`."""
    cost, parts = 0.0, 0
    for k in range(crews.edits[0]):
        j = crews.undo_log[k].task
        if k == 0 or j != crews.undo_log[k - 1].task:
            task = crews.tasks[j]
            cost, parts = cost - task.cost, parts - task.parts
            measure(crews, j)
            cost, parts = cost + task.cost, parts + task.parts
    return cost, parts


@kernel
def measure(crews: Crews, j: int) -> None:
    """Set task j's duration, cost and `parts` from its crew."""
    task, rate, pay, parts = crews.tasks[j], 0.0, 0.0, 0
    for place in range(task.headcount):
        i = crews.people[j, place]
        share = crews.share[i, crews.slots[j, i]]
        rate, pay = rate + share * crews.speed[i], pay + share * crews.salary[i]
        parts += crews.slots[j, i] < crews.whole[i]
    if task.pinned_rate:
        rate, pay = task.pinned_rate, task.pinned_pay
    for_work = task.workload * team_factor(crews, crews.slots, j, 0.0) / rate if rate else 0.0
    task.for_work, task.duration = for_work, max(for_work, task.min_duration)
    task.cost, task.parts = pay * task.duration, parts
