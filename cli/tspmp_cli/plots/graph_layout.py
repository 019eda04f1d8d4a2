"""Placing a precedence graph in layers, by Sugiyama's method.

Each task gets a layer. An arc (a dependency) gets a bend point in each layer that it passes.
Then the points of each layer are reordered and moved to reduce crossings.
"""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import isotonic_regression

from tspmp_core.errors import Diagnostic, InputError
from tspmp_core.model import graph

_MOST_POINTS = 10_000
_SWEEPS = 8
_ARC_WIDTH = 0.1
_GAP = 0.08
_CENTRE_PULL = 0.08
"""A pull to the middle, without which unconnected parts drift apart."""


class GraphLayout(NamedTuple):
    """Each point's `x` in inches and its `layer`. Tasks come first, then the bends of the arcs.

    Each route lists the points of one arc, from a task to its successor.
    """

    x: NDArray[np.float64]
    layer: list[int]
    routes: list[list[int]]


def lay_out(before: graph.Predecessors, widths: Sequence[float]) -> GraphLayout:
    """Place tasks of these `widths` so that every arc points down and passes between the tasks."""
    layer, routes = _assign_layers(before), []
    for task, earlier in enumerate(before):
        for other in earlier:
            passed = range(layer[other] + 1, layer[task])
            routes.append([other, *range(len(layer), len(layer) + len(passed)), task])
            layer.extend(passed)
            if len(layer) > _MOST_POINTS:
                cause = "this precedence graph is too large to draw"
                raise InputError(Diagnostic(cause, "The Gantt chart shows the order of its tasks."))
    room = np.array([*widths, *[_ARC_WIDTH] * (len(layer) - len(widths))]) + _GAP
    return GraphLayout(_reduce_crossings(layer, routes, room), layer, routes)


def _assign_layers(before: graph.Predecessors) -> list[int]:
    """Each task's layer: the highest with room, then lower wherever that shortens the arcs."""
    most, order = 2 + math.isqrt(len(before)), graph.topological_order(before)
    layer, after, filled = [0] * len(before), graph.successors(before), Counter[int]()
    for task in order:
        at = max((layer[other] + 1 for other in before[task]), default=0)
        while filled[at] >= most:
            at += 1
        layer[task] = at
        filled[at] += 1
    for task in reversed(order):
        if len(after[task]) > len(before[task]):
            filled[layer[task]] -= 1
            candidates = range(layer[task], min(layer[other] for other in after[task]))
            layer[task] = max(at for at in candidates if filled[at] < most)
            filled[layer[task]] += 1
    return layer


def _reduce_crossings(
    layer: Sequence[int], routes: Sequence[Sequence[int]], room: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Sweep down and up, moving each point towards its neighbours in the layer just placed."""
    rows: list[list[int]] = [[] for _ in range(max(layer) + 1)]
    for point, at in enumerate(layer):
        rows[at].append(point)
    above: list[list[int]] = [[] for _ in layer]
    for upper, lower in (step for route in routes for step in pairwise(route)):
        above[lower].append(upper)
    x, below = np.zeros(len(layer)), graph.successors(above)
    both = [[*upper, *lower] for upper, lower in zip(above, below, strict=True)]
    for neighbours, step in [(above, 1), (below, -1)] * _SWEEPS + [(both, 1), (both, -1)] * _SWEEPS:
        for row in filter(None, rows[::step]):
            pull = _CENTRE_PULL * x.mean()
            target = {p: pull + (1 - _CENTRE_PULL) * x[neighbours[p] or [p]].mean() for p in row}
            row.sort(key=target.__getitem__)
            # `packed` is where the points would be if they touched. They do not overlap as long as
            # x − packed never decreases along the row, so isotonic regression gives the positions
            # closest to the targets that have no overlap.
            packed = room[row].cumsum() - room[row] / 2
            x[row] = isotonic_regression([target[point] for point in row] - packed).x + packed
    return x
