"""Users' algorithms that raise, print, hang, leak or start other programs."""

import os
import signal

import psutil
import pytest

from support.algorithms import FIRST_LINE, write_algorithm
from support.command import tspmp, tspmp_json
from support.servers import PATIENCE, campaign_of, eventually, has_ended
from tspmp_core import read_campaign

CHILDREN = """\
    if seed == 0:
        with multiprocessing.Pool(2) as pool:
            assert pool.starmap(note, [("pooled", 1)]) == [None]
    sleep = [sys.executable, "-c", "import time; time.sleep(300)"]
    for detached in (False, True):
        note("children", subprocess.Popen(sleep, start_new_session=detached).pid)
    subprocess.run(f"sleep 300 & echo $! >> $TRIAL_FOLDER/children", shell=True)
"""


def submit(service, first, seeds=1, **settings):
    write_algorithm(service.folder, first)
    file = service.campaign_file(seeds=seeds, algorithm="mine.py", evaluations=16, **settings)
    service.client().submit(read_campaign(file))
    return file


def children(service):
    path = service.folder / "children"
    pids = [int(pid) for pid in path.read_text().split()] if path.exists() else []
    return pids if len(pids) >= 3 else None


def test_a_failure_shows_its_line_and_what_was_printed(service):
    first = """\
        print("seed", seed, "\\x1b[2J"); os.write(2, b"from C\\n"); print("x" * 9000 * (seed == 2))
        {}["weight"] if seed == 1 else None
    """
    write_algorithm(service.folder, first)
    file = service.campaign_file(seeds=3, algorithm="mine.py", evaluations=16)
    run = tspmp("run", file, code=1)
    logs = tspmp("logs", "study").stdout
    for shown in (run.stderr, logs):
        assert f'File "mine.py", line {FIRST_LINE + 1}, in search' in shown
        assert "seed 1 \\x1b[2J" in shown
        assert "\x1b" not in shown
        assert "tspmp_core" not in shown
    assert f"KeyError: 'weight' (mine.py, line {FIRST_LINE + 1})" in run.stderr
    outputs = {one["job"][-1]: one["output"] for one in tspmp_json("logs", "study")["outputs"]}
    assert outputs["0"] == "seed 0 \x1b[2J\nfrom C\n\n"
    assert outputs["2"].startswith("seed 2")
    assert len(outputs["2"]) < 4100
    alone = tspmp(
        "solve",
        service.folder / "project.json",
        "--algorithm",
        file.with_name("mine.py"),
        "--seed",
        1,
        code=1,
    )
    assert f"mine.py, line {FIRST_LINE + 1}:" in alone.stderr


def test_a_crash_in_compiled_code_names_its_line(service):
    submit(service, "import ctypes; ctypes.string_at(0) if seed == 3 else None", seeds=9)
    worker, client = service.worker("--accept-code"), service.client()
    assert client.wait("study", PATIENCE).done == 8
    (failure,) = client.logs("study").failures
    assert "SIGSEGV" in failure.reason
    assert f'mine.py", line {FIRST_LINE} in search' in failure.output
    assert "seed 3: its process died" in worker.output()
    assert len(service.started()) == 8 + 3


def test_a_configuration_that_only_fails_is_stopped_and_can_be_resumed(service):
    client, campaign = service.client(), campaign_of(seeds=3000, raises=list(range(3000)))
    client.submit(campaign)
    worker = service.worker(processes=2)
    status = client.wait("study", PATIENCE)
    assert (status.state, status.failed) == ("failed", 3000)
    skipped, raised = status.failures
    assert "first 20 jobs" in skipped.reason
    assert 20 <= raised.jobs <= 40
    assert len(service.started()) == 3 * raised.jobs
    assert "Job failed: project × only, seed 0: ArithmeticError: no luck" in worker.output()
    (service.folder / "mended").touch()
    assert client.resume("study") == 3000
    eventually(lambda: client.status("study").done > 200)


