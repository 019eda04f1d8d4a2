"""Each configuration's rank, wins and losses across the instances."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations
from math import comb
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from tspmp_core.campaigns.configuration import Configuration
from tspmp_core.campaigns.study import Group, Study
from tspmp_core.model.measures import (
    CHANGES,
)
from tspmp_core.stats import inference
from tspmp_core.stats.contrasts import Contrast, Verdict
from tspmp_core.stats.inference import ALPHA, Friedman, Values
from tspmp_core.stats.measures import comparable, kind_of, losses
from tspmp_core.stats.pairwise import PairTest, Test, sign_tests
from tspmp_core.stats.post_hoc import MOST_PAIRED, PostHoc, nemenyi
from tspmp_core.stats.selection import by_instance
from tspmp_core.stats.summary import enough


@dataclass(frozen=True)
class Standing:
    """One configuration's results across all instances: a row of `Comparison.standings`.

    Attributes:
        configuration: The configuration's name.
        rank: Its mean rank over the instances, where 1 is best. None if it was not ranked.
        wins: The number of instances where it is significantly better than the baseline.
        ties: The number where no difference was shown.
        losses: The number where it is significantly worse.
        pairs: The number of runs paired with the baseline's, over all instances.
        feasible: How many of those runs are feasible.
        baseline_feasible: The same for the baseline's runs.
        objective: The median over the instances of the relative change in the objective. None if
            too few instances have one: fewer than a third, or than three unless that is all.
        duration: The same for duration.
        cost: The same for cost.
        instances: The number of instances with paired runs.
        rests_on: For each of those medians, the number of instances that have such a change.
        ahead: The number of ranked instances on which it ranks before the baseline.
        behind: The number on which it ranks after it.
        p: The p-value of the sign test of `ahead` against `behind`. It needs two ranked instances.
        p_holm: `p` after Holm's correction among the configurations.
        verdict: `better`, `worse` or `tie` overall, or `mixed` for significant wins and losses
            with no lead across the instances. None if it was tested on no instance.
        test: What gave the verdict: the `sign` test, `nemenyi` where the instances are too few
            for that, or else `wins`, the verdicts on single instances. None for a tie.
        hypervolume: The median relative change in hypervolume, or None.
        measures: The same for the comparison's measure by its name, unless it has a field here.
        baseline_pairs: The baseline's runs behind `baseline_feasible`: `pairs`, but for rank-sum.
    """

    configuration: str
    rank: float | None
    wins: int
    ties: int
    losses: int
    pairs: int
    feasible: int
    baseline_feasible: int
    objective: float | None
    duration: float | None
    cost: float | None
    instances: int = 0
    rests_on: dict[str, int] = field(default_factory=dict)
    ahead: int = 0
    behind: int = 0
    p: float | None = None
    p_holm: float | None = None
    verdict: Verdict | None = None
    test: Test | None = None
    hypervolume: float | None = None
    measures: dict[str, float | None] = field(default_factory=dict)
    baseline_pairs: int = 0

    def change(self, measure: str) -> float | None:
        """Look a median change up.

        Args:
            measure: Any measure's name.

        Returns:
            The median, if there is one.
        """
        return getattr(self, measure) if measure in CHANGES else self.measures.get(measure)

    @property
    def tested(self) -> int:
        """The number of instances on which it was tested against the baseline."""
        return self.wins + self.ties + self.losses


class Ranks(NamedTuple):
    """The ranked configurations' names, and their `[instance, configuration]` ranks."""

    names: list[str]
    matrix: Values

    def means(self) -> dict[str, float]:
        """Each configuration's mean rank. Empty if no instance is ranked."""
        if not len(self.matrix):
            return {}
        return dict(zip(self.names, self.matrix.mean(axis=0).tolist(), strict=True))


def rank_matrix(study: Study, baseline: Configuration, measure: str = "objective") -> Ranks:
    """Rank the configurations that are comparable with the baseline on every instance.

    An instance counts once all of them have a run on it.
    """
    configurations, rows = study.campaign.configurations, [p.groups for p in by_instance(study)]
    at = configurations.index(baseline)
    kept = [
        c
        for c in range(len(configurations))
        if all(comparable(row[c], row[at], measure) for row in rows)
    ]
    blocks = [[row[c] for c in kept] for row in rows]
    blocks = [b for b in blocks if len(b) > 1 and all(len(group.runs) for group in b)]
    matrix = np.array(
        [inference.mid_ranks([rank_key(group, measure) for group in b]) for b in blocks]
    )
    return Ranks([configurations[c].name for c in kept], matrix)


def rank_key(group: Group, measure: str = "objective") -> tuple[float, float, float]:
    """A sort key that puts the best group first.

    The median of the `losses` decides. Ties go to the higher hit rate, and then to the lower mean
    of the feasible runs.
    """
    if not len(group.runs):
        return np.inf, 0, np.inf
    values = losses(group, measure)
    feasible = values[group.runs["feasible"]]
    mean = float(feasible.mean()) if feasible.size else np.inf
    return float(np.median(values)), -len(feasible) / len(values), mean


