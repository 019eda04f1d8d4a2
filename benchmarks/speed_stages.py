"""Where a PBIL run's time goes."""

from collections.abc import Callable
from typing import Any

from common import INSTANCES, print_table
from speed_kernel import NAMES, seconds_in_turns
from tspmp_core import Configuration, read_instance
from tspmp_core.evaluator.lanes import broadcast, store
from tspmp_core.evaluator.vector import scoring
from tspmp_core.jit import inlined
from tspmp_core.jit.linking import Entry
from tspmp_core.planning.solving import Runner
from tspmp_core.solvers.pbil import distribution
from tspmp_core.solvers.pbil.search import _scratches
from tspmp_core.solvers.rng import new_stream

ITERATIONS = 300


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


def _looped(stage: Callable[..., None], state: tuple[Any, ...]) -> Callable[[int], None]:
    """The `stage` alone, compiled as a kernel is, and as often as a run has it."""

    def repeat(state: Any) -> None:
        for _ in range(ITERATIONS):
            stage(*state)

    entry = Entry(repeat)
    return lambda _: entry(state)


def stages() -> None:
    columns = []
    for name in NAMES:
        runner = Runner(read_instance(INSTANCES / f"{name}.conf"), Configuration.of("default"))
        runner.run(0)
        model, block, method, *_ = _scratches[runner.problem]
        state = runner.problem.arrays, model, block, method, new_stream(0)
        looped = [_looped(stage, state) for stage in STAGES.values()]
        *times, whole = seconds_in_turns([*looped, runner.run])
        shares = [*(time / whole for time in times), 1 - sum(times) / whole]
        columns.append([f"{share:.0%}" for share in shares])
    rows = [*STAGES, "The rest: ranking, Python, the final score"]
    print_table(["", *(f"`{name}`" for name in NAMES)], list(zip(rows, *columns, strict=True)))
