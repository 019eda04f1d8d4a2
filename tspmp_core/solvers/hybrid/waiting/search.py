"""Population annealing of crews and orders. `docs/solvers.md` describes the method.

A few copies of the first plan cool side by side, and the better replace the worse. At first
everybody does one thing at a time. Only then may moves divide a person's day.
"""

import math
from typing import NamedTuple

import numpy as np

from tspmp_core.evaluator.arrays import Arrays, Ints, Levels
from tspmp_core.evaluator.problem import Problem
from tspmp_core.model import graph
from tspmp_core.solvers.base import Search, Stop
from tspmp_core.solvers.hybrid.annealing import (
    CHAINS,
    Penalties,
    adapted,
    cooling_rate,
    new_incumbent,
)
from tspmp_core.solvers.hybrid.budget import Budget
from tspmp_core.solvers.hybrid.waiting.aims import Anchor, price_changes, urgencies
from tspmp_core.solvers.hybrid.waiting.chain import is_better, run_chain, tie_break
from tspmp_core.solvers.hybrid.waiting.construction import first_plan
from tspmp_core.solvers.hybrid.waiting.crews import as_levels, as_slots, load_slots, new_crews
from tspmp_core.solvers.hybrid.waiting.energy import Heat
from tspmp_core.solvers.hybrid.waiting.forward import Forward
from tspmp_core.solvers.hybrid.waiting.moves import Window
from tspmp_core.solvers.hybrid.waiting.passes import new_pass
from tspmp_core.solvers.hybrid.waiting.scenarios import InScenarios
from tspmp_core.solvers.hybrid.waiting.scorers import new_scorer
from tspmp_core.solvers.rng import new_stream


class _Phase(NamedTuple):
    """A geometric cooling. Each pair is a value at its start and at its end."""

    until: float
    """The share of the budget that is spent when it ends."""
    temperature: tuple[float, float]
    """Relative to an average task's part of the objective."""
    smoothing: tuple[float, float]
    """Relative to an average task's duration."""
    splitting: float
    urgency: float = 0.0
    """The energy for an average task's duration of the highest priority, as `temperature` is."""


_SPLIT_LATE = (
    _Phase(0.75, (0.35, 0.025), (0.7, 0.05), 0.0),
    _Phase(0.98, (0.025, 0.002), (0.06, 0.02), 0.3),
)
_SPLIT_EARLY = (
    _Phase(0.25, (0.35, 0.025), (0.7, 0.05), 0.0),
    _Phase(0.98, (0.25, 0.002), (0.5, 0.02), 0.5),
)
"""For projects in which people are wanted for their skill or their team more than their time."""
_FEW_CHANGES = (
    _Phase(0.45, (0.12, 0.01), (0.3, 0.05), 0.0),
    _Phase(0.85, (0.06, 0.005), (0.2, 0.02), 0.05),
    _Phase(0.98, (0.01, 0.001), (0.02, 0.002), 0.1),
)
"""For replanning. It starts cool, so that most of the earlier plan stays."""
_REPAIR = _Phase(0.65, (0.35, 0.02), (0.7, 0.05), 0.0), *_FEW_CHANGES[1:]
"""For an earlier plan that now breaks a rule, which may take many changes at once to mend."""
_PRIORITIES = _Phase(0.98, (1e-7, 1e-11), (1e-12, 1e-12), 0.0, 1e-7)
"""It is too cold for a worse objective, and anneals the priorities among equal plans."""
_BEFORE_PRIORITIES = 0.8
"""The share of their budget that the other phases then keep."""
_TIDY = _Phase(1.0, (1e-12, 1e-12), (1e-12, 1e-12), 0.3, _PRIORITIES.urgency)
"""It undoes the splits that gain nothing."""
_EVALUATIONS_PER_TASK = 15_000
"""What one copy should get. The population is as large as the budget allows."""
_MOST_COPIES = 12
_REPLACED = 0.1
"""The share of the population that is replaced after each stage."""
_PART_PENALTY = 2.0
"""Times the temperature. There are many ways to divide a day, which heat alone would favour."""
_LATE_PRICE = 1.0, 4.0, 1e4
"""The least, the first and the most that a late task's time costs, relative to the project's."""


