"""Changing one cell of the current plan, and asking what a change would break."""

import numpy as np

from tspmp_core.evaluator.arrays import Levels
from tspmp_core.jit import inlined, kernel
from tspmp_core.solvers.hybrid.state import State


def set_staff(state: State, levels: Levels) -> None:
    """Give the state a whole plan, without laying it out in time."""
    tasks, needs = state.tasks, state.needs
    state.levels[:] = levels
    tasks.rate = levels.sum(axis=1)
    tasks.pay = (levels * state.salary).sum(axis=1)
    needing = np.repeat(np.arange(len(levels)), tasks.needs[:, 1] - tasks.needs[:, 0])
    present, has = np.packbits(levels > 0, axis=1), np.packbits(state.has, axis=1)
    needs.holders = np.bitwise_count(present[needing] & has[needs.skill]).sum(axis=1)
    tasks.room = state.max_people - np.count_nonzero(levels, axis=1)
    state.counts.uncovered = (tasks.room > tasks.most_room).sum() + (needs.holders == 0).sum()
    state.counts.crowded = (tasks.room < 0).sum()


@inlined
def restaff(state: State, j: int, i: int, change: int) -> None:
    """Add `change` to employee i's level on task j, leaving the loads as they are."""
    task, counts = state.tasks[j], state.counts[0]
    level = np.int64(state.levels[j, i])
    state.levels[j, i] = level + change
    task.rate += change
    task.pay += change * state.salary[i]
    joined = (level == 0) - (level + change == 0)
    if joined:
        counts.crowded += (task.room < joined) - (task.room < 0)
        counts.uncovered += (task.room - joined > task.most_room) - (task.room > task.most_room)
        task.room -= joined
        for k in range(task.needs[0], task.needs[1]):
            need = state.needs[k]
            counts.uncovered -= need.holders == 0
            need.holders += joined * state.has[need.skill, i]
            counts.uncovered += need.holders == 0


@inlined
def _shift(state: State, j: int, i: int, change: int) -> None:
    restaff(state, j, i, change)
    task, capacity = state.tasks[j], state.capacity[i]
    for p in range(task.first, task.last + 1):
        load = state.load[p, i]
        state.load[p, i] = load + change
        state.periods[p].excess += max(load + change, capacity) - max(load, capacity)


@kernel
def edit(state: State, j: int, i: int, change: int) -> None:
    """Change a level so that `undo` can take it back. A move too long for the log is cut short."""
    counts = state.counts[0]
    if change and counts.edits < len(state.undo_log):
        entry = state.undo_log[counts.edits]
        entry.task, entry.employee, entry.change = j, i, change
        counts.edits += 1
        _shift(state, j, i, change)


@inlined
def undo(state: State) -> None:
    """Take back the edits of the move being tried."""
    for k in range(state.counts[0].edits - 1, -1, -1):
        entry = state.undo_log[k]
        # `np.int64` gives numba the types that `edit` passes, so `_shift` is compiled only once.
        _shift(state, int(np.int64(entry.task)), int(np.int64(entry.employee)), -entry.change)


@inlined
def removable(state: State, j: int, i: int) -> int:
    """The levels that employee i can take off task j and leave it staffed, its skills covered."""
    task, level = state.tasks[j], int(np.int64(state.levels[j, i]))
    needed: bool = task.room >= task.most_room
    for k in range(task.needs[0], task.needs[1]):
        need = state.needs[k]
        needed |= (need.holders == 1) & state.has[need.skill, i]
    return max(level - needed, 0)


@inlined
def free_capacity(state: State, i: int, first: int, last: int) -> int:
    """The levels that employee i has free throughout these periods. Below 0, i is overworked."""
    peak = 0
    for p in range(first, last + 1):
        peak = max(peak, state.load[p, i] * (state.periods[p].length > 0))
    return int(np.int64(state.capacity[i])) - peak
