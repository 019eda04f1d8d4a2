"""Each employee's load over time, into which `overwork = "wait"` books one task after another.

In the literature this is the resource profile of the serial schedule generation scheme.
"""

import math
from typing import NamedTuple

import numpy as np

from tspmp_core.evaluator.arrays import TOLERANCE, Floats, Ints
from tspmp_core.jit import inlined, kernel

DAY = 2**50
"""Loads are whole numbers of these parts of a day, so a task that ends leaves no residue."""
ROUNDING = int(DAY * TOLERANCE)
"""A load that exceeds the capacity by no more than this is no overwork."""


class Profiles(NamedTuple):
    """Step functions: employee i has `load[i, s]` from `time[i, s]` until `time[i, s + 1]`."""

    time: Floats
    load: Ints
    steps: Ints
    """`[employee]`: how many steps are in use. The last has no load, and lasts for ever."""


def new_profiles(tasks: int, employees: int) -> Profiles:
    """Room for everybody to be on every task."""
    shape = employees, 2 * tasks + 2
    return Profiles(np.zeros(shape), np.zeros(shape, np.int64), np.zeros(employees, np.int64))


@inlined
def clear(profiles: Profiles) -> None:
    for i in range(len(profiles.steps)):
        profiles.steps[i], profiles.load[i, 0], profiles.time[i, 1] = 1, 0, math.inf


@kernel
def first_room(
    profiles: Profiles, capacity: Ints, shares: Floats, ready: float, length: float
) -> float:
    """The first moment from `ready` on at which everybody has room for their share that long."""
    start, i, agreed = ready, 0, 0
    while agreed < len(shares):  # Ask each in turn, until a whole round has not moved the start.
        if shares[i] > 0:
            later = _own_room(profiles, i, _most_load(capacity[i], shares[i]), start, length)
            if later > start:
                start, agreed = later, 0
        agreed += 1
        i = i + 1 if i + 1 < len(shares) else 0
    return start


@kernel
def busy_until(
    profiles: Profiles, capacity: Ints, shares: Floats, start: float, end: float
) -> float:
    """When the last stretch ends in which somebody lacks room before `end`, or else `start`."""
    until = start
    for i in range(len(shares)):
        if shares[i] > 0:
            s, most = _step_at(profiles, i, start), _most_load(capacity[i], shares[i])
            while s < profiles.steps[i] and profiles.time[i, s] < end * (1 - TOLERANCE):
                if profiles.load[i, s] > most:
                    until = max(until, profiles.time[i, s + 1])
                s += 1
    return until


@inlined
def _most_load(capacity: int, share: float) -> int:
    """The load beside which there is still room for this share."""
    return max(int(capacity - np.int64(share * DAY)), 0) + ROUNDING


@inlined
def _own_room(profiles: Profiles, i: int, most: int, start: float, length: float) -> float:
    """The first moment from `start` on after which i's load stays within `most` that long."""
    s = _step_at(profiles, i, start)
    while s < profiles.steps[i] and profiles.time[i, s] < (start + length) * (1 - TOLERANCE):
        if profiles.load[i, s] > most:
            start = profiles.time[i, s + 1]
        s += 1
    return start


@kernel
def book(profiles: Profiles, shares: Floats, start: float, end: float) -> None:
    """Add each employee's share to their load from `start` to `end`."""
    for i in range(len(shares)):
        if shares[i] > 0:
            first = _split_at(profiles, i, start)
            for s in range(first, _split_at(profiles, i, end)):
                profiles.load[i, s] += np.int64(shares[i] * DAY)


@inlined
def _step_at(profiles: Profiles, i: int, moment: float) -> int:
    """The step in force at `moment`. One that begins within the tolerance has begun."""
    low, high = 0, int(profiles.steps[i])
    while high - low > 1:
        middle = (low + high) >> 1
        if profiles.time[i, middle] <= moment * (1 + TOLERANCE):
            low = middle
        else:
            high = middle
    return low


@inlined
def _split_at(profiles: Profiles, i: int, moment: float) -> int:
    """The step that begins at `moment`, which is made unless one begins within the tolerance."""
    s = _step_at(profiles, i, moment)
    if profiles.time[i, s] >= moment * (1 - TOLERANCE):
        return s
    for moved in range(profiles.steps[i], s, -1):
        profiles.time[i, moved + 1] = profiles.time[i, moved]
        profiles.load[i, moved] = profiles.load[i, moved - 1]
    profiles.time[i, s + 1] = moment
    profiles.steps[i] += 1
    return s + 1
