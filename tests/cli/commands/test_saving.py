"""A result is saved whatever happens to the terminal, and printed whatever happens to the file."""

import json
import os
import subprocess

import pytest
from typer.testing import CliRunner

import tspmp_core
from support.command import ROOT, TSPMP, tspmp, tspmp_json
from tspmp_cli.main import app

PROJECT = ROOT / "examples" / "project.toml"
SOLVE = ["solve", PROJECT, "--evaluations", 3000, "--team", "Ana,Ben=0.5"]
FRONT = ["front", PROJECT, "--evaluations", 3000, "--points", 3]


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def unread():
    """A pipe whose reader has gone."""
    reader, writer = os.pipe()
    os.close(reader)
    yield writer
    os.close(writer)


def start(arguments, **options):
    return subprocess.run([*TSPMP, *map(str, arguments)], timeout=180, check=False, **options)


@pytest.mark.parametrize(
    ("arguments", "file"),
    [([*SOLVE, "-o", "p.json"], "p.json"), ([*FRONT, "-o", "plans"], "plans/plan-1.json")],
)
def test_a_plan_is_saved_although_nobody_reads_the_output(tmp_path, unread, arguments, file):
    start(arguments, stdout=unread, stderr=unread, env=os.environ | {"PYTHONUNBUFFERED": "1"})
    assert json.loads((tmp_path / file).read_text())["feasible"]


def test_notices_that_nobody_reads_change_nothing(unread):
    for stderr in ({"stderr": unread}, {"preexec_fn": lambda: os.close(2)}):
        done = start([*FRONT, "--format", "json"], stdout=subprocess.PIPE, **stderr)
        assert done.returncode == 0
        assert json.loads(done.stdout)["plans"]


def test_a_result_that_cannot_be_saved_is_printed(tmp_path):
    done = tspmp(*SOLVE, "--no-bound", "-o", "nowhere/p.json", "--format", "json", code=2)
    assert "the folder nowhere does not exist" in done.stderr
    (tmp_path / "p.json").write_text(done.stdout)
    (tmp_path / "taken.svg").mkdir()
    done = tspmp("show", PROJECT, "p.json", "-o", "taken.svg", code=2)
    assert "is a folder" in done.stderr
    assert "█" in done.stdout


def test_ctrl_c_during_the_bound_loses_nothing(tmp_path, monkeypatch):
    def interrupted(*_, **__):
        assert (tmp_path / "p.json").exists()
        raise KeyboardInterrupt

    monkeypatch.setattr(tspmp_core, "lower_bound", interrupted)
    done = CliRunner().invoke(app, [*map(str, SOLVE), "-o", "p.json", "--format", "json"])
    assert done.exit_code == 130
    saved = json.loads((tmp_path / "p.json").read_text())
    assert json.loads(done.stdout) == saved | {"bound": None, "gap": None}


def test_a_workbook_and_what_evaluate_prints_keep_the_score(tmp_path):
    solved = tspmp_json(*SOLVE, "--no-bound", "-o", "p.xlsx")
    (tmp_path / "p.json").write_text(json.dumps(tspmp_json("evaluate", PROJECT, "p.xlsx")))
    again = tspmp_json("evaluate", PROJECT, "p.json")
    assert (again["objective"], again["settings"]) == (solved["objective"], solved["settings"])
