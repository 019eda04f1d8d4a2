"""Simulated annealing on one window of the order: the loop in which a run spends its time.

The tasks before the window are laid out forwards, and those after it backwards from the project's
end. A move is then scored by laying out the window alone, whatever the project's size.
"""

import math
from typing import NamedTuple

import numpy as np

from tspmp_core.evaluator.arrays import Floats, Ints, Rules
from tspmp_core.jit import inlined, kernel
from tspmp_core.solvers.hybrid.waiting.crews import (
    Crews,
    edits_are_valid,
    measure_edited,
    sums,
    undo,
)
from tspmp_core.solvers.hybrid.waiting.moves import Window, propose
from tspmp_core.solvers.hybrid.waiting.passes import (
    Board,
    Pass,
    append,
    copy_board,
    lay_out,
    new_board,
    ready,
    span,
    turn_round,
)
from tspmp_core.solvers.rng import Stream, exponential


class Stage(NamedTuple):
    """The parameters at one point of the cooling."""

    temperature: float
    smoothing: float
    """People whose work ends within this time of the project's end lengthen it a little."""
    splitting: float
    """The chance that a move divides somebody's day."""
    overdue: float
    overspend: float
    part: float
    """These three are the energy for each unit of lateness, of overspending, and of `parts`."""


class Frame(NamedTuple):
    """What surrounds a window."""

    head: Board
    """When the people come free from the tasks before it."""
    tail: Floats
    """`[task]`: how long the successors after the window take until the project's end."""
    later: Ints
    """The tasks after it, the last first."""
    accepted: Ints
    """The order before the move being tried."""
    spans: Floats


def new_frame(crews: Crews) -> Frame:
    tasks, employees = crews.slots.shape
    later, accepted = np.zeros((2, tasks), np.int64)
    return Frame(new_board(crews), np.zeros(tasks), later, accepted, np.zeros(employees + 1))


@inlined
def anneal_window(
    crews: Crews,
    ways: tuple[Pass, Pass],
    frame: Frame,
    window: Window,
    stage: Stage,
    moves: int,
    stream: Stream,
) -> None:
    """Try so many moves. Before and after, the ends in `ways[0]` are those of a valid schedule."""
    (way, back), order = ways, window.order
    bypass = _set_frame(crews, ways, frame, window)
    cost, parts = sums(crews)
    smooth = _duration(crews, ways, frame, window, bypass, stage.smoothing)[1]
    current = energy(stage, crews.rules, smooth, cost, parts)
    for _ in range(moves):
        crews.edits[0] = 0
        low, high = propose(crews, ways, window, stage.splitting, stream)
        if (crews.edits[0] or high) and edits_are_valid(crews):
            more_cost, more_parts = measure_edited(crews)
            smooth = _duration(crews, ways, frame, window, bypass, stage.smoothing)[1]
            new = energy(stage, crews.rules, smooth, cost + more_cost, parts + more_parts)
            if new <= current + stage.temperature * exponential(stream):
                current, cost, parts = new, cost + more_cost, parts + more_parts
                _copy(order, frame.accepted, low, high)
                continue
            undo(crews)
            measure_edited(crews)
        else:
            undo(crews)
        _copy(frame.accepted, order, low, high)
    duration = _duration(crews, ways, frame, window, bypass, stage.smoothing)[0]
    for position in range(window.stop, len(order)):
        j = order[position] = frame.later[len(order) - 1 - position]
        way.end[j] = max(duration - back.start[j], ready(way, j))  # Equal but for rounding.


@inlined
def energy(stage: Stage, rules: Rules, duration: float, cost: float, parts: int) -> float:
    """What annealing minimises: the objective plus the penalties."""
    total = rules.duration_weight * duration + rules.cost_weight * cost + stage.part * parts
    total += stage.overdue * max(duration - rules.deadline, 0.0)
    return total + stage.overspend * max(cost - rules.budget, 0.0)


@inlined
def _set_frame(crews: Crews, ways: tuple[Pass, Pass], frame: Frame, window: Window) -> float:
    """Lay out all but the window. Returns the longest path that does not lead through it."""
    (way, back), order, later = ways, window.order, len(window.order) - window.stop
    turn_round(order, frame.later, later, way, frame.tail)
    bypass = max(lay_out(crews, back, frame.later, later), lay_out(crews, way, order, window.first))
    copy_board(crews, way.board, frame.head)
    _copy(order, frame.accepted, window.first, window.stop)
    for position in range(window.stop):
        back.end[order[position]] = 0.0
    for position in range(window.stop):
        j = order[position]
        frame.tail[j] = ready(back, j)
        if position < window.first:
            bypass = max(bypass, way.end[j] + frame.tail[j])
    return bypass


@kernel
def _duration(
    crews: Crews,
    ways: tuple[Pass, Pass],
    frame: Frame,
    window: Window,
    bypass: float,
    smoothing: float,
) -> tuple[float, float]:
    """The project's duration, exactly and as a smooth maximum over its people.

    In a tight schedule nearly everybody is critical, so no single move lowers the true duration.
    The smooth one also rewards freeing just one of them.
    """
    (way, back), spans = ways, frame.spans
    copy_board(crews, frame.head, way.board)
    longest = bypass
    for position in range(window.first, window.stop):
        j = window.order[position]
        longest = max(longest, append(crews, way, j) + frame.tail[j])
    spans[len(spans) - 1] = longest
    for i in range(len(spans) - 1):
        spans[i] = span(crews, way.board, back.board, i)
        longest = max(longest, spans[i])
    total, scale = 0.0, 1 / smoothing  # The 4-norm of how far each is above `longest − smoothing`.
    for i in range(len(spans)):
        near = max(1 - (longest - spans[i]) * scale, 0.0)
        total += (near * near) * (near * near)
    return longest, longest + smoothing * (math.sqrt(math.sqrt(total)) - 1)


@inlined
def _copy(source: Ints, target: Ints, first: int, stop: int) -> None:
    for position in range(first, stop):
        target[position] = source[position]
