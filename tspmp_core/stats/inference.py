"""Tests, intervals and effect sizes on plain arrays. Lower is better, and infinity ranks last.

The signed-rank test and the ranks need no scipy, so that `results --pivot` starts quickly.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tspmp_core.stats.summary import CONFIDENCE

Values = NDArray[np.float64]

ALPHA = 0.05

_DIGITS = 11
"""Values that agree in this many digits differ only by rounding, and are tied."""
_EXACT_UP_TO, _EXACT_SIGNS_UP_TO, _EXACT_SUMS_UP_TO = 50, 5_000, 8


class Change(NamedTuple):
    """The mean difference from the baseline, over the seeds where both runs are feasible.

    Attributes:
        pairs: The number of those seeds.
        difference: The mean of value − baseline, in the measure's own units.
        interval: Its 95% confidence interval. None with one pair.
        relative: `difference` as a share of the baseline's mean. None if that mean is 0.
        relative_interval: The 95% confidence interval of `relative`, or None.
    """

    pairs: int
    difference: float
    interval: tuple[float, float] | None
    relative: float | None
    relative_interval: tuple[float, float] | None


class SignedRank(NamedTuple):
    """A two-sided p-value, and whether the larger differences lie below (−1) or above (1) zero."""

    p: float
    direction: int


class Friedman(NamedTuple):
    """Friedman's test of whether the configurations' ranks differ more than chance explains.

    Attributes:
        instances: The number of instances that were ranked.
        statistic: The χ² statistic, corrected for ties.
        p: The p-value.
    """

    instances: int
    statistic: float
    p: float


def paired_change(values: Values, baseline: Values) -> Change | None:
    """The mean of the differences d = values − baseline, or None if there are no pairs.

    Its interval is Student's: mean(d) ± t · sd(d) / √n, with n − 1 degrees of freedom. The
    relative change is r = mean(d) / mean(baseline). Its interval, by the delta method, has the
    same form, with (d − r · baseline) / mean(baseline) in the place of d in sd(d).
    """
    if not len(values):
        return None
    differences, baseline_mean = values - baseline, float(baseline.mean())
    differences[abs(differences) <= abs(baseline) / 10**_DIGITS] = 0
    difference = float(differences.mean())
    interval = _interval(difference, differences)
    if not baseline_mean:
        return Change(len(values), difference, interval, None, None)
    relative = difference / abs(baseline_mean)  # A user's measure may be negative.
    residuals = (differences - difference / baseline_mean * baseline) / baseline_mean
    return Change(len(values), difference, interval, relative, _interval(relative, residuals))


def unpaired_change(values: Values, baseline: Values) -> Change | None:
    """The same for independent samples: Welch's interval, and the delta method's for the ratio."""
    from scipy import special

    if not (len(values) and len(baseline)):
        return None
    mean, usual, size = (
        float(values.mean()),
        float(baseline.mean()),
        min(len(values), len(baseline)),
    )

    def interval(centre: float, *weights: float) -> tuple[float, float] | None:
        if size < 2:
            return None
        parts = np.array([one.var(ddof=1) / len(one) for one in (values, baseline)]) * np.square(
            weights
        )
        if not parts.any():
            return centre, centre
        freedom = 1 / ((parts / parts.sum()) ** 2 / [len(values) - 1, len(baseline) - 1]).sum()
        half = float(special.stdtrit(freedom, (1 + CONFIDENCE) / 2)) * math.sqrt(parts.sum())
        return centre - half, centre + half

    difference = mean - usual if abs(mean - usual) > abs(usual) / 10**_DIGITS else 0.0
    relative = difference / abs(usual) if usual else None
    of_share = None if relative is None else interval(relative, 1 / usual, mean / usual**2)
    return Change(size, difference, interval(difference, 1, 1), relative, of_share)


def rank_sum(values: Values, baseline: Values) -> SignedRank:
    """Mann and Whitney's two-sided test (1947) of independent samples, in the same form.

    The p-value is exact, also with ties, if a sample has up to 8 values. Otherwise it is from the
    normal approximation, corrected for ties and continuity.
    """
    ranks = _ranks((np.concatenate([values, baseline]) / _scale(values, baseline)).round(_DIGITS))
    size, total = min(len(values), len(baseline)), len(ranks)
    excess = float(ranks[: len(values)].sum()) - len(values) * (total + 1) / 2
    if not excess:
        return SignedRank(1.0, 0)
    if size <= _EXACT_SUMS_UP_TO:
        # `ways[k, s]` counts the choices of k ranks that, doubled, sum to s.
        ways = np.zeros((size + 1, 2 * size * total + 1))
        ways[0, 0] = 1
        for rank in (2 * ranks).astype(int):
            ways[1:, rank:] += ways[:-1, :-rank].copy()
        as_far = abs(np.arange(ways.shape[1]) - size * (total + 1)) >= 2 * abs(excess)
        p = float(ways[size, as_far].sum() / ways[size].sum())
    else:
        variance = len(values) * len(baseline) / total * float(ranks.var(ddof=1))
        p = math.erfc((abs(excess) - 0.5) / math.sqrt(2 * variance))
    return SignedRank(min(p, 1.0), int(np.sign(excess)))


def unpaired_hits(values: Values, baseline: Values) -> SignedRank:
    """Fisher's exact test of how many values are finite, in the same form."""
    from scipy import stats

    hits = [np.isfinite(one) for one in (values, baseline)]
    p = stats.fisher_exact([[own.sum(), (~own).sum()] for own in hits]).pvalue
    return SignedRank(float(p), -1 if hits[0].mean() > hits[1].mean() else 1)


