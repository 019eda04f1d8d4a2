"""Which rules of the model a piece of code implements. See `docs/adding-a-rule.md`.

The evaluator implements every rule. Code that restates rules, to be fast or to prove something,
declares the ones that it knows with `Implements`, and runs only where no other is in force.

Rules are not registered anywhere. Each field of the models in `_MODELS` is one, and it is in force
wherever it is not at its default. So a new field is unknown to all such code until it is declared.
"""

from collections.abc import Iterable
from functools import cache
from typing import Literal, get_origin

from pydantic import BaseModel

from tspmp_core.model import conflicts
from tspmp_core.model.instance import Employee, Instance, Task, Team
from tspmp_core.model.settings import ModelSettings

_MODELS: dict[str, type[BaseModel]] = {
    "": ModelSettings,
    "instance.": Instance,
    "employee.": Employee,
    "task.": Task,
    "team.": Team,
}

_BASIC = frozenset({
    "instance.name", "instance.employees", "instance.tasks", "instance.teams", "instance.skills",
    "instance.time_unit", "instance.settings", "instance.calendar", "delay_cost",
    "employee.name", "employee.salary", "employee.skills",
    "task.name", "task.workload", "task.skills", "task.after", "task.id", "task.group",
    "team.name", "team.members", "team.factor", "team.tasks",
    "teams", "levels", "unskilled=allow", "combine=best", "combine=worst", "deadline", "budget",
    "cost_weight", "duration_weight", "penalty", "undt_weight", "reqsk_weight", "overwork_weight",
    "task.workload_range", "uncertainty", "correlation",  # They change no score by themselves.
})  # fmt: skip
"""What every declaration includes. A new rule goes into single declarations, never here."""
CALENDAR_RULES = (
    *(f"employee.{key}" for key in conflicts.OF_EMPLOYEES),
    *(f"task.{key}" for key in conflicts.OF_TASKS),
)
"""Those that need `wait`."""


class Implements:
    """A declaration: the basic rules, and the given ones.

    A rule is named as its field: `"deadline"`, `"task.after"`. Where a field offers a choice,
    each choice but the default is a rule of its own: `"overwork=normalise"`.
    """

    def __init__(self, *rules: str) -> None:
        self.rules = _BASIC.union(rules)

    def covers(self, instance: Instance, settings: ModelSettings) -> bool:
        """Whether every rule in force is declared."""
        return not self.missing(instance, settings)

    def missing(self, instance: Instance, settings: ModelSettings) -> list[str]:
        """The rules that are in force and not declared."""
        if settings.scenarios and not settings.has_ranges(instance):
            settings = settings.without_scenarios()
        parts: dict[str, Iterable[BaseModel]] = {
            "": [settings],
            "instance.": [instance],
            "employee.": instance.employees,
            "task.": instance.tasks,
            "team.": settings.teams_of(instance),
        }
        in_force = {
            f"{prefix}{key}={value}" if is_choice else prefix + key
            for prefix, key, default, is_choice in _undeclared_fields(self.rules)
            for part in parts[prefix]
            if (value := getattr(part, key)) != default
        }
        return sorted(in_force - self.rules)


@cache
def _undeclared_fields(declared: frozenset[str]) -> list[tuple[str, str, object, bool]]:
    """The fields to look at, each with its prefix, its default and whether it is a choice."""
    return [
        (
            prefix,
            key,
            field.get_default(call_default_factory=True),
            get_origin(field.annotation) is Literal,
        )
        for prefix, model in _MODELS.items()
        for key, field in model.model_fields.items()
        if prefix + key not in declared
    ]
