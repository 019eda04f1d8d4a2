"""The energy that annealing minimises, from the incremental scorer or else from the evaluator.

    energy = objective + Σ weight × measure, over the measures in `Weights`

Scoring has two steps, because most moves are rejected before their overwork is needed.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from tspmp_core.evaluator.arrays import Arrays, Rules
from tspmp_core.evaluator.kernels import Scratch, Totals, score_levels, totals
from tspmp_core.jit import by_type, inlined
from tspmp_core.solvers.hybrid.state import State
from tspmp_core.solvers.hybrid.timeline import Measures, overload, schedule, update_periods


class Weights(NamedTuple):
    """The energy per unit of each measure besides the objective."""

    mean_end: float
    """The mean of the tasks' ends. It rewards speeding up a task that is not critical yet."""
    overwork: float
    excess: float
    """Levels above capacity in any period, however short. Overwork alone barely sees brief ones."""
    overdue: float
    overspend: float
    other_rules: float
    """The evaluator's penalty for breaking any rule that has no weight of its own here."""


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
    return _with_limits(energy, rules, weights, duration, cost), measures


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
    rules, scored = state.rules, score_levels(scoring.arrays, scoring.scratch, state.levels)
    energy = _with_limits(scored.objective, rules, weights, scored.duration, scored.cost)
    return energy + weights.other_rules * _other_penalty(rules, scored), scored


@inlined
def _finish_by_evaluator(
    scoring: ByEvaluator, state: State, scored: Totals, moved: bool
) -> tuple[Totals, int]:
    return scored, 0


@inlined
def _with_limits(
    energy: float, rules: Rules, weights: Weights, duration: float, cost: float
) -> float:
    energy += weights.overdue * max(duration - rules.deadline, 0.0)
    return energy + weights.overspend * max(cost - rules.budget, 0.0)


@inlined
def _other_penalty(rules: Rules, scored: Totals) -> float:
    """The part of the penalty that overwork, the deadline and the budget do not explain.

    The flat penalty for being infeasible at all is left out, or a plan that breaks another rule
    would gain by being overworked too.
    """
    known = totals(rules, scored.duration, scored.cost, scored.overwork)
    flat = rules.penalty if known.feasible and not scored.feasible else 0.0
    return (scored.value - scored.objective) - (known.value - known.objective) - flat


_BEGIN: dict[type, Callable[..., tuple[float, Any]]] = {
    Incremental: _begin_incremental,
    ByEvaluator: _begin_by_evaluator,
}
_FINISH: dict[type, Callable[..., tuple[Totals, int]]] = {
    Incremental: _finish_incremental,
    ByEvaluator: _finish_by_evaluator,
}
_begin, _finish = by_type(_BEGIN), by_type(_FINISH)
