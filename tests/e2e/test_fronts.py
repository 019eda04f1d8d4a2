"""Fronts through real workers and a real server: stored, exported, backed up and redone."""

import csv
import io
import json

import moocore
import pytest

from support.algorithms import write_search
from support.servers import essence
from tspmp_core import Campaign, Configuration, InputError, TspmpError, generate
from tspmp_core.stats.fronts import hypervolumes, reference_point, run_fronts
from tspmp_worker import estimate

PROJECT = generate(6, 3, seed=1)


def campaign_with(path, keep_front=True):
    settings = {
        "nsga2": {"algorithm": "nsga2", "overwork": "wait"},
        "hopeless": {"algorithm": "nsga2", "deadline": 0.01},
        "pbil": {"overwork": "normalise"},
        "mine": {"algorithm": path, "overwork": "normalise", "keep_front": keep_front},
    }
    made = [Configuration.of(name, own | {"evaluations": 640}) for name, own in settings.items()]
    return Campaign(name="fronts", instances=[PROJECT], configurations=made, seeds=[5, 2])


def exported(client, name, format):
    client.export(name, file := io.BytesIO(), format)
    return io.BytesIO(file.getvalue())


def test_fronts_are_stored_exported_backed_up_and_redone(service):
    redis, client = service.redis_server().redis, service.client()
    path = write_search(service.folder)
    client.submit(campaign := campaign_with(path))
    service.worker("--accept-code")
    service.assert_completes(client, campaign)
    runs = list(client.runs("fronts"))
    points = [[[plan.duration, plan.cost] for plan in run.front or ()] for run in runs]
    assert [run.front and len(run.front) > 1 for run in runs[::2]] == [True, (), None, True]

    groups = client.study("fronts").groups
    stored = [one.tolist() for group in groups for one in run_fronts(group)]
    assert stored[:4] + stored[6:] == points[:4] + points[6:]
    areas = [one for group in groups for one in hypervolumes(group)]
    assert areas[0] == moocore.hypervolume(points[0], ref=reference_point(PROJECT)) > 0

    lines = [json.loads(line) for line in exported(client, "fronts", "jsonl")]
    assert [line.pop("hypervolume") for line in lines] == areas
    for line, run in zip(lines, runs, strict=True):
        assert line | {"seconds": 0} == run.to_json() | {"seconds": 0}
    assert (lines[0]["task_count"], lines[0]["employee_count"]) == (6, 3)
    assert list(lines[6]["front"][0]) == ["duration", "cost", "dedication"]
    rows = list(csv.DictReader(io.TextIOWrapper(exported(client, "fronts", "csv"))))
    assert [float(row["hypervolume"]) for row in rows] == areas
    assert [[*plan.values()] for plan in json.loads(rows[0]["front"])] == points[0]
    assert [row["front"] for row in rows[2:6]] == ["[]", "[]", "", ""]
    parquet = pytest.importorskip("pyarrow.parquet").read_table(
        exported(client, "fronts", "parquet")
    )
    assert parquet["front"].to_pylist()[:6] == [
        line["front"] and [plan | {"measures": None} for plan in line["front"]]
        for line in lines[:6]
    ]

    keys = {key for key in redis.scan_iter() if key.endswith((b":fronts", b":front_plans"))}
    plain = campaign.model_copy(
        update={
            "configurations": [
                c.model_copy(update={"keep_front": False}) for c in campaign.configurations
            ]
        }
    )
    used = sum(len(value) for key in keys for value in redis.hvals(key))
    assert 0 < used < estimate(campaign).server_bytes - estimate(plain).server_bytes

    client.backup("fronts", backup := service.folder / "fronts.tspmp")
    with pytest.raises(InputError, match="has changed in keep_front"):
        client.submit(without := campaign_with(path, keep_front=False))
    client.submit(without, redo=True)
    service.assert_completes(client, without)
    assert [redis.hlen(key) for key in keys] == [2, 2]
    client.restore(backup, "copy")
    assert essence(client.runs("copy")) == essence(runs)

    redis.delete(*(key for key in keys if key.endswith(b":front_plans")))
    assert hypervolumes(client.study("fronts").groups[0]).tolist() == areas[:2]  # It needs no plan.
    with pytest.raises(TspmpError, match="has dropped a part"):
        list(client.runs("fronts"))
