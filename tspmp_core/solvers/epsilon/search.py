"""The ε-constraint method as one run, whose searches share its budget and its time."""

import numpy as np

from tspmp_core import limits
from tspmp_core.evaluator.problem import Problem, as_score
from tspmp_core.model.result import Score
from tspmp_core.model.settings import ModelSettings
from tspmp_core.solvers.base import Search, Stop
from tspmp_core.solvers.epsilon.goals import Goal, explore
from tspmp_core.solvers.epsilon.settings import EpsilonSettings
from tspmp_core.solvers.hybrid.budget import share_of_time
from tspmp_core.solvers.hybrid.search import search as hybrid
from tspmp_core.solvers.hybrid.settings import HybridSettings


def search(problem: Problem, settings: EpsilonSettings, seed: int, stop: Stop) -> Search:
    """Search for each goal in turn. Scoring each plan on `problem` offers it to the run's front."""
    budget = settings.evaluations
    deadline = stop.deadline if budget == limits.EVALUATIONS else None  # Time is the only budget.
    searches = min(settings.points, budget or settings.points)
    curve: list[tuple[int, float, bool]] = []
    improving: list[Search] = []
    used, left = 0, searches

    def search_for(goal: Goal, own_seed: int) -> Score | None:
        nonlocal used, left
        share = budget if deadline or not budget else (budget - used) // left
        model = ModelSettings.parse(dict(problem.settings) | goal)
        with share_of_time(stop, deadline, left) as own_stop:
            own = HybridSettings(evaluations=share)
            plan = hybrid(
                Problem(problem.instance, model, seed=problem.seed), own, own_seed, own_stop
            )
        used, left = used + plan.evaluations, left - 1
        totals = problem.score_levels(plan.levels, plan.order)
        if not curve or (not totals.feasible, totals.value) < (not curve[-1][2], curve[-1][1]):
            improving.append(plan)
            curve.append((used, totals.value, totals.feasible))
        return None if stop.requested else as_score(totals)

    explore(problem, searches, seed, search_for, exhaust=bool(budget))
    return improving[-1]._replace(evaluations=used, curve=np.array(curve, np.float64))
