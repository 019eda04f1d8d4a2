"""The schedule of 64 plans under `wait`, all in one order of tasks.

Every task starts at 0 or when another ends. So each plan's time is cut at its tasks' ends into
stretches, which are kept in order, each with everybody's load in a byte.
"""

from typing import NamedTuple

import numpy as np

from tspmp_core.evaluator.arrays import TOLERANCE, Rules
from tspmp_core.evaluator.lanes import (
    Lanes,
    Rows,
    any_lane,
    broadcast,
    load,
    maximum,
    minimum,
    new_rows,
    store,
    where,
)
from tspmp_core.evaluator.vector.block import LaneBlock, Measures
from tspmp_core.jit import inlined


class Stretches(NamedTuple):
    time: Rows
    """`[stretch]`: when it begins. The last in use lasts for ever, and has no load."""
    load: Rows
    """`[stretch, employee]`, in levels."""
    taken: Rows
    """For each who may work on the task being placed, the levels that it takes of their day."""
    room: Rows
    """For the same people, the load beside which there is still room for those."""


def new_stretches(tasks: int, employees: int) -> Stretches:
    taken, room = new_rows([employees], np.uint8), new_rows([employees], np.uint8)
    loads = new_rows([tasks + 1, employees], np.uint8)
    return Stretches(new_rows([tasks + 2], np.float64), loads, taken, room)


@inlined
def run_waiting(profile: Stretches, block: LaneBlock, rules: Rules, cost: Lanes) -> Measures:
    """Give each task in turn the first room that its people have."""
    duration = broadcast(0.0)
    store(profile.time, 0, 0.0)
    store(profile.time, 1, np.inf)
    for i in range(len(profile.taken)):
        store(profile.load, (0, i), 0)
    for last in range(len(block.order)):
        j, ready = block.order[last], broadcast(0.0)
        for k in range(block.before_at[j], block.before_at[j + 1]):
            ready = maximum(ready, load(block.end, block.before[k]))
        length = load(block.size, j)
        _ask(profile, block, j, length > TOLERANCE * (ready + length))
        start = _first_room(profile, block, j, last, ready, length)
        store(block.end, j, start + length)
        duration = maximum(duration, start + length)
        _cut(profile, last, start + length)
        _book(profile, block, j, last + 1, start, start + length)
    return duration, cost, broadcast(0.0)


@inlined
def _ask(profile: Stretches, block: LaneBlock, j: int, takes_time: Lanes) -> None:
    """Set `taken` and `room`. A share above somebody's availability takes all of it."""
    for k in range(block.staff_at[j], block.staff_at[j + 1]):
        i = block.staff[k]
        whole = broadcast(np.uint8(max(block.capacity[i], 1)))
        taken = where(takes_time, minimum(load(block.plans, (j, i)), whole), 0)
        store(profile.taken, i, taken)
        store(profile.room, i, whole - taken)


@inlined
def _first_room(
    profile: Stretches, block: LaneBlock, j: int, last: int, start: Lanes, length: Lanes
) -> Lanes:
    for s in range(_first_stretch(profile, last, start), last):
        overlaps = load(profile.time, s) < (start + length) * (1 - TOLERANCE)
        if not any_lane(overlaps):
            break
        is_full = broadcast(False)
        for k in range(block.staff_at[j], block.staff_at[j + 1]):
            is_full |= load(profile.load, (s, block.staff[k])) > load(profile.room, block.staff[k])
        until = load(profile.time, s + 1)
        start = where(overlaps & is_full & (until > start * (1 + TOLERANCE)), until, start)
    return start


@inlined
def _first_stretch(profile: Stretches, last: int, moment: Lanes) -> int:
    """The first that, in some plan, is not over at `moment`."""
    low, high = 0, last
    while low < high:
        middle = (low + high) >> 1
        is_open = any_lane(load(profile.time, middle + 1) > moment)
        low, high = (low, middle) if is_open else (middle + 1, high)
    return low


@inlined
def _cut(profile: Stretches, last: int, moment: Lanes) -> None:
    """Cut a stretch in two at `moment`, and move all later ones up.

    If one begins there within the tolerance, it is doubled, and its first copy has no length.
    """
    store(profile.time, last + 2, np.inf)
    is_open = broadcast(True)
    for s in range(last, -1, -1):
        since = load(profile.time, s)
        moves = since > moment * (1 + TOLERANCE)
        begins = where(since < moment * (1 - TOLERANCE), moment, since)
        store(profile.time, s + 1, where(is_open, begins, load(profile.time, s + 1)))
        for i in range(len(profile.taken)):
            kept = load(profile.load, (s + 1, i))
            store(profile.load, (s + 1, i), where(is_open, load(profile.load, (s, i)), kept))
        is_open = moves
        if not any_lane(is_open):
            break


@inlined
def _book(
    profile: Stretches, block: LaneBlock, j: int, last: int, start: Lanes, end: Lanes
) -> None:
    for s in range(last - 1, -1, -1):
        since = load(profile.time, s)
        has_begun = start * (1 - TOLERANCE) <= since
        if not any_lane(has_begun):
            break
        runs = has_begun & (since < end * (1 - TOLERANCE))
        for k in range(block.staff_at[j], block.staff_at[j + 1] if any_lane(runs) else 0):
            i = block.staff[k]
            more = where(runs, load(profile.taken, i), 0)
            store(profile.load, (s, i), load(profile.load, (s, i)) + more)
