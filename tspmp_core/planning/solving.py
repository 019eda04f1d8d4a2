"""Running a solver. `solve` and the workers share this path, so a job is the same everywhere."""

import threading
import time
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from tspmp_core import limits
from tspmp_core.campaigns.configuration import (
    DEFAULT_BUDGET,
    AnySettings,
    Configuration,
    named_settings,
)
from tspmp_core.errors import InputError, TspmpError, notify, refuse
from tspmp_core.evaluator import modelling
from tspmp_core.evaluator.arrays import Floats, Ints
from tspmp_core.evaluator.front import FrontArchive, Member
from tspmp_core.evaluator.kernels import Totals, score_unchecked
from tspmp_core.evaluator.levels import as_order
from tspmp_core.evaluator.objectives import MeasureArchive, Objectives
from tspmp_core.evaluator.problem import Problem, as_score
from tspmp_core.evaluator.recording import Recorder
from tspmp_core.evaluator.risk import can_play, risk_measures
from tspmp_core.jit import clock
from tspmp_core.jit.helper import helped_with
from tspmp_core.model.base import checked_seed, plain
from tspmp_core.model.instance import Employee, Instance, Task
from tspmp_core.model.result import CurvePoint, FrontPlan, RunResult, front_size
from tspmp_core.model.risk import NO_RANGES
from tspmp_core.solvers.base import Search, SearchFunction, Stop
from tspmp_core.solvers.hybrid.settings import WINDOW_SCORER, without_model
from tspmp_core.solvers.registry import traits_of
from tspmp_core.version import __version__

_COMPILE_THE_EVALUATOR = (
    "from tspmp_core.planning.solving import Problem, tiny_project\n"
    "Problem(tiny_project()).score_levels([[1]])"
)

Archive = FrontArchive | MeasureArchive


class Outcome(NamedTuple):
    """A run before any model is built of it, which is all that a worker needs."""

    search: Search
    totals: Totals
    seconds: float
    front: list[Member] | None = None
    recorder: Recorder | None = None
    """What the algorithm has recorded, if anything."""
    risk: Mapping[str, float] = MappingProxyType({})
    """Where tasks have ranges, the plan's measures in fresh scenarios."""

    @property
    def measures(self) -> dict[str, float]:
        """Those of the plan: a model file's, and its risk."""
        return {**self.totals.measures, **self.risk}

    @property
    def factors(self) -> Floats | None:
        """A model file's factors for the plan."""
        return getattr(self.totals, "factors", None)


def array_contents(problem: Problem) -> dict[str, bytes]:
    """The content of each of `problem.arrays`, to tell later whether a search has changed it."""
    fields = problem.arrays._asdict().items()
    return {name: array.tobytes() for name, array in fields if isinstance(array, np.ndarray)}


def changed_array(problem: Problem, before: dict[str, bytes]) -> str | None:
    """The name of the first array that differs from its `array_contents` of `before`."""
    now = array_contents(problem)
    return next((name for name in before if now[name] != before[name]), None)


