"""Running a solver. `solve` and the workers share this path, so a job is the same everywhere."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from tspmp_core.campaign import AnySettings, Configuration, checked_seed, named_settings
from tspmp_core.errors import InputError, TspmpError, refuse
from tspmp_core.evaluator.kernels import Totals
from tspmp_core.evaluator.problem import Problem, as_score
from tspmp_core.model.base import plain
from tspmp_core.model.instance import Employee, Instance, Task
from tspmp_core.model.result import CurvePoint, RunResult
from tspmp_core.solvers.base import Search, Stop
from tspmp_core.solvers.registry import BUILT_IN, find_solver
from tspmp_core.version import __version__


class Outcome(NamedTuple):
    """A run before any model is built of it, which is all that a worker needs."""

    search: Search
    totals: Totals
    seconds: float


class Runner:
    """One instance under one configuration, prepared once and run for any number of seeds."""

    def __init__(self, instance: Instance, configuration: Configuration) -> None:
        self._settings = configuration.solver_settings()
        refuse([*instance.skill_gaps(), *configuration.faults_on(instance, self._settings)])
        self.configuration = configuration
        self.problem = Problem(instance, configuration.model)
        self._search = find_solver(configuration.algorithm).load()
        self._ceiling = self.problem.arrays.allowed * np.uint8(self.problem.arrays.rules.steps)

    def run(self, seed: int, stop: Stop | None = None) -> Outcome:
        """Search, then score the plan with the evaluator."""
        began = time.perf_counter()
        search = self._search(self.problem, self._settings, seed, stop or Stop())
        levels = search.levels
        if (
            levels.dtype != np.uint8
            or levels.shape != self._ceiling.shape
            or (levels > self._ceiling).any()
        ):
            raise TspmpError(
                f"algorithm {self.configuration.algorithm!r} returned no valid plan: it must be a "
                "uint8 array [task, employee] of level numbers, with 0 wherever "
                "problem.arrays.allowed is false"
            )
        return Outcome(search, self.problem.score_levels(levels), time.perf_counter() - began)

    def result(self, seed: int, outcome: Outcome) -> RunResult:
        """The public form of an outcome."""
        curve = [] if outcome.search.curve is None else outcome.search.curve.tolist()
        return RunResult(
            instance=self.problem.instance.name,
            configuration=self.configuration.name,
            algorithm=self.configuration.algorithm,
            seed=seed,
            score=as_score(outcome.totals),
            dedication=self.problem.dedication(outcome.search.levels),
            evaluations=outcome.search.evaluations,
            seconds=outcome.seconds,
            version=__version__,
            settings=self.configuration.model,
            curve=tuple(CurvePoint(int(at), value, bool(ok)) for at, value, ok in curve),
        )


def warm_up(algorithm: str, overwork: str = "penalise", tasks: int = 1) -> None:
    """Load a built-in algorithm's kernels, compiling them if they are not cached."""
    if algorithm in BUILT_IN:
        instance = Instance(
            employees=(Employee(name="e1", salary=1.0),),
            tasks=tuple(Task(name=f"k{j}", workload=1.0) for j in range(tasks)),
        )
        settings = {"algorithm": algorithm, "overwork": overwork, "evaluations": 200}
        Runner(instance, Configuration.of(algorithm, settings)).run(0)


def compile_kernels() -> None:
    """Fill this machine's cache with every kernel, so that no job waits for the compiler."""
    for algorithm in BUILT_IN:
        for overwork in ("penalise", "normalise"):
            warm_up(algorithm, overwork)
    warm_up("pbil", tasks=256)  # Large projects have a kernel of their own.


def solve(
    instance: Instance,
    algorithm: str | AnySettings = None,
    settings: AnySettings = None,
    *,
    seed: int = 0,
    time_limit: float | None = None,
    stop: Stop | None = None,
    **named: Any,
) -> RunResult:
    """Find a plan in this process.

    The search ends with its budget of evaluations, so a seed gives the same plan everywhere.
    `time_limit`, `stop` and Ctrl-C end it earlier, with the best plan so far.

    Args:
        instance: The project.
        algorithm: An algorithm's name, or anything that `settings` takes. By default it is the
            algorithm of the settings object, or else hybrid.
        settings: A `ModelSettings`, an algorithm's settings object, a dict with the names of a
            campaign file, or a list of these.
        seed: A whole number from 0 to 2^63 − 1.
        time_limit: The most seconds to search.
        stop: A way for another thread to end the search.
        **named: Single settings, named as in a campaign file. They override `settings`.

    Returns:
        The best plan found, with its score. It may be infeasible.

    Raises:
        InputError: If an argument is invalid, a task needs a skill that nobody has, or the run
            would need too much memory.
        TspmpError: If a plug-in fails to load or returns no valid plan.
        Interrupted: On Ctrl-C. It carries the best plan so far.
    """
    time_limit = plain(time_limit)
    if time_limit is not None and not 0 < time_limit < threading.TIMEOUT_MAX:
        raise InputError(f"the time limit should be above 0 seconds and finite, not {time_limit}")
    seed = checked_seed(seed)
    first = {"algorithm": algorithm} if isinstance(algorithm, str) else algorithm
    given = named_settings(first, settings, named, algorithm="hybrid")
    algorithm = str(given["algorithm"])
    runner = Runner(instance, Configuration.of(algorithm, given))
    warm_up(algorithm, runner.configuration.model.overwork)  # Compiling is not search time.
    stop = stop or Stop()
    # Python handles signals between bytecodes of the main thread, so the kernel runs beside it.
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(runner.run, seed, stop)
        try:
            running.exception(time_limit)
        except TimeoutError:
            stop.request()
        except KeyboardInterrupt:
            stop.request()
            raise Interrupted(runner.result(seed, running.result())) from None
        return runner.result(seed, running.result())


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a search.

    Attributes:
        result: The best plan that it had found.
    """

    def __init__(self, result: RunResult) -> None:
        super().__init__()
        self.result = result
