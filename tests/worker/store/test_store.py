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
from tspmp_worker.runtime.batch import BatchRunner
from tspmp_worker.runtime.options import WorkerOptions
from tspmp_worker.runtime.workspace import Inheritance, ProcessFiles
from tspmp_worker.store import campaigns
from tspmp_worker.store.connection import Connection
from tspmp_worker.store.outcomes import JobOutcome, Position
from tspmp_worker.store.workers import Recorded, Ticket, WorkerStore


class Bench:
    """A server, a client, and a worker's part played by hand."""

    def __init__(self, service, connection, redis):
        self.client, self.redis = service.client(), redis
        self.store = WorkerStore(connection, "worker", lease=0.001)
        own = Inheritance("test", 0, ProcessFiles.create())
        self.runner = BatchRunner(self.store, WorkerOptions(campaign="any"), own)

    def take(self):
        """The ticket of the next message, or None."""
        for offer in self.store.offers():
            if message := self.redis.rpop(f"tspmp:{offer.queue}"):
                return Ticket(*json.loads(json.loads(message)["body"])[0])
        return None

    def work_off(self):
        while ticket := self.take():
            self.runner.run(ticket)

    def let_leases_end(self):
        time.sleep(0.005)
        self.store.heartbeat({"processes": 1}, [])


def outcomes(count, seconds=0.001):
    return [JobOutcome("job", 0, seconds, b"", b"", {})] * count


def start_of(batch):
    return Position(batch.first, 0, 0, 0, 0)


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
    batch = bench.store.claim(ticket, process=1)
    assert bench.store.claim(ticket, process=1) == batch is not None  # As after a lost reply.
    assert bench.store.claim(ticket, process=2) is None
    assert rival.claim(ticket, process=1) is None
    results = start_of(batch), outcomes(1)
    assert rival.record(ticket, 1, *results) is Recorded.STALE
    assert bench.store.record(ticket, 1, *results) is Recorded.COUNTED
    assert bench.store.record(ticket, 1, *results) is Recorded.STALE
    assert bench.client.status("study").done == 1


def test_a_job_that_takes_whole_workers_down_is_found_and_given_up(bench):
    bench.client.submit(campaign_of(seeds=3000))
    deaths = 0
    while ticket := bench.take():
        if not (batch := bench.store.claim(ticket, 1)):
            continue
        if batch.first <= 777 < batch.stop:
            deaths += 1
            bench.let_leases_end()
        else:
            bench.store.record(ticket, 1, start_of(batch), outcomes(batch.stop - batch.first))
    status = bench.client.status("study")
    assert (status.done, status.failed, deaths) == (2999, 1, 11)
    assert "fell silent" in status.failures[0].reason


def test_lost_messages_are_replaced_and_the_queue_stays_short(bench):
    bench.client.submit(campaign_of(seeds=10**8))
    (queue,) = bench.redis.keys("tspmp:*:queue:*")
    bench.redis.delete(queue)
    bench.let_leases_end()
    assert bench.redis.llen(queue) == bench.redis.scard("tspmp:backlog") == 8


def test_jobs_around_a_slow_one_are_recorded_or_given_back(bench):
    bench.client.submit(campaign_of(seeds=1000))
    bench.runner.run(bench.take())
    ticket = bench.take()
    batch = bench.store.claim(ticket, 1)
    assert batch.stop - batch.first > 4
    bench.store.record(ticket, 1, start_of(batch), outcomes(3), "runs", job="slow", elapsed=99)
    bench.work_off()
    status = bench.client.status("study")
    assert (status.done, [job.job for job in status.slow_jobs]) == (999, ["slow"])
    # The process knows nothing of that, and records all that it has run.
    assert bench.store.record(ticket, 1, start_of(batch), outcomes(4)) is Recorded.COUNTED
    assert bench.client.status("study").done == 1000
    assert [done for _, done in bench.client.history("study")][-1] == 1000