class Runner:
    """One instance under one configuration, prepared once and run for any number of seeds."""

    def __init__(self, instance: Instance, configuration: Configuration) -> None:
        settings = configuration.solver_settings()
        gaps = () if configuration.changes else instance.skill_gaps()
        refuse([*gaps, *configuration.faults_on(instance, settings)])
        self.configuration = configuration
        self.problem = self._new_problem(instance := configuration.changed(instance))
        self._has_ranges = self.problem.settings.has_ranges(instance)
        self._solver = configuration.solver()
        self.search = self._solver.load()
        self.traits = self._solver.traits
        self._ceiling = self.problem.arrays.allowed * np.uint8(self.problem.arrays.rules.steps)
        guarded = self.traits.supervised or self.problem.model
        self._contents = array_contents(self.problem) if guarded else {}
        if configuration.fills_time:
            settings = settings.model_copy(update={"evaluations": limits.EVALUATIONS})
        elif self.traits.supervised and not settings.evaluations:
            settings = settings.model_copy(update={"evaluations": DEFAULT_BUDGET})
        self._settings = settings
        if configuration.time_limit or configuration.job_timeout:  # Compiling must not count.
            self._warm_up()

    def _new_problem(self, instance: Instance) -> Problem:
        problem, configuration = Problem(instance, self.configuration.model), self.configuration
        if names := configuration.objectives:
            problem.objectives = Objectives(names, tuple(map(configuration.sign, names)))
        return problem

    def _new_archive(self, capacity: int) -> Archive:
        objectives = self.problem.objectives
        return MeasureArchive(capacity, objectives) if objectives else FrontArchive(capacity)

    def run(self, seed: int, stop: Stop | None = None) -> Outcome:
        """Search, then score the plan with the evaluator."""
        began, stop, timer = clock.now(), stop or Stop(), None
        size = front_size(self._ceiling.size)
        keeps_front = self.configuration.keep_front
        archive = self._new_archive(limits.ARCHIVE_FRONTS * size) if keeps_front else None
        if self.problem.recorder:
            self.problem.recorder = Recorder()
        if len(self.problem.arrays.scenarios):
            self.problem.draw_scenarios(seed)
            self._contents = array_contents(self.problem) if self._contents else {}
        if limit := self.configuration.time_limit:
            stop.deadline = time.monotonic() + limit
            timer = threading.Timer(limit, stop.request)
            timer.start()
        try:
            if self.traits.tracked:
                search = self._tracked_search(seed, stop, archive)
            else:
                search = self.search(self.problem, self._settings, seed, stop)
        finally:
            if timer:
                timer.cancel()
        if self._contents:
            self._require_same_arrays()
        search = self._checked(search)
        totals = self.problem.score_as_estimated(search.levels, search.order)
        seconds, risk = clock.now() - began, {}
        if self._has_ranges and can_play(totals.measures):
            order = self.problem.arrays.order if search.order is None else search.order
            risk = risk_measures(self.problem, order, getattr(totals, "factors", None), seed)
        front = self._confirmed_front(archive, search, totals, size) if archive else None
        if (recorder := self.problem.recorder or None) and (
            both := sorted(recorder.traces.keys() & totals.measures.keys())
        ):
            raise TspmpError(f"the model has a measure {both[0]!r}, so record it by another name")
        return Outcome(search, totals, seconds, front, recorder, risk)

    def _confirmed_front(
        self, found: Archive, search: Search, best: Totals, size: int
    ) -> list[Member]:
        """Up to `size` plans with the evaluator's scores, the best plan or its better among them.

        A search that returns an infeasible plan is an infeasible run, and has none.
        """
        if not best.feasible:
            return []
        found.thin(size)
        front = self._new_archive(size + 1)
        front.offer(best, search.levels, search.order)
        for one in found.members:
            order = one.order if self.problem.arrays.rules.wait else None
            front.offer(self.problem.score_as_estimated(one.levels, order), one.levels, order)
        front.thin(size, keep=best)
        return front.members

    def _tracked_search(self, seed: int, stop: Stop, front: Archive | None) -> Search | None:
        """Run an algorithm, and count its evaluations and keep its best plan for it."""
        returned, budget = None, self._settings.evaluations or DEFAULT_BUDGET
        if self.traits.trusted:  # It knows its own default budget.
            budget = limits.EVALUATIONS
        with self.problem.tracking(budget, stop, self.traits.supervised, front) as tracker:
            try:
                returned = self.search(self.problem, self._settings, seed, stop)
            except SystemExit as error:
                if not self.traits.supervised:
                    raise
                failure = RuntimeError("the search called exit(). To end it, use return")
                raise failure.with_traceback(error.__traceback__) from None
        if returned is None:
            best = tracker.best
            if best is None:
                return None
            return Search(best, tracker.evaluations, tracker.curve, tracker.order)
        if not hasattr(returned, "levels"):
            raise TspmpError(
                f"algorithm {self.configuration.algorithm!r} returned {type(returned).__name__}. "
                "Return nothing, and the best plan that it scored counts; or return a Search."
            )
        try:
            evaluations = max(int(returned.evaluations), tracker.evaluations)
            curve = returned.curve
            curve = None if curve is None else np.asarray(curve, np.float64).reshape(-1, 3)
        except (TypeError, ValueError, OverflowError):
            raise TspmpError(
                f"algorithm {self.configuration.algorithm!r} returned no valid Search: its "
                "evaluations must be a count, and its curve None or rows of three numbers"
            ) from None
        best, order = tracker.best, getattr(returned, "order", None)
        if best is not None and np.array_equal(best, returned.levels):
            curve = tracker.curve if curve is None else curve
            order = tracker.order if order is None else order
        return Search(returned.levels, evaluations, curve, order)

    def _require_same_arrays(self) -> None:
        """The evaluator reads the same arrays, so after a change every score would be wrong."""
        if changed := changed_array(self.problem, self._contents):
            self.problem = self._new_problem(self.problem.instance)  # For other seeds.
            suspects = " or its model" if self.problem.model else ""
            raise TspmpError(
                f"algorithm {self.configuration.algorithm!r}{suspects} changed "
                f"problem.arrays.{changed}. "
                "Work on a copy. `tspmp check` on its file names the line"
            )

    def _checked(self, search: Search | None) -> Search:
        name = self.configuration.algorithm
        if search is None:
            raise TspmpError(
                f"algorithm {name!r} scored no valid plan. Score plans with problem.score_many or "
                "score_levels, and keep them 0 wherever problem.arrays.allowed is false"
            )
        levels = search.levels
        if (
            getattr(levels, "dtype", None) != np.uint8
            or levels.shape != self._ceiling.shape
            or (levels > self._ceiling).any()
        ):
            raise TspmpError(
                f"algorithm {name!r} returned no valid plan: it must be a uint8 array "
                "[task, employee] of level numbers, with 0 wherever problem.arrays.allowed is false"
            )
        if search.order is None:
            return search
        arrays = self.problem.arrays
        return search._replace(order=as_order(search.order, arrays) if arrays.rules.wait else None)

    def load_kernels(self) -> None:
        problem, plain = self.problem, without_model(self.problem.settings)
        if self.traits.routes and len(problem.arrays.scenarios):
            self.compile_search()
        else:
            model, dated = bool(problem.model), not WINDOW_SCORER.covers(problem.instance, plain)
            warm_up(self.configuration.algorithm, plain.overwork, model=model, dated=dated)

    def _warm_up(self) -> None:
        if self.traits.trusted:
            self.load_kernels()
            self.compile_search(evaluations=1)
            if self.traits.routes and self.configuration.fills_time:
                self._search_for_no_time()
        else:
            self.problem.warm_up()

    def _search_for_no_time(self) -> None:
        """Some kernels run only where time is the budget."""
        stop = Stop()
        stop.deadline = time.monotonic()
        stop.request()
        self.search(self.problem, self._settings, 0, stop)

    def compile_search(self, evaluations: int = 200) -> None:
        """Load the kernels that a built-in search needs on this very problem."""
        brief = self._settings.model_copy(update={"evaluations": evaluations})
        self.search(self.problem, brief, 0, Stop())

    def result(self, seed: int, outcome: Outcome) -> RunResult:
        """The public form of an outcome."""
        curve = [] if outcome.search.curve is None else outcome.search.curve.tolist()
        recorder, factors = outcome.recorder or Recorder(), outcome.factors
        traces, chances = recorder.traces, recorder.probabilities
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
            settings=self.problem.settings,
            revision=self._solver.revision,
            code_digest=self._solver.digest,
            repeatable=self.configuration.time_limit is None,
            curve=tuple(CurvePoint(int(at), value, bool(ok)) for at, value, ok in curve),
            order=self._task_names(outcome.search.order),
            front=None if outcome.front is None else tuple(map(self._front_plan, outcome.front)),
            measures={
                **outcome.measures,
                **{name: one[-1][1] for name, one in traces.items()},
            },
            traces=traces,
            factors=None if factors is None else factors.tolist(),
            probabilities=None if chances is None else chances.tolist(),
        )

    def _front_plan(self, member: Member) -> FrontPlan:
        own = zip(self.configuration.objectives or (), member.losses, strict=True)
        return FrontPlan(
            measures={name: loss * self.configuration.sign(name) for name, loss in own},
            duration=member.duration,
            cost=member.cost,
            dedication=self.problem.dedication(member.levels),
            order=self._task_names(member.order),
        )

    def _task_names(self, order: Ints | None) -> tuple[str, ...] | None:
        names = self.problem.instance.task_names
        return None if order is None else tuple(names[j] for j in order)


