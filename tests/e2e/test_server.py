"""The embedded server on demand and in the foreground, passwords, and TLS."""

import os
import stat
from pathlib import Path

import psutil
import pytest

from support.command import tspmp, tspmp_json
from support.servers import PATIENCE, campaign_of, eventually, free_port, has_ended
from tspmp_core import TspmpError
from tspmp_worker import Client
from tspmp_worker.server.embedded import EmbeddedServer
from tspmp_worker.server.foreground import required_password
from tspmp_worker.store.connection import open_redis

PASSWORD = "hush %41/#@: \"é'"


def embedded():
    """The running server's process id and socket."""
    server = EmbeddedServer()
    with open_redis(server.address) as connection:
        pid = connection.info("server")["process_id"]
    server.close()
    return pid, Path(server.address.socket)


@pytest.mark.parametrize("home", ["a %20 é#?", "long " * 40], ids=["odd", "long"])
def test_the_server_comes_on_demand_goes_when_idle_and_keeps_its_data(
    service, monkeypatch, tmp_path_factory, home
):
    monkeypatch.setenv("TSPMP_HOME", str(tmp_path_factory.mktemp("h") / home))
    tspmp("ping", code=1)
    with Client() as client:
        client.submit(campaign_of())
        client.work("study", 1)
        pid, socket = embedded()
        assert stat.S_IMODE(socket.stat().st_mode) == 0o600
        assert psutil.Process(pid).net_connections("tcp") == []
    eventually(lambda: has_ended(pid))
    assert tspmp_json("status", "study")["done"] == 20


def test_clients_started_together_share_one_server_and_one_campaign(service):
    file = service.campaign_file(seeds=1000)
    clients = [service.start("submit", file) for _ in range(3)]
    assert [client.wait(PATIENCE) for client in clients] == [0, 0, 0]
    assert sorted("Submitted" in client.output() for client in clients) == [False, False, True]
    assert [one["total"] for one in tspmp_json("list")["campaigns"]] == [1000]


def test_the_foreground_server_takes_over_and_guards_its_port(service):
    local = service.client()
    local.submit(campaign_of())
    port, file = free_port(), service.folder / "password"
    file.write_text(PASSWORD + "\n", encoding="utf-8")
    server = service.start("server", "--port", port, "--password-file", file)
    eventually(lambda: "Listening" in server.output())
    pid, _ = embedded()
    assert [c.laddr.ip for c in psutil.Process(pid).net_connections("tcp")] == ["127.0.0.1"]
    assert "already serves" in tspmp("server", code=1).stderr

    url = f"redis://127.0.0.1:{port}"
    assert "refused the login" in tspmp("list", "--url", url, code=1).stderr
    with pytest.raises(TspmpError, match="refused the login") as refusal:
        service.client(f"redis://:hush@127.0.0.1:{port}").campaigns()
    worker = service.worker("--url", url, TSPMP_PASSWORD_FILE=str(file))
    service.assert_completes(local, campaign_of())
    tspmp("ping", "--worker", "--url", url, env=os.environ | {"TSPMP_PASSWORD": PASSWORD})
    server.terminate()
    assert server.wait(PATIENCE) == 0
    assert has_ended(pid)
    eventually(lambda: "Waiting for the server" in worker.output())
    assert "hush" not in server.output() + worker.output() + str(refusal.value)


def test_off_loopback_a_password_is_made_kept_and_never_shown(service, caplog):
    assert required_password("127.0.0.1", None) is None
    assert required_password("0.0.0.0", "given") == "given"
    made = required_password("0.0.0.0", None)
    file = service.folder / "home" / "password"
    assert file.read_text().strip() == made == required_password("::", None)
    assert stat.S_IMODE(file.stat().st_mode) == 0o600
    assert str(file) in caplog.text
    assert made not in caplog.text


def test_a_port_in_use_is_reported(service):
    taken = service.redis_server().port
    assert "already in use" in tspmp("server", "--port", taken, code=1).stderr


def test_tls_works_and_checks_the_certificate(service):
    url = service.tls_server("--requirepass", "hush")
    trusted = url.replace("//", "//:hush@", 1).replace("?", "/3?", 1)
    for command in (["list"], ["worker", "--wait-for-server"]):
        assert "certificate" in tspmp(*command, "--url", trusted.partition("?")[0], code=1).stderr
    tspmp("run", service.campaign_file(), "--url", trusted, "--workers", 1)
    service.assert_completes(service.client(trusted), campaign_of())


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="this system has no affinity")
def test_a_worker_has_a_process_for_each_core_that_it_may_use(service):
    client, cores = service.client(), os.sched_getaffinity(0)
    os.sched_setaffinity(0, [min(cores)])
    try:
        service.start("worker")
    finally:
        os.sched_setaffinity(0, cores)
    assert [worker.processes for worker in eventually(client.workers)] == [1]
    assert "processes" in tspmp("workers").stdout
