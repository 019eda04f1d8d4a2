"""The moves that annealing tries. Most also rebalance the day of the employee whom they change."""

from typing import NamedTuple

import numpy as np

from tspmp_core.evaluator.arrays import Ints, Table
from tspmp_core.jit import inlined, kernel
from tspmp_core.solvers.hybrid.edits import edit, free_capacity, removable
from tspmp_core.solvers.hybrid.state import State
from tspmp_core.solvers.rng import Stream, below, uniform

_NOBODY = -1

# The chances of the kinds of move. The rest give a task more of one employee.
_SWAP, _LOWER, _RESCALE, _TEAM = 0.35, 0.2, 0.02, 0.06
_ONE_LEVEL = 0.6
"""The chance that a move changes a cell by one level, rather than by a random number of them."""
_MAKE_ROOM = 0.6
"""The chance that added levels are taken from the employee's other tasks."""
_REFILL = 0.7
"""The chance that freed levels are given to the employee's other tasks."""


class Neighbourhood(NamedTuple):
    """What moves work on."""

    cells: Ints
    """Rows of a task and an employee. Every move starts from one."""
    scan_order: Ints
    """The tasks with work, in the order in which rebalancing visits them. Each move swaps two."""
    group: Ints
    """A buffer for the employees of one move."""


@inlined
def propose(state: State, neighbourhood: Neighbourhood, stream: Stream) -> None:
    """Make one random move: change the levels of one employee, or of a group, on one task."""
    cells, scan_order, group = neighbourhood
    one, other = below(stream, len(scan_order)), below(stream, len(scan_order))
    scan_order[one], scan_order[other] = scan_order[other], scan_order[one]
    cell = below(stream, len(cells))
    j, group[0] = cells[cell, 0], cells[cell, 1]
    change = 1 if uniform(stream) < _ONE_LEVEL else 1 + below(stream, state.rules.steps)
    kind, size, partner = uniform(stream), 1, _NOBODY
    if kind < _RESCALE:
        size, change = _random_group(group, stream), change * (2 * below(stream, 2) - 1)
    elif kind < _RESCALE + _TEAM and len(state.factor):
        size, change = _team_group(state, j, group, stream)
    elif kind > 1 - _SWAP:
        partner = _someone_on(state, j, stream)
    elif kind > 1 - _SWAP - _LOWER or state.levels[j, group[0]] == state.rules.steps:
        change = -change
        if state.levels[j, group[0]] == 0:
            group[0] = _someone_on(state, j, stream)
    for k in range(size):
        other = _NOBODY if partner == group[k] else partner
        _move(state, j, group[k], change, other, scan_order, stream)


@inlined
def repair_overwork(state: State, scan_order: Ints, stream: Stream) -> None:
    """Take the overwork out of one period, of which there must be one."""
    periods = state.periods
    p = below(stream, len(periods))
    while periods[p].excess == 0 or periods[p].length == 0:
        p = (p + 1) % len(periods)
    for i in range(state.load.shape[1]):
        if state.load[p, i] > state.capacity[i]:
            first, last = _make_room(state, i, p, p, _NOBODY, _NOBODY, scan_order, stream)
            if uniform(stream) < _REFILL:
                _refill(state, i, first, last, scan_order, stream)


@inlined
def _random_group(group: Ints, stream: Stream) -> int:
    """Many employees, who speed a task up or slow it down together. Returns their number."""
    size, chance = 0, uniform(stream)
    for i in range(len(group)):
        group[size] = i
        size += uniform(stream) < chance  # Keeps the entry, without a branch.
    return size


@inlined
def _team_group(state: State, j: int, group: Ints, stream: Stream) -> tuple[int, int]:
    """Those absent from a fast team, or one member of a slow team: their number and change."""
    t = below(stream, len(state.factor))
    is_fast, size = state.factor[t] < 1, 0
    for k in range(state.member_at[t], state.member_at[t + 1]):
        group[size] = state.member[k]
        size += state.holds[j, t] & ((state.levels[j, group[size]] == 0) == is_fast)
    if is_fast or size == 0:
        return size, 1
    group[0] = group[below(stream, size)]
    return 1, -state.rules.steps


