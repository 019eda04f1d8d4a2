"""What-ifs: what `changes` make of a project, and how a campaign file states them."""

from datetime import date

import numpy as np
import pytest

from support.projects import dated
from tspmp_core import Changes, InputError, Link, read_campaign, solve, write_instance
from tspmp_core.campaigns.payroll import payroll

PEOPLE = {"Ana": {"skills": ["dev"]}, "Ben": {"skills": ["dev", "qa"]}}
TASKS = {
    "plan": {"skills": ["dev"], "staff": {"Ana": 1}},
    "build": {"after": ["plan"], "group": "App/Core", "workload": 4, "workload_range": [2, 8]},
    "polish": {"links": [{"task": "build", "type": "SS", "lag": 1}], "group": "App"},
    "test": {"after": ["polish"], "skills": ["qa"]},
}
TEAMS = [{"members": ["Ana", "Ben"], "factor": 0.5, "tasks": ["build"]}]
PROJECT = dated(TASKS, PEOPLE, teams=TEAMS, calendar={"start": "2027-01-04"})


def changed(**changes):
    return Changes.parse(changes).apply(PROJECT)


def test_a_known_name_is_altered_and_another_is_added():
    people = [
        {"name": "ana", "leaves": date(2027, 3, 1)},
        {"name": "Cy", "salary": 9, "skills": ["QA"]},
    ]
    project = changed(employees=people, tasks=[{"name": "build", "workload": 6}])
    ana, _, cy = project.employees
    assert (ana.name, ana.salary, ana.leaves, cy.skills) == ("Ana", 100, date(2027, 3, 1), ("qa",))
    assert project.tasks[1].workload_range == (3, 12)
    assert Changes.parse({"employees": people}).describe(PROJECT) == "adds Cy; alters Ana"


def test_links_lead_through_what_is_removed():
    without_group = changed(remove_tasks=["App"])
    assert without_group.task_names == ("plan", "test")
    assert (without_group.tasks[1].links, without_group.teams) == ((Link(task="plan", lag=1),), ())
    assert changed(remove_tasks=["polish"]).tasks[2].links == (
        Link(task="build", type="SS", lag=1),
    )


def test_a_person_leaves_with_their_teams_and_pins():
    project = changed(remove_employees=["Ana"])
    assert (project.employee_names, project.teams, project.tasks[0].staff) == (("Ben",), (), None)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"remove_tasks": ["biuld"]}, r"remove_tasks #1: unknown task or group 'biuld'.*'build'"),
        ({"remove_employees": ["Ana", "Ben"]}, "no employees are left"),
        ({"employees": [{"name": "Anna", "speed": 2}]}, r"#1, salary: is missing.*new.*'Ana'"),
        ({"employees": [{"name": "Cy", "salary": 1, "skills": ["qaa"]}]}, "none of the skills"),
        ({"employees": [{"salary": 1}]}, "should be a table with a name"),
        ({"tasks": [{"name": "plan", "after": ["test"]}]}, "cycle"),
        ({"tasks": [{"name": "test", "wokload": 2}]}, "tasks #1, wokload: unknown key"),
        ({"tasks": [{"name": "test"}], "remove_tasks": ["test"]}, "both altered and removed"),
        ({"remove": ["test"]}, "unknown key 'remove'"),
    ],
)
def test_changes_that_do_not_fit_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        changed(**changes)


def campaign(folder, lines):
    write_instance(PROJECT, folder / "app.toml")
    text = f'instances = ["app.toml"]\nseeds = 1\n[[configurations]]\nname = "if"\n{lines}\n'
    (folder / "study.toml").write_text(text)
    return read_campaign(folder / "study.toml")


def test_a_lost_skill_is_named_at_its_line(tmp_path):
    message = "line 5 .*after these changes, task 'test' needs the skill 'qa', which nobody has"
    with pytest.raises(InputError, match=message):
        campaign(tmp_path, 'changes.remove_employees = ["Ben"]')
    with pytest.raises(InputError, match="needs the skill 'qa'"):
        solve(PROJECT, changes={"remove_employees": ["Ben"]})


def test_changes_can_be_swept(tmp_path):
    late = '{ name = "late", employees = [{ name = "Ben", joins = 2027-02-01 }] }'
    found = campaign(tmp_path, f'sweep.changes = [{{}}, {{ remove_tasks = ["App"] }}, {late}]')
    names = [one.name for one in found.configurations]
    assert names == ["if:changes=none", "if:changes=removes App", "if:changes=late"]
    assert found.configurations[0].changes is None
    assert found.configurations[2].changed(PROJECT).employees[1].joins == date(2027, 2, 1)


def test_the_payroll_pays_everybody_while_they_are_there():
    people = {"Ana": {}, "Ben": {"availability": 0.5, "joins": 4}, "Cy": {"leaves": 3}}
    assert payroll(dated({"a": {}}, people), np.array([2.0, 10.0])).tolist() == [400, 1600]
