"""The store's promises, on a real server and on fakeredis. This process plays the worker."""

import json
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from support.fake_server import fake_server
from support.servers import campaign_of, essence, project
from tspmp_core import Campaign, Configuration, InputError, TspmpError
from tspmp_worker.runtime import batch
from tspmp_worker.runtime.batch import BatchRunner
from tspmp_worker.store import campaigns
from tspmp_worker.store.connection import Connection
from tspmp_worker.store.workers import BatchResult, Recorded, Ticket, WorkerStore


class Bench:
    """A server, a client, and a worker's part played by hand."""

    def __init__(self, service, connection, redis):
        self.client, self.redis = service.client(), redis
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


@pytest.fixture(params=["redis-server", "fakeredis"])
def bench(request, service, monkeypatch):
    redis = (
        fake_server(monkeypatch) if request.param == "fakeredis" else service.redis_server().redis
    )
    with closing(Connection()) as connection:
        yield Bench(service, connection, redis)


def test_a_batch_has_one_holder_and_is_recorded_once(bench):
    bench.client.submit(campaign_of(seeds=1))
    ticket, rival = bench.take(), WorkerStore(bench.store.connection, "rival", 1)
    result = BatchResult(0, 1, [], {}, [], 0.1)
    batch = bench.store.claim(ticket, "first")
    assert bench.store.claim(ticket, "first") == batch is not None  # As after a lost reply.
    assert bench.store.claim(ticket, "second") is None
    assert rival.claim(ticket, "third") is None
    assert rival.record(ticket, result, going_on=False) is Recorded.VOID
    assert bench.store.record(ticket, result, going_on=False) is Recorded.COUNTED
    assert bench.store.record(ticket, result, going_on=False) is Recorded.VOID
    assert bench.client.status("study").done == 1


def test_a_job_that_takes_whole_workers_down_is_given_up_in_the_end(bench):
    bench.client.submit(campaign_of(seeds=1))
    tries = 0
    while ticket := bench.take():
        tries += 1
        bench.store.claim(ticket, "attempt")
        bench.let_leases_end()
    status = bench.client.status("study")
    assert (tries, status.state) == (9, "failed")
    assert "fell silent" in status.failures[0].reason


def test_batches_that_wait_in_the_queue_are_not_sent_again(bench):
    bench.client.submit(campaign_of(seeds=10**8))
    (queue,) = bench.redis.keys("tspmp:*:queue:*")
    waiting = bench.redis.lrange(queue, 0, -1)
    bench.let_leases_end()
    assert bench.redis.lrange(queue, 0, -1) == waiting
    assert len(waiting) == bench.redis.scard("tspmp:backlog") == 8


def test_a_batch_that_proves_slow_hands_its_rest_back(service, bench, monkeypatch):
    monkeypatch.setattr(batch, "_MOST_SECONDS", 0)
    campaign = campaign_of(seeds=30)
    bench.client.submit(campaign)
    assert BatchRunner(bench.store).run(bench.take()) == 1
    bench.work_off()
    service.assert_completes(bench.client, campaign)
    assert len(service.started()) == 30


def test_runs_are_read_back_across_pages_and_additions(service, bench):
    ga = Configuration.of("ga", {"algorithm": "trial", "levels": 5})
    wide = project("wide", 2, tasks=40, employees=12)
    first = Campaign(name="study", instances=[wide], configurations=[ga], seeds=500)
    both = [Configuration.of("pbil", {"iterations": 1}), ga]
    second = Campaign(name="study", instances=[project(), wide], configurations=both, seeds=520)
    for campaign in (first, second):
        bench.client.submit(campaign)
        bench.work_off()
    runs = list(bench.client.runs("study"))
    assert essence(runs) == service.undisturbed(second)
    study = bench.client.study("study")
    assert study.versions == (runs[0].version,)
    for field in ("fitness", "cost", "feasible", "reqsk"):
        stored = [value for group in study.groups for value in group.runs[field].tolist()]
        assert stored == [getattr(run.score, field) for run in runs]
    assert sum(bool(run.curve) for run in runs) == 4 * 30


