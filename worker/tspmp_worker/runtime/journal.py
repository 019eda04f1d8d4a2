"""A file in which a pool's process notes how its batch goes, for the main process to read.

If a job hangs or takes its process down, the main process thus knows which job it is, and can still
record those before it. Writing an entry takes a microsecond or two.
"""

import io
import marshal
import os
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from tspmp_worker.store.outcomes import JobFailure, JobOutcome, Position
from tspmp_worker.store.workers import Ticket

_HEADER_BYTES = 2**13


class BatchHeader(NamedTuple):
    """A batch that has begun. After the `deadline`, its process begins no further job.

    While the process only loads the algorithm, it holds no job, and there is no `start`.
    Times are those of `time.monotonic`, which all processes of a machine share.
    """

    ticket: Ticket
    start: Position | None
    deadline: float
    has_timeouts: bool


class RunningJob(NamedTuple):
    """A job that has begun. `cells` is the size of its plan.

    Time spent `compiling` our kernels is not the job's, so it moves `began` on.
    """

    name: str
    configuration: int
    cells: int
    began: float
    timeout: float | None
    compiling: bool = False


class BatchProgress(NamedTuple):
    """The `outcomes` of a batch so far, and the job that is `running`, if one is."""

    header: BatchHeader
    outcomes: list[JobOutcome]
    running: RunningJob | None


class Journal:
    """The writing end.

    Attributes:
        compiled: The seconds that the process has spent compiling.
    """

    def __init__(self, file: int) -> None:
        self._file, self._running = file, RunningJob("", 0, 0, 0.0, None)
        self.compiled = self._compiling_since = 0.0
        self._unwritten = b""

    def clear(self) -> None:
        self._unwritten = b""
        os.ftruncate(self._file, 0)

    def begin_loading(self, ticket: Ticket, timeout: float) -> None:
        self.begin_batch(BatchHeader(ticket, None, 0.0, has_timeouts=True))
        self.begin_job(RunningJob(ticket.algorithm, 0, 0, time.monotonic(), timeout))

    def begin_batch(self, header: BatchHeader) -> None:
        self.clear()
        self._write((tuple(header.ticket), header.start and tuple(header.start), *header[2:]))

    def begin_job(self, job: RunningJob) -> None:
        self._running = job
        self._write(tuple(job))

    def note_compiling(self, begins: bool) -> None:
        now, job = time.monotonic(), self._running
        if begins:
            self._compiling_since = now
        else:
            self.compiled += (seconds := now - self._compiling_since)
            job = job._replace(began=job.began + seconds)
        self.begin_job(job._replace(compiling=begins))

    def end_job(self, outcome: JobOutcome) -> None:
        """This is written together with the next job's beginning, or else by `flush`."""
        entry = [*outcome[:-1], outcome.failure and tuple(outcome.failure)]
        self._unwritten += marshal.dumps(entry)

    def flush(self) -> None:
        """Call this before anything that may block, or the last job would seem to."""
        if self._unwritten:
            os.write(self._file, self._unwritten)
            self._unwritten = b""

    def _write(self, entry: Any) -> None:
        self._unwritten += marshal.dumps(entry)
        self.flush()


def read_header(file: int, ticket: Ticket) -> BatchHeader | None:
    """The header of this batch, if the process has begun it."""
    return _header(_entries(file, _HEADER_BYTES), ticket)


def read_progress(file: int, ticket: Ticket) -> BatchProgress | None:
    """How far the process is with this batch, if it has begun it."""
    entries = _entries(file, os.fstat(file).st_size)
    if not (header := _header(entries, ticket)):
        return None
    outcomes, running = [], None
    for entry in entries:
        if isinstance(entry, tuple):
            running = RunningJob(*entry)
        else:
            outcomes.append(JobOutcome._make([*entry[:-1], entry[-1] and JobFailure(*entry[-1])]))
            running = None
    # The process may have gone on to another batch while we read.
    return BatchProgress(header, outcomes, running) if read_header(file, ticket) == header else None


def _header(entries: Iterator[Any], ticket: Ticket) -> BatchHeader | None:
    entry = next(entries, None)
    if entry and entry[0] == ticket:
        return BatchHeader(ticket, entry[1] and Position(*entry[1]), *entry[2:])
    return None


def _entries(file: int, size: int) -> Iterator[Any]:
    """All entries that are whole within the first `size` bytes."""
    with suppress(OSError, EOFError, ValueError, TypeError):  # The last may be cut short.
        content = io.BytesIO(os.pread(file, size, 0))
        while True:
            yield marshal.load(content)
