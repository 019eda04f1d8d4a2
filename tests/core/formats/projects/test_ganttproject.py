import pytest

from support.files import assert_fault, edited, faults
from support.project_files import (
    FULL_GAN,
    allocation,
    column,
    depend,
    gan,
    gan_person,
    gan_task,
    line_of,
    node,
    read,
    who_can,
)
from tspmp_core import Calendar, Employee, Link, Task


def test_a_plan_with_every_feature(tmp_path, notices):
    instance = read(tmp_path, FULL_GAN)
    one = {"max_people": 1}
    assert instance.without_labels().tasks == (
        Task(name="Review (3)", workload=1.5, skills=["Cy"], staff={"Cy": 1}, start=0, **one),
        Task(
            name="Code", workload=9, skills=["Developer", "Cy"], after=["Review (3)"],
            min_people=2, max_people=2, min_duration=6, staff={"Ana": 1, "Cy": 0.5},
        ),
        Task(
            name="Review (6)", workload=3, skills=["Tester"], after=["Review (3)", "Code"],
            links=[Link(task="Review (3)", type="SS", lag=0.5)], not_before="2030-02-01", **one,
        ),
        Task(name="Launch", workload=0, after=["Review (6)"], **one),
        Task(name="Manual", workload=4, not_before="2030-01-21", **one),
    )  # fmt: skip
    assert (instance.tasks[1].id, instance.tasks[1].group) == ("5", "Build")
    assert instance.employees == (
        Employee(name="Ana", salary=400, skills=["Developer"]),
        Employee(
            name="Ben", salary=300, skills=["Developer", "Tester"], away=["2030-01-14..2030-01-18"]
        ),
        Employee(name="Cy", salary=0, skills=["Cy"]),
    )
    assert instance.calendar == Calendar(start="2030-01-09", holidays=["2030-01-01"])
    assert (instance.time_unit, instance.settings.overwork) == ("day", "wait")
    (assumed,) = notices
    for part in ("left out: Sketch.", "people: Review (3).", "no earlier: Manual.", "free: Cy."):
        assert part in assumed


@pytest.mark.parametrize(("code", "kind"), [(1, "SS"), (2, "FS"), (3, "FF"), (4, "SF"), ("", "FS")])
def test_a_link_stands_in_the_earlier_task(tmp_path, code, kind):
    instance = read(tmp_path, gan([gan_task(1, "a", 1, depend(2, code)), gan_task(2, "b")]))
    assert column(instance.tasks, "all_links") == {"a": (), "b": (Link(task="a", type=kind),)}


def test_an_old_file(tmp_path):
    tasks = [
        gan_task(1, "a", 3, '<depend id="2"/>', start="27/5/2004", fixed_start="true"),
        gan_task(2, "b", 1, meeting="true", start="30/5/2004"),
    ]
    people = [gan_person(0, "Ana", "4"), gan_person(1, "Ben", "SoftwareDevelopment:4")]
    week = node("default-week", sun=1, sat=0)
    calendars = node("calendars", node("day-types", node("calendar", week)))
    text = gan(tasks, people, ['<allocation task-id="1" resource-id="0"/>'], calendars)
    instance = read(tmp_path, text)
    assert instance.without_labels().tasks == (
        Task(name="a", workload=3, skills=["Tester"], max_people=1),
        Task(name="b", workload=0, after=["a"], max_people=1),
    )
    assert (str(instance.calendar.start), instance.calendar.week[-1]) == ("2004-05-27", "sat")


@pytest.mark.parametrize(
    ("function", "skill"),
    [
        ("Default:1", "Project manager"),
        ("SoftwareDevelopment:2", "Developer"),
        ("1", "Mason"),
        ("Default:0", "Ana"),
        ("SoftwareDevelopment:10", "Ana"),
        ("Unknown:7", "Ana"),
        ("", "Ana"),
    ],
)
def test_roles(tmp_path, function, skill):
    roles = node("roles", roleset_name="Default"), node("roles", node("role", id=1, name="Mason"))
    text = gan([gan_task(1, "a")], [gan_person(0, "Ana", function)], [allocation(1, 0)], *roles)
    assert read(tmp_path, text).tasks[0].skills == (skill,)


