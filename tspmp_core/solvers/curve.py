"""Recording a run's improvements from compiled code."""

import numpy as np

from tspmp_core.evaluator.arrays import Floats
from tspmp_core.evaluator.tracking import CURVE_POINTS
from tspmp_core.jit import inlined

Rank = tuple[bool, float]
"""Whether a plan is infeasible, then its objective plus penalty. Lower is better."""


def new_curve() -> Floats:
    """Room for the rows of `Search.curve`."""
    return np.empty((CURVE_POINTS, 3))


@inlined
def add_point(curve: Floats, points: int, evaluations: int, rank: Rank) -> int:
    """Note an improvement, and return the points in use. A full curve first drops every other."""
    if points == len(curve):
        points //= 2
        for point in range(points):
            for column in range(3):
                curve[point, column] = curve[2 * point, column]
    curve[points, 0], curve[points, 1], curve[points, 2] = evaluations, rank[1], not rank[0]
    return points + 1
