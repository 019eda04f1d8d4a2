"""Each configuration's rank, wins and losses across the instances."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from statistics import median
from typing import Any, Literal, NamedTuple

import numpy as np

from tspmp_core.campaign import Configuration
from tspmp_core.stats import inference
from tspmp_core.stats.contrasts import CHANGES, Contrast, Verdict
from tspmp_core.stats.inference import ALPHA, Friedman, Values
from tspmp_core.stats.measures import HYPERVOLUME, comparable, losses
from tspmp_core.stats.post_hoc import PostHoc, nemenyi
from tspmp_core.stats.selection import by_instance
from tspmp_core.stats.summary import enough
from tspmp_core.study import Group, Study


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
        verdict: `better`, `worse` or `tie` overall. None if it was tested on no instance.
        test: What gave `better` or `worse`: the `sign` test, `nemenyi` where the instances are too
            few for that, or else `wins`, the verdicts on single instances. None for a tie.
        hypervolume: The median relative change in hypervolume, or None.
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
    test: Literal["sign", "nemenyi", "wins"] | None = None
    hypervolume: float | None = None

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
    table = [_standing(name, mean_ranks.get(name), own[name]) for name in names]
    sign = -1 if measure == HYPERVOLUME else 1
    table.sort(key=lambda one: (one.rank or np.inf, sign * (getattr(one, measure) or 0)))
    if len(ranks.matrix) < 2:
        return table, None, None
    friedman, column = inference.friedman(ranks.matrix), {n: c for c, n in enumerate(ranks.names)}
    ordered = [one.configuration for one in table if one.rank]  # So that ties fall as in the table.
    post_hoc = nemenyi(ordered, ranks.matrix[:, [column[name] for name in ordered]], friedman)
    tests = dict(_against_baseline(ranks, baseline.name, post_hoc))
    return [replace(one, **tests.get(one.configuration, {})) for one in table], friedman, post_hoc


def _against_baseline(
    ranks: Ranks, baseline: str, post_hoc: PostHoc
) -> Iterator[tuple[str, dict[str, Any]]]:
    """Test each configuration against the baseline, with the instances as the trials.

    The sign test decides, as it does not depend on how the other configurations rank. Where the
    instances are too few for it ever to be significant among so many, Nemenyi's test does.
    """
    usual = ranks.matrix[:, [ranks.names.index(baseline)]]
    tallies = np.column_stack([(ranks.matrix < usual).sum(0), (ranks.matrix > usual).sum(0)])
    counts = {n: own for n, own in zip(ranks.names, tallies.tolist(), strict=True) if n != baseline}
    raw = [inference.sign_test(*own) for own in counts.values()]
    by_sign = post_hoc.instances - post_hoc.tied_instances >= inference.trials_needed(len(counts))
    for (name, (ahead, behind)), p, corrected in zip(
        counts.items(), raw, inference.holm(raw), strict=True
    ):
        if by_sign:
            clear, better = corrected is not None and corrected < ALPHA, ahead > behind
        else:
            clear = post_hoc.differ(name, baseline)
            better = post_hoc.mean_ranks[name] < post_hoc.mean_ranks[baseline]
        figures = {"ahead": ahead, "behind": behind, "p": p, "p_holm": corrected}
        shown = {
            "verdict": "better" if better else "worse",
            "test": "sign" if by_sign else "nemenyi",
        }
        yield name, figures | shown if clear else figures


def _by_wins(contrasts: Sequence[Contrast]) -> Verdict | None:
    """The commoner verdict on single instances, unless so few can be chance among so many."""
    from scipy.special import bdtrc

    tested = [(one.verdict, one.p_holm) for one in contrasts if one.p_holm is not None]
    wins, defeats = ([p for own, p in tested if own == side] for side in ("better", "worse"))
    if len(wins) == len(defeats):
        return "tie" if tested else None
    found = max(wins, defeats, key=len)
    many = bdtrc(len(found) - 1, len(tested), ALPHA / 2) < ALPHA
    if not (many or min(found) * len(tested) < ALPHA):
        return "tie"
    return "better" if found is wins else "worse"


def _standing(name: str, mean_rank: float | None, contrasts: Sequence[Contrast]) -> Standing:
    verdicts = Counter(contrast.verdict for contrast in contrasts)
    instances = sum(contrast.pairs > 0 for contrast in contrasts)
    shares = {measure: _relative_changes(contrasts, measure) for measure in CHANGES}
    medians: dict[str, Any] = {
        measure: median(own) if enough(len(own), instances) else None
        for measure, own in shares.items()
    }
    verdict = _by_wins(contrasts)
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
        verdict=verdict,
        test="wins" if verdict in ("better", "worse") else None,
        **medians,
    )


def _relative_changes(contrasts: Sequence[Contrast], measure: str) -> list[float]:
    changes = (getattr(contrast, measure) for contrast in contrasts)
    return [change.relative for change in changes if change and change.relative is not None]
