"""The second tutorial and the page on plans show what really happens.

After a change to the solver, `TSPMP_RENEW=1 pytest tests/cli/test_planning.py` rewrites the
tutorial's output and its picture.
"""

import logging
import os
import re
import shlex
import shutil
from datetime import date
from pathlib import Path

import pytest
from typer.testing import CliRunner

from support.command import ROOT, tspmp
from tspmp_cli.main import app
from tspmp_core import Employee, Instance, Task, read_instance, read_plan
from tspmp_core.formats.plans import read_holidays

DOCS = ROOT / "docs"
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.M | re.S)


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "100")


def printed(command):
    done = CliRunner().invoke(app, shlex.split(command)[1:], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.stdout


def test_the_tutorial_shows_what_its_commands_print(monkeypatch):
    def with_real_output(block):
        command = block[3].splitlines()[0].removeprefix("$ ")
        if block[1] == "toml" or command.startswith("tspmp run"):  # Workers need a process.
            assert block[1] == "toml" or tspmp(*shlex.split(command)[1:]).stdout
            return block[0]
        notices.clear()
        words, _, lines = command.partition(" | head -")
        output = "".join(printed(words).splitlines(keepends=True)[: int(lines or 10**6)])
        shown = "".join(f"{notice}\n" for notice in notices if command.startswith("tspmp check"))
        return f"```console\n$ {command}\n{shown}{output}```" if block[1] == "console" else block[0]

    notices, handler = [], logging.Handler()
    handler.emit = lambda record: notices.append(record.getMessage())
    monkeypatch.setattr(logging.getLogger("tspmp"), "handlers", [handler])
    shutil.copy(ROOT / "examples" / "library.gan", ".")
    shutil.copy(ROOT / "examples" / "what-ifs.toml", ".")
    shutil.copytree(ROOT / "examples" / "quarter", "quarter")
    page = (DOCS / "planning.md").read_text("utf-8")
    real = BLOCK.sub(with_real_output, page)
    if os.environ.get("TSPMP_RENEW"):
        (DOCS / "planning.md").write_text(page := real, "utf-8")
        shutil.copy("gantt.png", DOCS / "images" / "planning.png")
    assert page == real
    project, back = read_instance("library.gan"), read_instance("plan.xml")
    assert [(t.name, t.after) for t in back.tasks] == [(t.name, t.after) for t in project.tasks]
    workloads = [task.workload for task in project.tasks]
    assert [task.workload for task in back.tasks] == pytest.approx(workloads, abs=0.01)


def test_the_examples_of_the_page_on_plans_work():
    shutil.copytree(ROOT / "examples", "examples")
    for language, title, text in BLOCK.findall((DOCS / "plans.md").read_text("utf-8")):
        if title:
            Path(title).write_text(text, "utf-8")
        elif language == "python":
            exec(text, {})
        elif "--from" in text:
            outputs = [printed(line) for line in text.splitlines()]
            assert all("Against the earlier plan" in output for output in outputs[1:])
        else:
            assert "for Ana:" in printed(f"{text} --evaluations 20000 --no-bound")
    shop = Instance(
        employees=[Employee(name=name, salary=1) for name in ("Ana", "Ben")],
        tasks=[Task(name=name, workload=1) for name in ("sketch", "build")],
    )
    assert read_plan("plan.csv", shop) == read_plan("plan.json", shop)
    assert len(read_holidays(Path("holidays.txt"), date(2027, 1, 4))) == 9
    assert read_instance("plan.xml").task_names == read_instance("examples/project.toml").task_names
