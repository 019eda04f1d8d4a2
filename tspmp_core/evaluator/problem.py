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
    """An instance under given settings, ready to score plans. This is what a solver is given.

    It reuses its working arrays, so keep it to one thread.

    Args:
        instance: The project.
        settings: The model's settings. None means the defaults.

    Attributes:
        instance: The project.
        settings: The model's settings.
        arrays: Both as NumPy arrays, which must not be changed. `arrays.allowed[task, employee]`
            says where a plan may be above 0, and `arrays.rules.steps` is the highest level.

    Raises:
        InputError: If a team names an unknown employee or task.
    """

    def __init__(self, instance: Instance, settings: ModelSettings | None = None) -> None:
        self.instance = instance
        self.settings = settings or ModelSettings()
        refuse(instance.team_faults(self.settings.teams or ()))
        self.arrays = flatten(instance, self.settings)
        self.scratch = kernels.new_scratch(self.arrays)
        self.work = self.scratch  # Its name in release 0.1.0.

    def score_levels(self, levels: Levels) -> Totals:
        """Score a plan of level numbers, without checking it.

        Args:
            levels: `[task, employee]`, from 0 to `arrays.rules.steps`.

        Returns:
            A named tuple with the fields of `Score`, but `value`, the objective plus the penalty,
                instead of `fitness`.
        """
        np.divide(levels, self.arrays.rules.steps, out=self.scratch.x)
        return kernels.score(self.arrays, self.scratch)

    def evaluate(self, dedication: ArrayLike) -> Score:
        """Check and score a plan of shares.

        Args:
            dedication: One row per employee, with one number from 0 to 1 per task.

        Returns:
            The plan's score.

        Raises:
            InputError: If the plan has the wrong shape or a number out of range, or a share is so
                small that the duration overflows.
        """
        self.scratch.x[:] = checked_plan(self.instance, dedication).T
        totals = kernels.score(self.arrays, self.scratch)
        if not math.isfinite(totals.value):
            raise InputError(
                Diagnostic("the plan's duration overflows", "Set vanishing dedications to 0.")
            )
        return as_score(totals)

    def dedication(self, levels: Levels) -> Dedication:
        """Turn level numbers into shares of a day.

        Args:
            levels: `[task, employee]`.

        Returns:
            One row per employee, with one share per task.
        """
        shares: Floats = levels.T / self.arrays.rules.steps
        return tuple(map(tuple, shares.tolist()))


def evaluate(
    instance: Instance, dedication: ArrayLike, settings: ModelSettings | None = None
) -> Score:
    """Score a plan.

    Args:
        instance: The project.
        dedication: One row per employee, with one number from 0 to 1 per task.
        settings: The model's settings. By default those of the file that `read_plan` took the
            plan from, or else the default model.

    Returns:
        The plan's score.

    Raises:
        InputError: If the plan has the wrong shape or a number out of range, or a team names
            an unknown employee or task.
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
