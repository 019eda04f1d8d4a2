"""A verdict across instances never outruns its evidence, and there is one for each pair."""

from collections import Counter

import numpy as np
import pytest

from support.studies import study_of
from tspmp_core import compare
from tspmp_core.stats.pairwise import PairTest, undecided_runs

BASE = np.linspace(2, 3, 10)
NOISE = np.tile([1, -1], 5) * 0.1
WIN, LOSS = {"a": BASE, "b": BASE * 0.9}, {"a": BASE, "b": BASE * 1.3}
AHEAD, BEHIND = ({"a": BASE, "b": BASE + NOISE + shift} for shift in (-0.01, 0.01))


def of_b(comparison):
    return next(one for one in comparison.standings if one.configuration == "b")


@pytest.mark.parametrize(
    ("instances", "verdict"),
    [
        ([WIN] * 3 + [AHEAD] * 2 + [LOSS] * 2 + [BEHIND] * 2, "mixed"),
        ([WIN] * 3 + [LOSS] * 2, "mixed"),
        ([WIN] * 2 + [BEHIND] * 7, "tie"),
        ([WIN] * 2 + [BEHIND], "better"),
        ([LOSS] * 3, "worse"),
        ([WIN] * 12 + [LOSS], "better"),
    ],
)
def test_more_wins_than_losses_are_no_lead(instances, verdict):
    comparison = compare(study_of(*instances))
    assert of_b(comparison).verdict == verdict
    assert comparison.finding.startswith("b beats a") == (verdict == "better")
    assert ("mixed results" in comparison.finding) == (verdict == "mixed")


@pytest.mark.parametrize(
    ("instances", "effect"), [(2, 0), (5, 0), (27, 0), (2, 1), (4, 1), (10, 0.5), (10, 1), (10, 3)]
)
def test_false_verdicts_are_rare(instances, effect):
    """b is better by `effect` standard deviations on half of the instances, else worse."""
    random, trials = np.random.default_rng(instances), 200
    shifts = np.resize([effect, -effect], instances)

    def verdict():
        pairs = ({"a": random.normal(20, 1, 10), "b": random.normal(20 + s, 1, 10)} for s in shifts)
        return of_b(compare(study_of(*pairs))).verdict

    verdicts = Counter(verdict() for _ in range(trials))
    assert verdicts["better"] + verdicts["worse"] <= 0.05 * trials
    if not effect:
        assert verdicts["mixed"] <= 0.05 * trials
    if effect == 3:
        assert verdicts["mixed"] == trials


def test_two_configurations_are_reported_with_the_sign_test_alone():
    comparison = compare(study_of(*[WIN] * 5, *[LOSS] * 4))
    assert comparison.ranking == (
        "Of 9 instances, b is ahead on 5 and behind on 4 (sign test: p = 1.000)."
    )
    assert comparison.to_json()["friedman"]["test"] == "sign"


def test_the_ranking_gives_the_same_answer_as_the_finding():
    comparison = compare(study_of(*[{"a": BASE, "b": BASE * 0.9, "c": BASE * 1.1}] * 9))
    assert not comparison.post_hoc.differ("a", "b")
    assert comparison.finding.startswith("b beats a on 9 of 9")
    assert comparison.ranking.startswith("On 9 instances, b ranks first; it beats all others (")
    assert [(one.first, one.second, one.p_holm) for one in comparison.post_hoc.pairwise] == [
        ("b", "a", pytest.approx(2 / 256)),
        ("b", "c", pytest.approx(3 / 256)),
        ("a", "c", pytest.approx(2 / 256)),
    ]


@pytest.mark.parametrize("seed", range(20))
def test_each_pair_with_the_baseline_has_the_verdict_of_its_standing(seed):
    random = np.random.default_rng(seed)
    size, instances = random.integers(2, 7), random.integers(2, 14)
    levels = 20 + random.normal(0, 2, size) + random.normal(0, 1, (instances, size))
    rows = ({f"c{c}": random.normal(v, 1, 10) for c, v in enumerate(row)} for row in levels)
    comparison = compare(study_of(*rows))
    pairs = {side[:2]: side for one in comparison.post_hoc.pairwise for side in (one, one.turned())}
    assert len(pairs) == size * (size - 1)
    for one in comparison.standings:
        if one.configuration != "c0":
            pair = pairs[one.configuration, "c0"]
            assert pair[2:] == (one.ahead, one.behind, one.p, one.p_holm, one.verdict, one.test)


def test_a_bar_never_joins_a_decided_pair():
    decided = [PairTest(*pair, 9, 0, 0, 0, "better") for pair in ("ac", "de")]
    assert undecided_runs("abcde", decided) == [("a", "b"), ("b", "c", "d"), ("e",)]
