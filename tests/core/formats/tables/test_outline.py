"""Summaries, headings and totals."""

import pytest
from openpyxl.styles import Alignment

from support.files import assert_fault, faults, workbook
from support.tables import read, skills, work
from tspmp_core import read_instance

HOUSE = {"dig": (2,), "pour": (3, "dig"), "wire": (4, "dig", "pour"), "paint": (1, "dig", "pour")}
ROWS = ["Base,5,", "dig,2,", "pour,3,dig", "Inside,5,Base", "wire,4,", "paint,1,"]


def marked(heading, marks, rows=ROWS):
    lines = (f"{row},{mark}" for row, mark in zip(rows, marks.split("|"), strict=True))
    return "\n".join([f"Task,Effort,After,{heading}", *lines])


def indented(space):
    lines = (row if row[0].isupper() else space + row for row in ROWS)
    return "\n".join(["Task,Effort,After", *lines])


OUTLINES = {
    "levels": marked("Outline Level", "1|2|2|1|2|2"),
    "levels from 0": marked("Outline_Level", "0|1|1|0|1|1"),
    "plain level": marked("Level", "1|2|2|1|2|2"),
    "wbs": marked("WBS", "1|1.1|1.2|2|2.1|2.2"),
    "wbs with zeros": marked("WBS Code", "1.0|1.1|1.2|2.0|2.1|2.2"),
    "wbs with dots": marked("Outline number", "1.|1.1.|1.2.|2.|2.1.|2.2."),
    "wbs with gaps": marked("WBS", "A|A.1.1|A.1.2|B|B.9|B.10"),
    "dotted IDs": marked("ID", "1|1.1|1.2|2|2.1|2.2"),
    "ID and wbs": marked("No,WBS", "1,1|2,1.1|3,1.2|4,2|5,2.1|6,2.2"),
    "parent names": marked("Parent", "|base|Base||Inside|Inside"),
    "parent IDs": marked("ID,Parent ID", "7,0|8,7|9,7|10,0|11,10|12,10"),
    "types": marked("Type", "Phase|Task|Task|Phase|Task|Task"),
    "flags": marked("Summary", "Yes|No|No|Yes|No|No"),
    "phase column": marked("Phase", "Base|Base|Base|Inside|Inside|Inside"),
    "spaces": indented("   "),
    "tabs": indented("\t"),
    "no-break spaces": indented("\xa0\xa0"),
    "numbered phases": indented("").replace("Base", "Phase 1").replace("Inside", "Phase 2: in"),
    "capitals": indented("").replace("Base", "BASE").replace("Inside", "INSIDE"),
    "empty summaries": marked("WBS", "1|1.1|1.2|2|2.1|2.2").replace(",5,", ",,"),
    "a project row": marked("Outline level", "0|1|2|2|1|2|2", ["House,10,", *ROWS]),
    "wbs 0": marked("WBS", "0|1|1.1|1.2|2|2.1|2.2", ["House,10,", *ROWS]),
    "and a total of all rows": marked("WBS", "1|1.1|1.2|2|2.1|2.2|", [*ROWS, "Total,20,"]),
    "and a total": marked("Outline level", "1|2|2|1|2|2|", [*ROWS, "Total,10,"]),
}


@pytest.mark.parametrize("name", OUTLINES)
def test_only_leaves_count_and_links_are_passed_down(tmp_path, notices, name):
    assert work(read(tmp_path, OUTLINES[name])) == HOUSE
    assert_fault(notices, "summaries")


@pytest.mark.parametrize("grouped", [True, False])
def test_a_sheet_may_group_or_indent_its_rows(tmp_path, grouped):
    def adjust(book):
        for row in (3, 4, 6, 7):
            if grouped:
                book["Tasks"].row_dimensions[row].outlineLevel = 1
            else:
                book["Tasks"][f"A{row}"].alignment = Alignment(indent=1)

    tasks = [line.split(",") for line in ["Task,Effort,After", *ROWS]]
    sheets = {"Tasks": tasks, "People": [["Name", "Pay"], ["Mira", 1]]}
    assert work(read_instance(workbook(tmp_path / "a.xlsx", sheets, adjust))) == HOUSE


@pytest.mark.parametrize("names", ["Base|- dig|- pour", "1. Base|1.1 dig|1.2 pour"])
def test_names_may_be_bulleted_or_numbered(tmp_path, names):
    tasks = "Task,Work\n{},5\n{},2\n{},3\n".format(*names.split("|"))
    assert [task.workload for task in read(tmp_path, tasks).tasks] == [2, 3]


def test_a_summary_with_another_workload_is_mentioned(tmp_path, notices):
    assert work(read(tmp_path, OUTLINES["levels"].replace("Base,5", "Base,9"))) == HOUSE
    assert_fault(notices, "Base (9, not 5)")


def test_a_summary_gives_its_skills_and_teams_to_its_parts(tmp_path):
    tasks = "WBS,Task,Work,Skills\n1,Base,,mason\n1.1,dig,1,\n1.2,pour,1,crane\n2,paint,1,\n"
    people = "Name,Pay,Skills\nMira,1,mason; crane\n"
    instance = read(tmp_path, tasks, people, teams="Members,Factor,Tasks\nMira,2,Base\n")
    assert skills(instance.tasks) == {"dig": ["mason"], "pour": ["crane"], "paint": []}
    assert instance.teams[0].tasks == ("dig", "pour")


