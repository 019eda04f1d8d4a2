"""One row of figures for each size of instance × configuration."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import fmean
from typing import Any

from tspmp_core.campaigns.study import Study
from tspmp_core.model.measures import (
    SCORES,
)
from tspmp_core.stats.selection import find_baseline
from tspmp_core.stats.sizes import SizeClass, size_classes
from tspmp_core.stats.standings import rank_matrix
from tspmp_core.stats.summary import GroupSummary, Results, enough, summarise


@dataclass(frozen=True)
class SizeSummary:
    """One configuration on the instances of one size.

    A mean gives each instance the same weight. Objective, duration and cost differ in scale between
    instances, so they are None unless all are solved. The other figures need `enough` of them.

    Attributes:
        size: The size and its instances.
        configuration: The configuration's name.
        started: The number of instances on which it has a run.
        solved: The number on which it has a feasible one.
        runs: Its runs on all of the instances.
        feasible: How many of them found a feasible plan.
        rank: Its mean rank by the objective, as in `compare`. None if it was not ranked.
        objective: The mean over the instances of the mean objective.
        duration: The same for duration. None if the instances have different units of time.
        cost: The same for cost.
        best_known_gap: The mean gap to our best known plan, over the solved instances.
        bound_gap: The same for the gap to the bound. Both need a record for each of them.
        hypervolume: The mean, over the instances with a run, of the mean hypervolume as a share of
            the reference point's duration × cost. None without fronts.
        measures: For each of the groups' own measures that all instances have, the mean.
    """

    size: SizeClass
    configuration: str
    started: int
    solved: int
    runs: int
    feasible: int
    rank: float | None
    objective: float | None
    duration: float | None
    cost: float | None
    best_known_gap: float | None
    bound_gap: float | None
    hypervolume: float | None
    measures: dict[str, float] = field(default_factory=dict)

    @property
    def hit_rate(self) -> float | None:
        """The share of runs that are feasible, or None without a run."""
        return self.feasible / self.runs if self.runs else None

    def to_json(self) -> dict[str, Any]:
        """Convert to plain data.

        Returns:
            An entry of `sizes` in `tspmp results --by … --format json`.
        """
        fields = {key: value for key, value in vars(self).items() if key != "size"}
        return self.size.to_json() | fields | {"hit_rate": self.hit_rate}


@dataclass(frozen=True)
class SizeResults:
    """The result of `summarise_by`.

    Attributes:
        results: The figures of each instance × configuration.
        sizes: Those of each size × configuration, the smallest size first.
    """

    results: Results
    sizes: tuple[SizeSummary, ...]

    def to_json(self) -> dict[str, Any]:
        """Convert to plain data.

        Returns:
            What `tspmp results --by … --format json` prints.
        """
        return self.results.to_json() | {"sizes": [one.to_json() for one in self.sizes]}


def summarise_by(study: Study, by: str, baseline: str | None = None) -> SizeResults:
    """Compute the figures of each configuration on each size of instance.

    Args:
        study: The runs, which may be incomplete.
        by: `tasks`, `employees`, `skills` or `arcs`.
        baseline: Only configurations with this one's goal are ranked. The default is `compare`'s.

    Returns:
        The hit rates, mean ranks and means, with the number of instances that they rest on.

    Raises:
        InputError: There is no such measure of size, or no such baseline.
    """
    results, reference, rows = summarise(study), find_baseline(study, baseline), []
    groups = {(one.instance, one.configuration): one for one in results.groups}
    for size in size_classes(study.campaign.instances, by):
        part = size.of(study)
        ranks = rank_matrix(part, reference)
        means = ranks.means() if enough(len(ranks.matrix), len(size.instances)) else {}
        one_unit = len({instance.time_unit for instance in part.campaign.instances}) == 1
        for name in (one.name for one in study.campaign.configurations):
            own = [groups[instance, name] for instance in size.instances]
            rows.append(_summary(size, own, means.get(name), one_unit))
    return SizeResults(results, tuple(rows))


def _summary(
    size: SizeClass, groups: Sequence[GroupSummary], mean_rank: float | None, one_unit: bool
) -> SizeSummary:
    solved = [group for group in groups if group.feasible]

    def mean(measure: str) -> float | None:
        spreads = [getattr(group, measure) for group in solved]
        scaled = measure in SCORES
        covered = len(solved) == len(groups) if scaled else enough(len(solved), len(groups))
        return fmean(one.mean for one in spreads) if covered and None not in spreads else None

    shares = [
        group.hypervolume.mean / (group.reference_point[0] * group.reference_point[1])
        for group in groups
        if group.hypervolume and group.reference_point
    ]
    return SizeSummary(
        size,
        groups[0].configuration,
        started=sum(group.runs > 0 for group in groups),
        solved=len(solved),
        runs=sum(group.runs for group in groups),
        feasible=sum(group.feasible for group in groups),
        rank=mean_rank,
        objective=mean("objective"),
        duration=mean("duration") if one_unit else None,
        cost=mean("cost"),
        best_known_gap=mean("best_known_gap"),
        bound_gap=mean("bound_gap"),
        hypervolume=fmean(shares) if enough(len(shares), len(groups)) else None,
        measures={
            name: fmean(group.measures[name].mean for group in groups)
            for name in groups[0].measures
            if all(name in group.measures for group in groups)
        },
    )
