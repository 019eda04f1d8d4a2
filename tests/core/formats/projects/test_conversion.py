"""What both readers share: from activities and resources to an instance."""

import pytest

from public_data import shared_data
from support.files import assert_fault, content, faults
from support.project_files import (
    FULL_GAN,
    FULL_MSPDI,
    allocation,
    assignment,
    column,
    depend,
    gan,
    gan_person,
    gan_task,
    line_of,
    mspdi,
    read,
    resource,
    task,
    who_can,
)
from tspmp_core import limits, read_instance, solve, write_instance

PLANS = shared_data() / "plans"
PEOPLE = [gan_person(0, "Ana", "2", 400), gan_person(1, "Ben", rate=300), gan_person(2, "Cy")]
STAFFED = gan(
    [gan_task(n, name) for n, name in enumerate(["code", "write", "print", "tidy"])],
    PEOPLE,
    [allocation(0, 0), allocation(1, 1), allocation(1, 2), allocation(2, 2)],
)


def test_links_from_and_to_summaries_pass_down(tmp_path):
    inner = gan_task(3, "inner", 1, gan_task(4, "b"))
    first = gan_task(1, "first", 1, depend(5), gan_task(2, "a"), inner)
    second = gan_task(5, "second", 1, gan_task(6, "c"), gan_task(7, "d"))
    after = column(read(tmp_path, gan([first, second])).tasks, "after")
    assert after == {"a": (), "b": (), "c": ("a", "b"), "d": ("a", "b")}


def test_precedence_passes_through_finished_work(tmp_path):
    tasks = [
        gan_task(n, f"k{n}", 4, depend(n + 1), complete=done)
        for n, done in enumerate([25, 100, 100])
    ]
    instance = read(tmp_path, gan([*tasks, gan_task(3, "k3")]))
    assert column(instance.tasks, "after") == {"k0": (), "k3": ("k0",)}
    assert instance.tasks[0].workload == 3


def test_a_cycle_is_refused_unless_reading_made_it(tmp_path, notices):
    def plan(kind):
        phase = gan_task(1, "phase", 1, depend(4, kind), gan_task(2, "a"), gan_task(3, "b"))
        return gan([phase, gan_task(4, "c", 1, depend(3), depend(5, 1)), gan_task(5, "d")])

    earlier = column(read(tmp_path, plan(1)).tasks, "earlier_tasks")
    assert earlier == {"a": (), "b": ("c",), "c": ("a",), "d": ("c",)}
    assert_fault(notices, "c: the SS link from 'phase' counts from its first task")
    opposed = gan([gan_task(1, "a", 1, depend(2, 1)), gan_task(2, "b", 1, depend(1, 3))])
    assert column(read(tmp_path, opposed).tasks, "earlier_tasks") == {"a": (), "b": ()}
    assert_fault(notices, "b: the SS link from 'a' is dropped, as it is part of a cycle")
    assert_fault(faults(read, tmp_path, plan(2)), line_of(plan(2), '<task id="3"'), "b → c → b")


def test_too_large_a_product_names_its_task(tmp_path):
    text = gan([gan_task(1, "a", 1e15)], None, [allocation(1, 0, 200)])
    assert_fault(
        faults(read, tmp_path, text), line_of(text, "<task "), "the workload should be at most"
    )


def test_every_name_becomes_valid_and_distinct(tmp_path):
    names = ["", " ", "Test", "test", "Test (2)", "a\tb\nc\u202e", "x" * 300, "x" * 301]
    tasks = [gan_task(n, name) for n, name in enumerate(names)]
    tasks += [gan_task("", "same")] * 2 + [gan_task(20, "twin")] * 2
    instance = read(tmp_path, gan(tasks, [gan_person(0, "Ana"), gan_person(1, "Ana")]))
    assert instance.employee_names == ("Ana (0)", "Ana (1)")
    assert instance.task_names == (
        *("Task 0", "Task 1", "Test (2)", "test (3)", "Test (2) #2", "a b c"),
        *("x" * 196 + " (6)", "x" * 196 + " (7)", "same (9)", "same (10)"),
        *("twin (20)", "twin (20) #3"),
    )


def test_any_assignee_without_a_role_will_do(tmp_path):
    expected = {"code": [{"Ana"}], "write": [{"Ben", "Cy"}], "print": [{"Cy"}], "tidy": []}
    instance = read(tmp_path, STAFFED)
    assert who_can(instance) == expected
    assert instance.tasks[1].skills == ("Ben or Cy",)
    assert who_can(read(tmp_path, STAFFED.replace('"Cy"', '"developer"')))["print"] == [
        {"developer"}
    ]


def test_crews_of_many_stay_apart(tmp_path):
    people = [gan_person(n, f"p{n}") for n in range(6)]
    crews = [allocation(j, n) for j in (0, 1) for n in (0, 1, 2, 3, 4 + j)]
    instance = read(tmp_path, gan([gan_task(0, "a"), gan_task(1, "b")], people, crews))
    shared = {"p0", "p1", "p2", "p3"}
    assert who_can(instance) == {"a": [shared | {"p4"}], "b": [shared | {"p5"}]}


