"""How far a campaign is, who works on it, and why it waits. The cost is the same at any size."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from typing import Any, Literal, Self

from tspmp_worker.store.campaigns import Header
from tspmp_worker.store.workers import obstacle

State = Literal["queued", "running", "done", "failed", "cancelled"]
Heartbeat = dict[str, Any]

NO_WORKER = "No worker is alive. Start one with `tspmp worker`."
_MOST_WORKERS_NAMED = 3


@dataclass(frozen=True)
class Failure:
    """Why `jobs` jobs were given up. `example` names the first of them."""

    reason: str
    jobs: int
    example: str


@dataclass(frozen=True)
class Status:
    """A campaign's progress, counted in runs.

    It is `queued` while no live worker can serve it, and `failed` once it has ended with jobs
    given up. `rate` is in runs a second. `waiting` says what holds work up.
    """

    name: str
    state: State
    total: int
    done: int
    failed: int
    submitted: str
    workers: int = 0
    rate: float = 0.0
    waiting: tuple[str, ...] = ()
    failures: tuple[Failure, ...] = ()

    @property
    def left(self) -> int:
        return self.total - self.done - self.failed

    @property
    def ended(self) -> bool:
        return self.state not in ("queued", "running")

    @property
    def seconds_left(self) -> float | None:
        return self.left / self.rate if self.rate else None

    def to_json(self) -> dict[str, Any]:
        return asdict(self) | {"seconds_left": self.seconds_left}


@dataclass(frozen=True)
class WorkerStatus:
    """A live worker. `rate` is in runs a second, and `last_seen` in seconds ago."""

    host: str
    pid: int
    processes: int
    busy: int
    version: str
    algorithms: tuple[str, ...]
    done: int
    rate: float
    last_seen: float

    @classmethod
    def of(cls, beat: Heartbeat) -> Self:
        return cls(
            **{key: beat[key] for key in ("host", "pid", "processes", "busy", "version", "done")},
            algorithms=tuple(sorted(beat["solvers"])),
            rate=float(sum(beat["rates"].values())),
            last_seen=beat["silence"],
        )

    def to_json(self) -> dict[str, Any]:
        return asdict(self)


def status_of(header: Header, beats: Sequence[Heartbeat], full: str | None) -> Status:
    """`beats` are the live workers' heartbeats; `full` is why the server stores nothing, if so."""
    willing = [beat for beat in beats if beat["campaign"] in (None, header.name)]
    serving = [b for b in willing if any(not obstacle(offer, b) for offer in header.offers)]
    state = _state(header, bool(serving))
    waiting = [] if state not in ("queued", "running") else list(_hold_ups(header, willing, full))
    failures = (Failure(reason, **found) for reason, found in header.failures.items())
    return Status(
        name=header.name,
        state=state,
        total=header.total,
        done=header.done,
        failed=header.failed,
        submitted=datetime.fromtimestamp(header.submitted, UTC).isoformat(),
        workers=len(serving),
        rate=float(sum(beat["rates"].get(header.id, 0) for beat in serving)),
        waiting=tuple(waiting),
        failures=tuple(sorted(failures, key=lambda failure: (-failure.jobs, failure.reason))),
    )


def _state(header: Header, served: bool) -> State:
    if header.done + header.failed == header.total:
        return "failed" if header.failed else "done"
    if header.cancelled:
        return "cancelled"
    return "running" if served else "queued"


def _hold_ups(header: Header, workers: Sequence[Heartbeat], full: str | None) -> Iterator[str]:
    if header.idle:
        yield "None of its jobs is queued. `tspmp resume` queues them."
    if full:
        yield full[0].upper() + full[1:]
    elif not workers:
        yield NO_WORKER
    for offer in header.offers:
        obstacles = [obstacle(offer, beat) for beat in workers]
        if workers and all(obstacles):
            causes = dict.fromkeys(
                f"the worker on {beat['host']} (tspmp {beat['version']}) {cause}"
                for beat, cause in zip(workers, obstacles, strict=True)
            )
            named = "; ".join(list(causes)[:_MOST_WORKERS_NAMED])
            yield f"No live worker can run the {offer.algorithm!r} jobs: {named}."
