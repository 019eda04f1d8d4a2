"""A server's data and a backup as release 0.2.0 left them.

The fixtures were made at commit cfa2820. `finished` has orders and fronts, `running` has half of
the same jobs done, `tuned` is a whole tuning, and `racing` the same one at its start.
"""

import gzip
import io
import json

import pytest

from support.command import ROOT
from support.servers import PATIENCE
from tspmp_core import Tuning

FIXTURES = ROOT / "tests" / "worker" / "fixtures"
OLD = json.loads(gzip.decompress((FIXTURES / "format-2-server.json.gz").read_bytes()))


@pytest.fixture
def client(service):
    server = service.redis_server()
    for key, (command, *values) in OLD["keys"].items():
        server.redis.execute_command(command, key, *(value.encode("latin-1") for value in values))
    return service.client()


def assert_has_the_old_runs(client, name):
    client.export(name, exported := io.BytesIO())
    for line, old in zip(exported.getvalue().splitlines(), OLD["rows"], strict=True):
        row = json.loads(line) | {key: old[key] for key in ("seconds", "version")}
        assert old.items() <= row.items()


def test_campaigns_and_backups_open_whole_and_complete_with_the_same_plans(service, client):
    client.restore(FIXTURES / "format-2.tspmp", "restored")
    assert client.status("running").done == 4
    service.worker()
    assert client.wait("running", PATIENCE).done == 8
    for name in ("finished", "running", "restored"):
        assert_has_the_old_runs(client, name)
    assert client.submit(client.campaign("finished")).added == 0


def test_tunings_are_recognised_and_carry_on(service, client):
    stages = {one.name: one.tuning and one.tuning.stage for one in client.campaigns()}
    assert stages == {"finished": None, "running": None, "tuned": "test", "racing": "race"}
    service.worker()
    projects, space = (
        client.campaign("tuned").instances,
        {"learning_rate": {"low": 0.01, "high": 0.5}},
    )
    for name in ("tuned", "racing"):
        options = {"defaults": {"iterations": 2}, "test_seeds": 2, "sampler": "random"}
        assert client.tune(Tuning.of(name, projects, space, 30, **options), 0).best == OLD["best"]
