"""What a researcher would write without tspmp: pymoo's GA on a NumPy evaluator, 64 × 300."""

from typing import Any

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem as PymooProblem
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.rnd import IntegerRandomSampling
from pymoo.optimize import minimize

from tspmp_core import Problem
from tspmp_core.evaluator.arrays import Floats


class Staffing(PymooProblem):
    """The default model without teams, scored for a whole population at once."""

    def __init__(self, problem: Problem) -> None:
        self.arrays, self.before = problem.arrays, problem.instance.predecessors()
        super().__init__(n_var=int(self.arrays.allowed.sum()), n_obj=1, xl=0, xu=10, vtype=int)

    def _evaluate(self, genes: Floats, out: dict[str, Any], *_: Any, **__: Any) -> None:
        a = self.arrays
        x = np.zeros((len(genes), *a.allowed.shape))
        x[:, a.allowed] = np.rint(genes) / 10
        staffing = x.sum(axis=2)
        span = a.workload / np.where(staffing > 0, staffing, np.inf)
        start, end = np.zeros_like(span), np.zeros_like(span)
        for j in a.order:
            start[:, j] = end[:, self.before[j]].max(axis=1, initial=0)
            end[:, j] = start[:, j] + span[:, j]
        until = np.sort(end, axis=1)
        length = np.diff(until, axis=1, prepend=0)
        middle = (until - length / 2)[:, :, None]
        loads = ((start[:, None] < middle) & (middle < end[:, None])) @ x
        overwork = ((loads - 1).clip(0).sum(axis=2) * length).sum(axis=1)
        needer = np.repeat(np.arange(len(a.workload)), np.diff(a.need_at))
        reqsk = (~((x[:, needer] > 0) & a.has[a.need]).any(axis=2)).sum(axis=1)
        faults = (staffing == 0).sum(axis=1) + reqsk
        objective = 1e-6 * (x @ a.salary * span).sum(axis=1) + 0.1 * until[:, -1]
        out["F"] = objective + (faults + overwork > 1e-9) * (100 + 10 * faults + 0.1 * overwork)


def run_ga(problem: Problem, seed: int) -> None:
    algorithm = GA(
        pop_size=64,
        sampling=IntegerRandomSampling(),
        crossover=SBX(vtype=float, repair=RoundingRepair()),
        mutation=PM(vtype=float, repair=RoundingRepair()),
        eliminate_duplicates=False,
    )
    result = minimize(Staffing(problem), algorithm, ("n_eval", 64 * 300), seed=seed)
    levels = np.zeros(problem.arrays.allowed.shape, np.uint8)
    levels[problem.arrays.allowed] = result.X
    if not np.isclose(result.F[0], problem.score_levels(levels).value):
        raise AssertionError("the NumPy evaluator disagrees with ours")
