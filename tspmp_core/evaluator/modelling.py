"""Calling a model file, checking its answers, and letting them into the score."""

import ast
import inspect
import math
import textwrap
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from tspmp_core import limits
from tspmp_core.errors import Diagnostic, InputError
from tspmp_core.evaluator.arrays import Floats, Levels
from tspmp_core.evaluator.kernels import Totals
from tspmp_core.evaluator.population import ROW, Scores
from tspmp_core.jit import compiled
from tspmp_core.model.measures import name_fault
from tspmp_core.usercode.models import ModelCode

_FACTOR_RANGE = 1e-100, 1e100
"""As for teams, so that no score overflows or vanishes."""
_NOTHING = np.zeros(0)
_AGAIN = "Draw no random numbers, keep nothing between calls, and treat each plan by itself."


class ScoredPlans:
    """What the `measures` of a model file is given. The arrays must not be changed.

    Attributes:
        shares: `[plan, task, employee]`: shares of a day.
        duration: `[plan]`.
        cost: `[plan]`.
        objective: `[plan]`: the weighted sum of the two.
    """

    def __init__(self, shares: Floats, figures: Floats, times: Callable[[], Floats]) -> None:
        figures.flags.writeable = False
        self.shares, self._times = shares, times
        self.objective, self.duration, self.cost = figures

    @property
    def start(self) -> Floats:
        """`[plan, task]`. Asking for it or for `end` makes scoring slower."""
        return self._read_times[0]  # type: ignore[no-any-return]

    @property
    def end(self) -> Floats:
        """`[plan, task]`."""
        return self._read_times[1]  # type: ignore[no-any-return]

    @cached_property
    def _read_times(self) -> Floats:
        times = self._times().view()
        times.flags.writeable = False
        return times

    def _last(self) -> "ScoredPlans":
        figures = np.array([self.objective[-1:], self.duration[-1:], self.cost[-1:]])
        return ScoredPlans(self.shares[-1:], figures, lambda: self._read_times[:, -1:])


class ModelTotals(Totals):
    """Under a model, a plan's score also has its `measures` and each task's `factors`."""

    factors: Floats | None


class ModelScores(Scores):
    """Under a model, a population's scores also have their `measures`."""


class Model:
    """A model file on one problem.

    Attributes:
        names: Those of its measures, once it has been called.
        reads_times: Whether it has asked for the tasks' starts or ends.
    """

    def __init__(self, code: ModelCode, problem: Any, penalty: float) -> None:
        self.code, self._problem, self._penalty = code, problem, penalty
        self.names: frozenset[str] | None = None
        self.reads_times = False
        self._calls = {"factors": 0, "measures": 0}

    def factors(self, shares: Floats) -> Floats | None:
        """Contiguous `[task, plan]`, or None if the file has no `factors`."""
        if not (self.code.factors and len(shares)):
            return None
        shares.flags.writeable = False
        factors = self._factors(shares)
        if self._is_due("factors"):
            self._require_same("factors", factors[:, -1], self._factors(shares[-1:])[:, 0])
        return factors

    def measure(
        self, table: Floats, shares: Floats, times: Callable[[], Floats]
    ) -> dict[str, Floats]:
        """The file's measures of the plans in `table`, which gets their objective and violation."""
        if not (self.code.measures and (count := len(shares))):
            return {}
        shares.flags.writeable = False
        plans = ScoredPlans(shares, table[ROW.objective : ROW.cost + 1, :count].copy(), times)
        measures = self._measures(plans)
        if self._is_due("measures"):
            for name, again in self._measures(plans._last()).items():
                self._require_same("measures", measures[name][-1:], again)
            self.reads_times = "_read_times" in vars(plans)
        objective, violation = (
            measures.get("objective", _NOTHING),
            measures.get("violation", _NOTHING),
        )
        if not _amend(table, objective, violation, self._penalty):
            cause = f"gives an objective of {objective.min():g}, but it must not be below 0"
            raise self._fault("measures", cause, "Add a constant, or divide in place of negating.")
        return measures

    def _factors(self, shares: Floats) -> Floats:
        assert self.code.factors
        given = self.code.factors(self._problem, shares, self.code.settings)
        factors = self._array("factors", "an array", given, shares.shape[:2]).T.copy()
        if not _clamp(factors.ravel()):
            task, plan = np.argwhere(~(np.isfinite(factors) & (factors > 0)))[0]
            name, people = self._problem.instance.task_names[task], (shares[plan, task] > 0).sum()
            cause = f"gives {factors[task, plan]:g} for {name!r} with a crew of {people}"
            raise self._fault(
                "factors", cause, "A factor must be finite and above 0, for any crew."
            )
        return factors

    def _measures(self, plans: ScoredPlans) -> dict[str, Floats]:
        assert self.code.measures
        given = self.code.measures(self._problem, plans, self.code.settings)
        if not isinstance(given, Mapping):
            remedy = 'Return a dict, such as {"name": one number for each plan}.'
            raise self._fault("measures", f"returns {type(given).__name__}", remedy)
        if frozenset(given) != self.names:
            self._take_names(given)
        measures = {}
        for name, value in given.items():
            own = measures[name] = self._array("measures", name, value, plans.cost.shape).copy()
            if not _is_finite(own):
                cause = f"gives {own[~np.isfinite(own)][0]:g} as {name}"
                remedy = "A measure must be finite for any plan, even one with nobody on a task."
                raise self._fault("measures", cause, remedy)
        return measures

    def _take_names(self, given: Mapping[str, Any]) -> None:
        if self.names is not None:
            raise self._fault("measures", "returns other names than before", "Return all, always.")
        if len(given) > limits.MEASURES:
            raise self._fault("measures", f"returns more than {limits.MEASURES} measures", "")
        for name in given:
            if name != "objective" and (cause := name_fault(name)):
                raise self._fault("measures", f"has a wrong key: {cause}", "")
        self.names = frozenset(given)

    def _array(self, function: str, what: str, given: Any, shape: tuple[int, ...]) -> Floats:
        wanted = (
            f"It should be {'[plan, task]' if function == 'factors' else '[plan]'}, here {shape}."
        )
        try:
            array = np.asarray(given)
        except ValueError:
            array = np.array(None)
        if array.dtype.kind not in "biuf":
            raise self._fault(function, f"gives {given!r:.40}, not numbers", wanted)
        if array.shape != shape:
            raise self._fault(function, f"gives {what} of the shape {array.shape}", wanted)
        return array.astype(np.float64, copy=False)

    def _is_due(self, function: str) -> bool:
        """Whether to ask again about the last plan: at calls 1, 2, 4, 8 and so on."""
        calls = self._calls[function] = self._calls[function] + 1
        return calls.bit_count() == 1

    def _require_same(self, function: str, first: Floats, again: Floats) -> None:
        if not np.allclose(first, again, rtol=1e-9, atol=1e-9):
            raise self._fault(function, "varies between calls on the same plan", _AGAIN)

    def _fault(self, function: str, cause: str, remedy: str) -> InputError:
        line = _line_of_return(getattr(self.code, function))
        return InputError(Diagnostic(f"{function} {cause}", remedy, self.code.name, line))


