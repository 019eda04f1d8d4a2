"""The scorer of moves that lays tasks out forwards only, and so knows every task's real time.

A move changes nothing before its window. So those tasks are laid out once, and each move is scored
from there to the project's end.
"""

from typing import NamedTuple

import numpy as np

from tspmp_core.evaluator.arrays import Floats
from tspmp_core.jit import inlined, kernel
from tspmp_core.solvers.hybrid.waiting.crews import Crews
from tspmp_core.solvers.hybrid.waiting.energy import smooth_maximum
from tspmp_core.solvers.hybrid.waiting.moves import Window
from tspmp_core.solvers.hybrid.waiting.passes import (
    Board,
    Pass,
    append,
    copy_board,
    lay_out,
    new_board,
)


class Forward(NamedTuple):
    head: Board
    """When the people come free from the tasks before the window."""
    spans: Floats


def new_forward(crews: Crews) -> Forward:
    return Forward(new_board(crews), np.zeros(len(crews.whole) + 1))


@inlined
def enter(scorer: Forward, crews: Crews, ways: tuple[Pass, Pass], window: Window) -> float:
    """Lay out the tasks before the window. Returns when the last of them ends."""
    earlier = lay_out(crews, ways[0], window.order, window.first)
    copy_board(crews, ways[0].board, scorer.head)
    return earlier


@kernel
def duration(
    scorer: Forward,
    crews: Crews,
    ways: tuple[Pass, Pass],
    window: Window,
    earlier: float,
    smoothing: float,
) -> tuple[float, float]:
    """The project's duration, exactly and as a smooth maximum over its people."""
    way, spans, longest = ways[0], scorer.spans, earlier
    copy_board(crews, scorer.head, way.board)
    for position in range(window.first, len(window.order)):
        longest = max(longest, append(crews, way, window.order[position]))
    spans[len(spans) - 1] = longest
    for i in range(len(spans) - 1):
        spans[i] = way.board.free[i]
    return longest, smooth_maximum(spans, longest, smoothing)
