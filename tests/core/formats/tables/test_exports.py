"""Invented projects, with the columns and the notation of each tool's export."""

import csv
import datetime
import os
import random
from collections import Counter

import pytest

from support.files import assert_fault, edited, faults, save, workbook
from support.tables import PEOPLE, read, salaries, skills, work
from tspmp_core import InputError, read_instance

ROUNDS = int(os.environ.get("TSPMP_FUZZ_ROUNDS", "200"))

JIRA = """\
Summary,Issue key,Issue id,Issue Type,Status,Resolution,Assignee,Created,Original Estimate,\
Remaining Estimate,Time Spent,Work Ratio,Σ Original Estimate,Parent,Custom field (Story Points),\
Inward issue link (Blocks),Inward issue link (Blocks),Outward issue link (Blocks),\
Outward issue link (Relates)
Shop,SH-1,101,Epic,To Do,,,03/Jan/30 9:12 AM,,,,,,,,,,,
Cart,SH-2,102,Story,Started,,Mira,03/Jan/30 9:13 AM,28800,14400,14400,50%,28800,101,5,,,SH-4,SH-3
Log in,SH-3,103,Story,Done,Fixed,Oren,03/Jan/30 9:14 AM,3600,0,,,3600,101,1,,,,
Pay,SH-4,104,Story,To Do,,,03/Jan/30 9:15 AM,,,,,9000,101,3,SH-3,OPS-9,,
Test,SH-5,105,Sub-task,To Do,,Zoe,03/Jan/30 9:16 AM,5400,5400,,,5400,104,,,,,
Test,SH-6,106,Sub-task,To Do,,,03/Jan/30 9:17 AM,3600,0,,,3600,104,,SH-5,,,
"""
PROJECT = """\
ID,Active,Task Mode,Name,Duration,Work,Start,Predecessors,Outline Level,% Complete,Resource Names,\
Constraint Type
1,Yes,Auto Scheduled,Shed,9 days,"1,256 hrs",Mon 1/7/30,,1,10%,,As Soon As Possible
2,Yes,Auto Scheduled,Survey,1 day,8 hrs,Mon 1/7/30,,2,100%,Mira,As Soon As Possible
3,Yes,Auto Scheduled,Pour,3 days,"1,248 hrs",Tue 1/8/30,2,2,25%,"Mira[50%],Oren,Sand[2 t]",
4,,,,,,,,,,,
5,No,Auto Scheduled,Tile,1 day?,8 hrs,Fri 1/11/30,3,2,0%,,As Soon As Possible
6,Yes,Auto Scheduled,Dry,2 days,0 hrs,Mon 1/14/30,5FS+1 day,2,0%,,Start No Earlier Than
7,Yes,Auto Scheduled,Open,0 days,0 hrs,Wed 1/16/30,1,1,0%,,As Soon As Possible
"""
GANTTPROJECT = """\
ID,Name,Begin date,End date,Duration,Completion,Cost,Coordinator,Predecessors,Outline number,\
Resources,Assignments,Task color,Web Link,Notes
0,Shed,07/01/2030,11/01/2030,5,0,0,,,1,,,,,
4,Survey,07/01/2030,08/01/2030,2,1,0,Mira,,1.1,Mira;Oren,0:100.00;1:100.00,,,
2,Pour,09/01/2030,11/01/2030,3,0,0,,4-FS=P1D,1.2,,,,,
1,Open,14/01/2030,14/01/2030,0,0,0,,0;4,2,,,,,


ID,Name,Default role,e-Mail,Phone,Assignment role,Standard rate,Total cost,Total load
0,Mira,Default:1,,555 0101,,400,800,2
1,Oren,Default:0,,,,480,960,2
"""
SMARTSHEET = """\
Task Name,Duration,Start,Finish,Predecessors,Assigned To,% Complete,Status
Survey,2d,01/07/30,01/08/30,,Mira,,Not Started
,,,,,,,
Pour,4h,01/09/30,01/09/30,1,,,Not Started
Dry,1w,01/10/30,01/16/30,"3FS +1d, 1",,,
"""
ASANA = """\
Task ID,Created At,Completed At,Name,Section/Column,Assignee,Due Date,Parent task,\
Blocked By (Dependencies),Blocking (Dependencies),Estimated time
1201000000000001,2030-01-02,2030-01-03,Brief,Done,,,,,Draft,1:00
1201000000000002,2030-01-02,,Draft,To do,,,,Brief,Print,
1201000000000003,2030-01-02,,Text,,,,Draft,,,2:30
1201000000000004,2030-01-02,,Print,To do,,,,1201000000000002,,1h 15m
"""
MONDAY = """\
Shed board

Base
Name,Status,Dependent On,Planned Effort,Item ID (auto generated)
Survey,Done,,2,901
Pour,Working on it,Survey,3,902
,,,5,

Inside
Name,Status,Dependent On,Planned Effort,Item ID (auto generated)
Wire,,Pour,4,903
,,,4,
"""
EXPORTS = {
    "jira": (
        JIRA,
        "hour",
        {"Cart": (4,), "Test (SH-5)": (1.5, "Cart"), "Test (SH-6)": (1, "Cart", "Test (SH-5)")},
    ),
    "project": (PROJECT, "hour", {"Pour": (936,), "Dry": (16, "Pour"), "Open": (0, "Pour", "Dry")}),
    "ganttproject": (
        GANTTPROJECT,
        "day",
        {"Survey": (3.96,), "Pour": (3, "Survey"), "Open": (0, "Survey", "Pour")},
    ),
    "smartsheet": (
        SMARTSHEET,
        "hour",
        {"Survey": (16,), "Pour": (4, "Survey"), "Dry": (40, "Survey", "Pour")},
    ),
    "asana": (ASANA, "hour", {"Text": (2.5,), "Print": (1.25, "Text")}),
    "monday": (MONDAY, None, {"Pour": (3,), "Wire": (4, "Pour")}),
}


