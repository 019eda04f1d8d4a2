"""What launching needs no cluster for. `tests/e2e` has real hosts and a real Slurm."""

from contextlib import closing

import pytest
import redis

from support.servers import campaign_of
from support.servers import service as service
from tspmp_core import InputError, TspmpError
from tspmp_worker import Machines
from tspmp_worker.address import Address
from tspmp_worker.launching.gateway import Gateway


@pytest.mark.parametrize("protocol", [2, 3])
@pytest.mark.parametrize("kind", ["open", "password", "tls"])
def test_the_gateway_admits_only_its_own_password(service, kind, protocol):
    options = [] if kind == "open" else ["--requirepass", "real"]
    if kind == "tls":
        url = service.tls_server(*options).replace("?", "/3?")
    else:
        url = f"redis://127.0.0.1:{service.redis_server(*options).port}/3"
    server = Address.parse(url.replace("//", "//:real@") if options else url)
    with closing(Gateway(server, public=False)) as gateway:
        ours = redis.from_url(gateway.url("127.0.0.1"), protocol=protocol)
        ours.set("key", bytes(3_000_000))
        assert (len(ours.get("key")), ours.client_info()["db"]) == (3_000_000, 3)
        for password in (None, "real"):
            other = redis.Redis(
                "127.0.0.1", gateway.port, password=password, protocol=protocol, retry=None
            )
            with pytest.raises(redis.ConnectionError):
                other.get("key")


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"ssh": ["-oProxyCommand=x"]}, "--ssh takes a host"),
        ({"ssh": ["box -p 22"]}, "--ssh takes a host"),
        ({"slurm": -1}, "from 0 to 1,000"),
        ({"sbatch": "-p short"}, "--sbatch needs --slurm"),
        ({"slurm": 1, "sbatch": "-p 'short"}, "no closing quotation"),
        ({"remote_command": "tspmp"}, "needs a command, and --ssh or --slurm"),
    ],
)
def test_bad_machines_are_refused(given, cause):
    with pytest.raises(InputError, match=cause):
        Machines(**given)


def test_launch_from_python_serves_all_campaigns_within_its_block(service, monkeypatch):
    client = service.client()
    with client.launch(processes=1):
        for name in ("one", "two"):
            client.submit(campaign := campaign_of(name))
            service.assert_completes(client, campaign)
    assert client.workers() == []
    monkeypatch.setenv("PATH", "")
    with pytest.raises(TspmpError, match="needs Slurm's sbatch, squeue and scancel"):
        client.launch(Machines(slurm=2), 0)
