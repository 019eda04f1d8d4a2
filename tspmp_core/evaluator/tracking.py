"""Keeping a run's books, so that an algorithm need be no more than its search loop."""

import math
from typing import Protocol

import numpy as np

from tspmp_core.evaluator.arrays import Floats, Ints, Levels
from tspmp_core.evaluator.front import FrontArchive
from tspmp_core.evaluator.kernels import Totals
from tspmp_core.evaluator.objectives import MeasureArchive
from tspmp_core.evaluator.population import FORBIDDEN, ROW, Scores
from tspmp_core.jit import compiled

CURVE_POINTS = 2_048
"""The most rows of a curve. A full one drops every other row."""


class SearchEnded(BaseException):
    """The budget or the time is spent. It is no `Exception`, so that no search swallows it."""


class StopFlag(Protocol):
    """What is needed of a `Stop`."""

    @property
    def flag(self) -> bytearray: ...


class Tracker:
    """What was scored within one `Problem.tracking` block.

    Attributes:
        evaluations: How many plans were scored.
        forbidden: How many of them had someone in a cell where `arrays.allowed` is false.
            None of these can be the best.
        order: The order of tasks that the best plan was scored with, or None.
    """

    def __init__(self, budget: int, stop: StopFlag, strict: bool) -> None:
        self.evaluations = self.forbidden = 0
        self._budget, self._flag, self.strict = budget, stop.flag, strict
        self._best: Levels | None = None
        self.order: Ints | None = None
        self._rank = True, math.inf
        self._points: list[tuple[int, float, bool]] = []

    @property
    def best(self) -> Levels | None:
        """The best plan: feasible first, then the lowest value, then the earliest."""
        return None if self._best is None else self._best.copy()

    @property
    def curve(self) -> Floats:
        """A row for each improvement, as in `Search.curve`."""
        return np.array(self._points, np.float64).reshape(-1, 3)

    def room(self) -> int:
        """How many more plans may be scored. Raises `SearchEnded` if none."""
        if self.evaluations >= self._budget or (self._flag[0] and self.evaluations):
            raise SearchEnded
        return self._budget - self.evaluations

    def note_plan(
        self, levels: Levels, totals: Totals, forbidden: bool, order: Ints | None
    ) -> None:
        """Count one plan. In a strict block, raises `SearchEnded` if there was no room for it."""
        if self.strict and (self.evaluations >= self._budget or self._flag[0]):
            self.room()
        self.evaluations += 1
        if forbidden:
            self.forbidden += 1
        elif (not totals.feasible, totals.value) < self._rank:
            self._improve(levels, self.evaluations, totals.feasible, totals.value)
            self.order = order

    def note_population(
        self, plans: Levels, table: Floats, forbidden: int, orders: Ints | None, scores: Scores
    ) -> None:
        """Count the plans that a `PopulationScorer` made `table` of."""
        count, before, at = len(plans), self.evaluations, -1
        self.evaluations += count
        self.forbidden += forbidden
        while (at := _next_better(table, at + 1, count, *self._rank)) < count:
            feasible, value = table.item(ROW.feasible, at) > 0, table.item(ROW.value, at)
            self._improve(plans[at], before + at + 1, feasible, value)
            self.order = None if orders is None else orders[at].copy()

    def _improve(self, levels: Levels, evaluation: int, feasible: bool, value: float) -> None:
        self._best, self._rank = levels.copy(), (not feasible, value)
        if len(self._points) == CURVE_POINTS:
            del self._points[1::2]
        self._points.append((evaluation, value, feasible))


class FrontTracker(Tracker):
    """A tracker that also offers every feasible plan to an archive."""

    def __init__(
        self, budget: int, stop: StopFlag, strict: bool, front: FrontArchive | MeasureArchive
    ) -> None:
        super().__init__(budget, stop, strict)
        self._front = front

    def note_plan(
        self, levels: Levels, totals: Totals, forbidden: bool, order: Ints | None
    ) -> None:
        super().note_plan(levels, totals, forbidden, order)
        self._front.offer(totals, levels, order)  # No forbidden plan is feasible.

    def note_population(
        self, plans: Levels, table: Floats, forbidden: int, orders: Ints | None, scores: Scores
    ) -> None:
        super().note_population(plans, table, forbidden, orders, scores)
        self._front.offer_many(scores, plans, orders)


def load_kernel() -> None:
    """Load or compile what a `Tracker` needs."""
    _next_better(np.zeros((1, 1)), 0, 0, True, math.inf)


@compiled
def _next_better(table: Floats, start: int, count: int, infeasible: bool, value: float) -> int:
    """The first plan from `start` on that beats this rank and is not forbidden, or `count`."""
    for plan in range(start, count):
        fails = table[ROW.feasible, plan] == 0
        lower = (fails == infeasible) & (table[ROW.value, plan] < value)
        if (lower | (fails < infeasible)) & (table[FORBIDDEN, plan] == 0):
            return plan
    return count
