"""Making NSGA-II's plans: random first ones, crossover, mutation, and the repair of a crew."""

import math
from typing import NamedTuple

import numpy as np

from tspmp_core.evaluator.arrays import Arrays, Flags, Floats, Ints, Levels
from tspmp_core.jit import compiled, kernel
from tspmp_core.jit.calls import Fixed
from tspmp_core.solvers.nsga2.survival import DURATION
from tspmp_core.solvers.rng import Stream, below, uniform

_CANDIDATES = 8
"""How many random parents the second one is chosen from."""
_ORDER_MUTATION = 0.25
"""Under `wait`, the share of mutations that move a task in the order."""


class Population(NamedTuple):
    plans: Levels
    orders: Ints
    """`[plan, position]`. Only `wait` changes them from the default."""
    measures: Floats
    """`[measure, plan]`, as `survival` takes them."""


def new_population(arrays: Arrays, size: int) -> Population:
    """Room for `size` plans."""
    plans = np.zeros((size, *arrays.allowed.shape), np.uint8)
    return Population(plans, np.tile(arrays.order, (size, 1)), np.zeros((3, size)))


@compiled
def breed(
    fixed: Fixed[tuple[Arrays, Population, Stream, float, float]], parents: int, total: int
) -> None:
    """Fill the population up to `total` with children of its first plans, or else at random.

    The parents are sorted from best to worst, so the lower number wins a tournament.
    """
    arrays, population, stream, crossover_rate, mutations = fixed[0]
    plans, orders, measures = population
    for child in range(parents, total):
        plan, order = plans[child], orders[child]
        if not parents:
            _randomise(arrays, plan, stream)
            for _ in range(len(order) * arrays.rules.wait):
                _move_task(arrays, order, stream)
            continue
        mother = father = min(below(stream, parents), below(stream, parents))
        if uniform(stream) < crossover_rate:
            father = _mate(measures[DURATION], mother, parents, stream)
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
def _mate(duration: Floats, mother: int, parents: int, stream: Stream) -> int:
    """Of some random parents, the one nearest in duration. Crews of distant plans do not fit."""
    father, nearest = mother, math.inf
    for _ in range(_CANDIDATES):
        one = below(stream, parents)
        if one != mother and abs(duration[one] - duration[mother]) < nearest:
            father, nearest = one, abs(duration[one] - duration[mother])
    return father


@kernel
def _randomise(arrays: Arrays, plan: Levels, stream: Stream) -> None:
    """Draw a plan with its own top level, density and highest salary, to spread along the front.

    Under `penalise` low levels are favoured, as only such plans are feasible at first.
    """
    salary, steps = arrays.salary, arrays.rules.steps
    top, most_pay = 1 + below(stream, steps), salary[below(stream, len(salary))]
    if below(stream, 2) and not (arrays.rules.normalise or arrays.rules.wait):
        top = 1 + below(stream, top)
    least = below(stream, 2) * top  # In half of the plans, everyone is at the top level.
    density = min(2 * uniform(stream), 1.0)
    for j in range(plan.shape[0]):
        for i in range(plan.shape[1]):
            is_on = arrays.allowed[j, i] & (salary[i] <= most_pay) & (uniform(stream) < density)
            plan[j, i] = is_on * max(below(stream, top + 1), least)
        _repair(arrays, j, plan[j], stream)


@kernel
def _mutate(arrays: Arrays, plan: Levels, stream: Stream) -> None:
    """Change the crew of one task, in one of six ways."""
    j, steps = below(stream, len(plan)), arrays.rules.steps
    crew, allowed = plan[j], arrays.allowed[j]
    one, other = _anyone(allowed, stream), _anyone(allowed, stream)
    kind, change = below(stream, 6), 2 * below(stream, 2) - 1
    if kind == 0:  # Any other level.
        crew[one] = (crew[one] + 1 + below(stream, steps)) % (steps + 1)
    elif kind == 1:  # One level up or down.
        crew[one] += change if 0 <= crew[one] + change <= steps else -change
    elif kind == 2:  # A full day, or none.
        crew[one] = 0 if crew[one] == steps or (crew[one] and change < 0) else steps
    elif kind == 3:  # The dearer one hands over to the cheaper.
        if arrays.salary[one] > arrays.salary[other]:
            one, other = other, one
        given, crew[other] = crew[other], 0
        crew[one] = min(crew[one] + max(given, 1), steps)
    elif kind == 4:  # The whole crew one level up or down.
        for i in range(len(crew)):
            crew[i] = min(crew[i] + change, steps) if crew[i] else 0
    else:  # The whole crew at twice or half its levels.
        for i in range(len(crew)):
            crew[i] = min(2 * crew[i], steps) if change > 0 else (crew[i] + 1) // 2
    _repair(arrays, j, crew, stream)


@kernel
def _repair(arrays: Arrays, j: int, crew: Levels, stream: Stream) -> None:
    """Add people at level 1 for the skills that task j lacks, and keep its crew's size."""
    if not arrays.max_people[j] or arrays.timing[j].has_staff:
        for i in range(len(crew)):
            crew[i] = arrays.allowed[j, i]
        return
    for _ in range(arrays.need_at[j], arrays.need_at[j + 1]):
        skill = _missing_skill(arrays, j, crew)
        if skill < 0:
            break
        crew[_cheaper(arrays, arrays.has[skill], stream)] = 1
    people = 0
    for level in crew:
        people += level > 0
    if not people:
        crew[_cheaper(arrays, arrays.allowed[j], stream)] = 1
    if max(people, 1) < arrays.min_people[j]:
        start, lacking = below(stream, len(crew)), arrays.min_people[j] - max(people, 1)
        for step in range(len(crew)):
            i = (start + step) % len(crew)
            if lacking and arrays.allowed[j, i] and not crew[i]:
                crew[i], lacking = 1, lacking - 1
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
def _cheaper(arrays: Arrays, eligible: Flags, stream: Stream) -> int:
    """The lower paid of two random employees who are `eligible`."""
    one, other = _anyone(eligible, stream), _anyone(eligible, stream)
    return one if arrays.salary[one] <= arrays.salary[other] else other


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
