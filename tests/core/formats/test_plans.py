import json
import pickle

import openpyxl
import pytest

from support.files import CONF, PROJECT, assert_fault, edited, faults, save, workbook
from tspmp_core import (
    Employee,
    Instance,
    ModelSettings,
    Task,
    Team,
    evaluate,
    explain,
    read_instance,
    read_plan,
    solve,
    write_plan,
)

PLAN = ((1, 0.5, 0), (0, 0.125, 1))
TEAMS = [
    Team(members=["Ana", "Ben"], factor=1 / 3, tasks=["build"]),
    Team(members=["Ben"], factor=2),
]
SETTINGS = ModelSettings(teams=TEAMS, overwork="normalise", levels=9, cost_weight=0.1 + 0.2)
MATRIX = "Employee,plan,build,ship\nAna,1,0.5,0\nBen,0,0.125,1\n"
NAMED = {
    "employees": ["ben", "Ana"],
    "tasks": ["ship", "plan", "build"],
    "dedication": [[1, 0, 0.125], [0, 1, "50%"]],
}
FILES = {
    "plain.csv": MATRIX,
    "shuffled.csv": ";Ship ;PLAN;build\nben;100%;;12,5 %\nAna;-;1,000;50%\n",
    "flipped.tsv": "Our plan\n\nTask\tBen\tAna\nbuild\t0,125\t0,5\nplan\t0\t1\nship\t1\t0\n",
    "totals.csv": "No,Who,plan,build,ship,Total,Note\n1,Ana,1,.5,0,1.5,ok\n2,Ben,0,.125,1,1.125\n"
    ",Total,1,0.625,1\n",
    "bare.csv": "1,0.5,0\n0,0.125,1\n",
    "bare with decimal commas.csv": "1;0,5;0\n0;0,125;1\n",
    "rows.json": json.dumps(PLAN),
    "export.jsonl": json.dumps({"instance": "a", "seed": 0, "dedication": PLAN}) + "\n",
    "named.txt": json.dumps(NAMED),
}


@pytest.mark.parametrize("name", FILES)
def test_layouts_give_the_same_plan(tmp_path, name):
    assert read_plan(save(tmp_path / name, FILES[name]), PROJECT) == PLAN


@pytest.mark.parametrize(
    ("old", "new", "parts"),
    [
        ("0.5", "50", ["cell C2", "from 0 to 1", "50%"]),
        ("0.5", "half", ["cell C2", "not a number"]),
        ("0.5,0", "0.5,0,5", ["cell E1", "decimal comma"]),
        ("Ben", "Benn", ["cell A3", "unknown employee 'Benn'", "Did you mean 'Ben'?"]),
        ("ship", "shipp", ["cell D1", "Did you mean 'ship'?"]),
        ("Ben,0,0.125,1\n", "", ["lacks 1 employee: 'Ben'"]),
        ("Ben,0,0.125,1\n", "Ben,0,0.1\n", ["cell D3"]),
        ("1\n", "1\nZed,0,1,0\n", ["cell A4", "unknown employee 'Zed'"]),
        ("1\n", "1\nANA,0,1,0\n", ["cell A4", "here and in cell A2"]),
        (MATRIX, "1,0\n0,1\n", ["2 rows of 3 numbers"]),
    ],
)
def test_a_fault_in_a_table_names_its_cell(tmp_path, old, new, parts):
    path = save(tmp_path / "p.csv", edited(MATRIX, old, new))
    assert_fault(faults(read_plan, path, PROJECT), "p.csv", *parts)


@pytest.mark.parametrize(
    ("change", "parts"),
    [
        ({"dedication": [[1, 0, 0]]}, ["line 11", "1 row for 2 employees"]),
        ({"dedication": [[1, 0, 0], [1, 0]]}, ["line 17", "row of Ana has 2 numbers"]),
        ({"dedication": [[1, 0, 2], [1, 0, 0]]}, ["line 15", "Ben to build", "not 2"]),
        ({"dedication": [[1, 0, True], [1, 0, 0]]}, ["line 15", "not True"]),
        ({"employees": ["Ben", "Anna"]}, ["line 4", "Did you mean 'Ana'?"]),
        ({"employees": ["Ben", "Ben"]}, ["line 4", "twice"]),
    ],
)
def test_a_fault_in_json_names_its_line(tmp_path, change, parts):
    path = save(tmp_path / "p.json", json.dumps(NAMED | change, indent=1))
    assert_fault(faults(read_plan, path, PROJECT), "p.json", *parts)


def test_a_whole_export_is_not_one_plan(tmp_path):
    path = save(tmp_path / "p.jsonl", FILES["export.jsonl"] * 2)
    assert_fault(faults(read_plan, path, PROJECT), "line 2", "take one line")


def test_a_named_plan_fits_the_project_as_a_conf(tmp_path, notices):
    write_plan(explain(PROJECT, PLAN), tmp_path / "p.json")
    assert read_plan(tmp_path / "p.json", read_instance(save(tmp_path / "a.conf", CONF))) == PLAN
    assert_fault(notices, "by position")


@pytest.mark.parametrize("name", ["p.json", "p.CSV", "p.xlsx"])
@pytest.mark.parametrize("names", [("1", "0"), ("Total", "Employee"), ("=A1", "a, b; c")])
def test_a_written_plan_reads_back_exactly(tmp_path, name, names):
    instance = Instance(
        employees=[Employee(name=one, salary=1) for one in names],
        tasks=[Task(name=one, workload=1) for one in names],
    )
    plan = ((1 / 3, 0.1 + 0.2), (1e-7, 0))
    write_plan(explain(instance, plan), tmp_path / name)
    assert read_plan(tmp_path / name, instance) == plan


