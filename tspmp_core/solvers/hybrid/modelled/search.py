"""First plans from the fast search, then annealing in which the model scores every move."""

import math
from collections.abc import Callable

import numpy as np

from tspmp_core import limits
from tspmp_core.evaluator.arrays import Floats, Ints, Levels
from tspmp_core.evaluator.population import ROW
from tspmp_core.evaluator.problem import Problem
from tspmp_core.solvers.base import Search, Stop
from tspmp_core.solvers.hybrid.annealing import CHAINS, Penalties, adapted, cooling_rate
from tspmp_core.solvers.hybrid.budget import Budget, share_of_time
from tspmp_core.solvers.hybrid.modelled.neighbours import Neighbours
from tspmp_core.solvers.hybrid.modelled.stand_in import stand_in
from tspmp_core.solvers.hybrid.settings import STAND_IN_EFFORT, HybridSettings, without_model
from tspmp_core.solvers.rng import new_stream

FastSearch = Callable[[Problem, HybridSettings, int, Stop], Search]

_AT_ONCE = 17
"""The plans in a step: the current one, and its neighbours."""
_STEPS_PER_TASK = 60
"""The length of a cycle, where the budget allows."""
_TEMPERATURES, _FINAL_TEMPERATURE = (0.1, 0.01, 0.2, 0.03), 0.001
"""Each cycle starts at the next of these, relative to a move's part of the objective."""
_MEAN_END_WEIGHT, _STAFFING_PRICE, _LATE_PRICE = 0.25, 10.0, 30.0
_FIRST_SHARE = 4
"""Of a stated budget, each first plan gets one part in so many."""


