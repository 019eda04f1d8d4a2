"""Servers that die, fill up or fall silent, and messages that come twice, late or garbled."""

import json
import os
import signal
import socket
import time

import psutil
import pytest

from support.command import tspmp
from support.servers import PATIENCE, campaign_of, essence, eventually, free_port, is_up
from tspmp_worker import ServerFull


def queued_messages(server):
    (queue,) = server.redis.keys("tspmp:*:queue:*")
    return queue, server.redis.lrange(queue, 0, -1)


def test_everyone_rides_out_a_killed_server(service, monkeypatch):
    port = free_port()
    monkeypatch.setenv("TSPMP_URL", f"redis://127.0.0.1:{port}")
    monkeypatch.setenv("TSPMP_LEASE", "2")
    server = service.start("server", "--port", port)
    eventually(is_up)
    client, campaign = service.client(), campaign_of(seeds=200, held=[50])
    client.submit(campaign)
    watchers = service.start("wait", "study"), service.start("status", "study", "--watch")
    eventually(lambda: all("No worker" in watcher.output() for watcher in watchers))
    worker = service.worker(processes=2)
    eventually(lambda: service.holders(50))
    os.killpg(server.pid, signal.SIGKILL)
    eventually(lambda: all("Waiting for" in one.output() for one in (worker, *watchers)))
    service.release()
    service.start("server", "--port", port)
    assert [watcher.wait(PATIENCE) for watcher in watchers] == [0, 0]
    service.assert_completes(service.client(), campaign)

    later = campaign_of("later", seeds=2, held=[0, 1])
    (service.folder / "hold").touch()
    earlier = len(service.started())
    client.submit(later.model_copy(update={"seeds": 1}))
    eventually(lambda: len(service.started()) > earlier)
    client.submit(later)
    eventually(lambda: len({pid for _, pid in service.started()[earlier:]}) == 2)


def test_the_embedded_server_is_started_again_by_whoever_needs_it(service, monkeypatch):
    monkeypatch.setenv("TSPMP_LEASE", "2")
    run = service.start("run", service.campaign_file(seeds=60, held=[30]))
    eventually(lambda: service.holders(30))
    (server,) = (p for p in psutil.Process(run.pid).children(True) if "valkey" in p.name())
    server.kill()
    service.release()
    assert run.wait(PATIENCE) == 0
    client = service.client()
    service.assert_completes(client, client.campaign("study"))


def test_work_that_the_server_forgot_is_redone(service, monkeypatch):
    monkeypatch.setenv("TSPMP_LEASE", "1")
    server = service.redis_server()
    client, campaign = service.client(), campaign_of(seeds=200, held=[50])
    client.submit(campaign)
    service.worker()
    eventually(lambda: service.holders(50))
    server.redis.save()
    service.release()
    client.wait("study", PATIENCE)
    server.kill()
    server.wait()
    service.redis_server(port=server.port)
    service.assert_completes(service.client(), campaign)
    assert len(service.holders(199)) >= 2


def test_doubled_stale_lost_and_foreign_messages_change_nothing(service, monkeypatch):
    monkeypatch.setenv("TSPMP_LEASE", "1")
    server = service.redis_server()
    client = service.client()
    client.submit(campaign_of(seeds=range(500, 600)))
    _, stale = queued_messages(server)
    client.delete("study")
    campaign = campaign_of(seeds=100)
    client.submit(campaign)
    queue, messages = queued_messages(server)
    model = json.loads(messages[0])
    marker = service.folder / "unpickled"
    pickled = {"content-type": "application/x-python-serialize", "content-encoding": "binary"}
    foreign = [
        model | pickled | {"body": f"cos\nmkdir\n(V{marker}\ntR."},
        model | {"body": "[[1, []], {}, {}]"},
        model | {"body": "not JSON"},
        model | {"headers": {"task": "another.task", "id": "1"}},
    ]
    server.redis.delete(queue)
    server.redis.rpush(queue, *messages[1:], *messages[1:], *stale, *map(json.dumps, foreign))
    server.redis.rpush(queue, "not even an envelope", "{}")
    service.worker(processes=2)
    service.assert_completes(client, campaign)
    assert max(seed for seed, _ in service.started()) == 99
    assert not marker.exists()


