"""Sharing workers among campaigns, draining them, and reaching them with Celery's own tools."""

import os
import subprocess
import sys
from itertools import groupby
from types import SimpleNamespace

import celery
import pytest

from support.command import tspmp, tspmp_json
from support.servers import PATIENCE, campaign_of, eventually
from tspmp_worker.runtime.supervisor import Supervisor

CELERY = [sys.executable, "-m", "celery", "-A", "tspmp_worker"]


def celery_says(*arguments):
    done = subprocess.run([*CELERY, *arguments], capture_output=True, text=True, timeout=PATIENCE)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_a_higher_priority_is_served_first(service):
    client = service.client()
    client.submit(campaign_of("low", seeds=range(100, 140)), priority=-1)
    client.submit(campaign_of("usual", seeds=range(40)))
    tspmp("submit", service.campaign_file("raised", seeds=list(range(200, 240))))
    raised = tspmp_json("submit", service.folder / "campaign.toml", "--priority", 5)
    assert (raised["added"], raised["priority"]) == (0, 5)
    service.worker()
    client.wait("low", PATIENCE)
    assert [kind for kind, _ in groupby(seed // 100 for seed, _ in service.started())] == [2, 0, 1]


def test_campaigns_get_equal_shares_of_a_pool(service):
    client = service.client()
    for name, first in (("one", 0), ("two", 100)):
        seeds = list(range(first, first + 50))
        client.submit(campaign_of(name, seeds=seeds, held=seeds))
    service.worker(processes=6)
    eventually(lambda: len(service.started()) == 6)
    assert sum(seed < 100 for seed, _ in service.started()) == 3


@pytest.mark.parametrize("how", ["drain", "SIGTERM"])
def test_a_worker_that_is_to_go_finishes_its_job_first(service, how):
    client = service.client()
    client.submit(campaign_of(seeds=500, held=[0]))
    worker = service.worker("--grace-seconds", 300)
    eventually(service.started)
    if how == "drain":
        assert "no worker is alive on 'elsewhere'" in tspmp("drain", "elsewhere", code=2).stderr
        assert "Told 1 worker" in tspmp("drain", os.uname().nodename).stdout
    else:
        worker.terminate()
    eventually(lambda: client.workers()[0].draining)
    service.release()
    assert worker.wait(PATIENCE) == 0
    assert (client.status("study").done, len(service.started())) == (1, 1)


def test_celerys_own_commands_work_beside_another_application(service):
    server = service.redis_server()
    url = os.environ["TSPMP_URL"]
    (service.folder / "site" / "theirs.py").write_text(
        f"import celery; app = celery.Celery(broker={url!r})"
    )
    theirs = service.spawn(
        [*CELERY[:-1], "theirs", "worker", "-P", "solo", "-n", "theirs@here", "-l", "INFO"]
    )
    ours = service.spawn([*CELERY, "worker", "-c", "1", "-n", "ours@here"])
    eventually(lambda: "Ready" in ours.output() and "ready" in theirs.output())
    client, campaign = service.client(), campaign_of(held=[0])
    client.submit(campaign)
    eventually(service.started)
    assert "ours@here: OK\n\n1 node online" in celery_says("status")
    assert "tspmp.run_batch" in celery_says("inspect", "active")
    with celery.Celery(broker=url, set_as_current=False) as other:
        assert other.control.ping(timeout=2) == [{"theirs@here": {"ok": "pong"}}]
    service.release()
    service.assert_completes(client, campaign)
    service.spawn([*CELERY, "control", "shutdown"]).wait(PATIENCE)  # It gets no reply.
    assert ours.wait(PATIENCE) == 0
    assert theirs.poll() is None
    client.delete("study")
    assert server.redis.keys("tspmp:*") == []


def test_celerys_own_commands_see_our_workers_and_show_no_password(service):
    service.worker()
    password = (service.folder / "home" / "server" / "owner-secret").read_text().strip()
    for question in ("stats", "conf", "report"):
        answer = celery_says("inspect", question)
        assert ": OK" in answer
        assert password not in answer


@pytest.mark.parametrize(("priorities", "wanted"), [([0], 6), ([0, 0], 3), ([1, 0], 6), ([], 6)])
def test_a_far_worker_takes_one_campaign_s_share_at_once(priorities, wanted):
    offers = {n: SimpleNamespace(id=n, priority=one) for n, one in enumerate(priorities)}
    far = SimpleNamespace(
        store=SimpleNamespace(connection=SimpleNamespace(stride=8)),
        subscriptions=SimpleNamespace(servable=offers),
        free_processes=6,
    )
    assert Supervisor.messages_wanted(far) == wanted
