"""`run --slurm`, `launch --slurm` and the batch script, under a real Slurm of 8 CPUs."""

import json
import os
import sysconfig

import psutil
import pytest

from support.cluster import cluster as cluster
from support.command import ROOT
from support.servers import PATIENCE, campaign_of, eventually
from tspmp_core import read_campaign
from tspmp_worker.store.connection import Connection


def on_slurm(cluster, service, *arguments, jobs=1, sbatch="", **variables):
    options = ["--workers", 0, "--slurm", jobs, "--sbatch", sbatch]
    return cluster.start(service, *arguments, *options, **variables)


def running(cluster):
    return [id for id, state in cluster.jobs().items() if state == "RUNNING"]


def test_workers_are_replaced_after_scancel_and_a_time_limit(cluster, service):
    file = service.campaign_file(held=[3])
    run = on_slurm(cluster, service, "run", file, sbatch="--time 5 --cpus-per-task 2")
    eventually(lambda: service.holders(3))
    assert [worker.processes for worker in service.client().workers()] == [2]
    cluster.run("scancel", *running(cluster))
    eventually(lambda: len(service.holders(3)) == 2)
    cluster.run("scontrol", "update", f"JobId={running(cluster)[0]}", "EndTime=now+2")
    eventually(lambda: len(service.holders(3)) == 3)
    service.release()
    assert run.wait(PATIENCE) == 0, run.output()
    assert "(CANCELLED)" in run.output()
    assert "(TIMEOUT)" in run.output()
    service.assert_completes(service.client(), read_campaign(file))
    eventually(lambda: not cluster.jobs())
    assert not any((service.folder / "home" / "slurm").iterdir())


def test_launch_submits_only_while_there_is_work_and_shows_no_password(cluster, service):
    client = service.client()
    launch = on_slurm(cluster, service, "launch", jobs=3, sbatch="--cpus-per-task 5")
    eventually(lambda: "Serving" in launch.output())
    assert not cluster.jobs()
    client.submit(campaign := campaign_of(held=[3]))
    eventually(lambda: service.holders(3))
    eventually(lambda: "In Slurm's queue: 2 workers (Resources)." in client.status("study").waiting)

    (orders,) = service.folder.glob("home/slurm/*/orders.json")
    password = json.loads(orders.read_text())["urls"][0].split(":")[2].partition("@")[0]
    script = cluster.run("scontrol", "write", "batch_script", running(cluster)[0], "-")
    commands = [" ".join(one.info["cmdline"] or ()) for one in psutil.process_iter(["cmdline"])]
    logs = [log.read_text() for log in orders.parent.glob("*.log")]
    assert (len(password), orders.stat().st_mode & 0o777) == (48, 0o600)
    assert password not in "".join([script, launch.output(), *commands, *logs])

    service.release()
    service.assert_completes(client, campaign)
    eventually(lambda: not cluster.jobs())
    assert "Withdrew 2 workers" in launch.output()
    client.submit(campaign := campaign_of("later"))
    service.assert_completes(client, campaign)
    launch.kill()
    eventually(lambda: not cluster.jobs() and not orders.exists(), 8)


@pytest.mark.parametrize("command", ["run", "launch"])
def test_a_refusal_is_shown_at_once(cluster, service, command):
    arguments = [service.campaign_file()] if command == "run" else []
    run = on_slurm(cluster, service, command, *arguments, sbatch="--partition nowhere")
    assert run.wait(PATIENCE) == 1
    assert "Error: sbatch refused: sbatch: error: invalid partition specified" in run.output()


def test_workers_that_die_at_their_start_are_given_up_with_their_log(cluster, service):
    run = on_slurm(cluster, service, "run", service.campaign_file(), "--remote-command", "absent")
    assert run.wait(PATIENCE) == 1
    assert run.output().count("Submitted 1 worker") == 3
    assert "absent: command not found" in run.output()
    assert "Error: no worker is left. Slurm: 3 jobs ended before their first run" in run.output()


def test_the_batch_script_runs_algorithm_files_only_when_told(cluster, service, monkeypatch):
    (service.folder / "mine.py").write_text(
        "def search(problem, *_):\n    problem.score_levels(problem.arrays.allowed.astype(int))\n"
    )
    client = service.client()
    client.submit(read_campaign(service.campaign_file(algorithm="mine.py")))
    assert "`tspmp worker --accept-code`" in client.status("study").waiting[0]
    monkeypatch.setenv("TSPMP_URL", Connection().address.broker_url.replace("virtual_host", "db"))
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)
    log = service.folder / "job.log"
    sbatch = ["sbatch", "--wait", "--array=1", "-c1", "-o", log, ROOT / "deploy" / "worker.sbatch"]
    cluster.run(*sbatch, "--idle-seconds=0.5")
    assert (
        "No work is left that this worker can do. Jobs wait, but it was started" in log.read_text()
    )
    cluster.run(*sbatch, "--idle-seconds=0.5", "--accept-code")
    assert client.status("study").state == "done"