@inlined
def _someone_on(state: State, j: int, stream: Stream) -> int:
    """An employee on task j, drawn in proportion to their level."""
    ticket, chosen = below(stream, state.tasks[j].rate), 0
    for i in range(state.levels.shape[1]):
        ticket -= state.levels[j, i]
        chosen += ticket >= 0
    return chosen


@inlined
def _move(
    state: State, j: int, i: int, change: int, partner: int, scan_order: Ints, stream: Stream
) -> None:
    """Change employee i's level on task j by up to `change`, and rebalance the rest of i's day.

    A `partner` gives up as much of task j, and takes over what i has to leave.
    """
    change = min(change, (state.rules.steps - state.levels[j, i]) * state.allowed[j, i])
    if change < 0:
        change = max(change, -removable(state, j, i))
    if change > 0 and state.levels[j, i] == 0 and state.tasks[j].room == 0:
        # The task is full, so i takes somebody's place.
        partner = _someone_on(state, j, stream)
        change = state.levels[j, partner]
    if partner != _NOBODY:
        change = min(change, state.levels[j, partner])
    if change == 0:
        return
    if partner != _NOBODY:
        edit(state, j, partner, -change)
    edit(state, j, i, change)
    if not state.incremental or (change > 0 and uniform(stream) > _MAKE_ROOM):
        return
    first, last = _periods_of(state.tasks[j])
    if change > 0:
        first, last = _make_room(state, i, first, last, j, partner, scan_order, stream)
    if uniform(stream) < _REFILL:
        _refill(state, i, first, last, scan_order, stream)


@inlined
def _may_join(state: State, j: int, i: int, someone_leaves: bool) -> bool:
    has_room = (state.levels[j, i] > 0) | (state.tasks[j].room > 0) | someone_leaves
    return bool(state.allowed[j, i] & has_room)


@inlined
def _periods_of(task: Table) -> tuple[int, int]:
    """A task's first and last period as signed numbers.

    The fields are unsigned, and numba compiles a callee again for each type that it is passed.
    """
    return int(np.int64(task.first)), int(np.int64(task.last))


@kernel
def _make_room(
    state: State,
    i: int,
    first: int,
    last: int,
    kept: int,
    partner: int,
    scan_order: Ints,
    stream: Stream,
) -> tuple[int, int]:
    """End employee i's overwork in these periods, at the expense of any task but `kept`.

    Returns the first and the last period in which that freed some of i's time.
    """
    freed_first, freed_last = len(state.periods), -1
    if free_capacity(state, i, first, last) >= 0:
        return freed_first, freed_last
    at = below(stream, len(scan_order))
    for _ in range(len(scan_order)):
        at = at - 1 if at else len(scan_order) - 1
        j = scan_order[at]
        task = state.tasks[j]
        low, high = max(first, task.first), min(last, task.last)
        if (low <= high) & (state.levels[j, i] > 0) & (j != kept):
            over = min(-free_capacity(state, i, low, high), state.levels[j, i])
            if over > 0:
                if partner != _NOBODY and _may_join(state, j, partner, over == state.levels[j, i]):
                    edit(state, j, partner, min(over, state.rules.steps - state.levels[j, partner]))
                edit(state, j, i, -min(over, removable(state, j, i)))
                freed_first, freed_last = min(freed_first, task.first), max(freed_last, task.last)
    return freed_first, freed_last


@kernel
def _refill(state: State, i: int, first: int, last: int, scan_order: Ints, stream: Stream) -> None:
    """Give employee i's free time in these periods to tasks other than the move's own."""
    if first > last:
        return
    own, at = state.undo_log[0].task, below(stream, len(scan_order))
    for _ in range(len(scan_order)):
        at = at - 1 if at else len(scan_order) - 1
        j = scan_order[at]
        task = state.tasks[j]
        if (task.first <= last) & (task.last >= first) & _may_join(state, j, i, False) & (j != own):
            low, high = _periods_of(task)
            free = free_capacity(state, i, low, high)
            if free > 0:
                edit(state, j, i, min(free, state.rules.steps - state.levels[j, i]))
