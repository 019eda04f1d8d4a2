"""A file in which a pool's process notes how its batch goes, for the main process to read.

If a job hangs or takes its process down, the main process thus knows which job it is, and can still
record those before it. Writing an entry takes a microsecond or two.
"""

import marshal
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from tspmp_worker.store.outcomes import JobFailure, JobOutcome, Position
from tspmp_worker.store.workers import Ticket


class Header(NamedTuple):
    """A batch that has begun. After the `deadline`, its process begins no further job.

    Times are those of `time.monotonic`, which all processes of a machine share.
    """

    ticket: Ticket
    start: Position
    deadline: float
    has_timeouts: bool


class RunningJob(NamedTuple):
    """A job that has begun. `cells` is the size of its plan."""

    name: str
    configuration: int
    cells: int
    began: float
    timeout: float | None


class Progress(NamedTuple):
    """The `outcomes` of a batch so far, and the job that is `running`, if one is."""

    header: Header
    outcomes: list[JobOutcome]
    running: RunningJob | None


class Journal:
    """The writing end."""

    def __init__(self, folder: Path) -> None:
        self._file = os.open(_path(folder, os.getpid()), os.O_WRONLY | os.O_CREAT | os.O_APPEND)

    def clear(self) -> None:
        os.ftruncate(self._file, 0)

    def begin_batch(self, header: Header) -> None:
        self._write((tuple(header.ticket), tuple(header.start), *header[2:]))

    def begin_job(self, job: RunningJob) -> None:
        self._write(tuple(job))

    def end_job(self, outcome: JobOutcome) -> None:
        self._write([*outcome[:-1], outcome.failure and tuple(outcome.failure)])

    def _write(self, entry: Any) -> None:
        os.write(self._file, marshal.dumps(entry))


def read_header(folder: Path, process: int, ticket: Ticket) -> Header | None:
    """The header of this batch, if the process has begun it."""
    return _header(_entries(folder, process), ticket)


def read_progress(folder: Path, process: int, ticket: Ticket) -> Progress | None:
    """How far the process is with this batch, if it has begun it."""
    entries = _entries(folder, process)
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
    return Progress(header, outcomes, running) if read_header(folder, process, ticket) else None


def _header(entries: Iterator[Any], ticket: Ticket) -> Header | None:
    entry = next(entries, None)
    if entry and entry[0] == ticket:
        return Header(ticket, Position(*entry[1]), *entry[2:])
    return None


def _entries(folder: Path, process: int) -> Iterator[Any]:
    """All entries that are whole."""
    cut_short = suppress(OSError, EOFError, ValueError, TypeError)
    with cut_short, _path(folder, process).open("rb") as file:
        while True:
            yield marshal.load(file)


def _path(folder: Path, process: int) -> Path:
    return folder / f"{process}.journal"
