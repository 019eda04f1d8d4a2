"""A project in units that suit an LP solver, whatever its currency and its unit of time."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tspmp_core.bound.rows import Rows, at_least
from tspmp_core.bound.teams import Teams
from tspmp_core.evaluator.arrays import FINISH, START, TOLERANCE, Arrays, Flags, Floats, Ints
from tspmp_core.model.timing import merged

_NEGLIGIBLE = 1e-100


class Paths(NamedTuple):
    """For each task: its earliest start and end, and the least time from its end to the last."""

    head: Floats
    end: Floats
    tail: Floats


class ScaledProject:
    """Time is scaled so that all employees together do an average task in 1.

    The highest salary is 1, and so is the larger weight. `objective_unit` scales a bound back.
    """

    def __init__(self, arrays: Arrays) -> None:
        self.arrays, rules = arrays, arrays.rules
        self.tasks, self.employees = arrays.allowed.shape
        self.teams = Teams(arrays)
        self.need_of = np.repeat(np.arange(self.tasks), np.diff(arrays.need_at))
        """The task of each entry of `arrays.need`."""
        self.indispensable = self._sole_holders()
        self.availability, least_available = arrays.availability, float(arrays.availability.min())
        self.margin = (self.tasks + 10) * TOLERANCE / least_available
        """The share by which a feasible plan may miss a row: the evaluator's tolerance per task."""

        least, most = self.teams.factors(self.indispensable, arrays.allowed)
        time_unit = _unit(float(arrays.workload @ least) / arrays.allowed.size)
        salary_unit = _unit(float(arrays.salary.max()))
        self.workload = arrays.workload / time_unit
        self.salary = arrays.salary / salary_unit
        self.deadline = rules.deadline / time_unit
        self.speed, self.lags, timing = arrays.speed, arrays.lags / time_unit, arrays.timing
        self.min_duration, self.due = timing.min_duration / time_unit, timing.due / time_unit
        joins = np.where(arrays.allowed, arrays.presence.joins, np.inf).min(axis=1)
        self.earliest = np.maximum(timing.earliest, np.nan_to_num(joins, posinf=0)) / time_unit
        self.latest = np.where(timing.has_start, timing.earliest, np.inf) / time_unit
        self.delay_cost = timing.delay_cost / salary_unit
        self.leaves = arrays.presence.leaves / time_unit
        self._absent, self._absences = _absences(arrays, time_unit)
        self.budget = rules.budget / time_unit / salary_unit

        weight_unit = _unit(max(rules.cost_weight * salary_unit, rules.duration_weight))
        self.cost_weight = rules.cost_weight * salary_unit / weight_unit
        self.duration_weight = rules.duration_weight / weight_unit
        self.objective_unit = weight_unit * time_unit

        least_share = float(arrays.staff[arrays.staff > 0].min(initial=least_available))
        one_by_one = float(self.workload @ most) * max(rules.steps, 1 / least_share)
        hindrances = np.append(self.earliest, self._absences)
        waiting = self.min_duration.sum() + self.lags[self.lags > 0].sum()
        one_by_one = one_by_one / self.speed.min() + waiting + hindrances[hindrances < np.inf].max()
        self.horizon = min(one_by_one, self.deadline) * (1 + self.margin)
        """No feasible plan on the levels is longer: someone always gives a step, or all."""

    def arcs(self, task: int) -> slice:
        """Where the links to a task are in `arrays.before` and in `lags`."""
        return slice(*self.arrays.before_at[task : task + 2])

    def predecessors(self, task: int) -> list[int]:
        """The tasks that end before this one starts."""
        arcs = self.arcs(task)
        return list(self.arrays.before[arcs][self.lags[arcs, FINISH, START] >= 0])

    def top_rates(self, eligible: Flags) -> Floats:
        """The most work per unit of time on each task, from `max_people` of those `eligible`."""
        pace = self.availability * self.speed
        ranked = np.argsort(-pace, kind="stable")
        chosen = eligible[:, ranked]
        chosen &= chosen.cumsum(axis=1) <= self.arrays.max_people[:, None]
        rates: Floats = chosen @ pace[ranked]
        if len(self.arrays.staff):
            rates = np.where(self.arrays.timing.has_staff, self.arrays.staff @ self.speed, rates)
        return rates

    def shortest(self, work: Floats, rates: Floats) -> Floats:
        """The least time that each task takes. One for nobody has a rate of 0."""
        least: Floats = np.maximum(work / np.where(rates > 0, rates, np.inf), self.min_duration)
        return least

    def paths(self, durations: Floats) -> Paths:
        """The longest paths, if the tasks take at least these durations."""
        since, until = np.zeros((2, self.tasks, 2))  # From time 0 to a task's two ends, and on.
        for task in self.arrays.order:
            before, lags = self.arrays.before[arcs := self.arcs(task)], self.lags[arcs]
            start, end = (since[before, :, None] + lags).max(axis=(0, 1), initial=0)
            start = max(start, self.earliest[task])
            since[task] = start, max(end, start + durations[task])
        for task in self.arrays.order[::-1]:
            before, lags = self.arrays.before[arcs := self.arcs(task)], self.lags[arcs]
            until[task, START] = max(until[task, START], until[task, FINISH] + durations[task])
            until[before] = np.maximum(until[before], (lags + until[task]).max(axis=2))
        return Paths(since[:, START], since[:, FINISH], until[:, FINISH])

    def absent(self, since: float, until: float | Floats) -> Floats:
        """`[employee]`: for how long in this stretch they are away, yet to join, or gone."""
        until = np.broadcast_to(np.maximum(until, since), self.employees)[self._absent, None]
        lengths = np.diff(self._absences.clip(since, until))[:, 0]
        return np.bincount(self._absent, lengths, self.employees).astype(np.float64)

    def presence_rows(self, duration: int, work: Ints, least: float) -> Iterator[Rows]:
        """Nobody works more than they are there, in a project that takes at `least` so long.

        `work` has a row of columns for each employee.
        """
        most = self.availability
        yield at_least(most * self.absent(0, least), (most, duration), (-1, work))
        if (leaving := self.leaves < np.inf).any():
            until = np.where(leaving, self.leaves.clip(0), 0)
            yield at_least((most * (self.absent(0, until) - until))[leaving], (-1, work[leaving]))

    def limit_rows(self, duration: int, salaries: Floats, work: Ints) -> Iterator[Rows]:
        """The deadline and the budget, for the column `duration` and paid columns of `work`."""
        if math.isfinite(self.deadline):
            yield at_least(-self.deadline, (-1, duration))
        if math.isfinite(self.budget):
            yield at_least(-self.budget, (-salaries[None], work[None]))

    def _sole_holders(self) -> Flags:
        """`[task, employee]`: they are pinned to it, or nobody else has one of its skills."""
        has, need = self.arrays.has, self.arrays.need
        sole = (has.sum(axis=1) == 1)[need]
        cells = np.zeros_like(self.arrays.allowed)
        if sole.any():
            cells[self.need_of[sole], has.argmax(axis=1)[need[sole]]] = True
        cells |= self.arrays.allowed & self.arrays.timing.has_staff[:, None]
        return cells


def _absences(arrays: Arrays, time_unit: float) -> tuple[Ints, Floats]:
    """Whose each stretch of absence is, and its two ends."""
    rows = [
        (i, *stretch)
        for i, one in enumerate(arrays.presence)
        for away in [arrays.away[one.first_away : one.stop_away].tolist()]
        for stretch in merged([(0, one.joins), (max(one.leaves, 0), math.inf), *map(tuple, away)])
    ]
    found = np.array(rows).reshape(-1, 3)
    return found[:, 0].astype(np.int64), found[:, 1:] / time_unit


def _unit(size: float) -> float:
    return size if size > _NEGLIGIBLE else 1.0
