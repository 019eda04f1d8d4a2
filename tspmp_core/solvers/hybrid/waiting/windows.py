"""The fastest scorer of moves, which lays out only their window, whatever the project's size.

The tasks before the window are laid out forwards, and those after it backwards from the project's
end. As that end is not known, this cannot keep a rule that is tied to the calendar.

After each window the project is turned round, so that a task with slack stands now early in the
order and now late. This is the forward-backward improvement of project scheduling.
"""

from typing import NamedTuple

import numpy as np

from tspmp_core.evaluator.arrays import Floats, Ints
from tspmp_core.jit import inlined, kernel
from tspmp_core.solvers.hybrid.waiting.crews import Crews
from tspmp_core.solvers.hybrid.waiting.energy import Tally, plain_tally, smooth_maximum
from tspmp_core.solvers.hybrid.waiting.moves import Window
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


class Frame(NamedTuple):
    """What surrounds a window."""

    head: Board
    """When the people come free from the tasks before it."""
    tail: Floats
    """`[task]`: how long the successors after the window take until the project's end."""
    later: Ints
    """The tasks after it, the last first."""
    spans: Floats


def new_frame(crews: Crews) -> Frame:
    tasks, employees = crews.slots.shape
    later = np.zeros(tasks, np.int64)
    return Frame(new_board(crews), np.zeros(tasks), later, np.zeros(employees + 1))


@inlined
def enter(frame: Frame, crews: Crews, ways: tuple[Pass, Pass], window: Window) -> float:
    """Lay out all but the window. Returns the longest path that does not lead through it."""
    (way, back), order, later = ways, window.order, len(window.order) - window.stop
    turn_round(order, frame.later, later, way, frame.tail)
    bypass = max(lay_out(crews, back, frame.later, later), lay_out(crews, way, order, window.first))
    copy_board(crews, way.board, frame.head)
    for position in range(window.stop):
        back.end[order[position]] = 0.0
    for position in range(window.stop):
        j = order[position]
        frame.tail[j] = ready(back, j)
        if position < window.first:
            bypass = max(bypass, way.end[j] + frame.tail[j])
    return bypass


@kernel
def duration(
    frame: Frame,
    crews: Crews,
    ways: tuple[Pass, Pass],
    window: Window,
    bypass: float,
    smoothing: float,
) -> tuple[float, float]:
    """The project's duration, exactly and as a smooth maximum over its people."""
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
    return longest, smooth_maximum(spans, longest, smoothing)


@inlined
def tally(
    frame: Frame,
    crews: Crews,
    ways: tuple[Pass, Pass],
    window: Window,
    bypass: float,
    smoothing: float,
) -> tuple[Tally, float]:
    longest, smooth = duration(frame, crews, ways, window, bypass, smoothing)
    return plain_tally(longest), smooth


@inlined
def settle(frame: Frame, crews: Crews, way: Pass, order: Ints) -> Tally:
    return plain_tally(lay_out(crews, way, order, len(order)))


@inlined
def leave(
    frame: Frame, crews: Crews, ways: tuple[Pass, Pass], window: Window, bypass: float
) -> bool:
    """Join the window to the tasks after it, and turn the order round."""
    (way, back), order, tasks = ways, window.order, len(window.order)
    end = duration(frame, crews, ways, window, bypass, 1.0)[0]
    for position in range(window.stop, tasks):
        j = order[position] = frame.later[tasks - 1 - position]
        way.end[j] = max(end - back.start[j], ready(way, j))  # Equal but for rounding.
    turn_round(order, frame.later, tasks, way, frame.tail)
    for position in range(tasks):
        order[position] = frame.later[position]
    return True
