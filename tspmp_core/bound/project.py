"""A project in units that suit an LP solver, whatever its currency and its unit of time."""

import math
from collections.abc import Iterator

import numpy as np

from tspmp_core.bound.rows import Rows, at_least
from tspmp_core.bound.teams import Teams
from tspmp_core.evaluator.arrays import TOLERANCE, Arrays, Flags, Floats, Ints

_NEGLIGIBLE = 1e-100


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
        self.budget = rules.budget / time_unit / salary_unit

        weight_unit = _unit(max(rules.cost_weight * salary_unit, rules.duration_weight))
        self.cost_weight = rules.cost_weight * salary_unit / weight_unit
        self.duration_weight = rules.duration_weight / weight_unit
        self.objective_unit = weight_unit * time_unit

        one_by_one = float(self.workload @ most) * max(rules.steps, 1 / least_available)
        self.horizon = min(one_by_one, self.deadline) * (1 + self.margin)
        """No feasible plan on the levels is longer: someone always gives a step, or all."""

    def predecessors(self, task: int) -> list[int]:
        first, last = self.arrays.before_at[task : task + 2]
        return list(self.arrays.before[first:last])

    def top_rates(self, eligible: Flags) -> Floats:
        """The most work per unit of time on each task, from `max_people` of those `eligible`."""
        ranked = np.argsort(-self.availability, kind="stable")
        chosen = eligible[:, ranked]
        chosen &= chosen.cumsum(axis=1) <= self.arrays.max_people[:, None]
        rates: Floats = chosen @ self.availability[ranked]
        return rates

    def heads_and_tails(self, durations: Floats) -> tuple[Floats, Floats]:
        """The longest path before each task, and the longest after it."""
        head, tail = np.zeros((2, self.tasks))
        for task in self.arrays.order:
            before = self.predecessors(task)
            head[task] = (head[before] + durations[before]).max(initial=0)
        for task in self.arrays.order[::-1]:
            before = self.predecessors(task)
            tail[before] = np.maximum(tail[before], tail[task] + durations[task])
        return head, tail

    def limit_rows(self, duration: int, salaries: Floats, work: Ints) -> Iterator[Rows]:
        """The deadline and the budget, for the column `duration` and paid columns of `work`."""
        if math.isfinite(self.deadline):
            yield at_least(-self.deadline, (-1, duration))
        if math.isfinite(self.budget):
            yield at_least(-self.budget, (-salaries[None], work[None]))

    def _sole_holders(self) -> Flags:
        """`[task, employee]`: nobody else has one of the skills that the task needs."""
        has, need = self.arrays.has, self.arrays.need
        sole = (has.sum(axis=1) == 1)[need]
        cells = np.zeros_like(self.arrays.allowed)
        if sole.any():
            cells[self.need_of[sole], has.argmax(axis=1)[need[sole]]] = True
        return cells


def _unit(size: float) -> float:
    return size if size > _NEGLIGIBLE else 1.0
