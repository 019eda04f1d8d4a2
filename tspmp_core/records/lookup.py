"""Finding the record of a project under a model."""

import json
import math
from functools import cache
from pathlib import Path
from typing import Any, Literal

from tspmp_core.model.base import Frozen
from tspmp_core.model.instance import Instance
from tspmp_core.model.result import Dedication
from tspmp_core.model.settings import PRICES_OF_TIME, ModelSettings
from tspmp_core.records.content import Content, content_of, payroll

RECORDS_FILE = Path(__file__).with_name("records.jsonl")
"""A line for each instance and overwork rule. `benchmarks/records.py` writes it."""
OVERWORK_RULES: tuple[Literal["penalise", "normalise"], ...] = ("penalise", "normalise")
_WITHOUT_EFFECT = {
    *("combine", "penalty", "undt_weight", "reqsk_weight", "overwork_weight"),
    *("uncertainty", "correlation", "scenarios"),
}
"""Without teams, these settings change the score of no feasible plan."""


class Record(Frozen):
    """The best plan that tspmp knows for a public instance, and how low any plan can be.

    Attributes:
        instance: The public instance's name, whatever the copy at hand is called.
        settings: The model's settings that the record holds under.
        objective: The plan's objective. The plan is feasible.
        duration: The plan's duration.
        cost: The plan's cost.
        bound: No feasible plan on the levels has a lower objective.
        dedication: The plan, with employees and tasks in the order of the copy at hand.
        seed: The seed of the `hybrid` run that found it.
        evaluations: That run's budget.
        effort: The effort of the bound.
    """

    instance: str
    settings: ModelSettings
    objective: float
    duration: float
    cost: float
    bound: float
    dedication: Dedication
    seed: int
    evaluations: int
    effort: float

    def gap(self, objective: float) -> float:
        """How far a plan is above this one.

        Args:
            objective: That of a feasible plan.

        Returns:
            objective / the record's − 1. It is 0 for a tie and negative for a new record.
        """
        tied = math.isclose(objective, self.objective, rel_tol=1e-11)
        return 0.0 if tied else objective / self.objective - 1

    def gap_to_bound(self, objective: float) -> float:
        """How far a plan can be above the optimum at most.

        Args:
            objective: That of a feasible plan.

        Returns:
            objective / bound − 1.
        """
        return objective / self.bound - 1


def best_known(instance: Instance, settings: ModelSettings | None = None) -> Record | None:
    """Look up the record of a public instance. Nothing is solved or compiled.

    The instance is recognised by its content, in any format, under any names and in any order.

    Args:
        instance: The project.
        settings: The model's settings. The project's own fill in what they do not state.

    Returns:
        The record. None for any other project, with teams, and under any settings that could give
            a feasible plan another score than the default model or `overwork = "normalise"` does.
    """
    shape = payroll(instance), len(instance.tasks)
    if all((line["payroll"], len(line["plan"][0])) != shape for line in _shipped().values()):
        return None
    settings = (settings or ModelSettings()).on(instance)
    if settings.teams_of(instance) or not _is_default_but_for_overwork(settings):
        return None
    content = content_of(instance)
    if not (line := _shipped().get((content.digest, settings.overwork))):
        return None
    return Record(
        **{key: line[key] for key in Record.model_fields if key in line},
        settings=ModelSettings(overwork=settings.overwork),
        dedication=unpacked(line["plan"], content),
    )


def _is_default_but_for_overwork(settings: ModelSettings) -> bool:
    default = ModelSettings()
    apart = {"overwork", "teams", "cost_weight", *PRICES_OF_TIME, *_WITHOUT_EFFECT}
    weights = zip(settings.objective_weights, default.objective_weights, strict=True)
    return settings.model_dump(exclude=apart) == default.model_dump(exclude=apart) and all(
        math.isclose(ours, usual, rel_tol=1e-12) for ours, usual in weights
    )


def packed(dedication: Dedication, content: Content) -> list[str]:
    """A plan in the order of `content`, with one hexadecimal digit for each share in tenths."""
    return [
        "".join(f"{round(dedication[i][j] * 10):x}" for j in content.tasks)
        for i in content.employees
    ]


def unpacked(rows: list[str], content: Content) -> Dedication:
    """The inverse of `packed`."""
    return tuple(
        tuple(int(digit, 16) / 10 for _, digit in sorted(zip(content.tasks, row, strict=True)))
        for _, row in sorted(zip(content.employees, rows, strict=True))
    )


def read_records(path: Path) -> dict[tuple[str, str], dict[str, Any]]:
    """The lines of a file of records, by digest and overwork rule."""
    lines = map(json.loads, path.read_text(encoding="utf-8").splitlines())
    return {(line["digest"], line["overwork"]): line for line in lines}


@cache
def _shipped() -> dict[tuple[str, str], dict[str, Any]]:
    return read_records(RECORDS_FILE)
