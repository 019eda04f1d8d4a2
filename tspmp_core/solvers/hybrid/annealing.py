"""What the two annealers share: the cooling, the adaptive penalties and the best plan met.

A broken limit is penalised, with a multiplier that rises while the plan keeps breaking it and falls
while it does not. Temperatures and multipliers are relative to the objective's scale, an estimate
of the part of the objective that depends on the plan. So neither the currency nor the size of the
weights matters.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tspmp_core.evaluator.arrays import Arrays, Ints, Levels, Rules, Table, table
from tspmp_core.evaluator.kernels import Totals, totals
from tspmp_core.jit import inlined

CHAINS = 32
"""The Markov chains of one cooling. It is a power of two, for `cooling_rate`."""
_BROKEN_SHARE = 0.6
"""A multiplier rises after a chain that broke its rule for more than this share of the time."""
_MULTIPLIER_STEP = 1.35
_MULTIPLIER_RANGE = 1e-4, 1e6


def cooling_rate(first: float, last: float) -> float:
    """The factor that leads from `first` to `last` in `CHAINS` steps.

    It comes from square roots, which all machines round alike.
    """
    rate = last / first
    for _ in range(CHAINS.bit_length() - 1):
        rate = math.sqrt(rate)
    return rate


def adapted(multiplier: float, broken_share: float) -> float:
    """A penalty's multiplier, after a chain that broke its rule for this share of the time."""
    if broken_share > _BROKEN_SHARE:
        multiplier *= _MULTIPLIER_STEP
    else:
        multiplier /= _MULTIPLIER_STEP
    return min(max(multiplier, _MULTIPLIER_RANGE[0]), _MULTIPLIER_RANGE[1])


class Prices(NamedTuple):
    """The objective's scale, and the energy for each unit of lateness and of overspending."""

    scale: float
    overdue: float
    overspend: float


class Penalties:
    """The multipliers of the deadline and the budget, and the plan that they are relative to."""

    def __init__(self, project: Arrays) -> None:
        self._rules, self._variable_cost = project.rules, _variable_cost_share(project)
        delay_cost = math.fsum(project.timing.delay_cost) / 2  # A task ends halfway, on average.
        self._time_weight = self._rules.duration_weight + self._rules.cost_weight * delay_cost
        self.duration = self._cost = 1.0
        self._multipliers = [1.0, 1.0]

    def calibrate(self, scored: Totals) -> None:
        """Take the objective's scale from a plan with this score."""
        self.duration = scored.duration or 1.0
        self._cost = scored.cost * self._variable_cost or 1.0

    def adapt(self, broken_shares: Sequence[float]) -> None:
        """Follow a chain that was overdue and overspent for these shares of the time."""
        self._multipliers = list(map(adapted, self._multipliers, broken_shares))

    def prices(self) -> Prices:
        rules, (overdue, overspend) = self._rules, self._multipliers
        scale = self._time_weight * self.duration + rules.cost_weight * self._cost or 1.0
        overdue *= scale if rules.deadline < math.inf else 0.0
        overspend *= scale if rules.budget < math.inf else 0.0
        scale += (overdue + overspend) / 2
        return Prices(scale, overdue / self.duration, overspend / self._cost)


@inlined
def with_limits(energy: float, rules: Rules, prices: Prices, duration: float, cost: float) -> float:
    """`energy` with the penalties for missing the deadline and the budget."""
    energy += prices.overdue * max(duration - rules.deadline, 0.0)
    return energy + prices.overspend * max(cost - rules.budget, 0.0)


@inlined
def evaluator_energy(rules: Rules, prices: Prices, scored: Totals) -> float:
    """The energy of a plan that the evaluator has scored, but for its overwork.

    Rules without a price of their own cost the evaluator's penalty times the whole scale, which
    makes them all but hard constraints. The flat penalty for being infeasible at all is left out,
    or a plan that breaks such a rule would gain by being overworked too.
    """
    known = totals(rules, scored.duration, scored.cost, scored.overwork)
    flat = rules.penalty if known.feasible and not scored.feasible else 0.0
    others = (scored.value - scored.objective) - (known.value - known.objective) - flat
    energy = with_limits(scored.objective, rules, prices, scored.duration, scored.cost)
    return energy + prices.scale * others


class Incumbent(NamedTuple):
    """The best plan met.

    `score[0]` has its score, what decides among equals as `tie`, and the evaluation `at` which it
    was met.
    """

    levels: Levels
    order: Ints
    score: Table


def new_incumbent(levels: Levels, order: Ints) -> Incumbent:
    """An incumbent that any plan beats."""
    score = table({"feasible": "?", "value": "f8", "tie": "f8", "at": "i8"}, 1)
    score.value = math.inf
    return Incumbent(levels.copy(), order.copy(), score)


@inlined
def keep(best: Incumbent, levels: Levels, scored: Totals, at: int) -> None:
    """Make this plan the incumbent. Its order is for the caller to copy."""
    score = best.score[0]
    score.feasible, score.value, score.at = scored.feasible, scored.value, at
    for j in range(levels.shape[0]):
        for i in range(levels.shape[1]):
            best.levels[j, i] = levels[j, i]


def _variable_cost_share(project: Arrays) -> float:
    """Roughly the share of the cost that depends on the plan: unequal salaries, and teams."""
    salary, total = project.salary, math.fsum(project.salary)
    inequality = math.fsum(np.abs(salary - total / len(salary))) / (total or 1.0)
    synergy = max((1 - min(f, 1 / f) for f in project.factor.tolist()), default=0.0)
    return max(inequality, synergy / 2, 0.01)