def test_a_job_that_hangs_holds_up_no_other_and_is_named(service):
    # This loop never lets go of the interpreter.
    submit(service, "sum(range(10**15)) if seed == 30 else None", seeds=60)
    service.worker("--accept-code", processes=2)
    client = service.client()
    eventually(lambda: client.status("study").done == 59)
    assert len(service.started()) == 60
    eventually(lambda: client.status("study").slow_jobs)
    assert "project × only, seed 30 has run for" in tspmp("status", "study").stdout


def test_job_timeout_fails_that_job_alone(service):
    first = 'if seed == 30: print("stuck"); time.sleep(300)'
    file = submit(service, first, seeds=60, job_timeout=1)
    complaint = tspmp("run", file, "--workers", 1, code=1).stderr
    assert "project × only, seed 30: it was ended after its job_timeout of 1 s" in complaint
    assert service.client().status("study").done == 59
    assert len(service.started()) == 60
    assert service.client().logs("study").failures[0].output == "stuck\n"


def test_a_job_may_have_children_and_they_end_with_it(service):
    submit(service, CHILDREN, seeds=2)
    service.worker("--accept-code")
    assert service.client().wait("study", PATIENCE).done == 2
    assert (service.folder / "pooled").exists()
    assert [pid for pid in children(service) if psutil.pid_exists(pid)] == []


@pytest.mark.parametrize("end", ["cancel", "time-out", "SIGTERM", "SIGINT", "SIGKILL", "group"])
def test_however_a_job_is_ended_its_children_end_too(service, monkeypatch, end):
    monkeypatch.setenv("TSPMP_LEASE", "1")
    monkeypatch.setenv("TMPDIR", str(scratch := service.folder / "scratch"))
    scratch.mkdir()
    limit = {"job_timeout": 2} if end == "time-out" else {}
    submit(service, CHILDREN.replace("seed == 0", "False") + "    time.sleep(300)", **limit)
    worker = service.worker("--accept-code", "--grace-seconds", 0.1)
    pids = eventually(lambda: children(service))
    if end == "cancel":
        service.client().cancel("study")
    elif end == "group":
        os.killpg(worker.pid, signal.SIGKILL)
    elif end != "time-out":
        worker.send_signal(getattr(signal, end))
    eventually(lambda: all(map(has_ended, pids)), 20)
    worker.terminate()
    eventually(lambda: not list(scratch.glob("tspmp-*")), 20)


def test_a_process_that_has_grown_is_replaced_between_jobs(service):
    submit(service, "sys.__dict__.setdefault('leak', []).append(b'x' * 50_000_000)", seeds=24)
    worker = service.worker("--accept-code", "--max-memory", "450mb")
    assert service.client().wait("study", PATIENCE).done == 24
    pids = [pid for _, pid in service.started()]
    assert len(pids) == 24
    assert 2 <= max(map(pids.count, pids)) <= 9
    assert "lost" not in worker.output()


def test_a_job_that_prints_its_environment_does_not_give_the_password_away(service, monkeypatch):
    service.redis_server("--requirepass", "hush-hush")
    monkeypatch.setenv("TSPMP_PASSWORD", "hush-hush")
    file = submit(service, 'print(secret := os.environ["TSPMP_PASSWORD"]); raise KeyError(secret)')
    assert "KeyError: '***'" in tspmp("run", file, code=1).stderr
    assert "hush" not in str(service.client().logs("study"))


def test_a_job_that_kills_its_whole_worker_is_given_up_by_name(service, monkeypatch):
    monkeypatch.setenv("TSPMP_LEASE", "0.2")
    submit(service, "os.kill(os.getppid(), 9); time.sleep(9)")
    client = service.client()
    while not client.status("study").ended:
        service.start(
            "worker", "--concurrency", 1, "--accept-code", "--exit-when-idle", "--idle-seconds", 1
        ).wait(PATIENCE)
    (failure,) = client.status("study").failures
    assert (failure.example, len(service.started())) == ("project × only, seed 0", 9)
