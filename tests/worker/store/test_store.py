"""The store's promises, on a real server, with this process in the worker's place."""

import json
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from support.servers import campaign_of, essence, project
from tspmp_core import Campaign, Configuration, InputError, TspmpError
from tspmp_worker.runtime import batch
from tspmp_worker.runtime.batch import BatchRunner
from tspmp_worker.store import campaigns
from tspmp_worker.store.connection import Connection
from tspmp_worker.store.workers import Recorded, Tally, Ticket, WorkerStore


class Desk:
    """A server, a client, and a worker's part played by hand."""

    def __init__(self, service, connection, server):
        self.client, self.redis = service.client(), server.redis
        self.store = WorkerStore(connection, "worker", lease=0.001)

    def take(self):
        """The ticket of the next message, or None."""
        for offer in self.store.offers():
            if message := self.redis.rpop(f"tspmp:{offer.queue}"):
                return Ticket(*json.loads(json.loads(message)["body"])[0])
        return None

    def work_off(self):
        runner = BatchRunner(self.store)
        while ticket := self.take():
            runner.run(ticket)

    def let_leases_end(self):
        time.sleep(0.005)
        self.store.sweep(self.store.offers())


@pytest.fixture
def desk(service):
    server = service.redis_server()
    with closing(Connection()) as connection:
        yield Desk(service, connection, server)


def test_a_batch_has_one_holder_and_is_recorded_once(desk):
    desk.client.submit(campaign_of(seeds=1))
    ticket, rival = desk.take(), WorkerStore(desk.store.connection, "rival", 1)
    tally = Tally(0, 1, [], {}, [], 0.1)
    batch = desk.store.claim(ticket, "first")
    assert desk.store.claim(ticket, "first") == batch is not None  # As after a lost reply.
    assert desk.store.claim(ticket, "second") is None
    assert rival.claim(ticket, "third") is None
    assert rival.record(ticket, tally, going_on=False) is Recorded.VOID
    assert desk.store.record(ticket, tally, going_on=False) is Recorded.COUNTED
    assert desk.store.record(ticket, tally, going_on=False) is Recorded.VOID
    assert desk.client.status("study").done == 1


def test_a_job_that_takes_whole_workers_down_is_given_up_in_the_end(desk):
    desk.client.submit(campaign_of(seeds=1))
    tries = 0
    while ticket := desk.take():
        tries += 1
        desk.store.claim(ticket, "attempt")
        desk.let_leases_end()
    status = desk.client.status("study")
    assert (tries, status.state) == (9, "failed")
    assert "fell silent" in status.failures[0].reason


def test_batches_that_wait_in_the_queue_are_not_sent_again(desk):
    desk.client.submit(campaign_of(seeds=10**8))
    (queue,) = desk.redis.keys("tspmp:*:queue:*")
    waiting = desk.redis.lrange(queue, 0, -1)
    desk.let_leases_end()
    assert desk.redis.lrange(queue, 0, -1) == waiting
    assert len(waiting) == desk.redis.scard("tspmp:backlog") == 8


def test_a_batch_that_proves_slow_hands_its_rest_back(service, desk, monkeypatch):
    monkeypatch.setattr(batch, "_MOST_SECONDS", 0)
    campaign = campaign_of(seeds=30)
    desk.client.submit(campaign)
    assert BatchRunner(desk.store).run(desk.take()) == 1
    desk.work_off()
    service.assert_completes(desk.client, campaign)
    assert len(service.started()) == 30


def test_runs_are_read_back_across_pages_and_additions(service, desk):
    ga = Configuration.of("ga", {"algorithm": "trial", "levels": 5})
    wide = project("wide", 2, tasks=40, employees=12)
    first = Campaign(name="study", instances=[wide], configurations=[ga], seeds=500)
    both = [Configuration.of("pbil", {"iterations": 1}), ga]
    second = Campaign(name="study", instances=[project(), wide], configurations=both, seeds=520)
    for campaign in (first, second):
        desk.client.submit(campaign)
        desk.work_off()
    runs = list(desk.client.runs("study"))
    assert essence(runs) == service.undisturbed(second)
    study = desk.client.study("study")
    assert study.versions == (runs[0].version,)
    for field in ("fitness", "cost", "feasible", "reqsk"):
        stored = [value for group in study.groups for value in group.runs[field].tolist()]
        assert stored == [getattr(run.score, field) for run in runs]
    assert sum(bool(run.curve) for run in runs) == 4 * 30


