"""The hybrid search: route a few first plans, then anneal parts of the best of them in cycles."""

import math
from typing import NamedTuple

import numpy as np

from tspmp_core import limits
from tspmp_core.evaluator.arrays import Floats, Ints, Levels
from tspmp_core.evaluator.problem import Problem
from tspmp_core.solvers.base import Search, Stop
from tspmp_core.solvers.hybrid import robust
from tspmp_core.solvers.hybrid.annealing import CHAINS
from tspmp_core.solvers.hybrid.budget import Budget, share_of_time
from tspmp_core.solvers.hybrid.cycles import Annealer, Cycle
from tspmp_core.solvers.hybrid.routing import route
from tspmp_core.solvers.hybrid.settings import HybridSettings, routing_rounds
from tspmp_core.solvers.hybrid.shop import search as shop
from tspmp_core.solvers.hybrid.trimming import trimmed
from tspmp_core.solvers.hybrid.waiting.aims import Anchor
from tspmp_core.solvers.rng import new_stream, uniform

_FULL_CYCLE = 80
"""The evaluations per cell of a full cycle, one that the budget does not cut short."""
_FEWEST_CYCLES = 24
_MOST_STARTS = 32
_SURVIVORS = 0.6
"""The share of the first plans that is kept. It falls to a single plan as the budget runs out."""
_POLISH_FROM = 0.92
"""The share of the budget after which cycles start cold and cover the whole project."""
_SHOP_SHARE = 4
"""Where tabu search follows, annealing gets one part in so many of the time."""
_NARROWEST_WINDOW = 0.05
_PERTURBATION = 0.4
"""The chance that a full cycle starts from a perturbed plan, to leave a local optimum."""

# Each cycle draws from these ranges, as no one value suits all projects.
_TEMPERATURE, _POLISH_TEMPERATURE = (0.005, 0.6), (0.003, 0.02)
_SMOOTHING = 0.035, 0.14
_MULTIPLIER, _INFEASIBLE_MULTIPLIER = (0.7, 30.0), (1.0, 600.0)


class _Individual(NamedTuple):
    """A plan of the pool. The lower `infeasible` and `value`, the better."""

    infeasible: bool
    value: float
    levels: Levels
    start: Floats
    end: Floats


def _rank(individual: _Individual) -> tuple[bool, float]:
    return individual.infeasible, individual.value


def search(problem: Problem, settings: HybridSettings, seed: int, stop: Stop) -> Search:
    """Route first plans, then improve them by simulated annealing until the budget is spent.

    The method is our own; `docs/solvers.md` describes it. `routing` builds the first plans,
    `cycles` anneals them, and `metropolis` the acceptance criterion.
    The pool of plans shrinks linearly with the budget, and loses its worst. Where tasks may wait,
    the package `waiting` takes over, and under a model file `modelled` does. `robust` leads a
    search over scenarios, and `shop` follows annealing on a job shop under a time limit.
    """
    if problem.model:
        from tspmp_core.solvers.hybrid.modelled.search import search as search_by_model

        return search_by_model(problem, settings, seed, stop, search)
    if len(problem.arrays.scenarios):
        return robust.search(problem, settings, seed, stop, _anneal)
    fills_time = stop.deadline and settings.evaluations == limits.EVALUATIONS
    if fills_time and (lengths := shop.lengths_of(problem)) is not None:
        with share_of_time(stop, stop.deadline, _SHOP_SHARE) as own_stop:
            first = _anneal(problem, Budget(problem, settings, own_stop), seed, own_stop, None)
        return shop.search(problem, lengths, first, seed, stop)
    return _anneal(problem, Budget(problem, settings, stop), seed, stop, None)


def _anneal(
    problem: Problem, budget: Budget, seed: int, stop: Stop, first: Search | None
) -> Search:
    """The search itself. It goes on from a `first` plan, if there is one."""
    if problem.arrays.rules.wait:
        from tspmp_core.solvers.hybrid.waiting.search import search as search_with_order

        return search_with_order(problem, budget, seed, stop, first and Anchor.at(first))
    run = _Run(problem, budget, seed, stop)
    pool = [run.given_start(first.levels)] if first else []
    if not pool or budget.may_continue:
        pool.append(run.routed_start())
    while len(pool) < run.starts and budget.may_continue:
        pool.append(run.flat_start() if len(pool) % 2 else run.routed_start())
    while budget.may_continue:
        pool.sort(key=_rank)
        del pool[math.ceil(run.starts * _SURVIVORS * (1 - budget.used / budget.total)) :]
        at = int(run.random() * len(pool))
        pool[at] = run.improve(pool[at])
    return Search(run.best, budget.used, np.array(run.curve, np.float64))


