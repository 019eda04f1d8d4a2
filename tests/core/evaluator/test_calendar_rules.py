"""Leave, dates, links, pins and prices: their scores, their conflicts, and what is said of them."""

import pickle
import random
from datetime import date
from fractions import Fraction

import numpy as np
import pytest

from support.exact import exact_score
from support.projects import (
    dated,
    random_instance,
    random_order,
    random_settings,
    with_calendar_rules,
    with_limits,
    with_speeds,
)
from tspmp_core import (
    Calendar,
    InputError,
    Instance,
    ModelSettings,
    Plan,
    Problem,
    Task,
    evaluate,
    explain,
    lower_bound,
    solve,
)
from tspmp_core.model.dates import as_date

MARCH = {"start": "2027-03-01"}  # A Monday.


def times(plan):
    return {one.task: (one.start, one.end) for one in plan.schedule}


def random_case(rng, overwork="wait"):
    instance = random_instance(rng, rng.randint(1, 8), rng.randint(1, 3), density=rng.random() / 2)
    add = with_calendar_rules if overwork == "wait" else with_speeds
    instance = add(rng, with_limits(rng, instance))
    settings = random_settings(rng, instance, overwork=overwork, teams=())
    steps, empty = settings.levels - 1, rng.random() / 3
    plan = [
        [
            Fraction(str(task.staff.get(person.name, 0)))
            if task.staff and rng.random() < 0.8
            else Fraction(rng.randint(1, steps) * (rng.random() > empty), steps)
            * (task.max_people != 0 or rng.random() < 0.1)
            for task in instance.tasks
        ]
        for person in instance.employees
    ]
    return instance, plan, settings, rng.choice([None, random_order(rng, instance)])


@pytest.mark.parametrize(
    ("overwork", "cases"), [("wait", 400), ("penalise", 50), ("normalise", 50)]
)
def test_scores_equal_exact_arithmetic(overwork, cases):
    rng, verdicts = random.Random(0), set()
    for _ in range(cases):
        instance, plan, settings, order = random_case(rng, overwork)
        told = explain(instance, np.array(plan, float), settings, order)
        expected = exact_score(instance, plan, settings, order)
        assert told.score.model_dump() == pytest.approx(expected, rel=1e-9, abs=0)
        rules = {one.rule for one in told.violations}
        assert all((rule in rules) == bool(expected[rule]) for rule in ("overdue", "undt"))
        pay = sum(told.effort(i)[0] * one.salary for i, one in enumerate(instance.employees))
        assert pay == pytest.approx(told.score.cost)
        verdicts.add(told.score.feasible)
    assert False in verdicts
    assert True in verdicts or overwork == "penalise"  # There, random plans overwork somebody.


def test_a_task_pauses_while_any_of_its_people_is_away_and_they_stay_booked():
    people = {"Ana": {"away": [{"from": 2, "to": 5}]}, "Ben": {"away": [{"from": 4, "to": 6}]}}
    project = dated({"both": {"workload": 8}, "next": {"workload": 1}}, people)
    plan = explain(project, Plan([[1, 0], [1, 1]]))
    assert times(plan) == {"both": (0, 8), "next": (8, 9)}
    assert (plan.schedule[0].pauses, plan.score.cost) == (((2, 6),), 900)
    assert [plan.busy(0), plan.busy(1)] == pytest.approx([4 / 6, 5 / 7])


@pytest.mark.parametrize(
    ("kind", "lag", "span"),
    [
        ("FS", 1, (8, 10)),
        ("FS", -3, (4, 6)),
        ("SS", 1, (4, 6)),
        ("FF", 1, (6, 8)),
        ("SF", 1, (2, 4)),
    ],
)
def test_each_type_of_link(kind, lag, span):
    later = {"workload": 2, "links": [{"task": "a", "type": kind, "lag": lag}]}
    project = dated({"a": {"workload": 4, "not_before": 3}, "b": later}, {"Ana": {}, "Ben": {}})
    assert times(explain(project, Plan(np.eye(2)))) == {"a": (3, 7), "b": span}


