"""What the baselines share: drawing and mutating plans, and keeping the best one scored."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tspmp_core.evaluator.arrays import Arrays, Floats, Ints, Levels
from tspmp_core.evaluator.kernels import Scratch, score_for_search, take_levels
from tspmp_core.evaluator.population import ROW
from tspmp_core.evaluator.problem import Problem
from tspmp_core.jit import inlined, kernel
from tspmp_core.jit.callbacks import call_back, callback
from tspmp_core.solvers.base import Search, Stop
from tspmp_core.solvers.curve import Rank, add_point, new_curve
from tspmp_core.solvers.rng import Stream, below, new_stream, uniform


class Run(NamedTuple):
    """The state of a run. `plan` is the one to score next."""

    arrays: Arrays
    scratch: Scratch
    stream: Stream
    budget: int
    plan: Levels
    best: Levels
    curve: Floats
    counts: Ints
    """Plans scored, and rows of `curve` in use."""
    model: int
    """Under a model file, a callback that scores `plan` into `answer`. Otherwise 0."""
    answer: Floats
    """Whether the plan that was last scored is feasible, and its value."""
    scored: Levels
    """That plan. The evaluator looks again only at the tasks in which the next one differs."""


def new_run(problem: Problem, seed: int, budget: int) -> Run:
    """A run that has scored nothing yet."""
    plan, best = np.zeros((2, *problem.arrays.allowed.shape), np.uint8)
    curve, counts = new_curve(), np.zeros(2, np.int64)
    stream, answer = new_stream(seed), np.zeros(2)
    arrays, scratch, none = problem.arrays, problem.scratch, np.full_like(plan, 255)
    return Run(arrays, scratch, stream, budget, plan, best, curve, counts, 0, answer, none)


def outcome(
    problem: Problem, seed: int, budget: int, stop: Stop, loop: Callable[[Run], None]
) -> Search:
    """What `loop` makes of a new run."""
    run = new_run(problem, seed, budget)

    def score_by_model() -> None:
        run.answer[:] = problem.table_by_model(run.plan[None])[0][[ROW.feasible, ROW.value], 0]

    with callback(score_by_model if problem.model else None, stop.flag) as address:
        loop(run._replace(model=address))
    scored, rows = run.counts.tolist()
    return Search(run.best, scored, run.curve[:rows].copy())


def mutation_rate_of(problem: Problem, mutation_rate: float | None) -> float:
    """The mutation rate in force: by default, one of the cells that may be filled."""
    cells = max(int(problem.arrays.allowed.sum()), 1)
    return 1 / cells if mutation_rate is None else mutation_rate


@inlined
def may_continue(run: Run, stop: bytearray) -> bool:
    """Whether to score another plan. The first is always scored, so that there is a result."""
    return bool(run.counts[0] < run.budget and not (stop[0] and run.counts[0]))


@kernel
def randomise(run: Run) -> None:
    """Give every cell that may be filled a uniformly random level."""
    plan, allowed, steps = run.plan, run.arrays.allowed, run.arrays.rules.steps
    for j in range(plan.shape[0]):
        for i in range(plan.shape[1]):
            plan[j, i] = below(run.stream, steps + 1) * allowed[j, i]


@kernel
def mutate(run: Run, rate: float) -> bool:
    """Move each cell that may be filled, with chance `rate`, to a uniformly random other level.

    Returns whether any has moved.
    """
    plan, allowed, steps, moved = run.plan, run.arrays.allowed, run.arrays.rules.steps, False
    # One draw finds the next cell to change: the first at which the chance of no change so far
    # falls below it. That needs no logarithm, whose last digit would differ between machines.
    unchanged, threshold = 1.0, 1 - uniform(run.stream)
    for j in range(plan.shape[0]):
        for i in range(plan.shape[1]):
            unchanged *= 1 - rate * allowed[j, i]
            if unchanged < threshold:
                other = below(run.stream, steps)
                plan[j, i] = other + (other >= plan[j, i])
                unchanged, threshold, moved = 1.0, 1 - uniform(run.stream), True
    return moved


@inlined
def copy_plan(source: Levels, target: Levels) -> None:
    for j in range(source.shape[0]):
        for i in range(source.shape[1]):
            target[j, i] = source[j, i]


@kernel
def evaluate(run: Run) -> Rank:
    """Score `run.plan`, and keep it if it is the best so far."""
    if run.model:
        call_back(run.model)
    elif _take_changes(run):
        totals = score_for_search(run.arrays, run.scratch)
        run.answer[0], run.answer[1] = totals.feasible, totals.value
    rank = run.answer[0] == 0, run.answer[1]
    return note(run, rank)


@inlined
def note(run: Run, rank: Rank) -> Rank:
    """Count `run.plan` as scored with this rank."""
    run.counts[0] += 1
    last = run.counts[1] - 1
    if last < 0 or rank < (run.curve[last, 2] == 0, run.curve[last, 1]):
        copy_plan(run.plan, run.best)
        run.counts[1] = add_point(run.curve, run.counts[1], run.counts[0], rank)
    return rank


@inlined
def _take_changes(run: Run) -> bool:
    """Returns whether there are any."""
    changed = False
    for j in range(len(run.plan)):
        differs = np.uint8(0)
        for i in range(run.plan.shape[1]):
            differs = np.uint8(differs | run.plan[j, i] ^ run.scored[j, i])
        if differs:
            changed = True
            take_levels(run.arrays, run.scratch, run.plan, j)
    copy_plan(run.plan, run.scored)
    return changed