def test_parts_without_a_workload_stay_in_their_task(tmp_path, notices):
    tasks = "Task,Work,After,Parent\ndig,2,,\npour,3,,\nmix,,dig,pour\nwire,1,mix,\n"
    assert work(read(tmp_path, tasks)) == {"dig": (2,), "pour": (3, "dig"), "wire": (1, "pour")}
    assert_fault(notices, "part of the task above them: mix")


def test_parts_of_one_name_are_told_apart_by_their_summaries(tmp_path):
    tasks = "Task,Work,Outline level\nGate,1,1\ntest,1,2\nFence,2,1\ntest,2,2\n"
    assert work(read(tmp_path, tasks)) == {"test (Gate)": (1,), "test (Fence)": (2,)}


@pytest.mark.parametrize(
    "tasks",
    [
        "Task,Work,Level\na,1,1\nb,5,2\nc,2,3\n",
        "ID,Task,Work\n1,a,1\n1.5,b,5\n2,c,2\n",
        "Task,Work\na,1\n b,1\nc,6\n",
        "Task,Work,Phase\na,5,test\ntest,0,test\nb,3,test\n",
        "Task,Work\nSTART,0\na,3\nb,5\nEND,0\n",
        "Task,Work\nPhase 1 review,1\nb,5\nc,2\n",
        "Task,Work\na,3\nShow the cart total,3\nc,2\n",
        "Task,Work,After\na,3,\nTotal cost report,3,a\nsum,2,\n",
    ],
)
def test_what_only_looks_like_a_summary_is_a_task(tmp_path, tasks):
    assert sum(task.workload for task in read(tmp_path, tasks).tasks) == 8


@pytest.mark.parametrize(
    "rows",
    [
        "a,2|b,3|Phase 1 total,5|c,4|Phase 2 total,4|Grand total,9",
        "Phase 1 total,5|a,2|b,3|Phase 2 total,4|c,4",
        "Base,|a,2|b,3|Total Base,5|Inside,|c,4|Total for Inside,4",
        "a,2|b,3|Groundwork total,5|c,4|Inside - Total,4",
        "a,2|b,3|Sum phase 1,5|c,4",
        "a,2|b,3|Sub-total,5|c,4|,4|TOTAL:,9",
        "a,2|b,3|c,4|Total,",
    ],
)
def test_a_total_is_never_a_task(tmp_path, notices, rows):
    tasks = "Task,Work\n" + rows.replace("|", "\n")
    assert work(read(tmp_path, tasks)) == {"a": (2,), "b": (3,), "c": (4,)}
    assert notices


def test_an_unmarked_outline_gets_a_notice(tmp_path, notices):
    read(tmp_path, indented(""))
    assert_fault(notices, "'Base', 'Inside'", "sum of the rows below")


@pytest.mark.parametrize(
    ("tasks", "parts"),
    [
        ("Task,Work\na,2\nb,3\nPhase 1 total,4\nc,9\n", ["cell B4", "looks like a total"]),
        ("Task,Work\na,2\nb,3\nGroundwork total,7\nc,1\n", ["cell B4", "looks like a total"]),
        ("Task,Work,After\na,2\nb,3\nPhase 1 total,5\nc,9,phase 1 total", ["B4", "has a link"]),
        (
            "ID,Task,Work\n1,Base,4\n1.1,a,2\n1.2,b,3\n",
            ["cell A2", "'Base' may be", "Outline level"],
        ),
        ("Task,Work,Summary\nBase,1,Yes\na,2,No\nb,3,No\n", ["cell C2", "or a summary"]),
        ("Name,Work,Predecessors\nBase,9h\na,2h\nb,3h\nc,3h\nd,1h\n", ["cell B2", "the sum"]),
        ("Task,Work,Level\nA,8,1\na,2,2\nb,3,2\nB,6,1\nc,4,2\n", ["cell C2", "or a summary"]),
        ("WBS,Task,Work\n,Base,5\n1.1,a,2\n1.2,b,3\n", ["cell A2", "give it the code 1."]),
        ("Task,Work\nBase,4\n  a,2\n  b,3\n", ["cell A2", "or a summary"]),
        ("Task,Work,Parent\na,2,\nb,3,a\n", ["cell C2", "head the column 'After'"]),
        ("Task,Work,After,Parent\na,2,,b\nb,2,,a\n", ["is a part of itself"]),
        ("Task,Work,Outline level\na,2,1\nb,3,top\n", ["cell C3", "not an outline level"]),
        ("Task,Work,After\nBase,,\na,2,Base\n", ["cell B2", "workload is empty"]),
        ("Task,Work\na,2\nb,\n", ["cell B3", "workload is empty"]),
        ("WBS,Task,Work\n1,Base,\n1.1,a,\n1.2,b,3\n", ["cell C3", "workload is empty"]),
    ],
)
def test_doubt_is_refused(tmp_path, tasks, parts):
    assert_fault(faults(read, tmp_path, tasks), "tasks.csv", *parts)