def test_a_server_out_of_memory_says_so_and_loses_nothing(service, monkeypatch):
    monkeypatch.setenv("TSPMP_LEASE", "3")
    server = service.redis_server()
    client, campaign = service.client(), campaign_of(seeds=100, held=[50])
    client.submit(campaign)
    client.submit(campaign_of("spare", seeds=[1000]))
    worker = service.worker()
    eventually(lambda: service.holders(50))
    server.redis.config_set("maxmemory", 1)
    stored = essence(client.runs("study"))
    service.release()
    eventually(lambda: "out of memory" in worker.output())
    assert "out of memory" in tspmp("status", "study").stdout
    assert "out of memory" in tspmp("submit", service.campaign_file("more"), code=1).stderr
    with pytest.raises(ServerFull):
        client.wait("study")
    client.delete("spare")
    assert essence(client.runs("study")) == stored != []
    server.redis.config_set("maxmemory", 0)
    eventually(lambda: client.status("study").ended)
    service.assert_completes(client, campaign)
    assert [status.name for status in client.campaigns()] == ["study"]


def test_a_server_that_cannot_write_its_disk_says_so_and_loses_nothing(service, monkeypatch):
    monkeypatch.setenv("TSPMP_LEASE", "1")
    server = service.redis_server()
    client, campaign = service.client(), campaign_of(seeds=100, held=[50])
    client.submit(campaign)
    worker = service.worker(processes=2)
    eventually(lambda: service.holders(50))
    (service.folder / "dump.rdb").mkdir()
    server.redis.config_set("save", "3600 1")
    server.redis.bgsave()
    eventually(lambda: "cannot write to its disk" in worker.output())
    service.release()
    assert "cannot write to its disk" in tspmp("status", "study").stdout
    assert "cannot write to its disk" in tspmp("wait", "study", code=1).stderr
    (service.folder / "dump.rdb").rmdir()
    server.redis.save()
    service.assert_completes(client, campaign)


def test_an_eviction_policy_is_warned_of_and_dropped_runs_are_made_again(service, caplog):
    server = service.redis_server("--maxmemory-policy", "allkeys-lru")
    assert "allkeys-lru" in tspmp("submit", service.campaign_file()).stderr
    client = service.client()
    service.worker()
    client.wait("study", PATIENCE)
    server.redis.delete(*server.redis.keys("tspmp:*:scores:0"))
    assert client.study("study").done == 0
    assert "has dropped some runs" in caplog.text
    assert client.resume("study") == 20
    service.assert_completes(client, campaign_of())


@pytest.mark.parametrize("command", [["status", "study"], ["worker"], ["ping"]], ids=lambda c: c[0])
def test_a_server_that_is_not_there_is_reported(command):
    port = free_port()
    failed = tspmp(*command, "--url", f"redis://:hush-hush@127.0.0.1:{port}", code=1)
    assert f"cannot reach the server at 127.0.0.1:{port}" in failed.stderr
    assert "hush" not in failed.stderr


def test_a_mute_server_is_given_up_on_once():
    with socket.create_server(("127.0.0.1", 0)) as mute:
        url = f"redis://127.0.0.1:{mute.getsockname()[1]}"
        assert "cannot reach" in tspmp("list", "--url", url, code=1).stderr
        mute.setblocking(False)
        mute.accept()[0].close()
        with pytest.raises(BlockingIOError):
            mute.accept()


def test_a_worker_stops_while_its_server_is_frozen(service):
    server = service.redis_server()
    worker = service.worker()
    eventually(service.client().workers)
    server.send_signal(signal.SIGSTOP)
    time.sleep(0.5)
    worker.terminate()
    assert worker.wait(10) == 0


@pytest.mark.parametrize(("stop", "code"), [(signal.SIGTERM, 0), (signal.SIGINT, 130)])
def test_a_worker_stops_cleanly_while_it_reconnects(service, stop, code):
    service.on_start_up(
        "from celery.worker.consumer import Consumer\n"
        "close = Consumer.on_close\n"
        "def close_and_tell(consumer):\n"
        "    close(consumer)\n"
        "    print('The channel is closed', flush=True)\n"
        "Consumer.on_close = close_and_tell\n"
    )
    server = service.redis_server()
    client, worker = service.client(), service.worker(processes=2)
    client.submit(campaign_of(seeds=1, held=[0]))
    eventually(service.started)
    eventually(lambda: server.redis.info("clients")["blocked_clients"])
    server.kill()
    eventually(lambda: "The channel is closed" in worker.output())
    worker.send_signal(stop)
    assert worker.wait(PATIENCE) == code, worker.output()
    assert "Stopped after" in worker.output()