@pytest.mark.parametrize("step", ["define", "commit"])
def test_a_client_that_dies_in_submit_leaves_nothing_that_stays(service, desk, step):
    campaign = campaign_of()
    dying = service.spawn([sys.executable, "-c", DYING_SUBMIT, step, service.campaign_file()])
    assert dying.wait() == -9
    assert desk.redis.dbsize() > 0
    assert desk.client.campaigns() == []
    assert desk.client.submit(campaign).added == 20
    desk.work_off()
    service.assert_completes(desk.client, campaign)
    desk.client.delete("study")
    assert desk.redis.keys() == []


DYING_SUBMIT = """
import os, sys
from tspmp_core import read_campaign
from tspmp_worker import Client
from tspmp_worker.store.campaigns import CampaignStore
setattr(CampaignStore, sys.argv[1], lambda *_, **__: os.kill(os.getpid(), 9))
Client().submit(read_campaign(sys.argv[2]))
"""


@pytest.mark.parametrize("stored", [0, 5], ids=["new", "addition"])
def test_rival_submits_add_the_jobs_once(service, desk, monkeypatch, stored):
    if stored:
        desk.client.submit(campaign_of(seeds=stored))
    commit, together = campaigns.CampaignStore.commit, threading.Barrier(2)

    def commit_together(*arguments, **options):
        together.wait(60)
        return commit(*arguments, **options)

    monkeypatch.setattr(campaigns.CampaignStore, "commit", commit_together)
    with ThreadPoolExecutor(2) as pool:
        receipts = pool.map(lambda c: c.submit(campaign_of()), [desk.client, service.client()])
        assert sorted(receipt.added for receipt in receipts) == [0, 20 - stored]
    desk.work_off()
    assert len(service.started()) == 20


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"seeds": 19}, "leaves out 1 seed"),
        ({"seeds": (0, 1, 50)}, "leaves out 18 seeds"),
        ({"instances": (project("other"),)}, "instance 'project' is left out"),
        ({"instances": (project(seed=2),)}, "instance 'project' has changed"),
        ({"configurations": (Configuration.of("only"),)}, "has changed in algorithm"),
        ({"configurations": (Configuration.of("other"),)}, "configuration 'only' is left out"),
    ],
)
def test_only_additions_are_taken(desk, change, cause):
    desk.client.submit(campaign_of())
    with pytest.raises(InputError, match=cause):
        desk.client.submit(campaign_of().model_copy(update=change))
    assert desk.client.submit(campaign_of(seeds=range(19, -1, -1))).added == 0


def test_an_addition_to_a_cancelled_campaign_starts_it_again(service, desk):
    desk.client.submit(campaign_of())
    BatchRunner(desk.store).run(desk.take())
    desk.client.cancel("study")
    assert desk.take() is None
    desk.client.submit(larger := campaign_of(seeds=25))
    desk.work_off()
    assert len(service.started()) == 25
    service.assert_completes(desk.client, larger)


def test_data_of_a_later_format_is_left_alone(desk):
    desk.client.submit(campaign_of())
    (offer,) = desk.store.offers()
    desk.redis.hset(f"tspmp:{offer.id}:state", "format", 2)
    with pytest.raises(TspmpError, match=r"format 2.*Upgrade"):
        desk.client.delete("study")
    assert desk.client.campaigns() == []
    assert "format 1, not 2" in offer._replace(format=2).obstacle(1, {"trial": 1})


def test_plans_that_the_server_dropped_are_not_read_as_empty(desk):
    desk.client.submit(campaign_of())
    desk.work_off()
    desk.redis.delete(*desk.redis.keys("tspmp:*:plans:0"))
    with pytest.raises(TspmpError, match="has dropped a part"):
        desk.client.run("study", "project", "only", 0)


def test_a_resume_that_was_cut_short_is_named_and_made_good(service, desk):
    desk.client.submit(campaign := campaign_of())
    (offer,) = desk.store.offers()
    campaigns.CampaignStore(desk.store.connection, offer.id).halt(cancel=False)
    assert "None of its jobs is queued" in desk.client.status("study").waiting[0]
    desk.client.submit(campaign)
    desk.work_off()
    service.assert_completes(desk.client, campaign)


def test_asking_for_what_is_not_there_names_it(desk):
    desk.client.submit(campaign_of())
    with pytest.raises(InputError, match="Did you mean 'project'"):
        desk.client.run("study", "projekt", "only", 0)
    with pytest.raises(InputError, match="no seed 20"):
        desk.client.run("study", "project", "only", 20)
    with pytest.raises(TspmpError, match="seed 3 has no recorded run"):
        desk.client.run("study", "project", "only", 3)
