"""What scoring costs an algorithm that is written in Python, our own or pymoo's."""

import time
from collections.abc import Callable
from statistics import median
from typing import Any

import numpy as np

from common import INSTANCES, print_table
from speed_kernel import NAMES, seconds_in_turns
from tspmp_core import Configuration, PbilSettings, Problem, Stop, read_instance, run_pymoo
from tspmp_core.planning.solving import Runner

BUDGET = PbilSettings().samples
SEEDS = 5


def _calls(score: Callable[[Any], object], plans: Any, size: int | None) -> Callable[[int], None]:
    """Score the plans, over and over, until there are as many as in a run of PBIL."""
    batches = list(plans if size is None else plans.reshape(-1, size, *plans.shape[1:]))
    batches = (batches * BUDGET)[: BUDGET // (size or 1)]

    def run(_: int) -> None:
        for batch in batches:
            score(batch)

    return run


def from_python() -> None:
    ways = {
        "`score_many`, 1,024 plans a call": (1024, np.uint8),
        "`score_many`, 64 plans a call": (64, np.uint8),
        "The same in `int64`": (64, np.int64),
        "`score_levels`": (None, np.uint8),
    }
    counts = [BUDGET, *(BUDGET - BUDGET % (size or 1) for size, _ in ways.values())]
    columns = []
    for name in NAMES:
        instance = read_instance(INSTANCES / f"{name}.conf")
        problem = Problem(instance)
        allowed = problem.arrays.allowed
        plans = np.random.default_rng(0).integers(0, 11, (1024, *allowed.shape)) * allowed
        runs = [Runner(instance, Configuration.of("default")).run]
        for size, kind in ways.values():
            score = problem.score_many if size else problem.score_levels
            runs.append(_calls(score, plans.astype(kind), size))
        with problem.tracking(10**12, Stop(), strict=True):
            times = np.divide(seconds_in_turns(runs), counts)
        columns += [[f"{1e9 * t:,.0f}" for t in times], [f"{t / times[0]:.1f}×" for t in times]]
    head = ["", *(title for name in NAMES for title in (f"`{name}`, ns a plan", "time"))]
    print_table(head, list(zip(["Built-in PBIL, all of it", *ways], *columns, strict=True)))


def _de_both_ways(problem: Problem, seed: int) -> list[float]:
    """The seconds of a run of DE on the NumPy evaluator and on ours, and of its scoring alone."""
    from pymoo.algorithms.soo.nonconvex.de import DE
    from pymoo.optimize import minimize

    from pymoo_ga import Staffing

    def timed(function: Callable[..., Any], at: int) -> Callable[..., Any]:
        def call(*arguments: Any, **named: Any) -> Any:
            began = time.process_time()
            try:
                return function(*arguments, **named)
            finally:
                seconds[at] += time.process_time() - began

        return call

    seconds, staffing, ours = [0.0] * 4, Staffing(problem), Problem(problem.instance)
    ours.warm_up()
    staffing._evaluate, ours.score_many = timed(staffing._evaluate, 1), timed(ours.score_many, 3)
    timed(minimize, 0)(staffing, DE(pop_size=64), ("n_eval", BUDGET), seed=seed)
    with ours.tracking(BUDGET, Stop(), strict=True):
        timed(run_pymoo, 2)(DE(pop_size=64), ours, seed)
    return seconds


def through_pymoo() -> None:
    columns = []
    for name in NAMES:
        problem = Problem(read_instance(INSTANCES / f"{name}.conf"))
        runs = [_de_both_ways(problem, seed) for seed in range(SEEDS)]
        times = [f"{1000 * median(column):,.0f}" for column in zip(*runs, strict=True)]
        columns += [times[::2], times[1::2]]
    head = ["DE", *(title for name in NAMES for title in (f"`{name}`, ms", "of which scoring"))]
    print_table(head, list(zip(["On the NumPy evaluator", "`run_pymoo`"], *columns, strict=True)))
