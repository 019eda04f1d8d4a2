"""The true optimum of a tiny project, from scoring every plan."""

import math

import numpy as np

from tspmp_core import Problem
from tspmp_core.evaluator.kernels import score_levels
from tspmp_core.jit import compiled


def optimum(instance, settings):
    """The least objective of a feasible plan on the levels: infinite if there is none."""
    problem = Problem(instance, settings)
    allowed = problem.arrays.allowed
    return _least(
        problem.arrays, problem.scratch, np.zeros(allowed.shape, np.uint8), *allowed.nonzero()
    )


@compiled
def _least(arrays, scratch, plan, tasks, people):
    least = math.inf
    while True:
        totals = score_levels(arrays, scratch, plan)
        if totals.feasible:
            least = min(least, totals.objective)
        cell = 0  # Count up like an odometer.
        while cell < len(tasks) and plan[tasks[cell], people[cell]] == arrays.rules.steps:
            plan[tasks[cell], people[cell]] = 0
            cell += 1
        if cell == len(tasks):
            return least
        plan[tasks[cell], people[cell]] += 1
