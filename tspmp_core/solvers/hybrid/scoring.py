"""The energy that annealing minimises, from the incremental scorer or else from the evaluator.

    energy = objective + Σ weight × measure, over the measures in `Weights`

Scoring has steps, because most moves are rejected before their overwork or their scenarios are
needed.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from tspmp_core.evaluator.arrays import Arrays
from tspmp_core.evaluator.kernels import Scratch, Totals, score_levels, totals, with_objective
from tspmp_core.jit import by_type, inlined
from tspmp_core.solvers.hybrid.annealing import Prices, evaluator_energy, with_limits
from tspmp_core.solvers.hybrid.scenarios import Trials, try_plan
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


class InScenarios(NamedTuple):
    """`Incremental` with the mean workloads, and for the moves that pass that, all scenarios."""

    smoothing: float
    trials: Trials


Scoring = Incremental | InScenarios | ByEvaluator

_FAILURE_EXCESS = 10.0
"""Overwork in all scenarios counts as so many excess levels."""


@inlined
def begin_scoring(scoring: Scoring, state: State, weights: Weights) -> tuple[float, Any]:
    """The energy without the terms for overwork, and what `finish_scoring` goes on from."""
    return _begin(scoring, state, weights)


@inlined
def finish_scoring(scoring: Scoring, state: State, begun: Any, moved: bool) -> tuple[Totals, int]:
    """The plan's score and its excess levels. `moved` says whether a task's duration changed."""
    return _finish(scoring, state, begun, moved)


@inlined
def add_scenarios(
    scoring: Scoring, state: State, weights: Weights, scored: Totals, is_wanted: bool
) -> tuple[Totals, float]:
    """The score over any scenarios, and the energy that they add. Unwanted, it is infeasible."""
    return _add_scenarios(scoring, state, weights, scored, is_wanted)


@inlined
def _add_nothing(
    scoring: Scoring, state: State, weights: Weights, scored: Totals, is_wanted: bool
) -> tuple[Totals, float]:
    return scored, 0.0


@inlined
def _add_trials(
    scoring: InScenarios, state: State, weights: Weights, scored: Totals, is_wanted: bool
) -> tuple[Totals, float]:
    rules, prices = state.rules, weights.prices
    if not is_wanted:
        return totals(rules, math.inf, scored.cost, 1.0), 0.0
    tried = try_plan(scoring.trials, state.levels)
    longer = rules.duration_weight * (tried.mean_duration - scored.duration)
    more = with_limits(longer, rules, prices, tried.longest, tried.dearest)
    more -= with_limits(0.0, rules, prices, scored.duration, scored.cost)
    more += weights.overwork * tried.overwork + weights.excess * _FAILURE_EXCESS * tried.overworked
    worst = totals(rules, tried.longest, tried.dearest, scored.overwork + tried.overwork)
    return with_objective(worst, scored.objective + longer), more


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
    {
        Incremental: _begin_incremental,
        InScenarios: _begin_incremental,
        ByEvaluator: _begin_by_evaluator,
    }
)
_finish: Callable[..., tuple[Totals, int]] = by_type(
    {
        Incremental: _finish_incremental,
        InScenarios: _finish_incremental,
        ByEvaluator: _finish_by_evaluator,
    }
)
_add_scenarios: Callable[..., tuple[Totals, float]] = by_type(
    {Incremental: _add_nothing, InScenarios: _add_trials, ByEvaluator: _add_nothing}
)
