"""`hybrid` under `scenarios`. An ordinary search, which is far quicker, gives it its start."""

from collections.abc import Callable

import numpy as np

from tspmp_core import limits
from tspmp_core.evaluator.problem import Problem
from tspmp_core.evaluator.scenarios import mean_factors
from tspmp_core.solvers.base import Search, Stop
from tspmp_core.solvers.hybrid.budget import Budget, share_of_time
from tspmp_core.solvers.hybrid.settings import HybridSettings

Annealing = Callable[[Problem, Budget, int, Stop, Search | None], Search]

_FIRST_SHARE = 4
"""The ordinary search gets one part in so many of a stated budget or of the time."""


def search(
    problem: Problem, settings: HybridSettings, seed: int, stop: Stop, anneal: Annealing
) -> Search:
    """The ordinary search is for the mean workloads, as ranges may be skewed."""
    ordinary = Problem(problem.instance, problem.settings.without_scenarios())
    ordinary.arrays.workload[:] *= mean_factors(problem.arrays)
    deadline = stop.deadline if settings.evaluations == limits.EVALUATIONS else None
    stated = None if deadline else settings.evaluations
    share = HybridSettings(evaluations=max(stated // _FIRST_SHARE, 1)) if stated else settings
    with share_of_time(stop, deadline, _FIRST_SHARE) as own_stop:
        first = anneal(ordinary, Budget(ordinary, share, own_stop), seed, own_stop, None)
    used = first.evaluations - 1  # Its plan is counted once.
    rest = HybridSettings(evaluations=stated - used) if stated else settings
    found = anneal(problem, Budget(problem, rest, stop), seed, stop, first)
    assert found.curve is not None
    return found._replace(
        evaluations=used + found.evaluations, curve=found.curve + np.array([used, 0, 0])
    )
