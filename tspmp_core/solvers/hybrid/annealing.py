"""Cycles of simulated annealing with adaptive penalties.

A cycle is `CHAINS` Markov chains under geometric cooling. Skills stay covered throughout.
Overwork, lateness and overspending are penalised, each with a multiplier that rises while the plan
keeps breaking the rule and falls while it does not.

Temperatures and multipliers are relative to the objective's scale, an estimate of the part of the
objective that depends on the plan. So neither the currency nor the size of the weights matters.
"""

import math
from typing import NamedTuple

import numpy as np

from tspmp_core.evaluator.arrays import Ints, Levels
from tspmp_core.evaluator.kernels import Totals
from tspmp_core.evaluator.problem import Problem
from tspmp_core.solvers.base import Stop
from tspmp_core.solvers.hybrid.metropolis import Incumbent, new_incumbent, run_chain
from tspmp_core.solvers.hybrid.moves import Neighbourhood
from tspmp_core.solvers.hybrid.scoring import ByEvaluator, Incremental, Scoring, Weights
from tspmp_core.solvers.hybrid.state import new_state
from tspmp_core.solvers.hybrid.timeline import load_plan
from tspmp_core.solvers.rng import Stream

CHAINS = 32
"""A power of two, so that the cooling rate comes from square roots, which all machines agree on."""
_FINAL_TEMPERATURE = 0.0015
_MEAN_END_WEIGHT = 0.25
_EXCESS_WEIGHT = 0.3
_CHAINS_BEFORE_ADAPTING = 6
"""The multiplier for overwork keeps the cycle's value for this many chains."""
_BROKEN_SHARE = 0.6
"""A multiplier rises after a chain that broke its rule for more than this share of the time."""
_MULTIPLIER_STEP = 1.35
_MULTIPLIER_RANGE = 1e-4, 1e6


class Cycle(NamedTuple):
    """The parameters of one cycle."""

    cells: Ints
    """Rows of a task and an employee, from which moves start."""
    evaluations: int
    temperature: float
    """At the start, relative to the objective's scale."""
    smoothing: float
    """The time over which the duration is smoothed at the start, as a share of the duration."""
    multiplier: float
    """The penalty multiplier for overwork at the start."""
    length_share: float
    """The share of a full cycle that the budget affords. A shorter cycle starts cooler."""


class Annealer:
    """Runs cycles on one problem. The multipliers of the deadline and the budget carry over."""

    def __init__(self, problem: Problem, stream: Stream, stop: Stop) -> None:
        project = problem.arrays
        self.state = new_state(problem)
        busy = (project.workload > 0) | (not project.workload.any())
        self.cells = np.ascontiguousarray(np.argwhere(project.allowed & busy[:, None]))
        self._problem, self._stream, self._stop = problem, stream, stop
        self._scan_order = np.flatnonzero(busy)
        self._group = np.zeros(len(project.salary), np.int64)
        self._workload = math.fsum(project.workload) or 1.0
        # With more cells and levels, one move changes less, and the temperature must be lower.
        self._resolution = project.allowed.size * project.rules.steps
        self._variable_cost = variable_cost_share(problem)
        self._duration = self._cost = 1.0
        self._multipliers = [1.0, 1.0, 1.0]  # For being overworked, overdue and overspent.

    def calibrate(self, totals: Totals) -> None:
        """Take the objective's scale from a plan with this score."""
        self._duration = totals.duration or 1.0
        self._cost = totals.cost * self._variable_cost or 1.0

    def anneal(self, levels: Levels, cycle: Cycle) -> tuple[Incumbent, int]:
        """The best plan met on the way from `levels`, and the evaluations that were made."""
        load_plan(self.state, levels)
        best = new_incumbent(self.state)
        neighbourhood = Neighbourhood(cycle.cells, self._scan_order, self._group)
        temperature = cycle.temperature * cycle.length_share / math.sqrt(self._resolution)
        cooling = _FINAL_TEMPERATURE / cycle.temperature
        for _ in range(CHAINS.bit_length() - 1):
            cooling = math.sqrt(cooling)
        self._multipliers[0], done = cycle.multiplier, 0
        for chain in range(1, CHAINS + 1):
            began, until = done, -(-cycle.evaluations * chain // CHAINS)
            if until > began and not (done and self._stop.requested):
                scale, weights = self._weights(cycle, chain / CHAINS)
                scoring = self._scoring(cycle.smoothing * (1 - chain / CHAINS))
                done, *broken = run_chain(
                    self.state, neighbourhood, scoring, weights, temperature * scale,
                    (began, until), best, self._stream, self._stop.flag,
                )  # fmt: skip
                for rule in range(0 if chain > _CHAINS_BEFORE_ADAPTING else 1, len(broken)):
                    share = broken[rule] / (done - began)
                    self._multipliers[rule] = adapted(self._multipliers[rule], share)
            temperature *= cooling
        return best, done

    def _scoring(self, smoothing: float) -> Scoring:
        if self.state.incremental:
            return Incremental(smoothing * self._duration)
        return ByEvaluator(self._problem.arrays, self._problem.scratch)

    def _weights(self, cycle: Cycle, progress: float) -> tuple[float, Weights]:
        """The objective's scale, and the energy's weights at this point of a cycle."""
        rules, (overwork, overdue, overspend) = self.state.rules, self._multipliers
        scale = rules.duration_weight * self._duration + rules.cost_weight * self._cost or 1.0
        overdue *= scale * (rules.deadline < math.inf)
        overspend *= scale * (rules.budget < math.inf)
        scale += (overdue + overspend) / 2
        overwork *= scale
        time_price = rules.duration_weight + overdue / self._duration / 2
        return scale, Weights(
            mean_end=_MEAN_END_WEIGHT * cycle.length_share * time_price * (1 - progress),
            overwork=overwork / self._workload,
            excess=overwork * _EXCESS_WEIGHT * progress * progress / self._resolution,
            overdue=overdue / self._duration,
            overspend=overspend / self._cost,
            other_rules=scale,  # So high that these rules are all but hard constraints.
        )


def adapted(multiplier: float, broken_share: float) -> float:
    """A penalty's multiplier, after a chain that broke its rule for this share of the time."""
    if broken_share > _BROKEN_SHARE:
        multiplier *= _MULTIPLIER_STEP
    else:
        multiplier /= _MULTIPLIER_STEP
    return min(max(multiplier, _MULTIPLIER_RANGE[0]), _MULTIPLIER_RANGE[1])


def variable_cost_share(problem: Problem) -> float:
    """Roughly the share of the cost that depends on the plan: unequal salaries, and teams."""
    salary, factors = problem.arrays.salary, problem.arrays.factor.tolist()
    total = math.fsum(salary)
    inequality = math.fsum(abs(salary - total / len(salary))) / (total or 1.0)
    synergy = max((1 - min(factor, 1 / factor) for factor in factors), default=0.0)
    return max(inequality, synergy / 2, 0.01)
