"""Plans as Microsoft Project XML, read by MPXJ and scheduled by its model of Project."""

import json
import subprocess
import sys
from datetime import date
from xml.etree import ElementTree

import numpy as np
import pytest

from support.command import ROOT
from support.files import assert_fault, faults
from support.shop import shop_plan
from support.tools import require
from tspmp_core import Employee, Instance, ModelSettings, Task, Team, explain, generate, write_plan
from tspmp_core.model.calendar import Calendar

ZOE = "Zoë <&> ]]> \"'"
PROJECT = Instance(
    employees=[Employee(name=ZOE, salary=400), Employee(name="Bo", salary=320, availability=0.5)],
    tasks=[
        Task(name="go", workload=0),
        Task(name="a", workload=5, after=["go"]),
        Task(name="b", workload=1.5),
        Task(name="c", workload=3, after=["a"]),
        Task(name="half", workload=0, after=["b"]),
        Task(name="done", workload=0, after=["a"]),
    ],
    teams=[Team(members=[ZOE, "Bo"], factor=0.5, tasks=["c"])],
    time_unit="day",
    settings=ModelSettings(overwork="wait"),
)
SHARES = [[1, 1, 1, 1, 1, 0], [0, 0, 0, 0.5, 0, 0.5]]
CALENDAR = Calendar(start="2027-01-02", holidays=["2027-01-11..2027-01-12", "2027-03-26"])
RULES = ["penalise", "normalise", "wait"]


def plans():
    order = ["go", "a", "b", "c", "half", "done"]
    yield "small", explain(PROJECT, SHARES, order=order).with_dates(CALENDAR)
    yield "shop", shop_plan()
    for seed, rule in enumerate(RULES):
        instance = generate(25, 4, seed=seed).model_copy(update={"time_unit": "week"})
        shares = np.random.default_rng(seed).integers(0, 8, (4, 25)) / 7
        yield rule, explain(instance, shares, ModelSettings(overwork=rule)).with_dates(CALENDAR)


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mspdi")
    files = {name: (plan, folder / f"{name}.xml") for name, plan in plans()}
    for plan, path in files.values():
        write_plan(plan, path)
    return files


@pytest.fixture(scope="module")
def read(written):
    require("java")
    pytest.importorskip("mpxj")
    script = ROOT / "tests" / "support" / "mpxj_reading.py"
    command = [sys.executable, "-P", script, *(path for _, path in written.values())]
    done = subprocess.run(command, capture_output=True, text=True, timeout=180, check=False)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout.splitlines()[-1])


def test_mpxj_reads_tasks_links_people_assignments_and_dates(read):
    small = read["small"]
    assert small["dates"] == {
        "go": ["2027-01-04T08:00", "2027-01-04T08:00"],
        "a": ["2027-01-04T08:00", "2027-01-08T17:00"],
        "b": ["2027-01-13T08:00", "2027-01-14T12:00"],
        "c": ["2027-01-14T13:00", "2027-01-15T12:00"],
        "half": ["2027-01-14T12:00", "2027-01-14T12:00"],
        "done": ["2027-01-08T17:00", "2027-01-08T17:00"],
    }
    assert small["people"] == {ZOE.replace("]", ")"): [100, 400], "Bo": [50, 320]}
    assert [name for name, task in small["tasks"].items() if task["milestone"]] == [
        "go",
        "half",
        "done",
    ]
    assert small["tasks"]["c"] == {
        "after": [["a", "FINISH_START"]],
        "milestone": False,
        "hours": 8,
        "work": 12,
        "staff": {ZOE.replace("]", ")"): [100, 8], "Bo": [50, 4]},
    }


@pytest.mark.parametrize("name", ["small", *RULES])
def test_the_dates_are_ours_and_survive_scheduling(written, read, name):
    plan, found = written[name][0], read[name]
    days = {task: [moment[:10] for moment in span] for task, span in found["dates"].items()}
    assert days == {t.task: [str(t.start_date), str(t.end_date)] for t in plan.schedule}
    assert found["scheduled"] == found["dates"]
    assert found["scheduled by work"] == found["dates"]


