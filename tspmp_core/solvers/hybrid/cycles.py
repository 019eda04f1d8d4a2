"""Cycles of simulated annealing on a plan's levels, where tasks cannot wait.

A cycle is `CHAINS` Markov chains under geometric cooling. Skills stay covered throughout, and
overwork has an adaptive penalty, as lateness and overspending do.
"""

import math
from typing import NamedTuple

import numpy as np

from tspmp_core.evaluator.arrays import Ints, Levels
from tspmp_core.evaluator.problem import Problem
from tspmp_core.solvers.base import Stop
from tspmp_core.solvers.hybrid.annealing import (
    CHAINS,
    Incumbent,
    Penalties,
    adapted,
    cooling_rate,
    new_incumbent,
)
from tspmp_core.solvers.hybrid.metropolis import run_chain
from tspmp_core.solvers.hybrid.moves import Neighbourhood
from tspmp_core.solvers.hybrid.scenarios import new_trials
from tspmp_core.solvers.hybrid.scoring import (
    ByEvaluator,
    Incremental,
    InScenarios,
    Scoring,
    Weights,
)
from tspmp_core.solvers.hybrid.state import new_state
from tspmp_core.solvers.hybrid.timeline import load_plan
from tspmp_core.solvers.rng import Stream

_FINAL_TEMPERATURE = 0.0015
_MEAN_END_WEIGHT = 0.25
_EXCESS_WEIGHT = 0.3
_CHAINS_BEFORE_ADAPTING = 6
"""The multiplier for overwork keeps the cycle's value for this many chains."""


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
        self.penalties = Penalties(project)
        has_trials = self.state.incremental and len(project.scenarios)
        self.trials = new_trials(problem) if has_trials else None

    def anneal(self, levels: Levels, cycle: Cycle) -> tuple[Incumbent, int]:
        """The best plan met on the way from `levels`, and the evaluations that were made."""
        load_plan(self.state, levels)
        best = new_incumbent(self.state.levels, self._problem.arrays.order)
        neighbourhood = Neighbourhood(cycle.cells, self._scan_order, self._group)
        temperature = cycle.temperature * cycle.length_share / math.sqrt(self._resolution)
        cooling = cooling_rate(cycle.temperature, _FINAL_TEMPERATURE)
        multiplier, done = cycle.multiplier, 0
        for chain in range(1, CHAINS + 1):
            began, until = done, -(-cycle.evaluations * chain // CHAINS)
            if until > began and not (done and self._stop.requested):
                weights = self._weights(cycle, multiplier, chain / CHAINS)
                scoring = self._scoring(cycle.smoothing * (1 - chain / CHAINS))
                done, *broken = run_chain(
                    self.state, neighbourhood, scoring, weights, temperature * weights.prices.scale,
                    (began, until), best, self._stream, self._stop.flag,
                )  # fmt: skip
                overworked, *others = (evaluations / (done - began) for evaluations in broken)
                self.penalties.adapt(others)
                if chain > _CHAINS_BEFORE_ADAPTING:
                    multiplier = adapted(multiplier, overworked)
            temperature *= cooling
        return best, done

    def _scoring(self, smoothing: float) -> Scoring:
        if self.trials:
            return InScenarios(smoothing * self.penalties.duration, self.trials)
        if self.state.incremental:
            return Incremental(smoothing * self.penalties.duration)
        return ByEvaluator(self._problem.arrays, self._problem.scratch)

    def _weights(self, cycle: Cycle, multiplier: float, progress: float) -> Weights:
        """The energy's weights at this point of a cycle."""
        prices = self.penalties.prices()
        overwork = multiplier * prices.scale
        time_price = self.state.rules.duration_weight + prices.overdue / 2
        return Weights(
            prices,
            mean_end=_MEAN_END_WEIGHT * cycle.length_share * time_price * (1 - progress),
            overwork=overwork / self._workload,
            excess=overwork * _EXCESS_WEIGHT * progress * progress / self._resolution,
        )