@cache
def warm_up(
    algorithm: str | None,
    overwork: str = "penalise",
    tasks: int = 1,
    model: bool = False,
    dated: bool = False,
) -> None:
    """Load the kernels that an algorithm needs, compiling them if they are not cached.

    For a user's algorithm, or None, those are the scorers. A user's own code is not touched.
    With `model`, they are those under a model file, and with `dated` under the calendar's rules.
    """
    instance = tiny_project(tasks, due=9.0 if dated and overwork == "wait" else None)
    settings: dict[str, Any] = {"overwork": overwork, "model": _no_factors if model else None}
    if algorithm and traits_of(algorithm).trusted:
        settings |= {"algorithm": algorithm, "evaluations": 200}
        with helped_with(score_unchecked.__name__, _COMPILE_THE_EVALUATOR):
            Runner(instance, Configuration.of(algorithm, settings)).run(0)
    else:
        Problem(instance, Configuration.of("any", settings).model).warm_up()
    if model:
        modelling.load_kernels()


def tiny_project(tasks: int = 1, **fields: Any) -> Instance:
    """One person, and so many tasks with these fields."""
    work = tuple(Task(name=f"k{j}", workload=1.0, **fields) for j in range(tasks))
    return Instance(employees=(Employee(name="e1", salary=1.0),), tasks=work)


