"""An instance under given settings, ready to score plans."""

import math

import numpy as np
from numpy.typing import ArrayLike

from tspmp_core.errors import Diagnostic, InputError, refuse
from tspmp_core.evaluator import kernels
from tspmp_core.evaluator.arrays import Floats, Levels, flatten
from tspmp_core.evaluator.kernels import Totals
from tspmp_core.model.instance import Instance
from tspmp_core.model.plan import checked_plan, settings_in_force
from tspmp_core.model.result import Dedication, Score
from tspmp_core.model.settings import ModelSettings


class Problem:
    """What a solver is given. It reuses its working arrays, so keep it to one thread."""

    def __init__(self, instance: Instance, settings: ModelSettings | None = None) -> None:
        self.instance = instance
        self.settings = settings or ModelSettings()
        refuse(instance.team_faults(self.settings.teams or ()))
        self.arrays = flatten(instance, self.settings)
        self.work = kernels.new_work(self.arrays)

    def score_levels(self, levels: Levels) -> Totals:
        """Score a plan of level numbers, `[task, employee]`, without checking it."""
        np.divide(levels, self.arrays.rules.steps, out=self.work.x)
        return kernels.score(self.arrays, self.work)

    def evaluate(self, dedication: ArrayLike) -> Score:
        """Check and score a plan: one row per employee, one number per task."""
        self.work.x[:] = checked_plan(self.instance, dedication).T
        totals = kernels.score(self.arrays, self.work)
        if not math.isfinite(totals.value):
            raise InputError(
                Diagnostic("the plan's duration overflows", "Set vanishing dedications to 0.")
            )
        return as_score(totals)

    def dedication(self, levels: Levels) -> Dedication:
        """The plan that `levels` stands for."""
        shares: Floats = levels.T / self.arrays.rules.steps
        return tuple(map(tuple, shares.tolist()))


def evaluate(
    instance: Instance, dedication: ArrayLike, settings: ModelSettings | None = None
) -> Score:
    """Score a plan: one row per employee, one number from 0 to 1 per task.

    Without `settings`, a plan from `read_plan` is scored under those of its file.
    """
    return Problem(instance, settings_in_force(instance, dedication, settings)).evaluate(dedication)


def fitness_of(totals: Totals) -> float:
    """The paper's fitness, which is infinite for a project without work."""
    return 1 / totals.value if totals.value else math.inf


def as_score(totals: Totals) -> Score:
    """The public form of a kernel's totals."""
    fields = totals._asdict()
    del fields["value"]
    return Score(fitness=fitness_of(totals), **fields)
