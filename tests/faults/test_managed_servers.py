"""Servers that others run: failovers, busy neighbours, TLS and narrow accounts."""

import socket
import threading
import time

import pytest

from support.command import tspmp
from support.relay import relay
from support.servers import PATIENCE, campaign_of, eventually, free_port
from tspmp_core import TspmpError
from tspmp_worker import Client, ServerFull, Unreachable
from tspmp_worker.store import connection


def replica_of(service, port, *options):
    folder = service.folder / "replica"
    folder.mkdir()
    return service.redis_server("--dir", folder, "--replicaof", "127.0.0.1", port, *options)


def test_everyone_follows_a_failover(service, monkeypatch):
    monkeypatch.setenv("TSPMP_LEASE", "2")
    old = service.redis_server("--repl-diskless-sync-delay", 0)
    new = replica_of(service, old.port)
    eventually(lambda: new.redis.info()["master_link_status"] == "up")
    with relay(old.port) as address:
        monkeypatch.setenv("TSPMP_URL", address.url)
        run = service.start("run", service.campaign_file(seeds=200, held=[50]), "--workers", 2)
        eventually(lambda: service.holders(50))
        waiting, worker = service.start("wait", "study"), service.worker()
        old.redis.execute_command("FAILOVER")
        eventually(lambda: new.redis.info()["role"] == "master")
        assert "is a replica" in tspmp("ping", code=1).stderr
        eventually(lambda: "is a replica" in worker.output())
        service.release()
        address.target = new.port
        assert [run.wait(PATIENCE), waiting.wait(PATIENCE)] == [0, 0]
        client, later = service.client(), campaign_of("later")
        service.assert_completes(client, campaign_of(seeds=200, held=[50]))
        client.submit(later)
        service.assert_completes(client, later)
        assert worker.output().count("The server is back") == 1


def test_a_replica_without_its_primary_is_waited_for_and_then_named(service, monkeypatch):
    monkeypatch.setattr(connection, "_NOT_READY_SECONDS", 0.2)
    replica = replica_of(service, free_port(), "--replica-serve-stale-data", "no")
    with pytest.raises(Unreachable, match="has lost its primary"):
        service.client().campaigns()
    worker = service.start("worker", "--concurrency", 1, "--wait-for-server")
    eventually(lambda: "has lost its primary" in worker.output())
    replica.redis.replicaof("no", "one")
    service.client().submit(campaign_of())
    service.assert_completes(service.client(), campaign_of())


def test_a_server_blocked_for_several_leases_loses_no_batch(service, monkeypatch):
    monkeypatch.setenv("TSPMP_LEASE", "3")
    server = service.redis_server("--busy-reply-threshold", 500)
    run = service.start("run", service.campaign_file(seeds=100, held=[20, 70]), "--workers", 1)
    worker = service.worker()
    eventually(lambda: service.holders(20) and service.holders(70))
    neighbour = socket.create_connection(("127.0.0.1", server.port))
    neighbour.sendall(b'EVAL "while true do end" 0\r\n')
    eventually(lambda: "is busy" in worker.output())
    waiting = service.start("wait", "study")
    assert "is busy" in tspmp("ping", code=1).stderr
    service.release()
    time.sleep(4)
    server.redis.script_kill()
    neighbour.close()
    assert [run.wait(PATIENCE), waiting.wait(PATIENCE)] == [0, 0]
    service.assert_completes(service.client(), campaign_of(seeds=100, held=[20, 70]))
    assert len(service.started()) == 100


def test_tls_1_3_needs_no_password(service):
    url = service.tls_server("--tls-protocols", "TLSv1.3")
    for _ in range(20):
        with Client(url) as client:
            assert client.campaigns() == []
    tspmp("run", service.campaign_file(), "--url", url)
    service.assert_completes(service.client(url), campaign_of())


def account(server, *rules):
    server.redis.execute_command("ACL", "SETUSER", "lab", "on", ">hush", "~tspmp:*", *rules)
    return f"redis://lab:hush@127.0.0.1:{server.port}"


def test_an_account_for_our_keys_alone_is_enough(service):
    url = account(service.redis_server(), "+@all", "-@admin", "-@dangerous", "resetchannels")
    assert tspmp("ping", "--url", url).stdout == "ok\n"
    tspmp("run", service.campaign_file(), "--url", url)
    service.assert_completes(service.client(url), campaign_of())


@pytest.mark.parametrize("command", ["ping", "blmpop", "evalsha"])
def test_an_account_that_lacks_a_command_is_told_which(service, command):
    url = account(service.redis_server(), "+@all", f"-{command}")
    service.client().submit(campaign_of())
    for arguments in (["ping"], ["worker", "--wait-for-server"], ["run", service.campaign_file()]):
        refusal = tspmp(*arguments, "--url", url, code=1).stderr
        assert f"no permissions to run the '{command}' command" in refusal
        assert "Waiting" not in refusal


@pytest.mark.parametrize("command", ["BLMPOP", "SETRANGE"])
def test_a_worker_that_loses_a_right_stops_and_fails_no_job(service, monkeypatch, command):
    monkeypatch.setenv("TSPMP_LEASE", "1")
    server = service.redis_server()
    worker, client = service.worker("--url", account(server, "+@all")), service.client()
    account(server, f"-{command}")
    client.submit(campaign_of())
    assert worker.wait(PATIENCE) == 1
    assert "denies this account" in worker.output()
    service.worker()
    service.assert_completes(client, campaign_of())


def test_a_worker_whose_celery_cannot_connect_stops_with_the_cause(service):
    service.on_start_up(
        "import kombu.transport.redis as transport\n"
        "def fail(*_): raise ValueError('an unfit library')\n"
        "transport.Channel.__init__ = fail"
    )
    assert "ValueError: an unfit library" in tspmp("worker", code=1).stderr


def test_ping_refuses_a_full_server_and_a_cluster(service):
    service.redis_server("--maxmemory", 1)
    with pytest.raises(ServerFull):
        service.client().ping()
    cluster = service.redis_server("--cluster-enabled", "yes", "--cluster-port", free_port())
    cluster.redis.execute_command("CLUSTER ADDSLOTSRANGE", 0, 16383)
    with pytest.raises(TspmpError, match="part of a cluster"):
        service.client().ping()


def test_ping_refuses_redis_6():
    """Redis 6 answers PING, but its Lua stumbles over the first line of our scripts."""
    too_old = (
        b"-ERR Error compiling script (new function): user_script:1: unexpected symbol near '#'"
    )

    def answer(listener):
        with listener.accept()[0] as peer:
            while request := peer.recv(2**20):
                peer.sendall((b"+PONG" if b"$4\r\nPING" in request else too_old) + b"\r\n")

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=answer, args=[listener], daemon=True).start()
        url = f"redis://127.0.0.1:{listener.getsockname()[1]}"
        assert "is too old" in tspmp("ping", "--url", url, code=1).stderr
