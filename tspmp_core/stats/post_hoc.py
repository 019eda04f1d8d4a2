"""Which pairs of configurations differ across instances: the verdicts, and Nemenyi's test."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from tspmp_core.stats.inference import ALPHA, Friedman, Values
from tspmp_core.stats.pairwise import PairTest

MOST_PAIRED = 200
"""The most configurations whose pairs are listed. They make 19,900."""


class Pair(NamedTuple):
    """Nemenyi's test of two configurations.

    Attributes:
        first: The one with the better mean rank.
        second: The other.
        difference: How far apart their mean ranks are.
        p: The p-value, which already allows for the number of pairs.
        differ: Whether both this test and Friedman's have p < 0.05.
    """

    first: str
    second: str
    difference: float
    p: float
    differ: bool


@dataclass(frozen=True)
class PostHoc:
    """The verdict on every pair, in `pairwise`, and Nemenyi's test (1963) in the other members.

    With k configurations on n instances, a mean rank has the standard error √(k (k + 1) / (12 n)).
    A difference of mean ranks, in that unit, is held against the range of k normal variables.

    Attributes:
        instances: The number of instances that were ranked.
        tied_instances: How many of them tell nothing, as all configurations tie on them.
        mean_ranks: Each ranked configuration's mean rank, best first. 1 is the best possible.
        critical_difference: Mean ranks further apart than this differ, at the level 0.05.
        significant: Whether Friedman's test has p < 0.05. If not, no pair differs by Nemenyi's.
        pairwise: The verdicts that `compare` states and `ranks` draws: on each pair among the best
            200, with the better mean rank first.
    """

    instances: int
    tied_instances: int
    mean_ranks: dict[str, float]
    critical_difference: float
    significant: bool
    pairwise: tuple[PairTest, ...] = ()

    @property
    def groups(self) -> list[tuple[str, ...]]:
        """The longest runs of neighbours that Nemenyi's test cannot tell apart, best first.

        Groups overlap. A configuration that differs from all others is a group of one.
        """
        names = list(self.mean_ranks)
        return [tuple(names[start:end]) for start, end in self._spans()]

    def differ(self, one: str, other: str) -> bool:
        """Whether two ranked configurations differ by Nemenyi's test."""
        better, worse = sorted((self.mean_ranks[one], self.mean_ranks[other]))
        return self.significant and worse > better + self.critical_difference

    def pairs(self, best: int | None = None) -> list[Pair]:
        """Nemenyi's test of every pair, or of those among the `best`, by their mean ranks."""
        from scipy.stats import studentized_range

        ranks, size = self.mean_ranks, len(self.mean_ranks)
        names = list(combinations(list(ranks)[:best], 2))
        gaps = [ranks[second] - ranks[first] for first, second in names]
        distinct, which = np.unique(np.round(gaps, 12), return_inverse=True)  # Each is an integral.
        p = studentized_range.sf(distinct / _error(size, self.instances), size, np.inf)[which]
        return [
            Pair(*pair, gap, chance, self.differ(*pair))
            for pair, gap, chance in zip(names, gaps, p.tolist(), strict=True)
        ]

    def to_json(self) -> dict[str, Any]:
        """Convert to plain data.

        Returns:
            `post_hoc` in `tspmp compare --format json`.
        """
        listed = len(self.mean_ranks) <= MOST_PAIRED
        return vars(self) | {
            "groups": self.groups if listed else None,
            "pairs": [pair._asdict() for pair in self.pairs()] if listed else None,
            "pairwise": [pair._asdict() for pair in self.pairwise] if listed else None,
        }

    def _spans(self) -> Iterator[tuple[int, int]]:
        ranks, reached = list(self.mean_ranks.values()), 0
        reach = self.critical_difference if self.significant else math.inf
        for start, rank in enumerate(ranks):
            if (end := bisect_right(ranks, rank + reach)) > reached:
                yield start, (reached := end)


def nemenyi(names: Sequence[str], ranks: Values, friedman: Friedman) -> PostHoc:
    """Test all pairs of `names`, from their `[instance, configuration]` ranks."""
    from scipy.stats import studentized_range

    instances, size = ranks.shape
    means = sorted(zip(names, ranks.mean(axis=0).tolist(), strict=True), key=lambda one: one[1])
    critical = float(studentized_range.ppf(1 - ALPHA, size, np.inf)) * _error(size, instances)
    tied = int((np.ptp(ranks, axis=1) == 0).sum())
    return PostHoc(instances, tied, dict(means), critical, friedman.p < ALPHA)


def _error(configurations: int, instances: int) -> float:
    return math.sqrt(configurations * (configurations + 1) / (12 * instances))
