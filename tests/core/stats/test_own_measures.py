"""Users' measures, the rank-sum test, the indicators of fronts, and joined studies."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from support.studies import study_of
from tspmp_core import InputError, compare, join, pivot, summarise
from tspmp_core.stats.indicators import with_indicators
from tspmp_core.stats.inference import rank_sum, unpaired_change


def with_groups(study, *changes):
    groups = (replace(group, **own) for group, own in zip(study.groups, changes, strict=True))
    return replace(study, groups=tuple(groups))


@pytest.mark.parametrize("sizes", [(3, 3), (5, 8), (8, 20), (9, 9), (30, 14)])
def test_rank_sum_and_welch_s_interval_agree_with_scipy(sizes):
    rng = np.random.default_rng(0)
    for shift in (0, 0.5, -2):
        ours, theirs = rng.normal(10 + shift, 1, sizes[0]), rng.normal(10, 2, sizes[1])
        assert rank_sum(ours, theirs).p == pytest.approx(stats.mannwhitneyu(ours, theirs).pvalue)
        interval = stats.ttest_ind(ours, theirs, equal_var=False).confidence_interval()
        assert unpaired_change(ours, theirs).interval == pytest.approx(tuple(interval))


def test_rank_sum_is_exact_with_ties_and_infeasible_runs():
    ours, theirs = np.array([1, 1, 2, 3.0]), np.array([2, 3, np.inf, np.inf, 3])
    ranks = stats.rankdata([*ours, *theirs])
    exact = stats.permutation_test(
        (ranks[:4], ranks[4:]), lambda a, b: abs(a.sum() - 20), alternative="greater"
    )
    assert tuple(rank_sum(ours, theirs)) == (pytest.approx(exact.pvalue), -1)


def test_rank_sum_takes_runs_that_share_no_seed():
    study = study_of({"a": [5, 6, 7, 8, 9], "b": [1, 2, 3, 4]})
    study.groups[1].runs["seed"] += 10
    assert compare(study).contrasts[0].verdict == "pending"
    (contrast,) = compare(study, test="rank-sum").contrasts
    assert (contrast.verdict, contrast.p) == ("better", pytest.approx(2 / 126))
    assert (contrast.pairs, contrast.baseline_runs) == (4, 5)


@pytest.mark.parametrize(("maximise", "verdict"), [([], "worse"), (["joy"], "better")])
def test_an_own_measure_is_tested_in_its_direction(maximise, verdict):
    settings = {name: {"maximise": maximise} for name in "ab"}
    study = study_of({"a": [1] * 8, "b": [1] * 8}, settings=settings)
    study = with_groups(study, *({"measures": {"joy": np.arange(8.0) + n}} for n in (-9, -6)))
    comparison = compare(study, measure="joy")
    assert comparison.contrasts[0].verdict == verdict
    assert comparison.contrasts[0].change("joy").relative == pytest.approx(3 / 5.5)
    cells = pivot(study, "joy").rows[0].cells
    assert [(one.value, one.best) for one in cells] == [
        (-5.5, not maximise),
        (-2.5, bool(maximise)),
    ]
    with pytest.raises(InputError, match="Did you mean 'joy'"):
        compare(study, measure="joyy")


def test_only_recorded_measures_count_in_infeasible_runs():
    measures = {"of plan": np.array([1.0, 5]), "of run": np.array([1.0, 5])}
    study = with_groups(study_of({"a": [1, -1]}), {"measures": measures, "of_runs": {"of run"}})
    spreads = summarise(study).groups[0].measures
    assert (spreads["of plan"].mean, spreads["of run"].mean) == (1, 3)


def test_a_model_s_own_objective_is_not_compared_with_another(tmp_path):
    (model := tmp_path / "m.py").write_text("def measures(problem, plans, settings): ...")
    study = study_of({"a": [5] * 8, "b": [1] * 8}, settings={"b": {"model": model}})
    assert "may be the model's" in " ".join(compare(study).caveats)
    study = with_groups(study, {}, {"measures": {"objective": np.ones(8)}})
    assert compare(study).contrasts[0].verdict == "incomparable"


def fronts_of(*fronts):
    settings = {name: {"algorithm": "nsga2"} for name in "ab"}
    study = study_of({"a": [0.1] * 8, "b": [0.1] * 8}, settings=settings)
    return with_groups(study, *({"fronts": dict.fromkeys(range(8), np.array(f))} for f in fronts))


def test_the_indicators_have_their_values_by_hand():
    study = with_indicators(fronts_of([(1, 1.0), (3, 0.2)], [(2, 0.6)]))
    found = [{name: own[0] for name, own in group.measures.items()} for group in study.groups]
    assert found == [
        pytest.approx({"igd-plus": 0.5 / 3, "normalised-hypervolume": 0.21}),
        pytest.approx({"igd-plus": 1 / 3, "normalised-hypervolume": 0.36}),
    ]


def test_the_finding_says_when_the_indicators_disagree():
    finding = compare(fronts_of([(1, 1.0), (3, 0.2)], [(2, 0.6)]), measure="igd-plus").finding
    assert "the indicators disagree: by normalised-hypervolume, b is better than a" in finding


def test_joined_campaigns_keep_their_runs_apart():
    old = study_of({"a": [3, 4, 5]})
    old = replace(old, campaign=old.campaign.model_copy(update={"name": "old"}))
    study, _ = join((study_of({"a": [1, 2]}), None), (old, None))
    means = {one.configuration: one.objective.mean for one in summarise(study).groups}
    assert means == {"a": 1.5, "old/a": 4}
    assert not study.partial
