"""The settings that say how plans are scored. See `docs/model.md`."""

from typing import Annotated, Any, Literal

from pydantic import Field

from tspmp_core import limits
from tspmp_core.model.base import Amount, Count, InputModel
from tspmp_core.model.instance import Instance, Team


class ModelSettings(InputModel):
    """The rules and weights of the score. The defaults are those of Jin and Yao.

    Attributes:
        teams: Teams that replace the instance's own. None keeps those.
        levels: How many evenly spaced shares of a day, 0 and 1 included, solvers choose among.
        unskilled: Whether someone with none of a task's skills may be on it.
        overwork: Whether a load above a full day makes a plan infeasible, or is scaled down.
        combine: With several teams on a task, whether their product, the best or the worst counts.
        cost_weight: The weight of cost in the objective.
        duration_weight: The weight of duration in the objective.
        penalty: The flat penalty of an infeasible plan.
        undt_weight: The penalty for each task that nobody is on.
        reqsk_weight: The penalty for each required skill that nobody on its task has.
        overwork_weight: The penalty for each unit of overwork.
        deadline: The longest feasible duration. Alone, it asks for the cheapest plan within it.
        budget: The highest feasible cost. Alone, it asks for the fastest plan within it.
    """

    teams: Annotated[tuple[Team, ...], Field(max_length=limits.TEAMS)] | None = None
    levels: Annotated[Count, Field(ge=2, le=limits.LEVELS)] = 11
    unskilled: Literal["forbid", "allow"] = "forbid"
    overwork: Literal["penalise", "normalise"] = "penalise"
    combine: Literal["product", "best", "worst"] = "product"
    cost_weight: Amount = 1e-6
    duration_weight: Amount = 0.1
    penalty: Amount = 100.0
    undt_weight: Amount = 10.0
    reqsk_weight: Amount = 10.0
    overwork_weight: Amount = 0.1
    deadline: Annotated[Amount, Field(gt=0)] | None = None
    budget: Annotated[Amount, Field(gt=0)] | None = None

    @property
    def objective_weights(self) -> tuple[float, float]:
        """The weights of cost and of duration in the objective.

        A deadline alone asks for the cheapest plan within it, and a budget alone for the fastest,
        so the limited quantity leaves the objective.
        """
        if self.deadline is not None and self.budget is None:
            return self.cost_weight, 0.0
        if self.budget is not None and self.deadline is None:
            return 0.0, self.duration_weight
        return self.cost_weight, self.duration_weight

    def teams_of(self, instance: Instance) -> tuple[Team, ...]:
        """The teams in force.

        Args:
            instance: The project.

        Returns:
            `teams` if they are given, or else the instance's own.
        """
        return instance.teams if self.teams is None else self.teams

    def to_json(self) -> dict[str, Any]:
        """The form that every saved plan carries.

        Returns:
            The settings that are not at their defaults, as plain data.
        """
        return self.model_dump(mode="json", exclude_defaults=True)
