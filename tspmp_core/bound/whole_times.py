"""Rounding a bound up, where every plan's duration is a multiple of one whole number."""

import math
from collections.abc import Callable

import numpy as np

from tspmp_core.evaluator.alone import durations_alone
from tspmp_core.evaluator.arrays import Arrays

_NEARLY = 1e-13
"""A duration this close to a whole number differs from it by a team factor's rounding."""


def rounding_up(arrays: Arrays) -> Callable[[float], float]:
    """What raises a bound on the plans on the levels to the next objective that one can have.

    With two levels and one person to a task, each task has one of a few durations. Under `wait` it
    starts at 0 or when another ends, so the project's duration is a sum of those.
    """
    table = durations_alone(arrays) if arrays.rules.steps == 1 else None
    if table is None or not (weight := arrays.rules.duration_weight):
        return float
    whole = np.rint(times := table[table < np.inf])
    if not 0 < whole.sum() < 1e9 or (abs(times - whole) > _NEARLY * whole).any():
        return float
    step, sure = int(np.gcd.reduce(whole.astype(np.int64))), 1 - 100 * _NEARLY * any(times != whole)

    def rounded(bound: float) -> float:
        if bound == math.inf:
            return bound
        return max(bound, weight * (step * math.ceil(bound / weight / step * (1 - 1e-10))) * sure)

    return rounded
