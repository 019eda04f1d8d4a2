"""What a plan scores, and what one run of a solver found."""

import math
from typing import Any, NamedTuple

from pydantic import Field, ValidationInfo, field_serializer, field_validator

from tspmp_core import limits
from tspmp_core.model.base import Frozen, later_field
from tspmp_core.model.measures import SCORES
from tspmp_core.model.plan import Plan
from tspmp_core.model.settings import ModelSettings
from tspmp_core.text import html_table

Dedication = tuple[tuple[float, ...], ...]
"""A plan: one row per employee, one share of the working day per task."""


class Score(Frozen):
    """How good a plan is, and which rules it breaks. `docs/model.md` has the formulas.

    Attributes:
        feasible: Whether the plan keeps every rule.
        objective: The weighted sum of cost and duration. Lower is better.
        fitness: The inverse of objective plus penalty. Higher is better.
        duration: When the last task ends.
        cost: The salaries paid for the time worked.
        overwork: The load above availability, integrated over time and summed over employees.
        undt: The number of tasks with nobody on them, or fewer people than their `min_people`,
            or other shares than their `staff`.
        reqsk: The number of required skills that nobody on their task has.
        notwork: The number of assignments to a task of someone with none of its skills.
        overdue: How far the duration exceeds the deadline, plus all lateness: after a task's `due`,
            after a person `leaves`, and against a pinned `start`.
        overspend: How far the cost exceeds the budget.
        overstaffed: The number of tasks with more people than their `max_people`.
    """

    feasible: bool
    objective: float
    fitness: float
    duration: float
    cost: float
    overwork: float
    undt: int
    reqsk: int
    notwork: int
    overdue: float = 0.0
    overspend: float = 0.0
    overstaffed: int = 0

    @property
    def rank(self) -> tuple[bool, float]:
        """A sort key that puts better plans first: feasible ones, then the fitter."""
        return not self.feasible, self.objective if self.feasible else -self.fitness

    @field_serializer("fitness", when_used="json")
    def _strict_json(self, fitness: float) -> float | None:
        """A project without work has objective 0, and JSON has no infinity."""
        return fitness if math.isfinite(fitness) else None


_TYPE_CODES: dict[object, str] = {bool: "?", int: "i", float: "d"}

SCORE_FIELDS = {name: _TYPE_CODES[field.annotation] for name, field in Score.model_fields.items()}
"""The fields of `Score`, with their type codes for `struct` and NumPy. `Score` is the one list."""

TOTALS_FIELDS = {"feasible": "?", "value": "d"} | {
    name: code for name, code in SCORE_FIELDS.items() if name != "fitness"
}
"""The same as kernels compute them and the store keeps them: `value` instead of its inverse."""


class CurvePoint(NamedTuple):
    """An improvement of a run's best plan.

    Attributes:
        evaluations: How many plans had been scored.
        value: The new best plan's objective plus penalty.
        feasible: Whether that plan is feasible.
    """

    evaluations: int
    value: float
    feasible: bool


class HoldsPlan(Frozen):
    """A model whose `dedication` carries its `order`, which must be the earlier field."""

    @field_validator("dedication", check_fields=False)
    @classmethod
    def _with_order(cls, shares: Dedication, info: ValidationInfo) -> Dedication:
        # Under `wait`, one in the default order is a `Plan` too, to tell it from a bare matrix.
        order, settings = info.data.get("order"), info.data.get("settings")
        if settings and settings.model:  # It must never be scored without that unnoticed.
            return Plan(shares, order, settings)
        return (
            Plan(shares, order) if order or (settings and settings.overwork == "wait") else shares
        )

    def model_dump(self, **options: Any) -> dict[str, Any]:
        """Convert to a dict, as pydantic does.

        Args:
            **options: Those of pydantic's method.

        Returns:
            The fields. Unless the `mode` is `json`, each `dedication` still carries its order.
        """
        data = super().model_dump(**options)
        plans = (self, *(vars(self).get("front") or ()))
        for dumped, plan in zip((data, *(data.get("front") or ())), plans, strict=False):
            if dumped.get("dedication") == vars(plan)["dedication"]:
                dumped["dedication"] = vars(plan)["dedication"]
        return data