def signed_rank(values: Values, baseline: Values) -> SignedRank:
    """Wilcoxon's two-sided signed-rank test (1945) on paired values.

    Equal pairs are left out, and two infinite values are equal. The p-value is exact for up to 50
    unequal pairs, and from the normal approximation above that.
    """
    unequal = values != baseline
    differences = (values[unequal] - baseline[unequal]) / _scale(values, baseline)
    differences = differences.round(_DIGITS)
    differences = differences[differences != 0]
    if not differences.size:
        return SignedRank(1.0, 0)
    signed = np.copysign(_ranks(abs(differences)), differences)
    if len(signed) <= _EXACT_UP_TO:
        p = _exact_signed_rank(signed)
    else:
        p = math.erfc(abs(signed.sum()) / math.sqrt(2 * (signed**2).sum()))
    return SignedRank(p, int(np.sign(signed.sum())))


def vargha_delaney(values: Values, baseline: Values) -> float:
    """Vargha and Delaney's effect size (2000): A12 = P(value < baseline) + P(equal) / 2.

    The probabilities are over all combinations of one value and one of `baseline`.
    """
    ordered, tolerance = np.sort(baseline), _scale(values, baseline) / 10**_DIGITS
    below = np.searchsorted(ordered, values - tolerance, side="left")
    up_to = np.searchsorted(ordered, values + tolerance, side="right")
    return 1 - float((below + up_to).mean()) / (2 * len(baseline))


