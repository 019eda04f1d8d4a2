"""Playing one plan through many scenarios, and summing up how it fares."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from tspmp_core import limits
from tspmp_core.errors import InputError
from tspmp_core.evaluator import kernels
from tspmp_core.evaluator.arrays import TOLERANCE, Arrays, Floats, Ints
from tspmp_core.evaluator.kernels import Scratch
from tspmp_core.evaluator.lanes import WIDTH, load_run, store
from tspmp_core.evaluator.population import ROW, store_totals
from tspmp_core.evaluator.problem import Problem
from tspmp_core.evaluator.scenarios import Scenarios
from tspmp_core.evaluator.spans import lateness
from tspmp_core.evaluator.vector import VECTOR_SCORER
from tspmp_core.evaluator.vector.block import LaneBlock
from tspmp_core.evaluator.vector.scoring import Vectorised, prepare_for_factors, score_in_full
from tspmp_core.jit import compiled
from tspmp_core.jit.calls import Fixed, as_floats, bind
from tspmp_core.model.measures import FEASIBLE_SHARE, RISK_FIGURES, SCORES
from tspmp_core.model.plan import shares_of
from tspmp_core.model.risk import Percentiles, Risk

_USUAL_SCENARIOS, _FEWEST_SCENARIOS = 10_000, 1_000
_MOST_CELLS = 2 * 10**8
"""Scenarios × tasks × employees. A larger project gets fewer scenarios, to stay within seconds."""
_DRAWS_AT_ONCE = 2**15
_LEAST_SHARE = 0.01
_Z = 1.96


class _Played(NamedTuple):
    table: Floats
    """`[field of Totals, scenario]`."""
    late: Ints
    """`[task]`: in how many scenarios it missed its due date."""
    covariance: Floats
    """`[task]`: of its factor and the duration."""


def can_play(measures: Mapping[str, float]) -> bool:
    """A model file's own objective or rule is Python, and is not asked about scenarios."""
    return measures.keys().isdisjoint(("objective", "violation"))


def risk_of(
    problem: Problem, order: Ints, by_model: Floats | None, seed: int, count: int | None
) -> Risk:
    """The risk of the plan that `problem` has just scored. `by_model` are a model's factors."""
    arrays, instance, rules = problem.arrays, problem.instance, problem.arrays.rules
    player = _Player(problem, order, by_model, seed, count)
    table, late, covariance = player.play()
    durations, count = table[ROW.duration], player.count
    if problem.settings.correlation:  # Every task would seem to matter, as all move together.
        alone, _, covariance = player.play(independent=True)
        durations = alone[ROW.duration]
    shares = _explained(covariance, player.scenarios.ranges, durations)
    work = problem.scratch.x * arrays.speed
    of_people = shares @ (work / np.maximum(work.sum(axis=1, keepdims=True), 1e-300))

    def chance(row: int, limit: float) -> float:
        return float(np.mean(table[row] <= limit * (1 + TOLERANCE)))

    return Risk(
        scenarios=count,
        seed=seed,
        feasible=table[ROW.feasible].mean(),
        **{name: _percentiles(table[getattr(ROW, name)]) for name in SCORES},
        as_planned=chance(ROW.duration, player.duration_as_estimated()),
        deadline=problem.settings.deadline and chance(ROW.duration, rules.deadline),
        budget=problem.settings.budget and chance(ROW.cost, rules.budget),
        due={
            t.name: 1 - n / count
            for t, n in zip(instance.tasks, late, strict=True)
            if t.due is not None
        },
        tasks=_largest(instance.task_names, shares),
        people=_largest(instance.employee_names, of_people),
        quantiles=_quantiles(np.sort(table[ROW.duration]), np.arange(101) / 100).tolist(),
    )


def risk_measures(
    problem: Problem, order: Ints, by_model: Floats | None, seed: int
) -> dict[str, float]:
    """The figures of `risk_of` that are measures of a run."""
    table = _Player(problem, order, by_model, seed, None).play().table
    spreads = {name: _percentiles(table[getattr(ROW, name)]) for name in SCORES}
    measures = {name: getattr(spreads[of], figure) for name, (figure, of) in RISK_FIGURES.items()}
    return {FEASIBLE_SHARE: float(table[ROW.feasible].mean()), **measures}