def search(
    problem: Problem, settings: HybridSettings, seed: int, stop: Stop, fast_search: FastSearch
) -> Search:
    """`fast_search` runs on a stand-in for the model, and then without the model."""
    plain, imitation = Problem(problem.instance, without_model(problem.settings)), stand_in(problem)
    stated = settings.evaluations
    deadline = stop.deadline if stated == limits.EVALUATIONS else None
    stages = [(imitation, STAND_IN_EFFORT), (plain, 1)] if imitation else [(plain, 1)]
    best = _Best(problem)
    for stage, (simpler, effort) in enumerate(stages):
        if best.curve and (stop.requested or (stated and best.used >= stated)):
            break
        share = effort * HybridSettings().samples(simpler.instance, simpler.settings)
        if stated:
            share = stated if deadline else max(stated // _FIRST_SHARE, 1)
        with share_of_time(stop, deadline, len(stages) - stage + 1) as own_stop:
            found = fast_search(simpler, HybridSettings(evaluations=share), seed, own_stop)
        best.used += found.evaluations
        best.confirm(found.levels, found.order)
    annealer = _Annealer(problem, plain, best, seed)
    if not stated or deadline or stated > best.used:
        rest = (
            settings if deadline or not stated else HybridSettings(evaluations=stated - best.used)
        )
        annealer.spend(Budget(problem, rest, stop))
    return Search(best.levels, best.used, np.array(best.curve, np.float64), best.order)


class _Best:
    """The best plan by the evaluator under the model, and the evaluations `used`."""

    levels: Levels
    order: Ints | None

    def __init__(self, problem: Problem) -> None:
        self._problem, self.used, self.rank = problem, 0, (True, math.inf)
        self.curve: list[tuple[int, float, bool]] = []
        self.penalties = Penalties(problem.arrays)

    def confirm(self, levels: Levels, order: Ints | None) -> None:
        totals = self._problem.score_levels(levels, order)
        if (rank := (not totals.feasible, totals.value)) < self.rank or not self.curve:
            self.rank, self.totals = rank, totals
            self.levels, self.order = levels.copy(), None if order is None else order.copy()
            self.curve.append((self.used, totals.value, totals.feasible))
            self.penalties.calibrate(totals)


class _Annealer:
    """Each step scores a plan's neighbours together, and may move to the best after some noise."""

    def __init__(self, problem: Problem, plain: Problem, best: _Best, seed: int) -> None:
        self._problem, self._best = problem, best
        self._around = Neighbours(plain, best.levels, _AT_ONCE, new_stream(seed))
        self._noise = np.random.PCG64(seed)
        self._tasks, self._waits = len(best.levels), problem.arrays.rules.wait
        self._workload = math.fsum(problem.arrays.workload) or 1.0
        self._multipliers = [3.0, 0.3]  # Of overwork, and of the model's violation.
        self._usual_violation = 0.0

    def spend(self, budget: Budget) -> None:
        cycle = 0
        while budget.may_continue:
            # A cycle that would leave less than half of another takes that too.
            left, usual = (
                -(-(budget.total - budget.used) // _AT_ONCE),
                _STEPS_PER_TASK * self._tasks,
            )
            steps = usual if left > 1.5 * usual else left
            self._cycle(budget, steps, _TEMPERATURES[cycle % len(_TEMPERATURES)])
            cycle += 1

    def _cycle(self, budget: Budget, steps: int, temperature: float) -> None:
        around, best = self._around, self._best
        around.plans[0] = best.levels
        around.orders[0] = self._problem.arrays.order if best.order is None else best.order
        totals = self._problem.score_levels(best.levels, best.order)
        factors = getattr(totals, "factors", None)
        around.fill(self._problem.scratch.start, 1.0 if factors is None else factors)
        cooling = cooling_rate(temperature, _FINAL_TEMPERATURE)
        for chain in range(CHAINS):
            length = steps * (chain + 1) // CHAINS - steps * chain // CHAINS
            broken = np.zeros(4)
            for _ in range(length):
                if not budget.may_continue:
                    return
                broken += self._step(budget, temperature, 1 - (chain + 1) / CHAINS)
            if length:
                overworked, violated, *limits = (broken / length).tolist()
                self._multipliers = list(map(adapted, self._multipliers, (overworked, violated)))
                best.penalties.adapt(limits)
            temperature *= cooling

    def _step(self, budget: Budget, temperature: float, smoothing: float) -> Floats:
        """Returns whether the plan is then overworked, in violation, overdue and overspent."""
        around, best, count = self._around, self._best, min(_AT_ONCE, budget.total - budget.used)
        orders, times = around.orders if self._waits else None, np.empty((2, count, self._tasks))
        table, _, measures, factors = self._problem.table_by_model(
            around.plans[:count], orders, times
        )
        table = table[:, :count]
        budget.spend(count, reserve=_AT_ONCE)
        best.used += count
        value, infeasible = table[ROW.value], table[ROW.feasible] == 0
        at = np.lexsort((value, infeasible))[0]
        if (infeasible[at], value[at]) < best.rank:
            best.confirm(around.plans[at], None if orders is None else orders[at])

        faults = np.empty((4, count))
        faults[0], faults[2:] = table[ROW.overwork], table[ROW.overdue : ROW.overspend + 1]
        np.maximum(measures.get("violation", 0.0), 0, out=faults[1])
        energy, scale = self._energy(
            table, faults, times[1].sum(axis=1) * (smoothing / self._tasks)
        )
        uniform = (self._noise.random_raw(count - 1) >> 11) * 2.0**-53
        exponential = 8 / np.sqrt(np.sqrt(np.sqrt(1 - uniform))) - 8  # As in `rng.exponential`.
        energy[1:] -= temperature * scale / around.resolution * exponential
        at = count - 1 - int(energy[::-1].argmin())  # Of equals, a neighbour is taken.
        around.plans[0], around.orders[0] = around.plans[at], around.orders[at]
        around.fill(times[0, at], 1.0 if factors is None else factors[:, at])
        return np.sign(faults[:, at])

    def _energy(self, table: Floats, faults: Floats, mean_end: Floats) -> tuple[Floats, float]:
        """Each plan's objective plus the adaptive penalties, and the objective's scale."""
        best, (overwork, violation) = self._best, self._multipliers
        scale, overdue, overspend = best.penalties.prices()
        if "objective" in best.totals.measures:  # The weights may say nothing of its size.
            ratio = (best.totals.objective or 1.0) / scale
            scale, overdue, overspend = scale * ratio, overdue * ratio, overspend * ratio
        self._usual_violation = self._usual_violation or faults[1].max()
        time_price = self._problem.arrays.rules.duration_weight + overdue / 2
        energy = table[ROW.objective] + _MEAN_END_WEIGHT * time_price * mean_end
        energy += (
            _STAFFING_PRICE * scale * (table[ROW.undt] + table[ROW.reqsk] + table[ROW.overstaffed])
        )
        prices = (
            overwork * scale / self._workload,
            violation * scale / (self._usual_violation or 1),
            overdue or _LATE_PRICE * scale / best.penalties.duration,  # Without a deadline.
            overspend,
        )
        for price, amounts in zip(prices, faults, strict=True):
            energy += price * amounts
        return energy, scale
