"""NSGA-II's order of plans: by undominated rank, then by crowding distance.

With two objectives, one sweep from the fastest plan to the slowest finds every rank.
"""

import math

import numpy as np

from tspmp_core.evaluator.arrays import Floats, Ints
from tspmp_core.jit import compiled

COST, DURATION, VIOLATION = range(3)
"""The rows of `measures`."""


def best_first(measures: Floats) -> Ints:
    """The numbers of the plans, which are the columns of `measures`, from the best to the worst.

    Infeasible plans come last, by their violation. Of plans with equal measures, only one is in
    each rank, so that copies do not crowd out the rest. The latest of them is ahead.
    """
    count = measures.shape[1]
    by_duration = count - 1 - np.lexsort(measures[:, ::-1])  # Feasible plans first.
    keys = np.zeros((2, count))
    _rank(measures, by_duration, keys[1], keys[0], np.empty((3, count), np.int64))
    return np.lexsort(keys)


def best_first_by(losses: Floats, violation: Floats) -> Ints:
    """The same order under any objectives. `losses` is `[plan, objective]`."""
    import moocore

    ranks, crowding = np.zeros(len(losses)), np.zeros(len(losses))
    if len(feasible := np.flatnonzero(violation == 0)):
        points, first = np.unique(losses[feasible], axis=0, return_index=True)
        ranks[feasible] = len(losses)  # Copies come after all other feasible plans.
        ranks[feasible[first]] = levels = moocore.pareto_rank(points)
        for values in points.T:
            by_value = np.lexsort((values, levels))
            inner = levels[by_value][2:] == levels[by_value][:-2]
            gaps = np.full(len(values), np.inf)
            apart = (values[by_value][2:] - values[by_value][:-2]) / (np.ptp(values) or 1)
            gaps[1:-1][inner] = apart[inner]
            crowding[feasible[first[by_value]]] += gaps
    return np.lexsort((-crowding, ranks, violation))


@compiled
def _rank(measures: Floats, by_duration: Ints, rank: Floats, crowding: Floats, work: Ints) -> None:
    """Set each plan's `rank`, and its `crowding` to minus its crowding distance."""
    cost, duration = measures[COST], measures[DURATION]
    fastest, cheapest, previous = work[0], work[1], work[2]  # Of each rank, and of each plan.
    ranks = 0
    for place, plan in enumerate(by_duration):
        if measures[VIOLATION, plan] > 0:
            rank[plan] = place
            continue
        low, high = 0, ranks  # It joins the first rank that has no plan as cheap so far.
        while low < high:
            middle = (low + high) // 2
            if cost[cheapest[middle]] <= cost[plan]:
                low = middle + 1
            else:
                high = middle
        if low == ranks:
            fastest[low] = plan
            ranks += 1
        else:
            previous[plan] = cheapest[low]
        rank[plan], cheapest[low] = low, plan
    for one in range(ranks):
        first, last = fastest[one], cheapest[one]
        crowding[first] = crowding[last] = -math.inf
        later = last
        while later != first and previous[later] != first:
            plan = previous[later]
            earlier = previous[plan]
            apart = (duration[later] - duration[earlier]) / (duration[last] - duration[first])
            crowding[plan] = -apart - (cost[earlier] - cost[later]) / (cost[first] - cost[last])
            later = plan
