"""Which configurations differ from the baseline, by how much, and how surely."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from tspmp_core.campaigns.configuration import Configuration
from tspmp_core.campaigns.study import Study
from tspmp_core.errors import Diagnostic, InputError, suggest
from tspmp_core.model.measures import (
    COMPARED,
    HYPERVOLUME,
    INDICATORS,
    POOLED,
    TESTS,
)
from tspmp_core.stats.caveats import caveats
from tspmp_core.stats.contrasts import Contrast, contrasts
from tspmp_core.stats.findings import disagreement, finding, ranking, remarks
from tspmp_core.stats.fronts import has_fronts
from tspmp_core.stats.indicators import with_indicators
from tspmp_core.stats.inference import Friedman
from tspmp_core.stats.measures import kind_of, with_measure
from tspmp_core.stats.post_hoc import PostHoc
from tspmp_core.stats.selection import by_instance, find_baseline
from tspmp_core.stats.sizes import SizeClass, size_classes
from tspmp_core.stats.standings import Standing, standings
from tspmp_core.stats.what_ifs import WhatIf, what_ifs
from tspmp_core.text import html_table


class SizeComparison(NamedTuple):
    """The comparison on the instances of one size.

    Attributes:
        size: The size and its instances.
        comparison: What `compare` finds on them alone.
    """

    size: SizeClass
    comparison: "Comparison"

    def to_json(self) -> dict[str, Any]:
        """Convert to plain data.

        Returns:
            An entry of `sizes` in `tspmp compare --by … --format json`.
        """
        return self.size.to_json() | self.comparison.conclusions()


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
            With two configurations, its `p` is the exact sign test's.
        caveats: Sentences on what limits the comparison, such as too few seeds.
        remarks: A sentence on each configuration; among many, on the best and the worst.
        finding: The answer in one sentence.
        post_hoc: The tests of all pairs, wherever there is Friedman's.
        ranking: What those tests show of the one that ranks first, in words.
        measure: What was tested and ranked.
        sizes: The same for each size of instance, if that was asked for.
        higher_is_better: Whether more of the measure is wanted.
        test: The test on each instance: `signed-rank` or `rank-sum`.
        what_ifs: If the configurations' `changes` differ, each one's days and money.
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
    ranking: str | None = None
    measure: str = "objective"
    sizes: tuple[SizeComparison, ...] = ()
    higher_is_better: bool = False
    test: str = "signed-rank"
    what_ifs: tuple[WhatIf, ...] = ()

    @property
    def several(self) -> bool:
        """Whether it covers more than one instance."""
        return self.contrasts[0].instance != self.contrasts[-1].instance

    @property
    def fronts(self) -> bool:
        """Whether it has changes in hypervolume."""
        return any(one.rests_on[HYPERVOLUME] for one in self.standings)

    def conclusions(self) -> dict[str, Any]:
        """Convert what holds across the instances to plain data.

        Returns:
            `standings`, `friedman`, `post_hoc`, `finding` and `ranking`.
        """
        test = "sign" if self.post_hoc and len(self.post_hoc.mean_ranks) == 2 else "friedman"
        return {
            "standings": [dict(vars(standing)) for standing in self.standings],
            "friedman": self.friedman and self.friedman._asdict() | {"test": test},
            "post_hoc": self.post_hoc and self.post_hoc.to_json(),
            "finding": self.finding,
            "ranking": self.ranking,
        }

    def to_json(self) -> dict[str, Any]:
        """Convert to plain data.

        Returns:
            What `tspmp compare --format json` prints.
        """
        return vars(self) | {
            "contrasts": [contrast.to_json() for contrast in self.contrasts],
            "sizes": [size.to_json() for size in self.sizes],
            "what_ifs": [one.to_json() for one in self.what_ifs],
            **self.conclusions(),
        }

    def _repr_html_(self) -> str:
        rows = [
            {
                key: getattr(one, key)
                for key in ("instance", "configuration", "verdict", "p_holm", "a12")
            }
            | {f"{self.measure} change": (change := one.change(self.measure)) and change.difference}
            for one in self.contrasts
        ]
        return html_table(rows, self.finding, self.caveats)


def compare(
    study: Study,
    baseline: str | None = None,
    *,
    measure: str | None = None,
    by: str | None = None,
    test: str = "signed-rank",
) -> Comparison:
    """Test every configuration against a baseline.

    On each instance, runs are paired by seed. The measure goes through Wilcoxon's signed-rank
    test, with infeasible runs last, and feasibility through McNemar's exact test. Both get Holm's
    correction among that instance's configurations, and a verdict needs p < 0.05. Across
    instances, configurations are ranked by their median run for the sign test of each pair, with
    Holm's correction, and for Friedman's and Nemenyi's tests.

    Args:
        study: The runs, which may be incomplete.
        baseline: A configuration's name. By default the one called `baseline`, or else the first.
        measure: `objective`, `hypervolume`, `normalised-hypervolume`, `igd-plus`, or a model's or a
            recorded one. The default is the objective, unless every configuration keeps fronts.
        by: `tasks`, `employees`, `skills` or `arcs`, to compare also within each size of instance.
        test: `rank-sum` takes Mann and Whitney's test on all runs, which are then not paired.

    Returns:
        The tests, the effect sizes and the finding in words.

    Raises:
        InputError: There is no such baseline, measure or size, no other configuration, or no front
            to take the hypervolume of.
    """
    reference, configurations = find_baseline(study, baseline), study.campaign.configurations
    if len(configurations) < 2:
        cause = f"there is nothing to compare {reference.name!r} with"
        raise InputError(Diagnostic(cause, "A comparison takes two or more configurations."))
    if test not in TESTS:
        raise InputError(Diagnostic(f"unknown test {test!r}", suggest(test, TESTS)))
    study, measure = with_measure(study, measure, COMPARED)
    found = _contrasts(study, reference, measure, test)
    sizes = []
    for size in size_classes(study.campaign.instances, by) if by else ():
        names = set(size.instances)
        own = [one for one in found if one.instance in names]
        sizes.append(SizeComparison(size, _conclude(size.of(study), reference, measure, own)))
    comparison = replace(_conclude(study, reference, measure, found), sizes=tuple(sizes))
    doubts = _other_indicators(study, reference, comparison) if measure in INDICATORS else ()
    answer = " ".join([comparison.finding, *doubts])
    return replace(comparison, finding=answer, what_ifs=tuple(what_ifs(study, reference)))


def _contrasts(study: Study, baseline: Configuration, measure: str, test: str) -> list[Contrast]:
    at, fronts = study.campaign.configurations.index(baseline), has_fronts(study)
    return [
        one
        for part in by_instance(study)
        for one in contrasts(
            part.groups, part.groups[at], measure, fronts=fronts, by_seed=test == TESTS[0]
        )
    ]


def _other_indicators(study: Study, baseline: Configuration, main: Comparison) -> Iterator[str]:
    """A sentence if another indicator of fronts reverses a verdict."""
    try:
        study = with_indicators(study)
    except InputError:  # The fronts have different objectives.
        return
    others = {}
    for measure in (
        POOLED if any(one.objectives for one in study.campaign.configurations) else INDICATORS
    ):
        if measure != main.measure:
            found = _contrasts(study, baseline, measure, main.test)
            others[measure] = standings(study, baseline, found, measure)[0], found
    yield from disagreement(main, others)


def _conclude(
    study: Study, baseline: Configuration, measure: str, found: Sequence[Contrast]
) -> Comparison:
    table, friedman, post_hoc = standings(study, baseline, found, measure)
    figures = Comparison(
        name=study.campaign.name,
        baseline=baseline.name,
        partial=study.partial,
        contrasts=tuple(found),
        standings=tuple(table),
        friedman=friedman,
        post_hoc=post_hoc,
        measure=measure,
        higher_is_better=kind_of(study, measure).higher_is_better,
        test=TESTS[0] if found[0].is_paired else TESTS[1],
        caveats=tuple(caveats(study, baseline, found, measure)),
        remarks=(),
        finding="",
    )
    return replace(
        figures, finding=finding(figures), ranking=ranking(figures), remarks=tuple(remarks(figures))
    )
