import pytest

from support.projects import parallel_tasks
from tspmp_core import ModelSettings, solve
from tspmp_core.planning.advice import Function, Setting, advise


def named(line):
    return [part for part in line if not isinstance(part, str)]


def test_advice_names_the_tasks_and_the_settings_that_would_do():
    instance = parallel_tasks(12)
    assert not solve(instance, evaluations=2_000).score.feasible
    (reason,), first, remedy = advise(instance, ModelSettings())
    assert reason.startswith("No plan on 11 levels is feasible: 12 tasks (k1, k2,")
    assert "each needs e1," in reason
    assert named(first) == [Setting("overwork", "wait")]
    assert named(remedy) == [Setting("levels", 13), Setting("overwork", "normalise")]
    for name, value in named(first) + named(remedy):
        assert solve(instance, evaluations=2_000, **{name: value}).score.feasible


def test_advice_offers_no_more_levels_than_there_can_be():
    remedy = advise(parallel_tasks(150), ModelSettings())[-1]
    assert named(remedy) == [Setting("overwork", "normalise")]


def test_advice_proves_a_deadline_impossible():
    (proof,), remedy = advise(parallel_tasks(4), ModelSettings(deadline=3))
    assert "meets the deadline of 3" in proof
    assert named(remedy) == [Setting("deadline"), Function("front")]


@pytest.mark.parametrize(
    ("instance", "overwork"),
    [
        (parallel_tasks(10), "penalise"),
        (parallel_tasks(12, workload=0), "penalise"),
        (parallel_tasks(12), "normalise"),
    ],
)
def test_advice_claims_no_proof_where_a_plan_exists(instance, overwork):
    lines = advise(instance, ModelSettings(overwork=overwork))
    assert lines[overwork == "penalise"][0].startswith("It is not proven")
