"""The (1+1) EA of Minku, Sudholt and Yao (2014). Their model is `overwork = "normalise"`."""

import numpy as np

from tspmp_core.evaluator.arrays import Levels
from tspmp_core.evaluator.problem import Problem
from tspmp_core.jit import compiled
from tspmp_core.solvers.base import Search, Stop
from tspmp_core.solvers.baselines.run import (
    Run,
    copy_plan,
    evaluate,
    may_continue,
    mutate,
    mutation_rate_of,
    note,
    outcome,
    randomise,
)
from tspmp_core.solvers.baselines.settings import EaSettings


def search(problem: Problem, settings: EaSettings, seed: int, stop: Stop) -> Search:
    """Mutate one plan again and again, and keep each child that is no worse."""
    parent = np.zeros(problem.arrays.allowed.shape, np.uint8)
    rate = mutation_rate_of(problem, settings.mutation_rate)
    return outcome(
        problem, seed, settings.samples, stop, lambda run: _evolve(run, parent, rate, stop.flag)
    )


@compiled
def _evolve(run: Run, parent: Levels, rate: float, stop: bytearray) -> None:
    randomise(run)
    rank = evaluate(run)
    copy_plan(run.plan, parent)
    while may_continue(run, stop):
        child = evaluate(run) if mutate(run, rate) else note(run, rank)
        if child <= rank:
            rank = child
            copy_plan(run.plan, parent)
        else:
            copy_plan(parent, run.plan)
