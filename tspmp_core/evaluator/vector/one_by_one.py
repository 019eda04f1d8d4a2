"""Scoring a block with the evaluator or in Python: slower, but right under every rule."""

from typing import NamedTuple

import numpy as np

from tspmp_core.evaluator.arrays import Arrays, Levels
from tspmp_core.evaluator.kernels import Scratch, Totals, new_scratch, score_levels
from tspmp_core.evaluator.lanes import WIDTH, Lanes, Rows, load, new_rows
from tspmp_core.evaluator.vector.block import LaneBlock
from tspmp_core.jit import inlined
from tspmp_core.jit.callbacks import call_back


class OneByOne(NamedTuple):
    scratch: Scratch
    plan: Levels
    """The plan of one lane."""
    scores: Rows
    """Two rows: each plan's objective plus penalty, and 1 if it is feasible."""


def new_one_by_one(arrays: Arrays) -> OneByOne:
    plan = np.zeros(arrays.allowed.shape, np.uint8)
    return OneByOne(new_scratch(arrays), plan, new_rows([2], np.float64))


@inlined
def score_one_by_one(method: OneByOne, arrays: Arrays, block: LaneBlock) -> tuple[Lanes, Lanes]:
    """Each plan's objective plus penalty, and whether it is feasible."""
    for lane in range(WIDTH):
        totals = score_lane(method, arrays, block, lane)
        method.scores[0, lane], method.scores[1, lane] = totals.value, totals.feasible
    return load(method.scores, 0), load(method.scores, 1) > 0


@inlined
def score_lane(method: OneByOne, arrays: Arrays, block: LaneBlock, lane: int) -> Totals:
    plan = method.plan
    for j in range(plan.shape[0]):
        for i in range(plan.shape[1]):
            plan[j, i] = block.plans[j, i, lane]
    return score_levels(arrays, method.scratch, plan)


class ByPython(NamedTuple):
    """Under a model file: a callback that scores the block into `scores`, as in `OneByOne`."""

    address: int
    scores: Rows


@inlined
def score_by_python(method: ByPython, arrays: Arrays, block: LaneBlock) -> tuple[Lanes, Lanes]:
    call_back(method.address)
    return load(method.scores, 0), load(method.scores, 1) > 0