def test_a_date_is_the_start_of_its_day_but_the_end_in_due_leaves_and_to():
    calendar = MARCH | {"holidays": ["2027-03-03"], "week": ["Mon", "tuesday", "wed", "sat"]}
    person = {"joins": "2 March 2027", "leaves": date(2027, 3, 13), "away": ["2027-03-08"]}
    project = dated({"a": {"workload": 4, "due": "2027-03-09"}}, {"Ana": person}, calendar=calendar)
    plan = explain(project, Plan([[1]]))
    assert (times(plan), plan.score.overdue) == ({"a": (1, 6)}, 1)
    assert (plan.schedule[0].start_date.day, plan.schedule[0].end_date.day) == (2, 10)
    assert [one.message for one in plan.violations] == [
        "a ends 1 day after it is due (2027-03-09). Time is lost waiting for Ana. It is held up by "
        "when Ana joins and the leave of Ana."
    ]
    assert (
        pickle.loads(pickle.dumps(project))
        == Instance.model_validate_json(project.model_dump_json())
        == project
    )


def test_a_plan_keeps_the_calendar_that_its_score_depends_on():
    project = dated({"a": {"workload": 1, "not_before": "2027-03-08"}}, calendar=MARCH)
    later = Calendar(start="2027-03-05")
    assert evaluate(project, Plan([[1]])).duration == 6
    assert explain(project, Plan([[1]], calendar=later)).score.duration == 2
    assert explain(project, Plan([[1]])).with_dates(later).score.duration == 2


@pytest.mark.parametrize(
    "text",
    ["2027-03-25", "2027/3/25", "25.03.2027", "25/03/27", "3/25/2027", "25 Mar 2027",
     "25/Mar/27 9:30 AM", "Thu, March 25th, 2027", "2027-03-25T08:00:00Z"],
)  # fmt: skip
def test_dates_as_people_type_them(text):
    assert as_date(text) == date(2027, 3, 25)


def test_a_date_that_may_be_two_is_refused():
    with pytest.raises(InputError, match="may be 2027-03-04 or 2027-04-03"):
        as_date("03/04/2027")


PIN = {"workload": 2, "staff": {"Ana": 1}, "start": 3}


@pytest.mark.parametrize(
    ("tasks", "person", "words"),
    [
        ({"a": {"not_before": 5, "due": 4}}, {}, "due = 4, which is before not_before = 5"),
        ({"a": {"not_before": 5, "start": 4}}, {}, "start = 4, which is before not_before = 5"),
        ({"a": {}}, {"joins": 5, "leaves": 4}, "leaves = 4, which is before joins = 5"),
        ({"a": {}}, {"away": [{"from": 5, "to": 4}]}, "away from 5 to 4"),
        ({"a": PIN}, {"joins": 4}, "start = 3 and 'Ana' in its staff, who has joins = 4"),
        ({"a": PIN}, {"leaves": 2}, "who has leaves = 2"),
        ({"a": PIN}, {"away": [{"from": 3, "to": 4}]}, "who is away then"),
        ({"a": PIN}, {"availability": 0.5}, "whose availability is 0.5"),
        ({"a": PIN | {"min_people": 2}}, {}, "staff of 1, but min_people 2"),
        ({"a": PIN | {"skills": ["qa"]}}, {}, "staff without qa"),
        ({"a": {"staff": {"Anna": 1}}}, {}, "unknown employee 'Anna'. Did you mean 'Ana'"),
        ({"a": {"max_people": 0}}, {}, "max_people is 0, but has a workload of 1"),
        ({"a": PIN, "b": PIN | {"start": 4}}, {}, "'a' and 'b' take more of 'Ana' than there is"),
        (
            {"a": {"workload": 4}, "b": PIN | {"after": ["a"]}},
            {},
            "its link from 'a' holds it back",
        ),
        ({"a": {"links": [{"task": "b", "type": "SS"}]}, "b": {"after": ["a"]}}, {}, "a → b → a"),
        ({"a": {"due": "2027-03-01"}}, {}, "2027-03-01 needs the project's calendar"),
    ],
)
def test_rules_that_contradict_each_other_are_named(tasks, person, words):
    with pytest.raises(InputError, match=words):
        Problem(dated(tasks, {"Ana": person}))


