"""Scoring any number of plans, `[plan, task, employee]`, into a table with a column for each.

The vector scorer takes them 64 at a time. The evaluator takes those that it cannot: plans with
someone in a forbidden cell, and all plans under a rule that it does not implement.
"""

from collections import namedtuple
from collections.abc import Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from tspmp_core.evaluator.arrays import Arrays, Floats, Ints, Levels
from tspmp_core.evaluator.kernels import Scratch, Totals, score_unchecked
from tspmp_core.evaluator.lanes import (
    WIDTH,
    Lanes,
    Rows,
    any_lane,
    broadcast,
    load,
    maximum,
    store_run,
)
from tspmp_core.evaluator.levels import wrong_level
from tspmp_core.evaluator.vector import VECTOR_SCORER
from tspmp_core.evaluator.vector.block import LaneBlock
from tspmp_core.evaluator.vector.scoring import (
    BlockTotals,
    Vectorised,
    prepare,
    prepare_for_factors,
    score_in_full,
)
from tspmp_core.evaluator.vector.transposition import fill_block, new_buffer
from tspmp_core.jit import compiled, inlined
from tspmp_core.jit.calls import Fixed, as_floats, bind
from tspmp_core.model.instance import Instance
from tspmp_core.model.result import TOTALS_FIELDS
from tspmp_core.model.settings import ModelSettings

if TYPE_CHECKING:

    class Scores(tuple[NDArray[Any], ...]):
        """What a type checker needs to know of the named tuple below."""

        measures: Mapping[str, Floats]

        def __getattr__(self, field: str) -> NDArray[Any]: ...

else:
    Scores = namedtuple("Scores", TOTALS_FIELDS)
    Scores.__doc__ = (
        "The fields of `Problem.score_levels`, each as an array with an entry per plan."
    )
    Scores.measures = MappingProxyType({})

ROW: Any = Totals(**{name: row for row, name in enumerate(TOTALS_FIELDS)})
"""The table's row for each field."""
FORBIDDEN = len(TOTALS_FIELDS)
"""Its last row, which is 1 for a plan with someone in a forbidden cell."""

_NOT_FLOATS = [
    (row, np.dtype(np.bool_ if code == "?" else np.int64))
    for row, code in enumerate(TOTALS_FIELDS.values())
    if code != "d"
]


class PopulationScorer:
    """The kernels and working arrays for one problem. Making it loads or compiles them."""

    def __init__(
        self, instance: Instance, settings: ModelSettings, arrays: Arrays, scratch: Scratch
    ) -> None:
        self._arrays = arrays
        plans, table = np.zeros((1, *arrays.allowed.shape), np.uint8), np.zeros((1, 1))
        self._no_orders = np.zeros((0, len(arrays.order)), np.int64)
        self._no_factors, self._no_times = np.zeros((0, 0)), np.zeros((0, 0, 0))
        samples = plans, self._no_orders, self._no_factors, self._no_times, table, True
        self._singly = bind(_score_singly, (arrays, scratch), samples)
        self.together = None
        if VECTOR_SCORER.covers(instance, settings):
            ready = prepare_for_factors if settings.model else prepare
            block, method = ready(instance, settings, arrays)
            fixed = arrays, block, method, new_buffer()
            self.together = bind(_score_together, fixed, (plans, self._no_factors, table))

    def table(
        self,
        plans: Levels,
        orders: Ints | None = None,
        factors: Floats | None = None,
        times: Floats | None = None,
    ) -> tuple[Floats, int]:
        """The table of contiguous `plans`, and how many have someone in a forbidden cell.

        The table is padded to whole blocks. `orders` has a valid order for each plan. `factors`,
        contiguous `[task, plan]`, are a model's. `times`, `[2, plan, task]`, gets starts and ends.
        """
        table = np.zeros((FORBIDDEN + 1, len(plans) + -len(plans) % WIDTH))
        factors = self._no_factors if factors is None else factors
        if orders is not None or times is not None or self.together is None:
            orders = self._no_orders if orders is None else orders
            times = self._no_times if times is None else times
            in_range, forbidden = self._singly(plans, orders, factors, times, table, True)
        else:
            in_range, forbidden = self.together(plans, factors, table)
            if in_range and forbidden:
                given = plans, self._no_orders, factors, self._no_times
                in_range, forbidden = self._singly(*given, table, False)
        if not in_range:
            raise wrong_level(plans, self._arrays)
        return table, int(forbidden)


def as_scores(table: Floats, count: int) -> Scores:
    """The first `count` columns of a table, with each field in its own type."""
    fields: list[NDArray[Any]] = [*table[:FORBIDDEN, :count]]
    for row, kind in _NOT_FLOATS:
        fields[row] = fields[row].astype(kind)
    return tuple.__new__(Scores, fields)