def test_the_only_sheet_of_a_workbook_is_the_plan(tmp_path):
    rows = [line.split(",") for line in MATRIX.splitlines()]
    assert read_plan(workbook(tmp_path / "p.xlsx", {"Sheet1": rows}), PROJECT) == PLAN


def test_the_workbook_shows_schedule_costs_and_problems(tmp_path):
    plan = explain(PROJECT, ((1, 0.5, 0), (0, 0.5, 0)))
    write_plan(plan, tmp_path / "p.xlsx")
    book = openpyxl.load_workbook(tmp_path / "p.xlsx")
    rows = {sheet.title: list(sheet.values)[4:] for sheet in book}
    assert rows["Summary"][0][1:4] == ("NO", pytest.approx(5.6), plan.score.cost)
    assert rows["Schedule"][1] == pytest.approx(
        ("build", 2, 5.6, 3.6, 0, 0.8, "yes", "Ana 50%, Ben 50%")
    )
    assert sum(row[4] for row in rows["People"]) == pytest.approx(plan.score.cost)
    assert rows["Problems"][0][0] == "Nobody is on ship."


def test_an_unknown_extension_is_refused(tmp_path):
    assert_fault(faults(write_plan, explain(PROJECT, PLAN), tmp_path / "p.pdf"), ".xlsx")


@pytest.mark.parametrize("name", ["p.json", "p.xlsx"])
@pytest.mark.parametrize("settings", [SETTINGS, ModelSettings(teams=[]), ModelSettings()])
def test_a_saved_plan_keeps_its_score(tmp_path, name, settings):
    plan = explain(PROJECT, PLAN, settings)
    write_plan(plan, tmp_path / name)
    saved = pickle.loads(pickle.dumps(read_plan(tmp_path / name, PROJECT)))
    assert (saved, saved.settings) == (PLAN, settings)
    assert evaluate(PROJECT, saved) == plan.score
    assert explain(PROJECT, saved) == plan
    assert evaluate(PROJECT, saved, ModelSettings()) == evaluate(PROJECT, PLAN)


def test_a_run_is_a_plan_file_with_its_score(tmp_path):
    run = solve(PROJECT, SETTINGS, evaluations=100)
    saved = read_plan(save(tmp_path / "p.json", json.dumps(run.to_json())), PROJECT)
    assert evaluate(PROJECT, saved) == run.score != evaluate(PROJECT, run.dedication)


def test_csv_says_which_settings_it_loses(tmp_path, notices):
    write_plan(explain(PROJECT, PLAN, ModelSettings(levels=9)), tmp_path / "p.csv")
    assert not notices
    write_plan(explain(PROJECT, PLAN, SETTINGS), tmp_path / "p.csv")
    assert_fault(notices, "p.csv", "teams, overwork, cost_weight", ".json or .xlsx")


def test_teams_follow_the_names_into_a_conf(tmp_path):
    plan = explain(PROJECT, PLAN, SETTINGS)
    write_plan(plan, tmp_path / "p.json")
    numbered = read_instance(save(tmp_path / "a.conf", CONF))
    assert evaluate(numbered, read_plan(tmp_path / "p.json", numbered)) == plan.score


def test_wrong_settings_name_the_file(tmp_path):
    path = save(tmp_path / "p.json", json.dumps({"dedication": PLAN, "settings": {"levls": 3}}))
    assert_fault(faults(read_plan, path, PROJECT), "p.json, line 1 (settings, levls)", "'levels'")
    strangers = {"teams": [{"members": ["Zed"], "factor": 2}]}
    saved = read_plan(save(path, json.dumps({"dedication": PLAN, "settings": strangers})), PROJECT)
    assert_fault(faults(evaluate, PROJECT, saved), "p.json, settings, teams #1", "'Zed'")
    assert saved.settings_for(PROJECT, {"teams": []}) == ModelSettings(teams=[])


def with_settings_sheet(path, *rows):
    matrix = [line.split(",") for line in MATRIX.splitlines()]
    return workbook(path, {"Sheet1": matrix, "Model settings": rows})


def test_the_settings_of_a_workbook_can_be_edited(tmp_path):
    rows = ["levels", 5], [], ["deadline", 7.5], ["teams", '{"members": ["ben"], "factor": 2}']
    path = with_settings_sheet(tmp_path / "p.xlsx", ["Setting", "Value"], *rows)
    expected = ModelSettings(levels=5, deadline=7.5, teams=TEAMS[1:])
    assert read_plan(path, PROJECT).settings == expected


@pytest.mark.parametrize(
    ("rows", "parts"),
    [
        ([["deadline", "soon"]], ["cell B2", "should be a number"]),
        ([["deadline", 1], ["deadline", 2]], ["cell A3", "given twice"]),
        ([["teams", "[]"], ["teams", '{"members": ["Ana"]}']], ["cell B3", "factor", "missing"]),
        ([["budget", "=1+1"]], ["cell B2", "formula"]),
    ],
)
def test_a_wrong_setting_names_its_cell(tmp_path, rows, parts):
    path = with_settings_sheet(tmp_path / "p.xlsx", ["Setting", "Value"], *rows)
    assert_fault(faults(read_plan, path, PROJECT), "sheet Model settings", *parts)
