import json
import re
import shlex
import tomllib

import jsonschema
import pytest
from typer.testing import CliRunner

from support.algorithms import FOREVER, write_search
from support.command import ROOT, tspmp
from support.files import PROJECT, TOML, assert_fault, edited, faults, save
from tspmp_cli.main import app
from tspmp_core import generate, read_campaign, read_instance, solve, write_instance

PAGES = ("formats.md", "tables.md", "calendar.md")


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*arguments):
    """A command in this process, where an `InputError` is raised and not printed."""
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def test_check_lists_every_problem_and_goes_on_to_the_next_file(tmp_path):
    many = "".join(f'[[tasks]]\nname = "t{j}"\nworkload = -1\n' for j in range(30))
    save(tmp_path / "bad.toml", TOML + many)
    save(tmp_path / "good.toml", TOML)
    done = tspmp("check", "bad.toml", "absent.conf", "good.toml", code=2)
    assert done.stderr.count("should be at least 0") == 30
    assert "absent.conf: no such file" in done.stderr
    for part in ("bad.toml: 30 problems", "good.toml: no problems", "plan → build → ship"):
        assert part in done.stdout


def test_check_sums_up_an_instance_with_a_skill_gap(tmp_path):
    save(tmp_path / "a.toml", edited(TOML, '["design"]', '["design", "seeds"]'))
    done = run("check", "a.toml", "--format", "json")
    (report,) = json.loads(done.stdout)["files"]
    assert (done.exit_code, report["kind"]) == (2, "instance")
    assert report["problems"][0]["place"].startswith("line 12")
    assert report["summary"]["sole_holders"] == {"design": "Ana"}


def test_check_says_which_column_became_what_even_in_a_refused_table(tmp_path):
    save(tmp_path / "a.csv", "Task,Owner,Effort\ndig,Ana,soon\n")
    save(tmp_path / "team.csv", "Name\nAna\n")
    done = run("check", "a.csv", "--people", "team.csv", "--format", "json")
    (report,) = json.loads(done.stdout)["files"]
    assert done.exit_code == 2
    assert [tuple(column.values()) for column in report["columns"]] == [
        ("a.csv", "", "A", "Task", "tasks", "name"),
        ("a.csv", "", "B", "Owner", "tasks", None),
        ("a.csv", "", "C", "Effort", "tasks", "workload"),
        ("team.csv", "", "A", "Name", "employees", "name"),
    ]


def test_the_starters_comments_work_and_a_conf_says_that_it_loses_them(tmp_path):
    run("init")
    text = (tmp_path / "project.toml").read_text()
    save(tmp_path / "a.toml", re.sub(r"(?m)^# (\w+ = |\[)", r"\1", text))
    shown = run("check", "a.toml").stdout
    for part in ("person-months", "Chen (50%)", "server (1)", "overwork = wait, delay_cost = 2"):
        assert part in shown
    done = tspmp("convert", "a.toml", "a.conf")
    for lost in ("cannot hold", "availability", "max_people", "away", "due", "calendar"):
        assert lost in done.stderr


def test_convert_sorts_tasks_on_request():
    write_instance(PROJECT.model_copy(update={"tasks": PROJECT.tasks[::-1]}), "a.json")
    run("convert", "a.json", "v1.0/")
    assert read_instance("v1.0").tasks == PROJECT.tasks[::-1]
    run("convert", "v1.0", "b.toml", "--sort-tasks")
    assert read_instance("b.toml").tasks == PROJECT.tasks
    assert_fault(faults(run, "convert", "a.json", "a.yaml"), "a.yaml", "Use .conf")


def test_generate_writes_one_file_a_family_or_the_terminal(tmp_path):
    save(tmp_path / "printed.conf", run("generate", "--seed", 4).stdout)
    run("generate", "--count", 2, "--seed", 3, "-o", "family")
    run("generate", "--count", 2, "--seed", 3, "-o", "more/x.json")
    run("generate", "--seed", 4, "-o", "one.toml")
    for path in ("printed.conf", "family/inst10-5-10-seed4.conf", "more/x-seed4.json", "one.toml"):
        assert read_instance(path).digest() == generate(seed=4).digest()
    assert len(list((tmp_path / "family").iterdir())) == 2
    assert_fault(faults(run, "generate", "--count", 2), "-o FOLDER")
    assert_fault(faults(run, "generate", "--task-skills", "few"), "--task-skills few")


@pytest.mark.parametrize("place", ["family", "family/x.xlsx"])
def test_generate_replaces_a_name_of_its_own_only_by_force(tmp_path, place):
    for _ in range(2):
        assert "Replaced" not in run("generate", "--count", 1, "--seed", 1, "-o", place).stderr
    (file,) = (tmp_path / "family").iterdir()
    denser = "generate", "--count", 2, "--arc-density", 3, "-o", place
    assert_fault(faults(run, *denser), file.name, "other content", "--force")
    assert list((tmp_path / "family").iterdir()) == [file]
    assert read_instance(file).digest() == generate(seed=1).digest()
    assert "Replaced" in run(*denser, "--force").stderr
    assert read_instance(file).digest() == generate(seed=1, arc_density=3).digest()


