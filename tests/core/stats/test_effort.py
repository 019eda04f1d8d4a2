from dataclasses import replace

import pytest

from support.algorithms import write_search
from support.studies import runs_of, study_of
from tspmp_core import compare, select, summarise, to_dataframe
from tspmp_core.stats.selection import by_instance

SECOND = {"time_limit": 1}


def runs(evaluations, seconds=1.0):
    made = runs_of([2, 3, 4, 5, 6, 7, 8, 9])
    made["evaluations"], made["seconds"] = evaluations, seconds
    return made


def caveats(a, b):
    study = study_of({"a": runs(10), "b": runs(50)}, settings={"a": a, "b": b})
    return " ".join(compare(study).caveats)


@pytest.mark.parametrize(
    ("a", "b", "said"),
    [
        (SECOND, SECOND, None),
        (SECOND | {"evaluations": 99}, SECOND | {"evaluations": 99}, None),
        (SECOND, {"time_limit": 5}, "not given the same time"),
        (SECOND, {}, "not given the same time"),
        ({"evaluations": 99}, SECOND | {"evaluations": 99}, "not given the same time"),
        (SECOND | {"iterations": 1}, SECOND | {"iterations": 5}, "more or fewer plans"),
    ],
)
def test_unequal_evaluations_are_no_fault_where_time_is_equal(a, b, said):
    text = caveats(a, b)
    assert "not repeatable" in text
    assert said in text if said else "equal effort" not in text


@pytest.mark.parametrize(
    ("a", "b", "limit", "said"),
    [("pbil", "ga", SECOND, True), ("ea", "ga", SECOND, False), ("pbil", "ga", {}, False)],
)
def test_equal_time_is_said_to_favour_pbil(a, b, limit, said):
    assert ("favours PBIL" in caveats({"algorithm": a} | limit, {"algorithm": b} | limit)) == said


def test_runs_over_their_budget_are_counted_and_named(tmp_path):
    settings = {"a": {"evaluations": 100}, "b": {"algorithm": write_search(tmp_path)}, "c": {}}
    over = {"a": runs([100] * 6 + [101, 150]), "b": runs([19_200] * 7 + [19_201]), "c": runs(10**6)}
    study = study_of(over, settings=settings)
    results = summarise(study)
    assert [group.over_budget for group in results.groups] == [2, 1, 0]
    (caveat,) = results.caveats
    assert "3 runs of a and b went over budget, with up to 150 evaluations where 100" in caveat
    assert caveat in compare(study).caveats


def test_effort_counts_infeasible_runs_too():
    mixed = runs([10] * 7 + [90], 0.5)
    mixed["feasible"][-1] = False
    study = study_of({"a": runs(7, 2), "b": mixed}, settings={"b": SECOND})
    first, second = summarise(study).groups
    assert (second.evaluations.mean, second.evaluations.max, second.seconds.mean) == (20, 90, 0.5)
    (one,) = compare(study).contrasts
    assert (one.evaluations, one.baseline_evaluations) == (20, 7)
    assert (one.seconds, one.baseline_seconds) == (0.5, 2)
    assert (first.repeatable, second.repeatable, one.repeatable) == (True, False, False)


def test_the_code_is_recorded_in_every_part_of_a_study(tmp_path):
    path = str(write_search(tmp_path))
    study = study_of({"a": [1], "b": [1]}, settings={"b": {"algorithm": path} | SECOND})
    study = replace(study, revisions={"pbil": 1, path: 4})
    expected = [4, study.campaign.configurations[1].code_digest, False]
    keys = ["revision", "code_digest", "repeatable"]
    for part in (study, select(study, configurations=["b"]), *by_instance(study)):
        assert [summarise(part).to_json()["groups"][-1][key] for key in keys] == expected
        assert to_dataframe(part)[keys].iloc[-1].tolist() == expected
    assert to_dataframe(study).code_digest.isna().tolist() == [True, False]


def test_a_comparison_by_evaluations_says_that_they_flatter_hybrid():
    hybrid = {"algorithm": "hybrid"}
    assert "Evaluations flatter hybrid" in caveats({}, hybrid)
    assert "flatter" not in caveats(hybrid, hybrid) + caveats(SECOND, hybrid | SECOND)
