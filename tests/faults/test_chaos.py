"""Seeded faults, one after another. No pause goes unexplained, and no run is changed."""

import io
import json
import random
import signal
import time
from contextlib import suppress

import psutil
import pytest

from support.servers import PATIENCE, campaign_of
from tspmp_worker import Unreachable

QUIET_SECONDS = 10
"""The longest that a campaign may stand still with no reason given. Machines may be busy."""


@pytest.mark.parametrize("seed", [1, 2])
def test_a_campaign_outlasts_random_faults_and_explains_every_pause(service, monkeypatch, seed):
    monkeypatch.setenv("TSPMP_LEASE", "3")
    durable = "--appendonly", "yes", "--appendfsync", "always"
    servers, chance = [service.redis_server(*durable)], random.Random(seed)
    client, campaign = service.client(), campaign_of(seeds=300, pause=0.02, held=[150])
    client.submit(campaign)
    workers = []

    def start_worker():
        options = "--concurrency", 2, "--wait-for-server", "--grace-seconds", 0.01
        workers.append(service.start("worker", *options))

    def signal_worker(number):
        if alive := [one for one in workers if one.poll() is None]:
            alive[0].send_signal(number)
            workers.remove(alive[0])

    def kill_process():
        with suppress(IndexError, psutil.Error):
            psutil.Process(workers[0].pid).children()[0].kill()

    def restart_server():
        servers[-1].kill()
        servers[-1].wait()
        servers.append(service.redis_server(*durable, port=servers[0].port))

    def cancel_and_resume():
        client.cancel("study")
        client.resume("study")

    def drain():
        client.drain()
        workers.clear()

    faults = [kill_process, restart_server, cancel_and_resume, drain]
    faults += [
        lambda n=n: signal_worker(n) for n in (signal.SIGKILL, signal.SIGTERM, signal.SIGSTOP)
    ]
    chance.shuffle(faults)
    start_worker()
    done, explained, last_fault, deadline = 0, time.monotonic(), 0, time.monotonic() + 3 * PATIENCE
    while (now := time.monotonic()) < deadline:
        time.sleep(0.05)
        with suppress(Unreachable):
            status = client.status("study")
            if status.ended:
                break
            if status.done != done or status.waiting or status.slow_jobs:
                done, explained = status.done, now
            assert now - explained < QUIET_SECONDS, status
            if faults and (done >= last_fault + 25 or done == 299):
                faults.pop()()
                last_fault = done
            if not faults:
                (service.folder / "hold").unlink(missing_ok=True)
            if all(one.poll() is not None for one in workers):
                start_worker()
    assert not faults
    service.assert_completes(client, campaign)
    client.export("study", exported := io.BytesIO())
    rows = [json.loads(line) for line in exported.getvalue().splitlines()]
    assert [(row["seed"], row["objective"]) for row in rows] == [
        (run["seed"], run["score"]["objective"]) for run in service.undisturbed(campaign)
    ]
