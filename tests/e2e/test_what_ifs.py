"""Risk and what-ifs through a real worker, a backup and the report."""

import json
import re
import shlex
import shutil
import zipfile
from base64 import b64decode
from io import BytesIO

import pytest

from support.command import ROOT, tspmp, tspmp_json
from tspmp_core import read_campaign, read_instance, solve

STUDY = """\
instances = ["quarter"]
seeds = 2
[defaults]
algorithm = "hybrid"
evaluations = 20000
[[configurations]]
name = "baseline"
[[configurations]]
name = "robust"
scenarios = 8
[[configurations]]
name = "hire"
changes.employees = [{ name = "<b>Tess", salary = 480, skills = ["qa"], joins = 2027-01-11 }]
[[configurations]]
name = "cut"
sweep.changes = [{ remove_tasks = ["Reporting"] }]
"""


def test_what_ifs_and_risk_reach_every_analysis(service, monkeypatch):
    monkeypatch.chdir(service.folder)
    shutil.copytree(ROOT / "examples" / "quarter", "quarter")
    (study := service.folder / "ifs.toml").write_text(STUDY)
    service.worker()
    tspmp("submit", study, "--wait")
    hire = read_campaign(study).configurations[2]
    alone = solve(read_instance("quarter"), evaluations=20000, changes=hire.changes, seed=1)
    tspmp("backup", "ifs", "-o", "ifs.tspmp")
    for source in ("ifs", "ifs.tspmp"):
        run = [json.loads(line) for line in tspmp("export", source).stdout.splitlines()][5]
        assert run["dedication"] == [list(row) for row in alone.dedication]
        assert (run["measures"], run["employee_count"]) == (alone.measures, 6)

    groups = tspmp_json("results", "ifs")["groups"]
    assert groups[0]["measures"]["payroll"]["mean"] == pytest.approx(
        2820 * groups[0]["duration"]["mean"]
    )
    comparison = tspmp_json("compare", "ifs", "--measure", "p80_duration")
    usual, _, hired, cut = comparison["what_ifs"]
    assert (hired["changes"], cut["changes"]) == ("adds <b>Tess", "removes Reporting")
    assert hired["end_date"] < usual["end_date"] < usual["p80_end_date"]
    assert comparison["contrasts"][1]["measures"]["p80_duration"]["difference"] < -5

    saved = tspmp("best", "ifs", "-c", "hire", "-o", "plan.json", "--format", "json")
    best, again = json.loads(saved.stdout), saved.stderr.partition("again: tspmp ")[2]
    words = shlex.split(again.splitlines()[0].replace("INSTANCE", "quarter"))
    rescored = tspmp_json(*words, "--seed", best["seed"])
    assert (rescored["risk"], rescored["objective"]) == (best["risk"], best["objective"])
    assert best["risk"]["duration"]["p80"] == best["measures"]["p80_duration"]

    tspmp("report", "ifs", "-o", "report.html")
    page = (service.folder / "report.html").read_text("utf-8")
    assert all(text in page for text in ("What-ifs", "only busy time", "Risk of", "Dedications of"))
    assert "<b>Tess" not in page
    packed = b64decode(re.search(r"application/zip;base64,([^\"]+)", page)[1])
    zipfile.ZipFile(BytesIO(packed)).extractall("again")
    assert read_campaign("again/campaign.toml").configurations[2].changes == hire.changes

    study.write_text(STUDY.replace("480", "500"))
    assert "'hire' has changed in changes" in tspmp("submit", study, code=2).stderr
