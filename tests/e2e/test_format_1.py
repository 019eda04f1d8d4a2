"""A server's data as release 0.1.0 left it.

The fixture was made at commit 1b0efdb. It has each key as the command that creates it, the runs
that each campaign had, and the plans of the finished one. The three campaigns have the same jobs.
In `running`, one batch is recorded, one is held by a worker that is gone, and others are queued.
"""

import gzip
import json
import os

import pytest

from support.command import ROOT
from support.plugin import plugin_site  # noqa: F401
from support.servers import PATIENCE
from tspmp_core import Configuration

FIXTURE = ROOT / "tests" / "worker" / "fixtures" / "format-1-server.json.gz"
OLD = json.loads(gzip.decompress(FIXTURE.read_bytes()))


@pytest.fixture
def server(service, plugin_site, monkeypatch):  # noqa: F811
    monkeypatch.syspath_prepend(plugin_site)
    monkeypatch.setenv("PYTHONPATH", str(plugin_site), prepend=os.pathsep)
    server = service.redis_server()
    for key, (command, *values) in OLD["keys"].items():
        server.redis.execute_command(command, key, *(value.encode("latin-1") for value in values))
    return server


def plans(client, name):
    runs = client.runs(name)
    return [
        [r.configuration, r.seed, r.score.objective, list(map(list, r.dedication))] for r in runs
    ]


def test_it_opens_whole_and_completes_with_the_same_plans(service, server):
    client = service.client()
    assert {status.name: status.done for status in client.campaigns()} == OLD["done"]
    assert plans(client, "finished") == OLD["plans"]
    assert len(client.curves("finished", "inst4-3-4-seed0", "pbil")) == 8
    assert client.resume("cancelled") == 24 - OLD["done"]["cancelled"]
    worker = service.worker("--exit-when-idle", "--idle-seconds", 0.5)
    assert worker.wait(PATIENCE) == 0
    for name in OLD["done"]:
        assert plans(client, name) == OLD["plans"]
        client.delete(name)
    assert server.redis.keys() == []


def test_it_takes_additions_and_redoes(service, server, caplog):
    client = service.client()
    stored = client.campaign("running")
    climb = Configuration.of("climb", {"algorithm": "climb", "evaluations": 40})
    ga = Configuration.of("ga", {"algorithm": "ga", "steps": 60})
    changed = {"seeds": 9, "configurations": (stored.configurations[0], ga, climb)}
    assert client.submit(stored.model_copy(update=changed), redo=True).redone == ("ga",)
    assert "without a digest of 'climb'" in caplog.text
    assert client.work("running").done == 27
    kept = [plan for plan in plans(client, "running") if plan[0] != "ga" and plan[1] < 8]
    assert kept == [plan for plan in OLD["plans"] if plan[0] != "ga"]
