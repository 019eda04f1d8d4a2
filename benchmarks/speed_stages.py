"""Where a PBIL run's time goes."""

from collections.abc import Callable
from typing import Any

import numba

from common import INSTANCES, print_table
from speed_kernel import NAMES, seconds_per_run
from tspmp_core import Configuration, read_instance
from tspmp_core.evaluator.lanes import broadcast, store
from tspmp_core.evaluator.vector import scoring
from tspmp_core.jit import inlined
from tspmp_core.planning.solving import Runner
from tspmp_core.solvers.pbil import distribution
from tspmp_core.solvers.pbil.search import _scratches
from tspmp_core.solvers.rng import new_stream

REPEATS = 30_000


@inlined
def _sample(arrays: Any, model: Any, block: Any, method: Any, stream: Any) -> None:
    distribution.sample(model, block.plans)


@inlined
def _staff(arrays: Any, model: Any, block: Any, method: Any, stream: Any) -> None:
    faults, cost = scoring._staff(arrays, block)
    store(block.end, 0, cost + faults[0] + faults[1])


@inlined
def _overwork(arrays: Any, model: Any, block: Any, method: Any, stream: Any) -> None:
    duration, _, overwork = scoring._run(method, block, arrays.rules, broadcast(0.0))
    store(block.end, 0, duration + overwork)


@inlined
def _learn(arrays: Any, model: Any, block: Any, method: Any, stream: Any) -> None:
    distribution.keep_elite(model, block.plans, 0)
    distribution.learn(model, 0.1)
    distribution.mutate(model, 0.1, 0.1, stream)
    distribution.set_thresholds(model, stream)


STAGES = {
    "Sampling": _sample,
    "Skills, cost and task durations": _staff,
    "Schedule and overwork": _overwork,
    "Learning and mutation": _learn,
}


def _seconds(stage: Callable[..., None], *state: Any) -> float:
    """The time of one iteration's `stage`, run alone in a compiled loop."""

    @numba.njit(_nrt=False)
    def repeat(state: Any) -> None:
        for _ in range(REPEATS):
            stage(*state)

    repeat(state)
    return seconds_per_run(lambda _: repeat(state)) / REPEATS


def stages() -> None:
    columns = []
    for name in NAMES:
        runner = Runner(read_instance(INSTANCES / f"{name}.conf"), Configuration.of("default"))
        runner.run(0)
        model, block, method, *_ = _scratches[runner.problem]
        state = runner.problem.arrays, model, block, method, new_stream(0)
        times = [_seconds(stage, *state) for stage in STAGES.values()]
        iteration = seconds_per_run(runner.run) / 300
        shares = [*(time / iteration for time in times), 1 - sum(times) / iteration]
        columns.append([f"{share:.0%}" for share in shares])
    rows = [*STAGES, "The rest: ranking, Python, the final score"]
    print_table(["", *(f"`{name}`" for name in NAMES)], list(zip(rows, *columns, strict=True)))