class _Copy(NamedTuple):
    energy: float
    slots: Levels
    order: Ints


def search(
    problem: Problem, budget: Budget, seed: int, stop: Stop, earlier: Anchor | None = None
) -> Search:
    """Build a first plan, or take the `earlier` one, and anneal it until the budget is spent."""
    run = _Run(problem, budget, seed, stop, earlier)
    per_task = budget.total / len(problem.arrays.order)
    size = min(max(int(per_task / _EVALUATIONS_PER_TASK), 1), _MOST_COPIES)
    population = [run.best_copy()] * size
    for phase in _phases(problem, earlier is not None, first_is_feasible=run.curve[0][2]):
        for stage in range(CHAINS):
            temperature, smoothing = (_cooled(*one, stage) for one in phase[1:3])
            parameters = run.stage(temperature, smoothing, phase)
            share = (int(phase.until * budget.total) - budget.used) // (CHAINS - stage)
            population = run.anneal(population, parameters, share)
            replaced = int(size * _REPLACED * (stage + 1)) - int(size * _REPLACED * stage)
            population = population[:replaced] + population[: len(population) - replaced]
        # The best plan goes on. Once days have been divided, it does so alone.
        population = [run.best_copy(), *([] if phase.splitting else population[:-1])]
    while budget.may_continue:  # A time limit may come a little later than expected.
        population = run.anneal(population, parameters, budget.total - budget.used)
    return Search(run.levels, budget.used, np.array(run.curve, np.float64), run.order)


def _phases(problem: Problem, replans: bool, first_is_feasible: bool) -> list[_Phase]:
    if replans:
        phases = list(_FEW_CHANGES if first_is_feasible else _REPAIR)
    else:
        phases = list(_SPLIT_EARLY if _needs_mixed_crews(problem.arrays) else _SPLIT_LATE)
    if len({task.priority for task in problem.instance.tasks}) > 1:
        phases = [*(p._replace(until=p.until * _BEFORE_PRIORITIES) for p in phases), _PRIORITIES]
    return [*phases, _TIDY]


def _needs_mixed_crews(project: Arrays) -> bool:
    """Whether a quarter of the work needs several skills, or has a fast team."""
    mixed = (np.diff(project.need_at) > 1) | project.holds[:, project.factor < 1].any(axis=1)
    return 4 * math.fsum(project.workload[mixed]) > math.fsum(project.workload)


def _cooled(first: float, last: float, stage: int) -> float:
    return math.prod([first, *[cooling_rate(first, last)] * (stage + 1)])


