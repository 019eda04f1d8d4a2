"""The ε-constraint method: a series of searches, each with other settings as its goal."""

import math
from collections.abc import Callable, Iterable
from itertools import cycle, pairwise
from typing import TypeVar

from tspmp_core import limits
from tspmp_core.evaluator.arrays import TOLERANCE
from tspmp_core.evaluator.problem import Problem
from tspmp_core.model.instance import Instance
from tspmp_core.model.result import Score

T = TypeVar("T")
Goal = dict[str, float | None]

_TIE_BREAK = 1e-4
"""The weight left on cost in the search for the fastest plan, and in reverse."""


def explore(
    problem: Problem,
    searches: int,
    seed: int,
    search: Callable[[Goal, int], Score | None],
    *,
    exhaust: bool = False,
) -> None:
    """Call `search` with one goal and seed after another, and choose each by the scores so far.

    It ends early if `search` returns None, or if the plans found have no gap between them. To
    `exhaust` the searches instead, it then tries the first goals again on other seeds.
    """
    first, found, tried = _first_goals(problem), list[Score](), list[float]()
    again, per_cost = cycle(first), 1 / _usual_cost(problem.instance)
    for number in range(searches):
        if number < len(first):
            score = search(first[number], seed)
        elif deadline := _next_deadline(undominated(found, lambda score: score), tried):
            tried.append(deadline)
            score = search({"deadline": deadline, "budget": None, "cost_weight": per_cost}, seed)
        elif exhaust:
            score = search(next(again), (seed + number * 2**40) % (limits.SEED + 1))
        else:
            return
        if score is None:
            return
        found.append(score)


def undominated(plans: Iterable[T], score_of: Callable[[T], Score]) -> list[T]:
    """The feasible plans that no other matches in both duration and cost, the fastest first."""
    kept: list[T] = []
    for plan in sorted(plans, key=lambda plan: (score_of(plan).duration, score_of(plan).cost)):
        score = score_of(plan)
        if score.feasible and (not kept or score.cost < score_of(kept[-1]).cost * (1 - TOLERANCE)):
            if kept and score.duration <= score_of(kept[-1]).duration * (1 + TOLERANCE):
                kept.pop()
            kept.append(plan)
    return kept


def _usual_cost(instance: Instance) -> float:
    """The cost at the mean salary, kept in the range whose inverse is a valid weight."""
    salary = math.fsum(one.salary for one in instance.employees) / len(instance.employees)
    return max(salary * math.fsum(task.workload for task in instance.tasks), 1e-15)


def _first_goals(problem: Problem) -> list[Goal]:
    """Settings that ask for the fastest plan, the cheapest, and the best by the user's weights."""
    instance, model = problem.instance, problem.settings
    per_cost = 1 / _usual_cost(instance)
    per_time = 1 / max(math.fsum(problem.arrays.workload) / len(instance.employees), 1e-15)
    # A deadline alone would take duration out of the objective, and a budget alone cost.
    fastest = {"cost_weight": _TIE_BREAK * per_cost, "duration_weight": per_time, "deadline": None}
    cheapest = {"cost_weight": per_cost, "duration_weight": _TIE_BREAK * per_time, "budget": None}
    extremes = [goal | {"delay_cost": None} for goal in (fastest, cheapest)]
    return extremes + ([] if model.deadline or model.budget else [{}])


def _next_deadline(scores: list[Score], tried: list[float]) -> float | None:
    """The middle of the widest gap between the plans' durations and the deadlines tried so far.

    A gap counts by the area of its rectangle: the cost that it could save × its relative length.
    """
    gaps = []
    for faster, cheaper in pairwise(scores):
        inside = sorted(one for one in tried if faster.duration < one < cheaper.duration)
        saving = (faster.cost - cheaper.cost) / (len(inside) + 1)
        for early, late in pairwise([faster.duration, *inside, cheaper.duration]):
            gaps.append((saving * (1 - early / late), math.sqrt(early * late)))
    return min(max(gaps)[1], limits.MAGNITUDE) if gaps else None
