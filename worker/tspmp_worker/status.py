"""How far a campaign is, who works on it, and why it waits. The cost is the same at any size."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from typing import Any, Literal, Self, TypeVar

from tspmp_worker.campaigns.holdups import holdups
from tspmp_worker.campaigns.time_left import seconds_left, slow_jobs
from tspmp_worker.store.campaigns import Header
from tspmp_worker.store.heartbeats import Heartbeat, LiveWorker
from tspmp_worker.store.outcomes import SKIPPED

State = Literal["queued", "running", "done", "failed", "cancelled"]

F = TypeVar("F", bound="Failure")

_MOST_SLOW_JOBS = 5


@dataclass(frozen=True)
class Failure:
    """One kind of failure among a campaign's jobs.

    Attributes:
        reason: The error, in one line.
        jobs: How many jobs were given up for it.
        example: The first of them, by instance, configuration and seed.
        place: The file and line of the algorithm where the error arose, if there is one.
    """

    reason: str
    jobs: int
    example: str
    place: str = ""


@dataclass(frozen=True)
class SlowJob:
    """A job that has run far longer than its like, and may hang.

    Attributes:
        job: The job, by instance, configuration and seed.
        seconds: How long it has run.
        usual_seconds: What its like take, or None if none of them has ended yet.
    """

    job: str
    seconds: float
    usual_seconds: float | None


@dataclass(frozen=True)
class TuningProgress:
    """How far a tuning is.

    Attributes:
        stage: `race`, or `test` once the winner is set against the defaults.
        candidates: How many settings have been tried.
        leader: The best candidate so far, as its value for each tuned setting. None at first.
        measure: What is tuned for. This and `leader` are None if release 0.2 stored the tuning.
    """

    stage: Literal["race", "test"]
    candidates: int = 0
    leader: dict[str, Any] | None = None
    measure: str | None = None


@dataclass(frozen=True)
class Status:
    """A campaign's progress.

    Attributes:
        name: The campaign's name.
        state: `queued` while no live worker can serve it, `running`, `done`, `cancelled`, or
            `failed` once it has ended with jobs given up.
        total: All its jobs.
        done: The jobs that have a run.
        failed: The jobs that were given up.
        submitted: When it was first submitted, in ISO 8601.
        workers: The live workers that can serve it.
        rate: Its runs a second, lately.
        waiting: What holds work up, in sentences.
        failures: Why jobs failed, the commonest reason first.
        seconds_left: An estimate of the time to its end, once it has a run to go by.
        slow_jobs: The jobs that have run far longer than their like, at most five.
        priority: Campaigns with a higher number are served first.
        submitters: Who submitted it or added to it, as `login@machine`, the first one first.
        tuning: How far it is as a tuning, or None if it is a plain campaign.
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
    seconds_left: float | None = None
    slow_jobs: tuple[SlowJob, ...] = ()
    priority: int = 0
    submitters: tuple[str, ...] = ()
    tuning: TuningProgress | None = None

    @property
    def left(self) -> int:
        """The jobs that are neither done nor given up."""
        return self.total - self.done - self.failed

    @property
    def ended(self) -> bool:
        """Whether there is nothing more to wait for."""
        return self.state not in ("queued", "running")

    def to_json(self) -> dict[str, Any]:
        """The status as `tspmp status --format json` prints it."""
        return asdict(self)


@dataclass(frozen=True)
class WorkerStatus:
    """A live worker.

    Attributes:
        host: The name of its machine.
        pid: The id of its main process.
        processes: The size of its pool.
        busy: The processes that run a batch.
        version: Its release of tspmp.
        algorithms: The algorithms that it can run.
        done: The runs that it has recorded.
        rate: Its runs a second, lately.
        last_seen: The seconds since its last heartbeat.
        accepts_code: Whether it runs the algorithm files that come with campaigns.
        draining: Whether it is finishing its jobs, to exit then.
    """

    host: str
    pid: int
    processes: int
    busy: int
    version: str
    algorithms: tuple[str, ...]
    done: int
    rate: float
    last_seen: float
    accepts_code: bool = False
    draining: bool = False

    @classmethod
    def of(cls, beat: LiveWorker) -> Self:
        """The status that a heartbeat describes."""
        return cls(
            beat["host"],
            beat["pid"],
            beat["processes"],
            beat["busy"],
            beat["version"],
            tuple(sorted(beat["solvers"])),
            beat["done"],
            float(beat["rate"]),
            beat["silence"],
            beat["accepts_code"],
            beat["draining"],
        )

    def to_json(self) -> dict[str, Any]:
        """The worker as `tspmp workers --format json` prints it."""
        return asdict(self)


def status_of(header: Header, beats: Sequence[Heartbeat], full: str | None) -> Status:
    """`beats` are the live workers' heartbeats; `full` is why the server stores nothing, if so."""
    willing = [beat for beat in beats if beat["campaign"] in (None, header.name)]
    serving = [b for b in willing if any(not offer.obstacle_now(b) for offer in header.offers)]
    state = _state(header, bool(serving))
    waiting = holdups(header, willing, serving, full) if state in ("queued", "running") else ()
    rate = float(sum(beat["rates"].get(header.id, 0) for beat in serving))
    slow = sorted(slow_jobs(header.outlooks), key=lambda job: -job[1])[:_MOST_SLOW_JOBS]
    return Status(
        name=header.name,
        state=state,
        total=header.total,
        done=header.done,
        failed=header.failed,
        submitted=datetime.fromtimestamp(header.submitted, UTC).isoformat(),
        workers=len(serving),
        rate=rate,
        waiting=tuple(waiting),
        failures=failures_of(header),
        seconds_left=_time_left(header, serving, rate),
        slow_jobs=tuple(SlowJob(*job) for job in slow),
        priority=header.priority,
        submitters=header.submitters,
        tuning=TuningProgress(**header.tuning) if header.tuning else None,
    )


def failures_of(header: Header) -> tuple[Failure, ...]:
    """The kinds of failure, the commonest first."""
    kinds = ((*kind.partition("\n")[::2], found) for kind, found in header.failures.items())
    failures = (Failure(reason, place=place, **found) for reason, place, found in kinds)
    return tuple(sorted(failures, key=lambda failure: (-failure.jobs, failure.reason)))


def causes_first(failures: Iterable[F]) -> list[F]:
    """For people: the jobs that were only skipped for the others' failures come last."""
    return sorted(failures, key=lambda failure: failure.reason == SKIPPED.reason)


def _time_left(header: Header, serving: Sequence[Heartbeat], rate: float) -> float | None:
    """None where any figure would be a guess: before the first run, and behind other work."""
    outlooks = header.outlooks
    ranks = [rank for beat in serving for rank in beat["serving"].values()]
    behind = any(rank > header.priority for rank in ranks) or any(one.retries for one in outlooks)
    if not header.done or (behind and not any(one.running for one in outlooks)):
        return None
    processes = sum(beat["shares"].get(header.id, 0) for beat in serving)
    queued = seconds_left(outlooks, processes)
    if header.tuning and header.tuning["stage"] == "race":  # Only its open rounds are queued.
        left = header.total - header.done - header.failed
        return max(queued or 0, left / rate) if rate else None
    return queued


def _state(header: Header, served: bool) -> State:
    if header.done + header.failed == header.total:
        return "failed" if header.failed else "done"
    if header.cancelled:
        return "cancelled"
    return "running" if served else "queued"
