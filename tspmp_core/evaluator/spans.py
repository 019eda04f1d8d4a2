"""When one task can run, by its links and its people's leave. `hybrid` uses these too."""

import math

import numpy as np
from numpy.typing import NDArray

from tspmp_core.evaluator.arrays import FINISH, START, TOLERANCE, Floats, Ints, Table
from tspmp_core.evaluator.lanes import Lanes, load, maximum, where
from tspmp_core.jit import inlined, kernel

Crew = NDArray[np.uint32]
"""The numbers of a task's people."""


@inlined
def by_links(
    before_at: Ints, before: Ints, lags: Floats, starts: Floats, ends: Floats, j: int, zero: Lanes
) -> tuple[Lanes, Lanes]:
    """The earliest start and the earliest end that task j's links allow.

    For one scenario `zero` is 0.0, and for 64 it is lanes.
    """
    start = end = zero
    for k in range(np.uint32(before_at[j]), np.uint32(before_at[j + 1])):
        began, ended = load(starts, before[k]), load(ends, before[k])
        to_start = maximum(began + lags[k, START, START], ended + lags[k, FINISH, START])
        to_end = maximum(began + lags[k, START, FINISH], ended + lags[k, FINISH, FINISH])
        start, end = maximum(start, to_start), maximum(end, to_end)
    return start, end


@inlined
def lateness(time: Lanes, limit: float) -> Lanes:
    return where(time - limit > TOLERANCE * time, time - limit, 0.0)


@kernel
def around_leave(
    presence: Table, away: Floats, crew: Crew, start: float, least_end: float, length: float
) -> tuple[float, float]:
    """The first start from `start` on, and the end, of a task that pauses while anybody is away.

    It starts with its first work, and so late that it does not end before `least_end`.
    """
    if least_end > start + length:
        start = max(start, _start_to_end_at(presence, away, crew, least_end, length))
    now, left = start, length
    while True:
        since = until = math.inf  # The next absence that is not over.
        for i in crew:
            for k in range(presence[i].first_away, presence[i].stop_away):
                if away[k, FINISH] > now * (1 + TOLERANCE):
                    if away[k, START] < since:
                        since, until = away[k, START], away[k, FINISH]
                    break
        if since >= (now + left) * (1 - TOLERANCE):
            return start, max(now + left, least_end)
        if since > now * (1 + TOLERANCE):
            left -= since - now
        elif now == start:
            start = until
        now = until


@inlined
def _start_to_end_at(presence: Table, away: Floats, crew: Crew, end: float, length: float) -> float:
    """The same walk, back in time."""
    now, left = end, length
    while True:
        since = until = -math.inf
        for i in crew:
            for k in range(presence[i].first_away, presence[i].stop_away):
                if away[k, START] < now and away[k, FINISH] > until:
                    since, until = away[k, START], away[k, FINISH]
        if until <= now - left + TOLERANCE * end:
            return now - left
        left, now = left - max(now - until, 0.0), since
