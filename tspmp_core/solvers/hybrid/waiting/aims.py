"""What a search wants besides the least objective: priorities first, and few changes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tspmp_core.evaluator.arrays import Flags, Floats, Ints, Levels, Table
from tspmp_core.solvers.base import Search

_WEIGHT_RANGE = 1e4
"""The highest priority's weight over the lowest's. With more, rounding would swallow the lowest."""
_MOVE_PRICE = 0.02
"""Moving a task by an average task's duration must gain this share of what another crew must."""


class Anchor(NamedTuple):
    """A plan to start from, and to stay close to.

    Attributes:
        levels: `[task, employee]`. Only the rows that are `known` count.
        min_gain: The share of the objective that each change of a known crew must gain.
    """

    levels: Levels
    known: Flags
    order: Ints
    min_gain: float

    @classmethod
    def at(cls, found: Search) -> "Anchor":
        """A plan to start from, whose crews may change freely."""
        assert found.order is not None
        return cls(found.levels, np.ones(len(found.order), np.bool_), found.order, 0.0)


def urgencies(priorities: Sequence[int]) -> Floats:
    """A weight for each task's end, from 1 down to 0 for the lowest priority."""
    classes, rank = np.unique(priorities, return_inverse=True)
    if len(classes) == 1:
        return np.zeros(len(rank))
    ratio = round(_WEIGHT_RANGE ** (1 / max(len(classes) - 2, 1)), 3)  # The same on any machine.
    weights = np.cumprod([1.0, *[1 / ratio] * (len(classes) - 1)])[::-1] * (classes > classes[0])
    return np.array(weights[rank])


def price_changes(
    aims: Table, earlier: Anchor, objective: float, start: Floats, task_duration: float
) -> None:
    """Fill in `aims`, for an earlier plan that now has this objective and these starts."""
    aims.crew_price = earlier.known * earlier.min_gain * objective
    aims.move_price = _MOVE_PRICE * aims.crew_price / task_duration
    aims.earlier_start, aims.earlier_headcount = start, np.count_nonzero(earlier.levels, axis=1)
