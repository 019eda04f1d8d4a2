"""When analyses are renewed, and what the throughput chart shows."""

import os
import signal
from types import SimpleNamespace

import psutil
import pytest

from support.servers import eventually, has_ended
from tspmp_cli.dashboard import background
from tspmp_cli.dashboard.analysis import Analysis, AnalysisProcess, Answer, Source
from tspmp_cli.dashboard.monitor import CampaignState
from tspmp_cli.dashboard.throughput import throughput
from tspmp_worker import Status


def campaign(done, state="running", history=(), name="a"):
    return CampaignState(Status(name, state, 1000, done, 0, ""), ("id", "digest"), history, ())


@pytest.fixture
def shown(monkeypatch):
    """The runs behind what a page shows `at` some time, where an analysis takes a second."""
    now = SimpleNamespace(error=None)
    monkeypatch.setattr(background, "time", SimpleNamespace(time=lambda: now.at))

    def analyse(name):
        return Answer(None if now.error else Analysis(now.done, "", {}), now.error, 1.0)

    analyses = background.Background(SimpleNamespace(analyse=analyse))

    def ask(at, state, error=None):
        now.at, now.done, now.error = at, state.status.done, error
        analyses.latest(state)
        eventually(lambda: not analyses.is_due(state))
        kept = analyses.latest(state, renew=False)
        return kept and (kept.error or kept.analysis.done)

    return ask


def test_the_first_and_last_analyses_come_at_once_and_others_after_a_rest(shown):
    assert shown(0, campaign(0)) is None
    assert shown(1, campaign(10)) == 10
    assert shown(50, campaign(20)) == 10
    assert shown(51, campaign(30)) == 30
    assert shown(52, campaign(25)) == 25, "the server has lost runs"
    assert shown(53, campaign(1000, "done")) == 1000
    assert shown(9999, campaign(1000, "done"), "not asked") == 1000


def test_two_watched_campaigns_share_the_time(shown):
    assert [shown(0, campaign(1, name=name)) for name in "ab"] == [1, 1]
    for at in range(5, 100, 5):
        assert [shown(at, campaign(at, name=name)) for name in "ab"] == [1, 1]
    assert [shown(100, campaign(100, name=name)) for name in "ab"] == [100, 100]


def test_a_failed_analysis_is_tried_again_after_a_rest(shown):
    assert shown(0, campaign(1000, "done"), "no luck") == "no luck"
    assert shown(5, campaign(1000, "done")) == "no luck"
    assert shown(50, campaign(1000, "done")) == 1000


def test_a_process_that_has_died_is_replaced(service):
    service.redis_server()
    process = AnalysisProcess("tspmp_cli.dashboard.results", Source(None, ("", "")))
    for stop in (lambda pid: os.kill(pid, signal.SIGKILL), lambda _: process.close()):
        before = psutil.Process().children()
        eventually(lambda: "there is no campaign 'a'" in process.analyse("a").error)
        (child,) = set(psutil.Process().children()) - set(before)
        stop(child.pid)
        eventually(lambda pid=child.pid: has_ended(pid))


def test_throughput_shows_a_pause_and_a_stall():
    history = [(100, 5), (104, 45), (108, 45), (110, 145)]
    assert throughput(campaign(145, "done", history), 999) == ([10, 10, 0, 0, 50], 10)
    assert throughput(campaign(145, "queued", history), 114) == ([10, 10, 0, 0, 50, 0, 0], 14)
    long = throughput(campaign(145, "queued", history), 100 + 6000)
    assert long.rates == [1.4] + [0] * 59
    assert throughput(campaign(0), 5) is None
    assert throughput(campaign(5, "done", history[:1]), 999) is None