def standings(
    study: Study, baseline: Configuration, contrasts: Sequence[Contrast], measure: str = "objective"
) -> tuple[list[Standing], Friedman | None, PostHoc | None]:
    """Every configuration, best first, and the tests of the ranks if several instances have any."""
    ranks = rank_matrix(study, baseline, measure)
    mean_ranks, own = ranks.means(), defaultdict(list)
    for contrast in contrasts:
        own[contrast.configuration].append(contrast)
    names = (one.name for one in study.campaign.configurations)
    table = [_standing(name, mean_ranks.get(name), own[name], measure) for name in names]
    sign = kind_of(study, measure).sign
    table.sort(key=lambda one: (one.rank or np.inf, sign * (one.change(measure) or 0)))
    if len(ranks.matrix) < 2:
        return [_by_wins(one, own[one.configuration]) for one in table], None, None
    friedman = inference.friedman(ranks.matrix)
    columns = dict(zip(ranks.names, ranks.matrix.T, strict=True))
    ordered = [one.configuration for one in table if one.rank]  # So that ties fall as in the table.
    post_hoc = nemenyi(ordered, np.column_stack([columns[name] for name in ordered]), friedman)
    rivals = [(name, baseline.name) for name in ordered if name != baseline.name]
    against = {one.first: one for one in _tested(columns, rivals, len(rivals), post_hoc)}
    for at, one in enumerate(table):
        table[at] = _concluded(one, own[one.configuration], against.get(one.configuration))
    pairwise = _all_pairs(columns, table, against, post_hoc)
    return table, friedman, replace(post_hoc, pairwise=pairwise)


def _tested(
    ranks: Mapping[str, Values], pairs: Sequence[tuple[str, str]], tests: int, post_hoc: PostHoc
) -> Iterator[PairTest]:
    """The verdicts on `pairs`, which are part of so many `tests`.

    The sign test decides, as it does not depend on how the other configurations rank. Where the
    instances are too few for it ever to be significant among so many, Nemenyi's test does.
    """
    too_few = post_hoc.instances - post_hoc.tied_instances < inference.trials_needed(tests)
    for one in sign_tests(ranks, pairs, tests):
        if too_few and post_hoc.differ(one.first, one.second):
            leads = post_hoc.mean_ranks[one.first] < post_hoc.mean_ranks[one.second]
            yield one._replace(verdict="better" if leads else "worse", test="nemenyi")
        else:
            yield one


def _all_pairs(
    ranks: Mapping[str, Values],
    table: Sequence[Standing],
    against_baseline: Mapping[str, PairTest],
    post_hoc: PostHoc,
) -> tuple[PairTest, ...]:
    """The pairs among the best. Those with the baseline repeat `table`, so there is one answer."""
    pairs = list(combinations(list(post_hoc.mean_ranks)[:MOST_PAIRED], 2))
    found = {one[:2]: one for one in _tested(ranks, pairs, comb(len(ranks), 2), post_hoc)}
    for standing in table:
        if one := against_baseline.get(standing.configuration):
            one = one._replace(verdict=standing.verdict or "tie", test=standing.test)
            found |= {side[:2]: side for side in (one, one.turned())}
    return tuple(found[pair] for pair in pairs)


def _concluded(one: Standing, contrasts: Sequence[Contrast], across: PairTest | None) -> Standing:
    """Add the test `across` the instances, and the verdict."""
    if across:
        one = replace(one, ahead=across.ahead, behind=across.behind)
        one = replace(one, p=across.p, p_holm=across.p_holm)
        if across.decided:
            return replace(one, verdict=across.verdict, test=across.test)
    return _by_wins(one, contrasts)


def _by_wins(one: Standing, contrasts: Sequence[Contrast]) -> Standing:
    """Add the verdict that the tests on single instances support, where ranks show no lead.

    More wins than losses are no lead. It takes no loss at all, and then wins on most instances or
    being behind on none.
    """
    if not one.tested:
        return one
    if not _beyond_chance([c.p_holm for c in contrasts if c.p_holm is not None]):
        return replace(one, verdict="tie")
    if one.wins and one.losses:
        return replace(one, verdict="mixed", test="wins")
    contrary = one.behind if one.wins else one.ahead
    if contrary and one.wins + one.losses <= one.ties:
        return replace(one, verdict="tie")
    return replace(one, verdict="better" if one.wins else "worse", test="wins")


def _beyond_chance(p_values: Sequence[float]) -> bool:
    """Whether more of these tests are significant than chance explains, or one is by far."""
    from scipy.special import bdtrc

    significant, tests = sum(p < ALPHA for p in p_values), len(p_values)
    return bool(bdtrc(significant - 1, tests, ALPHA) < ALPHA or min(p_values) * tests < ALPHA)


def _standing(
    name: str, mean_rank: float | None, contrasts: Sequence[Contrast], tested: str
) -> Standing:
    verdicts = Counter(contrast.verdict for contrast in contrasts)
    instances = sum(contrast.pairs > 0 for contrast in contrasts)
    shares = {measure: _relative_changes(contrasts, measure) for measure in (*CHANGES, tested)}
    medians: dict[str, Any] = {
        measure: median(own) if enough(len(own), instances) else None
        for measure, own in shares.items()
    }
    return Standing(
        name,
        mean_rank,
        wins=verdicts["better"],
        ties=verdicts["tie"],
        losses=verdicts["worse"],
        pairs=sum(contrast.pairs for contrast in contrasts),
        feasible=sum(contrast.feasible for contrast in contrasts),
        baseline_feasible=sum(contrast.baseline_feasible for contrast in contrasts),
        instances=instances,
        rests_on={measure: len(own) for measure, own in shares.items()},
        baseline_pairs=sum(one.baseline_runs or one.pairs for one in contrasts),
        measures={} if tested in CHANGES else {tested: medians.pop(tested)},
        **medians,
    )


def _relative_changes(contrasts: Sequence[Contrast], measure: str) -> list[float]:
    changes = (contrast.change(measure) for contrast in contrasts)
    return [change.relative for change in changes if change and change.relative is not None]
