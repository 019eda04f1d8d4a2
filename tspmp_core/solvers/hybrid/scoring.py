"""The energy that annealing minimises, from the incremental scorer or else from the evaluator.

    energy = objective + Σ weight × measure, over the measures in `Weights`

Scoring has two steps, because most moves are rejected before their overwork is needed.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from tspmp_core.evaluator.arrays import Arrays
from tspmp_core.evaluator.kernels import Scratch, Totals, score_levels, totals
from tspmp_core.jit import by_type, inlined
from tspmp_core.solvers.hybrid.annealing import Prices, evaluator_energy, with_limits
from tspmp_core.solvers.hybrid.state import State
from tspmp_core.solvers.hybrid.timeline import Measures, overload, schedule, update_periods


class Weights(NamedTuple):
    """The energy per unit of each measure besides the objective."""

    prices: Prices
    mean_end: float
    """The mean of the tasks' ends. It rewards speeding up a task that is not critical yet."""
    overwork: float
    excess: float
    """Levels above capacity in any period, however short. Overwork alone barely sees brief ones."""


class Incremental(NamedTuple):
    """Scoring from the state's own timeline, with the duration smoothed over this much time."""

    smoothing: float


class ByEvaluator(NamedTuple):
    """Scoring every move in full, under rules that the incremental scorer does not declare."""

    arrays: Arrays
    scratch: Scratch


Scoring = Incremental | ByEvaluator


@inlined
def begin_scoring(scoring: Scoring, state: State, weights: Weights) -> tuple[float, Any]:
    """The energy without the terms for overwork, and what `finish_scoring` goes on from."""
    return _begin(scoring, state, weights)


@inlined
def finish_scoring(scoring: Scoring, state: State, begun: Any, moved: bool) -> tuple[Totals, int]:
    """The plan's score and its excess levels. `moved` says whether a task's duration changed."""
    return _finish(scoring, state, begun, moved)


@inlined
def _begin_incremental(
    scoring: Incremental, state: State, weights: Weights
) -> tuple[float, Measures]:
    rules, measures = state.rules, schedule(state, scoring.smoothing)
    duration, cost = measures.smooth_duration, measures.cost
    energy = rules.cost_weight * cost + rules.duration_weight * duration
    energy += weights.mean_end * measures.mean_end
    return with_limits(energy, rules, weights.prices, duration, cost), measures


@inlined
def _finish_incremental(
    scoring: Incremental, state: State, measures: Measures, moved: bool
) -> tuple[Totals, int]:
    if moved:
        update_periods(state)
    overwork, excess = overload(state)
    return totals(state.rules, measures.duration, measures.cost, overwork), excess


@inlined
def _begin_by_evaluator(
    scoring: ByEvaluator, state: State, weights: Weights
) -> tuple[float, Totals]:
    scored = score_levels(scoring.arrays, scoring.scratch, state.levels)
    return evaluator_energy(state.rules, weights.prices, scored), scored


@inlined
def _finish_by_evaluator(
    scoring: ByEvaluator, state: State, scored: Totals, moved: bool
) -> tuple[Totals, int]:
    return scored, 0


_begin: Callable[..., tuple[float, Any]] = by_type(
    {Incremental: _begin_incremental, ByEvaluator: _begin_by_evaluator}
)
_finish: Callable[..., tuple[Totals, int]] = by_type(
    {Incremental: _finish_incremental, ByEvaluator: _finish_by_evaluator}
)
