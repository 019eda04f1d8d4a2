"""An instance under given settings, ready to score plans."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tspmp_core.errors import Diagnostic, InputError, TspmpError, notify, refuse
from tspmp_core.evaluator import kernels
from tspmp_core.evaluator.arrays import Floats, Ints, Levels, flatten
from tspmp_core.evaluator.front import FrontArchive
from tspmp_core.evaluator.kernels import Totals
from tspmp_core.evaluator.levels import BYTE, as_levels, as_order, wrong_level
from tspmp_core.evaluator.modelling import Model, ModelScores, ModelTotals, fill_shares
from tspmp_core.evaluator.objectives import MeasureArchive, Objectives
from tspmp_core.evaluator.population import (
    ROW,
    PopulationScorer,
    Scores,
    as_scores,
    first_wrong_order,
)
from tspmp_core.evaluator.recording import Recorder
from tspmp_core.evaluator.scenarios import Scenarios
from tspmp_core.evaluator.tracking import FrontTracker, SearchEnded, StopFlag, Tracker, load_kernel
from tspmp_core.jit.calls import bind
from tspmp_core.model.conflicts import conflicts_under
from tspmp_core.model.instance import Instance
from tspmp_core.model.plan import (
    Plan,
    checked_order,
    checked_plan,
    level_shares,
    on_its_calendar,
    settings_in_force,
    shares_of,
)
from tspmp_core.model.result import Dedication, Score
from tspmp_core.model.settings import ModelSettings
from tspmp_core.usercode.models import ModelCode, model_code, with_model


class Problem:
    """An instance under given settings, ready to score plans. This is what a solver is given.

    It reuses its working arrays, so keep it to one thread.

    Args:
        instance: The project.
        settings: The model's settings. What they do not state comes from the project's own.
        code: For tspmp's own use: what stands in for the model file.
        seed: Under `scenarios`, it fixes those. `score_levels` and `score_many` then give the
            means over them, and `evaluate` the score with the workloads as estimated.

    Attributes:
        instance: The project.
        settings: The model's settings in force.
        arrays: Both as NumPy arrays, which must not be changed. `arrays.allowed[task, employee]`
            says where a plan may be above 0, and `arrays.rules.steps` is the highest level.

    Raises:
        InputError: If a team names an unknown employee or task, a rule cannot be kept under these
            settings, or the model file is unfit or was only stored.
    """

    def __init__(
        self,
        instance: Instance,
        settings: ModelSettings | None = None,
        code: ModelCode | None = None,
        seed: int = 0,
    ) -> None:
        self.instance = instance
        self.settings = (settings or ModelSettings()).on(instance)
        if isinstance(self.settings.model, str):
            self.settings = self.settings.model_copy(
                update=with_model({"model": self.settings.model})
            )
        self.model: Model | None = None
        if file := self.settings.model_file:
            self.model = Model(code or model_code(file), self, self.settings.penalty)
        self.recorder = Recorder()
        self.objectives: Objectives | None = None  # Those of the run's front, unless the usual.
        refuse(instance.team_faults(self.settings.teams or ()))
        refuse(conflicts_under(instance, self.settings))
        self.arrays = flatten(instance, self.settings)
        self.scratch = kernels.new_scratch(self.arrays)
        self.work = self.scratch  # Its name in release 0.1.0.
        self._shape = self.arrays.allowed.shape
        self._tracker: Tracker | None = None
        self._told_of_forbidden = self._told_of_order = False
        self.draw_scenarios(seed)

    def draw_scenarios(self, seed: int) -> None:
        """Under `scenarios`, replace them. tspmp does so before each run.

        Args:
            seed: The run's.
        """
        self.seed = seed
        if count := len(self.arrays.scenarios):
            series = Scenarios(self.instance, self.settings, seed, "search")
            self.arrays.scenarios[:] = series.evenly_spread(0, count).T

    def score_as_estimated(self, levels: Levels, order: Ints | None = None) -> Totals:
        """For tspmp's own use: `score_levels` of a valid plan, but never over scenarios.

        Args:
            levels: The plan.
            order: Its order of tasks, or None.

        Returns:
            Its score.
        """
        totals = self.score_levels(levels, order)
        if not len(self.arrays.scenarios):
            return totals
        with self._in_order(self.arrays.order if order is None else order):
            return self._score_shares()

    def score_levels(self, levels: ArrayLike, order: ArrayLike | None = None) -> Totals:
        """Score one plan of level numbers. For many, `score_many` is far faster.

        Args:
            levels: `[task, employee]`: whole numbers from 0 to `arrays.rules.steps`.
            order: For `wait`: the tasks' numbers, each after its predecessors. None means
                `arrays.order`. Other rules take no notice of it.

        Returns:
            A named tuple with the fields of `Score`, but `value`, the objective plus the penalty,
                instead of `fitness`. Its attribute `measures` has those of a model file.

        Raises:
            InputError: If the shape is wrong, an entry is no level, or the order is invalid.
            SearchEnded: In the run of an algorithm file, once the budget or the time is spent.
        """
        # A call takes a microsecond or two, so the usual form of plan skips the general check.
        if type(levels) is np.ndarray and levels.dtype is BYTE and levels.shape == self._shape:
            plan = np.ascontiguousarray(levels)
        else:
            try:
                plan = as_levels(levels, self.arrays, False)
            except InputError:
                if (relaxed := self._score_relaxed(levels)) is None:
                    raise
                return relaxed
        if self.model:
            return self._score_levels_by_model(plan, order)
        if order is None:
            in_range, forbidden, fields = self._score_plan(plan)
        else:
            order = as_order(order, self.arrays)
            with self._in_order(order):
                in_range, forbidden, fields = self._score_plan(plan)
        if not in_range:
            raise wrong_level(plan, self.arrays)
        totals: Totals = tuple.__new__(Totals, fields)  # type: ignore[type-var]
        if self._tracker is not None:
            self._tracker.note_plan(plan, totals, forbidden, order)
        return totals

    def _score_levels_by_model(self, plan: Levels, given: ArrayLike | None) -> Totals:
        order = None if given is None else as_order(given, self.arrays)
        with self._in_order(self.arrays.order if order is None else order):
            totals = self._score_by_model(
                self._shares(plan[None]), lambda: self._score_plan(plan)[2]
            )
        if self._tracker is not None:
            self._tracker.note_plan(plan, totals, bool(plan[~self.arrays.allowed].any()), order)
        return totals

    def _score_by_model(self, shares: Floats, score: Callable[[], Any]) -> ModelTotals:
        """One plan's score. `score` has the evaluator give the fields of `Totals`."""
        assert self.model
        scratch, factors = self.scratch, self.model.factors(shares)
        scratch.scale[:] = 1 if factors is None else factors[:, 0]
        fields = list(score())
        scratch.scale[:] = 1
        table = np.array(fields, np.float64)[:, None].copy()
        measures = self.model.measure(
            table, shares, lambda: np.array([[scratch.start], [scratch.end]])
        )
        fields[ROW.feasible] = table.item(ROW.feasible) > 0
        fields[ROW.value], fields[ROW.objective] = table.item(ROW.value), table.item(ROW.objective)
        totals: ModelTotals = tuple.__new__(ModelTotals, fields)  # type: ignore[type-var]
        vars(totals).update(
            measures={name: value.item() for name, value in measures.items()},
            factors=None if factors is None else factors[:, 0],
        )
        return totals

    def _shares(self, plans: Levels) -> Floats:
        """What a model is shown. In memory the plans vary fastest, which suits NumPy's sums."""
        if plans.max(initial=0) > self.arrays.rules.steps:
            raise wrong_level(plans, self.arrays)
        shares = np.empty((*self._shape, len(plans)))
        fill_shares(plans, self._share_of, shares)
        if len(staff := self.arrays.staff):
            shares[self.arrays.timing.has_staff] = staff[self.arrays.timing.has_staff, :, None]
        return shares.transpose(2, 0, 1)

    @cached_property
    def _share_of(self) -> Floats:
        return level_shares(self.instance, self.settings)

    @contextmanager
    def _in_order(self, order: Ints) -> Iterator[None]:
        self.scratch.order[:] = order
        try:
            yield
        finally:
            self.scratch.order[:] = self.arrays.order

    def _score_relaxed(self, levels: Any) -> Totals | None:
        """Score a plug-in's plan that lies between the levels, as release 0.1 did.

        Numbers that are all at most 1 are more likely shares by mistake, and are not scored.
        """
        if self._tracker is None or self._tracker.strict or self.model or self.settings.scenarios:
            return None
        if not isinstance(levels, np.ndarray):
            return None
        steps, fits = self.arrays.rules.steps, levels.shape == self.arrays.allowed.shape
        if not (
            fits and levels.dtype.kind == "f" and levels.min() >= 0 and 1 < levels.max() <= steps
        ):
            return None
        self._tracker.evaluations += 1
        np.divide(levels, steps, out=self.scratch.x)
        return self._score_shares()

    def score_as_the_evaluator(self) -> None:
        """For tspmp's own use: make `score_many` agree with `score_levels` to the last digit."""
        self._population_scorer.together = None

    def score_many(self, plans: ArrayLike, orders: ArrayLike | None = None) -> Scores:
        """Score a population, 64 plans at a time. Contiguous `uint8` is the fastest form.

        A plan with someone in a cell where `arrays.allowed` is false is scored too, but slowly.

        Args:
            plans: `[plan, task, employee]`: whole numbers from 0 to `arrays.rules.steps`.
            orders: For `wait`: a row for each plan, with its `order` as for `score_levels`.

        Returns:
            A named tuple with a new array for each field of `score_levels`. The two agree, but for
                rounding in the last digits.

        Raises:
            InputError: If the shape is wrong, an entry is no level, or an order is invalid.
                Nothing is then counted.
            SearchEnded: In a run, once the budget or the time is spent. The plans that still fit
                the budget are scored first.
        """
        levels, tracker = as_levels(plans, self.arrays, True), self._tracker
        fitting = levels if tracker is None else levels[: tracker.room()]
        if orders is not None:
            orders = self._as_orders(orders, len(levels))
        if self.model:
            table, forbidden, measures, _ = self.table_by_model(fitting, orders)
            scores: Scores = ModelScores(*as_scores(table, len(fitting)))
            scores.measures = measures
        else:
            table, forbidden = self._population_scorer.table(fitting, orders)
            scores = as_scores(table, len(fitting))
        if tracker is not None:
            tracker.note_population(fitting, table, forbidden, orders, scores)
            if len(fitting) < len(levels):
                raise SearchEnded
        return scores

    def table_by_model(
        self, plans: Levels, orders: Ints | None = None, times: Floats | None = None
    ) -> tuple[Floats, int, dict[str, Floats], Floats | None]:
        """For tspmp's own solvers: `score_many` under a model, without its checks and its count.

        Args:
            plans: Contiguous `uint8`.
            orders: Valid ones, or None.
            times: `[2, plan, task]`, to be given the starts and the ends.

        Returns:
            The scores as a table, the number of plans with a forbidden cell, the model's measures,
                and its factors as `[task, plan]`.
        """
        assert self.model
        scorer, shares, shape = self._population_scorer, self._shares(plans), (2, *plans.shape[:2])
        factors = self.model.factors(shares)
        if times is None and (self.model.reads_times or self.arrays.rules.wait):
            times = np.empty(shape)
        table, forbidden = scorer.table(plans, orders, factors, times)

        def found_times() -> Floats:
            if times is not None:
                return times
            scorer.table(plans, orders, factors, found := np.empty(shape))
            return found

        return table, forbidden, self.model.measure(table, shares, found_times), factors

    def record(self, name: str, value: float) -> None:
        """Note a figure of the search. Its last value is a measure of the run, and all are a trace.

        Args:
            name: Up to 60 characters, starting with a letter. A run may have 32 names.
            value: A finite number.

        Raises:
            InputError: If the name or the value is unfit.
        """
        self.recorder.add(name, value, self._tracker.evaluations if self._tracker else 0)

    def _as_orders(self, given: ArrayLike, count: int) -> Ints | None:
        """A valid order for each of `count` plans, or None under a rule that takes no order."""
        arrays, shape = self.arrays, (count, len(self.arrays.order))
        try:
            orders = np.asarray(given)
        except ValueError:
            raise InputError("the rows of orders differ in length") from None
        if orders.shape != shape:
            cause = f"orders has the shape {orders.shape}, but should be [plan, task], here {shape}"
            raise InputError(cause)
        if orders.dtype.kind in "iu":
            orders = np.ascontiguousarray(orders, np.int64)
            wrong = first_wrong_order(arrays.before_at, arrays.before, orders, arrays.order.copy())
        else:
            wrong = 0
        if wrong < count:
            try:
                as_order(orders[wrong], arrays)
            except InputError as error:
                raise InputError(f"orders[{wrong}]: {error}") from None
        return orders if arrays.rules.wait and count else None

    @contextmanager
    def tracking(
        self,
        budget: int,
        stop: StopFlag,
        strict: bool,
        front: FrontArchive | MeasureArchive | None = None,
    ) -> Iterator[Tracker]:
        """Count what `score_levels` and `score_many` score in a block, and keep the best plan.

        tspmp runs your algorithm in such a block. `SearchEnded` ends the block quietly.

        Args:
            budget: The most plans to score.
            stop: Once it is requested and a plan has been scored, the search ends.
            strict: Whether `score_levels` ends the search too, as `score_many` always does.
            front: An archive that is offered every feasible plan.

        Yields:
            A tracker with `evaluations`, `best` (None if no valid plan was scored) and `curve`.

        Raises:
            TspmpError: If the problem is in such a block already.
        """
        if self._tracker is not None:
            raise TspmpError("this problem is being tracked already, and blocks cannot be nested")
        tracker = self._tracker = (
            FrontTracker(budget, stop, strict, front) if front else Tracker(budget, stop, strict)
        )
        try:
            with suppress(SearchEnded):
                yield tracker
        finally:
            self._tracker = None
        if strict and tracker.forbidden and not self._told_of_forbidden:
            self._told_of_forbidden = True
            notify(
                f"{tracker.forbidden:,} of the {tracker.evaluations:,} plans scored put someone on "
                "a task that they may not work on. Such plans are slow to score and cannot be the "
                "result. Multiply plans by problem.arrays.allowed."
            )

    def warm_up(self) -> None:
        """Load or compile the kernels that scoring needs, so that no search waits for them."""
        _ = self._score_plan, self._population_scorer
        load_kernel()
        if self.model:
            self.table_by_model(self.arrays.allowed.astype(BYTE)[None])
        if self.arrays.rules.wait:
            self._as_orders(self.arrays.order[None], 1)

    @cached_property
    def _score_plan(self) -> Callable[[Levels], tuple[bool, bool, tuple[Any, ...]]]:
        plan = np.zeros(self._shape, BYTE)
        return bind(kernels.score_unchecked, (self.arrays, self.scratch), (plan,))

    @cached_property
    def _score_shares(self) -> Callable[[], Totals]:
        return kernels.scorer_of_shares(self.arrays, self.scratch)

    @cached_property
    def _population_scorer(self) -> PopulationScorer:
        return PopulationScorer(self.instance, self.settings, self.arrays, self.scratch)

    def __getstate__(self) -> dict[str, Any]:
        """A copy, as for another process, loads its own kernels and is not tracked."""
        loaded = "_score_plan", "_score_shares", "_population_scorer"
        return {k: v for k, v in vars(self).items() if k not in loaded} | {"_tracker": None}

    def evaluate(self, dedication: ArrayLike, order: Sequence[str] | None = None) -> Score:
        """Check and score a plan of shares.

        Args:
            dedication: One row per employee, with one number from 0 to 1 per task.
            order: For `wait`: the tasks' names, each after its predecessors. None means the order
                that came with `dedication` from a run or a file, or else the default one, of
                which a notice on the `tspmp` logger tells.

        Returns:
            The plan's score.

        Raises:
            InputError: If the plan has the wrong shape or a number out of range, the order is
                invalid, or a share is so small that the duration overflows.
        """
        return as_score(self.totals_of(dedication, order))

    def totals_of(self, dedication: ArrayLike, order: Sequence[str] | None = None) -> Totals:
        """`evaluate`, in the form of `score_levels`.

        Args:
            dedication: As for `evaluate`.
            order: As for `evaluate`.

        Returns:
            The plan's score, with a model's `measures`.
        """
        x, arrays = self.scratch.x, self.arrays
        x[:] = checked_plan(self.instance, dedication).T
        if not isinstance(dedication, Plan):
            if order is None:
                self._tell_of_order()
        elif dedication.settings and dedication.settings.model and not self.model:
            notify("This plan was scored under a model file, and is now scored without it.")
        score = self._score_shares
        with self._in_order(self.order_of(dedication, order)):
            if self.model:
                shares = np.minimum(x, arrays.availability if arrays.rules.wait else 1)
                totals: Totals = self._score_by_model(shares[None], score)
            else:
                totals = score()
        if not math.isfinite(totals.value):
            raise InputError(
                Diagnostic("the plan's duration overflows", "Set vanishing dedications to 0.")
            )
        return totals

    def _tell_of_order(self) -> None:
        if self.arrays.rules.wait and not self._told_of_order:
            self._told_of_order = True
            notify(
                "This matrix has no order of tasks, so under wait it is scored in the default one. "
                "For a run's plan, pass run.dedication as it is, or add order=run.order."
            )

    def order_of(self, dedication: ArrayLike, order: Sequence[str] | None = None) -> Ints:
        """The order that `evaluate` takes.

        Args:
            dedication: As for `evaluate`.
            order: As for `evaluate`.

        Returns:
            The tasks' numbers.

        Raises:
            InputError: If the order is invalid.
        """
        names = dedication.order if order is None and isinstance(dedication, Plan) else order
        return self.arrays.order if names is None else checked_order(self.instance, names)

    def dedication(self, levels: Levels) -> Dedication:
        """Turn level numbers into shares of a day.

        Args:
            levels: `[task, employee]`.

        Returns:
            One row per employee, with one share per task. Under `wait`, none is above the
                employee's availability.
        """
        return tuple(map(tuple, shares_of(levels.T, self.instance, self.settings).tolist()))


def evaluate(
    instance: Instance,
    dedication: ArrayLike,
    settings: ModelSettings | None = None,
    order: Sequence[str] | None = None,
) -> Score:
    """Score a plan.

    Args:
        instance: The project.
        dedication: One row per employee, with one number from 0 to 1 per task.
        settings: The model's settings. By default those of the file that `read_plan` took the
            plan from, or else the project's own.
        order: For `wait`: the tasks' names, each after its predecessors. By default the order
            that came with `dedication` from a run or a file, or else the default one.

    Returns:
        The plan's score.

    Raises:
        InputError: If the plan has the wrong shape or a number out of range, the order is invalid,
            or a team names an unknown employee or task.
    """
    settings = settings_in_force(instance, dedication, settings)
    problem = Problem(on_its_calendar(instance, dedication), settings)
    return problem.evaluate(dedication, order)


def fitness_of(totals: Totals) -> float:
    """The paper's fitness, which is infinite for a project without work."""
    return 1 / totals.value if totals.value else math.inf


def as_score(totals: Totals) -> Score:
    """The public form of a kernel's totals."""
    fields = totals._asdict()
    del fields["value"]
    return Score(fitness=fitness_of(totals), **fields)
