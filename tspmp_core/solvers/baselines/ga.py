"""The steady-state GA of Alba and Chicano (2007).

Their chromosome has three bits a cell. Here a gene is a cell, so that any number of levels works.
"""

from typing import NamedTuple

import numpy as np

from tspmp_core.evaluator.arrays import Flags, Floats, Levels
from tspmp_core.evaluator.problem import Problem
from tspmp_core.jit import compiled, inlined, kernel
from tspmp_core.solvers.base import Search, Stop
from tspmp_core.solvers.baselines.run import (
    Run,
    copy_plan,
    evaluate,
    may_continue,
    mutate,
    mutation_rate_of,
    outcome,
    randomise,
)
from tspmp_core.solvers.baselines.settings import GaSettings
from tspmp_core.solvers.curve import Rank
from tspmp_core.solvers.rng import Stream, below


class GaPopulation(NamedTuple):
    plans: Levels
    infeasible: Flags
    value: Floats


def search(problem: Problem, settings: GaSettings, seed: int, stop: Stop) -> Search:
    """Breed one child a step, which replaces the worst plan unless it is worse still."""
    size, rate = settings.population, mutation_rate_of(problem, settings.mutation_rate)
    plans = np.zeros((size, *problem.arrays.allowed.shape), np.uint8)
    population = GaPopulation(plans, np.zeros(size, np.bool_), np.zeros(size))
    return outcome(
        problem, seed, settings.samples, stop, lambda run: _evolve(run, population, rate, stop.flag)
    )


@compiled
def _evolve(run: Run, population: GaPopulation, rate: float, stop: bytearray) -> None:
    for member in range(len(population.value)):
        if may_continue(run, stop):
            randomise(run)
            _insert(population, member, run.plan, evaluate(run))
    worst = _worst(population)
    while may_continue(run, stop):
        mother = population.plans[_tournament(population, run.stream)]
        father = population.plans[_tournament(population, run.stream)]
        crossover(mother, father, run.plan, run.stream)
        mutate(run, rate)
        rank = evaluate(run)
        if rank <= _rank(population, worst):
            _insert(population, worst, run.plan, rank)
            worst = _worst(population)


@kernel
def crossover(mother: Levels, father: Levels, child: Levels, stream: Stream) -> None:
    """2-D single-point crossover: each parent gives two opposite quadrants around a random cell."""
    row, column = below(stream, child.shape[0]), below(stream, child.shape[1])
    for j in range(child.shape[0]):
        left, right = (mother[j], father[j]) if j < row else (father[j], mother[j])
        for i in range(child.shape[1]):
            child[j, i] = left[i] if i < column else right[i]


@inlined
def _rank(population: GaPopulation, member: int) -> Rank:
    return population.infeasible[member], population.value[member]


@inlined
def _insert(population: GaPopulation, member: int, plan: Levels, rank: Rank) -> None:
    copy_plan(plan, population.plans[member])
    population.infeasible[member], population.value[member] = rank


@kernel
def _tournament(population: GaPopulation, stream: Stream) -> int:
    one, other = below(stream, len(population.value)), below(stream, len(population.value))
    return one if _rank(population, one) <= _rank(population, other) else other


@kernel
def _worst(population: GaPopulation) -> int:
    worst = 0
    for member in range(1, len(population.value)):
        if _rank(population, member) > _rank(population, worst):
            worst = member
    return worst