class _Run:
    """The random stream and the best plan of one search."""

    best: Levels

    def __init__(self, problem: Problem, budget: Budget, seed: int, stop: Stop) -> None:
        self._budget = budget
        self.curve: list[tuple[int, float, bool]] = []
        self._problem, self._stop, self._stream = problem, stop, new_stream(seed)
        self._annealer = Annealer(problem, self._stream, stop)
        self._rounds = routing_rounds(problem.instance, problem.settings)
        self._cells = self._annealer.cells
        full_length = _FULL_CYCLE * len(self._cells)
        self._length = min(full_length, max(budget.total // _FEWEST_CYCLES, 8 * CHAINS))
        self._length_share = self._length / full_length
        self.starts = min(max(budget.total // (4 * full_length), 1), _MOST_STARTS)

    def routed_start(self) -> _Individual:
        """A new plan, routed and annealed once."""
        project = self._problem.arrays
        plan = self._initial(
            route(self._annealer.state, project.order, self._rounds, self._stream, self._stop.flag)
        )
        if project.rules.normalise and self._budget.may_continue:
            # With everyone on everything, normalising leaves nobody idle.
            crowded = self._initial(project.allowed * np.uint8(project.rules.steps))
            plan = min(plan, crowded, key=_rank)
        return self._annealed_once(plan)

    def given_start(self, levels: Levels) -> _Individual:
        return self._annealed_once(self._initial(levels))

    def flat_start(self) -> _Individual:
        """A new plan annealed from everyone at the lowest level, unlike any routed one."""
        return self._annealed_once(self._initial(self._problem.arrays.allowed.astype(np.uint8)))

    def improve(self, parent: _Individual) -> _Individual:
        """`parent` after one more cycle, which never makes a feasible plan worse."""
        multiplier = _INFEASIBLE_MULTIPLIER if parent.infeasible else _MULTIPLIER
        if self._budget.used > _POLISH_FROM * self._budget.total:
            return self._cycle(parent, self._cells, _POLISH_TEMPERATURE, multiplier)
        cells = self._window(parent)
        if self.random() >= _PERTURBATION * self._length_share:
            return self._cycle(parent, cells, _TEMPERATURE, multiplier)
        child = self._cycle(self._perturbed(parent, cells), cells, _TEMPERATURE, multiplier)
        return min(child, parent, key=_rank)

    def random(self) -> float:
        with np.errstate(over="ignore"):  # Outside kernels, numpy warns as the stream wraps round.
            return uniform(self._stream)

    def _initial(self, levels: Levels) -> _Individual:
        self._budget.count_a_start()
        return self._evaluate(trimmed(self._problem.arrays, levels), self._budget.used)

    def _annealed_once(self, plan: _Individual) -> _Individual:
        if not self._budget.may_continue:
            return plan
        return self._cycle(plan, self._cells, _TEMPERATURE, _MULTIPLIER)

    def _cycle(
        self,
        parent: _Individual,
        cells: Ints,
        temperature: tuple[float, float],
        multiplier: tuple[float, float],
    ) -> _Individual:
        length = max(self._length * len(cells) // len(self._cells), 8 * CHAINS)
        cycle = Cycle(
            cells=cells,
            evaluations=min(length, self._budget.total - self._budget.used),
            temperature=self._log_uniform(*temperature),
            smoothing=self._log_uniform(*_SMOOTHING) * math.sqrt(self._length_share),
            multiplier=self._log_uniform(*multiplier),
            length_share=self._length_share,
        )
        best, done = self._annealer.anneal(parent.levels, cycle)
        found_at = self._budget.used + int(best.score[0].at)
        child = self._evaluate(best.levels, found_at, bool(best.score[0].feasible))
        self._budget.spend(done, reserve=8 * CHAINS)
        # The fittest infeasible plan is often far from feasible. The last one is the nearest.
        if child.infeasible:
            return child._replace(levels=self._annealer.state.levels.copy())
        return child

    def _perturbed(self, parent: _Individual, cells: Ints) -> _Individual:
        """`parent` with the tasks of two cells at the lowest or the highest level throughout."""
        project, levels = self._problem.arrays, parent.levels.copy()
        for _ in range(2):
            j = cells[int(self.random() * len(cells)), 0]
            levels[j] = project.allowed[j] * (1 if self.random() < 0.5 else project.rules.steps)
        return parent._replace(levels=trimmed(project, levels))

    def _window(self, parent: _Individual) -> Ints:
        """The cells of the tasks that run during a random stretch of the project."""
        ends, middle = np.sort(parent.end), self.random()
        reach = (_NARROWEST_WINDOW + (1 - _NARROWEST_WINDOW) * self.random()) / 2
        early, late = ends.take(
            [int(len(ends) * (middle - reach)), int(len(ends) * (middle + reach))], mode="clip"
        )
        inside = (parent.start < late) & (parent.end >= early)
        cells: Ints = self._cells[inside[self._cells[:, 0]]]
        return cells if len(cells) else self._cells

    def _log_uniform(self, low: float, high: float) -> float:
        """A number drawn evenly on a logarithmic scale, by bisection.

        `exp` and `log` would do, but their last digit differs between machines.
        """
        position = self.random()
        for _ in range(6):
            upper, position = divmod(2 * position, 1)
            middle = math.sqrt(low * high)
            low, high = (middle, high) if upper else (low, middle)
        return low

    def _evaluate(self, levels: Levels, found_at: int, passes: bool = False) -> _Individual:
        """Have the evaluator confirm a plan's score, and keep the plan if it is the best.

        Where annealing has guard scenarios, a plan is feasible only if it `passes` those too.
        """
        totals, scratch = self._problem.score_levels(levels), self._problem.scratch
        feasible = totals.feasible and (passes or not self._annealer.trials)
        rank = not feasible, totals.value
        if not self.curve or rank < (not self.curve[-1][2], self.curve[-1][1]):
            self.best = levels
            self.curve.append((found_at, totals.value, feasible))
            self._annealer.penalties.calibrate(totals)
        return _Individual(*rank, levels, scratch.start.copy(), scratch.end.copy())
