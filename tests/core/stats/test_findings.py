"""Sentences say what they rest on, and conclude where the evidence is."""

from dataclasses import replace

import numpy as np
import pytest

from support.studies import study_of
from tspmp_core import InputError, ModelSettings, best_run, compare
from tspmp_core.stats.summary import enough

BASE = np.linspace(2, 3, 10)
SIX = BASE[:6]


def standing(comparison, name):
    return next(one for one in comparison.standings if one.configuration == name)


@pytest.mark.parametrize(
    ("some", "total", "expected"),
    [(1, 27, False), (8, 27, False), (9, 27, True), (2, 4, False), (2, 2, True), (0, 0, False)],
)
def test_what_is_enough(some, total, expected):
    assert enough(some, total) == expected


def test_no_typical_change_is_made_from_one_instance_of_27():
    comparison = compare(study_of({"a": BASE, "b": BASE * 0.86}, *[{"a": -BASE, "b": BASE}] * 26))
    b = standing(comparison, "b")
    assert (b.duration, b.rests_on["duration"], b.instances) == (None, 1, 27)
    for text in (comparison.finding, *comparison.remarks):
        assert "14%" not in text
        assert "only 1 of 27 instances" in text


def test_a_typical_change_names_its_instances():
    solved, half = {"a": BASE, "b": BASE * 0.86}, {"a": -BASE, "b": BASE}
    assert "14% less (median of 3 instances)" in compare(study_of(*[solved] * 3)).finding
    assert "(median of only 3 of 4 instances)" in compare(study_of(*[solved] * 3, half)).finding


@pytest.mark.parametrize(
    ("feasible", "words"),
    [(1, "feasible on only 1 of 10 seeds"), (4, "50% less (on the 4 of 10 seeds where both")],
)
def test_a_change_on_one_instance_names_its_seeds(feasible, words):
    baseline = np.where(np.arange(10) < feasible, BASE, -BASE)
    assert words in compare(study_of({"a": baseline, "b": BASE / 2})).finding


def test_six_seeds_on_27_instances_conclude_across_them():
    runs = {"a": SIX, "b": SIX * 0.9, "c": SIX * 1.1, "d": SIX * 1.2, "e": SIX * 1.3}
    comparison = compare(study_of(*[runs] * 27))
    assert {one.verdict for one in comparison.contrasts} == {"tie"}
    assert comparison.finding.startswith(
        "b beats a across 27 instances (ahead on 27, behind on 0; sign test: p < 0.001)"
    )
    assert standing(comparison, "b").p_holm == pytest.approx(4 * 2**-26)
    assert not comparison.post_hoc.differ("a", "b")  # Neighbours, which only the sign test parts.


def test_nemenyis_test_decides_where_instances_are_too_few_for_the_sign_test():
    comparison = compare(study_of(*[{f"c{c}": [20 - c] for c in range(10)}] * 6))
    assert comparison.finding.startswith("c9 beats c0 across 6 instances (mean rank 1.0 against 10")
    assert (standing(comparison, "c9").test, standing(comparison, "c1").verdict) == (
        "nemenyi",
        "tie",
    )


def test_too_few_seeds_is_never_the_headline_beside_a_significant_friedman_test():
    comparison = compare(study_of(*[{"a": [2], "b": [1], "c": [3]}] * 5))
    assert comparison.friedman.p < 0.05
    assert comparison.finding.startswith(
        "The configurations differ across 5 instances (Friedman’s test: p"
    )


def test_one_narrow_win_among_many_instances_is_not_a_finding_but_an_overwhelming_one_is():
    def finding(runs):
        return compare(study_of({"a": runs, "b": runs / 2}, *[{"a": runs, "b": runs}] * 26)).finding

    assert finding(SIX) == "No configuration is clearly better or worse than a across 27 instances."
    assert finding(np.linspace(2, 3, 20)).startswith("b beats a on 1 of 27 instances")


def test_one_win_does_not_outweigh_being_behind_everywhere_else():
    behind = {"a": BASE[:3], "b": BASE[:3] * 2}
    comparison = compare(study_of({"a": BASE, "b": BASE / 2}, *[behind] * 20))
    assert comparison.finding == "No configuration beats a over 21 instances, and b does worse."
    assert comparison.remarks[0].endswith("it is better on 1 instance.")


def test_a_projects_own_settings_decide_what_is_comparable():
    def with_deadline(deadline):
        study = study_of({"a": BASE, "b": BASE / 2}, settings={"b": {"deadline": 30}})
        own = {"settings": ModelSettings(deadline=deadline, overwork="normalise")}
        project = study.campaign.instances[0].model_copy(update=own)
        return replace(study, groups=tuple(replace(g, instance=project) for g in study.groups))

    same, other = with_deadline(30), with_deadline(40)
    assert (compare(same).contrasts[0].verdict, compare(same).caveats) == ("better", ())
    assert best_run(same)[0].configuration.name == "b"
    assert compare(other).contrasts[0].verdict == "incomparable"
    with pytest.raises(InputError, match="none is the best"):
        best_run(other)
