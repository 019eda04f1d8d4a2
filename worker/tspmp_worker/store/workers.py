"""The store's operations for workers. `workers.lua` and `batches.lua` say what each does."""

import json
import random
from collections.abc import Iterable, Mapping, Sequence
from enum import Enum
from typing import Any, NamedTuple, Self

from tspmp_core.version import __version__
from tspmp_worker.errors import ServerFull
from tspmp_worker.store import FORMAT
from tspmp_worker.store.connection import Access, Connection
from tspmp_worker.store.pages import Piece


class Offer(NamedTuple):
    """A queue that has work, and what a worker needs to serve it.

    Every format keeps these fields, so that any worker can tell why a queue is not for it.
    """

    id: str
    name: str
    algorithm: str
    revision: int
    overwork: tuple[str, ...] = ()
    format: int = FORMAT
    queue: str = ""

    @classmethod
    def parse(cls, queue: str, text: str | bytes) -> Self:
        fields = {key: value for key, value in json.loads(text).items() if key in cls._fields}
        offer = cls(**fields)
        return offer._replace(queue=queue, overwork=tuple(offer.overwork))

    def dump(self) -> str:
        return json.dumps(self._asdict())

    def obstacle(self, format: int, solvers: Mapping[str, int]) -> str | None:
        """Why a worker with this format and these revisions of solvers may not serve the queue."""
        if format != self.format:
            return f"uses storage format {format}, not {self.format}"
        if self.algorithm not in solvers:
            return f"lacks the algorithm {self.algorithm!r}"
        if (revision := solvers[self.algorithm]) != self.revision:
            return (
                f"has revision {revision} of {self.algorithm!r}, not {self.revision}, "
                "so its results would differ"
            )
        return None


class Ticket(NamedTuple):
    """What a Celery message carries: a campaign's id, a queue, and the number of a batch."""

    id: str
    algorithm: str
    ticket: str

    @property
    def queue(self) -> str:
        """The name of the campaign's queue."""
        return f"{self.id}:queue:{self.algorithm}"


class Batch(NamedTuple):
    """The jobs from `first` to `stop`. `version` is the number that stands for our release."""

    first: int
    stop: int
    careful: bool
    failed_before: bool
    manifest_digest: str
    version: int


class BatchResult(NamedTuple):
    """What came of the jobs from `first` to `stop`.

    A failure is: reason, jobs, an example. `failed` has the same jobs as (first, stop) ranges.
    """

    first: int
    stop: int
    pieces: list[Piece]
    curves: dict[int, bytes]
    failures: list[tuple[str, int, str]]
    seconds: float
    failed: Sequence[tuple[int, int]] = ()

    @property
    def done(self) -> int:
        return self.stop - self.first - sum(jobs for _, jobs, _ in self.failures)


class Recorded(Enum):
    """What the store has made of a result."""

    VOID = None
    """Nothing: the batch was cancelled, or has gone to another worker."""
    COUNTED = "counted"
    PASSED_ON = "passed on"
    """Its runs are counted, and another worker will try the jobs that failed."""


def live_workers(connection: Connection) -> list[dict[str, Any]]:
    """The last heartbeat of each worker that is alive, with the seconds of `silence` since."""
    now, alive = connection.call(Access.READ, "workers")
    return [w | {"silence": max(0.0, float(now) - w["seen"])} for w in map(json.loads, alive)]


def obstacle(offer: Offer, heartbeat: Mapping[str, Any]) -> str | None:
    """Why the worker that sent `heartbeat` cannot serve a queue."""
    if reason := heartbeat.get("cannot_load", {}).get(offer.queue):
        return f"cannot load {offer.algorithm!r}: {reason}"
    return offer.obstacle(heartbeat["format"], heartbeat["solvers"])


def why_full(connection: Connection) -> str | None:
    """Why the server takes no more results, if so."""
    try:
        reported = connection.call(Access.WRITE, "probe")
    except ServerFull as error:
        return str(error)
    return reported.decode() if reported else None


