"""What annealing minimises where tasks wait: the objective, smoothed, plus the penalties."""

import math
from typing import NamedTuple

from tspmp_core.evaluator.arrays import Floats, Rules
from tspmp_core.jit import inlined
from tspmp_core.solvers.hybrid.annealing import Prices, with_limits


class Heat(NamedTuple):
    """The parameters at one point of the cooling."""

    temperature: float
    smoothing: float
    """People whose work ends within this time of the project's end lengthen it a little."""
    splitting: float
    """The chance that a move divides somebody's day."""
    part: float
    """The energy for each of the crews' `parts`."""
    prices: Prices


@inlined
def energy(stage: Heat, rules: Rules, duration: float, cost: float, parts: int) -> float:
    total = rules.duration_weight * duration + rules.cost_weight * cost + stage.part * parts
    return with_limits(total, rules, stage.prices, duration, cost)


@inlined
def smooth_maximum(spans: Floats, longest: float, smoothing: float) -> float:
    """A little more than the `longest` of the `spans`, by the number that come close to it.

    In a tight schedule nearly everybody is critical, so no single move lowers the true duration.
    This also rewards freeing just one of them.
    """
    total, scale = 0.0, 1 / smoothing  # The 4-norm of how far each is above `longest − smoothing`.
    for i in range(len(spans)):
        near = max(1 - (longest - spans[i]) * scale, 0.0)
        total += (near * near) * (near * near)
    return longest + smoothing * (math.sqrt(math.sqrt(total)) - 1)