def _line_of_return(function: Callable[..., Any]) -> str:
    """That of the function's one `return`, or else its first."""
    with suppress(OSError, TypeError, SyntaxError):
        lines, first = inspect.getsourcelines(function)
        nodes = ast.walk(ast.parse(textwrap.dedent("".join(lines))))
        returns = [node.lineno - 1 for node in nodes if isinstance(node, ast.Return)]
        return f"line {first + (returns[0] if len(returns) == 1 else 0)}"
    return ""


def load_kernels() -> None:
    """Load or compile those that only a model with measures needs."""
    _is_finite(_NOTHING)
    _amend(np.zeros((2, 2)), _NOTHING, _NOTHING, 0.0)


@compiled
def fill_shares(plans: Levels, share_of: Floats, shares: Floats) -> None:
    """Turn `[plan, task, employee]` of levels into `[task, employee, plan]` of shares."""
    for j in range(plans.shape[1]):
        for i in range(plans.shape[2]):
            for plan in range(len(plans)):
                shares[j, i, plan] = share_of[i, plans[plan, j, i]]


@compiled
def _clamp(factors: Floats) -> bool:
    """Returns whether all were finite and above 0. Only then are they brought into range."""
    sound = True
    for factor in factors:
        sound &= (factor > 0) & (factor < math.inf)
    for at in range(len(factors) if sound else 0):
        factors[at] = min(max(factors[at], _FACTOR_RANGE[0]), _FACTOR_RANGE[1])
    return sound


@compiled
def _is_finite(values: Floats) -> bool:
    finite = True
    for value in values:
        finite &= abs(value) < math.inf
    return finite


@compiled
def _amend(table: Floats, objective: Floats, violation: Floats, penalty: float) -> bool:
    """Either array may be empty. Returns False for an objective below 0."""
    for plan in range(len(objective)):
        if objective[plan] < 0:
            return False
        old_penalty = table[ROW.value, plan] - table[ROW.objective, plan]
        table[ROW.objective, plan] = objective[plan]
        table[ROW.value, plan] = objective[plan] + old_penalty
    for plan in range(len(violation)):
        if violation[plan] > 0:
            table[ROW.value, plan] += violation[plan] + penalty * table[ROW.feasible, plan]
            table[ROW.feasible, plan] = 0.0
    return True
