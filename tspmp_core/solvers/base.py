"""What a solver is. Nothing here imports numba, so settings can be checked without it."""

from __future__ import annotations

import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from pydantic import Field

from tspmp_core import limits
from tspmp_core.model.base import Count, InputModel

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from tspmp_core.evaluator.problem import Problem
    from tspmp_core.model.instance import Instance
    from tspmp_core.model.settings import ModelSettings


class SolverSettings(InputModel):
    """The base of every algorithm's settings.

    `evaluations` is the most plans that a run may score. None leaves that to the algorithm.
    """

    evaluations: Annotated[Count, Field(le=limits.EVALUATIONS)] | None = None

    def seconds(self, instance: Instance, model: ModelSettings) -> float:
        """Roughly how long one run takes on one core. Batches are sized by this."""
        cells = len(instance.tasks) * len(instance.employees)
        return (self.evaluations or 20_000) * (2e-5 + 1e-8 * cells)

    def memory(self, instance: Instance, model: ModelSettings) -> int:
        """Roughly how many bytes one run needs."""
        return 64 * len(instance.tasks) * len(instance.employees)


class Stop:
    """A request to end a search early. Compiled code polls `flag[0]`."""

    def __init__(self) -> None:
        self.flag = bytearray(1)

    def request(self) -> None:
        self.flag[0] = 1

    @property
    def requested(self) -> bool:
        return bool(self.flag[0])


class Search(NamedTuple):
    """What a solver hands back. The plan is scored again by the evaluator."""

    levels: NDArray[np.uint8]
    """The best plan, `[task, employee]`, as level numbers from 0 to `levels − 1`."""
    evaluations: int
    curve: NDArray[np.float64] | None = None
    """A row for each improvement: evaluations so far, objective plus penalty, 1 if feasible."""


SearchFunction = Callable[["Problem", Any, int, Stop], Search]


@dataclass(frozen=True)
class Solver:
    """An algorithm: its settings class and `search(problem, settings, seed, stop)`.

    `search` may be given as `"module:function"`, which is imported only where jobs run.
    Raise `revision` whenever a job's plan or score could change: a campaign never mixes two.
    """

    settings: type[SolverSettings]
    search: SearchFunction | str
    revision: int = 1

    def load(self) -> SearchFunction:
        """The search function."""
        if isinstance(self.search, str):
            function: SearchFunction = pkgutil.resolve_name(self.search)
            return function
        return self.search
