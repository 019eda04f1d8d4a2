"""The store's operations for workers. `workers.lua` and `batches.lua` say what each does."""

import json
import platform
from collections.abc import Sequence
from enum import Enum
from functools import cache
from typing import Any, Literal, NamedTuple

from tspmp_core.version import __version__
from tspmp_worker.errors import ForOthers, ServerFull
from tspmp_worker.store import FORMAT
from tspmp_worker.store.connection import Access, Connection
from tspmp_worker.store.heartbeats import Heartbeat, LiveWorker, live_worker
from tspmp_worker.store.offers import Offer, parse_offer
from tspmp_worker.store.outcomes import JobOutcome, Position, encode


class Ticket(NamedTuple):
    """What a Celery message carries: the right to claim one batch of a campaign's queue."""

    id: str
    algorithm: str
    ticket: str

    @property
    def queue(self) -> str:
        """The queue's name."""
        return f"{self.id}:queue:{self.algorithm}"


class Batch(NamedTuple):
    """The jobs from `first` to `stop`, which are expected to take `seconds`.

    Attributes:
        is_retry: They have failed before.
        version: The number that stands for our release and libraries in their scores.
        stopped: The slots of the configurations whose jobs are to be skipped.
        keeps_output: The campaign has room for more of what jobs print.
    """

    first: int
    stop: int
    seconds: float
    is_retry: bool
    manifest_digest: str
    version: int
    stopped: frozenset[int]
    keeps_output: bool


class Recorded(Enum):
    """What the store has made of a batch's outcomes."""

    STALE = None
    """Nothing: the batch was cancelled, or has gone to another worker."""
    COUNTED = "counted"
    PASSED_ON = "passed on"
    """Its runs are counted, and another worker will try the jobs that failed."""


@cache
def _environment() -> str:
    """The release, then after a space what else may decide a run."""
    from importlib.metadata import version

    libraries = ", ".join(f"{name} {version(name)}" for name in ("numba", "numpy"))
    return f"{__version__} (Python {platform.python_version()}, {libraries})"


def live_workers(connection: Connection) -> list[LiveWorker]:
    now, alive = connection.call(Access.READ, "workers")
    return [live_worker(json.loads(text), float(now)) for text in alive]


def drain_workers(connection: Connection, ids: Sequence[str]) -> None:
    connection.call(Access.UPKEEP, "drain", workers=ids)


def why_full(connection: Connection) -> str | None:
    """Why the server takes no more results, if so."""
    try:
        reported = connection.call(Access.WRITE, "probe")
    except ServerFull as error:
        return str(error)
    return reported.decode() if reported else None


class WorkerStore:
    """The store as one worker sees it. A `process` is the id of one in its pool."""

    def __init__(self, connection: Connection, worker: str, lease: float) -> None:
        self.connection = connection
        self.lease = lease
        self._worker = worker
        self._stamp = ""
        self._offers: list[Offer] = []

    def offers(self) -> list[Offer]:
        """The queues that have work. This is the same list until they change."""
        if changed := self._call(Access.READ, "offers", stamp=self._stamp):
            self._stamp, flat = changed[0].decode(), changed[1]
            pairs = zip(flat[::2], flat[1::2], strict=True)
            self._offers = [parse_offer(queue.decode(), text) for queue, text in pairs]
        return self._offers

    def heartbeat(
        self, about: Heartbeat, running: Sequence[Ticket], recovers: bool = True
    ) -> tuple[bool, set[Ticket]]:
        """Renew the leases of `running`. If it `recovers`, also take back those that ran out.

        Returns:
            Whether the worker is to drain, and those of `running` that are stale.
        """
        text = json.dumps({**about, "lease": self.lease, "id": self._worker}).encode()
        terms = {"lease": self.lease, "format": FORMAT, "recovers": recovers}
        drain, *stale = self._call(Access.UPKEEP, "heartbeat", text, running=running, **terms)
        return bool(drain), {running[position] for position in stale}

    def announce_launcher(self, about: dict[str, Any] | None) -> None:
        """Say for a lease's time that we launch workers, or with None that we no longer do."""
        self._call(Access.UPKEEP, "launcher", about=about or False, lease=self.lease)

    def leave(self) -> None:
        self._call(Access.UPKEEP, "leave", format=FORMAT)

    def claim(self, ticket: Ticket, process: int, processes: int = 1) -> Batch | None:
        """Take the queue's next batch, if there is one, for a pool of this many `processes`.

        Raises:
            ForOthers: All that waits is better left to other workers.
        """
        terms = {"lease": self.lease, "version": _environment(), "processes": processes}
        terms["round_trip"] = self.connection.round_trip
        reply = self._call(Access.UPKEEP, "claim", process=process, **terms, **ticket._asdict())
        if reply == b"for others":
            raise ForOthers
        if not reply:
            return None
        batch = Batch(**json.loads(reply))
        return batch._replace(stopped=frozenset(map(int, batch.stopped)))

    def record(
        self,
        ticket: Ticket,
        process: int,
        start: Position,
        outcomes: Sequence[JobOutcome],
        next: Literal["waits", "runs", "crashed"] = "waits",
        **about_next: Any,
    ) -> Recorded:
        """Store the outcomes of a batch's first jobs, and say what holds for the `next`."""
        terms = {"process": process, "next": next, **about_next, **ticket._asdict()}
        values, arguments = encode(start, outcomes)
        access = Access.WRITE if values else Access.UPKEEP
        reply = self._call(access, "record", *values, **arguments, **terms)
        if isinstance(reply, int):  # The jobs before this one are recorded already.
            known = reply - start.job
            if known > len(outcomes):
                return Recorded.STALE
            start, outcomes = start.after(outcomes[:known]), outcomes[known:]
            return self.record(ticket, process, start, outcomes, next, **about_next)
        return Recorded(reply and reply.decode())

    def release(self, ticket: Ticket, process: int) -> None:
        """Give back a batch that was not begun."""
        self._call(Access.UPKEEP, "record", process=process, next="waits", **ticket._asdict())

    def report_full(self, reason: str) -> None:
        self._call(Access.UPKEEP, "report_full", reason=reason)

    def _call(self, access: Access, operation: str, *values: bytes, **arguments: Any) -> Any:
        return self.connection.call(access, operation, *values, worker=self._worker, **arguments)
