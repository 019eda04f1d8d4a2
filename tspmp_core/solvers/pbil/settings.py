"""The settings of PBIL."""

from typing import Annotated, Self

from pydantic import Field, StrictBool, model_validator

from tspmp_core import limits
from tspmp_core.evaluator.vector import VECTOR_SCORER
from tspmp_core.model.base import Count, Rate, later_field
from tspmp_core.model.instance import Instance
from tspmp_core.model.settings import ModelSettings
from tspmp_core.solvers.base import SolverSettings

_ITERATIONS = 300


class PbilSettings(SolverSettings):
    """Population-based incremental learning, with the defaults of Jin and Yao.

    For each task and employee, PBIL keeps a probability p of each level. An iteration samples
    plans, and learns from the best: p ← (1 − `learning_rate`) · p, plus `learning_rate` for that
    plan's level. Mutation does the same with `mutation_shift` and a random level.

    The source is N. Jin and X. Yao, "Heuristic optimization for software project management with
    impacts of team efficiency".

    Attributes:
        population: The plans sampled in each iteration.
        iterations: The number of iterations.
        learning_rate: How far the probabilities move toward the iteration's best plan.
        mutation_rate: The chance that one employee's probabilities on one task mutate.
        mutation_shift: How far a mutation moves them. None means as far as `mutation_rate`.
        evaluations: A budget instead of `iterations`. The last iteration samples what is left.
        trace: Record the mean `entropy` of the probabilities after each iteration, in bits, and
            keep the last ones.
    """

    population: Annotated[Count, Field(le=limits.POPULATION)] = 64
    iterations: Annotated[Count, Field(le=limits.ITERATIONS)] = _ITERATIONS
    learning_rate: Rate = 0.1
    mutation_rate: Rate = 0.1
    mutation_shift: Rate | None = None
    trace: StrictBool = later_field(False)

    _budget_keys = ("evaluations", "iterations")

    @property
    def samples(self) -> int:
        """How many plans a run samples."""
        return self.evaluations or self.population * self.iterations

    @property
    def shift(self) -> float:
        """The mutation shift in force."""
        return self.mutation_rate if self.mutation_shift is None else self.mutation_shift

    def seconds(self, instance: Instance, model: ModelSettings) -> float:
        if not VECTOR_SCORER.covers(instance, model):
            one_by_one = SolverSettings(evaluations=min(self.samples, limits.EVALUATIONS))
            return one_by_one.seconds(instance, model) * max(1, 64 / self.population)
        cells = len(instance.tasks) * len(instance.employees)
        # Under `normalise` every event changes the pace of all the tasks that are running.
        per_cell = 6e-10 * (1 if model.overwork == "penalise" else 1 + len(instance.tasks) / 12)
        if model.model:
            per_cell += 4e-9 + 5e-7 / cells
        return 1e-4 + self.samples * max(1, 64 / self.population) * cells * per_cell

    def memory(self, instance: Instance, model: ModelSettings) -> int:
        per_task = (100 + 10 * model.levels) * len(instance.employees) + 12_000
        return per_task * len(instance.tasks)

    @model_validator(mode="after")
    def _one_budget(self) -> Self:
        if self.iterations != _ITERATIONS and self.samples != self.population * self.iterations:
            raise ValueError("iterations and evaluations set different budgets; keep one of them")
        return self
