"""Keeping the feasible plans that no other beats in both duration and cost."""

import heapq
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tspmp_core.evaluator.arrays import TOLERANCE, Flags, Floats, Ints, Levels, Rules
from tspmp_core.evaluator.kernels import Totals
from tspmp_core.evaluator.population import Scores

_SLACK = 1 + TOLERANCE
"""Two plans that differ only by rounding are the same point."""


class Member(NamedTuple):
    """A plan of a front."""

    duration: float
    cost: float
    levels: Levels
    order: Ints | None
    losses: tuple[float, ...] = ()
    """Its objectives, unless those are duration and cost. One to be maximised is negated."""


class FrontArchive:
    """The undominated plans among those added. Of equal ones, the first stays.

    Above `capacity` plans, it is thinned to half as many.

    Attributes:
        members: The plans, from the fastest to the cheapest.
    """

    def __init__(self, capacity: int) -> None:
        self.members: list[Member] = []
        self._capacity = capacity
        self._durations: list[float] = []
        self._staircase: tuple[Floats, Floats] | None = None

    def offer(self, totals: Totals, levels: Levels, order: Ints | None) -> None:
        """Add a plan with this score, if it is feasible."""
        if totals.feasible:
            self.add(totals.duration, totals.cost, levels, order)

    def offer_many(self, scores: Scores, plans: Levels, orders: Ints | None) -> None:
        self.add_many(scores.feasible, scores.duration, scores.cost, plans, orders)

    def add(self, duration: float, cost: float, levels: Levels, order: Ints | None) -> None:
        """Keep a copy of a feasible plan, unless a member is as good."""
        members, durations = self.members, self._durations
        as_fast = bisect_right(durations, duration * _SLACK)
        if as_fast and members[as_fast - 1].cost <= cost * _SLACK:
            return
        first = bisect_left(durations, duration / _SLACK)
        stop = as_fast
        while stop < len(members) and members[stop].cost * _SLACK >= cost:
            stop += 1
        own_order = None if order is None else order.copy()
        members[first:stop] = [Member(duration, cost, levels.copy(), own_order)]
        durations[first:stop], self._staircase = [duration], None
        if len(members) > self._capacity:
            self.thin(self._capacity // 2)

    def add_many(
        self, feasible: Flags, durations: Floats, costs: Floats, plans: Levels, orders: Ints | None
    ) -> None:
        """The same for the `feasible` ones of a population, most of which are ruled out at once."""
        if self._staircase is None:
            lowest = [np.inf, *(one.cost for one in self.members)]
            self._staircase = np.array(self._durations), np.array(lowest)
        times, lowest_costs = self._staircase
        new = feasible & (costs * _SLACK < lowest_costs[times.searchsorted(durations, "right")])
        for at in new.nonzero()[0].tolist():
            order = None if orders is None else orders[at]
            self.add(durations.item(at), costs.item(at), plans[at], order)

    def thin(self, size: int, keep: Totals | None = None) -> None:
        """Leave the members that `thinned` chooses. One as good as `keep` stays."""
        best = sum(one.duration <= keep.duration for one in self.members[1:]) if keep else 0
        kept = thinned([one[:2] for one in self.members], size, best)
        self.members = [self.members[at] for at in kept]
        self._durations, self._staircase = [one.duration for one in self.members], None


def thinned(points: Sequence[tuple[float, float]], size: int, keep: int = 0) -> list[int]:
    """The positions of up to `size` of a front's points, given from the fastest to the cheapest.

    The point whose loss takes the least hypervolume goes, again and again. That loss is the
    rectangle between the point and its two neighbours, so no reference point is needed. The two
    ends stay, and so does the point at `keep` if there is room for three.
    """
    count = len(points)
    before, after = list(range(-1, count - 1)), list(range(1, count + 1))
    fixed = {0, count - 1, keep if size > 2 else 0}

    def loss(at: int) -> float:
        return (points[after[at]][0] - points[at][0]) * (points[before[at]][1] - points[at][1])

    losses = {at: loss(at) for at in range(count) if at not in fixed}
    queue = sorted((lost, at) for at, lost in losses.items())
    dropped: set[int] = set()
    while count - len(dropped) > size and queue:
        lost, at = heapq.heappop(queue)
        if losses.get(at) != lost:  # A neighbour has gone since, and a newer entry is queued.
            continue
        del losses[at]
        dropped.add(at)
        after[before[at]], before[after[at]] = after[at], before[at]
        for neighbour in (before[at], after[at]):
            if neighbour in losses:
                losses[neighbour] = loss(neighbour)
                heapq.heappush(queue, (losses[neighbour], neighbour))
    return [at for at in range(count) if at not in dropped]


def violation(scores: Scores, rules: Rules) -> Floats:
    """How far each plan is from feasible, or 0. The weights of the penalty have no say in it."""
    if scores.feasible.all():
        return np.zeros(len(scores.feasible))
    excess_load = scores.overwork / np.maximum(scores.duration, 1e-300)
    beyond_limits = scores.overdue / rules.lateness_unit + scores.overspend / rules.budget
    faults = scores.undt + scores.reqsk + scores.overstaffed
    total: Floats = faults + excess_load + beyond_limits
    if "violation" in scores.measures:
        total += np.maximum(scores.measures["violation"], 0)
    return total
