"""Far from the server: round trips are counted here, and `benchmarks/fleet.py` has the times."""

import io

import pytest

from slow_link import slow_link
from support.servers import PATIENCE, campaign_of, essence, eventually, project
from tspmp_cli.dashboard.monitor import Monitor
from tspmp_cli.report.page import write_report
from tspmp_core import Campaign, Configuration
from tspmp_worker.store.connection import Connection


@pytest.fixture
def link(service):
    service.redis_server()
    with slow_link(Connection().address, 0.01) as link:
        yield link


def study_of(name, instances):
    """Two groups for each instance, with orders, fronts and curves."""
    small = {"population": 4, "evaluations": 8}
    configurations = [
        Configuration.of("waits", {"overwork": "wait", **small}),
        Configuration.of("front", {"overwork": "normalise", "algorithm": "nsga2", **small}),
    ]
    projects = [project(f"p{n}", n) for n in range(instances)]
    return Campaign(name=name, instances=projects, configurations=configurations, seeds=2)


def test_a_readers_round_trips_do_not_grow_with_the_groups(service, link, tmp_path, monkeypatch):
    monkeypatch.setattr("tspmp_cli.report.gallery._MOST_EFFORT", 10)
    near = service.client()
    for name, instances in (("few", 2), ("many", 30)):
        near.submit(study_of(name, instances))
        near.work(name, 1)
    readings = {
        "study": lambda far, name: far.study(name),
        "runs": lambda far, name: list(far.runs(name)),
        "export": lambda far, name: far.export(name, io.BytesIO()),
        "backup": lambda far, name: far.backup(name, tmp_path / f"{name}.zip"),
        "restore": lambda far, name: far.restore(tmp_path / f"{name}.zip", f"{name} again"),
        "report": lambda far, name: write_report(far.study(name), far, tmp_path / "page.html"),
    }

    def round_trips(reading, name):
        before = link.waits
        reading(service.client(link.url), name)
        return link.waits - before

    for kind, reading in readings.items():
        few, many = round_trips(reading, "few"), round_trips(reading, "many")
        assert many <= min(few + 3, 28), kind
    assert list(service.client(link.url).runs("many again")) == list(near.runs("many"))


def test_the_list_and_the_dashboard_ask_once_for_all_campaigns(service, link):
    for n in range(40):
        service.client().submit(campaign_of(f"c{n}"))
    assert len(service.client(link.url).campaigns()) == 40
    assert link.waits <= 8
    link.round_trip = 0.25
    snapshot = Monitor(link.url).snapshot()
    assert (snapshot.problem, len(snapshot.campaigns)) == (None, 40)
    assert link.waits <= 18


def test_a_far_worker_takes_long_batches_and_loses_nothing_when_it_stops(service, link):
    link.round_trip = 0.05
    worker = service.worker("--url", link.url, processes=4)
    client, campaign = service.client(), campaign_of(seeds=400, pause=0.05)
    before = link.waits
    client.submit(campaign)
    eventually(lambda: len(service.started()) > 100)
    worker.send_signal(2)
    assert worker.wait(PATIENCE) == 130
    assert client.status("study").done >= len(service.started()) - 4
    assert link.waits - before < 100
    client.work("study", 4)
    assert len({run["seed"] for run in essence(client.runs("study"))}) == 400
