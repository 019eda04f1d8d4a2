"""Each configuration's rank, wins and losses across the instances."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from tspmp_core.campaign import Configuration
from tspmp_core.stats import inference
from tspmp_core.stats.contrasts import Contrast, Verdict, infeasible_last
from tspmp_core.stats.inference import ALPHA, Friedman, Values
from tspmp_core.stats.post_hoc import PostHoc, nemenyi
from tspmp_core.stats.selection import by_instance, goal
from tspmp_core.stats.summary import MEASURES, enough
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
        verdict: `better`, `worse` or `tie` across the instances, by `p_holm`. None without it.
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


class _SignTest(NamedTuple):
    ahead: int = 0
    behind: int = 0
    p: float | None = None
    p_holm: float | None = None
    verdict: Verdict | None = None


def standings(
    study: Study, baseline: Configuration, contrasts: Sequence[Contrast]
) -> tuple[list[Standing], Friedman | None, PostHoc | None]:
    """Every configuration, best first, and the tests of the ranks if several instances have any."""
    names, ranks = rank_matrix(study, baseline)
    mean_rank = dict(zip(names, ranks.mean(axis=0).tolist(), strict=True)) if len(ranks) else {}
    signs = _sign_tests(names, ranks, baseline.name) if len(ranks) > 1 else {}
    own = defaultdict(list)
    for contrast in contrasts:
        own[contrast.configuration].append(contrast)
    table = [
        _standing(name, mean_rank.get(name), own[name], signs.get(name, _SignTest()))
        for name in (one.name for one in study.campaign.configurations)
    ]
    table.sort(key=lambda standing: (standing.rank or np.inf, standing.objective or 0))
    if len(ranks) < 2:
        return table, None, None
    friedman = inference.friedman(ranks)
    order = [names.index(one.configuration) for one in table if one.rank]  # Ties as in the table.
    return table, friedman, nemenyi([names[c] for c in order], ranks[:, order], friedman)


def rank_matrix(study: Study, baseline: Configuration) -> tuple[list[str], Values]:
    """The configurations that can be ranked, and their `[instance, configuration]` ranks.

    They share the baseline's goal on every instance. An instance counts once all have run on it.
    """
    configurations, rows = study.campaign.configurations, [p.groups for p in by_instance(study)]
    at = configurations.index(baseline)
    goals = [[goal(group.settings) for group in row] for row in rows]
    kept = [c for c in range(len(configurations)) if all(row[c] == row[at] for row in goals)]
    blocks = [[row[c] for c in kept] for row in rows]
    blocks = [b for b in blocks if len(b) > 1 and all(len(group.runs) for group in b)]
    ranks = np.array([inference.mid_ranks([rank_key(group) for group in b]) for b in blocks])
    return [configurations[c].name for c in kept], ranks


def rank_key(group: Group) -> tuple[float, float, float]:
    """A sort key that puts the best group first.

    The median objective decides, with infeasible runs as infinity. Ties go to the higher hit
    rate, and then to the lower mean of the feasible runs.
    """
    values = infeasible_last(group.runs) if len(group.runs) else np.array([np.inf])
    feasible = values[np.isfinite(values)]
    mean = float(feasible.mean()) if feasible.size else np.inf
    return float(np.median(values)), -len(feasible) / len(values), mean


def _sign_tests(names: Sequence[str], ranks: Values, baseline: str) -> dict[str, _SignTest]:
    """Each configuration against the baseline, with the instances as the trials.

    Unlike Nemenyi's test, this does not depend on how the other configurations rank.
    """
    usual = ranks[:, [names.index(baseline)]]
    tallies = np.column_stack([(ranks < usual).sum(axis=0), (ranks > usual).sum(axis=0)]).tolist()
    counts = {name: own for name, own in zip(names, tallies, strict=True) if name != baseline}
    raw = [inference.sign_test(*own) for own in counts.values()]
    tests = {}
    for name, p, corrected in zip(counts, raw, inference.holm(raw), strict=True):
        ahead, behind = counts[name]
        side: Verdict = "better" if ahead > behind else "worse"
        clear = corrected is not None and corrected < ALPHA
        tests[name] = _SignTest(ahead, behind, p, corrected, side if clear else "tie")
    return tests


def _standing(
    name: str, rank: float | None, contrasts: Sequence[Contrast], signs: _SignTest
) -> Standing:
    verdicts = Counter(contrast.verdict for contrast in contrasts)
    instances = sum(contrast.pairs > 0 for contrast in contrasts)
    shares = {measure: _relative_changes(contrasts, measure) for measure in MEASURES}
    medians: dict[str, Any] = {
        measure: median(own) if enough(len(own), instances) else None
        for measure, own in shares.items()
    }
    return Standing(
        name,
        rank,
        wins=verdicts["better"],
        ties=verdicts["tie"],
        losses=verdicts["worse"],
        pairs=sum(contrast.pairs for contrast in contrasts),
        feasible=sum(contrast.feasible for contrast in contrasts),
        baseline_feasible=sum(contrast.baseline_feasible for contrast in contrasts),
        instances=instances,
        rests_on={measure: len(own) for measure, own in shares.items()},
        **medians,
        **signs._asdict(),
    )


def _relative_changes(contrasts: Sequence[Contrast], measure: str) -> list[float]:
    changes = (getattr(contrast, measure) for contrast in contrasts)
    return [change.relative for change in changes if change and change.relative is not None]
