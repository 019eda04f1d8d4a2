"""The analysis commands on a campaign that real workers ran."""

import json
import shlex
from contextlib import closing

import pytest

from support.command import ROOT, tspmp, tspmp_json
from support.servers import Service
from tspmp_core import InputError, evaluate, read_instance, read_plan
from tspmp_worker import Client

PROJECT = ROOT / "examples" / "project.toml"
CAMPAIGN = f"""
name = "trial"
instances = [{json.dumps(str(PROJECT))}]
seeds = 8

[[configurations]]
name = "baseline"

[[configurations]]
name = "fast"
teams = [{{ members = ["Ana", "Ben"], factor = 0.5 }}]

[[configurations]]
name = "hopeless"
deadline = 1
iterations = 2
"""


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    """A server on which the campaign has run."""
    folder = tmp_path_factory.mktemp("analysis")
    (folder / "trial.toml").write_text(CAMPAIGN, encoding="utf-8")
    with pytest.MonkeyPatch.context() as patch, closing(Service(folder, patch)) as service:
        address = f"redis://127.0.0.1:{service.redis_server().port}"
        patch.setenv("TSPMP_HOME", str(folder / "home"))
        tspmp("run", folder / "trial.toml", "--workers", 1, "--url", address)
        yield address


def test_results_and_compare_follow_their_filters(url):
    results = tspmp_json("results", "trial", "-c", "fast", "-c", "hope*", "--url", url)
    fast, hopeless = results["groups"]
    assert (fast["configuration"], fast["feasible"], results["partial"]) == ("fast", 8, False)
    assert (hopeless["feasible"], hopeless["objective"]) == (0, None)
    comparison = tspmp_json(
        "compare", "trial", "--baseline", "fast", "-c", "baseline", "--url", url
    )
    (contrast,) = comparison["contrasts"]
    assert (contrast["configuration"], contrast["verdict"], contrast["p"]) == (
        "baseline",
        "worse",
        2 / 256,
    )


@pytest.mark.parametrize("kind", ["json", "csv", "xlsx"])
def test_the_command_that_best_prints_gives_the_runs_score(url, tmp_path, kind):
    done = tspmp(
        "best",
        "trial",
        "-c",
        "fast",
        "-o",
        tmp_path / f"plan.{kind}",
        "--format",
        "json",
        "--url",
        url,
    )
    best = json.loads(done.stdout)
    assert any(task["factor"] == 0.5 for task in best["schedule"])
    _, command, _, *arguments = shlex.split(done.stderr.rpartition("again: ")[2])
    assert tspmp_json(command, PROJECT, *arguments)["objective"] == best["objective"]


def test_best_prints_a_plan_that_it_cannot_save(url, tmp_path):
    done = tspmp("best", "trial", "-c", "fast", "-o", tmp_path / "no/p.json", "--url", url, code=2)
    assert "Feasible plan" in done.stdout


def test_every_stored_run_gives_its_score_again(url, tmp_path):
    project = read_instance(PROJECT)
    for line in tspmp("export", "trial", "--url", url).stdout.splitlines():
        (tmp_path / "plan.json").write_text(line)
        score = evaluate(project, read_plan(tmp_path / "plan.json", project))
        assert score.model_dump().items() <= json.loads(line).items()
    with Client(url) as client:
        runs = list(client.runs("trial"))
        assert all(evaluate(project, run.dedication, run.settings) == run.score for run in runs)
        seed = client.study("trial").groups[1].runs["seed"][3]
        assert client.run("trial", "project", "fast", seed) == runs[8 + 3]
        with pytest.raises(InputError, match="no seed True"):
            client.run("trial", "project", "fast", seed > 0)


def test_best_reports_an_infeasible_plan(url):
    done = tspmp("best", "trial", "-c", "hopeless", "--url", url, code=1)
    assert "none of these runs found a feasible plan" in done.stderr


def test_plot_and_report_write_their_files(url, tmp_path):
    tspmp("plot", "trial", "difference", "-c", "fast", "-o", tmp_path / "two.svg", "--url", url)
    assert "dedications differ" in (tmp_path / "two.svg").read_text(encoding="utf-8")
    tspmp("report", "trial", "-o", tmp_path / "trial.html", "--url", url)
    assert "fast beats baseline" in (tmp_path / "trial.html").read_text(encoding="utf-8")


def test_teams_runs_a_campaign_and_ranks_its_teams(url, tmp_path):
    options = "--size", 1, "--factor", 0.5, "--seeds", 8, "--algorithm", "pbil", "--workers", 1
    teams = tspmp_json("teams", PROJECT, *options, "-o", tmp_path / "t.svg", "--url", url)["teams"]
    assert sorted(name for team in teams for name in team["members"]) == [
        "Ana",
        "Ben",
        "Chen",
        "Dara",
        "Eli",
    ]
    changes = [team["objective"]["relative"] for team in teams]
    assert changes == sorted(changes)
    assert changes[-1] < 0
    assert "which teams matter" in (tmp_path / "t.svg").read_text(encoding="utf-8")


def test_show_uses_the_files_settings_unless_an_option_overrides_them(tmp_path):
    settings = {"teams": [{"members": ["Ana"], "factor": 0.5}], "overwork": "normalise"}
    (tmp_path / "plan.json").write_text(
        json.dumps({"dedication": [[1] * 10] * 5, "settings": settings})
    )
    done = tspmp(
        "show", PROJECT, tmp_path / "plan.json", "--team", "Ana=0.25", "-o", tmp_path / "p.svg"
    )
    assert "█ ×0.25" in done.stdout
    assert done.stderr.strip().endswith("plan.json: overwork = normalise.")
    assert "×0.25" in (tmp_path / "p.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["show", PROJECT], "name a PLAN"),
        (["show", PROJECT, "plan.json", "--picture", "load"], "add -o FILE"),
        (["plot", "trial", "gantt", "-o", "chart.bmp"], ".png, .svg or .pdf"),
        (["teams", PROJECT, "-o", "nowhere/teams.png"], "the folder nowhere does not exist"),
    ],
)
def test_bad_requests_are_refused_before_any_work(tmp_path, arguments, message):
    assert message in tspmp(*arguments, code=2, cwd=tmp_path).stderr
    assert not list(tmp_path.iterdir())
