"""The settings of the baselines."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from tspmp_core import limits
from tspmp_core.model.base import Count, Rate
from tspmp_core.model.instance import Instance
from tspmp_core.model.settings import ModelSettings
from tspmp_core.solvers.base import SolverSettings

_POPULATION = 64
_STEPS = 5_000


class BaselineSettings(SolverSettings):
    """By default every baseline scores as many plans as the GA of Alba and Chicano."""

    @property
    def samples(self) -> int:
        """How many plans a run scores."""
        return self.evaluations or _POPULATION + _STEPS

    def seconds(self, instance: Instance, model: ModelSettings) -> float:
        tasks, employees = len(instance.tasks), len(instance.employees)
        # Under normalise, every event rescales all running tasks: about a tenth of them.
        passes = 1 if model.overwork == "penalise" else 1.5 + tasks / 25
        members = sum(len(team.members) for team in model.teams_of(instance))
        start = 1e-4 + (3e-5 * self.samples if model.model else 0)
        return start + self.samples * tasks * (5e-8 + 6e-9 * employees * passes + 1e-9 * members)


class RandomSettings(BaselineSettings):
    """Random sampling: the best of independent plans, with every level equally likely.

    Attributes:
        evaluations: The number of plans. None means 5,064.
    """


class EaSettings(BaselineSettings):
    """The (1+1) EA of Minku, Sudholt and Yao (2014), whose model is `overwork = "normalise"`.

    Each step mutates the one plan, and keeps the child if it is no worse.

    Attributes:
        mutation_rate: The chance that one employee's level on one task moves to a random other
            level. None means one over the number of such pairs that a plan may use.
        evaluations: The budget. None means 5,064.
    """

    mutation_rate: Rate | None = None


class GaSettings(EaSettings):
    """The steady-state GA of Alba and Chicano (2007), with their defaults.

    Each step picks two parents by binary tournaments, crosses them at one point in both
    dimensions and mutates the child. It replaces the worst plan unless it is worse still.

    Attributes:
        population: The number of plans, which are random at first.
        steps: The number of children.
        mutation_rate: As in `EaSettings`.
        evaluations: A budget instead of `steps`. It includes the first population.
    """

    population: Annotated[Count, Field(le=limits.POPULATION)] = _POPULATION
    steps: Annotated[Count, Field(le=limits.EVALUATIONS)] = _STEPS

    _budget_keys = ("evaluations", "steps")

    @property
    def samples(self) -> int:
        return self.evaluations or self.population + self.steps

    def seconds(self, instance: Instance, model: ModelSettings) -> float:
        return super().seconds(instance, model) + self.samples * self.population * 1e-9

    def memory(self, instance: Instance, model: ModelSettings) -> int:
        cells = len(instance.tasks) * len(instance.employees)
        return super().memory(instance, model) + self.population * (cells + 9)

    @model_validator(mode="after")
    def _one_budget(self) -> Self:
        if self.steps != _STEPS and self.samples != self.population + self.steps:
            raise ValueError("steps and evaluations set different budgets; keep one of them")
        return self
