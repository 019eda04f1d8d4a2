"""One Markov chain of annealing, at a fixed temperature: the loop in which a run spends its time.

A move that adds ΔE to the energy is accepted with probability exp(−ΔE / temperature). That is the
Metropolis criterion, here as ΔE ≤ temperature × an exponential variate.
"""

import math

import numpy as np

from tspmp_core.evaluator.kernels import Totals
from tspmp_core.jit import compiled, inlined
from tspmp_core.solvers.hybrid.annealing import Incumbent, keep
from tspmp_core.solvers.hybrid.edits import undo
from tspmp_core.solvers.hybrid.moves import Neighbourhood, propose, repair_overwork
from tspmp_core.solvers.hybrid.scoring import (
    Scoring,
    Weights,
    add_scenarios,
    begin_scoring,
    finish_scoring,
)
from tspmp_core.solvers.hybrid.state import State
from tspmp_core.solvers.hybrid.timeline import measure_task, update_periods
from tspmp_core.solvers.rng import Stream, exponential

_REPAIRS = 5
"""How often a move that only overwork spoils is repaired and scored again."""


@compiled
def run_chain(
    state: State,
    neighbourhood: Neighbourhood,
    scoring: Scoring,
    weights: Weights,
    temperature: float,
    evaluations: tuple[int, int],
    best: Incumbent,
    stream: Stream,
    stop: bytearray,
) -> tuple[int, int, int, int]:
    """Score the plan as it is, then try moves, counting from one of `evaluations` to the other.

    Returns the count reached, and for how many evaluations the current plan was overworked,
    overdue and overspent.
    """
    (began, until), counts = evaluations, state.counts[0]
    for j in range(len(state.tasks)):
        measure_task(state, j)
    done, repairs, periods_changed = began, 0, False
    energy = threshold = math.inf
    broken, overworked, overdue, overspent = (False, False, False), 0, 0, 0
    while done < until and (done == began or repairs or not stop[0]):
        if repairs:
            repair_overwork(state, neighbourhood.scan_order, stream)
        else:
            counts.edits, periods_changed = 0, False
            threshold = energy + temperature * exponential(stream)
            if done > began:
                propose(state, neighbourhood, stream)
        is_first, done = done == began, done + 1
        overworked, overdue = overworked + broken[0], overdue + broken[1]
        overspent += broken[2]
        if is_first or (counts.edits and not counts.uncovered and not counts.crowded):
            moved = _measure_edited(state) or is_first
            new_energy, begun = begin_scoring(scoring, state, weights)
            if new_energy <= threshold:
                scored, excess = finish_scoring(scoring, state, begun, moved)
                periods_changed |= moved and state.incremental
                new_energy += weights.overwork * scored.overwork + weights.excess * excess
                may_pass = new_energy <= threshold
                scored, more = add_scenarios(scoring, state, weights, scored, may_pass)
                new_energy += more
                _keep_if_best(state, scored, best, done)
                if new_energy <= threshold:
                    energy, repairs = new_energy, 0
                    broken = scored.overwork > 0, scored.overdue > 0, scored.overspend > 0
                    _keep_ends(state)
                    continue
                if excess and repairs < _REPAIRS and done < until:
                    repairs += 1
                    continue
        undo(state)
        _measure_edited(state)
        if periods_changed:
            _restore_ends(state)
            update_periods(state)
        repairs = 0
    return done, overworked, overdue, overspent


@inlined
def _measure_edited(state: State) -> bool:
    """Measure the edited tasks again. Returns whether any duration changed."""
    moved = False
    for k in range(state.counts[0].edits):
        moved |= measure_task(state, int(np.int64(state.undo_log[k].task)))
    return moved


@inlined
def _keep_if_best(state: State, scored: Totals, best: Incumbent, at: int) -> None:
    score = best.score[0]
    if scored.feasible if scored.feasible != score.feasible else scored.value < score.value:
        keep(best, state.levels, scored, at)


@inlined
def _keep_ends(state: State) -> None:
    for j in range(len(state.tasks)):
        state.tasks[j].accepted_end = state.tasks[j].end


@inlined
def _restore_ends(state: State) -> None:
    for j in range(len(state.tasks)):
        state.tasks[j].end = state.tasks[j].accepted_end
