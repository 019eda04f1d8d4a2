"""A fault of the worker is not a fault of the job."""

import os
import signal
from collections import Counter

import psutil
import pytest

from support.command import tspmp
from support.servers import PATIENCE, campaign_of, eventually, has_ended

FAULTS = {
    "raises": "raise OSError('a stale file handle')",
    "dies": "os.kill(os.getpid(), signal.SIGKILL)",
}
BROKEN_SEARCH = """
def broken(*arguments):
    {}
if os.environ.get("BROKEN"):
    SOLVER = Solver(TrialSettings, broken)
"""
BROKEN_KERNELS = """
import os
if os.environ.get("BROKEN"):
    import tspmp_core.planning.solving
    def warm_up(*_, **__): raise OSError("a bad disk")
    tspmp_core.planning.solving.warm_up = warm_up
"""


@pytest.mark.parametrize("fault", FAULTS)
def test_jobs_that_fail_on_broken_workers_are_done_by_a_sound_one(service, fault):
    service.extend_trial_solver(BROKEN_SEARCH.format(FAULTS[fault]))
    service.worker()
    client, campaign = service.client(), campaign_of(seeds=400, held=[0])
    client.submit(campaign)
    eventually(service.started)  # The sound worker is held, so the others get jobs.
    broken = [service.worker(BROKEN="1") for _ in range(2)]
    eventually(lambda: all("to another worker" in worker.output() for worker in broken))
    service.release()
    service.assert_completes(client, campaign)


def test_jobs_that_fail_everywhere_are_given_up_once(service):
    for _ in range(4):
        service.worker()
    client = service.client()
    client.submit(campaign_of(seeds=30, raises=[2, 3, 20], dies=[6]))
    status = client.wait("study", PATIENCE)
    assert (status.done, status.failed) == (26, 4)
    assert [failure.jobs for failure in status.failures] == [3, 1]
    # Three tries on the first worker, and one on two more. If the last of those has yet to finish
    # any job, the fault may be its own, and the fourth is asked too.
    assert list(Counter(service.holders(20)).values()) in ([3, 1, 1], [3, 1, 1, 1])


def test_jobs_passed_to_a_worker_that_dies_go_to_the_next(service, monkeypatch):
    monkeypatch.setenv("TSPMP_LEASE", "2")
    service.extend_trial_solver(BROKEN_SEARCH.format(FAULTS["raises"]))
    client, campaign = service.client(), campaign_of()
    client.submit(campaign_of("occupation", seeds=1, held=[0]))
    busy = service.worker()
    eventually(service.started)
    broken = service.worker(BROKEN="1")
    client.submit(campaign)
    eventually(lambda: "to another worker" in broken.output())
    service.release()
    service.worker()
    os.killpg(busy.pid, signal.SIGKILL)
    service.assert_completes(client, campaign)


def test_a_worker_that_cannot_load_says_so_and_fails_no_job_even_alone(service):
    service.on_start_up(BROKEN_KERNELS)
    client, campaign = service.client(), campaign_of(algorithm="pbil", iterations=2)
    client.submit(campaign)
    broken = service.worker(BROKEN="1")
    eventually(lambda: "cannot load 'pbil': OSError: a bad disk" in str(client.status("study")))
    assert broken.output().count("a bad disk") == 1
    file = service.campaign_file(algorithm="pbil", iterations=2)
    assert "a bad disk" in tspmp("run", file, code=1, env=os.environ | {"BROKEN": "1"}).stderr
    service.worker()
    service.assert_completes(client, campaign)


def test_a_process_that_celery_no_longer_watches_is_still_replaced(service, monkeypatch):
    """Celery can stop watching a live process when several die at once, as it is made to here."""
    monkeypatch.setenv("TSPMP_LEASE", "1")
    service.on_start_up(
        "from celery.concurrency.asynpool import AsynPool\n"
        "register = AsynPool.register_with_event_loop\n"
        "def register_and_slip(pool, hub):\n"
        "    register(pool, hub)\n"
        "    pool._untrack_child_process(pool._pool[0], hub)\n"
        "AsynPool.register_with_event_loop = register_and_slip\n"
    )
    server = service.redis_server()
    client, worker = service.client(), service.worker(processes=2)
    client.submit(campaign_of("earlier", seeds=1, held=[0]))
    eventually(service.started)
    server.kill()
    eventually(lambda: "Waiting for the server" in worker.output())
    service.redis_server(port=server.port)
    eventually(lambda: "The server is back" in worker.output())
    for process in psutil.Process(worker.pid).children():
        process.kill()
    service.release()
    client.submit(campaign_of())
    service.assert_completes(client, campaign_of())


def test_a_pool_outlives_more_deaths_at_once_than_celery_allows(service):
    """The limit of 100 restarts a second is scaled down to 2 an hour, to suit a small machine."""
    service.on_start_up(
        "import billiard.common, billiard.pool\n"
        "billiard.pool.restart_state = lambda n, _: billiard.common.restart_state(n // 50, 3600)"
    )
    service.redis_server()
    worker = service.worker(processes=4)
    pool = psutil.Process(worker.pid).children()
    for process in pool:
        process.kill()
    eventually(lambda: all(has_ended(process.pid) for process in pool))
    service.client().submit(campaign_of())
    service.assert_completes(service.client(), campaign_of())
    assert worker.poll() is None


def test_a_worker_whose_processes_cannot_start_stops(service):
    service.on_start_up(
        "import os, celery.concurrency.prefork as prefork\n"
        "prefork.process_initializer = lambda *_: os._exit(1)"
    )
    assert "die as they start" in tspmp("run", service.campaign_file(), code=1).stderr
