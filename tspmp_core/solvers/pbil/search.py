"""PBIL's loop: sample, find the best, learn from it, mutate."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from tspmp_core.evaluator.arrays import Arrays, Floats, Levels
from tspmp_core.evaluator.lanes import WIDTH, Lanes, any_lane, first_lane, load, min_of_lanes, where
from tspmp_core.evaluator.problem import Problem
from tspmp_core.evaluator.vector.block import LaneBlock
from tspmp_core.evaluator.vector.scoring import Method, prepare, score
from tspmp_core.jit import compiled, inlined
from tspmp_core.solvers.base import Search, Stop
from tspmp_core.solvers.curve import Rank, add_point, new_curve
from tspmp_core.solvers.pbil.distribution import (
    Distribution,
    keep_elite,
    learn,
    mutate,
    new_distribution,
    reset,
    sample,
    set_thresholds,
)
from tspmp_core.solvers.pbil.settings import PbilSettings
from tspmp_core.solvers.rng import Stream, new_stream


class _Scratch(NamedTuple):
    distribution: Distribution
    block: LaneBlock
    method: Method
    curve: Floats


# Setting these up takes longer than a small run, so the seeds of one problem share them.
_scratches: WeakKeyDictionary[Problem, _Scratch] = WeakKeyDictionary()


def search(problem: Problem, settings: PbilSettings, seed: int, stop: Stop) -> Search:
    """Run PBIL. `PbilSettings` has its formula and source."""
    arrays = problem.arrays
    if (scratch := _scratches.get(problem)) is None:
        block, method = prepare(problem.instance, problem.settings, arrays)
        scratch = _Scratch(new_distribution(arrays), block, method, new_curve())
        _scratches[problem] = scratch
    best = np.zeros(arrays.allowed.shape, np.uint8)
    rates = settings.learning_rate, settings.mutation_rate, settings.shift
    sizes = settings.population, settings.samples
    evaluations, points = _evolve(arrays, *scratch, sizes, rates, new_stream(seed), stop.flag, best)
    return Search(best, evaluations, scratch.curve[:points].copy())


@compiled
def _evolve(
    arrays: Arrays,
    distribution: Distribution,
    block: LaneBlock,
    method: Method,
    curve: Floats,
    sizes: tuple[int, int],
    rates: tuple[float, float, float],
    stream: Stream,
    stop: bytearray,
    best: Levels,
) -> tuple[int, int]:
    """Leave the best plan in `best`. Returns the evaluations made and the points in `curve`."""
    population, samples = sizes
    learning_rate, mutation_rate, shift = rates
    reset(distribution, stream)
    best_rank, evaluations, points = (True, np.inf), 0, 0
    while evaluations < samples:
        set_thresholds(distribution, stream)
        elite = (True, np.inf)
        end = min(evaluations + population, samples)
        while evaluations < end:  # A population goes through the scorer in blocks of 64.
            size = min(end - evaluations, WIDTH)
            sample(distribution, block.plans)
            value, feasible = score(arrays, block, method)
            rank, lane = _best_candidate(value, feasible, block, size)
            if rank < elite:
                elite = rank
                keep_elite(distribution, block.plans, lane)
            evaluations += size
            if stop[0]:
                samples = end = evaluations
        if elite < best_rank:
            best_rank = elite
            _copy_elite(distribution, best)
            points = add_point(curve, points, evaluations, best_rank)
        learn(distribution, learning_rate)
        mutate(distribution, mutation_rate, shift, stream)
    return evaluations, points


@inlined
def _best_candidate(value: Lanes, feasible: Lanes, block: LaneBlock, size: int) -> tuple[Rank, int]:
    """The rank and the lane of the best of the first `size` candidates."""
    eligible = load(block.number, 0) < size
    infeasible = not any_lane(eligible & feasible)
    if not infeasible:
        eligible &= feasible
    least = min_of_lanes(where(eligible, value, np.inf))
    return (infeasible, least), first_lane(eligible & (value == least))


@inlined
def _copy_elite(distribution: Distribution, best: Levels) -> None:
    for cell in range(len(distribution.task)):
        best[distribution.task[cell], distribution.employee[cell]] = distribution.elite[
            cell // WIDTH, cell % WIDTH
        ]
