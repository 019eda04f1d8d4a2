"""The settings of NSGA-II."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from tspmp_core import limits
from tspmp_core.model.base import Count, Number, Rate
from tspmp_core.model.instance import Instance
from tspmp_core.model.settings import ModelSettings
from tspmp_core.solvers.base import SolverSettings

_GENERATIONS = 300


class Nsga2Settings(SolverSettings):
    """NSGA-II of Deb, Pratap, Agarwal and Meyarivan (2002), on duration and cost.

    Parents and children compete for the next population: feasible plans by their undominated
    rank and then their crowding distance, and the others by how far they break the rules.
    Crossover and mutation are tspmp's own, and `docs/fronts.md` describes them.

    Attributes:
        population: The number of plans, and of children in each generation.
        generations: How many populations are scored, the random first one included.
        crossover_rate: The chance that a child has two parents.
        mutations: The mean number of changes to a child. Each gets at least one.
        evaluations: A budget instead of `generations`.
    """

    population: Annotated[Count, Field(le=limits.POPULATION)] = 64
    generations: Annotated[Count, Field(le=limits.ITERATIONS)] = _GENERATIONS
    crossover_rate: Rate = 0.5
    mutations: Annotated[Number, Field(ge=1, le=1_000)] = 2.0

    _budget_keys = ("evaluations", "generations")

    @property
    def samples(self) -> int:
        """How many plans a run scores."""
        return self.evaluations or self.population * self.generations

    def seconds(self, instance: Instance, model: ModelSettings) -> float:
        tasks, employees = len(instance.tasks), len(instance.employees)
        per_cell = {"penalise": 4e-9, "normalise": 8e-9, "wait": 3e-8}[model.overwork]
        return 3e-3 + self.samples * (1e-4 / self.population + 5e-7 + per_cell * tasks * employees)

    def memory(self, instance: Instance, model: ModelSettings) -> int:
        per_plan = len(instance.tasks) * (len(instance.employees) + 8) + 200
        return super().memory(instance, model) + 3 * self.population * per_plan

    @model_validator(mode="after")
    def _one_budget(self) -> Self:
        if self.generations != _GENERATIONS and self.samples != self.population * self.generations:
            raise ValueError("generations and evaluations set different budgets; keep one of them")
        return self
