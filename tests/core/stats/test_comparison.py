import json
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.studies import runs_of, study_of
from tspmp_core import InputError, compare

BASE = np.linspace(2, 3, 10)
INFEASIBLE = -BASE


def test_a_clear_gain_and_a_clear_loss():
    comparison = compare(study_of({"slow": BASE * 1.5, "baseline": BASE, "fast": BASE * 0.5}))
    slow, fast = comparison.contrasts
    assert (slow.verdict, fast.verdict) == ("worse", "better")
    assert (fast.p, fast.p_holm, fast.a12) == (2 / 1024, 4 / 1024, 1)
    assert fast.duration.difference == pytest.approx(-7 * 1.25)
    assert fast.cost.relative_interval == pytest.approx((-0.5, -0.5))
    assert [(one.configuration, one.rank) for one in comparison.standings] == [
        ("fast", 1), ("baseline", 2), ("slow", 3),
    ]  # fmt: skip
    assert comparison.finding == (
        "fast beats baseline: the project takes 50% less time and costs 50% less."
    )
    assert comparison.caveats == ()


def test_runs_are_paired_by_seed_and_not_by_position():
    later = runs_of(BASE[::-1][:7] - 0.01, seeds=range(9, 2, -1))
    comparison = compare(study_of({"a": BASE, "b": later}))
    (contrast,) = comparison.contrasts
    assert (contrast.pairs, contrast.p, contrast.verdict) == (7, 2 / 128, "better")
    assert contrast.objective.interval == pytest.approx((-0.01, -0.01))
    assert comparison.partial
    assert comparison.caveats[0].startswith("Partial results: 17 of 20 runs.")


def test_infeasible_runs_rank_last_however_low_their_objective():
    comparison = compare(study_of({"a": BASE, "b": [1.0, *[-0.1] * 9]}))
    (contrast,) = comparison.contrasts
    assert (contrast.verdict, contrast.a12) == ("worse", pytest.approx(0.1))
    assert (contrast.p, contrast.hit_rate_p) == pytest.approx((4 / 1024, 2 / 512))
    assert contrast.objective[:2] == (1, -1)
    assert "9 of 20 runs found no feasible plan" in comparison.caveats[0]
    assert "10% of its runs found a feasible plan, against 100%" in comparison.remarks[0]


@pytest.mark.parametrize(
    ("a", "b", "verdict", "finding"),
    [
        (BASE, BASE, "tie", "No configuration differs from a by more than chance"),
        ([2], [1], "tie", "Too few seeds to tell any configuration from a: run 6 or more."),
        (BASE[:6], BASE[:6] / 2, "better", "b beats a"),
        (INFEASIBLE, INFEASIBLE / 2, "tie", "None of the paired runs found a feasible plan"),
        (
            INFEASIBLE,
            BASE,
            "better",
            "b beats a: 100% of its runs found a feasible plan, against 0%",
        ),
        (BASE, BASE * 2, "worse", "No configuration beats a overall, and b does worse."),
        (BASE, [], "pending", "No seed has run under both"),
        (BASE * 0, BASE * 0, "tie", "No configuration differs"),
    ],
)
def test_the_finding_at_the_edges(a, b, verdict, finding):
    comparison = compare(study_of({"a": a, "b": b}))
    assert comparison.contrasts[0].verdict == verdict
    assert comparison.finding.startswith(finding)


@pytest.mark.parametrize("setting", ["cost_weight", "duration_weight", "deadline", "budget"])
def test_another_goal_is_not_comparable(setting):
    comparison = compare(study_of({"a": BASE, "b": BASE / 2}, settings={"b": {setting: 7}}))
    (contrast,) = comparison.contrasts
    assert contrast.verdict == "incomparable"
    assert contrast.objective is contrast.p is contrast.a12 is None
    assert contrast.duration.relative == pytest.approx(-0.5)
    assert all(standing.rank is None for standing in comparison.standings)
    assert "not comparable" in comparison.caveats[0]


def test_a_weight_that_the_objective_ignores_does_not_matter():
    settings = {"a": {"deadline": 30}, "b": {"deadline": 30, "duration_weight": 5, "penalty": 1}}
    comparison = compare(study_of({"a": BASE, "b": BASE / 2}, settings=settings))
    assert comparison.contrasts[0].verdict == "better"


def test_other_rules_and_unequal_effort_are_pointed_out():
    a, b = runs_of(BASE), runs_of(BASE)
    a["evaluations"], b["evaluations"] = 100, 200
    study = study_of({"a": a, "b": b}, settings={"b": {"overwork": "normalise"}})
    rules, effort = compare(study).caveats
    assert "other plans count as feasible" in rules
    assert "equal effort" in effort


def test_standings_across_instances():
    usual = {"a": BASE, "b": BASE * 0.8, "c": BASE}
    comparison = compare(study_of(usual, usual, usual, {"a": BASE, "b": INFEASIBLE, "c": BASE * 2}))
    rows = [(s.configuration, s.rank, s.wins, s.ties, s.losses) for s in comparison.standings]
    assert rows == [("b", 1.5, 3, 0, 1), ("a", 2.125, 0, 0, 0), ("c", 2.375, 0, 3, 1)]
    # Rank sums 8.5, 6 and 9.5 lie 6.5 in squares from their mean, and so do the twelve ranks.
    assert comparison.friedman == pytest.approx((4, 2 * 6.5 / 6.5, np.exp(-1)))
    assert comparison.finding == (
        "No configuration beats a over 4 instances: b has mixed results (better on 3, worse on 1), "
        "and c does worse."
    )


def test_an_instance_that_still_waits_is_not_ranked():
    comparison = compare(study_of({"a": BASE, "b": BASE / 2}, {"a": BASE, "b": []}))
    assert [standing.rank for standing in comparison.standings] == [1, 2]
    assert comparison.friedman is None
    assert "no run on p2" in comparison.caveats[1]


def test_the_baseline_must_exist_and_have_a_rival():
    with pytest.raises(InputError, match="Did you mean 'fast'"):
        compare(study_of({"a": BASE, "fast": BASE}), "fats")
    with pytest.raises(InputError, match="nothing to compare"):
        compare(study_of({"a": BASE}))


RUNS = st.lists(st.sampled_from([-1, 0, 1, 2]), max_size=8)


@given(st.lists(st.fixed_dictionaries({"a": RUNS, "b": RUNS, "c": RUNS}), min_size=1, max_size=3))
def test_any_study_gives_strict_json_and_a_sentence_without_a_warning(instances):
    with warnings.catch_warnings(action="error"):
        data = compare(study_of(*instances)).to_json()
    assert json.loads(json.dumps(data, allow_nan=False))["finding"].endswith(".")
    assert all(remark.endswith(".") and ": ." not in remark for remark in data["remarks"])
