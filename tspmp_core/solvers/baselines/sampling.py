"""Random sampling: the floor that any algorithm has to beat."""

from tspmp_core.evaluator.problem import Problem
from tspmp_core.jit import compiled
from tspmp_core.solvers.base import Search, Stop
from tspmp_core.solvers.baselines.run import (
    Run,
    evaluate,
    may_continue,
    outcome,
    randomise,
)
from tspmp_core.solvers.baselines.settings import RandomSettings


def search(problem: Problem, settings: RandomSettings, seed: int, stop: Stop) -> Search:
    """The best of independent, uniformly random plans."""
    return outcome(problem, seed, settings.samples, stop, lambda run: _sample(run, stop.flag))


@compiled
def _sample(run: Run, stop: bytearray) -> None:
    while may_continue(run, stop):
        randomise(run)
        evaluate(run)