class FrontPlan(HoldsPlan):
    """One feasible plan of a run's front, as the evaluator has scored it.

    Attributes:
        duration: When its last task ends.
        cost: The salaries paid for the time worked.
        dedication: One row per employee, one share of the day per task.
        order: As in `RunResult`. `dedication` carries it too.
        measures: The configuration's `objectives`, if it names any.
    """

    duration: float
    cost: float
    measures: dict[str, float] = later_field({})
    order: tuple[str, ...] | None = later_field(None)
    dedication: Dedication

    def __hash__(self) -> int:
        return hash((self.duration, self.cost))


def front_size(cells: int) -> int:
    """The most plans of a front on a project of so many tasks × employees."""
    return max(3, min(limits.FRONT_PLANS, limits.FRONT_CELLS // cells))


_NOT_IN_JSON = {"curve", "settings", "measures", "traces", "factors", "probabilities"}


class RunResult(HoldsPlan):
    """The outcome of one run.

    Attributes:
        instance: The instance's name.
        configuration: The configuration's name.
        algorithm: The algorithm's name.
        seed: The seed of the run.
        score: The evaluator's score of the best plan, under `settings`.
        dedication: The best plan: one row per employee, one share of the day per task.
        evaluations: How many plans were scored.
        seconds: How long the run took, without compiling or loading tspmp's kernels.
        version: The release of tspmp that made it.
        curve: The improvements in order. Empty if none were kept.
        settings: The model's settings.
        revision: The algorithm's revision.
        code_digest: The SHA-256 digest of an algorithm file or of a plug-in's source, or else None.
        repeatable: False if a time limit applied, so that the seed alone does not fix the plan.
        order: Under `wait`, the tasks' names in the order in which they take their people. None
            stands for the default order. `dedication` carries it too, so `evaluate` and `explain`
            need no more than that.
        front: If the configuration keeps fronts, up to 100 feasible plans from the fastest to the
            cheapest, none beaten by another on both counts. It is empty if the run is infeasible.
            With `objectives`, none is beaten on all of those.
        measures: A model file's measures of the plan, and the last value of each recorded one.
        traces: For each recorded measure, up to 200 pairs of the evaluations so far and its value.
            Empty if none were kept.
        factors: A model file's factor for each task of the plan, or None.
        probabilities: With PBIL's `trace`, its last ones as `[employee][task][level]`, if kept.
    """

    instance: str
    configuration: str
    algorithm: str
    seed: int
    score: Score
    evaluations: int
    seconds: float
    version: str
    curve: tuple[CurvePoint, ...] = ()
    settings: ModelSettings = Field(default_factory=ModelSettings)
    revision: int = 1
    code_digest: str | None = None
    repeatable: bool = True
    order: tuple[str, ...] | None = None
    dedication: Dedication
    front: tuple[FrontPlan, ...] | None = None
    measures: dict[str, float] = later_field({})
    traces: dict[str, tuple[tuple[int, float], ...]] = later_field({})
    factors: tuple[float, ...] | None = later_field(None)
    probabilities: tuple[Dedication, ...] | None = later_field(None)

    def __hash__(self) -> int:
        return hash((self.instance, self.configuration, self.seed, self.score))

    @property
    def plan(self) -> Plan:
        """The best plan with its order and settings, which give it its `score`."""
        return Plan(self.dedication, self.order, self.settings)

    def to_json(self) -> dict[str, Any]:
        """The run as a valid plan file.

        Returns:
            Plain data, with the score's fields at the top level and without curve and traces.
        """
        fields = self.model_dump(mode="json", exclude=_NOT_IN_JSON)
        fields["measures"] = self.measures
        job = {key: fields.pop(key) for key in ("instance", "configuration", "seed")}
        score, dedication = fields.pop("score"), fields.pop("dedication")
        settings = self.settings.to_json()
        fields |= {"task_count": len(dedication[0]), "employee_count": len(dedication)}
        return {**job, **score, **fields, "settings": settings, "dedication": dedication}

    def _repr_html_(self) -> str:
        job = self.model_dump(include={"instance", "algorithm", "seed", "evaluations"})
        return html_table(
            [job | self.score.model_dump(include={"feasible", *SCORES}) | self.measures]
        )
