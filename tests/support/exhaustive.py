"""The true optimum of a tiny project, from scoring every plan."""

import math
from itertools import permutations

import numpy as np

from tspmp_core import Problem
from tspmp_core.evaluator.kernels import score_levels
from tspmp_core.jit import compiled


def optimum(instance, settings):
    """The least objective of a feasible plan on the levels: infinite if there is none."""
    problem = Problem(instance, settings)
    allowed, best = problem.arrays.allowed, math.inf
    for order in _orders(instance) if settings.overwork == "wait" else [problem.arrays.order]:
        problem.scratch.order[:] = order
        plan = np.zeros(allowed.shape, np.uint8)
        best = min(best, _least(problem.arrays, problem.scratch, plan, *allowed.nonzero()))
    return best


def _orders(instance):
    before = instance.predecessors()
    for order in permutations(range(len(before))):
        if all({*before[j]} <= {*order[:at]} for at, j in enumerate(order)):
            yield order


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
