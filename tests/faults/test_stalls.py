"""Work goes on wherever it can, and where it cannot, the status says why."""

import json
import os
import shutil
import signal
import sys

import pytest

from support.algorithms import write_search
from support.command import tspmp
from support.servers import PATIENCE, campaign_of, eventually, has_ended
from tspmp_core import Campaign, Configuration

BLOCKS = """
if "BLOCKED" in os.environ:
    open(os.environ["TRIAL_FOLDER"] + "/blocked", "w").write(str(os.getpid()))
    time.sleep(1000)
"""


def reasons(client, name="study"):
    return " ".join(client.status(name).waiting)


@pytest.mark.parametrize("whole_job", [False, True])
def test_a_grace_that_runs_out_counts_against_no_job(service, whole_job):
    client, campaign = service.client(), campaign_of(seeds=1, held=[0])
    client.submit(campaign)
    for turn in range(1, 4):
        worker = service.worker("--grace-seconds", 0.3)
        eventually(lambda turn=turn: len(service.holders(0)) == turn)
        worker.terminate()
        if whole_job:  # As Slurm and systemd do.
            os.kill(service.holders(0)[-1], signal.SIGTERM)
        assert worker.wait() == 0
        assert "Job lost" not in worker.output()
    service.release()
    service.worker()
    service.assert_completes(client, campaign)


def test_a_failed_job_does_not_wait_for_a_worker_that_is_busy_for_hours(service):
    client = service.client()
    service.worker()
    client.submit(campaign_of("long", seeds=1, held=[0]))
    eventually(service.started)
    client.submit(campaign_of(seeds=3, raises=[1]))
    service.worker()
    (waiting,) = eventually(lambda: client.logs("study").retrying)
    assert (waiting.example, waiting.reason) == (
        "project × only, seed 1",
        "ArithmeticError: no luck",
    )
    assert "trial_solver.py" in waiting.traceback
    eventually(lambda: "wait for a try on another" in reasons(client))
    assert client.status("study").seconds_left is None
    status = client.wait("study", PATIENCE)
    assert (status.done, status.failed, client.status("long").done) == (2, 1, 0)


def test_a_cleaner_of_temporary_files_does_no_harm(service):
    (scratch := service.folder / "scratch").mkdir()
    client, worker = service.client(), service.worker(TMPDIR=str(scratch))
    client.submit(campaign_of(seeds=4, held=[1, 2], job_timeout=1))
    eventually(lambda: service.holders(1))
    assert not list(scratch.iterdir())
    shutil.rmtree(scratch)
    status = client.wait("study", PATIENCE)
    assert (status.done, [one.jobs for one in status.failures]) == (2, [2])
    assert "job_timeout" in status.failures[0].reason
    assert worker.poll() is None


def file_campaign(service, top, body="problem.score_many(draw(1))", seeds=6):
    path = write_search(service.folder, body, top)
    only = Configuration.of("only", {"algorithm": str(path), "evaluations": 1})
    instances = campaign_of().instances
    return Campaign(name="study", instances=instances, configurations=[only], seeds=seeds)


def test_an_import_that_blocks_on_one_worker_holds_no_job(service):
    client, stuck = service.client(), service.worker("--accept-code", BLOCKED="1")
    client.submit(file_campaign(service, BLOCKS))
    eventually(lambda: "is still loading" in reasons(client))
    blocked = int((service.folder / "blocked").read_text())
    service.worker("--accept-code")
    assert client.wait("study", PATIENCE).done == 6
    eventually(lambda: has_ended(blocked))
    assert stuck.poll() is None


DIES_AFTER_LOADING = """
time.sleep(1.2)  # Over a heartbeat, at which the process holds no batch.
plain_search = search
def search(problem, settings, seed, stop):
    if seed < 2 and not os.path.exists(mark := f"{os.environ['TRIAL_FOLDER']}/died-{seed}"):
        open(mark, "w").close()
        os._exit(1)
    plain_search(problem, settings, seed, stop)
"""


def test_a_death_right_after_loading_does_not_wait_for_the_lease(service):
    client, worker = service.client(), service.worker("--accept-code", TSPMP_LEASE="100000")
    client.submit(file_campaign(service, DIES_AFTER_LOADING))
    assert client.wait("study", PATIENCE).done == 6
    assert worker.output().count("Job lost") == 2


def test_a_worker_gives_up_on_an_import_that_never_ends(service):
    client = service.client()
    service.extend_trial_solver(BLOCKS)
    worker = service.worker("--accept-code", BLOCKED="1", TSPMP_LEASE="0.25")
    assert (
        "Not offering the algorithm 'trial': loading it did not end within 5 s" in worker.output()
    )
    client.submit(file_campaign(service, BLOCKS))
    eventually(lambda: "loading it did not end within 5 s" in reasons(client))


def test_a_clock_that_goes_back_does_not_lengthen_a_lease(service, monkeypatch):
    """The server's clock cannot be set here, so what it has stored is moved an hour ahead."""
    monkeypatch.setenv("TSPMP_LEASE", "2")
    server = service.redis_server()
    client, campaign = service.client(), campaign_of(seeds=3, held=[0])
    client.submit(campaign)
    worker = service.worker()
    eventually(lambda: service.holders(0))
    os.killpg(worker.pid, signal.SIGKILL)
    worker.wait()
    for key in [b"tspmp:workers", *server.redis.keys("tspmp:*:batches:*")]:
        for field, text in server.redis.hgetall(key).items():
            entry = json.loads(text)
            ahead = {at: entry[at] + 3600 for at in entry.keys() & {"seen", "began", "expires"}}
            server.redis.hset(key, field, json.dumps(entry | ahead))
    assert client.workers() == []
    service.release()
    service.worker()
    service.assert_completes(client, campaign)


