"""The bound as users see it, with the reason where no plan can be feasible."""

import math
from decimal import ROUND_FLOOR, Context
from typing import Any

from tspmp_core.bound.search import bounds
from tspmp_core.errors import InputError, refuse
from tspmp_core.model.base import Frozen, plain
from tspmp_core.model.conflicts import conflicts_under
from tspmp_core.model.instance import Instance
from tspmp_core.model.settings import ModelSettings

MOST_EFFORT = 1_000
_ROUNDING = 1e-9


class Bound(Frozen):
    """A proven lower bound on the objective. It is infinite if no plan is feasible.

    Attributes:
        value: No feasible plan on the levels has a lower objective.
        any_plan: The same for plans with any shares from 0 to 1.
        infeasible: Why no plan on the levels is feasible, if that is proven.
    """

    value: float
    any_plan: float
    infeasible: str | None = None

    def gap(self, objective: float) -> float | None:
        """How far a plan can be from the optimum at most.

        Args:
            objective: The objective of a feasible plan on the levels.

        Returns:
            `objective / value − 1`, or 0 if the plan is optimal but for rounding. None if the bound
                says nothing of it: the bound is 0, or no such plan exists.
        """
        if math.isclose(objective, self.value, rel_tol=_ROUNDING):
            return 0.0
        return objective / self.value - 1 if 0 < self.value < objective else None

    def to_json(self) -> dict[str, Any]:
        """The form that `tspmp bound` prints.

        Returns:
            Plain data, with `value` as `bound`, and None for an infinite bound.
        """
        numbers = {"bound": self.value, "any_plan": self.any_plan}
        finite = {key: value if value < math.inf else None for key, value in numbers.items()}
        return finite | {"infeasible": self.infeasible}


def lower_bound(
    instance: Instance,
    settings: ModelSettings | None = None,
    *,
    effort: float = 1,
    objective: float = math.inf,
) -> Bound:
    """Prove how low the objective of a feasible plan can be at best.

    The method is branch and bound on a linear relaxation. `docs/bound.md` gives each argument.

    Args:
        instance: The project.
        settings: The model's settings. What they do not state comes from the project's own.
        effort: From 0 to 1,000. It multiplies the branching, which at 1 takes about a second.
        objective: That of a known plan. The work stops early if that is proven optimal.

    Returns:
        The bound, with the reason if it proves that no plan is feasible.

    Raises:
        InputError: If `effort` is out of range, a team names an unknown employee or task, or the
            settings have a model file.
    """
    effort = plain(effort)
    if not 0 <= effort <= MOST_EFFORT:
        raise InputError(f"the effort should be from 0 to {MOST_EFFORT:,}, not {effort}")
    settings = (settings or ModelSettings()).on(instance)
    if settings.model:
        raise InputError("nothing can be proven under a model file, which may change any score")
    refuse([*instance.team_faults(settings.teams or ()), *conflicts_under(instance, settings)])
    if gap := next(instance.skill_gaps(), None):
        reason = f"No plan is feasible: {gap.cause}. {gap.remedy}"
        return Bound(value=math.inf, any_plan=math.inf, infeasible=reason)
    any_plan, value = bounds(instance, settings, effort, objective * (1 - _ROUNDING))
    infeasible = _infeasibility_reason(instance, settings, effort) if value == math.inf else None
    return Bound(value=value, any_plan=any_plan, infeasible=infeasible)


def _infeasibility_reason(instance: Instance, settings: ModelSettings, effort: float) -> str:
    """Why no plan on the levels is feasible, given that none is."""

    def least(cost_weight: float, duration_weight: float) -> float:
        weights = {
            "cost_weight": cost_weight,
            "duration_weight": duration_weight,
            "delay_cost": None,
        }
        free = settings.model_copy(update={"deadline": None, "budget": None, **weights})
        unpriced = tuple(task.model_copy(update={"delay_cost": 0.0}) for task in instance.tasks)
        return bounds(instance.model_copy(update={"tasks": unpriced}), free, effort)[1]

    no_plan = f"No plan on {settings.levels} levels"
    deadline, budget = settings.deadline, settings.budget
    duration = least(0, 1) if deadline or budget else math.inf
    if duration == math.inf and settings.overwork == "wait":
        return "No plan keeps all of the due dates, the pinned starts and the dates of leaving."
    if duration == math.inf:
        return (
            f"{no_plan} avoids overwork: more tasks run at once than the people with their "
            "skills can be shared among. Use overwork = wait, more levels, or overwork = normalise."
        )
    if deadline and duration > deadline:
        proof = f"each takes at least {rounded_down(duration)}"
        return f"{no_plan} meets the deadline of {deadline:,.10g}: {proof}."
    if budget and (cost := least(1, 0)) > budget:
        proof = f"each costs at least {rounded_down(cost)}"
        return f"{no_plan} keeps to the budget of {budget:,.10g}: {proof}."
    limits = [f"{k} of {v:,.10g}" for k, v in (("deadline", deadline), ("budget", budget)) if v]
    return f"{no_plan} keeps to the {' and the '.join(limits)}."


def rounded_down(bound: float) -> str:
    """Six digits of a lower bound, which is still one."""
    return f"{float(Context(prec=6, rounding=ROUND_FLOOR).create_decimal(bound)):,.10g}"