@pytest.mark.parametrize("use", [Problem, solve, lower_bound])
@pytest.mark.parametrize(
    ("task", "person"),
    [
        ({"priority": 1}, {}),
        ({"start": 0}, {}),
        ({"workload": 0, "max_people": 0}, {}),
        ({}, {"joins": 0}),
    ],
)
def test_a_rule_that_needs_wait_is_refused_under_the_others(use, task, person):
    with pytest.raises(InputError, match=r"cannot be kept under normalise.*--overwork wait"):
        use(dated({"a": task}, {"Ana": person}), ModelSettings(overwork="normalise"))


def test_labels_change_no_plan_and_need_no_wait():
    plain = random_instance(random.Random(1))
    labelled = Instance(
        employees=plain.employees,
        tasks=[dict(task) | {"id": 7, "group": "App/Login"} for task in plain.tasks],
        calendar=MARCH,
    )
    runs = [solve(one, evaluations=2_000) for one in (plain, labelled)]
    assert runs[0].dedication == runs[1].dedication
    assert list(explain(labelled, runs[1].plan).groups()) == ["App", "App/Login"]


def test_a_task_pickled_before_these_rules_has_none():
    state = Task(name="a", workload=1).__getstate__()
    state["__dict__"] = {
        key: state["__dict__"][key] for key in ("name", "workload", "skills", "after")
    }
    (task := Task.__new__(Task)).__setstate__(state)
    assert task == Task(name="a", workload=1)


def test_a_task_can_take_its_slack_longer_and_no_more():
    rng, seen = random.Random(1), 0
    while seen < 150:
        instance, plan, settings, order = random_case(rng)
        told = explain(instance, np.array(plan, float), settings, order)
        for j, task in enumerate(told.schedule):
            length = task.end - task.start - sum(b - a for a, b in task.pauses)
            if length < 1e-6 or any(link.type[1] == "F" for link in instance.tasks[j].links):
                continue

            def harms(more, j=j, length=length, told=told):
                tasks = list(told.instance.tasks)
                tasks[j] = tasks[j].model_copy(update={"min_duration": length + more})
                problem = Problem(told.instance, told.settings)
                problem.arrays.timing.min_duration[j] = length + more
                after, before = problem.evaluate(told.plan), told.score
                ends = zip(problem.scratch.end, told.schedule, tasks, strict=True)
                shifts = [end - old.end for end, old, one in ends if one.delay_cost]
                return (
                    max(after.duration - before.duration, after.overdue - before.overdue, *shifts)
                    > 1e-6
                )

            assert not harms(task.slack)
            assert harms(task.slack + 1e-4)
            assert task.critical == (task.slack == 0)
            seen += task.slack > 0


def test_slack_knows_of_people_and_names_who_holds_the_project_up():
    tasks = {"a": {"workload": 2}, "b": {"workload": 3}, "c": {"workload": 1}, "d": {"workload": 2}}
    plan = explain(dated(tasks, {"Ana": {}, "Ben": {}}), Plan([[1, 1, 0, 0], [0, 0, 1, 1]]))
    assert [task.slack for task in plan.schedule] == [0, 0, 2, 2]
    assert plan.bottlenecks == ("Ana",)


def test_a_milestone_shows_nobody():
    plan = explain(dated({"a": {}, "done": {"workload": 0, "after": ["a"]}}), Plan([[1, 1]]))
    assert plan.score.feasible
    assert (plan.schedule[1].staff, [one.task for one in plan.tasks_of("Ana")]) == ({}, ["a"])
