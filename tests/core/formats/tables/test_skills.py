"""Skills as roles, ticks and tables of their own."""

import pytest

from support.files import assert_fault, faults
from support.tables import PEOPLE, read, skills

BARE = "Task,Work\nwire,1\npour,1\n"
LISTED = "Task,Work,Skills\nwire,1,Power\npour,1,Stone\n"
TICKED = "Task,Work,Power,Stone\nwire,1,x,\npour,1,,X\n"
SKILLED = "Name,Pay,Skills\nMira,1,Power\nOren,1,Stone\n"


@pytest.mark.parametrize(
    "tables",
    [
        {"tasks": LISTED.replace("Skills", "Required role"), "employees": SKILLED},
        {"tasks": LISTED, "employees": SKILLED.replace("Skills", "Job title")},
        {"tasks": LISTED, "employees": "Name,Pay,Skills,Role\nMira,1,Power,A\nOren,1,Stone,B\n"},
        {"tasks": LISTED, "employees": "Name,Pay,Power,Stone\nMira,1,✓,\nOren,1,-,✓\n"},
        {"tasks": TICKED, "employees": SKILLED},
        {"tasks": TICKED, "employees": SKILLED.replace("Skills", "Role")},
        {"tasks": TICKED, "employees": "Name,Pay,Power,Stone\nMira,1,TRUE,FALSE\nOren,1,0,1\n"},
        {"tasks": LISTED, "skills": "Employee,Skill\nMira,Power\nOren,Stone\n"},
        {"tasks": LISTED, "Skill matrix": "Name,Power,Stone\nMira,yes,no\nOren,,x\n"},
        {"tasks": BARE, "employees": SKILLED, "needs": "Task,Skill\nwire,Power\npour,Stone\n"},
    ],
)
def test_each_form_gives_the_same_skills(tmp_path, tables):
    instance = read(tmp_path, **tables)
    assert skills(instance.tasks) == {"wire": ["Power"], "pour": ["Stone"]}
    assert skills(instance.employees) == {"Mira": ["Power"], "Oren": ["Stone"]}


def test_a_role_counts_beside_skills(tmp_path):
    tasks = "Task,Work,Skills,Role\nwire,1,Power,Lead\n"
    instance = read(tmp_path, tasks, "Name,Pay,Skills,Role\nMira,1,Power,Lead\n")
    assert instance.tasks[0].skills == instance.employees[0].skills == ("Power", "Lead")


def test_what_no_task_asks_for_is_ignored(tmp_path, notices):
    tasks = "Task,Work,Billable,Week 1,Remote\nwire,1,yes,x,if dry\npour,1,no,,\n"
    people = "Name,Pay,Role,Billable,Remote\nMira,1,Lead,yes,x\nOren,1,Mason,no,\n"
    assert read(tmp_path, tasks, people).skill_names == ()
    assert_fault(notices, "ignored columns: Role, Billable, Remote")


@pytest.mark.parametrize(
    ("tables", "parts"),
    [
        ({"tasks": LISTED.replace("Skills", "Role"), "employees": PEOPLE}, ["C2", "nobody has"]),
        ({"tasks": TICKED, "employees": "Name,Pay,Power\nMira,1,3\n"}, ["C1", "has no ticks"]),
        (
            {
                "tasks": LISTED.replace("Skills", "Trade"),
                "employees": SKILLED.replace("Skills", "Trade"),
            },
            ["tasks.csv", "C1", "'Skills' in both tables"],
        ),
        ({"tasks": LISTED.replace("Skills", "Main skill area")}, ["C1", "lists skills"]),
        ({"tasks": BARE, "skills": "Skill,Mira,Oren\nPower,x,\n"}, ["seems to give skills"]),
        ({"tasks": LISTED, "roles": "Name,Role\nMira,Power\nOran,Stone"}, ["A3", "not among"]),
    ],
)
def test_skills_are_never_dropped(tmp_path, tables, parts):
    assert_fault(faults(read, tmp_path, **tables), *parts)
