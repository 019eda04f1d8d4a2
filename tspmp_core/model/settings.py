"""The settings that say how plans are scored. See `docs/model.md`."""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import (
    Field,
    JsonValue,
    ValidationInfo,
    WithJsonSchema,
    field_validator,
    model_validator,
)

from tspmp_core import limits
from tspmp_core.errors import Diagnostic
from tspmp_core.model.base import Amount, Count, Frozen, InputModel, Name, Rate, later_field
from tspmp_core.model.team import Team
from tspmp_core.model.time_units import HOURS

if TYPE_CHECKING:
    from tspmp_core.model.instance import Instance

_MONTH_WEIGHT = 0.1
"""The paper's weight of duration, which suits a project that is counted in months."""
PRICES_OF_TIME = frozenset({"duration_weight", "delay_cost"})
"""Two ways to say the same thing. Stating one replaces the other."""


class ModelFile(Frozen):
    """The model file that plans are scored under. Holding one runs no code.

    Attributes:
        path: The file, as it was named.
        code_digest: The SHA-256 digest of it and of the modules beside it that it imports.
        settings: The values of its own settings.
    """

    path: Name
    code_digest: Annotated[str, Field(pattern="^[0-9a-f]{64}$")]
    settings: dict[str, JsonValue] = Field(default_factory=dict)

    def __hash__(self) -> int:
        return hash(self.code_digest)


def not_run_unasked(model: str) -> Diagnostic:
    """The refusal of a plan or a run that names a model, which the user has not."""
    return Diagnostic(
        f"was scored under the model {model!r:.200}, which is never run unasked",
        'If you trust that file, name it: --model FILE, or model="FILE" in Python. To score '
        "without it, give --model none.",
    )


_PATH = WithJsonSchema({"type": "string", "pattern": r"\.py$|^none$"})


