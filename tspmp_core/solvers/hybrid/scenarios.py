"""Scoring a move in the scenarios, where tasks cannot wait. Each lane has one.

A plan that is fitted to a few scenarios overworks somebody in many others. So it must also be free
of overwork in guard scenarios, whose workloads lie further from their means than real ones do.
"""

from typing import NamedTuple

import numpy as np

from tspmp_core.evaluator.arrays import Arrays, Floats, Levels
from tspmp_core.evaluator.lanes import (
    WIDTH,
    Rows,
    broadcast,
    load,
    min_of_lanes,
    minimum,
    new_rows,
    store,
    sum_of_lanes,
    where,
)
from tspmp_core.evaluator.problem import Problem
from tspmp_core.evaluator.scenarios import Scenarios, mean_factors
from tspmp_core.evaluator.vector.block import LaneBlock
from tspmp_core.evaluator.vector.scoring import Vectorised, prepare_for_factors, score_in_full
from tspmp_core.jit import kernel

_FEWEST_GUARDS = 32

_STRETCH = 1.6


class Trials(NamedTuple):
    arrays: Arrays
    block: LaneBlock
    method: Vectorised
    factors: Rows
    """`[block, task]`: the scenarios of the search, and then the guards."""
    weights: Rows
    """`[block]`: each lane's part in a mean. It is 0 for a guard."""


class Tried(NamedTuple):
    mean_duration: float
    longest: float
    dearest: float
    overwork: float
    overworked: float
    """These two are the mean and the share over all lanes, with the guards."""


def new_trials(problem: Problem) -> Trials:
    own, means = problem.arrays.scenarios, mean_factors(problem.arrays)
    blocks = -(-(len(own) + _FEWEST_GUARDS) // WIDTH)
    drawn = further_scenarios(problem, blocks)
    guards = np.maximum(means + _STRETCH * (drawn - means), drawn / 2)
    factors, weights = in_blocks(np.vstack([own, guards])), new_rows([blocks], np.float64)
    weights.flat[: len(own)] = 1 / len(own)
    scorer = prepare_for_factors(problem.instance, problem.settings, problem.arrays)
    return Trials(problem.arrays, *scorer, factors, weights)


def further_scenarios(problem: Problem, blocks: int) -> Floats:
    """`[scenario, task]`: as many as fill the `blocks` after those of the search."""
    series = Scenarios(problem.instance, problem.settings, problem.seed, "guard")
    return series.evenly_spread(0, blocks * WIDTH - len(problem.arrays.scenarios)).T


def in_blocks(scenarios: Floats) -> Rows:
    """`[block, task]`, with a scenario in each lane."""
    count, tasks = scenarios.shape
    blocks = new_rows([count // WIDTH, tasks], np.float64)
    blocks[:] = scenarios.reshape(-1, WIDTH, tasks).transpose(0, 2, 1)
    return blocks


@kernel
def try_plan(trials: Trials, levels: Levels) -> Tried:
    block = trials.block
    for j in range(len(levels)):
        for k in range(block.staff_at[j], block.staff_at[j + 1]):
            store(block.plans, (j, block.staff[k]), levels[j, block.staff[k]])
    mean = longest = dearest = overwork = overworked = broadcast(0.0)
    for b in range(len(trials.factors)):
        for j in range(len(levels)):
            store(block.scale, j, load(trials.factors, (b, j)))
        scored, weight = score_in_full(trials.method, trials.arrays, block), load(trials.weights, b)
        mean += weight * scored.duration
        longest = minimum(longest, where(weight > 0, 0 - scored.duration, 0.0))
        dearest = minimum(dearest, where(weight > 0, 0 - scored.cost, 0.0))
        overwork, overworked = overwork + scored.overwork, overworked + (scored.overwork > 0)
    lanes = WIDTH * len(trials.factors)
    return Tried(
        sum_of_lanes(mean),
        -min_of_lanes(longest),
        -min_of_lanes(dearest),
        sum_of_lanes(overwork) / lanes,
        sum_of_lanes(overworked) / lanes,
    )
