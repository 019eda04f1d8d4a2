import base64
import io
import json
import re
import zipfile
from dataclasses import replace
from html import unescape

import numpy as np
import pytest

from support.algorithms import write_search
from support.browser import browser_tab
from support.command import ROOT
from support.studies import AWKWARD_NAMES, MemoryArchive, awkward_campaign
from tspmp_cli.plan_files import explain_file
from tspmp_cli.report import gallery, in_force, plans, reproduction, write_report
from tspmp_core import (
    Campaign,
    Configuration,
    Instance,
    TspmpError,
    compare,
    generate,
    read_campaign,
)
from tspmp_core.campaigns.study import RUN_COLUMNS, Group, Study
from tspmp_core.stats.selection import by_instance


@pytest.fixture(scope="module")
def archive():
    return MemoryArchive(awkward_campaign())


@pytest.fixture(scope="module")
def page(archive, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    write_report(archive.study, archive, path)
    return path


@pytest.fixture
def render(archive, tmp_path, monkeypatch):
    """The page of a changed study, with room for one small picture."""
    monkeypatch.setattr(gallery, "_MOST_EFFORT", 1)

    def html(study):
        write_report(study, archive, tmp_path / "page.html")
        return (tmp_path / "page.html").read_text(encoding="utf-8")

    return html


def without_runs(campaign):
    groups = (
        Group(instance, configuration, np.zeros(0, RUN_COLUMNS))
        for instance in campaign.instances
        for configuration in campaign.configurations
    )
    return Study(campaign, tuple(groups), ())


def downloads(html, kind):
    return [base64.b64decode(found) for found in re.findall(f'data:{kind};base64,([^"]+)', html)]


def test_in_a_narrow_browser_it_is_quiet_offline_and_readable(archive, page, tmp_path):
    with browser_tab(tmp_path / "profile") as tab:
        tab.open(page, width=360)
        tab.evaluate("document.querySelectorAll('details').forEach(one => one.open = true)")
        decoded = "[...document.images].map(one => (one.loading = 'eager', one.decode()))"
        assert len(tab.evaluate(f"Promise.all({decoded})")) == 8
        assert tab.evaluate("document.documentElement.scrollWidth") <= 360
        assert tab.evaluate("document.scripts.length") == 0
        links = "[...document.querySelectorAll('a[href^=\"#\"]')]"
        assert tab.evaluate(f"{links}.every(link => document.querySelector(link.hash))")
        assert (
            tab.evaluate("document.querySelector('main p').innerText")
            == compare(archive.study).finding
        )
        text = tab.evaluate("document.body.innerText")
        problems = tab.reported(
            "Log.entryAdded", "Runtime.consoleAPICalled", "Runtime.exceptionThrown"
        )
        requests = [event["request"]["url"] for event in tab.reported("Network.requestWillBeSent")]
    assert problems == []
    assert [url for url in requests if not url.startswith("data:")] == [page.as_uri()]
    assert all(name in text for name in AWKWARD_NAMES)
    assert archive.study.campaign.instances[0].digest() in text


def test_each_groups_plan_can_be_downloaded_and_gives_its_score(archive, page, tmp_path):
    files = downloads(page.read_text(encoding="utf-8"), "application/json")
    assert {json.loads(file)["configuration"] for file in files} == set(AWKWARD_NAMES)
    for file in files:
        (tmp_path / "plan.json").write_bytes(file)
        plan = explain_file(archive.study.campaign.instances[0], tmp_path / "plan.json", {})
        assert plan.score.objective == json.loads(file)["objective"]


@pytest.mark.parametrize("example", [None, "demo", "tuning"])
def test_the_bundle_repeats_the_campaign(tmp_path, example):
    campaign = read_campaign(ROOT / f"examples/{example}.toml") if example else awkward_campaign()
    (bundle,) = downloads(
        reproduction.prepare(without_runs(campaign), None).bundle, "application/zip"
    )
    zipfile.ZipFile(io.BytesIO(bundle)).extractall(tmp_path)
    again = read_campaign(tmp_path / "campaign.toml")
    assert (again.name, again.seeds) == (campaign.name, campaign.seeds)
    assert again.configurations == campaign.configurations
    assert [one.digest() for one in again.instances] == [one.digest() for one in campaign.instances]


def test_the_bundle_has_time_limits_and_code_and_stays_in_its_folder(tmp_path, monkeypatch):
    (folder := tmp_path / "study").mkdir()
    files = {"./mine.py": folder, "../mine.py": tmp_path, str(tmp_path / "<b>.py"): tmp_path}
    configurations = [Configuration.of("pbil", {"time_limit": 0.01, "job_timeout": 60})]
    for n, (file, place) in enumerate(files.items()):
        weights = "class Settings(SolverSettings):\n    weights: dict = {'a b': 1}"
        write_search(place, top=f"REVISION = {n + 7}\n{weights}", name=file.rpartition("/")[2])
        settings = {"algorithm": file, "evaluations": 64, "time_limit": 60}
        configurations.append(Configuration.of(f"c{n}", settings, folder=folder))
    campaign = Campaign(name="own", instances=[generate()], configurations=configurations, seeds=1)
    archive = MemoryArchive(campaign)
    write_report(archive.study, archive, tmp_path / "own.html")
    html = (tmp_path / "own.html").read_text("utf-8")
    assert "those runs are not repeatable" in html
    assert "<b>.py" not in html
    assert f'./mine.py<td>7<td class="t">{configurations[1].code_digest}' in html

    bundle = zipfile.ZipFile(io.BytesIO(downloads(html, "application/zip")[0]))
    assert bundle.namelist()[4:7] == ["mine.py", "algorithm-2/mine.py", "algorithm-3/_b_.py"]
    bundle.extractall(tmp_path / "unpacked")
    again = read_campaign(tmp_path / "unpacked" / "campaign.toml").configurations
    assert list(again[:2]) == configurations[:2]
    for moved, original in zip(again[2:], configurations[2:], strict=True):
        assert moved.model_copy(update={"algorithm": original.algorithm}) == original

    monkeypatch.setattr(archive, "source", lambda *_: b"# Redone since the runs were read.")
    with pytest.raises(TspmpError, match="replaced meanwhile"):
        reproduction.prepare(archive.study, archive)


def own_settings_campaign():
    own = {"time_unit": "day", "settings": {"overwork": "normalise", "duration_weight": 0.1}}
    plain = generate(tasks=4).model_dump()
    projects = [Instance.parse(plain | {"name": "own"} | own), Instance.parse(plain)]
    settings = {
        "budgeted": {"evaluations": 128},
        "stated": {"overwork": "penalise", "iterations": 3},
        "priced": {"algorithm": "ga", "evaluations": 128, "delay_cost": 5000},
    }
    configurations = [Configuration.of(*entry) for entry in settings.items()]
    return Campaign(name="own", instances=projects, configurations=configurations, seeds=1)


def test_the_page_has_the_budget_and_the_model_in_force():
    study = MemoryArchive(own_settings_campaign()).study
    table = in_force.configurations_table(study)
    budgeted, stated, priced = table.rows
    assert budgeted[1:4] == ["pbil", "128 evaluations", "128"]
    assert stated[2:4] == ["3 iterations", "192"]
    assert "overwork as each instance says" in budgeted[4]
    assert "objective 1e-06 × cost + 0.005 × duration" in priced[4]
    assert "levels 11; unskilled forbid" in table.notes[0]
    assert in_force.instance_models(study, by_instance(study)) == [
        f"In force here under budgeted and priced: overwork {rule}."
        for rule in ("normalise", "penalise")
    ]
    shown = table.markdown() + reproduction.prepare(study, None).text
    assert re.findall(r"(?:iterations|steps)[ =]+\d+", shown) == ["iterations = 3"]


def test_the_bundle_leaves_a_projects_own_settings_in_force(tmp_path):
    campaign = own_settings_campaign()
    (bundle,) = downloads(
        reproduction.prepare(without_runs(campaign), None).bundle, "application/zip"
    )
    zipfile.ZipFile(io.BytesIO(bundle)).extractall(tmp_path)
    before, after = (
        [
            (c.model.on(i).model_dump(), c.settings)
            for i in one.instances
            for c in one.configurations
        ]
        for one in (campaign, read_campaign(tmp_path / "campaign.toml"))
    )
    assert before == after


def test_what_has_no_room_is_named_and_the_best_plan_stays(archive, render, monkeypatch):
    monkeypatch.setattr(plans, "_MOST_BYTES", 9_000)
    html = render(archive.study)
    assert html.count("<img") == 1
    assert "leaves out some pictures" in html
    (plan,) = downloads(html, "application/json")
    assert json.loads(plan)["configuration"] == AWKWARD_NAMES[-1]
    assert "6 configurations with no run or no room" in html


def test_a_campaign_that_has_not_begun_says_so(archive, render):
    groups = tuple(replace(group, runs=group.runs[:0]) for group in archive.study.groups)
    html = render(replace(archive.study, groups=groups))
    assert "Partial: 0 of 63 runs" in html
    assert "No run has finished yet." in html


def test_a_single_configuration_reports_its_best_plan(archive, render):
    campaign = archive.study.campaign
    alone = campaign.model_copy(update={"configurations": campaign.configurations[:1]})
    html = render(replace(archive.study, campaign=alone, groups=archive.study.groups[:1]))
    assert '"finding">Every run found a feasible plan. The best takes' in html


def test_long_tables_keep_the_best_configuration_and_the_baseline(archive, render, monkeypatch):
    monkeypatch.setattr("tspmp_cli.report.page._MOST_GROUPS", 1)
    monkeypatch.setattr("tspmp_cli.report.page._MOST_CONFIGURATIONS", 2)
    html, comparison = render(archive.study), compare(archive.study)
    kept = {comparison.baseline, comparison.standings[0].configuration}
    results = re.search("<caption>Results.*?</table>", html, re.DOTALL)[0]
    assert {unescape(name) for name in re.findall('<tr><td class="t">([^<]*)', results)} == kept
    assert f"No room for {len(AWKWARD_NAMES) - len(kept)} configurations" in html
    assert f"The first 2 of {len(AWKWARD_NAMES)} configurations." in html
