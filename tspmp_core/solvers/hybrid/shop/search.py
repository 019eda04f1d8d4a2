"""A pool of plans, of which two at a time are crossed and the child improved by tabu search."""

import time

import numpy as np

from tspmp_core.evaluator.alone import durations_alone
from tspmp_core.evaluator.arrays import Floats, Ints
from tspmp_core.evaluator.problem import Problem
from tspmp_core.model import graph
from tspmp_core.solvers.base import Search, Stop
from tspmp_core.solvers.hybrid.settings import TABU_SEARCH
from tspmp_core.solvers.hybrid.shop.sequences import new_sequences
from tspmp_core.solvers.hybrid.shop.tabu import improve, new_memory
from tspmp_core.solvers.rng import new_stream

_MOST_TASKS = 1_500
"""What is tabu is kept for each pair of tasks."""
_POOL = 16
_PATIENCE, _LEAST_PATIENCE = 30_000, 50
"""The steps without a gain that end one tabu search, per second of the run and over the tasks."""


def lengths_of(problem: Problem) -> Floats | None:
    """`durations_alone`, if this search suits the project."""
    rules, lengths = problem.arrays.rules, durations_alone(problem.arrays)
    has_limit = min(rules.deadline, rules.budget) < np.inf
    if lengths is None or has_limit or len(lengths) > _MOST_TASKS:
        return None
    is_possible = (lengths.min(axis=1) < np.inf).all()
    return (
        lengths if is_possible and TABU_SEARCH.covers(problem.instance, problem.settings) else None
    )


def search(problem: Problem, lengths: Floats, first: Search, seed: int, stop: Stop) -> Search:
    """Go on from a `first` plan until `stop` comes. Each move that is judged is an evaluation."""
    assert first.curve is not None
    assert stop.deadline is not None
    tasks, rng = len(lengths), np.random.default_rng(seed)
    before = graph.without_implied_arcs(problem.instance.predecessors())
    plan = new_sequences(lengths, before)
    memory = new_memory(lengths, new_stream(seed))
    patience = max(int(_PATIENCE * (stop.deadline - time.monotonic()) / tasks), _LEAST_PATIENCE)
    best, used, curve, shortest = first, first.evaluations, first.curve.tolist(), np.inf

    def improved(people: Ints, times: Floats) -> tuple[float, Ints, Floats]:
        """The duration, the people and the times that tabu search makes of these."""
        nonlocal best, used, shortest
        order, middles = np.array(graph.topological_order(before, times.tolist())), np.zeros(tasks)
        duration, judged = improve(plan, memory, people, order, middles, patience, stop.flag)
        used += judged
        if duration < shortest:
            shortest, levels = duration, np.zeros_like(first.levels)
            levels[np.arange(tasks), people] = problem.arrays.rules.steps
            totals = problem.score_levels(levels, order)
            if (not totals.feasible, totals.value) < (not curve[-1][2], curve[-1][1]):
                best = Search(levels, used, None, order)
                curve.append((used, totals.value, totals.feasible))
        return duration, people, middles

    problem.score_levels(first.levels, first.order)
    people = np.where(lengths < np.inf, -1.0 * first.levels, 1).argmin(axis=1)
    pool = [improved(people, problem.scratch.start)]
    while len(pool) < _POOL and not stop.requested:
        quick = (lengths * (1 + rng.random(lengths.shape))).argmin(axis=1)
        pool.append(improved(quick, rng.random(tasks)))
    while not stop.requested:
        parents = sorted(rng.choice(len(pool), 2, replace=False), key=lambda at: pool[at][0])
        (_, people, times), (worse, others, other_times) = (pool[at] for at in parents)
        child = improved(np.where(rng.random(tasks) < 0.5, people, others), times + other_times)
        if child[0] <= worse:
            pool[parents[1]] = child
    return best._replace(evaluations=used, curve=np.array(curve, np.float64))
