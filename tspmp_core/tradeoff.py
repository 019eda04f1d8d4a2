"""The plans that trade cost against duration."""

import math
from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import Any

from tspmp_core import limits
from tspmp_core.campaign import AnySettings, Configuration, named_settings
from tspmp_core.errors import InputError
from tspmp_core.evaluator.arrays import TOLERANCE
from tspmp_core.evaluator.problem import Problem
from tspmp_core.model.base import plain
from tspmp_core.model.instance import Instance
from tspmp_core.model.result import RunResult
from tspmp_core.solving import solve

MOST_POINTS = 200
_TIE_BREAK = 1e-4
"""The weight left on cost in the search for the fastest plan, and in reverse."""


def front(
    instance: Instance,
    points: int = 10,
    settings: AnySettings = None,
    *,
    seed: int = 0,
    on_plan: Callable[[RunResult], object] | None = None,
    **named: Any,
) -> list[RunResult]:
    """Find plans that trade cost against duration, by the ε-constraint method.

    Each point takes one search: first for the two extremes and the weighted objective, then for
    the cheapest plan within a deadline set in the widest gap.

    Args:
        instance: The project.
        points: The number of searches, from 2 to 200.
        settings: As for `solve`. A `deadline` or a `budget` cuts the front off, and every plan is
            scored under these settings.
        seed: The seed of every search.
        on_plan: Called with the result of each search.
        **named: Single settings, as for `solve`.

    Returns:
        Up to `points` feasible plans, from the fastest to the cheapest, none beaten by another on
            both counts. The list is empty if no search found a feasible plan.

    Raises:
        InputError: If `points` is out of range, or for any reason that `solve` has.
        Interrupted: On Ctrl-C.
    """
    points = plain(points)
    if type(points) is not int or not 2 <= points <= MOST_POINTS:
        raise InputError(f"the points should be from 2 to {MOST_POINTS}, not {points!r:.60}")
    given = named_settings(settings, named, algorithm="hybrid")
    problem = Problem(instance, Configuration.of("front", given).model)
    found: list[RunResult] = []

    def search(**goal: Any) -> None:
        run = solve(instance, given | goal, seed=seed)
        score = problem.evaluate(run.dedication)
        found.append(run.model_copy(update={"score": score, "settings": problem.settings}))
        if on_plan:
            on_plan(found[-1])

    for goal in _first_goals(problem)[:points]:
        search(**goal)
    tried: list[float] = []
    while len(found) < points and (deadline := _next_deadline(undominated(found), tried)):
        tried.append(deadline)
        search(deadline=deadline, budget=None, cost_weight=1 / _usual_cost(instance))
    return undominated(found)


def undominated(runs: Iterable[RunResult]) -> list[RunResult]:
    """The feasible runs that no other matches in both duration and cost, the fastest first."""
    kept: list[RunResult] = []
    for run in sorted(runs, key=lambda run: (run.score.duration, run.score.cost)):
        score = run.score
        if score.feasible and (not kept or score.cost < kept[-1].score.cost * (1 - TOLERANCE)):
            if kept and score.duration <= kept[-1].score.duration * (1 + TOLERANCE):
                kept.pop()
            kept.append(run)
    return kept


def _usual_cost(instance: Instance) -> float:
    """The cost at the mean salary, kept in the range whose inverse is a valid weight."""
    salary = math.fsum(one.salary for one in instance.employees) / len(instance.employees)
    return max(salary * math.fsum(task.workload for task in instance.tasks), 1e-15)


def _first_goals(problem: Problem) -> list[dict[str, float | None]]:
    """Settings that ask for the fastest plan, the cheapest, and the best by the user's weights."""
    instance, model = problem.instance, problem.settings
    per_cost = 1 / _usual_cost(instance)
    per_time = 1 / max(math.fsum(problem.arrays.workload) / len(instance.employees), 1e-15)
    # A deadline alone would take duration out of the objective, and a budget alone cost.
    fastest = {"cost_weight": _TIE_BREAK * per_cost, "duration_weight": per_time, "deadline": None}
    cheapest = {"cost_weight": per_cost, "duration_weight": _TIE_BREAK * per_time, "budget": None}
    extremes = [goal | {"delay_cost": None} for goal in (fastest, cheapest)]
    return extremes + ([] if model.deadline or model.budget else [{}])


def _next_deadline(plans: list[RunResult], tried: list[float]) -> float | None:
    """The middle of the widest gap between the plans' durations and the deadlines tried so far.

    A gap counts by the area of its rectangle: the cost that it could save × its relative length.
    """
    gaps = []
    for faster, cheaper in pairwise(plan.score for plan in plans):
        inside = sorted(one for one in tried if faster.duration < one < cheaper.duration)
        saving = (faster.cost - cheaper.cost) / (len(inside) + 1)
        for early, late in pairwise([faster.duration, *inside, cheaper.duration]):
            gaps.append((saving * (1 - early / late), math.sqrt(early * late)))
    return min(max(gaps)[1], limits.MAGNITUDE) if gaps else None
