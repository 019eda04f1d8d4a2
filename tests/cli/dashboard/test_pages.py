"""What the pages and the metrics say of a real server."""

import html
import re
import signal

import pytest
from prometheus_client.parser import text_string_to_metric_families

from support.servers import campaign_of, eventually, project
from tspmp_cli.dashboard.access import Gate
from tspmp_cli.dashboard.analysis import Source
from tspmp_cli.dashboard.app import dashboard_app
from tspmp_core import Campaign, Configuration, Tuning
from tspmp_worker.campaigns.tuning import Tuner
from tspmp_worker.store.campaigns import Catalogue
from tspmp_worker.store.connection import Connection

ODD_NAME = '../<script>"a" & \\n 🙂?#%2F'


class Pages:
    def __init__(self, app):
        self.get = app.test_client().get

    def text(self, path, **query):
        """A page without its markup."""
        page = self.get(path, query_string=query).text
        return " ".join(html.unescape(re.sub("<.*?>", " ", page)).split())

    def metrics(self):
        families = text_string_to_metric_families(self.get("/metrics").text)
        return {(s.name, *s.labels.values()): s.value for f in families for s in f.samples}


@pytest.fixture
def server(service):
    return service.redis_server("--maxmemory", "100mb")


@pytest.fixture
def pages(server, monkeypatch):
    monkeypatch.setattr("tspmp_cli.dashboard.monitor._SECONDS_BETWEEN_READS", 0)
    monkeypatch.setattr("tspmp_cli.dashboard.monitor._SECONDS_TO_WAIT", 60)
    with dashboard_app(Source(None, ("months", "EUR")), Gate(True, None)) as app:
        yield Pages(app)


def test_the_metrics_count_runs_failures_backlog_and_workers(service, pages):
    client = service.client()
    service.worker(processes=2)
    client.submit(campaign_of(ODD_NAME, seeds=6, raises=[1]))
    client.wait(ODD_NAME)
    client.submit(campaign_of("stopped", seeds=1, held=[0]))
    client.cancel("stopped")
    client.submit(campaign_of("held", seeds=1, held=[0]))
    found = pages.metrics()
    expected = {
        ("tspmp_up",): 1,
        ("tspmp_jobs", ODD_NAME): 6,
        ("tspmp_runs_done", ODD_NAME): 5,
        ("tspmp_runs_failed", ODD_NAME): 1,
        ("tspmp_backlog", ODD_NAME): 0,
        ("tspmp_backlog", "stopped"): 0,
        ("tspmp_backlog", "held"): 1,
        ("tspmp_workers",): 1,
        ("tspmp_processes",): 2,
        ("tspmp_server_memory_limit_bytes",): 100 * 2**20,
    }
    assert {key: found[key] for key in expected} == expected
    assert 1e5 < found["tspmp_server_memory_bytes",] < 1e8


def test_a_silent_server_is_not_shown_as_live(service, server, pages, monkeypatch):
    service.client().submit(campaign_of())
    assert "No worker is alive" in pages.text("/")
    monkeypatch.setattr("tspmp_cli.dashboard.monitor._SECONDS_TO_WAIT", 0.05)
    monkeypatch.setattr("tspmp_cli.dashboard.monitor._SECONDS_UNTIL_STALE", 0.3)
    server.send_signal(signal.SIGSTOP)
    eventually(lambda: pages.metrics() == {("tspmp_up",): 0})
    assert re.search(r"not answered yet\. What you see is .* old\..* 0 of 20 runs", pages.text("/"))
    server.send_signal(signal.SIGCONT)
    eventually(lambda: "What you see" not in pages.text("/"))


def test_many_requests_share_one_reading(service, server, pages, monkeypatch):
    service.client().submit(campaign_of())
    monkeypatch.setattr("tspmp_cli.dashboard.monitor._SECONDS_BETWEEN_READS", 3600)
    pages.get("/")
    server.redis.config_resetstat()
    for path in ["/", "/metrics", "/campaign?name=study"] * 5:
        assert "study" in pages.get(path).text
    assert not {"cmdstat_eval", "cmdstat_evalsha"} & server.redis.info("commandstats").keys()


def test_a_campaign_that_cannot_be_read_is_named(service, server, pages):
    service.client().submit(campaign_of())
    (state,) = server.redis.keys("tspmp:*:state")
    server.redis.hset(state, "format", 99)
    assert "Leaving out 'study'" in pages.text("/")
    assert pages.get("/campaign?name=study").status_code == 404


def test_results_follow_a_redo_and_a_namesake_and_no_stored_code_runs(service, pages):
    client, file, loads = service.client(), service.folder / "mine.py", service.folder / "loads"
    service.worker("--accept-code")

    def run(level, **options):
        """Run a campaign of the same name and size, and return its objective as it is shown."""
        file.write_text(
            f"import sys\nopen({str(loads)!r}, 'a').write(repr(sys.orig_argv))\n"
            "def search(problem, settings, seed, stop):\n"
            f"    problem.score_levels(problem.arrays.allowed.astype('uint8') * {level})\n"
        )
        settings = {"algorithm": file, "overwork": "normalise"}
        only = [Configuration.of("only", settings)]
        client.submit(
            Campaign(name="a", instances=[project()], configurations=only, seeds=3), **options
        )
        client.wait("a")
        return f" {client.results('a').groups[0].objective.mean:.4g}"

    def page_once_complete(stale):
        def complete():
            page = pages.text("/campaign", name="a")
            assert stale not in page
            assert "Could not" not in page
            return page.count("From all 3 runs") == 2 and page

        return eventually(complete)

    first = run(1)
    assert first in page_once_complete("nothing is stale yet")
    second = run(2, redo=True)
    assert pages.get("/report?name=a").status_code == 202
    assert second in page_once_complete(first)
    client.delete("a")
    third = run(1)
    assert third == first != second
    assert third in page_once_complete(second)
    assert third in pages.text("/report", name="a")
    # The file notes the command line of each process that runs it.
    assert "'worker'" in loads.read_text()
    assert "answer_all" not in loads.read_text()


def test_what_is_worked_on_comes_first_and_failures_are_counted_at_the_top(service, pages):
    client = service.client()
    client.submit(campaign_of("urgent", seeds=3, raises=[0], held=[2]), priority=1)
    client.submit(campaign_of("later"))
    service.worker()
    eventually(lambda: "It waits behind 'urgent'" in pages.text("/") and service.holders(2))
    text = eventually(lambda: "Failed 1 in 1 campaign" in (page := pages.text("/")) and page)
    assert text.index("urgent running") < text.index("later running")


def test_a_tuning_shows_its_stage_its_leader_and_its_result(service, pages):
    client, seen = service.client(), []
    space = {"learning_rate": {"low": 0.01, "high": 0.5}}
    tuning = Tuning.of("race", [project()], space, 60, defaults={"iterations": 3}, test_seeds=6)
    service.worker()
    tuner = Tuner(Catalogue(Connection()), tuning)
    tuner.begin(redo=False, priority=None)
    while not (result := tuner.advance()):
        seen.append(pages.text("/campaign", name="race"))
    racing = [text for text in seen if "Its race has tried" in text]
    assert any("the leader has learning_rate = 0." in text for text in racing)
    assert all("After the race" in text and "Could not be made" not in text for text in racing)
    text = eventually(lambda: "pairs of runs" in (t := pages.text("/campaign", name="race")) and t)
    assert f"has learning_rate = {result.best['learning_rate']}. Its final test has ended" in text
    assert "From all 12 runs" in text
    assert "Partial" not in text
    assert client.status("race").tuning.leader == result.best