def read_export(folder, text):
    people = None if "Standard rate" in text else save(folder / "people.csv", PEOPLE)
    return read_instance(save(folder / "export.csv", text), solvable=True, people=people)


@pytest.mark.parametrize("tool", EXPORTS)
def test_an_export_is_read_as_it_stands(tmp_path, tool):
    text, unit, tasks = EXPORTS[tool]
    instance = read_export(tmp_path, text)
    assert work(instance) == tasks
    assert (instance.time_unit, instance.settings.overwork) == (unit, "wait")


def test_what_jira_says_of_people_and_other_projects(tmp_path, notices):
    instance = read_export(tmp_path, JIRA)
    assert skills(instance.employees) == {"Mira": ["Mira"], "Oren": []}
    assert [task.skills for task in instance.tasks] == [("Mira",), (), ()]
    assert_fault(notices, "Pay: the link with OPS-9 is dropped", "'Zoe' is not among the people")
    assert_fault(notices, "left out: Log in")
    assert_fault(notices, "only the rest is planned: Cart")


def test_story_points_are_not_mixed_with_seconds(tmp_path):
    text = "Summary,Issue key,Workload,Original estimate,Remaining Estimate\na,A-1,3,7200,3600\n"
    instance = read_export(tmp_path, text)
    assert (work(instance), instance.time_unit) == ({"a": (3,)}, None)


def test_a_duration_limits_the_people(tmp_path, notices):
    instance = read_export(tmp_path, GANTTPROJECT)
    assert [task.max_people for task in instance.tasks] == [2, 1, None]
    assert (instance.tasks[0].skills, salaries(instance)) == (
        ("Project manager", "Oren"),
        [400, 480],
    )
    assert sum("max_people" in notice for notice in notices) == 1


def test_a_constraint_becomes_a_rule(tmp_path):
    instance = read_export(tmp_path, PROJECT)
    assert instance.calendar.start == datetime.date(2030, 1, 7)
    assert instance.tasks[1].not_before == datetime.date(2030, 1, 14)


