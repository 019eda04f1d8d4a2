"""A campaign's recorded runs as columns, which is what statistics work on."""

from collections.abc import Mapping
from dataclasses import dataclass, field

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
        instance: The project.
        configuration: The configuration.
        runs: A structured array with a row for each recorded seed. Its columns are `seed`, the
            fields of `Score`, `evaluations` and `seconds`.
        fronts: If the configuration keeps fronts, that of each feasible run by its seed: an array
            with a row of duration and cost for each plan, the fastest first. Otherwise None.
        failed: Whether it has no run because its jobs have failed.
    """

    instance: Instance
    configuration: Configuration
    runs: NDArray[np.void]
    fronts: Mapping[int, Points] | None = None
    failed: bool = False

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
    """

    campaign: Campaign
    groups: tuple[Group, ...]
    versions: tuple[str, ...] = ()
    failed: int = 0
    revisions: Mapping[str, int] = field(default_factory=dict)
    edition: str = field(default="", compare=False)

    @property
    def done(self) -> int:
        """The number of recorded runs."""
        return sum(len(group.runs) for group in self.groups)

    @property
    def total(self) -> int:
        """The number of jobs."""
        return len(self.groups) * len(self.campaign.seed_list)

    @property
    def partial(self) -> bool:
        """Whether some jobs have no recorded run."""
        return self.done < self.total
