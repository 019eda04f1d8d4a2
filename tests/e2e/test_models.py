"""A model file through real workers, and its results without a server."""

import base64
import csv
import io
import json
import re
import shutil
import subprocess
import sys
from zipfile import ZipFile

import pytest

from support.command import ROOT, tspmp, tspmp_json
from support.servers import eventually, is_up, project
from tspmp_core import read_campaign, solve

STUDY = """\
name = "study"
instances = ["project.json"]
seeds = 3
[defaults]
overwork = "wait"
evaluations = 640
[[configurations]]
name = "plain"
[[configurations]]
name = "even"
model = "balance.py"
trace = true
[[configurations]]
name = "meetings"
model = "meetings.py"
sweep = { overhead = [1.1, 1.5] }
"""


@pytest.fixture
def folder(service, monkeypatch):
    shutil.copytree(ROOT / "examples" / "models", service.folder, dirs_exist_ok=True)
    service.campaign_file().rename(service.folder / "study.toml").write_text(STUDY)
    monkeypatch.chdir(service.folder)
    return service.folder


def exported(name="study"):
    return [json.loads(line) for line in tspmp("export", name).stdout.splitlines()]


def test_an_edit_of_a_module_is_redone_by_workers_that_accept_code(service, folder):
    client, wary = service.client(), service.worker()
    client.submit(read_campaign("study.toml"))
    eventually(lambda: "without --accept-code" in wary.output())
    service.worker("--accept-code")
    tspmp("wait", "study")
    before = exported()
    alone = solve(
        project(), "pbil", model="meetings.py", overhead=1.5, overwork="wait", evaluations=640
    )
    assert (before[9]["objective"], before[9]["measures"]) == (
        alone.score.objective,
        alone.measures,
    )

    helper = folder / "fairness.py"
    helper.write_text(helper.read_text().replace("return (abs(", "return 2 * (abs("))
    assert "other code of 'balance.py'" in tspmp("submit", "study.toml", code=2).stderr
    assert tspmp_json("submit", "study.toml", "--redo", "--wait")["redone"] == ["even"]
    after = exported()
    assert after[:3] + after[6:] == before[:3] + before[6:]
    assert after[3]["measures"]["imbalance"] == 2 * before[3]["measures"]["imbalance"]


def test_a_backup_is_analysed_and_repeated_without_a_server_or_the_code(
    service, folder, monkeypatch
):
    tspmp("run", "study.toml")
    runs, results = exported(), tspmp_json("results", "study")
    tspmp("backup", "study", "-o", "study.zip")
    for file in folder.glob("[bfm]*.py"):
        file.unlink()
    monkeypatch.setenv("TSPMP_HOME", str(folder / "other"))

    assert (exported("study.zip"), tspmp_json("results", "study.zip")) == (runs, results)
    best = tspmp_json("best", "study.zip", "-c", "meetings:overhead=1.5", "-o", "plan.json")
    assert max(task["end"] for task in best["schedule"]) == pytest.approx(best["duration"])
    both = tspmp_json("compare", "study.zip", "--with", "study.zip", "--test", "rank-sum")
    twin = next(one for one in both["contrasts"] if one["configuration"] == "study/plain")
    assert (twin["p"], twin["objective"]["difference"]) == (1, 0)
    points = list(csv.DictReader(io.StringIO(tspmp("export", "study.zip", "--curves").stdout)))
    last = {(one["configuration"], one["seed"], one["measure"]): one for one in points}
    assert float(last["even", "0", "entropy"]["value"]) == runs[3]["measures"]["entropy"]
    assert float(last["plain", "0", "objective"]["value"]) == pytest.approx(runs[0]["objective"])
    tspmp("report", "study.zip", "-o", "page.html")
    assert not is_up()

    page = (folder / "page.html").read_text()
    for shown in ("The trace of entropy", "imbalance by", "last probabilities", "numba "):
        assert shown in page
    bundle = base64.b64decode(re.search(r'application/zip;base64,([^"]+)', page)[1])
    ZipFile(io.BytesIO(bundle)).extractall(again := folder / "again")
    tspmp("run", "campaign.toml", cwd=again)

    def check():
        command = [sys.executable, "check-runs.py"]
        return subprocess.run(command, cwd=again, capture_output=True, text=True)

    assert check().stdout == "12 of 12 runs are the same.\n"
    (scores := again / "runs.jsonl").write_text(scores.read_text().replace(": 640", ": 64", 1))
    assert (done := check()).returncode == 1
    assert "evaluations: 64 there, 640 here" in done.stdout

    evaluate = "evaluate", "project.json", "plan.json"
    assert "never run unasked" in tspmp(*evaluate, code=2).stderr
    scored = tspmp_json(*evaluate, "--model", again / "meetings.py")
    assert (scored["objective"], scored["measures"]) == (best["objective"], best["measures"])
    assert tspmp_json(*evaluate, "--model", "none")["objective"] < best["objective"]


def test_a_tuning_aims_at_a_model_s_measure(folder):
    (folder / "tuning.toml").write_text(
        'instances = ["project.json"]\nruns = 40\ntest_seeds = 8\nmeasure = "assignments"\n'
        '[defaults]\nmodel = "meetings.py"\nmaximise = ["assignments"]\noverwork = "wait"\n'
        "evaluations = 64\nlevels = 2\n[space]\nlevels = [2, 21]\n"
    )
    result = tspmp_json("tune", "tuning.toml")
    assert result["best"] == {"levels": 21}  # Fewer cells are then 0.
    assert (result["test"]["verdict"], result["test"]["change"] > 0) == ("better", True)
