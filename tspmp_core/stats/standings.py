"""Each configuration's rank, wins and losses across the instances."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

import numpy as np

from tspmp_core.campaign import Configuration
from tspmp_core.stats import inference
from tspmp_core.stats.contrasts import Contrast, infeasible_last
from tspmp_core.stats.inference import Friedman
from tspmp_core.stats.selection import by_instance, goal
from tspmp_core.stats.summary import MEASURES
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
        objective: The median over the instances of the relative change in the objective, or None.
        duration: The same for duration.
        cost: The same for cost.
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


def standings(
    study: Study, baseline: Configuration, contrasts: Sequence[Contrast]
) -> tuple[list[Standing], Friedman | None]:
    """Every configuration, best first, and Friedman's test if several instances are ranked."""
    configurations = study.campaign.configurations
    comparable = [
        c for c, one in enumerate(configurations) if goal(one.model) == goal(baseline.model)
    ]
    blocks = [[part.groups[c] for c in comparable] for part in by_instance(study)]
    blocks = [b for b in blocks if len(b) > 1 and all(len(group.runs) for group in b)]
    ranks = np.array([inference.mid_ranks([rank_key(group) for group in b]) for b in blocks])
    mean_rank = dict(zip(comparable, ranks.mean(axis=0).tolist(), strict=True)) if blocks else {}
    own = defaultdict(list)
    for contrast in contrasts:
        own[contrast.configuration].append(contrast)
    table = [
        _standing(one.name, mean_rank.get(c), own[one.name]) for c, one in enumerate(configurations)
    ]
    table.sort(key=lambda standing: (standing.rank or np.inf, standing.objective or 0))
    return table, inference.friedman(ranks) if len(blocks) > 1 else None


def rank_key(group: Group) -> tuple[float, float, float]:
    """A sort key that puts the best group first.

    The median objective decides, with infeasible runs as infinity. Ties go to the higher hit
    rate, and then to the lower mean of the feasible runs.
    """
    values = infeasible_last(group.runs) if len(group.runs) else np.array([np.inf])
    feasible = values[np.isfinite(values)]
    mean = float(feasible.mean()) if feasible.size else np.inf
    return float(np.median(values)), -len(feasible) / len(values), mean


def _standing(name: str, rank: float | None, contrasts: Sequence[Contrast]) -> Standing:
    verdicts = Counter(contrast.verdict for contrast in contrasts)
    return Standing(
        name,
        rank,
        wins=verdicts["better"],
        ties=verdicts["tie"],
        losses=verdicts["worse"],
        pairs=sum(contrast.pairs for contrast in contrasts),
        feasible=sum(contrast.feasible for contrast in contrasts),
        baseline_feasible=sum(contrast.baseline_feasible for contrast in contrasts),
        **{measure: _typical_change(contrasts, measure) for measure in MEASURES},
    )


def _typical_change(contrasts: Sequence[Contrast], measure: str) -> float | None:
    changes = (getattr(contrast, measure) for contrast in contrasts)
    shares = [change.relative for change in changes if change and change.relative is not None]
    return median(shares) if shares else None
