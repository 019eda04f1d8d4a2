"""PBIL's loop: sample, find the best, learn from it, mutate."""

from itertools import count
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from tspmp_core import limits
from tspmp_core.evaluator.arrays import Arrays, Floats, Levels
from tspmp_core.evaluator.lanes import (
    WIDTH,
    Lanes,
    any_lane,
    first_lane,
    load,
    min_of_lanes,
    new_rows,
    where,
)
from tspmp_core.evaluator.population import ROW
from tspmp_core.evaluator.problem import Problem
from tspmp_core.evaluator.vector import OWN_ROUNDING
from tspmp_core.evaluator.vector.block import LaneBlock
from tspmp_core.evaluator.vector.one_by_one import ByPython, OneByOne, new_one_by_one, score_lane
from tspmp_core.evaluator.vector.scoring import Method, prepare, score
from tspmp_core.jit import by_type, compiled, inlined
from tspmp_core.jit.callbacks import call_back, callback
from tspmp_core.solvers.base import Search, Stop
from tspmp_core.solvers.curve import Rank, add_point, new_curve
from tspmp_core.solvers.pbil.distribution import (
    Distribution,
    entropy,
    keep_elite,
    learn,
    mutate,
    new_distribution,
    probabilities,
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
    judge: "Judge"
    curve: Floats


class _Trusting(NamedTuple):
    """The block's scores stand as they are."""

    unused: int = 0


Judge = _Trusting | OneByOne
_ROUNDING = 1e-9
"""The vector scorer and the evaluator differ by far less than this share."""


# Setting these up takes longer than a small run, so the seeds of one problem share them.
_scratches: WeakKeyDictionary[Problem, _Scratch] = WeakKeyDictionary()


def search(problem: Problem, settings: PbilSettings, seed: int, stop: Stop) -> Search:
    """Run PBIL. `PbilSettings` has its formula and source."""
    arrays = problem.arrays
    if (scratch := _scratches.get(problem)) is None:
        block, method = prepare(problem.instance, problem.settings, arrays)
        is_final = OWN_ROUNDING.covers(problem.instance, problem.settings) or problem.model
        judge = _Trusting() if is_final or isinstance(method, OneByOne) else new_one_by_one(arrays)
        scratch = _Scratch(new_distribution(arrays), block, method, judge, new_curve())
        _scratches[problem] = scratch
    if problem.model or settings.trace:
        return _search_with_python(problem, scratch, settings, seed, stop)
    return _search(arrays, scratch, settings, seed, stop, 0)


def _search(
    arrays: Arrays, scratch: _Scratch, settings: PbilSettings, seed: int, stop: Stop, tracer: int
) -> Search:
    best, stream = np.zeros(arrays.allowed.shape, np.uint8), new_stream(seed)
    rates = settings.learning_rate, settings.mutation_rate, settings.shift
    sizes = settings.population, settings.samples
    evaluations, points = _evolve(arrays, *scratch, sizes, rates, stream, stop.flag, best, tracer)
    return Search(best, evaluations, scratch.curve[:points].copy())


def _search_with_python(
    problem: Problem, scratch: _Scratch, settings: PbilSettings, seed: int, stop: Stop
) -> Search:
    """The same search, which calls back to have a model score each block, or to be traced."""
    arrays, scores, iterations = problem.arrays, new_rows([2], np.float64), count(1)
    plans = scratch.block.plans[:, : len(arrays.salary), : settings.population].transpose(2, 0, 1)

    def score_by_model() -> None:
        table = problem.table_by_model(plans.copy())[0]
        scores[0], scores[1] = table[ROW.value], table[ROW.feasible]

    def trace() -> None:
        evaluations = min(next(iterations) * settings.population, settings.samples)
        problem.recorder.add("entropy", entropy(scratch.distribution), evaluations)

    with (
        callback(score_by_model, stop.flag) as scorer,
        callback(trace if settings.trace else None, stop.flag) as tracer,
    ):
        own = scratch._replace(method=ByPython(scorer, scores)) if problem.model else scratch
        found = _search(arrays, own, settings, seed, stop, tracer)
    if settings.trace and arrays.allowed.size * problem.settings.levels <= limits.PROBABILITIES:
        problem.recorder.probabilities = probabilities(scratch.distribution, arrays)
    return found


@compiled
def _evolve(
    arrays: Arrays,
    distribution: Distribution,
    block: LaneBlock,
    method: Method,
    judge: Judge,
    curve: Floats,
    sizes: tuple[int, int],
    rates: tuple[float, float, float],
    stream: Stream,
    stop: bytearray,
    best: Levels,
    tracer: int,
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
            rank, lane, close = _best_candidate(value, feasible, block, size)
            rival = best_rank if population <= WIDTH else (True, np.inf)
            rank, lane = _confirmed(judge, arrays, block, rank, lane, close, rival)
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
        if tracer:
            call_back(tracer)
    return evaluations, points


@inlined
def _best_candidate(
    value: Lanes, feasible: Lanes, block: LaneBlock, size: int
) -> tuple[Rank, int, Lanes]:
    """The rank and the lane of the best of the first `size` candidates, and those about as good."""
    eligible = load(block.number, 0) < size
    infeasible = not any_lane(eligible & feasible)
    if not infeasible:
        eligible &= feasible
    least = min_of_lanes(where(eligible, value, np.inf))
    close = eligible & (value <= least * (1 + _ROUNDING))
    return (infeasible, least), first_lane(eligible & (value == least)), close


@inlined
def _as_it_is(
    judge: _Trusting,
    arrays: Arrays,
    block: LaneBlock,
    rank: Rank,
    lane: int,
    close: Lanes,
    rival: Rank,
) -> tuple[Rank, int]:
    return rank, lane


@inlined
def _by_evaluator(
    judge: OneByOne,
    arrays: Arrays,
    block: LaneBlock,
    rank: Rank,
    lane: int,
    close: Lanes,
    rival: Rank,
) -> tuple[Rank, int]:
    """The evaluator's best of the `close` candidates, unless no last digit could matter."""
    number = load(block.number, 0)
    if (rank[0], rank[1] * (1 - _ROUNDING)) > rival and not any_lane(close & ~(number == lane)):
        return rank, lane
    rank = True, np.inf
    while any_lane(close):
        other = first_lane(close)
        close &= number > other
        totals = score_lane(judge, arrays, block, other)
        if (not totals.feasible, totals.value) < rank:
            rank, lane = (not totals.feasible, totals.value), other
    return rank, lane


_confirmed = by_type({_Trusting: _as_it_is, OneByOne: _by_evaluator})


@inlined
def _copy_elite(distribution: Distribution, best: Levels) -> None:
    for cell in range(len(distribution.task)):
        best[distribution.task[cell], distribution.employee[cell]] = distribution.elite[
            cell // WIDTH, cell % WIDTH
        ]
