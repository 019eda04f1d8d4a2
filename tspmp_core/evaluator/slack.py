"""How much longer each task could take without harm, found by asking the evaluator.

So it holds under every rule, and `evaluate` bears it out on a project with that task lengthened.
"""

from collections.abc import Callable
from functools import partial

from tspmp_core import limits
from tspmp_core.evaluator import kernels
from tspmp_core.evaluator.arrays import Floats, Ints
from tspmp_core.evaluator.problem import Problem

_RESOLUTION = 1e-7
"""As a share of the project's duration. A hundredth of it is taken for rounding."""


def slacks(problem: Problem, order: Ints, factors: Floats | None) -> list[float] | None:
    """For the plan that `problem` has just scored. None if the project is too large for it."""
    if len(order) * problem.arrays.allowed.size > limits.SLACK_STEPS:
        return None
    trial = _Trial(problem, order, factors)
    return [trial.slack(j) for j in range(len(order))]


class _Trial:
    """A copy of the project and the plan, in which one task at a time takes longer."""

    def __init__(self, problem: Problem, order: Ints, factors: Floats | None) -> None:
        self._project, self._times = project, times = problem.arrays, problem.scratch
        self._arrays = project._replace(
            workload=project.workload.copy(), timing=project.timing.copy()
        )
        self._scratch = scratch = kernels.new_scratch(project)
        scratch.x[:], scratch.order[:], scratch.capacity[:] = times.x, order, times.capacity
        scratch.scale[:] = 1 if factors is None else factors
        self._score = kernels.scorer_of_shares(self._arrays, scratch)
        self._before = self._score()
        self._rates = times.x @ project.speed
        self._priced = project.timing.delay_cost.nonzero()[0]
        self._step = _RESOLUTION * self._before.duration

    def slack(self, j: int) -> float:
        most = self._before.duration - self._times.end.item(j)
        more = _longest_harmless(partial(self._harm, j), most, self._step)
        if more and self._project.rules.normalise:  # A task that is scaled down ends later still.
            self._harm(j, more)
            return max(float(self._scratch.end[j] - self._times.end[j]), 0.0)
        return more

    def _harm(self, j: int, more: float) -> float:
        """How much later the project or a priced task ends, or how much more is late or over."""
        arrays, times, before = self._arrays, self._times, self._before
        workload, timing = self._project.workload[j], self._project.timing[j]
        if not arrays.rules.wait:
            arrays.workload[j] += more * self._rates[j] / times.factor[j]
        elif times.end[j] > times.start[j]:
            for_work = times.left[j] / self._rates[j] if times.left[j] else 0
            arrays.timing[j]["min_duration"] = max(for_work, timing["min_duration"]) + more
        elif timing["has_start"]:
            return more
        else:
            arrays.timing[j]["earliest"] = times.end[j] + more
        after = self._score()
        arrays.workload[j], arrays.timing[j] = workload, timing
        harm = max(
            after.duration - before.duration,
            after.overdue - before.overdue,
            after.overwork - before.overwork,
            *(self._scratch.end[self._priced] - times.end[self._priced]).tolist(),
        )
        return float(harm) if harm > self._step / 100 else 0.0


def _longest_harmless(harm: Callable[[float], float], most: float, step: float) -> float:
    """Beyond the slack, harm mostly grows one for one, which finds it at once. Else bisect."""
    if most <= step or harm(step):
        return 0.0
    low, high, guess, is_aimed = step, most, most, False
    while True:
        if excess := harm(guess):
            high, is_aimed = guess, not is_aimed and guess - excess > low
            guess = guess - excess if is_aimed else (low + high) / 2
        else:
            low, guess, is_aimed = guess, guess + step if is_aimed else (guess + high) / 2, False
        if high - low < 2 * step:
            return low
