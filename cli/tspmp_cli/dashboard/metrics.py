"""A snapshot as Prometheus text."""

from collections.abc import Callable, Iterator

from prometheus_client import generate_latest
from prometheus_client.metrics_core import GaugeMetricFamily
from prometheus_client.registry import Collector

from tspmp_cli.dashboard.monitor import CampaignState, Snapshot

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"

# All are gauges, as `--redo` and `resume` lower the counts.
_OF_A_CAMPAIGN: list[tuple[str, str, Callable[[CampaignState], float | None]]] = [
    ("jobs", "All jobs of the campaign.", lambda one: one.status.total),
    ("runs_done", "Jobs that have a run.", lambda one: one.status.done),
    ("runs_failed", "Jobs that were given up.", lambda one: one.status.failed),
    ("backlog", "Jobs that wait or run.", lambda one: one.backlog),
    ("runs_per_second", "The recent throughput.", lambda one: one.status.rate),
    (
        "time_left_seconds",
        "The estimated time to the end of a running campaign.",
        lambda one: one.status.seconds_left if one.status.state == "running" else None,
    ),
]
_OF_THE_SERVER: list[tuple[str, str, Callable[[Snapshot], float | None]]] = [
    ("workers", "Workers that are alive.", lambda now: len(now.workers)),
    ("processes", "The workers' processes.", lambda now: sum(w.processes for w in now.workers)),
    ("processes_busy", "Those that run jobs.", lambda now: sum(w.busy for w in now.workers)),
    ("server_memory_bytes", "The memory that the server uses.", lambda now: now.memory),
    ("server_memory_limit_bytes", "The most that it may use.", lambda now: now.memory_limit),
]


def prometheus_text(snapshot: Snapshot) -> bytes:
    """While the server does not answer, there is only `tspmp_up 0`, and no old figure."""
    return generate_latest(_Gauges(snapshot))


class _Gauges(Collector):
    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot

    def collect(self) -> Iterator[GaugeMetricFamily]:
        snapshot = self._snapshot
        yield GaugeMetricFamily("tspmp_up", "Whether the server answers.", not snapshot.problem)
        if snapshot.problem:
            return
        for name, meaning, of_campaign in _OF_A_CAMPAIGN:
            gauge = GaugeMetricFamily(f"tspmp_{name}", meaning, labels=["campaign"])
            for label, campaign in snapshot.campaigns.items():
                if (value := of_campaign(campaign)) is not None:
                    gauge.add_metric([label], value)
            yield gauge
        for name, meaning, of_server in _OF_THE_SERVER:
            if (value := of_server(snapshot)) is not None:
                yield GaugeMetricFamily(f"tspmp_{name}", meaning, value)
