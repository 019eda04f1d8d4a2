"""One Markov chain at a fixed temperature, as a series of random windows of the order.

This is the loop in which a run spends its time.
"""

from tspmp_core.evaluator.arrays import TOLERANCE, Ints
from tspmp_core.jit import compiled, inlined
from tspmp_core.solvers.hybrid.annealing import Incumbent, keep
from tspmp_core.solvers.hybrid.waiting import scorers
from tspmp_core.solvers.hybrid.waiting.crews import (
    Crews,
    edits_are_valid,
    measure,
    measure_edited,
    sums,
    undo,
)
from tspmp_core.solvers.hybrid.waiting.energy import Heat, energy
from tspmp_core.solvers.hybrid.waiting.moves import Window, propose
from tspmp_core.solvers.hybrid.waiting.passes import Pass, sort_by, turn_round
from tspmp_core.solvers.hybrid.waiting.scorers import Scorer
from tspmp_core.solvers.rng import Stream, below, exponential

_NARROWEST, _WIDEST = 8, 48
"""The tasks in a window. With many people it is wider, so that it holds some tasks of each."""
_MOVES_PER_TASK = 4
_PRIORITIES_FIRST = 1e7


@inlined
def tie_break(parts: int, urgency: float) -> float:
    """Of equal plans, the one with less wins: by priorities, and then by divided days."""
    return _PRIORITIES_FIRST * urgency + parts


@inlined
def is_better(one: tuple[bool, float, float], other: tuple[bool, float, float]) -> bool:
    """Compare plans by feasibility, then by value, and equal ones by their `tie_break`."""
    if one[0] != other[0]:
        return one[0]
    if min(one[1], other[1]) < max(one[1], other[1]) * (1 - TOLERANCE):
        return one[1] < other[1]
    return one[2] < other[2]


@compiled
def run_chain(
    scorer: Scorer,
    crews: Crews,
    ways: tuple[Pass, Pass],
    whole: Window,
    stage: Heat,
    evaluations: int,
    best: Incumbent,
    stream: Stream,
    stop: bytearray,
) -> tuple[int, float, int, int, int]:
    """Anneal the plan in `crews` and `whole.order`.

    Returns the evaluations made, their mean energy, and for how many of them the plan had a late
    task, missed the deadline, and was overspent.
    """
    order, (tasks, employees) = whole.order, crews.slots.shape
    for j in range(tasks):
        measure(crews, j)
    scorers.settle(scorer, crews, ways[0], order)
    done, late, overdue, overspent, total, backwards = 0, 0, 0, 0, 0.0, False
    while backwards or (done < evaluations and not stop[0]):
        sort_by(order, tasks, ways[0].start)
        size = min(_NARROWEST + below(stream, max(_WIDEST, 2 * employees) - _NARROWEST), tasks)
        # Some windows would reach beyond an end, and are pushed in, so the ends get their share.
        first = min(max(below(stream, tasks + size // 2) - size * 3 // 4, 0), tasks - size)
        # Setting a window up takes a few passes over all tasks, which its moves must be worth.
        moves = max(_MOVES_PER_TASK * size, tasks * (100 + employees) // 200)
        moves = min(moves, evaluations - done)
        window = Window(order, first, first + size, whole.accepted, whole.dragged, whole.marks)
        if _anneal_window(scorer, crews, ways, window, stage, moves, stream):
            ways, backwards = (ways[1], ways[0]), not backwards
        done += moves

        (scored, tally), parts = scorers.settle(scorer, crews, ways[0], order), sums(crews)[1]
        score, value, tie = (
            best.score[0],
            scored.value + tally.changes,
            tie_break(parts, tally.urgency),
        )
        if is_better((scored.feasible, value, tie), (score.feasible, score.value, score.tie)):
            keep(best, crews.slots, scored, done)
            score.value, score.tie = value, tie
            _list_by_start(order, best.order, ways, backwards)
        total += moves * energy(stage, crews.rules, tally, scored.duration, scored.cost, parts)
        late += moves * (tally.late > 0)
        overdue += moves * (scored.overdue > tally.late)
        overspent += moves * (scored.overspend > 0)
    return done, total / max(done, 1), late, overdue, overspent


@inlined
def _anneal_window(
    scorer: Scorer,
    crews: Crews,
    ways: tuple[Pass, Pass],
    window: Window,
    stage: Heat,
    moves: int,
    stream: Stream,
) -> bool:
    """Try so many moves. Returns whether the scorer has then turned the order round."""
    outside, (cost, parts) = scorers.enter(scorer, crews, ways, window), sums(crews)
    _copy(window.order, window.accepted, window.first, window.stop)
    current = scorers.assess(scorer, crews, ways, window, outside, stage, cost, parts)
    for _ in range(moves):
        crews.edits[0] = 0
        low, high = propose(crews, ways, window, stage.splitting, stream)
        if (crews.edits[0] or high) and edits_are_valid(crews):
            more_cost, more_parts = measure_edited(crews)
            new_cost, new_parts = cost + more_cost, parts + more_parts
            new = scorers.assess(scorer, crews, ways, window, outside, stage, new_cost, new_parts)
            if new <= current + stage.temperature * exponential(stream):
                current, cost, parts = new, new_cost, new_parts
                _copy(window.order, window.accepted, low, high)
                continue
            undo(crews)
            measure_edited(crews)
        else:
            undo(crews)
        _copy(window.accepted, window.order, low, high)
    return bool(scorers.leave(scorer, crews, ways, window, outside))


@inlined
def _list_by_start(order: Ints, listed: Ints, ways: tuple[Pass, Pass], backwards: bool) -> None:
    if backwards:  # The other pass is free to serve as a buffer.
        turn_round(order, listed, len(order), ways[0], ways[1].start)
    else:
        _copy(order, listed, 0, len(order))
        sort_by(listed, len(order), ways[0].start)


@inlined
def _copy(source: Ints, target: Ints, first: int, stop: int) -> None:
    for position in range(first, stop):
        target[position] = source[position]
