"""Campaigns through the real commands, real workers and real servers."""

import csv
import io
import json
import subprocess
import sys

import pytest

from support.command import REFERENCE, ROOT, tspmp, tspmp_json
from support.servers import PATIENCE, campaign_of, essence, eventually, has_ended, project
from tspmp_core import Campaign, Configuration, Team, read_instance, solve

DEMO = ROOT / "examples" / "demo.toml"


def exported(name):
    return [json.loads(line) for line in tspmp("export", name).stdout.splitlines()]


def untimed(row):
    return {key: value for key, value in row.items() if key != "seconds"}


@pytest.mark.parametrize("server", ["embedded", "redis-server"])
def test_run_prints_the_results_and_leaves_no_worker(service, server):
    if server == "redis-server":
        service.redis_server()
    first = tspmp("run", DEMO, "--format", "json")
    assert [group["runs"] for group in json.loads(first.stdout)["groups"]] == [20] * 5
    assert "\x1b" not in first.stderr
    assert tspmp_json("workers") == {"workers": []}
    again = tspmp("run", DEMO, "--format", "json")
    assert "nothing changed" in again.stderr
    assert again.stdout == first.stdout
    (listed,) = tspmp_json("list")["campaigns"]
    counts = {"name": "demo", "state": "done", "total": 100, "done": 100, "failed": 0}
    assert counts.items() <= listed.items()


def test_the_papers_study_agrees_with_the_independent_pbil(service, public_instances):
    with (REFERENCE / "paper-study.csv").open() as file:
        reference = list(csv.DictReader(file))
    configurations = [
        Configuration.of(
            row["configuration"],
            {"teams": [Team(members=row["members"].split(), factor=float(row["factor"]))]}
            if row["members"]
            else {},
        )
        for row in reference
    ]
    instance = read_instance(public_instances["inst10-5-10-5.conf"])
    client = service.client()
    client.submit(
        Campaign(name="paper", instances=[instance], configurations=configurations, seeds=20)
    )
    assert client.work("paper").state == "done"
    for group, row in zip(client.study("paper").groups, reference, strict=True):
        assert group.runs["feasible"].sum() == 20
        expected = float(row["pbil_mean_objective"])
        assert group.runs["objective"].mean() == pytest.approx(expected, rel=0.02)


def test_a_job_is_the_same_from_solve_one_worker_and_two(service):
    client = service.client()
    first = service.worker()
    client.submit(campaign_of("one", 300, "pbil"))
    client.wait("one", PATIENCE)
    service.worker()
    seeds = 0
    while {worker.pid for worker in client.workers() if worker.done} <= {first.pid}:
        seeds += 300  # Until both have had a part in it.
        client.submit(campaign_of("two", seeds, "pbil"))
        client.wait("two", PATIENCE)
    one, two = ([untimed(row) for row in exported(name)] for name in ("one", "two"))
    assert one == two[:300]
    for seed in (0, 7, 299):
        alone = solve(project(), "pbil", seed=seed).to_json() | {"configuration": "only"}
        assert one[seed] == untimed(alone)
    assert client.run("two", "project", "only", 7).curve == solve(project(), "pbil", seed=7).curve


def test_additions_run_only_what_is_new(service):
    client = service.client()
    service.worker(processes=2)
    small = campaign_of(seeds=[9, 2, 5])
    client.submit(small)
    client.wait("study", PATIENCE)
    pbil = Configuration.of("paper", {"iterations": 3, "levels": 4})
    large = Campaign(
        name="study",
        instances=[project("wide", 2, tasks=9, employees=5), *small.instances],
        configurations=[pbil, *small.configurations],
        seeds=12,
    )
    assert client.submit(large).added == 45
    service.assert_completes(client, large)
    assert len(service.started()) == 24
    assert client.campaign("study") == large
    assert len(client.curves("study", "project", "only")) == 12


def test_other_content_under_a_used_name_is_refused(service):
    assert "No worker is alive" in tspmp("submit", service.campaign_file()).stderr
    refusal = tspmp("submit", service.campaign_file(pause=0.5), code=2).stderr
    assert "configuration 'only' has changed in pause" in refusal
    assert "tspmp delete" in refusal
    assert "timed out" in tspmp("wait", "study", "--timeout", 0.1, code=1).stderr
    assert "Did you mean 'study'?" in tspmp("status", "stdy", code=2).stderr


def test_a_small_campaign_overtakes_a_huge_one_which_can_be_cancelled(service):
    client = service.client()
    client.submit(campaign_of("huge", 10**8, pause=0.001))
    service.worker()
    eventually(lambda: client.status("huge").rate)
    assert "runs/s" in tspmp("status", "huge").stdout
    small = campaign_of("small")
    client.submit(small)
    service.assert_completes(client, small)
    cancelled = client.cancel("huge")
    assert cancelled.state == "cancelled"
    eventually(lambda: [worker.busy for worker in client.workers()] == [0])
    assert client.status("huge").done == cancelled.done
    assert "was cancelled" in tspmp("wait", "huge", code=1).stderr