class WorkerStore:
    """The store as the processes of one worker see it."""

    def __init__(self, connection: Connection, worker: str, lease: float) -> None:
        self.connection = connection
        self.lease = lease
        self._worker = worker

    @property
    def direct_queue(self) -> str:
        """The name of the queue that this worker alone takes from."""
        return f"worker:{self._worker}"

    def offers(self) -> list[Offer]:
        flat = self._call(Access.READ, "offers")
        return [
            Offer.parse(q.decode(), text) for q, text in zip(flat[::2], flat[1::2], strict=True)
        ]

    def heartbeat(self, about: Mapping[str, Any], running: Sequence[Ticket]) -> set[Ticket]:
        """Renew the leases of `running`, and return those that are void."""
        about = {**about, "lease": self.lease, "id": self._worker}
        void = self._call(Access.UPKEEP, "heartbeat", about=about, running=running)
        return {ticket for ticket in running if ticket.ticket.encode() in void}

    def sweep(self, offers: Iterable[Offer]) -> None:
        queues = _queues(offers)
        self._call(Access.UPKEEP, "sweep", queues=queues, lease=self.lease, every=self.lease / 10)

    def leave(self, offers: Iterable[Offer]) -> None:
        self._call(Access.UPKEEP, "leave", queues=_queues(offers))

    def claim(self, ticket: Ticket, attempt: str) -> Batch | None:
        """Take a batch, unless another `attempt` has."""
        terms = {"lease": self.lease, "version": __version__, "claim": attempt}
        reply = self._call(Access.UPKEEP, "claim", **terms, **ticket._asdict())
        return Batch(**json.loads(reply)) if reply else None

    def announce(self, ticket: Ticket, job: str) -> None:
        self._call(Access.UPKEEP, "announce", job=job, **ticket._asdict())

    def record(self, ticket: Ticket, result: BatchResult, going_on: bool) -> Recorded:
        reply = self._call(
            Access.WRITE,
            "record",
            *(piece.data for piece in result.pieces),
            *result.curves.values(),
            places=[piece[:3] for piece in result.pieces],
            curves=list(result.curves),
            first=result.first,
            stop=result.stop,
            done=result.done,
            failures=result.failures,
            failed=result.failed,
            others=self._others(ticket) if result.failed else [],
            pace=result.seconds / (result.stop - result.first),
            going_on=going_on,
            **ticket._asdict(),
        )
        return Recorded(reply and reply.decode())

    def report_crash(self, ticket: Ticket, reason: str) -> bool:
        """Have a batch sent again. True if the job that crashed was passed on to another worker."""
        terms = {"reason": reason, "others": self._others(ticket)}
        return bool(self._call(Access.UPKEEP, "report_crash", **terms, **ticket._asdict()))

    def hand_back(self, ticket: Ticket) -> None:
        self._call(Access.UPKEEP, "hand_back", **ticket._asdict())

    def report_full(self, reason: str) -> None:
        self._call(Access.UPKEEP, "report_full", reason=reason)

    def _others(self, ticket: Ticket) -> list[str]:
        """The other workers that serve the ticket's queue, those likeliest to be sound first."""
        able = [
            beat
            for offer in self.offers()
            if offer.queue == ticket.queue
            for beat in live_workers(self.connection)
            if beat.get("id") not in (None, self._worker)  # Release 0.1 has no direct queue.
            and beat["campaign"] in (None, offer.name)
            and not obstacle(offer, beat)
        ]
        random.shuffle(able)
        able.sort(
            key=lambda beat: (ticket.id not in beat["rates"], ticket.queue in beat["failing"])
        )
        return [beat["id"] for beat in able]

    def _call(self, access: Access, operation: str, *values: bytes, **arguments: Any) -> Any:
        return self.connection.call(access, operation, *values, worker=self._worker, **arguments)


def _queues(offers: Iterable[Offer]) -> list[tuple[str, str]]:
    return [(offer.id, offer.algorithm) for offer in offers]
