import csv
import math
import random

import pytest

from support.command import REFERENCE
from support.projects import random_instance
from tspmp_core import (
    Bound,
    Employee,
    InputError,
    Instance,
    ModelSettings,
    Task,
    Team,
    evaluate,
    generate,
    lower_bound,
    read_instance,
)
from tspmp_core.bound import search
from tspmp_core.bound.certificate import rounded_down

DURATION = {"cost_weight": 0, "duration_weight": 1}


def project(skills, *tasks):
    """An employee for each word of `skills`. A task is its workload, skills and predecessors."""
    return Instance(
        employees=[
            Employee(name=f"e{i}", salary=1_000 * i, skills=list(word))
            for i, word in enumerate(skills.split(), 1)
        ],
        tasks=[
            Task(name=f"k{j}", workload=load, skills=list(needs), after=[f"k{k}" for k in after])
            for j, (load, needs, *after) in enumerate(tasks, 1)
        ],
    )


def bound_of(instance, effort=1, **settings):
    return lower_bound(instance, ModelSettings(**settings), effort=effort)


def test_everybody_waits_for_a_task_that_one_person_must_do():
    instance = project("a b b", (4, "a"), (3, "b", 1), (3, "b", 1))
    assert bound_of(instance, **DURATION).any_plan == pytest.approx(4 + 6 / 2)


def test_a_scarce_skill_takes_a_step_of_its_holder():
    instance = project("a b", (9, "a"), (11, "ab"))
    bound = bound_of(instance, **DURATION)
    assert bound.value == pytest.approx(10)  # e1 gives 0.9 and 0.1.
    instance = project("a b", (9, "a"), (9, "ab"))
    bound = bound_of(instance, **DURATION)
    assert (bound.any_plan, bound.value) == pytest.approx((9, 10), rel=1e-4)
    assert evaluate(instance, [[1 - 1e-6, 1e-6], [0, 1]]).duration == pytest.approx(9, rel=1e-4)


def test_normalised_shares_may_fall_below_the_smallest_level():
    crowded = project("a", *[(1, "a")] * 12)
    assert "avoids overwork" in bound_of(crowded).infeasible
    assert bound_of(crowded, **DURATION).any_plan == pytest.approx(12)
    assert bound_of(crowded, overwork="normalise", **DURATION).value == pytest.approx(12)
    assert bound_of(crowded, levels=13, **DURATION).value == pytest.approx(12)


@pytest.mark.parametrize(("factor", "duration"), [(0.5, 3), (1.5, 9), (3, 12)])
def test_a_team_is_used_or_avoided(factor, duration):
    teams = [Team(members=["e1", "e2"], factor=factor)]
    bound = bound_of(project("a a", (12, "a")), teams=teams, **DURATION)
    assert bound.value == pytest.approx(duration)


@pytest.mark.parametrize(
    ("limits", "reason"),
    [
        ({"deadline": 5}, "meets the deadline of 5: each takes at least 5.99999."),
        ({"budget": 9_000}, "keeps to the budget of 9,000: each costs at least 11,999.9."),
        ({"deadline": 7, "budget": 13_000}, "keeps to the deadline of 7 and the budget of 13,000."),
    ],
)
def test_a_limit_that_cannot_be_kept_is_named(limits, reason):
    bound = bound_of(project("a a", (12, "a")), **limits)
    assert bound.infeasible == f"No plan on 11 levels {reason}"
    assert bound.value == bound.any_plan == math.inf
    assert bound.gap(1.0) is None


def test_a_skill_that_nobody_has_is_named():
    bound = bound_of(project("a", (1, "ab")))
    assert bound.value == math.inf
    assert "'k1' needs the skill 'b', which nobody has" in bound.infeasible


def test_a_project_without_work_has_the_bound_zero():
    bound = bound_of(project("a", (0, "a"), (0, "", 1)))
    assert (bound.value, bound.gap(0.0), bound.gap(1.0)) == (0, 0, None)


def test_the_gap_is_a_share_of_the_bound():
    bound = Bound(value=2.0, any_plan=1.0)
    assert (bound.gap(2.5), bound.gap(2.0), bound.gap(1.5)) == (0.25, 0, None)


@pytest.mark.parametrize(
    ("bound", "text"), [(2.5, "2.5"), (0.9999999, "0.999999"), (1234567.8, "1,234,560"), (0.0, "0")]
)
def test_a_printed_bound_is_never_rounded_up(bound, text):
    assert rounded_down(bound) == text


@pytest.mark.parametrize("effort", [-1, math.nan, math.inf])
def test_a_wrong_effort_is_refused(effort):
    with pytest.raises(InputError, match="the effort should be from 0"):
        bound_of(project("a", (1, "a")), effort)


def test_an_unknown_team_member_is_refused():
    with pytest.raises(InputError, match="unknown employee 'e9'"):
        bound_of(project("a", (1, "a")), teams=[Team(members=["e9"], factor=2)])


def test_effort_raises_the_bound_and_a_repeat_gives_the_same():
    instance = generate(10, 5, seed=3)
    none, some = (bound_of(instance, effort) for effort in (0, 0.3))
    assert none.any_plan == some.any_plan <= none.value < some.value
    assert bound_of(instance, 0.3) == some


def test_forgetting_cases_only_lowers_the_bound(monkeypatch):
    instance = random_instance(random.Random(4), tasks=6)
    root, whole = bound_of(instance, 0), bound_of(instance)
    monkeypatch.setattr(search, "_MOST_OPEN", 1)
    assert root.value <= bound_of(instance).value < whole.value


def test_a_large_project_gets_a_bound_too():
    instance = generate(2_000, 500, seed=1)
    settings = ModelSettings(overwork="normalise", unskilled="allow")
    everybody_on_everything = [[1.0] * 2_000] * 500
    objective = evaluate(instance, everybody_on_everything, settings).objective
    assert objective / 2 < lower_bound(instance, settings).value < objective


def test_the_public_instances_lie_between_the_plain_lp_and_the_best_plans(public_instances):
    with (REFERENCE / "best-known.csv").open() as file:
        for row in csv.DictReader(file):
            instance = read_instance(public_instances[row["instance"]])
            bound = lower_bound(instance, effort=0)
            assert float(row["lp_bound"]) - 1e-4 < bound.any_plan <= bound.value
            assert bound.value < float(row["objective"])


def test_the_best_plans_of_the_papers_study_are_proven_optimal(public_instances):
    instance = read_instance(public_instances["inst10-5-10-5.conf"])
    with (REFERENCE / "paper-study.csv").open() as file:
        for row in csv.DictReader(file):
            members = row["members"].split()
            teams = [Team(members=members, factor=float(row["factor"]))] if members else []
            value = bound_of(instance, 3, teams=teams).value
            assert -5e-5 < float(row["best_known_objective"]) - value < 5e-4


def test_overlaps_that_the_evaluator_overlooks_prove_nothing():
    instance = project("a", (1, "a"), (1e-13, "a", 1), (1e-13, "a", 1))
    score = evaluate(instance, [[1, 1, 1]])
    assert score.feasible
    assert 0.99 * score.objective < bound_of(instance, levels=2).value < score.objective
