"""A campaign's recorded runs as columns, which is what statistics work on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from tspmp_core.campaigns.campaign import Campaign
from tspmp_core.campaigns.configuration import Configuration
from tspmp_core.model.instance import Instance
from tspmp_core.model.result import SCORE_FIELDS
from tspmp_core.model.settings import ModelSettings

_COLUMNS = {"seed": "q", **SCORE_FIELDS, "evaluations": "q", "seconds": "f"}
RUN_COLUMNS = np.dtype([(name, f"<{code}") for name, code in _COLUMNS.items()])
Points = NDArray[np.float64]


@dataclass(frozen=True)
class Group:
    """One instance under one configuration.

    Attributes:
        instance: The project, after the configuration's `changes`.
        configuration: The configuration.
        runs: A structured array with a row for each recorded seed. Its columns are `seed`, the
            fields of `Score`, `evaluations` and `seconds`.
        fronts: If the configuration keeps fronts, that of each feasible run by its seed: an array
            with a row of duration and cost for each plan, the fastest first. Otherwise None.
        failed: Whether it has no run because its jobs have failed.
        measures: Each measure of a model, an algorithm or risk, with a value for each row of
            `runs`. It is NaN where a run lacks it.
        of_runs: Those of them that describe a run, not its plan. Infeasible runs count there.
        front_losses: With `objectives`, those of each front by its seed, negated if maximised.
        planned: Its number of jobs, if that is not the campaign's number of seeds.
    """

    instance: Instance
    configuration: Configuration
    runs: NDArray[np.void]
    fronts: Mapping[int, Points] | None = None
    failed: bool = False
    measures: Mapping[str, Points] = field(default_factory=dict)
    of_runs: frozenset[str] = frozenset()
    front_losses: Mapping[int, Points] | None = None
    planned: int | None = None

    def with_measures(
        self, found: Sequence[tuple[Mapping[str, float], Mapping[str, float]]]
    ) -> Self:
        """Add the runs' own measures.

        Args:
            found: For each run, those of the model and those that it recorded.

        Returns:
            The group with `measures` and `of_runs`.
        """
        rows = [{**of_plan, **recorded} for of_plan, recorded in found]
        names = dict.fromkeys(name for row in rows for name in row)
        measures = {name: np.array([row.get(name, np.nan) for row in rows]) for name in names}
        return replace(
            self, measures=measures, of_runs=frozenset().union(*(one for _, one in found))
        )

    def counted(self, measure: str) -> Points:
        """The values that enter statistics.

        Args:
            measure: A column of `runs`, or a key of `measures`.

        Returns:
            One for each run. It is NaN if the run lacks it, or if it is of an infeasible plan.
        """
        if measure in _COLUMNS:
            values = self.runs[measure]
        else:
            values = self.measures.get(measure, np.full(len(self.runs), np.nan))
        return np.where(self.runs["feasible"] | self.counts_all_runs(measure), values, np.nan)

    def counts_all_runs(self, measure: str) -> bool:
        """Whether infeasible runs enter one of its `measures` too.

        Args:
            measure: Its name.

        Returns:
            True for those `of_runs`, and for a model's violation.
        """
        return measure in self.of_runs or measure == "violation"

    @property
    def settings(self) -> ModelSettings:
        """The model's settings in force: the configuration's, and then the project's own."""
        return self.configuration.model.on(self.instance)


@dataclass(frozen=True)
class Study:
    """What a campaign has recorded so far.

    Attributes:
        campaign: The campaign.
        groups: Every instance × configuration in the campaign's order, also those without a run.
        versions: The releases of tspmp that made the runs.
        failed: The number of jobs given up on.
        revisions: The revision of each algorithm. Configurations have the digest of its code.
        edition: Names the stored state that was read, so that plans and curves come from the same.
        environments: The `versions`, each with its worker's Python, numba and numpy, if known.
    """

    campaign: Campaign
    groups: tuple[Group, ...]
    versions: tuple[str, ...] = ()
    failed: int = 0
    revisions: Mapping[str, int] = field(default_factory=dict)
    edition: str = field(default="", compare=False)
    environments: tuple[str, ...] = field(default=(), compare=False)

    @property
    def done(self) -> int:
        """The number of recorded runs."""
        return sum(len(group.runs) for group in self.groups)

    @property
    def total(self) -> int:
        """The number of jobs."""
        seeds = len(self.campaign.seed_list)
        return sum(group.planned or seeds for group in self.groups)

    @property
    def partial(self) -> bool:
        """Whether some jobs have no recorded run."""
        return self.done < self.total
