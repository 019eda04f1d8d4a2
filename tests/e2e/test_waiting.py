"""A project that lets its tasks wait, through real workers and a real server."""

import io
import json

import pytest

from support.command import REFERENCE, tspmp, tspmp_json
from tspmp_core import Campaign, Configuration, InputError, Instance, read_instance, write_instance

BACKLOG = read_instance(REFERENCE / "backlogs" / "limited42-7.json").model_dump()
BACKLOG["employees"][0]["availability"] = 0.75  # Between two levels.
PROJECT = Instance.parse(BACKLOG | {"settings": {"overwork": "wait", "delay_cost": 50_000}})


def campaign_with(**stated):
    settings = {
        "hybrid": {"algorithm": "hybrid", **stated},
        "pbil": {},
        "paper": {"overwork": "penalise"},
    }
    made = [Configuration.of(name, own | {"evaluations": 640}) for name, own in settings.items()]
    return Campaign(name="backlog", instances=[PROJECT], configurations=made, seeds=2)


def test_each_stored_plan_keeps_its_order_and_its_score(service):
    client, project = service.client(), service.folder / "project.toml"
    write_instance(PROJECT, project)
    client.submit(campaign := campaign_with())
    service.worker()
    service.assert_completes(client, campaign)
    client.backup("backlog", service.folder / "backlog.tspmp")
    client.restore(service.folder / "backlog.tspmp", "copy")
    client.export("copy", file := io.BytesIO(), "jsonl")

    lines = [json.loads(line) for line in file.getvalue().splitlines()][::2]
    assert [line["settings"].get("overwork") for line in lines] == ["wait", "wait", None]
    assert [line["order"] is not None for line in lines] == [True, False, False]
    assert max(lines[0]["dedication"][0]) == 0.75
    assert lines[1]["overstaffed"] > 0
    for line in lines:
        (plan := service.folder / "plan.json").write_text(json.dumps(line))
        scored = tspmp_json("evaluate", project, plan, code=0)
        assert all(scored[key] == line[key] for key in ("objective", "fitness", "overstaffed"))

    tspmp("best", "backlog", "-c", "hybrid", "-o", plan)
    best = min(run.score.objective for run in client.runs("backlog") if run.order)
    assert tspmp_json("evaluate", project, plan)["objective"] == best

    with pytest.raises(InputError, match="'hybrid' has changed in overwork"):
        client.submit(campaign_with(overwork="penalise"))


def test_teams_are_tried_under_the_projects_settings(service):
    write_instance(PROJECT, project := service.folder / "project.toml")
    options = "--seeds", 2, "--set", "evaluations=300"
    assert "p1" in tspmp("teams", project, *options).stdout
    with service.client() as client:
        (status,) = client.campaigns()
        assert all(run.score.feasible and run.order for run in client.runs(status.name))