class ModelSettings(InputModel):
    """The rules and weights of the score. The defaults are those of Jin and Yao.

    Attributes:
        teams: Teams that replace the instance's own. None keeps those.
        levels: How many evenly spaced shares of a day, 0 and 1 included, solvers choose among.
        unskilled: Whether someone with none of a task's skills may be on it.
        overwork: Whether a load above a person's availability makes a plan infeasible, is scaled
            down, or is avoided by letting tasks wait.
        combine: With several teams on a task, whether their product, the best or the worst counts.
        cost_weight: The weight of cost in the objective.
        duration_weight: The weight of duration in the objective.
        penalty: The flat penalty of an infeasible plan.
        undt_weight: The penalty for each task that nobody is on.
        reqsk_weight: The penalty for each required skill that nobody on its task has.
        overwork_weight: The penalty for each unit of overwork.
        deadline: The longest feasible duration. Alone, it asks for the cheapest plan within it.
        budget: The highest feasible cost. Alone, it asks for the fastest plan within it.
        delay_cost: What one unit of time longer costs, in the currency of the salaries. It
            replaces `duration_weight` with `cost_weight` × `delay_cost`.
        model: The path of a model file. Once that is loaded, this is a `ModelFile`.
        uncertainty: At 0.2, tasks without a `workload_range` have their workload ± 20%.
        correlation: From 0 to 1: how far tasks overrun together. It is the rank correlation of
            any two tasks' workloads.
        scenarios: Search for the least mean objective over this many scenarios, and for
            feasibility in all of them. A plan's score stays that with the workloads as estimated.
    """

    teams: Annotated[tuple[Team, ...], Field(max_length=limits.TEAMS)] | None = None
    levels: Annotated[Count, Field(ge=2, le=limits.LEVELS)] = 11
    unskilled: Literal["forbid", "allow"] = "forbid"
    overwork: Literal["penalise", "normalise", "wait"] = "penalise"
    combine: Literal["product", "best", "worst"] = "product"
    cost_weight: Amount = 1e-6
    duration_weight: Amount = _MONTH_WEIGHT
    penalty: Amount = 100.0
    undt_weight: Amount = 10.0
    reqsk_weight: Amount = 10.0
    overwork_weight: Amount = 0.1
    deadline: Annotated[Amount, Field(gt=0)] | None = None
    budget: Annotated[Amount, Field(gt=0)] | None = None
    delay_cost: Amount | None = later_field(None)
    model: Annotated[ModelFile | str | None, _PATH] = later_field(None)
    uncertainty: Rate = later_field(0.0)
    correlation: Rate = later_field(0.0)
    scenarios: Annotated[Count, Field(le=limits.SCENARIOS)] | None = later_field(None)

    @field_validator("model", mode="before")
    @classmethod
    def _check_model(cls, model: Any, info: ValidationInfo) -> Any:
        if isinstance(model, str | os.PathLike) and info.mode == "python":
            return None if model == "none" else os.fspath(model)
        # Stored data cannot ask for a file to be run.
        return None if model is None else ModelFile.parse(model)

    @property
    def model_file(self) -> ModelFile | None:
        """`model`, once it is loaded."""
        return self.model if isinstance(self.model, ModelFile) else None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.delay_cost is not None and self.duration_weight != _MONTH_WEIGHT:
            raise ValueError("delay_cost and duration_weight both weigh the duration: give one")
        if self.delay_cost is not None and not self.cost_weight:
            raise ValueError("delay_cost counts as cost, so it needs a cost_weight above 0")
        if self.scenarios and self.model:
            raise ValueError("scenarios does not work under a model file")
        return self

    @property
    def objective_weights(self) -> tuple[float, float]:
        """The weights of cost and of duration in the objective.

        A deadline alone asks for the cheapest plan within it, and a budget alone for the fastest,
        so the limited quantity leaves the objective.
        """
        per_time = self.duration_weight
        if self.delay_cost is not None:
            per_time = self.cost_weight * self.delay_cost
        if self.deadline is not None and self.budget is None:
            return self.cost_weight, 0.0
        if self.budget is not None and self.deadline is None:
            return 0.0, per_time
        return self.cost_weight, per_time

    def on(self, instance: "Instance") -> Self:
        """The settings in force on a project.

        Args:
            instance: The project.

        Returns:
            The settings that were stated here, then the project's own, then the defaults. The
                default weight of duration is converted to the project's `time_unit`.

        Raises:
            InputError: If they contradict each other.
        """
        if not (defaults := project_defaults(instance)):
            return self
        stated = {key: value for key, value in self if key in self.model_fields_set}
        return self.parse(overridden(defaults, stated))

    def has_ranges(self, instance: "Instance") -> bool:
        """Whether scenarios differ from each other.

        Args:
            instance: The project.

        Returns:
            True if some task has a range, its own or by `uncertainty`.
        """
        return any(task.range_factors(self.uncertainty) != (1, 1) for task in instance.tasks)

    def searched_scenarios(self, instance: "Instance") -> int:
        """How many scenarios a search scores each plan in.

        Args:
            instance: The project.

        Returns:
            `scenarios`, or 0 if that is not set or no task has a range.
        """
        return self.scenarios if self.scenarios and self.has_ranges(instance) else 0

    def without_scenarios(self) -> Self:
        """The same settings for an ordinary search.

        Returns:
            A copy in which `scenarios` is None.
        """
        return self.model_copy(update={"scenarios": None})

    def teams_of(self, instance: "Instance") -> tuple[Team, ...]:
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


def project_defaults(instance: "Instance") -> dict[str, Any]:
    """The settings that a project gives where nothing else is stated."""
    defaults: dict[str, Any] = {}
    if instance.time_unit not in (None, "month"):
        defaults["duration_weight"] = _MONTH_WEIGHT * HOURS[instance.time_unit] / HOURS["month"]
    own = instance.settings
    return overridden(defaults, own.model_dump(exclude_unset=True)) if own else defaults


def overridden(settings: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`settings` after `changes`, all by name."""
    replaced = PRICES_OF_TIME if PRICES_OF_TIME & changes.keys() else ()
    return {key: value for key, value in settings.items() if key not in replaced} | dict(changes)