def test_cancel_ends_a_long_job_and_resume_completes_the_campaign(service):
    client, campaign = service.client(), campaign_of(seeds=50, held=[25])
    client.submit(campaign)
    service.worker()
    (holder,) = eventually(lambda: service.holders(25))
    assert "cancelled" in tspmp("cancel", "study").stdout
    eventually(lambda: has_ended(holder))
    service.release()
    missing = 50 - client.study("study").done
    assert client.resume("study") == missing > 0
    service.assert_completes(client, campaign)
    assert len(service.holders(0)) == 1


def test_delete_asks_first_and_frees_every_key_of_ours_alone(service):
    server = service.redis_server()
    others = {b"celery": b"theirs", b"unacked": b"theirs", b"_kombu.binding.celery": b"theirs"}
    server.redis.mset(others)
    name = "a:b *{é}' \"[x]\\ 😀"
    tspmp("submit", service.campaign_file(name))
    assert server.redis.scard("tspmp:backlog") > 0
    worker = service.worker("--exit-when-idle", "--idle-seconds", 0, CELERY_BROKER_URL="memory://")
    assert worker.wait(PATIENCE) == 0
    assert all(key.startswith(b"tspmp:") for key in set(server.redis.keys()) - set(others))
    assert not server.redis.exists("tspmp:backlog")
    assert "nothing was deleted" in tspmp("delete", name, code=1, input="").stderr
    assert tspmp_json("status", name)["done"] == 20
    tspmp("delete", name, input="y\n")
    assert set(server.redis.keys()) == set(others)
    assert server.redis.mget(list(others)) == list(others.values())


def test_a_backup_moves_a_half_done_campaign_to_another_server(service):
    client, campaign = service.client(), campaign_of(seeds=60, held=[40])
    client.submit(campaign)
    service.worker()
    eventually(lambda: client.status("study").done == 40)
    before = list(client.runs("study"))
    tspmp("backup", "study", "-o", file := service.folder / "study.tspmp")
    client.delete("study")
    service.redis_server()
    tspmp("restore", file)
    elsewhere = service.client()
    assert list(elsewhere.runs("study")) == before != []
    assert "already exists" in tspmp("restore", file, code=2).stderr
    service.release()
    service.worker()
    service.assert_completes(elsewhere, campaign)
    assert len(service.holders(0)) == 1


def test_every_export_format_holds_the_same_runs(service):
    parquet = pytest.importorskip("pyarrow.parquet")
    client = service.client()
    awkward = Configuration.of('=1+1, "é"', {"iterations": 2, "levels": 4})
    instances = [project(), project("wide", 2, tasks=9, employees=5)]
    client.submit(
        Campaign(name="study", instances=instances, configurations=[awkward], seeds=[4, 1])
    )
    assert "partial" in tspmp("export", "study", "-o", service.folder / "none.parquet").stderr
    assert parquet.read_table(service.folder / "none.parquet").num_rows == 0
    client.work("study", 1)
    rows = exported("study")
    assert [untimed(row) for row in rows] == [untimed(r.to_json()) for r in client.runs("study")]
    assert essence(client.runs("study")) == service.undisturbed(client.campaign("study"))
    tspmp("export", "study", "-o", service.folder / "runs.parquet")
    records = parquet.read_table(service.folder / "runs.parquet").to_pylist()
    records = [record | {"measures": dict(record["measures"])} for record in records]
    assert [record | {"settings": json.loads(record["settings"])} for record in records] == rows
    assert rows[0]["settings"] == {"levels": 4}
    table = csv.DictReader(io.StringIO(tspmp("export", "study", "--format", "csv").stdout))
    for cells, row in zip(table, rows, strict=True):
        assert cells["configuration"] == "'" + row["configuration"]
        assert (float(cells["cost"]), int(cells["seed"])) == (row["cost"], row["seed"])
        assert json.loads(cells["feasible"]) is row["feasible"]


def test_a_dry_run_needs_no_server(service):
    estimate = tspmp_json("submit", service.campaign_file(seeds=10**6), "--dry-run")
    assert estimate["total"] == 10**6
    assert estimate["core_seconds"] == pytest.approx(1000)
    assert 109e6 < estimate["server_bytes"] < 110e6
    assert not (service.folder / "home" / "server").exists()


@pytest.mark.parametrize(
    ("command", "heavy"),
    [(["submit", DEMO], {"numba", "scipy", "celery"}), (["list"], {"numpy", "celery"})],
)
def test_client_commands_load_nothing_heavy(service, command, heavy):
    program = [sys.executable, "-X", "importtime", "-m", "tspmp_cli", *command]
    done = subprocess.run(program, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "redis" in loaded
    assert not heavy & loaded
