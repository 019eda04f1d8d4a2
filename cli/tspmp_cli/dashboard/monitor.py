"""The server's state, read at a bounded rate however many pages ask for it."""

import logging
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from tspmp_core.errors import TspmpError
from tspmp_worker.campaigns.editions import Edition
from tspmp_worker.campaigns.logs import FailureLog, failure_logs
from tspmp_worker.status import Status, WorkerStatus, causes_first, status_of
from tspmp_worker.store.campaigns import Catalogue, Header
from tspmp_worker.store.connection import Connection
from tspmp_worker.store.workers import live_workers, why_full

_SECONDS_BETWEEN_READS = 1.5
_SECONDS_TO_WAIT, _ROUND_TRIPS_TO_WAIT = 2.0, 12
"""How long a request waits for the server before it answers with what it has."""
_SECONDS_UNTIL_STALE = 6.0


@dataclass(frozen=True)
class CampaignState:
    """A campaign at one moment.

    Attributes:
        version: Differs after `--redo`, an extension, or a new campaign under the same name.
        history: Pairs of the server's time and the runs done by then.
    """

    status: Status
    version: str
    history: Sequence[tuple[float, int]]
    failures: Sequence[FailureLog]

    @property
    def backlog(self) -> int:
        """The jobs that wait or run. A cancelled campaign has none."""
        return 0 if self.status.ended else self.status.left

    @property
    def is_racing(self) -> bool:
        """Whether it is a tuning before its final test, which has no results to show."""
        return self.status.tuning is not None and self.status.tuning.stage == "race"

    @property
    def prominence(self) -> tuple[bool, bool, int]:
        """A sort key that puts first what is being worked on."""
        status = self.status
        return status.state != "running", not status.rate and bool(status.waiting), -status.priority


@dataclass(frozen=True)
class Snapshot:
    """The last that was read of the server.

    Attributes:
        read_at: When, by our clock. None if the server has never answered.
        server_time: When, by the clock of the histories.
        campaigns: By name, the newest first.
        memory: The bytes that the server uses, if our account may ask.
        memory_limit: The most that it may use, if there is a limit.
        notices: Warnings, such as of a campaign that cannot be read.
        problem: Why this is not the present state, if it is not.
    """

    read_at: float | None = None
    server_time: float = 0.0
    campaigns: Mapping[str, CampaignState] = field(default_factory=dict)
    workers: Sequence[WorkerStatus] = ()
    memory: int | None = None
    memory_limit: int | None = None
    notices: Sequence[str] = ()
    problem: str | None = None

    @property
    def age(self) -> float | None:
        return None if self.read_at is None else max(0.0, time.time() - self.read_at)


class Monitor:
    """Reads the server only while someone asks, and in a thread, so that no request hangs."""

    def __init__(self, url: str | None) -> None:
        self._connection = Connection(url, patient=False)
        self.address = str(self._connection.address) if self._connection.url else None
        self._catalogue, self._last = Catalogue(self._connection), Snapshot()
        self._lock = threading.Lock()
        self._reader = threading.Thread()
        self._next_read = 0.0

    def close(self) -> None:
        self._connection.close()

    def snapshot(self) -> Snapshot:
        with self._lock:
            if not self._reader.is_alive() and time.monotonic() >= self._next_read:
                self._reader = threading.Thread(target=self._refresh, daemon=True)
                self._reader.start()
            reader = self._reader
        reader.join(_SECONDS_TO_WAIT)
        reader.join(min(_ROUND_TRIPS_TO_WAIT * self._connection.round_trip, _SECONDS_UNTIL_STALE))
        last = self._last
        if not last.problem and (last.age is None or last.age > _SECONDS_UNTIL_STALE):
            return replace(last, problem="the server has not answered yet.")
        return last

    def _refresh(self) -> None:
        try:
            self._last = self._read()
        except TspmpError as error:
            self._last = replace(self._last, problem=str(error))
        finally:
            self._next_read = time.monotonic() + _SECONDS_BETWEEN_READS

    def _read(self) -> Snapshot:
        connection, now = self._connection, time.time()
        beats, full = live_workers(connection), why_full(connection)
        with _collected_notices() as notices:
            headers = sorted(self._catalogue.headers(), key=lambda one: -one.submitted)
        campaigns = self._states(headers, [status_of(header, beats, full) for header in headers])
        memory = connection.memory()
        return Snapshot(
            read_at=now,
            server_time=max((beat["seen"] + beat["silence"] for beat in beats), default=now),
            campaigns=campaigns,
            workers=sorted(map(WorkerStatus.of, beats), key=lambda one: (one.host, one.pid)),
            memory=memory.get("used_memory"),
            memory_limit=memory.get("maxmemory") or None,
            notices=notices,
        )

    def _states(self, headers: list[Header], statuses: list[Status]) -> dict[str, CampaignState]:
        """Histories are read again only if they can have changed."""
        histories = {
            header.id: known.history
            for header in headers
            if (known := self._last.campaigns.get(header.name))
            and (known.version, known.status.done) == (str(Edition.of(header)), header.done)
        }
        changed = [header.id for header in headers if header.id not in histories]
        histories.update(zip(changed, self._catalogue.histories(changed), strict=True))
        failing = [header.id for header in headers if header.failures]
        details = dict(zip(failing, self._catalogue.tracebacks(failing), strict=True))
        return {
            header.name: CampaignState(
                status,
                str(Edition.of(header)),
                histories[header.id],
                causes_first(failure_logs(header, details.get(header.id, {})).failures),
            )
            for header, status in zip(headers, statuses, strict=True)
        }


@contextmanager
def _collected_notices() -> Iterator[list[str]]:
    """Keep this thread's notices for the page. In the terminal they would repeat without end."""
    notices: list[str] = []
    thread, logger = threading.get_ident(), logging.getLogger("tspmp")

    def passes(record: logging.LogRecord) -> bool:
        if record.thread == thread:
            notices.append(record.getMessage())
        return record.thread != thread

    logger.addFilter(passes)
    try:
        yield notices
    finally:
        logger.removeFilter(passes)