def test_generate_says_when_it_replaces_the_file_that_was_named():
    run("generate", "-o", "one.toml")
    assert "Replaced one.toml" in run("generate", "--seed", 1, "-o", "one.toml").stderr
    assert read_instance("one.toml").digest() == generate(seed=1).digest()


def test_init_writes_a_campaign_that_reads_and_overwrites_nothing(tmp_path):
    run("init")
    run("init", "my shop", "--format", "xlsx")
    assert read_campaign("campaign.toml") == read_campaign("my shop/campaign.toml")
    save(tmp_path / "campaign.toml", "mine")
    assert_fault(faults(run, "init", "--format", "xlsx"), "campaign.toml", "--force")
    assert (tmp_path / "campaign.toml").read_text() == "mine"
    assert not (tmp_path / "project.xlsx").exists()


def test_init_adds_an_algorithm_to_a_project_and_never_replaces_that(tmp_path):
    run("init", "--algorithm", "new")
    assert {path.name for path in (tmp_path / "new").iterdir()} == {
        "mine.py",
        "mine.toml",
        "project.toml",
    }
    write_instance(PROJECT, "project.xlsx")
    save(tmp_path / "campaign.toml", "mine")
    run("init", "--algorithm")
    assert_fault(faults(run, "init", "--algorithm"), "mine.py", "--force")
    run("init", "--algorithm", "--force")
    campaign = read_campaign("mine.toml")
    assert campaign.instances[0].tasks == PROJECT.tasks
    assert (tmp_path / "campaign.toml").read_text() == "mine"
    assert [(one.algorithm, one.max_evaluations) for one in campaign.configurations] == [
        ("pbil", 19_200),
        ("mine.py", 19_200),
    ]


def test_the_starter_solves_a_project_that_pbil_cannot():
    run("init", "--algorithm")
    project = generate(20, 10, seed=2)
    assert [solve(project, one).score.feasible for one in ("mine.py", "pbil")] == [True, False]


def test_what_an_algorithm_prints_stays_out_of_the_results(tmp_path):
    write_search(tmp_path, f"print('searching')\n{FOREVER}", "print('loading')")
    write_instance(generate(3, 3), "p.json")
    options = "--algorithm", "mine.py", "--overwork", "normalise", "--set", "time_limit=0.02"
    for command in (["solve", "--no-bound"], ["front", "--points", 2]):
        done = run(*command, "p.json", *options, "--format", "json")
        assert "searching" in done.stderr
        found = json.loads(done.stdout)
        assert found.get("plans", [found])[0]["repeatable"] is False
        assert "not repeatable" in run(*command, "p.json", *options).output


@pytest.mark.parametrize(
    ("kind", "samples", "wrong"),
    [
        ("instance", ["project.toml"], {"tasks": [{"name": "a", "workload": -1}]}),
        ("campaign", ["campaign.toml"], {"defaults": {"sweep": {"learning_rate": [2]}}}),
    ],
)
def test_the_published_schema_is_current_and_fits_the_examples(tmp_path, kind, samples, wrong):
    schema = json.loads((ROOT / "docs" / "schemas" / f"{kind}.schema.json").read_text("utf-8"))
    remedy = f"run: tspmp schema {kind} > docs/schemas/{kind}.schema.json"
    assert schema == json.loads(run("schema", kind).stdout), remedy
    run("init")
    examples = [
        p
        for p in (ROOT / "examples").glob("*.toml")
        if (p.stem == "project") == (kind == "instance") and not p.stem.startswith("tune-")
    ]
    for path in (*examples, *map(tmp_path.joinpath, samples)):
        data = tomllib.loads(path.read_text("utf-8"))
        jsonschema.validate(data, schema)
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate(data | wrong, schema)


def test_the_examples_of_the_reference_do_what_it_says(tmp_path):
    """Save each block that has a title, and run each `$` line against the output below it."""
    page = "".join((ROOT / "docs" / name).read_text("utf-8") for name in PAGES)
    commands = 0
    for title, block in re.findall(r'^```\w+(?: title="(.+?)")?\n(.*?)^```', page, re.M | re.S):
        if title:
            save(tmp_path / title, block)
        for command, expected in re.findall(r"^\$ tspmp (.*)\n((?:[^$].*\n)*)", block, re.M):
            done = tspmp(*shlex.split(command), code=2 if "wrong" in command else 0)
            assert done.stderr + done.stdout == expected
            commands += 1
    assert commands == page.count("\n$ ")
    shop = read_instance("shop.toml")
    assert read_instance("shop.json") == read_instance("shop").without_labels() == shop
    assert read_instance("shop.conf").predecessors() == shop.predecessors()