@pytest.mark.parametrize(
    ("loads", "workload", "most"),
    [
        ({}, 4, 1),
        ({0: 100, 1: 100}, 8, 2),
        ({0: 25, 1: 50}, 3, 2),
        ({0: 0}, 4, 1),
        ({0: 150}, 6, 1),
    ],
)
def test_the_workload_is_the_duration_times_the_people(tmp_path, loads, workload, most):
    people = [gan_person(0, "Ana"), gan_person(1, "Ben")]
    twice = [allocation(1, person, load) for person, load in loads.items()] * 2
    (task,) = read(tmp_path, gan([gan_task(1, "a", 4)], people, twice)).tasks
    assert (task.workload, task.max_people) == (workload, most)


def test_a_summary_has_no_progress_of_its_own(tmp_path):
    summary = gan_task(1, "phase", 9, gan_task(2, "a", 2), complete=100)
    assert column(read(tmp_path, gan([summary])).tasks, "workload") == {"a": 2}


def test_a_column_of_skills_comes_before_assignments(tmp_path):
    tasks = [
        node("taskproperties", node("taskproperty", id="tpc0", name="Skills", type="custom")),
        gan_task(1, "a", 1, node("customproperty", taskproperty_id="tpc0", value="SQL; css")),
        gan_task(2, "b"),
    ]
    people = [node("custom-property-definition", id=0, name="skills", default_value="CSS")]
    sql = node("custom-property", definition_id=0, value="SQL")
    people += [gan_person(0, "Ana", "", None, sql), gan_person(1, "Ben")]
    text = gan(tasks, people, [allocation(1, 0), allocation(2, 1)])
    instance = read(tmp_path, text)
    assert who_can(instance) == {"a": [{"Ana"}, {"Ben"}], "b": [{"Ben"}]}
    assert instance.tasks[0].max_people == 2
    unmet = faults(read, tmp_path, edited(text, "SQL; css", "Rust"))
    assert_fault(unmet, line_of(text, '<task id="1"'), "'Rust', which nobody has")


def test_what_refers_to_nothing_or_costs_extra_is_listed(tmp_path, notices):
    tasks = [
        gan_task(1, "a", 1, depend(9), cost_calculated="false", cost_manual_value="12.5"),
        node("task", id=2, name="b"),
    ]
    read(tmp_path, gan(tasks, None, [allocation(1, 7), allocation(8, 0)]))
    lines = notices[1].splitlines()
    assert_fault(lines, "a: ", "link to a missing task", "missing person", "fixed cost")
    assert_fault(lines, "b: it has no duration, so it became a milestone")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (
            'duration="6"',
            'duration="six"',
            "duration should be a number from 0 to 1e+15, not 'six'",
        ),
        ('duration="6"', 'duration="-6"', "duration should be a number"),
        ('duration="6"', 'duration="NaN"', "duration should be a number"),
        ('duration="6"', 'duration="1e999"', "duration should be a number"),
        ('load="50"', 'load="1,5"', "load should be a number"),
        ('value="400"', 'value="$400"', "value should be a number"),
        ('meeting="true"', 'meeting="yes"', "meeting should be true, false, 1 or 0"),
        ('id="7" type="2"', 'id="7" type="9"', "type should be 1, 2, 3 or 4"),
    ],
)
def test_a_wrong_value_is_refused_with_its_line(tmp_path, old, new, cause):
    (message,) = faults(read, tmp_path, edited(FULL_GAN, old, new))
    assert_fault([message], "shop.gan", line_of(FULL_GAN, old), cause)


def test_a_reference_to_a_repeated_id_is_refused(tmp_path):
    text = edited(FULL_GAN, 'id="8" name', 'id="7" name')
    assert_fault(
        faults(read, tmp_path, text), line_of(text, '<depend id="7"'), "which 2 tasks have"
    )
