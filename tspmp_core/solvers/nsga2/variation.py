"""Making NSGA-II's plans: random first ones, crossover, mutation, and the repair of a crew."""

from typing import NamedTuple

import numpy as np

from tspmp_core.evaluator.arrays import Arrays, Flags, Ints, Levels
from tspmp_core.jit import compiled, kernel
from tspmp_core.jit_calls import Fixed
from tspmp_core.solvers.rng import Stream, below, uniform

_ORDER_MUTATION = 0.25
"""Under `wait`, the share of mutations that move a task in the order."""


class Population(NamedTuple):
    plans: Levels
    orders: Ints
    """`[plan, position]`. Only `wait` changes them from the default."""


def new_population(arrays: Arrays, size: int) -> Population:
    """Room for `size` plans."""
    plans = np.zeros((size, *arrays.allowed.shape), np.uint8)
    return Population(plans, np.tile(arrays.order, (size, 1)))


@compiled
def breed(
    fixed: Fixed[tuple[Arrays, Population, Stream, float, float]], parents: int, total: int
) -> None:
    """Fill the population up to `total` with children of its first plans, or else at random.

    The parents are sorted from best to worst, so the lower number wins a tournament.
    """
    arrays, population, stream, crossover_rate, mutations = fixed[0]
    plans, orders = population
    for child in range(parents, total):
        plan, order = plans[child], orders[child]
        if not parents:
            _randomise(arrays, plan, stream)
            for _ in range(len(order) * arrays.rules.wait):
                _move_task(arrays, order, stream)
            continue
        mother = father = min(below(stream, parents), below(stream, parents))
        if uniform(stream) < crossover_rate:
            father = min(below(stream, parents), below(stream, parents))
        for j in range(len(plan)):
            order[j] = orders[mother, j]
            crew = plans[father if below(stream, 2) else mother, j]
            for i in range(len(crew)):
                plan[j, i] = crew[i]
        more = True
        while more:
            if arrays.rules.wait and uniform(stream) < _ORDER_MUTATION:
                _move_task(arrays, order, stream)
            else:
                _mutate(arrays, plan, stream)
            more = uniform(stream) * mutations > 1


@kernel
def _randomise(arrays: Arrays, plan: Levels, stream: Stream) -> None:
    """Each plan has its own density and top level, so that some are light enough to be feasible."""
    density, top = uniform(stream), 1 + below(stream, arrays.rules.steps)
    for j in range(plan.shape[0]):
        for i in range(plan.shape[1]):
            is_on = arrays.allowed[j, i] and uniform(stream) < density
            plan[j, i] = 1 + below(stream, top) if is_on else 0
        _repair(arrays, j, plan[j], stream)


@kernel
def _mutate(arrays: Arrays, plan: Levels, stream: Stream) -> None:
    """Change the crew of one task."""
    j, steps = below(stream, len(plan)), arrays.rules.steps
    crew, i = plan[j], _anyone(arrays.allowed[j], stream)
    kind = below(stream, 4)
    if kind == 0:
        crew[i] = (crew[i] + 1 + below(stream, steps)) % (steps + 1)
    elif kind == 1:
        crew[i] = 0 if crew[i] == steps or (crew[i] and below(stream, 2)) else steps
    elif kind == 2:
        other = _anyone(arrays.allowed[j], stream)
        crew[i], crew[other] = crew[other], crew[i]
    else:
        rises = crew[i] == 0 or (crew[i] < steps and below(stream, 2) == 0)
        crew[i] = crew[i] + 1 if rises else crew[i] - 1
    _repair(arrays, j, crew, stream)


@kernel
def _repair(arrays: Arrays, j: int, crew: Levels, stream: Stream) -> None:
    """Add people at the lowest level for the skills that task j lacks, and keep to `max_people`."""
    for _ in range(arrays.need_at[j], arrays.need_at[j + 1]):
        skill = _missing_skill(arrays, j, crew)
        if skill < 0:
            break
        crew[_anyone(arrays.has[skill], stream)] = 1
    people = 0
    for level in crew:
        people += level > 0
    if not people:
        crew[_anyone(arrays.allowed[j], stream)] = 1
    if people > arrays.max_people[j]:
        start = below(stream, len(crew))
        for step in range(len(crew)):
            i = (start + step) % len(crew)
            if crew[i] and people > arrays.max_people[j]:
                level, crew[i] = crew[i], 0
                if _missing_skill(arrays, j, crew) >= 0:
                    crew[i] = level
                else:
                    people -= 1


@kernel
def _missing_skill(arrays: Arrays, j: int, crew: Levels) -> int:
    """A skill that task j needs and its crew lacks, or −1."""
    for k in range(arrays.need_at[j], arrays.need_at[j + 1]):
        covered = False
        for i in range(len(crew)):
            covered |= (crew[i] > 0) & arrays.has[arrays.need[k], i]
        if not covered:
            return int(arrays.need[k])
    return -1


@kernel
def _anyone(eligible: Flags, stream: Stream) -> int:
    """A random employee who is `eligible`. There is one, as a project with a gap is refused."""
    count = 0
    for is_eligible in eligible:
        count += is_eligible
    left = below(stream, count)
    for i in range(len(eligible)):
        left -= eligible[i]
        if left < 0:
            return i
    return 0


@kernel
def _move_task(arrays: Arrays, order: Ints, stream: Stream) -> None:
    """Move a task earlier or later by a random distance, but past no task that it is linked to."""
    at, target = below(stream, len(order)), below(stream, len(order))
    while at != target:
        first = at if target > at else at - 1
        earlier, later = order[first], order[first + 1]
        for k in range(arrays.before_at[later], arrays.before_at[later + 1]):
            if arrays.before[k] == earlier:
                return
        order[first], order[first + 1] = later, earlier
        at += 1 if target > at else -1
