"""Which configurations differ from the baseline, by how much, and how surely."""

from dataclasses import dataclass
from typing import Any

from tspmp_core.errors import Diagnostic, InputError
from tspmp_core.stats.caveats import caveats
from tspmp_core.stats.contrasts import Contrast, contrasts
from tspmp_core.stats.findings import finding, remarks
from tspmp_core.stats.inference import Friedman
from tspmp_core.stats.post_hoc import PostHoc
from tspmp_core.stats.selection import by_instance, find_baseline
from tspmp_core.stats.standings import Standing, standings
from tspmp_core.study import Study


@dataclass(frozen=True)
class Comparison:
    """The result of `compare`.

    Attributes:
        name: The campaign's name.
        baseline: The name of the configuration that the others were tested against.
        partial: Whether some runs are still missing.
        contrasts: The tests and changes of each other configuration, on each instance.
        standings: Each configuration's mean rank, wins and losses across instances, best first.
        friedman: Friedman's test of those ranks, or None with fewer than two ranked instances.
        caveats: Sentences on what limits the comparison, such as too few seeds.
        remarks: A sentence on each configuration; among many, on the best and the worst.
        finding: The answer in one sentence.
        post_hoc: Nemenyi's test of all pairs, wherever there is Friedman's.
    """

    name: str
    baseline: str
    partial: bool
    contrasts: tuple[Contrast, ...]
    standings: tuple[Standing, ...]
    friedman: Friedman | None
    caveats: tuple[str, ...]
    remarks: tuple[str, ...]
    finding: str
    post_hoc: PostHoc | None = None

    def to_json(self) -> dict[str, Any]:
        """Convert to plain data.

        Returns:
            What `tspmp compare --format json` prints.
        """
        return vars(self) | {
            "contrasts": [contrast.to_json() for contrast in self.contrasts],
            "standings": [dict(vars(standing)) for standing in self.standings],
            "friedman": self.friedman and self.friedman._asdict(),
            "post_hoc": self.post_hoc and self.post_hoc.to_json(),
        }


def compare(study: Study, baseline: str | None = None) -> Comparison:
    """Test every configuration against a baseline.

    On each instance, runs are paired by seed. The objectives go through Wilcoxon's signed-rank
    test, with infeasible runs last, and feasibility through McNemar's exact test. Both get Holm's
    correction among that instance's configurations, and a verdict needs p < 0.05. Across
    instances, configurations are ranked by their median run for Friedman's test.

    Args:
        study: The runs, which may be incomplete.
        baseline: A configuration's name. By default the one called `baseline`, or else the first.

    Returns:
        The tests, the effect sizes and the finding in words.

    Raises:
        InputError: There is no such baseline, or no other configuration.
    """
    reference, configurations = find_baseline(study, baseline), study.campaign.configurations
    if len(configurations) < 2:
        cause = f"there is nothing to compare {reference.name!r} with"
        raise InputError(Diagnostic(cause, "A comparison takes two or more configurations."))
    at = configurations.index(reference)
    found = [one for part in by_instance(study) for one in contrasts(part.groups, part.groups[at])]
    table, friedman, post_hoc = standings(study, reference, found)
    return Comparison(
        name=study.campaign.name,
        baseline=reference.name,
        partial=study.partial,
        contrasts=tuple(found),
        standings=tuple(table),
        friedman=friedman,
        caveats=tuple(caveats(study, reference, found)),
        remarks=tuple(remarks(reference.name, table, found)),
        finding=finding(reference.name, table, found),
        post_hoc=post_hoc,
    )
