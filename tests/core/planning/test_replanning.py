"""Planning again from an earlier plan."""

import pytest

from support.files import assert_fault, faults
from tspmp_core import Instance, explain, replan, with_changes

QUICK = {"evaluations": 30_000}
WORK = {"a": 4, "b": 6, "c": 4, "d": 2}


def project(work=WORK, people=("Ana", "Bo"), **more):
    return Instance.parse(
        {
            "time_unit": "day",
            "settings": {"overwork": "wait"},
            "employees": [{"name": name, "salary": 0} for name in people],
            "tasks": [{"name": k, "workload": x, "max_people": 1} for k, x in work.items()],
        }
        | more
    )


def earlier(**more):
    """Ana does a and then c, and Bo does b and then d. Both end on day 8."""
    return explain(project(**more), [[1, 0, 1, 0], [0, 1, 0, 1]], order=list(WORK))


def again(instance, before=None, **named):
    before = before or earlier()
    plan = with_changes(explain(instance, replan(instance, before, **QUICK | named).plan), before)
    assert plan.score.feasible
    return plan, {change.task: change.kinds for change in plan.changes}


def crews(plan):
    return {task.task: "".join(task.staff) for task in plan.schedule}


@pytest.mark.parametrize("seed", range(3))
def test_nothing_changes_if_the_work_went_to_plan(seed, notices):
    plan, changes = again(project({"b": 1, "c": 3, "d": 2}), seed=seed)
    assert changes == {}
    assert plan.score.duration == 3
    assert_fault(notices, "5 days into the earlier plan", "kept with their people: b, c")


def test_a_later_start_says_how_much_time_has_passed(notices):
    before = earlier(calendar={"start": "2027-03-01"})
    now = project({"a": 2, "b": 9, "c": 4, "d": 2}, calendar={"start": "2027-03-03"})
    plan, changes = again(now, before)
    assert_fault(notices, "By its start", "2 days into")
    assert crews(plan) == {"a": "Ana", "b": "Bo", "c": "Ana", "d": "Ana"}
    assert changes == {"b": ("time",), "d": ("people", "time")}


def test_work_under_way_stays_although_a_change_would_pay():
    fast = [{"name": "Ana", "salary": 0}, {"name": "Bo", "salary": 0}]
    fast.append({"name": "Cy", "salary": 0, "speed": 10})
    plan, _ = again(project({"a": 3, "b": 5, "c": 4, "d": 2}, employees=fast), min_gain=0)
    assert crews(plan).items() > {"a": "Ana", "b": "Bo", "c": "Cy"}.items()
    assert [task.start for task in plan.schedule[:2]] == [0, 0]


@pytest.mark.parametrize(("min_gain", "duration"), [(5, 9), (15, 10)])
def test_a_change_must_gain_what_the_user_asks(min_gain, duration):
    """Swapping two tasks gains a tenth, and takes two changes."""
    instance = project({"a": 4, "b": 6, "c": 3, "d": 4})
    assert again(instance, min_gain=min_gain / 2)[0].score.duration == duration


def test_tasks_and_people_come_and_go():
    plan, changes = again(project({"a": 4, "b": 6, "c": 4, "new": 1}, people=("Ana", "Cy")))
    assert crews(plan) == {"a": "Ana", "b": "Cy", "c": "Ana", "new": "Cy"}
    assert changes == {"b": ("people",), "new": ("added",), "d": ("removed",)}


def test_a_due_date_is_met_whatever_a_change_costs():
    tasks = [dict(task) | {"due": 2 if task.name == "d" else None} for task in project().tasks]
    assert again(project(tasks=tasks), min_gain=100)[0].schedule[3].end == 2


@pytest.mark.parametrize(
    ("instance", "named", "cause"),
    [
        (project({"x": 1}), {}, "none of this project's tasks"),
        (project(), {"algorithm": "pbil"}, "only hybrid"),
        (project(), {"overwork": "normalise"}, "--overwork wait"),
        (project(), {"min_gain": -1}, "from 0 to 100"),
    ],
)
def test_what_is_refused(instance, named, cause):
    assert_fault(faults(replan, instance, earlier(), **named), cause)