def _no_factors(problem: Problem, shares: Floats, settings: object) -> Floats:
    return np.ones(shares.shape[:2])


def solve(
    instance: Instance,
    algorithm: str | Path | SearchFunction | AnySettings = None,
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
        algorithm: An algorithm's name, file or `search` function, or anything that `settings`
            takes. By default it is that of the settings object, or else hybrid.
        settings: A `ModelSettings`, an algorithm's settings object, a dict with the names of a
            campaign file, or a list of these.
        seed: A whole number from 0 to 2^63 − 1.
        time_limit: The most seconds to search. Unlike the key `time_limit` among `settings`, it
            never makes a search longer than its budget.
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
    first = (
        {"algorithm": algorithm}
        if isinstance(algorithm, str | Path) or callable(algorithm)
        else algorithm
    )
    given = named_settings(first, settings, named, algorithm="hybrid")
    name = getattr(given["algorithm"], "__name__", None) or Path(str(given["algorithm"])).name
    runner = Runner(instance, Configuration.of(name, given))
    if runner.problem.settings.scenarios and not len(runner.problem.arrays.scenarios):
        notify(f"{NO_RANGES} So scenarios has no effect.")
    runner.load_kernels()  # Compiling is not search time.
    return run_here(runner, seed, time_limit, stop)


def run_here(runner: Runner, seed: int, time_limit: float | None, stop: Stop | None) -> RunResult:
    """One run, which a time limit or Ctrl-C ends with its best plan. See `solve`."""
    time_limit = plain(time_limit)
    if time_limit is not None and not 0 < time_limit < threading.TIMEOUT_MAX:
        raise InputError(f"the time limit should be above 0 seconds and finite, not {time_limit}")
    seed = checked_seed(seed)
    stop = stop or Stop()
    # Python handles signals between bytecodes of the main thread, so the kernel runs beside it.
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(runner.run, seed, stop)

        def cut_short() -> RunResult:
            stop.request()
            return runner.result(seed, running.result()).model_copy(update={"repeatable": False})

        try:
            running.exception(time_limit)
        except TimeoutError:
            return cut_short()
        except KeyboardInterrupt:
            raise Interrupted(cut_short()) from None
        return runner.result(seed, running.result())


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a search.

    Attributes:
        result: The best plan that it had found.
    """

    def __init__(self, result: RunResult) -> None:
        super().__init__()
        self.result = result
