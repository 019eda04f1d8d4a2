"""One Markov chain at a fixed temperature, as a series of random windows.

After each window the project is turned round, so that a task with slack stands now early in the
order and now late. This is the forward-backward improvement of project scheduling.
"""

import math
from typing import NamedTuple

from tspmp_core.evaluator.arrays import TOLERANCE, Ints, Levels
from tspmp_core.evaluator.kernels import totals
from tspmp_core.jit import compiled, inlined
from tspmp_core.solvers.hybrid.state import Table, table
from tspmp_core.solvers.hybrid.waiting.crews import Crews, measure, sums
from tspmp_core.solvers.hybrid.waiting.moves import Window
from tspmp_core.solvers.hybrid.waiting.passes import Pass, lay_out, sort_by, turn_round
from tspmp_core.solvers.hybrid.waiting.windows import Frame, Stage, anneal_window, energy
from tspmp_core.solvers.rng import Stream, below

_NARROWEST, _WIDEST = 8, 48
"""The tasks in a window. With many people it is wider, so that it holds some tasks of each."""
_MOVES_PER_TASK = 4


class Incumbent(NamedTuple):
    """The best plan met. `score[0]` has its score, and whether it has lately `changed`."""

    slots: Levels
    order: Ints
    score: Table


def new_incumbent(slots: Levels, order: Ints) -> Incumbent:
    """An incumbent that any plan beats."""
    score = table({"feasible": "?", "value": "f8", "parts": "i8", "changed": "?"}, 1)
    score.value = math.inf
    return Incumbent(slots.copy(), order.copy(), score)


@inlined
def is_better(one: tuple[bool, float, int], other: tuple[bool, float, int]) -> bool:
    """Compare plans by feasibility, then by value, and equal ones by their divided days."""
    if one[0] != other[0]:
        return one[0]
    if min(one[1], other[1]) < max(one[1], other[1]) * (1 - TOLERANCE):
        return one[1] < other[1]
    return one[2] < other[2]


@compiled
def run_chain(
    crews: Crews,
    ways: tuple[Pass, Pass],
    frame: Frame,
    whole: Window,
    stage: Stage,
    evaluations: int,
    best: Incumbent,
    stream: Stream,
    stop: bytearray,
) -> tuple[int, float, int, int]:
    """Anneal the plan in `crews` and `whole.order`.

    Returns the evaluations made, their mean energy, and for how many of them the plan was overdue
    and overspent.
    """
    order, (tasks, employees) = whole.order, crews.slots.shape
    for j in range(tasks):
        measure(crews, j)
    lay_out(crews, ways[0], order, tasks)
    done, overdue, overspent, total, backwards = 0, 0, 0, 0.0, False
    while backwards or (done < evaluations and not stop[0]):
        sort_by(order, tasks, ways[0].start)
        size = min(_NARROWEST + below(stream, max(_WIDEST, 2 * employees) - _NARROWEST), tasks)
        # Some windows would reach beyond an end, and are pushed in, so the ends get their share.
        first = min(max(below(stream, tasks + size // 2) - size * 3 // 4, 0), tasks - size)
        # Setting a window up takes a few passes over all tasks, which its moves must be worth.
        moves = max(_MOVES_PER_TASK * size, tasks * (100 + employees) // 200)
        moves = min(moves, evaluations - done)
        window = Window(order, first, first + size, whole.dragged, whole.marks)
        anneal_window(crews, ways, frame, window, stage, moves, stream)

        turn_round(order, frame.later, tasks, ways[0], frame.tail)
        for position in range(tasks):
            order[position] = frame.later[position]
        ways, backwards = (ways[1], ways[0]), not backwards
        duration, (cost, parts) = lay_out(crews, ways[0], order, tasks), sums(crews)
        scored, score = totals(crews.rules, duration, cost, 0.0), best.score[0]
        if is_better(
            (scored.feasible, scored.value, parts), (score.feasible, score.value, score.parts)
        ):
            score.feasible, score.value, score.parts = scored.feasible, scored.value, parts
            _keep(crews, ways[0], order, backwards, frame, best)
        done += moves
        total += moves * energy(stage, crews.rules, duration, cost, parts)
        overdue += moves * (scored.overdue > 0)
        overspent += moves * (scored.overspend > 0)
    return done, total / max(done, 1), overdue, overspent


@inlined
def _keep(
    crews: Crews, way: Pass, order: Ints, backwards: bool, frame: Frame, best: Incumbent
) -> None:
    """Copy the plan, with its tasks in the order of their starts."""
    best.score[0].changed = True
    for j in range(crews.slots.shape[0]):
        best.order[j] = order[j]
        for i in range(crews.slots.shape[1]):
            best.slots[j, i] = crews.slots[j, i]
    if backwards:
        turn_round(order, best.order, len(order), way, frame.tail)
    else:
        sort_by(best.order, len(order), way.start)
