"""Links in each notation and place."""

import pytest

from support.files import assert_fault, faults, workbook
from support.tables import read, work
from tspmp_core import read_instance

CHAIN = {"dig": (1,), "pour": (1, "dig"), "wire": (1, "pour")}
TASKS = "ID,Task,Work\n1,dig,1\n2,pour,1\n3,wire,1\n"


def linked(heading, *cells):
    rows = zip(TASKS.splitlines(), [heading, *cells], strict=True)
    return "".join(f'{row},"{cell}"\n' for row, cell in rows)


@pytest.mark.parametrize(
    ("cell", "link"),
    [
        *((cell, None) for cell in ("2FS", "2fs", "2 FS", "2 (FS)", "pour FS", "2FS+0d", "2.0")),
        ("2FS+2 days", ("FS", 2)),
        ("2FS -1,5d", ("FS", -1.5)),
        ("2FS+50%", ("FS", 0.5)),
        ("2+4h", ("FS", 0.5)),
        ("pour SS+3", ("SS", 3)),
        ("2SS+1 wk?", ("SS", 5)),
        ("2FS+7 edays", ("FS", 5)),
        ("2-FF=P2D", ("FF", 2)),
        ("2SF", ("SF", 0)),
    ],
)
def test_kinds_and_lags(tmp_path, cell, link):
    text = linked("Predecessors", "", "1", cell)
    instance = read(tmp_path, text, settings="Setting,Value\ntime_unit,day\n")
    assert work(instance) == CHAIN
    assert [(one.type, one.lag) for one in instance.tasks[2].links] == ([link] if link else [])
    assert bool(instance.settings) == bool(link)


def test_a_lag_with_a_unit_needs_workloads_with_one(tmp_path):
    found = faults(read, tmp_path, linked("Predecessors", "", "1", "2FS+2 days"))
    assert_fault(found, "cell D4", "has a unit, but the workloads have none")


@pytest.mark.parametrize("heading", ["Successors", "Blocks", "Outward issue link (Blocks)"])
def test_successors_are_read(tmp_path, heading):
    assert work(read(tmp_path, linked(heading, "pour", "wire", ""))) == CHAIN


@pytest.mark.parametrize(
    ("name", "links"),
    [
        ("dependencies", "Before,After\ndig,pour\npour,wire\n"),
        ("dependencies", "Task,After\npour,dig\nwire,pour\n"),
        ("order", "Successor;Predecessor;Type;Lag\n2;1;FS;0\n3;2;Finish to start;\n"),
        ("Links", "Our links\n\nTask ID,Depends on\n2,1\n3,2FS\n"),
        ("dependencies", "Task,Effort,After\npour,1,dig\nwire,1,pour\n"),
        ("edges", "from,to\n1,2\n2,3\n"),
        ("other", "Task,Blocks\ndig,pour\npour,wire\n"),
    ],
)
def test_a_table_of_links_is_read(tmp_path, name, links):
    assert work(read(tmp_path, TASKS, **{name: links})) == CHAIN


def test_a_sheet_of_links_with_a_kind_and_a_lag(tmp_path):
    sheets = {
        "Tasks": [line.split(",") for line in TASKS.splitlines()],
        "Staff": [["Name", "Pay"], ["Mira", 1]],
        "Dependencies": [["Predecessor", "Successor", "Type", "Lag"], [1, 2], [2, 3, "SS", 2]],
    }
    instance = read_instance(workbook(tmp_path / "a.xlsx", sheets))
    assert work(instance) == CHAIN
    assert [(one.type, one.lag) for one in instance.tasks[2].links] == [("SS", 2)]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("links", "Name,URL\nWiki,http://localhost/wiki\n"),
        ("leave", "From,To\n1,2\n"),
        ("old tasks", "Task,Work,After\ndig,1,pour\npour,1,\n"),
        ("plan", "Employee,dig,pour,wire\nMira,1,0,1\nOren,0,1,0\n"),
        ("status", "ID,Task,Note\n1,dig,ok\n2,pour,late\n"),
    ],
)
def test_other_tables_are_still_ignored(tmp_path, notices, name, text):
    assert not any(task.after for task in read(tmp_path, TASKS, **{name: text}).tasks)
    assert_fault(notices, f"ignored {name}.csv")


WBS = "1,Base,0,\n1.1,dig,1,\n1.2,pour,1,{}\n2,wire,1,{}\n"


@pytest.mark.parametrize(
    "tasks",
    [
        "WBS,Task,Work,Predecessors\n" + WBS.format("1.1", "1.2FS"),
        "WBS,Task,Work,Predecessors,ID\n1,Base,0,,1\n1.1,dig,1,,2\n1.2,pour,1,2,3\n2,wire,1,3,4\n",
        "WBS,Task,Work,Predecessors,ID\n1,Base,0,,1\n1.1,dig,1,,2\n1.2,pour,1,1.1,3\n2,wire,1,1.2,4",
    ],
)
def test_numbers_are_ids_unless_they_can_only_be_wbs_codes(tmp_path, tasks):
    assert work(read(tmp_path, tasks)) == CHAIN


def test_a_heading_can_choose_wbs_codes(tmp_path):
    instance = read(tmp_path, "WBS,Task,Work,WBS predecessors\n" + WBS.format("2", ""))
    assert work(instance)["pour"] == (1, "wire")


@pytest.mark.parametrize(
    ("tables", "parts"),
    [
        ({"tasks": "WBS,Task,Work,After\n" + WBS.format("2FS+1d", "")}, ["D4", "ambiguous"]),
        (
            {"tasks": "WBS,Task,Work,Outline level,After\n1,A,,1\n1.1,b,1,2\n1.2,c,1,2,2\n2,d,1,1"},
            ["E4", "ambiguous"],
        ),
        ({"tasks": "No,Task,Work,After\n" + WBS.format("2", "")}, ["D4", "ambiguous"]),
        ({"tasks": "WBS,Task,Work,After\n" + WBS.format("", "3")}, ["D5", "add a column ID"]),
        ({"tasks": "Task,Work,After\ndig,1,\npour,1,1\n"}, ["C3", "add a column ID"]),
        ({"tasks": linked("After", "", "", "1-2")}, ["D4", "unknown task '1-2'"]),
        ({"tasks": linked("After", "", "", "1") + "4,dig,1,\n5,x,1,dig"}, ["D6", "several rows"]),
        ({"tasks": linked("Needed before", "pour", "", "nothing")}, ["D1", "lists tasks"]),
        ({"tasks": linked("pour", "", "", "x")}, ["D1", "lists tasks"]),
        ({"tasks": "Task,Work,After,Also waits for\na,1\nb,1\nc,1,a,b"}, ["D1", "lists tasks"]),
        ({"dependencies": "Before,After\ndig,por\n"}, ["dependencies.csv", "B2", "'pour'"]),
        ({"dependencies": "1,2\n2,3\n"}, ["dependencies.csv", "seems to hold links"]),
        ({"dependencies": 'Before,After\n"dig,pour\n'}, ["dependencies.csv", "never closed"]),
        ({"deps": "dig,pour\n"}, ["deps.csv", "seems to hold links"]),
        ({"order": "First,Then\ndig,pour\n"}, ["order.csv", "seems to hold links"]),
    ],
)
def test_links_are_never_guessed_or_dropped(tmp_path, tables, parts):
    assert_fault(faults(read, tmp_path, **({"tasks": TASKS} | tables)), *parts)
