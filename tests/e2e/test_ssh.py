"""`run --ssh` and `launch --ssh`, through a real sshd."""

import os
import shlex
import signal
import sys
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from support.cluster import await_end
from support.cluster import cluster as cluster
from support.servers import PATIENCE, campaign_of, eventually
from tspmp_core import read_campaign
from tspmp_core.jit.disk_cache import cache_root

ALGORITHM = """
def search(problem, settings, seed, stop):
    problem.score_levels(problem.arrays.allowed.astype(int))
"""


def on_box(cluster, service, command, *arguments):
    """Start `command` with a worker on `box`, which has the trial algorithm."""
    variables = [f"{name}={os.environ[name]}" for name in ("PYTHONPATH", "TRIAL_FOLDER")]
    tspmp = shlex.join(["env", *variables, sys.executable, "-m", "tspmp_cli"])
    options = ["--workers", 0, "--ssh", "box", "--remote-command", tspmp]
    return cluster.start(service, command, *arguments, *options)


def test_a_host_runs_the_commands_file_while_failing_ones_are_named(cluster, service):
    (service.folder / "mine.py").write_text(ALGORITHM)
    cluster.configure_ssh("box-unknown", "UserKnownHostsFile /dev/null")
    cluster.configure_ssh("box-down", "Port 1")
    hosts = ["--ssh", "box-down", "--ssh", "box-unknown", "--ssh", "box"]
    run = cluster.start(
        service, "run", service.campaign_file(algorithm="mine.py"), "--workers", 0, *hosts
    )
    assert run.wait(PATIENCE) == 0, run.output()
    assert "box: Ready with" in run.output()
    assert "box-down: Going on without it: ssh: connect to host 127.0.0.1 port 1" in run.output()
    assert "box-unknown: Going on without it: Host key verification failed" in run.output()
    assert service.client().status("study").done == 20
    assert service.client().workers() == []

    alone = cluster.start(
        service, "run", service.campaign_file("other"), "--workers", 0, *hosts[:2]
    )
    assert alone.wait(PATIENCE) == 1
    assert "Error: no worker is left. box-down: ssh: connect" in alone.output()


def test_a_host_without_tspmp_or_a_package_index_gets_it_once(cluster, service):
    cache = service.folder / "cache"
    cluster.configure_ssh(
        "box-bare",
        f"SetEnv XDG_CACHE_HOME={cache} NUMBA_CACHE_DIR={cache_root()} "
        f"PATH={sys.base_prefix}/bin:/usr/bin:/bin PIP_NO_INDEX=1",
    )
    # The command's own interpreter is out of that host's sight.
    service.on_start_up("import sys\nif 'run' in sys.argv: sys.executable = '/nowhere/python'")
    service.client().campaigns()  # This starts the server, which needs an interpreter.
    for name, installs in (("first", True), ("second", False)):
        file = service.campaign_file(name, algorithm="pbil")
        run = cluster.start(service, "run", file, "--workers", 0, "--ssh", "box-bare")
        assert run.wait(2 * PATIENCE) == 0, run.output()
        assert (f"box-bare: Installing tspmp in {cache}" in run.output()) == installs
        service.assert_completes(service.client(), read_campaign(file))


def test_a_killed_sshd_costs_no_job(cluster, service):
    file = service.campaign_file(held=[3])
    run = on_box(cluster, service, "run", file)
    eventually(lambda: service.holders(3))
    first = cluster.sessions()
    for process in [one for one in first if one.name().startswith("sshd")]:
        with suppress(psutil.NoSuchProcess):  # It has ended with the one before.
            process.kill()
    await_end(first)
    eventually(lambda: len(service.holders(3)) == 2)
    service.release()
    assert run.wait(PATIENCE) == 0
    assert "box: Lost its worker, and will keep trying" in run.output()
    service.assert_completes(service.client(), read_campaign(file))


@pytest.mark.parametrize("end", ["Ctrl-C", "SIGKILL", "closed laptop"])
def test_nothing_is_left_behind(cluster, service, end):
    run = on_box(cluster, service, "run", service.campaign_file(held=[3]))
    eventually(lambda: service.holders(3))
    (ssh,) = [one for one in psutil.Process(run.pid).children() if one.name() == "ssh"]
    (forwarded,) = [word.partition(":")[0] for word in ssh.cmdline() if ".sock:" in word]
    there = [one for one in cluster.sessions() if not one.name().startswith("sshd")]
    if end == "closed laptop":
        for asleep in (run, ssh):
            asleep.send_signal(signal.SIGSTOP)
        try:
            await_end(there)
        finally:
            ssh.kill()
    else:
        run.send_signal(signal.SIGINT if end == "Ctrl-C" else signal.SIGKILL)
        await_end([ssh, *there])
    assert not Path(forwarded).exists()
    if end == "Ctrl-C":
        assert run.wait(PATIENCE) == 130
        assert service.client().workers() == []


def test_launch_serves_every_campaign_but_runs_no_file_unasked(cluster, service):
    (service.folder / "mine.py").write_text(ALGORITHM)
    client, launch = service.client(), on_box(cluster, service, "launch")
    client.submit(read_campaign(service.campaign_file("with code", algorithm="mine.py")))
    for name in ("one", "two"):
        client.submit(campaign := campaign_of(name))
        service.assert_completes(client, campaign)
    assert "without --accept-code" in client.status("with code").waiting[0]
    client.drain()
    assert launch.wait(PATIENCE) == 1
    assert "box: its worker was drained" in launch.output()


def test_a_tuning_runs_on_a_host(cluster, service):
    service.campaign_file()
    (file := service.folder / "tuning.toml").write_text(
        'name = "t"\ninstances = ["project.json"]\nruns = 60\ntest_seeds = 4\n'
        '[defaults]\nalgorithm = "trial"\n[space]\npause = { low = 0.0, high = 0.001 }\n'
    )
    tune = on_box(cluster, service, "tune", file)
    assert tune.wait(PATIENCE) == 0, tune.output()
    assert service.client().status("t").state == "done"
