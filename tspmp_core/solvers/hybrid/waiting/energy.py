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
    late: float
    urgency: float
    """These two are the energy for each unit of the `Tally`'s."""


class Tally(NamedTuple):
    """What the tasks that have been laid out come to."""

    duration: float
    late: float
    delay: float
    """These two are as in the evaluator's `totals`."""
    changes: float
    """In replanning, what the changes must gain, in units of the objective."""
    urgency: float
    """The tasks' ends, weighted by their priorities."""


@inlined
def plain_tally(duration: float) -> Tally:
    return Tally(duration, 0.0, 0.0, 0.0, 0.0)


@inlined
def energy(
    stage: Heat, rules: Rules, tally: Tally, duration: float, cost: float, parts: int
) -> float:
    """`duration` may be a smooth form of the tally's."""
    total = rules.duration_weight * duration + rules.cost_weight * cost + stage.part * parts
    total += rules.cost_weight * tally.delay + tally.changes
    total += stage.late * tally.late + stage.urgency * tally.urgency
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