class _Run:
    """The working arrays, the penalties and the best plan of one search."""

    levels: Levels
    order: Ints

    def __init__(
        self, problem: Problem, budget: Budget, seed: int, stop: Stop, earlier: Anchor | None
    ) -> None:
        self._problem, self._budget, self._stop = problem, budget, stop
        self._stream, self._crews = new_stream(seed), new_crews(project := problem.arrays)
        before = graph.without_implied_arcs(problem.instance.predecessors())
        self._ways = new_pass(self._crews, before), new_pass(self._crews, graph.successors(before))
        self._scorer = scorer = new_scorer(problem, self._crews, before, earlier is not None)
        self._forward = scorer.lanes if isinstance(scorer, InScenarios) else scorer
        self._penalties, self._late_price = Penalties(project), _LATE_PRICE[1]
        staff, order = first_plan(project)
        levels = staff * np.uint8(project.rules.steps)
        if earlier:
            levels, order = np.where(earlier.known[:, None], earlier.levels, levels), earlier.order
        buffers = order.copy(), order.copy(), np.zeros(len(order), np.bool_)
        self._window = Window(order.copy(), 0, len(order), *buffers)
        self._best = new_incumbent(as_slots(project, self._crews, levels), order)
        self._rank = False, math.inf, 0.0
        self.curve: list[tuple[int, float, bool]] = []
        budget.count_a_start()
        self._load_kernel()
        self._confirm()
        if isinstance(self._forward, Forward):
            self._prepare(self._forward, before, earlier)

    def _load_kernel(self) -> None:
        """Before the evaluator is needed, which another core may be compiling meanwhile."""
        idle = Heat(0.0, 1.0, 0.0, 0.0, self._penalties.prices(), 0.0, 0.0)
        run_chain(
            self._scorer, self._crews, self._ways, self._window, idle, 0, self._best, self._stream,
            self._stop.flag,
        )  # fmt: skip

    def _prepare(self, scorer: Forward, before: list[list[int]], earlier: Anchor | None) -> None:
        """Set the aims by the first plan, and list its tasks as the evaluator has started them."""
        start, unit = self._problem.scratch.start, self._task_duration or 1.0
        scorer.aims.urgency = urgencies([t.priority for t in self._problem.instance.tasks]) / unit
        if earlier:
            scorer.earlier_slots[:] = self._best.levels
            price_changes(scorer.aims, earlier, self._objective, start, unit)
        self._rank = *self._rank[:2], self._aims_of(self._best.levels)[1]
        self._best.order[:] = graph.topological_order(before, start.tolist())

    def best_copy(self) -> _Copy:
        return _Copy(0.0, self._best.levels.copy(), self._best.order.copy())

    def stage(self, temperature: float, smoothing: float, phase: _Phase) -> Heat:
        """The parameters in the units of the best plan so far, whatever the currency or weights."""
        prices = self._penalties.prices()
        temperature *= (per_task := prices.scale / len(self.order))
        smoothing = max(smoothing * self._task_duration, 1e-300)
        part, urgency = _PART_PENALTY * temperature, phase.urgency * per_task
        late = self._late_price * prices.scale / self._penalties.duration
        return Heat(temperature, smoothing, phase.splitting, part, prices, late, urgency)

    def anneal(self, population: list[_Copy], stage: Heat, evaluations: int) -> list[_Copy]:
        """The copies, the best first, after sharing these evaluations."""
        each, annealed, broken = evaluations // len(population), [], np.zeros(3)
        if each <= 0 or not self._budget.may_continue:
            return population
        for copy in population:
            load_slots(self._crews, copy.slots)
            self._window.order[:] = copy.order
            done, energy, *faults = run_chain(
                self._scorer, self._crews, self._ways, self._window, stage, each, self._best,
                self._stream, self._stop.flag,
            )  # fmt: skip
            self._budget.spend(done, reserve=256)
            broken += faults
            annealed.append(_Copy(energy, self._crews.slots.copy(), self._window.order.copy()))
        late, *beyond_limits = (broken / (each * len(population))).tolist()
        self._penalties.adapt(beyond_limits)
        self._late_price = min(max(adapted(self._late_price, late), _LATE_PRICE[0]), _LATE_PRICE[2])
        if self._best.score[0].at:
            self._confirm()
        return sorted(annealed, key=lambda copy: copy.energy)

    def _confirm(self) -> None:
        """Have the evaluator score the incumbent. It may find gaps that make it better still."""
        best, scratch = self._best, self._problem.scratch
        best.score[0].at = 0  # Until the chain finds a better one.
        levels = as_levels(self._crews, best.levels)
        totals = self._problem.score_levels(levels, best.order)
        changes, tie = self._aims_of(best.levels)
        rank = totals.feasible, totals.value + changes, tie
        if not self.curve or is_better(rank, self._rank):
            self._objective = totals.objective
            self._rank, self.levels, self.order = rank, levels, best.order.copy()
            self._penalties.calibrate(totals)
            self._task_duration = math.fsum(scratch.end - scratch.start) / len(best.order)
            point = self._budget.used, totals.value, totals.feasible
            if self.curve and point[2] == self.curve[-1][2] and point[1] >= self.curve[-1][1]:
                point = self.curve.pop()[0], *point[1:]  # An equal plan with less multitasking.
            self.curve.append(point)

    def _aims_of(self, slots: Levels) -> tuple[float, float]:
        """The price of its changes and the tie-break, for the plan just scored by the evaluator."""
        if not isinstance(scorer := self._forward, Forward):
            return 0.0, float(self._best.score[0].tie)
        aims, scratch = scorer.aims, self._problem.scratch
        changes = aims.crew_price * (slots != scorer.earlier_slots).any(axis=1)
        changes += aims.move_price * abs(scratch.start - aims.earlier_start)
        parts = np.count_nonzero((slots > 0) & (slots < self._crews.whole))
        return math.fsum(changes), tie_break(int(parts), math.fsum(aims.urgency * scratch.end))