def test_every_kind_of_job_is_tried_early_and_long_ones_go_first(bench):
    kinds = [Configuration.of(f"c{n}", {"algorithm": "trial"}) for n in range(3)]
    bench.client.submit(Campaign(name="s", instances=[project()], configurations=kinds, seeds=2000))
    order = []
    while ticket := bench.take():
        if batch := bench.store.claim(ticket, 1):
            order.append(kind := batch.first // 2000)
            done = outcomes(batch.stop - batch.first, (0.001, 0.002, 0.005)[kind])
            bench.store.record(ticket, 1, start_of(batch), done)
    assert order[:3] == [0, 2, 1]
    assert order[6:] == sorted(order[6:], reverse=True)
    assert set(order[6:]) >= {1, 2}


def test_the_like_of_an_overdue_first_job_go_before_untried_ones(bench):
    kinds = [Configuration.of(f"c{n}", {"algorithm": "trial"}) for n in range(9)]
    bench.client.submit(Campaign(name="s", instances=[project()], configurations=kinds, seeds=3))
    batch = bench.store.claim(ticket := bench.take(), 1)
    bench.store.record(ticket, 1, start_of(batch), [], "runs", job="slow", elapsed=1)
    assert [bench.store.claim(bench.take(), 2).first for _ in range(3)] == [1, 2, 24]


@pytest.mark.parametrize(("processes", "seconds"), [(2, 0.5), (400, 4), (9000, 15)])
def test_batches_grow_with_the_fleet_up_to_a_limit(bench, processes, seconds):
    bench.client.submit(campaign_of(seeds=10**8))
    batch = bench.store.claim(ticket := bench.take(), 1)
    bench.store.record(ticket, 1, start_of(batch), outcomes(1, 0.01))
    WorkerStore(bench.store.connection, "fleet", 99).heartbeat({"processes": processes}, [])
    assert bench.store.claim(bench.take(), 1).seconds == pytest.approx(seconds, abs=0.011)


def test_a_redo_repeats_one_configuration_and_frees_its_old_runs(service, bench):
    def campaign(levels):
        kinds = [Configuration.of(n, {"algorithm": "trial", "levels": k}) for n, k in levels]
        instances = [project(), project("wide", 2, tasks=40, employees=12)]
        return Campaign(name="study", instances=instances, configurations=kinds, seeds=300)

    sizes = []
    for levels in (5, 6, 7, 8):
        changed = campaign([("a", 4), ("b", levels), ("c", 4)])
        receipt = bench.client.submit(changed, redo=True)
        assert (receipt.added, receipt.redone) == ((600, ("b",)) if sizes else (1800, ()))
        assert bench.client.study("study").done == (1200 if sizes else 0)
        bench.work_off()
        sizes.append(len(bench.redis.keys("tspmp:*:plans:*")))
    assert len(service.started()) == 1800 + 3 * 600
    assert sizes[-1] - sizes[0] <= 3  # Not the 3 × 2.3 pages that the old runs took.
    larger = changed.model_copy(update={"seeds": 301})
    assert bench.client.submit(larger).added == 6
    bench.work_off()
    service.assert_completes(bench.client, larger)
    bench.client.backup("study", service.folder / "backup")
    assert bench.client.restore(service.folder / "backup", "copy").state == "done"
    assert list(bench.client.runs("copy")) == list(bench.client.runs("study"))


def test_a_new_job_timeout_keeps_the_runs(service, bench):
    bench.client.submit(campaign_of(job_timeout=5))
    bench.work_off()
    receipt = bench.client.submit(campaign_of(job_timeout=50))
    assert (receipt.added, receipt.updated) == (0, ("only",))
    assert bench.client.campaign("study") == campaign_of(job_timeout=50)
    assert bench.client.status("study").done == 20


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
    bench.runner.run(bench.take())
    bench.client.cancel("study")
    assert bench.take() is None
    bench.client.submit(larger := campaign_of(seeds=25))
    bench.work_off()
    assert len(service.started()) == 25
    service.assert_completes(bench.client, larger)


def test_data_of_a_later_format_is_left_alone(bench):
    bench.client.submit(campaign_of())
    (offer,) = bench.store.offers()
    bench.redis.hset(f"tspmp:{offer.id}:state", "format", 4)
    with pytest.raises(TspmpError, match=r"format 4.*Upgrade"):
        bench.client.delete("study")
    assert bench.client.campaigns() == []
    assert "format 2, not 3" in offer._replace(format=3).obstacle({"format": 2})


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
