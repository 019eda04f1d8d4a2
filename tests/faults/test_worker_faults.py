"""Workers that are killed, stopped or frozen, and jobs that misbehave."""

import os
import signal
import time

import pytest

from support.command import tspmp, tspmp_json
from support.servers import PATIENCE, campaign_of, essence, eventually, has_ended

NO_LEASE_ENDS = "100000"


def test_the_batch_of_a_killed_process_is_redone_without_waiting_for_its_lease(service):
    client, campaign = service.client(), campaign_of(seeds=60, held=[17])
    client.submit(campaign)
    service.worker(processes=2, TSPMP_LEASE=NO_LEASE_ENDS)
    os.kill(eventually(lambda: service.holders(17))[0], signal.SIGKILL)
    service.release()
    service.assert_completes(client, campaign)


@pytest.mark.parametrize("kill", [os.killpg, os.kill], ids=["group", "main process"])
def test_a_later_worker_finishes_what_a_killed_one_held(service, monkeypatch, kill):
    monkeypatch.setenv("TSPMP_LEASE", "1")
    client, campaign = service.client(), campaign_of(seeds=60, held=[17])
    client.submit(campaign)
    doomed = service.worker(processes=2)
    (holder, *_) = eventually(lambda: service.holders(17))
    kill(doomed.pid, signal.SIGKILL)
    eventually(lambda: has_ended(holder))
    eventually(lambda: not client.workers())
    service.release()
    service.worker()
    service.assert_completes(client, campaign)


def test_a_job_that_outlasts_its_lease_is_not_handed_round(service, monkeypatch):
    monkeypatch.setenv("TSPMP_LEASE", "3")
    client, campaign = service.client(), campaign_of(seeds=1, held=[0])
    client.submit(campaign)
    service.worker(processes=2)
    eventually(service.started)
    time.sleep(5)
    service.release()
    service.assert_completes(client, campaign)
    assert len(service.started()) == 1


def test_a_frozen_worker_that_wakes_up_counts_nothing_twice(service, monkeypatch):
    monkeypatch.setenv("TSPMP_LEASE", "1")
    client, campaign = service.client(), campaign_of(seeds=30, held=[3])
    client.submit(campaign)
    frozen = service.worker("--exit-when-idle", "--idle-seconds", 0.5)
    eventually(lambda: service.holders(3))
    os.killpg(frozen.pid, signal.SIGSTOP)
    service.release()
    service.worker()
    client.wait(campaign.name, PATIENCE)
    os.killpg(frozen.pid, signal.SIGCONT)
    assert frozen.wait(PATIENCE) == 0
    service.assert_completes(client, campaign)


@pytest.mark.parametrize(("stop", "code"), [(signal.SIGTERM, 0), (signal.SIGINT, 130)])
def test_a_stopped_worker_hands_back_even_an_endless_job(service, monkeypatch, stop, code):
    monkeypatch.setenv("TSPMP_LEASE", NO_LEASE_ENDS)
    client, campaign = service.client(), campaign_of(seeds=40, held=[5])
    client.submit(campaign)
    worker = service.worker("--grace-seconds", 0.5, processes=2)
    (holder,) = eventually(lambda: service.holders(5))
    os.killpg(worker.pid, stop)
    assert worker.wait(10) == code
    assert has_ended(holder)
    assert client.workers() == []
    service.release()
    service.worker()
    service.assert_completes(client, campaign)


@pytest.mark.parametrize(("stop", "code"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_an_interrupted_run_leaves_no_worker_and_carries_on_later(service, stop, code):
    client, file = service.client(), service.campaign_file(seeds=60, held=[59])
    run = service.start("run", file, "--workers", 1, TSPMP_LEASE=NO_LEASE_ENDS)
    (holder,) = eventually(lambda: service.holders(59))
    (worker,) = client.workers()
    os.killpg(run.pid, stop)
    assert run.wait(10) == code
    eventually(lambda: has_ended(worker.pid) and has_ended(holder), 10)
    assert 0 < client.status("study").done < 60
    service.release()
    tspmp("run", file)
    service.assert_completes(client, client.campaign("study"))
    assert len(service.holders(0)) == 1


def test_jobs_that_raise_or_die_fail_alone_and_can_be_resumed(service):
    faults = {"raises": [2, 3], "dies": [6], "exits": [8]}
    client, campaign = service.client(), campaign_of(seeds=30, **faults)
    client.submit(campaign)
    service.worker(processes=2)
    complaint = tspmp("wait", "study", code=1).stderr
    assert "project × only, seed 2 and 1 more: ArithmeticError: no luck" in complaint
    status = tspmp_json("status", "study")
    assert (status["state"], status["done"], status["failed"]) == ("failed", 26, 4)
    reasons = {failure["example"][-6:]: failure["reason"] for failure in status["failures"]}
    assert "SIGKILL" in reasons["seed 6"]
    assert "3" in reasons["seed 8"]
    assert 3 <= len(service.holders(6)) < 9
    survivors = [run for run in service.undisturbed(campaign) if run["seed"] not in (2, 3, 6, 8)]
    assert essence(client.runs("study")) == survivors

    (service.folder / "mended").touch()
    assert "Queued 4 jobs" in tspmp("resume", "study").stdout
    service.assert_completes(client, campaign)
    assert client.status("study").failures == ()
    assert len(service.holders(29)) == 1


def test_workers_that_cannot_serve_a_campaign_say_so_and_leave_it_to_others(service):
    client, campaign = service.client(), campaign_of()
    client.submit(campaign)
    lacking, other = service.worker(PYTHONPATH=""), service.worker(TRIAL_REVISION="2")
    assert "this worker lacks the algorithm 'trial'" in lacking.output()
    assert "has revision 2 of 'trial', not 1" in other.output()
    eventually(lambda: len(client.workers()) == 2)
    shown = tspmp("status", "study").stdout
    assert "queued, 0 of 20" in shown
    assert "lacks the algorithm 'trial'" in shown
    assert "has revision 2 of 'trial', not 1" in shown
    able = service.worker()
    service.assert_completes(client, campaign)
    eventually(lambda: {w.pid: w.done for w in client.workers() if w.done} == {able.pid: 20})


def test_run_refuses_to_finish_a_campaign_of_another_revision(service):
    file = service.campaign_file()
    service.client().submit(campaign_of())
    refusal = tspmp("run", file, code=2, env=os.environ | {"TRIAL_REVISION": "2"}).stderr
    assert "has revision 2 of 'trial', not 1" in refusal
    assert service.started() == []
