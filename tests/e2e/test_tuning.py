"""Tunings on real workers and a real server."""

import io
import json
import os
import runpy
import signal
import sys
import tomllib

import pytest
from typer.testing import CliRunner

from support.algorithms import write_search
from support.command import ROOT
from support.servers import campaign_of, eventually
from tspmp_cli.main import app
from tspmp_core import InputError, TspmpError, generate, read_campaign, write_instance
from tspmp_core.formats.tuning import read_tuning

TOP = """
class Settings(SolverSettings):
    plans: int = 1
    mood: str = "calm"
"""
# More plans are better. The job that is first to see `hold` and 20 starts waits until that goes.
BODY = """
folder = os.environ["TRIAL_FOLDER"]
with open(f"{folder}/jobs", "a") as file:
    print(problem.instance.name, seed, settings.plans, settings.mood, file=file)
while len(open(f"{folder}/jobs").readlines()) > 20 and os.path.exists(f"{folder}/hold"):
    time.sleep(0.02)
if settings.mood == "angry":
    raise ValueError("no")
problem.score_many(draw(settings.plans))
"""
FILE = """
instances = ["p[345].json"]
test_instances = ["p6.json"]
runs = 60
test_seeds = 12
[defaults]
algorithm = "mine.py"
overwork = "normalise"
[space]
plans = { low = 2, high = 500 }
"""


def command(*arguments):
    done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    return done.stdout


def test_a_tuning_from_start_to_deletion(service, monkeypatch):
    folder, client = service.folder, service.client()
    for tasks in range(3, 7):
        write_instance(generate(tasks, 3), folder / f"p{tasks}.json")
    write_search(folder, BODY, TOP)

    def file_of(name, text=FILE):
        (folder / f"{name}.toml").write_text(text)
        return folder / f"{name}.toml"

    def jobs():
        return (folder / "jobs").read_text().splitlines() if (folder / "jobs").exists() else []

    # It starts a worker of its own, as there is none, and is killed while a job runs.
    first = service.start("tune", file_of("a"), "--workers", 1)
    eventually(lambda: len(jobs()) > 20 or first.poll() is not None)
    os.kill(first.pid, signal.SIGKILL)
    eventually(lambda: not client.workers())
    with pytest.raises(TspmpError, match="has not reached its final test"):
        client.study("a")
    with pytest.raises(TspmpError, match="`tspmp tune` on its file"):
        client.resume("a")
    service.release()
    service.worker("--accept-code", processes=3)
    file_of("a", FILE.replace("[space]", "job_timeout = 99\n[space]"))  # This keeps the runs.
    result = client.tune(read_tuning(folder / "a.toml"))
    assert result.settings.pop("job_timeout") == 99
    assert len(client.workers()) == 1
    assert len(jobs()) == result.runs + 24 + 1, "only the job that was cut off is repeated"
    assert result.runs <= 60
    assert (result.test.verdict, result.best["plans"] > 100) == ("better", True)

    started = {tuple(job.split()[:2]) for job in jobs()}
    tested = {(instance, seed) for instance, seed in started if instance == "p6"}
    assert tested == {("p6", str(seed)) for seed in range(12)}
    assert not {seed for _, seed in tested} & {seed for _, seed in started - tested}

    # Undisturbed and on other workers it ends alike, and asking again runs nothing.
    printed = json.loads(command("tune", file_of("b"), "--workers", 0, "--format", "json"))
    assert printed == json.loads(json.dumps(result.to_json())) | {"name": "b"}
    before = jobs()
    text = command("tune", folder / "b.toml", "--workers", 0)
    assert jobs() == before
    assert text.startswith("The tuned settings are better")
    pasted = 'instances = "p6.json"\nseeds = 1\n' + text[text.index("# The best") :]
    assert tomllib.loads(pasted)["configurations"][0]["plans"] == result.best["plans"]
    assert (
        read_campaign(file_of("c", pasted)).configurations[0]
        == client.campaign("b").configurations[1]
    )

    # The server has one campaign for each. Its study is the final test, and its export has all.
    assert [(one.name, one.state) for one in client.campaigns()] == [("a", "done"), ("b", "done")]
    defaults, tuned = client.study("a").groups
    assert tuned.runs["feasible"].sum() == result.test.feasible
    assert list(defaults.runs["evaluations"]) == [1] * 12
    file = io.BytesIO()
    assert client.export("a", file) == result.runs + 24
    plans = {one.name: one.settings["plans"] for one in result.candidates}
    for row in map(json.loads, file.getvalue().splitlines()[:-24]):
        assert row["evaluations"] == plans[row["configuration"]]

    changed = read_tuning(file_of("a", FILE + 'mood = ["calm", "angry"]'))
    with pytest.raises(InputError, match="differs in space"):
        client.tune(changed)
    with pytest.raises(InputError, match="is the name of a tuning"):
        client.submit(campaign_of("a"))
    redone = client.tune(changed, redo=True)
    assert redone.best["mood"] == "calm"
    assert all(one.failed == (one.settings["mood"] == "angry") for one in redone.candidates)
    assert "left the race" in " ".join(redone.caveats)

    # With fronts, more plans give a larger hypervolume, and the test has those of `results`.
    fronts = client.tune(
        read_tuning(file_of("f", FILE.replace("[space]", "keep_front = true\n[space]")))
    )
    assert (fronts.test.measure, fronts.test.verdict) == ("hypervolume", "better")
    assert (fronts.best["plans"] > 100, fronts.test.change > 0) == (True, True)
    assert fronts.test.instances[0].mean == pytest.approx(
        client.results("f").groups[1].hypervolume.mean
    )

    with pytest.raises(TspmpError, match=r"every candidate has failed.*ValueError: no"):
        client.tune(read_tuning(file_of("d", FILE.replace("[space]", 'mood = "angry"\n[space]'))))
    client.delete("a")
    client.submit(campaign_of("a", 1, "pbil"))
    with pytest.raises(InputError, match="is the name of a campaign"):
        client.tune(changed, redo=True)
    monkeypatch.setitem(sys.modules, "optuna", None)
    with pytest.raises(TspmpError, match="pip install optuna"):
        client.tune(changed)


def test_the_study_runs_at_a_tiny_size(service, monkeypatch):
    example = runpy.run_path(ROOT / "examples" / "study" / "run.py")
    # In this process, so that each command does not load the libraries anew.
    monkeypatch.setattr(example["Study"], "tspmp", lambda _, *arguments: command(*arguments))
    monkeypatch.chdir(service.folder)
    example["Study"](service.folder, "tiny", **example["TINY"]).run()
    best = json.loads((service.folder / "tuning.json").read_text())["best"]
    studied = {one.name: one for one in service.client().campaign("tiny-paper").configurations}
    assert best.items() <= studied["tuned-slow"].settings.items()
    assert "hybrid-fast" in (service.folder / "teams.md").read_text()
    assert (service.folder / "algorithms.png").read_bytes().startswith(b"\x89PNG")
