"""A plan's risk in the terminal, the page and the workbook."""

import json

import openpyxl
import pytest
from typer.testing import CliRunner

from support.command import ROOT
from tspmp_cli.main import app
from tspmp_core import InputError

QUARTER = ROOT / "examples" / "quarter"


def run(*words):
    done = CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done


@pytest.fixture
def plan(tmp_path):
    run("solve", QUARTER, "--evaluations", 20_000, "--no-bound", "-o", tmp_path / "plan.json")
    return tmp_path / "plan.json"


def test_risk_is_shown_unasked_and_follows_its_options(plan):
    def risk(*options):
        return json.loads(run("evaluate", QUARTER, plan, *options, "--format", "json").stdout).get(
            "risk"
        )

    assert risk() == json.loads(plan.read_text())["risk"] != risk("--seed", 1)
    assert (risk("--no-risk"), risk("--scenarios", 200)["scenarios"]) == (None, 200)
    assert risk("--correlation", 1)["duration"]["p95"] > risk()["duration"]["p95"]
    later = risk("--start", "2027-01-05")
    assert later["end_dates"]["p80"] > risk()["end_dates"]["p80"]


def test_the_page_the_workbook_and_the_picture_have_the_date_at_80_per_cent(plan, tmp_path):
    day = json.loads(plan.read_text())["risk"]["end_dates"]["p80"]
    for name in ("plan.html", "plan.xlsx"):
        assert day in run("evaluate", QUARTER, plan, "-o", tmp_path / name).stdout
    page = (tmp_path / "plan.html").read_text("utf-8")
    assert f"<time>{day}</time>" in page
    assert "&lt;time" not in page
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert (book["Risk"]["A8"].value, book["Risk"]["B8"].value[4:]) == ("80% sure", day)
    assert str(book["Distribution"]["C85"].value.date()) == day
    assert day in run("evaluate", QUARTER, tmp_path / "plan.xlsx").stdout
    run("show", QUARTER, plan, "--picture", "risk", "-o", tmp_path / "risk.svg")
    assert day in (tmp_path / "risk.svg").read_text("utf-8")


def test_changes_alter_the_project_of_any_command():
    assert "16 tasks" in run("check", QUARTER, "--changes", '{remove_tasks = ["Reporting"]}').stdout
    with pytest.raises(InputError, match="needs the skill 'qa', which nobody has"):
        run("solve", QUARTER, "--set", 'changes={remove_employees = ["Tester"]}')
    with pytest.raises(InputError, match="--changes: is no table"):
        run("solve", QUARTER, "--changes", "Reporting")