@pytest.mark.parametrize("rule", RULES)
def test_the_work_and_its_cost_are_the_plan_s(written, read, rule):
    plan, found = written[rule][0], read[rule]
    cost = 0
    for task in plan.instance.tasks:
        entry = found["tasks"][task.name]
        assert [before for before, _ in entry["after"]] == list(task.after)
        assert entry["work"] == pytest.approx(40 * task.workload, abs=0.1)
        cost += sum(
            found["people"][who][1] * work / 40 for who, (_, work) in entry["staff"].items()
        )
    assert cost == pytest.approx(plan.score.cost, rel=1e-4)


def test_elements_follow_the_schema_s_order(written, read):
    def check(element, place):
        if len(element):
            tags = [child.tag.partition("}")[2] for child in element]
            positions = [read["schema"][place].index(tag.lower()) for tag in tags]
            assert positions == sorted(positions), place
            for child, tag in zip(element, tags, strict=True):
                check(child, f"{place}/{tag}")

    for name in ("small", "shop"):
        check(ElementTree.parse(written[name][1]).getroot(), "Project")


def test_mpxj_finds_the_calendar_s_rules_and_schedules_them_as_we_did(written, read):
    plan, found = written["shop"][0], read["shop"]
    assert found["tasks"]["Pages"]["after"] == [["Design", "START_START"]]
    assert ["Pages", "FINISH_FINISH"] in found["tasks"]["=Test"]["after"]
    assert found["dates"]["Server"] == ["2027-01-04T08:00", "2027-02-04T17:00"]
    for task in plan.schedule:
        days = [moment[:10] for moment in found["scheduled"][task.task]]
        assert days == [str(task.start_date), str(task.end_date)], task.task


def test_no_name_is_one_that_project_rejects(tmp_path):
    names = ["Roe, Jo [QA]", "Roe, Jo (QA)", "x" * 80]
    away = [{"from": 1, "to": 2}]
    people = [Employee(name=name, salary=0, away=away) for name in names]
    project = PROJECT.model_copy(update={"employees": people, "teams": ()})
    write_plan(explain(project, [[1] * 6] * 3).with_dates(CALENDAR), tmp_path / "a.xml")
    root = ElementTree.parse(tmp_path / "a.xml").getroot()
    resources = {name.text for name in root.iterfind(".//{*}Resource/{*}Name")}
    assert len(resources) == 3
    assert not set("".join(resources)) & set(",[]")
    assert max(len(name.text) for name in root.iterfind(".//{*}Calendar/{*}Name")) <= 51


def test_only_tasks_that_wait_have_a_constraint(written):
    tasks = ElementTree.parse(written["small"][1]).iterfind(".//{*}Task")
    assert [t.findtext("{*}Name") for t in tasks if t.findtext("{*}ConstraintDate")] == ["b", "c"]


def test_a_plan_without_dates_starts_today(tmp_path, notices):
    before = date.today()
    write_plan(explain(PROJECT, SHARES), tmp_path / "p.xml")
    start = ElementTree.parse(tmp_path / "p.xml").findtext("{*}StartDate")[:10]
    assert 0 <= (date.fromisoformat(start) - before).days <= 3
    assert_fault(notices, f"starts on {start}", "--start")


def test_mean_shares_are_announced(tmp_path, notices):
    plan = explain(PROJECT, SHARES, ModelSettings(overwork="normalise")).with_dates(CALENDAR)
    write_plan(plan, tmp_path / "p.xml")
    assert_fault(notices, "normalise", "overallocated")


def test_a_name_that_xml_cannot_hold_leaves_the_file_readable(tmp_path):
    named = PROJECT.model_copy(update={"name": "a\uffff"})
    write_plan(explain(named, SHARES).with_dates(CALENDAR), tmp_path / "p.xml")
    assert ElementTree.parse(tmp_path / "p.xml").findtext("{*}Title") == "a\ufffd"


@pytest.mark.parametrize("start", ["1983-12-30", "2149-12-29"])
def test_dates_that_project_lacks_are_refused(tmp_path, start):
    plan = explain(PROJECT, SHARES).with_dates(Calendar(start=start))
    assert_fault(faults(write_plan, plan, tmp_path / "p.xml"), "p.xml", "1984 to 2149")
    assert not list(tmp_path.iterdir())
