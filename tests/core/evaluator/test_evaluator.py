import json
import math
import random
from fractions import Fraction

import pytest

from support.command import REFERENCE
from support.exact import exact_score
from support.projects import random_instance, random_settings
from tspmp_core import (
    Employee,
    InputError,
    Instance,
    ModelSettings,
    Task,
    Team,
    evaluate,
    explain,
    read_instance,
)


def project(workloads, after=None, people=1):
    return Instance(
        employees=[Employee(name=f"e{i + 1}", salary=1000) for i in range(people)],
        tasks=[
            Task(name=f"k{j + 1}", workload=load, after=(after or {}).get(f"k{j + 1}", ()))
            for j, load in enumerate(workloads)
        ],
    )


def test_reference_scores(public_instances):
    lines = (REFERENCE / "evaluations.jsonl").read_text().splitlines()
    assert len(lines) == 162
    for case in map(json.loads, lines):
        instance = read_instance(public_instances[case["instance"]])
        rules = ModelSettings(
            unskilled="allow", overwork=case["overwork_rule"], teams=case["teams"]
        )
        score = evaluate(instance, case["dedication"], rules).model_dump(
            include=case["expected"].keys()
        )
        assert score == pytest.approx(case["expected"], rel=1e-9, abs=0)


@pytest.mark.parametrize("seed", range(10))
def test_scores_equal_exact_arithmetic(seed):
    rng, verdicts = random.Random(seed), set()
    for _ in range(100):
        instance = random_instance(rng, rng.randint(1, 8), rng.randint(1, 4), density=rng.random())
        settings = random_settings(rng, instance)
        steps, empty = settings.levels - 1, rng.random() / 2
        plan = [
            [
                Fraction(rng.randint(1, steps) * (rng.random() > empty), steps)
                for _ in instance.tasks
            ]
            for _ in instance.employees
        ]
        told = explain(instance, [[float(x) for x in row] for row in plan], settings)
        expected = exact_score(instance, plan, settings)
        assert told.score.model_dump() == pytest.approx(expected, rel=1e-9, abs=0)
        rules = ["undt", "reqsk", "overwork", "overdue", "overspend"]
        rules += ["notwork"] * (settings.unskilled == "forbid")
        assert {v.rule for v in told.violations} == {rule for rule in rules if expected[rule]}
        verdicts.add(told.score.feasible)
    assert verdicts == {True, False}


def test_shares_that_fill_a_day_are_no_overwork():
    assert evaluate(project([1, 1, 1]), [[0.1, 0.2, 0.7]]).feasible
    assert evaluate(project([1] * 1000), [[0.001] * 1000]).feasible
    assert not evaluate(project([1, 1, 1]), [[0.1, 0.2, 0.700000001]]).feasible


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_tasks_that_end_together_leave_no_sliver(unit):
    assert 0.1 + 0.2 > 0.3
    after = {"k2": ["k1"], "k4": ["k3"]}
    plan = [[1, 1, 0, 1], [0, 0, 1, 0]]
    assert evaluate(project([0.1 * unit, 0.2 * unit, 0.3 * unit, unit], after, 2), plan).feasible
    late = project([0.1 * unit, 0.200001 * unit, 0.3 * unit, unit], after, 2)
    assert evaluate(late, plan).overwork == pytest.approx(1e-6 * unit)


def test_a_task_without_work_needs_people_and_causes_no_overwork():
    assert evaluate(project([0, 5]), [[1, 1]]).feasible
    assert evaluate(project([0, 5]), [[0, 1]]).undt == 1
    idle = evaluate(project([0]), [[1]])
    assert idle.fitness == math.inf
    assert idle.model_dump(mode="json")["fitness"] is None


def test_feasible_beats_infeasible_whatever_the_fitness():
    slow, empty = (evaluate(project([5000]), [[share]]) for share in (1, 0))
    assert slow.fitness < empty.fitness
    assert slow.rank < empty.rank


def test_skills_are_not_capped_at_64():
    skills = [f"s{s}" for s in range(200)]
    instance = Instance(
        employees=[
            Employee(name="most", salary=1, skills=skills[:-3]),
            Employee(name="rest", salary=1, skills=skills[-3:]),
        ],
        tasks=[Task(name="all", workload=1, skills=skills)],
    )
    assert [evaluate(instance, [[1], [x]]).reqsk for x in (0, 1)] == [3, 0]


def test_a_long_chain():
    after = {f"k{j}": [f"k{j + 1}"] for j in range(1, 2000)}
    assert evaluate(project([1] * 2000, after), [[0.5] * 2000]).duration == 4000


def test_the_explanation_says_when_and_where():
    instance = project([2, 6, 1], {"k3": ["k2"]}, people=2)
    teams = [Team(members=["e1", "e2"], factor=0.5)]
    told = explain(instance, [[1, 0.5, 0], [0, 0.5, 1]], ModelSettings(teams=teams))
    assert [(t.start, t.end, t.factor, t.critical) for t in told.schedule] == [
        (0, 2, 1, False),
        (0, 3, 0.5, True),
        (3, 4, 1, True),
    ]
    assert [v.message for v in told.violations] == ["e1 works 150% from 0 to 2, on k1, k2."]


@pytest.mark.parametrize(("rule", "peak"), [("penalise", 1.5), ("normalise", 1)])
def test_an_employee_s_time_and_peak_load(rule, peak):
    told = explain(project([2, 3]), [[1, 0.5]], ModelSettings(overwork=rule))
    assert told.effort(0) == pytest.approx((5, peak))


def test_an_unbroken_stretch_of_overwork_is_one_violation():
    (only,) = explain(project(range(1, 301)), [[1] * 300]).violations
    named = ", ".join(f"k{j}" for j in range(1, 11))
    assert only.message == f"e1 works up to 30000% from 0 to 299, on {named} and 290 more."
    assert len(only.tasks) == 300


def test_stretches_of_overwork_with_a_pause_between_stay_apart():
    instance = project([5, 1, 1, 1], {"k3": ["k2"], "k4": ["k3"]}, people=2)
    told = explain(instance, [[1, 1, 0, 1], [0, 0, 1, 0]])
    assert [v.message for v in told.violations] == [
        "e1 works 200% from 0 to 1, on k1, k2.",
        "e1 works 200% from 2 to 3, on k1, k4.",
    ]


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ([[1, 1], [1, 1]], "2 rows for 1 employee"),
        ([[1]], "1 number for 2 tasks"),
        ([[1, 1.5]], "e1 to k2 should be a number from 0 to 1"),
        ([[1, math.nan]], "e1 to k2"),
        ([[True, 1]], "e1 to k1"),
        ([[1, 5e-324]], "overflows"),
    ],
)
def test_a_wrong_plan_is_refused(plan, message):
    with pytest.raises(InputError, match=message):
        evaluate(project([1, 1]), plan)
