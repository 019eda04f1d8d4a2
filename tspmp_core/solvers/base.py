"""What a solver is. Nothing here imports numba, so settings can be checked without it."""

from __future__ import annotations

import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, NamedTuple

from pydantic import Field

from tspmp_core import limits
from tspmp_core.model.base import Count, InputModel

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from tspmp_core.evaluator.problem import Problem
    from tspmp_core.model.instance import Instance
    from tspmp_core.model.settings import ModelSettings

ENTRY_POINT_GROUP = "tspmp.solvers"


class SolverSettings(InputModel):
    """The base of every algorithm's settings.

    Attributes:
        evaluations: The most plans that a run may score. None leaves that to the algorithm.
    """

    evaluations: Annotated[Count, Field(le=limits.EVALUATIONS)] | None = None

    _budget_keys: ClassVar[tuple[str, ...]] = ("evaluations",)
    """The settings that state a budget."""

    def seconds(self, instance: Instance, model: ModelSettings) -> float:
        """Estimate the time of one run. Batches of jobs are sized by this.

        Args:
            instance: The project.
            model: The model's settings.

        Returns:
            Seconds on one core.
        """
        cells = len(instance.tasks) * len(instance.employees)
        return (self.evaluations or 20_000) * (2e-5 + 1e-8 * cells)

    def memory(self, instance: Instance, model: ModelSettings) -> int:
        """Estimate the memory of one run. Above 2 GiB, the job is refused.

        Args:
            instance: The project.
            model: The model's settings.

        Returns:
            Bytes.
        """
        return 64 * len(instance.tasks) * len(instance.employees)


class Stop:
    """A request to end a search early, which any thread may make.

    Attributes:
        flag: One byte, for compiled code to poll. `flag[0]` is 1 once the stop is requested.
        deadline: When a configuration's `time_limit` will request it, by `time.monotonic`, or None.
    """

    def __init__(self) -> None:
        self.flag = bytearray(1)
        self.deadline: float | None = None

    def request(self) -> None:
        """Ask the search to return its best plan so far."""
        self.flag[0] = 1

    @property
    def requested(self) -> bool:
        """Whether `request` has been called."""
        return bool(self.flag[0])


class Search(NamedTuple):
    """What a solver hands back. The evaluator scores the plan again.

    Attributes:
        levels: The best plan, `[task, employee]`, as level numbers from 0 to `levels − 1`.
        evaluations: How many plans were scored.
        curve: Optionally a row for each improvement: the evaluations so far, the objective plus
            the penalty, and 1 if the plan is feasible.
        order: Under `wait`, optionally the tasks' numbers, each after its predecessors.
    """

    levels: NDArray[np.uint8]
    evaluations: int
    curve: NDArray[np.float64] | None = None
    order: NDArray[np.int64] | None = None


SearchFunction = Callable[["Problem", Any, int, Stop], Search | None]


class Traits(NamedTuple):
    """What an algorithm can do, and what tspmp must do for it. The defaults are a plug-in's.

    Attributes:
        trusted: It is our own code. So it may run in any process and outside a job, prints
            nothing, never blocks while it loads, and knows its own default budget.
        tracked: It scores through `Problem`, so tspmp can keep its best plan, curve and front.
        supervised: tspmp gives it a budget, ends it at any call that scores, and undoes what a job
            leaves behind: changed arrays, processes, or a call of `exit`.
        travels: Its source and its settings are stored with a campaign, for workers to load.
        scores_singly: It scores one plan at a time, which is slow.
        routes: It builds first plans at a cost that evaluations hardly count.
    """

    trusted: bool = False
    tracked: bool = True
    supervised: bool = False
    travels: bool = False
    scores_singly: bool = False
    routes: bool = False


PLUG_IN, FILE = Traits(), Traits(supervised=True, travels=True)


@dataclass(frozen=True)
class Solver:
    """An algorithm.

    Attributes:
        settings: Its settings class.
        search: The function `search(problem, settings, seed, stop)`. It returns a `Search`, or
            nothing if the best plan that it scored is to count.
            Given as `"module:function"`, it is imported only where jobs run.
        revision: Raise it whenever a job's plan or score could change. A campaign never mixes two.
        digest: The SHA-256 digest of its source. tspmp sets it for plug-ins and files.
        keep_front: Whether its runs keep the front of what they scored, unless a configuration
            says otherwise.
        traits: What else it can do. tspmp sets them.
    """

    settings: type[SolverSettings]
    search: SearchFunction | str
    revision: int = 1
    digest: str | None = None
    keep_front: bool = False
    traits: Traits = PLUG_IN

    def load(self) -> SearchFunction:
        """Import the search function if it was given as text.

        Returns:
            The function.

        Raises:
            ImportError: If its module cannot be imported.
            AttributeError: If the module has no such function.
        """
        if isinstance(self.search, str):
            function: SearchFunction = pkgutil.resolve_name(self.search)
            return function
        return self.search