def test_a_waiting_worker_outlasts_a_server_that_goes_while_it_loads(service):
    server = service.redis_server()
    service.extend_trial_solver(
        "Path(os.environ['TRIAL_FOLDER'], 'loading').touch()\n"
        "while Path(os.environ['TRIAL_FOLDER'], 'hold').exists(): time.sleep(0.02)"
    )
    worker = service.start("worker", "--concurrency", 1, "--wait-for-server")
    eventually((service.folder / "loading").exists)
    server.kill()
    server.wait()
    service.release()
    eventually(lambda: "Waiting for the server" in worker.output() or worker.poll() is not None)
    service.redis_server(port=server.port)
    eventually(lambda: "Ready" in worker.output() or worker.poll() is not None)
    assert worker.poll() is None


def test_celerys_worker_takes_concurrency_auto(service):
    client = service.client()
    service.spawn([sys.executable, "-m", "celery", "-A", "tspmp_worker", "worker", "-c", "auto"])
    assert eventually(client.workers)[0].processes >= 1


def test_a_worker_that_is_killed_while_it_forks_leaves_nothing(service):
    (scratch := service.folder / "scratch").mkdir()
    service.on_start_up(
        "import os, signal, time, traceback\n"
        "def kill_the_worker():\n"
        "    if any(f.name == '_create_worker_process' for f in traceback.extract_stack()):\n"
        "        print(os.getpid(), flush=True)\n"
        "        os.kill(os.getppid(), signal.SIGKILL)\n"
        "        time.sleep(0.3)\n"
        "os.register_at_fork(after_in_child=kill_the_worker)\n"
    )
    worker = service.start("worker", "--concurrency", 1, TMPDIR=str(scratch))
    assert worker.wait() == -signal.SIGKILL
    orphan = int(worker.output().split()[-1])
    eventually(lambda: has_ended(orphan), 20)
    assert not list(scratch.iterdir())


def test_a_campaign_behind_another_or_among_draining_workers_says_so(service):
    client = service.client()
    client.submit(campaign_of("urgent", seeds=2, held=[0]), priority=5)
    client.submit(campaign_of())
    service.worker()
    eventually(lambda: "behind 'urgent', of a higher priority" in reasons(client))
    assert client.status("urgent").waiting == ()
    client.drain()
    eventually(lambda: "is draining" in reasons(client))


def test_compiling_is_explained_and_is_neither_a_hang_nor_a_time_out(service):
    """The second job uses a kernel that is new, and slow to compile."""
    top = """
import numba
from numba.extending import overload
from tspmp_core import jit
jit.holds_kernels(__name__)
def slow(): pass
overload(slow)(lambda: time.sleep(5) or (lambda: None))
late = numba.njit(lambda: slow())
"""
    body = "seed == 1 and late()\nproblem.score_many(draw(1))"
    campaign = file_campaign(service, top, body, seeds=2)
    timed = campaign.configurations[0].model_copy(update={"job_timeout": 2.0})
    client, seen = service.client(), []
    client.submit(campaign.model_copy(update={"configurations": (timed,)}))
    service.worker("--accept-code")
    assert client.wait("study", PATIENCE, seen.append).done == 2
    assert not any(status.slow_jobs for status in seen)
    assert any("compiling" in note for status in seen for note in status.waiting)


def test_failures_that_differ_in_a_number_are_one_kind_and_skipped_jobs_come_last(service):
    client = service.client()
    client.submit(
        file_campaign(service, "", "raise ValueError(f'seed {seed} of 0x{id(rng):x}')", 90)
    )
    service.worker("--accept-code")
    skipped, real = client.wait("study", PATIENCE).failures
    assert real.reason.startswith("ValueError: seed 0 of")
    assert real.jobs + skipped.jobs == 90
    logs = tspmp("logs", "study").stdout
    assert logs.index("ValueError: seed 0") < logs.index("not run")
    assert client.results("study").groups[0].all_failed


def test_no_part_of_the_password_gets_out_of_a_load_error_or_a_cut(service, monkeypatch):
    password = "Zq7 \\" + "".join(f"{letter}9~" for letter in "abcdefghijkl")
    service.redis_server("--requirepass", password)
    monkeypatch.setenv("TSPMP_PASSWORD", password)
    secret, client = "os.environ['TSPMP_PASSWORD']", service.client()
    worker = service.worker("--accept-code", ON_WORKER="1")
    refuses = f"if 'ON_WORKER' in os.environ: raise OSError('x' * 140 + {secret} * 9)"
    client.submit(file_campaign(service, refuses))
    texts = [eventually(lambda: "cannot load" in reasons(client) and reasons(client))]
    body = f"print('x' * seed + {secret} * 300)\nraise OSError('x' * seed + {secret} * 300)"
    client.submit(file_campaign(service, "", body), redo=True)
    assert client.wait("study", PATIENCE).failed == 6
    texts += [str(client.logs("study")), worker.output()]
    for text in texts:
        assert "***" in text
        assert "9~" not in text