def test_microsoft_projects_workbook(tmp_path):
    day = datetime.datetime(2030, 1, 7, 8)
    sheets = {
        "Task_Table1": [
            ["ID", "Name", "Duration", "Start", "Predecessors", "Outline_Level"],
            [0, "Shed", "3 days", day, None, 0],
            [1, "Survey", "1 day", day, None, 1],
            [2, "Pour", "2 days", day, 1, 1],
        ],
        "Resource_Table1": [
            ["ID", "Name", "Type", "Max Units", "Standard Rate", "Overtime Rate", "Cost Per Use"],
            [1, "Mira", "Work", 0.5, "$50.00/hr", "$75.00/hr", 0],
            [2, "Sand", "Material", None, "$9.00", None, 0],
            [3, "Oren", "Work", "100%", "$480.00/day", "$0.00/hr", 0],
        ],
        "Assignment_Table1": [
            ["Task Name", "Resource Name", "% Work Complete", "Work", "Units"],
            ["Pour", "Mira", 0, "8 hrs", 0.5],
            ["Pour", "Oren", 0, "16 hrs", 1],
            ["Pour", "Sand", 0, "2 tons", "2 tons"],
        ],
    }
    instance = read_instance(workbook(tmp_path / "shed.xlsx", sheets), solvable=True)
    assert work(instance) == {"Survey": (1,), "Pour": (3, "Survey")}
    assert [(e.salary, e.availability) for e in instance.employees] == [(400, 0.5), (480, 1)]


def test_a_plain_table_has_progress_but_no_assignments(tmp_path):
    tasks = "Task,Work,Status,% Complete,Assignee\ndig,2,Done,,Mira\npour,2,Open,25%,Mira\n"
    instance = read(tmp_path, tasks)
    assert (work(instance), instance.skill_names) == ({"pour": (1.5,)}, ())


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        (edited(JIRA, "5400,5400", ","), ["cell I6", "workload is empty"]),
        (edited(JIRA, "28800,14400", "8,4"), ["cell I1", "(hours)"]),
        (edited(JIRA, "(Relates)", "(Dependency)"), ["cell S1", "lists tasks"]),
        (
            "Summary,Issue key,Custom field (Story Points)\na,A-1,3\n",
            ["'workload=Custom field (Story"],
        ),
        ("Summary,Issue key,Status,Original estimate\na,A-1,Done,60\n", ["still to be done"]),
        (edited(MONDAY, ",,,4,", "Subitems,Name,Owner"), ["cell A12", "without subitems"]),
    ],
    ids=lambda value: f"{value}"[-20:],
)
def test_an_export_that_cannot_be_planned(tmp_path, text, parts):
    assert_fault(faults(read_export, tmp_path, text), "export.csv", *parts)


CELLS = [
    *("", "0", "-1", "1", "2", "1.1", "1,5", "1e999", "9" * 400, "٣", "²", ".", "x", "-", '"'),
    *("Total", "Phase 1", "  a", "Yes", "Done", "Epic", "1SS", "2FS+", "1h 1", ". h", "200%"),
    *("Mira[0%]", "[", "\x1b", "a" * 300, "Name", "Work", "Parent", "WBS", "Level", "Role", "ID"),
    *("Successors", "Duration", "Max people", "FTE", "Rate", "Skills", "Type", "Task", "After"),
]


def shuffled(rng, text):
    rows = list(csv.reader(text.splitlines()))
    for _ in range(rng.randint(1, 4)):
        row = rng.choice([rows[0], *rows]) or [""]
        row[rng.randrange(len(row))] = rng.choice([rng.choice(CELLS), *rng.choice(rows)[:2]])
        if rng.random() < 0.2:
            rows.insert(rng.randrange(len(rows)), rows.pop(rng.randrange(len(rows))))
    return "".join(",".join('"' + c.replace('"', '""') + '"' for c in row) + "\n" for row in rows)


@pytest.mark.parametrize("tool", EXPORTS)
def test_a_damaged_export_is_read_or_refused_with_its_name(tmp_path, notices, tool):
    outcomes = Counter()
    for seed in range(ROUNDS // 4):
        try:
            read_export(tmp_path, shuffled(random.Random(seed), EXPORTS[tool][0]))
            outcomes["read"] += 1
        except InputError as error:
            outcomes["refused" if all(d.source for d in error.diagnostics) else str(error)] += 1
    assert set(outcomes) == {"read", "refused"}
