"""A linear program with a safe bound: it follows from weak duality, whatever the solver did."""

import math
from typing import NamedTuple, TypeAlias

import highspy
import numpy as np

from tspmp_core.bound.project import ScaledProject
from tspmp_core.bound.rows import NO_ROWS, Rows, joined
from tspmp_core.evaluator.arrays import Flags, Floats, Ints

Basis: TypeAlias = highspy.HighsBasis

_OPTIONS: dict[str, bool | int | str] = {
    "output_flag": False,
    "solver": "simplex",
    # The rest suits many short solves from a known basis, of rows that are scaled already.
    "presolve": "off",
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,
}
# Effort is counted in ticks, pivots × (rows + columns), not seconds, so that a bound is repeatable.
_PIVOTS_TO_START = 30
_TICKS_TO_START = 20_000


class Solution(NamedTuple):
    """A proven bound, infinite if no plan keeps the rows, and the optimum if it was found."""

    bound: float
    point: Floats | None = None


class Program:
    """Minimise `cost · x` over `x ≥ 0` and the rows, until `ticks_left` runs out.

    In any plan, the columns marked in `shares` are at most 1, and the others at most its duration.
    """

    def __init__(
        self, project: ScaledProject, cost: Floats, shares: Flags, ticks_left: float
    ) -> None:
        self.ticks_left = ticks_left
        self.rows = NO_ROWS
        self._project, self._cost, self._shares = project, cost, shares
        self._highs = highspy.Highs()
        for option, value in _OPTIONS.items():
            self._highs.setOptionValue(option, value)

    def load(self, rows: Rows, basis: Basis | None = None) -> None:
        """Replace the rows, and start from a basis that was saved with them."""
        self.rows, columns = rows, len(self._cost)
        self._highs.passModel(
            columns, rows.size, len(rows.value),
            int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), 0.0,
            self._cost, np.zeros(columns), np.where(self._shares, 1.0, np.inf),
            rows.lower, np.full(rows.size, np.inf), _starts(rows), rows.column, rows.value,
            np.zeros(columns, np.int32),
        )  # fmt: skip
        if basis is not None:
            self._highs.setBasis(basis)

    def add(self, rows: Rows) -> None:
        self.rows = joined([self.rows, rows])
        upper = np.full(rows.size, np.inf)
        self._highs.addRows(
            rows.size, rows.lower, upper, len(rows.value), _starts(rows), rows.column, rows.value
        )

    def basis(self) -> Basis:
        return self._highs.getBasis()

    def charge(self, ticks: float) -> None:
        """Take `ticks`, and a pass over the rows, off `ticks_left`."""
        self.ticks_left -= ticks + _TICKS_TO_START + _PIVOTS_TO_START * self._size

    @property
    def _size(self) -> int:
        return self.rows.size + len(self._cost)

    def solve(self) -> Solution:
        """Solve as far as the ticks go. A solve cut short still gives a bound."""
        highs = self._highs
        highs.setOptionValue("simplex_iteration_limit", int(max(self.ticks_left, 0) / self._size))
        highs.run()
        self.charge(max(highs.getInfo().simplex_iteration_count, 0) * self._size)
        status, solution = highs.getModelStatus(), highs.getSolution()
        if highs.getNumRow() != self.rows.size:  # HiGHS refused coefficients beyond its range.
            return Solution(0.0)
        if status == highspy.HighsModelStatus.kInfeasible:
            return Solution(math.inf if self.proves_infeasible(highs.getDualRay()[2]) else 0.0)
        bound = self.dual_bound(np.array(solution.row_dual)) if solution.dual_valid else 0.0
        solved = status == highspy.HighsModelStatus.kOptimal
        return Solution(bound, np.array(solution.col_value) if solved else None)

    def dual_bound(self, duals: Floats) -> float:
        """The bound that follows from any `duals` of the rows, optimal or not."""
        duals = np.fmax(duals, 0)
        longest, weight = self._project.horizon, self._project.duration_weight
        if weight:  # A plan that takes longer than this exceeds the claim by its duration alone.
            longest = min(longest, max(float(duals @ self.rows.lower), 0) / weight)
        return self._dual_value(duals, self._cost, longest)

    def proves_infeasible(self, ray: Floats) -> bool:
        """Whether the rows, weighted by `ray`, add up to one that no plan keeps."""
        return self._dual_value(np.fmax(ray, 0), 0 * self._cost, self._project.horizon) > 0

    def _dual_value(self, duals: Floats, cost: Floats, longest: float) -> float:
        """Weak duality, less what rounding can hide: c·x ≥ y·b + (c − Aᵀy)·x for any y ≥ 0."""
        rows, ceiling = self.rows, np.where(self._shares, 1.0, longest)
        weighted = duals[rows.row] * rows.value
        reduced = cost - np.bincount(rows.column, weighted, len(cost))
        magnitude = duals @ abs(rows.lower) + abs(weighted) @ ceiling[rows.column]
        value = duals @ rows.lower + np.minimum(reduced, 0) @ ceiling
        return float(np.fmax(value - self._project.margin * magnitude, 0))


def _starts(rows: Rows) -> Ints:
    return rows.row.searchsorted(np.arange(rows.size))
