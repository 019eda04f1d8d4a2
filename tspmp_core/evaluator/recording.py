"""What an algorithm records about its own run."""

import math
from numbers import Real

import numpy as np

from tspmp_core import limits
from tspmp_core.errors import InputError
from tspmp_core.evaluator.arrays import Floats
from tspmp_core.model.measures import name_fault

Point = tuple[int, float]
"""The evaluations so far, and a value."""


class _Trace:
    """Every `stride`-th point. When they become too many, every other one goes."""

    def __init__(self) -> None:
        self.points, self.stride, self.count = list[Point](), 1, 0
        self.last: Point = 0, 0.0

    def add(self, point: Point) -> None:
        if self.count % self.stride == 0:
            self.points.append(point)
            if len(self.points) == limits.TRACE_POINTS:
                del self.points[1::2]
                self.stride *= 2
        self.last, self.count = point, self.count + 1


class Recorder:
    """The records of one run.

    Attributes:
        probabilities: PBIL's last ones, `[employee, task, level]`, if it was asked for them.
    """

    def __init__(self) -> None:
        self._traces: dict[str, _Trace] = {}
        self.probabilities: Floats | None = None

    def __bool__(self) -> bool:
        return bool(self._traces)

    def add(self, name: str, value: object, evaluations: int) -> None:
        if not (isinstance(name, str) and name in self._traces):
            if cause := name_fault(name) or (
                name == "violation" and "only a model has a violation"
            ):
                raise InputError(f"record: {cause}")
            if len(self._traces) == limits.MEASURES:
                raise InputError(f"record: a run may have at most {limits.MEASURES} measures")
        if isinstance(value, np.ndarray | np.generic) and value.size == 1:
            value = value.item()
        if not (isinstance(value, Real) and math.isfinite(value)):
            raise InputError(f"record: {name} should be one finite number, not {value!r:.60}")
        self._traces.setdefault(name, _Trace()).add((evaluations, float(value)))

    @property
    def traces(self) -> dict[str, tuple[Point, ...]]:
        """Each measure's points, which end with its last value."""
        return {
            name: (*one.points, *([] if one.points[-1] is one.last else [one.last]))
            for name, one in self._traces.items()
        }
