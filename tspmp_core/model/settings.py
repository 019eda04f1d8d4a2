"""The settings that say how plans are scored. See `docs/model.md`."""

from typing import Annotated, Any, Literal

from pydantic import Field

from tspmp_core import limits
from tspmp_core.model.base import Amount, Count, InputModel
from tspmp_core.model.instance import Instance, Team


class ModelSettings(InputModel):
    """The rules and weights of the score. The defaults are the paper's.

    `teams` replace the instance's own; None keeps those. A `deadline` or a `budget` is a limit
    that a feasible plan must keep.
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
        """The teams in force on `instance`."""
        return instance.teams if self.teams is None else self.teams

    def to_json(self) -> dict[str, Any]:
        """What every saved plan carries: the settings that are not at their defaults."""
        return self.model_dump(mode="json", exclude_defaults=True)
