"""What a plan scores, and what one run of a solver found."""

import math
from typing import Any, NamedTuple

from pydantic import Field, field_serializer

from tspmp_core.model.base import Frozen
from tspmp_core.model.settings import ModelSettings

Dedication = tuple[tuple[float, ...], ...]
"""A plan: one row per employee, one share of the working day per task."""


class Score(Frozen):
    """The evaluator's verdict on a plan. `docs/model.md` defines each field."""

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

    @property
    def rank(self) -> tuple[bool, float]:
        """A sort key that puts better plans first: feasible ones, then the fitter."""
        return not self.feasible, self.objective if self.feasible else -self.fitness

    @field_serializer("fitness", when_used="json")
    def _strict_json(self, fitness: float) -> float | None:
        """A project without work has objective 0, and JSON has no infinity."""
        return fitness if math.isfinite(fitness) else None


class CurvePoint(NamedTuple):
    """An improvement: after `evaluations`, the best plan had this objective plus penalty."""

    evaluations: int
    value: float
    feasible: bool


class RunResult(Frozen):
    """One job's outcome: the best plan found, its score under `settings`, and how it went."""

    instance: str
    configuration: str
    algorithm: str
    seed: int
    score: Score
    dedication: Dedication
    evaluations: int
    seconds: float
    version: str
    curve: tuple[CurvePoint, ...] = ()
    settings: ModelSettings = Field(default_factory=ModelSettings)

    def to_json(self) -> dict[str, Any]:
        """The run as plain data, with the score's fields at the top level: a valid plan file."""
        fields = self.model_dump(mode="json", exclude={"curve", "settings"})
        job = {key: fields.pop(key) for key in ("instance", "configuration", "seed")}
        score, dedication = fields.pop("score"), fields.pop("dedication")
        settings = self.settings.to_json()
        return {**job, **score, **fields, "settings": settings, "dedication": dedication}