@compiled
def first_wrong_order(before_at: Ints, before: Ints, orders: Ints, listed_by: Ints) -> int:
    """The first row that does not list each task once, after its predecessors, or else their count.

    `listed_by` is working space: for each task, the last row that has listed it.
    """
    for j in range(len(listed_by)):
        listed_by[j] = -1
    for row in range(len(orders)):
        for j in orders[row]:
            if not 0 <= j < len(listed_by) or listed_by[j] == row:
                return row
            for k in range(before_at[j], before_at[j + 1]):
                if listed_by[before[k]] != row:
                    return row
            listed_by[j] = row
    return len(orders)


@compiled
def _score_singly(
    fixed: Fixed[tuple[Arrays, Scratch]],
    plans: Levels,
    orders: Ints,
    factors: Floats,
    times: Floats,
    table: Floats,
    every: bool,
) -> tuple[bool, int]:
    """Have the evaluator score `every` plan, or else those marked as forbidden.

    `orders`, `factors` and `times` are empty, or as `PopulationScorer.table` says.
    Returns whether all levels are in range, and how many plans are forbidden.
    """
    arrays, scratch = fixed[0]
    count = 0
    for plan in range(len(plans)):
        if every or table[FORBIDDEN, plan]:
            if len(orders):
                _take_order(scratch, orders[plan])
            for j in range(len(factors)):
                scratch.scale[j] = factors[j, plan]
            in_range, forbidden, totals = score_unchecked(fixed, plans[plan])
            for j in range(len(factors)):
                scratch.scale[j] = 1.0
            for j in range(times.shape[2]):
                times[0, plan, j], times[1, plan, j] = scratch.start[j], scratch.end[j]
            if len(orders):
                _take_order(scratch, arrays.order)
            if not in_range:
                return False, count
            for row, number in enumerate(as_floats(totals)):
                table[row, plan] = number
            table[FORBIDDEN, plan] = forbidden
            count += forbidden
    return True, count


@inlined
def _take_order(scratch: Scratch, order: Ints) -> None:
    for at in range(len(order)):
        scratch.order[at] = order[at]


@compiled
def _score_together(
    fixed: Fixed[tuple[Arrays, LaneBlock, Vectorised, Rows]],
    plans: Levels,
    factors: Floats,
    table: Floats,
) -> tuple[bool, bool]:
    """Score the plans in blocks. Of a forbidden plan, only that mark is right.

    Returns whether all levels are in range, and whether any plan is forbidden.
    """
    arrays, block, method, buffer = fixed[0]
    any_forbidden = False
    for first in range(0, len(plans), WIDTH):
        fill_block(block.plans, plans, first, buffer)
        for j in range(len(factors)):
            for lane in range(min(WIDTH, len(plans) - first)):
                block.scale[j, lane] = factors[j, first + lane]
        highest, forbidden, notwork = _inspect(arrays, block)
        if any_lane(highest > arrays.rules.steps):
            return False, any_forbidden
        any_forbidden |= any_lane(forbidden)
        scored = score_in_full(method, arrays, block)
        store_run(table[FORBIDDEN], first, forbidden)
        store_run(table[ROW.notwork], first, notwork)
        store_totals(table, first, scored)
    return True, any_forbidden


@inlined
def store_totals(table: Floats, first: int, scored: BlockTotals) -> None:
    """Fill a block's columns of a table, but for `notwork`."""
    store_run(table[ROW.feasible], first, scored.feasible)
    store_run(table[ROW.value], first, scored.value)
    store_run(table[ROW.objective], first, scored.objective)
    store_run(table[ROW.duration], first, scored.duration)
    store_run(table[ROW.cost], first, scored.cost)
    store_run(table[ROW.overwork], first, scored.overwork)
    store_run(table[ROW.undt], first, scored.undt)
    store_run(table[ROW.reqsk], first, scored.reqsk)
    store_run(table[ROW.overdue], first, scored.overdue)
    store_run(table[ROW.overspend], first, scored.overspend)
    store_run(table[ROW.overstaffed], first, scored.overstaffed)


@inlined
def _inspect(arrays: Arrays, block: LaneBlock) -> tuple[Lanes, Lanes, Lanes]:
    """Each plan's highest level, whether it fills a forbidden cell, and its `notwork`."""
    highest = forbidden = broadcast(np.uint8(0))
    notwork = broadcast(np.int32(0))
    for j in range(arrays.allowed.shape[0]):
        for i in range(arrays.allowed.shape[1]):
            level = load(block.plans, (j, i))
            highest = maximum(highest, level)
            if not arrays.allowed[j, i]:
                forbidden |= level
            if not arrays.skilled[j, i]:
                notwork += level > 0
    return highest, forbidden > 0, notwork
