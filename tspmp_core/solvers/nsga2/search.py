"""The generations of NSGA-II. `Problem.tracking` keeps the best plan and the front."""

import numpy as np

from tspmp_core.evaluator.front import violation
from tspmp_core.evaluator.problem import Problem
from tspmp_core.evaluator.vector import OWN_ROUNDING
from tspmp_core.jit.calls import bind
from tspmp_core.solvers.base import Stop
from tspmp_core.solvers.nsga2.settings import Nsga2Settings
from tspmp_core.solvers.nsga2.survival import VIOLATION, best_first, best_first_by
from tspmp_core.solvers.nsga2.variation import breed, new_population
from tspmp_core.solvers.rng import new_stream


def search(problem: Problem, settings: Nsga2Settings, seed: int, stop: Stop) -> None:
    """Breed and select until the budget is spent. Scoring ends the search on a `stop`."""
    arrays, size = problem.arrays, min(settings.population, settings.samples)
    if not (problem.model or OWN_ROUNDING.covers(problem.instance, problem.settings)):
        problem.score_as_the_evaluator()
    population = new_population(arrays, 2 * size)  # The parents, best first, then the children.
    plans, orders, measures = population
    fixed = arrays, population, new_stream(seed), settings.crossover_rate, settings.mutations
    add_children = bind(breed, fixed, (0, 0))
    objectives, parents = problem.objectives, 0
    losses = np.zeros((2 * size, len(objectives.names) if objectives else 0))
    for scored in range(0, settings.samples, size):
        total = parents + min(size, settings.samples - scored)
        children = slice(parents, total)
        add_children(parents, total)
        scores = problem.score_many(
            plans[children], orders[children] if arrays.rules.wait else None
        )
        measures[:, children] = scores.cost, scores.duration, violation(scores, arrays.rules)
        if objectives:
            losses[children] = objectives.losses(scores)
            kept = best_first_by(losses[:total], measures[VIOLATION, :total])[:size]
            losses[:size] = losses[kept]
        else:
            kept = best_first(measures[:, :total])[:size]
        parents = size
        plans[:size], measures[:, :size] = plans[kept], measures[:, kept]
        if arrays.rules.wait:
            orders[:size] = orders[kept]