def sign_test(wins: int, losses: int) -> float:
    """The exact two-sided sign test: p = 2 · P(X ≤ min(wins, losses)), at most 1.

    X is binomial with wins + losses trials and chance 1/2. If the counts are the pairs where only
    one side or only the other succeeded, this is McNemar's exact test.
    """
    trials, ways, term = wins + losses, 1, 1
    if trials > _EXACT_SIGNS_UP_TO:
        from scipy import special

        return min(1.0, 2 * float(special.bdtr(min(wins, losses), trials, 0.5)))
    for k in range(min(wins, losses)):  # In whole numbers, so that every machine decides alike.
        ways += (term := term * (trials - k) // (k + 1))
    return min(1.0, 2 * ways / (1 << trials))


def paired_signs(values: Values, baseline: Values) -> SignedRank:
    """The sign test of paired values, in the form of `signed_rank`."""
    below, above = int((values < baseline).sum()), int((values > baseline).sum())
    return SignedRank(sign_test(below, above), -1 if below > above else 1)


def holm(p_values: Sequence[float | None], tests: int | None = None) -> list[float | None]:
    """Holm's step-down correction (1979). A test that was not made stays None and does not count.

    The i-th smallest of m p-values is multiplied by m − i + 1, capped at 1, and raised if
    necessary to the corrected value before it. m is `tests` if these are only some of a family.
    """
    made = sorted((p, at) for at, p in enumerate(p_values) if p is not None)
    adjusted: list[float | None] = [None] * len(p_values)
    highest = 0.0
    for step, (p, at) in enumerate(made):
        highest = adjusted[at] = max(highest, min(1.0, ((tests or len(made)) - step) * p))
    return adjusted


def trials_needed(tests: int, paired: bool = True) -> int:
    """The fewest seeds or instances at which one of `tests` paired tests can be significant.

    Winning all n trials gives the smallest p-value, 2^(1 − n). Holm's correction multiplies it by
    the number of tests, and the product must be below `ALPHA`.
    For unpaired tests, it is 2 over the ways to choose n of 2n.
    """
    if not paired:
        return next(n for n in range(1, 100) if 2 * tests / math.comb(2 * n, n) < ALPHA)
    return math.floor(math.log2(tests / ALPHA)) + 2


def mid_ranks(keys: Sequence[Sequence[float]]) -> Values:
    """Ranks from 1 by each key's first figure, then its second. Equals share their mean rank."""
    rounded = [[float(f"{figure:.{_DIGITS}g}") for figure in key] for key in keys]
    return _ranks(np.array(rounded))


def friedman(ranks: Values) -> Friedman:
    """Friedman's test (1937) on `[instance, configuration]` ranks, corrected for ties.

    With k configurations and c = rank − (k + 1) / 2, the statistic is
    (k − 1) · Σj (Σi c[i, j])² / Σij c[i, j]², which is χ² with k − 1 degrees of freedom. With two
    configurations, which scipy's function refuses, the p-value is that of the exact sign test.
    """
    from scipy import special

    instances, size = ranks.shape
    centred = ranks - (size + 1) / 2
    spread = float((centred**2).sum())
    statistic = (size - 1) * float((centred.sum(axis=0) ** 2).sum()) / spread if spread else 0.0
    if size == 2:
        p = sign_test(*(centred < 0).sum(axis=0).tolist())
    else:
        p = float(special.chdtrc(size - 1, statistic))
    return Friedman(instances, statistic, p)


def _ranks(values: Values) -> Values:
    _, place, ties = np.unique(values, axis=0, return_inverse=True, return_counts=True)
    ranks: Values = (ties.cumsum() - (ties - 1) / 2)[place.ravel()]
    return ranks


def _interval(centre: float, sample: Values) -> tuple[float, float] | None:
    from scipy import special

    if len(sample) < 2:
        return None
    quantile = special.stdtrit(len(sample) - 1, (1 + CONFIDENCE) / 2)
    half = float(quantile * sample.std(ddof=1)) / math.sqrt(len(sample))
    return centre - half, centre + half


def _scale(*samples: Values) -> float:
    """A power of ten near the samples' typical size, which one wild run does not move."""
    pooled = abs(np.concatenate(samples))
    sizes = pooled[np.isfinite(pooled) & (pooled > 0)]
    return 10.0 ** math.ceil(math.log10(np.median(sizes))) if sizes.size else 1.0


def _exact_signed_rank(signed: Values) -> float:
    """The exact p-value, also with tied ranks, which scipy's exact method does not handle.

    `patterns[s]` counts the ways to sign the ranks so that the positive ones sum to s. Ranks are
    doubled to make whole numbers of the halves that ties produce.
    """
    doubled = (2 * abs(signed)).astype(int)
    patterns = np.zeros(doubled.sum() + 1)
    patterns[0] = 1
    for rank in doubled:
        patterns[rank:] += patterns[:-rank].copy()
    smaller = min(doubled[signed < 0].sum(), doubled[signed > 0].sum())
    return min(1.0, 2 * float(patterns[: smaller + 1].sum() / patterns.sum()))