class _Player:
    def __init__(
        self, problem: Problem, order: Ints, by_model: Floats | None, seed: int, count: int | None
    ) -> None:
        if count is not None and not (type(count) is int and 2 <= count <= limits.RISK_SCENARIOS):
            raise InputError(
                f"risk takes from 2 to {limits.RISK_SCENARIOS:,} scenarios, not {count}"
            )
        arrays = problem.arrays
        affordable = max(_MOST_CELLS // arrays.allowed.size // 1_000 * 1_000, _FEWEST_SCENARIOS)
        self.count = count or min(_USUAL_SCENARIOS, affordable)
        self.scenarios = Scenarios(problem.instance, problem.settings, seed, "risk")
        self._by_model = np.ones((len(order), 1)) if by_model is None else by_model[:, None]
        scratch = kernels.new_scratch(arrays)
        scratch.x[:], scratch.order[:] = problem.scratch.x, order
        samples = np.zeros((1, 1)), np.zeros((1, 1)), order
        if fixed := _in_lanes(problem, order):
            self._score, self._width = bind(_score_in_lanes, fixed, samples), WIDTH
        else:
            self._score, self._width = bind(_score_each, (arrays, scratch), samples), 1

    def play(self, independent: bool = False) -> _Played:
        ranges, tables = self.scenarios.ranges, []
        late, products, sums = np.zeros(len(ranges), np.int64), *np.zeros((2, len(ranges)))
        for first, count in self._parts():
            factors = self.scenarios.factors(first, count, independent)
            tables.append(table := self._scores(factors, late))
            products += np.einsum("js,s->j", factors, table[ROW.duration])
            sums += factors.sum(axis=1)
        table = np.hstack(tables)
        return _Played(table, late, (products - sums * table[ROW.duration].mean()) / self.count)

    def duration_as_estimated(self) -> float:
        ones = np.ones_like(self._by_model)
        return self._scores(ones, np.zeros(len(ones), np.int64)).item(ROW.duration)

    def _scores(self, factors: Floats, late: Ints) -> Floats:
        count = factors.shape[1]
        padded = np.ones((len(factors), count + -count % self._width))
        np.multiply(factors, self._by_model, out=padded[:, :count])
        self._score(padded, table := np.empty((len(ROW), padded.shape[1])), late)
        return table[:, :count]

    def _parts(self) -> Iterator[tuple[int, int]]:
        step = 64 * max(_DRAWS_AT_ONCE // (64 * len(self.scenarios.ranges)), 1)
        return ((first, min(step, self.count - first)) for first in range(0, self.count, step))


def _in_lanes(problem: Problem, order: Ints) -> tuple[Arrays, LaneBlock, Vectorised] | None:
    """The vector scorer with the plan in every lane, if it can score that."""
    instance, settings = problem.instance, problem.settings.without_scenarios()
    arrays, shares = problem.arrays, problem.scratch.x
    if not VECTOR_SCORER.covers(instance, settings):
        return None
    levels = (np.ceil(shares * arrays.rules.steps - 1e-6) * arrays.allowed).astype(np.uint8)
    if (shares != shares_of(levels.T, instance, settings).T).any():
        return None
    ordered = arrays._replace(order=order) if arrays.rules.wait else arrays
    block, method = prepare_for_factors(instance, settings, ordered)
    block.plans[:, : levels.shape[1]] = levels[..., None]
    return arrays, block, method


@compiled
def _score_in_lanes(
    fixed: Fixed[tuple[Arrays, LaneBlock, Vectorised]], factors: Floats, table: Floats, late: Ints
) -> None:
    arrays, block, method = fixed[0]
    for first in range(0, factors.shape[1], WIDTH):
        for j in range(len(factors)):
            store(block.scale, j, load_run(factors[j], first, WIDTH))
        store_totals(table, first, score_in_full(method, arrays, block))


@compiled
def _score_each(
    fixed: Fixed[tuple[Arrays, Scratch]], factors: Floats, table: Floats, late: Ints
) -> None:
    arrays, scratch = fixed[0]
    kernels.staff_all(arrays, scratch)
    for s in range(factors.shape[1]):
        for j in range(len(factors)):
            scratch.scale[j] = factors[j, s]
        for row, number in enumerate(as_floats(kernels.score_staffed(arrays, scratch))):
            table[row, s] = number
        for j in range(len(factors) if arrays.rules.dated else 0):
            late[j] += lateness(scratch.end[j], arrays.timing[j].due) > 0


def _explained(covariance: Floats, ranges: Floats, durations: Floats) -> Floats:
    """Each task's squared correlation with the duration, less what chance alone would give."""
    low, high = ranges.T - 1
    variances = (low * low + high * high - low * high) / 18 * durations.var()
    is_varied = (variances > 0) & (np.ptp(durations) > TOLERANCE * durations.max())
    squares = np.divide(covariance**2, variances, out=np.zeros(len(ranges)), where=is_varied)
    shares: Floats = np.clip(squares - 1 / len(durations), 0, 1)
    return shares / max(shares.sum(), 1)


def _largest(names: tuple[str, ...], shares: Floats) -> dict[str, float]:
    ranked = np.argsort(-shares, kind="stable")
    return {names[k]: round(shares.item(k), 4) for k in ranked if shares[k] >= _LEAST_SHARE}


def _percentiles(values: Floats) -> Percentiles:
    """A percentile's error comes from the order statistics that enclose it."""
    ascending, shares = np.sort(values), np.array([0.5, 0.8, 0.95])
    reach = _Z * np.sqrt(shares * (1 - shares) / len(values))
    low, middle, high = _quantiles(ascending, np.array([shares - reach, shares, shares + reach]))
    error = max(*(high - middle), *(middle - low), _Z * values.std() / math.sqrt(len(values)))
    mean = ascending[0] + (ascending - ascending[0]).mean()  # Exact where all are equal.
    return Percentiles(mean=mean, p50=middle[0], p80=middle[1], p95=middle[2], error=error)


def _quantiles(ascending: Floats, shares: Floats) -> Floats:
    """The least values that these shares of all do not exceed."""
    ranks: Ints = np.ceil(shares * len(ascending) - 1e-6).astype(np.int64)
    found: Floats = ascending[ranks.clip(1, len(ascending)) - 1]
    return found