def test_the_people_of_a_summary_do_its_unassigned_tasks(tmp_path, notices):
    phase = gan_task(1, "phase", 9, gan_task(2, "a", 2), gan_task(3, "b", 3))
    instance = read(
        tmp_path, gan([phase], PEOPLE, [allocation(1, 0), allocation(1, 1), allocation(3, 2)])
    )
    assert who_can(instance) == {"a": [{"Ana", "Ben"}], "b": [{"Cy"}]}
    assert column(instance.tasks, "workload") == {"a": 2, "b": 3}
    assert_fault(notices, "phase: its people add no work")


def test_pools_never_pass_the_limit_of_employees(tmp_path):
    pools = [resource(n, f"crew{n}", MaxUnits=1e9) for n in range(1, 100)]
    instance = read(tmp_path, mspdi([task(1, "a")], [resource(100, "crew1 2"), *pools]))
    assert 900 < len(instance.employees) <= limits.EMPLOYEES
    assert instance.employee_names[:3] == ("crew1 2", "crew1 1", "crew1 3")


def test_a_plan_without_people_takes_a_table(tmp_path, notices):
    text = gan([gan_task(1, "a")], [])
    assert_fault(faults(read, tmp_path, text), "shop.gan: has no people", "--people")
    assert read(tmp_path, text, "Name\nDee\nEli\n").employee_names == ("Dee", "Eli")
    assert_fault(notices, "no pay rates, so the plan is for duration alone")


@pytest.mark.parametrize(
    ("heading", "per_day"), [("Hourly rate", 600), ("Monthly salary", 5), ("Rate", 100)]
)
def test_the_rates_of_a_table_become_pay_per_day(tmp_path, notices, heading, per_day):
    text = mspdi([task(1, "a")], [], MinutesPerDay=360)
    assert read(tmp_path, text, f"Name,{heading}\nDee,100\n").employees[0].salary == per_day
    assert any("taken as pay per day" in notice for notice in notices) == (heading == "Rate")


def test_a_table_replaces_the_plans_people(tmp_path, notices):
    instance = read(tmp_path, STAFFED, "Name,Skills\nben,\nDee,developer\n")
    assert who_can(instance) == {"code": [{"Dee"}], "write": [{"ben"}], "print": [], "tidy": []}
    assert column(instance.employees, "salary") == {"ben": 300, "Dee": 0}
    assert column(instance.tasks, "workload") == {"code": 1, "write": 2, "print": 1, "tidy": 1}
    assert_fault(notices, "Not in --people: Ana, Cy.")


def test_a_table_fills_a_generic_resource(tmp_path):
    resources = [resource(1, "Designer"), resource(2, "Eli", MaxUnits=0.5)]
    text = mspdi([task(1, "a")], resources, [assignment(1, 1)])
    instance = read(tmp_path, text, "Name,Skills\nDee,designer\nEli,\n")
    assert who_can(instance) == {"a": [{"Dee"}]}
    assert column(instance.employees, "availability") == {"Dee": 1, "Eli": 0.5}


@pytest.mark.parametrize(
    ("tasks", "cause"),
    [([], "has no tasks"), ([gan_task(1, "a", complete=100)], "no task that is still to be done")],
)
def test_a_plan_needs_work(tmp_path, tasks, cause):
    assert_fault(faults(read, tmp_path, gan(tasks)), cause)


@pytest.mark.parametrize(
    ("text", "people"),
    [
        (FULL_GAN, None),
        (FULL_MSPDI, None),
        (FULL_GAN, "Name\nDee\n"),
        (gan([gan_task(1, "only a milestone", 0)]), None),
        (mspdi([task(1, "a")], [resource(1, "Ana", MaxUnits=0.05)]), None),
    ],
    ids=["gan", "mspdi", "strangers", "milestone", "little availability"],
)
def test_an_imported_plan_can_be_solved(tmp_path, text, people):
    assert solve(read(tmp_path, text, people), evaluations=2000).score.feasible


@pytest.mark.parametrize("target", ["out.toml", "out.xlsx", "folder"])
def test_an_imported_plan_converts(tmp_path, target):
    instance = read(tmp_path, FULL_MSPDI.replace("Testers", "Lee, Kim; QA"))
    write_instance(instance, tmp_path / target)
    again = read_instance(tmp_path / target)
    assert content(again) == content(instance)
    assert (again.time_unit, again.settings) == (instance.time_unit, instance.settings)


@pytest.mark.parametrize(
    ("name", "tasks", "people", "workload", "typed_links"),
    [("house.gan", 14, 7, 299.75, 0), ("sample.xml", 16, 2, 76.5, 3)],
)
def test_public_files(name, tasks, people, workload, typed_links):
    if not (PLANS / name).exists():
        pytest.skip(f"{PLANS / name} is absent")
    instance = read_instance(PLANS / name, solvable=True)
    assert (len(instance.tasks), len(instance.employees)) == (tasks, people)
    assert sum(task.workload for task in instance.tasks) == workload
    assert sum(link.type != "FS" for task in instance.tasks for link in task.links) == typed_links
