"""Tasks that wait, part-timers and `max_people`."""

import pickle
import random
from fractions import Fraction

import numpy as np
import pytest

from support.exact import exact_score
from support.projects import random_instance, random_order, random_settings, with_limits
from tspmp_core import (
    Employee,
    InputError,
    Instance,
    ModelSettings,
    Problem,
    Task,
    evaluate,
    explain,
    solve,
)

WAIT = ModelSettings(overwork="wait")


def project(*tasks, availability=(1,)):
    people = [
        Employee(name=f"e{i + 1}", salary=1000, availability=share)
        for i, share in enumerate(availability)
    ]
    return Instance(employees=people, tasks=[Task(**task) for task in tasks])


def task(name, workload, *after, **fields):
    return {"name": name, "workload": workload, "after": after, **fields}


def times(plan):
    return {one.task: (one.start, one.end) for one in plan.schedule}


@pytest.mark.parametrize("overwork", ["penalise", "normalise", "wait"])
@pytest.mark.parametrize("seed", range(3))
def test_scores_equal_exact_arithmetic(overwork, seed):
    rng, verdicts = random.Random(seed), set()
    for _ in range(100):
        instance = random_instance(
            rng, rng.randint(1, 9), rng.randint(1, 4), density=rng.random() / 2
        )
        instance = with_limits(rng, instance)
        settings = random_settings(rng, instance, overwork=overwork)
        steps, empty = settings.levels - 1, rng.random() / 2
        plan = [
            [
                Fraction(rng.randint(1, steps) * (rng.random() > empty), steps)
                for _ in instance.tasks
            ]
            for _ in instance.employees
        ]
        order = rng.choice([None, random_order(rng, instance)])
        told = explain(instance, np.array(plan, float), settings, order)
        expected = exact_score(instance, plan, settings, order)
        assert told.score.model_dump() == pytest.approx(expected, rel=1e-9, abs=0)
        rules = {v.rule for v in told.violations}
        for rule in ("overwork", "overstaffed"):
            assert (rule in rules) == bool(expected[rule])
        if overwork == "wait":
            for i, person in enumerate(instance.employees):
                assert told.effort(i)[1] <= person.availability + 1e-9
        verdicts.add(told.score.feasible)
    assert verdicts == {True, False}


def test_the_order_decides_who_waits_and_is_by_default_the_projects():
    instance = project(task("a", 2), task("b", 1))
    assert times(explain(instance, [[1, 1]], WAIT)) == {"a": (0, 2), "b": (2, 3)}
    assert times(explain(instance, [[1, 1]], WAIT, ["b", "a"])) == {"a": (1, 3), "b": (0, 1)}
    assert times(explain(instance, [[0.5, 0.5]], WAIT)) == {"a": (0, 4), "b": (0, 2)}


@pytest.mark.parametrize(("workload", "start"), [(0.1 + 0.2, 0), (0.3001, 1.3)])
def test_a_task_takes_an_earlier_gap_only_if_it_fits_whole(workload, start):
    tasks = task("a", 0.3), task("b", 1, "a"), task("c", workload)
    plan = explain(project(*tasks, availability=(1, 1)), [[0, 1, 1], [1, 0, 0]], WAIT)
    assert times(plan)["c"][0] == start


def test_a_task_that_another_waits_for_is_critical():
    instance = project(task("a", 2), task("b", 1), task("c", 1), availability=(1, 1))
    plan = explain(instance, [[1, 1, 0], [0, 0, 1]], WAIT)
    assert [one.critical for one in plan.schedule] == [True, True, False]


@pytest.mark.parametrize("overwork", ["normalise", "wait"])
def test_a_part_timer_gives_and_is_paid_no_more_than_their_availability(overwork):
    instance = project(task("a", 3), availability=(0.75,))
    score = evaluate(instance, [[1]], ModelSettings(overwork=overwork))
    assert (score.feasible, score.duration, score.cost) == (True, 4, 3000)


def test_violations_name_the_availability_and_the_limit():
    instance = project(task("a", 3, max_people=1), availability=(0.5, 1))
    assert [v.message for v in explain(instance, [[1], [0.5]]).violations] == [
        "a has 2 people, but takes 1 at most.",
        "e1 works 100% from 0 to 2, on a, but is available for 50%.",
    ]


@pytest.mark.parametrize(
    ("order", "cause"),
    [
        (["b", "a"], "'b' stands before 'a', which must end first"),
        (["a"], "lacks 'b'"),
        (["a", "a", "b"], "'a' is listed twice"),
        (["a", "b", "x"], "unknown task 'x'"),
        ([0, 1], "should be a list of the tasks' names"),
    ],
)
def test_a_wrong_order_is_refused(order, cause):
    with pytest.raises(InputError, match=cause):
        evaluate(project(task("a", 1), task("b", 1, "a")), [[1, 1]], WAIT, order)


@pytest.mark.parametrize(
    ("order", "cause"),
    [([1, 0], "task 1 before its predecessor 0"), ([0, 2], "from 0 to 1"), ([0.0, 1.0], "whole")],
)
def test_a_wrong_order_of_numbers_is_refused(order, cause):
    problem = Problem(project(task("a", 1), task("b", 1, "a")), WAIT)
    with pytest.raises(InputError, match=cause):
        problem.score_levels([[10], [10]], order)


def test_an_order_holds_for_one_plan_only():
    instance = project(task("a", 2), task("b", 1), task("c", 2, "b"), availability=(1, 1))
    problem, levels = Problem(instance, WAIT), [[10, 0], [10, 0], [0, 10]]
    assert problem.score_levels(levels, [1, 0, 2]).duration == 3
    assert problem.score_levels(levels).duration == problem.score_many([levels]).duration[0] == 5


def test_a_runs_plan_carries_its_order():
    instance = random_instance(random.Random(1), 20, 4, density=0.05)
    run = solve(instance, WAIT, evaluations=5_000)
    assert evaluate(instance, np.array(run.dedication), WAIT) != run.score
    for copy in (
        run,
        pickle.loads(pickle.dumps(run)),
        run.model_validate_json(run.model_dump_json()),
    ):
        assert evaluate(instance, copy.dedication, copy.settings) == run.score
    assert evaluate(instance, run.model_dump()["dedication"], WAIT) == run.score
    dumped = explain(instance, run.dedication, WAIT).model_dump()
    assert evaluate(instance, dumped["dedication"], WAIT) == run.score


@pytest.mark.parametrize("algorithm", ["hybrid", "pbil", "nsga2"])
def test_only_a_bare_matrix_gets_a_notice_of_the_default_order(algorithm, caplog):
    instance = random_instance(random.Random(1), 8, 4, density=0.05)
    run = solve(instance, algorithm, WAIT, evaluations=2_000)
    for plan in run.model_dump()["front"] or ():
        assert evaluate(instance, plan["dedication"], WAIT).duration == plan["duration"]
    evaluate(instance, run.dedication, WAIT)
    evaluate(instance, np.array(run.dedication))
    assert "no order" not in caplog.text
    explain(instance, np.array(run.dedication), WAIT)
    assert caplog.text.count("no order of tasks") == 1


def test_a_task_whose_skills_take_too_many_people_is_refused():
    people = [Employee(name=name, salary=1, skills=list(name)) for name in ("ab", "bc", "cd", "a")]

    def gaps(most):
        work = Task(name="k", workload=1, skills=list("abcd"), max_people=most)
        return [gap.cause for gap in Instance(employees=people, tasks=[work]).skill_gaps()]

    assert gaps(1) == ["task 'k' has max_people 1, but no one person has all of its skills"]
    assert gaps(2) == []
