"""What other systems do differently, played on this one: macOS, NFS, and plug-ins with OpenMP."""

import os
import signal

import psutil
import pytest

from support.command import tspmp, tspmp_json
from support.servers import campaign_of, eventually, free_port, has_ended

NFS_LOCKS = """
import errno, fcntl, os
real = fcntl.flock
def flock(file, operation):
    mode = fcntl.fcntl(file, fcntl.F_GETFL) & os.O_ACCMODE
    if (operation & fcntl.LOCK_SH and mode == os.O_WRONLY
            or operation & fcntl.LOCK_EX and mode == os.O_RDONLY):
        raise OSError(errno.EBADF, "Bad file descriptor")
    real(file, operation)
fcntl.flock = flock
"""
NO_LOCKS = """
import errno, fcntl
def flock(file, operation):
    raise OSError(errno.ENOLCK, "No locks available")
fcntl.flock = flock
"""
OPENMP = """
import numba
@numba.njit("float64(int64)", parallel=True)
def total(count):
    found = 0.0
    for number in numba.prange(count):
        found += number
    return found
total(1000)
plain_search = search
def search(*arguments):
    assert total(1000) == 499_500
    return plain_search(*arguments)
SOLVER = Solver(TrialSettings, search)
"""


@pytest.fixture(params=["fork", "spawn"])
def start_method(request, service):
    """billiard's default start method: fork as on Linux, or spawn as on macOS."""
    service.on_start_up(
        f"import billiard; billiard.set_start_method({request.param!r}, force=True)"
    )
    return request.param


def test_a_pool_runs_replaces_its_processes_and_stops(service, start_method):
    client, campaign = service.client(), campaign_of(seeds=40, held=[17])
    client.submit(campaign)
    worker = service.worker(processes=2, TSPMP_LEASE="100000")
    (holder,) = eventually(lambda: service.holders(17))
    assert ("--billiard-fork" in psutil.Process(holder).cmdline()) == (start_method == "spawn")
    os.kill(holder, signal.SIGKILL)
    service.release()
    service.assert_completes(client, campaign)
    family = psutil.Process(worker.pid).children()
    worker.terminate()
    assert worker.wait(10) == 0
    eventually(lambda: all(has_ended(child.pid) for child in family))
    assert worker.output().splitlines()[-1].startswith("Stopped after")


def test_run_completes_a_built_in_algorithm_quietly(service, start_method):
    done = tspmp("run", service.campaign_file(algorithm="pbil", iterations=5), "--workers", 2)
    assert "arning" not in done.stderr
    service.assert_completes(service.client(), campaign_of(algorithm="pbil", iterations=5))


def test_a_plug_in_may_use_openmp(service):
    service.extend_trial_solver(OPENMP)
    file = service.campaign_file()
    assert tspmp_json("run", file, "--workers", 2)["groups"][0]["runs"] == 20


def test_a_plug_in_that_crashes_on_import_costs_only_itself(service):
    client, campaign = service.client(), campaign_of(algorithm="pbil", iterations=2)
    client.submit(campaign)
    service.extend_trial_solver("os.kill(os.getpid(), signal.SIGKILL)")
    assert "Not offering the algorithm 'trial': loading it ends" in service.worker().output()
    service.assert_completes(client, campaign)


def test_a_home_on_nfs_serves_commands_and_the_foreground_server(service):
    service.on_start_up(NFS_LOCKS)
    tspmp("run", service.campaign_file())
    server = service.start("server", "--port", free_port())
    eventually(lambda: "Listening" in server.output() or server.poll() is not None)
    assert "Listening" in server.output()
    service.assert_completes(service.client(), campaign_of())


def test_a_home_without_locks_is_refused_with_a_remedy(service):
    service.on_start_up(NO_LOCKS)
    assert "No locks available. Set TSPMP_HOME" in tspmp("list", code=1).stderr
