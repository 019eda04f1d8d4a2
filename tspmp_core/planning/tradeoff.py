"""The plans that trade cost against duration."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from tspmp_core.campaigns.configuration import AnySettings, Configuration, named_settings
from tspmp_core.errors import InputError
from tspmp_core.evaluator.front import thinned
from tspmp_core.evaluator.objectives import spread_out
from tspmp_core.evaluator.problem import Problem, as_score
from tspmp_core.evaluator.risk import risk_measures
from tspmp_core.model.base import plain
from tspmp_core.model.instance import Instance
from tspmp_core.model.measures import FEASIBLE_SHARE
from tspmp_core.model.plan import Plan
from tspmp_core.model.result import Dedication, RunResult, Score
from tspmp_core.planning.solving import Interrupted, solve
from tspmp_core.solvers.epsilon import goals
from tspmp_core.solvers.epsilon.settings import EpsilonSettings

MOST_POINTS = 200


def front(
    instance: Instance,
    points: int = 10,
    settings: AnySettings = None,
    *,
    seed: int = 0,
    on_plan: Callable[[RunResult], object] | None = None,
    **named: Any,
) -> list[RunResult]:
    """Find plans that trade cost against duration.

    By default each point takes one search, as in the ε-constraint method: first for the two
    extremes and the weighted objective, then for the cheapest plan within a deadline set in the
    widest gap. An algorithm that keeps a front, such as nsga2, is run just once, and its front is
    thinned to `points` plans.

    Args:
        instance: The project.
        points: The most plans, from 2 to 200.
        settings: As for `solve`. A `deadline` or a `budget` cuts the front off, and every plan is
            scored under these settings.
        seed: The seed of every search.
        on_plan: Called with the result of each search, or with each plan of a single run.
        **named: Single settings, as for `solve`.

    Returns:
        Up to `points` feasible plans, from the fastest to the cheapest, none beaten by another on
            both counts, or on all `objectives`. It is empty if no search found a feasible plan.

    Raises:
        InputError: If `points` is out of range, or for any reason that `solve` has.
        Interrupted: On Ctrl-C.
    """
    points = plain(points)
    if type(points) is not int or not 2 <= points <= MOST_POINTS:
        raise InputError(f"the points should be from 2 to {MOST_POINTS}, not {points!r:.60}")
    given = named_settings(settings, named, algorithm="hybrid")
    configuration = Configuration.of("front", given)
    problem = Problem(configuration.changed(instance), configuration.model)
    found: list[RunResult] = []

    def add(run: RunResult, dedication: Dedication, **changes: Any) -> Score:
        score = as_score(totals := problem.totals_of(dedication))
        factors, order = getattr(totals, "factors", None), getattr(dedication, "order", None)
        measures = run.measures | dict(totals.measures)
        if FEASIBLE_SHARE in measures:  # The run's own are of another plan, or other limits.
            measures |= risk_measures(problem, problem.order_of(dedication), factors, seed)
        changes |= {
            "score": score,
            "settings": problem.settings,
            "dedication": Plan(dedication, order, problem.settings)
            if problem.model
            else dedication,
            "measures": measures,
            "factors": None if factors is None else tuple(factors.tolist()),
        }
        found.append(run.model_copy(update=changes))
        if on_plan:
            on_plan(found[-1])
        return score

    def search_for(goal: goals.Goal, own_seed: int) -> Score:
        run = solve(instance, given | goal, seed=own_seed)
        return add(run, run.dedication)

    def add_front(run: RunResult) -> None:
        plans = run.front or ()
        best = sum(plan.duration <= run.score.duration for plan in plans[1:])
        if names := configuration.objectives:
            losses = [[plan.measures[n] * configuration.sign(n) for n in names] for plan in plans]
            kept = spread_out(np.array(losses), points, [])
        else:
            kept = thinned([(plan.duration, plan.cost) for plan in plans], points, best)
        for at in kept:
            add(run, plans[at].dedication, order=plans[at].order, front=None, curve=())

    if configuration.keep_front:
        if configuration.solver().settings is EpsilonSettings:
            given.setdefault("points", points)
        try:
            add_front(solve(instance, given, seed=seed))
        except Interrupted as interrupted:
            add_front(interrupted.result)
            raise
    else:
        goals.explore(problem, points, seed, search_for)
    return found if configuration.objectives else undominated(found)


def undominated(runs: Iterable[RunResult]) -> list[RunResult]:
    """The feasible runs that no other matches in both duration and cost, the fastest first."""
    return goals.undominated(runs, lambda run: run.score)