@pytest.mark.parametrize("bench", ["redis-server"], indirect=True)  # It takes a second process.
@pytest.mark.parametrize("step", ["define", "commit"])
def test_a_client_that_dies_in_submit_leaves_nothing_that_stays(service, bench, step):
    campaign = campaign_of()
    dying = service.spawn([sys.executable, "-c", DYING_SUBMIT, step, service.campaign_file()])
    assert dying.wait() == -9
    assert bench.redis.dbsize() > 0
    assert bench.client.campaigns() == []
    assert bench.client.submit(campaign).added == 20
    bench.work_off()
    service.assert_completes(bench.client, campaign)
    bench.client.delete("study")
    assert bench.redis.keys() == []


DYING_SUBMIT = """
import os, sys
from tspmp_core import read_campaign
from tspmp_worker import Client
from tspmp_worker.store.campaigns import CampaignStore
setattr(CampaignStore, sys.argv[1], lambda *_, **__: os.kill(os.getpid(), 9))
Client().submit(read_campaign(sys.argv[2]))
"""


@pytest.mark.parametrize("stored", [0, 5], ids=["new", "addition"])
def test_rival_submits_add_the_jobs_once(service, bench, monkeypatch, stored):
    if stored:
        bench.client.submit(campaign_of(seeds=stored))
    commit, together = campaigns.CampaignStore.commit, threading.Barrier(2)

    def commit_together(*arguments, **options):
        together.wait(60)
        return commit(*arguments, **options)

    monkeypatch.setattr(campaigns.CampaignStore, "commit", commit_together)
    with ThreadPoolExecutor(2) as pool:
        receipts = pool.map(lambda c: c.submit(campaign_of()), [bench.client, service.client()])
        assert sorted(receipt.added for receipt in receipts) == [0, 20 - stored]
    bench.work_off()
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
def test_only_additions_are_taken(bench, change, cause):
    bench.client.submit(campaign_of())
    with pytest.raises(InputError, match=cause):
        bench.client.submit(campaign_of().model_copy(update=change))
    assert bench.client.submit(campaign_of(seeds=range(19, -1, -1))).added == 0


def test_an_addition_to_a_cancelled_campaign_starts_it_again(service, bench):
    bench.client.submit(campaign_of())
    BatchRunner(bench.store).run(bench.take())
    bench.client.cancel("study")
    assert bench.take() is None
    bench.client.submit(larger := campaign_of(seeds=25))
    bench.work_off()
    assert len(service.started()) == 25
    service.assert_completes(bench.client, larger)


def test_data_of_a_later_format_is_left_alone(bench):
    bench.client.submit(campaign_of())
    (offer,) = bench.store.offers()
    bench.redis.hset(f"tspmp:{offer.id}:state", "format", 2)
    with pytest.raises(TspmpError, match=r"format 2.*Upgrade"):
        bench.client.delete("study")
    assert bench.client.campaigns() == []
    assert "format 1, not 2" in offer._replace(format=2).obstacle(1, {"trial": 1})


def test_plans_that_the_server_dropped_are_not_read_as_empty(bench):
    bench.client.submit(campaign_of())
    bench.work_off()
    bench.redis.delete(*bench.redis.keys("tspmp:*:plans:0"))
    with pytest.raises(TspmpError, match="has dropped a part"):
        bench.client.run("study", "project", "only", 0)


def test_a_resume_that_was_cut_short_is_named_and_made_good(service, bench):
    bench.client.submit(campaign := campaign_of())
    (offer,) = bench.store.offers()
    campaigns.CampaignStore(bench.store.connection, offer.id).halt(cancel=False)
    assert "None of its jobs is queued" in bench.client.status("study").waiting[0]
    bench.client.submit(campaign)
    bench.work_off()
    service.assert_completes(bench.client, campaign)


def test_asking_for_what_is_not_there_names_it(bench):
    bench.client.submit(campaign_of())
    with pytest.raises(InputError, match="Did you mean 'project'"):
        bench.client.run("study", "projekt", "only", 0)
    with pytest.raises(InputError, match="no seed 20"):
        bench.client.run("study", "project", "only", 20)
    with pytest.raises(TspmpError, match="seed 3 has no recorded run"):
        bench.client.run("study", "project", "only", 3)
