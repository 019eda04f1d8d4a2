"""The campaign client: all that the commands do with a server.

Methods import what they need when they run, so that asking for a status loads no numpy.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, Self

from tspmp_core.errors import InputError, TspmpError, notify
from tspmp_worker import settings
from tspmp_worker.errors import ServerFull, TimedOut, UnknownCampaign, Unreachable
from tspmp_worker.status import Status, WorkerStatus, status_of
from tspmp_worker.store.campaigns import CampaignStore, Catalogue, Header
from tspmp_worker.store.connection import Connection
from tspmp_worker.store.workers import live_workers, why_full

if TYPE_CHECKING:
    from tspmp_core.model.campaign import Campaign
    from tspmp_core.model.result import CurvePoint, RunResult
    from tspmp_core.stats.summary import Results
    from tspmp_core.study import Study
    from tspmp_worker.store.reading import StoredCampaign
    from tspmp_worker.submission import Receipt

Watcher = Callable[[Status], None]


class Client:
    """A connection to the server at `url`, at TSPMP_URL, or else to the embedded one."""

    def __init__(self, url: str | None = None) -> None:
        self._connection = Connection(url)
        self.url = self._connection.url
        self._catalogue = Catalogue(self._connection)
        self._last_read: StoredCampaign | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.close()

    def submit(self, campaign: Campaign) -> Receipt:
        """Queue a campaign, or what it adds to the stored one of its name."""
        from tspmp_worker import submission

        receipt = submission.submit(self._catalogue, campaign)
        header = self._catalogue.get(campaign.name)
        if header.idle and (receipt.added or not header.cancelled):
            self.resume(campaign.name)
        return receipt

    def work(
        self, name: str, processes: int | None = None, watcher: Watcher | None = None
    ) -> Status:
        """Like `wait`, with a worker on this machine for as long (default: on all cores)."""
        from tspmp_worker.runtime.local import LocalWorker

        with LocalWorker(processes) as worker:
            return worker.see_through(self, name, watcher)

    def status(self, name: str) -> Status:
        return self._status(name)[0]

    def wait(
        self, name: str, timeout: float | None = None, watcher: Watcher | None = None
    ) -> Status:
        """Return the status once the campaign has ended, showing each on the way to `watcher`.

        This outlasts a restart of the server. It raises `TimedOut` after `timeout` seconds, and
        `ServerFull` if the server stays full.
        """
        if timeout is not None and not timeout >= 0:
            raise InputError(f"the time-out should be at least 0 seconds, not {timeout}")
        began = had_room = time.monotonic()
        deadline = began + (math.inf if timeout is None else float(timeout))
        status, full = self._status(name)
        while True:
            if watcher:
                watcher(status)
            now = time.monotonic()
            if status.ended:
                return status
            if not full:
                had_room = now
            elif now - had_room > settings.lease() / 3:
                raise ServerFull(full)
            if now >= deadline:
                progress = f"{status.done:,} of {status.total:,} runs done"
                cause = f"timed out after {timeout:g} s, with {progress}."
                raise TimedOut(" ".join([cause, *status.waiting]))
            time.sleep(min(_pause(status, now - began), deadline - now))
            status, full = self._status_once_reachable(name, deadline)

    def campaigns(self) -> list[Status]:
        """The status of every campaign, oldest first."""
        beats, full = live_workers(self._connection), why_full(self._connection)
        headers = sorted(self._catalogue.headers(), key=lambda header: header.submitted)
        return [status_of(header, beats, full) for header in headers]

    def workers(self) -> list[WorkerStatus]:
        workers = map(WorkerStatus.of, live_workers(self._connection))
        return sorted(workers, key=lambda worker: (worker.host, worker.pid))

    def ping(self) -> None:
        """Raise unless a campaign could run on the server. Unlike all else, this starts none.

        The error is `Unreachable` if the server is down, busy or a replica.
        """
        self._connection.check()

    def cancel(self, name: str) -> Status:
        """Stop a campaign. What it has recorded stays."""
        header = self._catalogue.get(name)
        if header.offers or header.idle:
            self._store(header).halt(cancel=True)
        return self.status(name)

    def resume(self, name: str) -> int:
        """Queue the jobs that are missing or failed, and count them."""
        from tspmp_worker.submission import requeue

        header = self._catalogue.get(name)
        return 0 if header.offers and not header.failed else requeue(self._store(header))

    def delete(self, name: str) -> None:
        """Remove a campaign with all its runs."""
        self._catalogue.delete(name)

    def campaign(self, name: str) -> Campaign:
        """The campaign as it was submitted."""
        return self._read(self._catalogue.get(name)).campaign

    def study(self, name: str) -> Study:
        """The scores of all runs so far, as columns."""
        header = self._catalogue.get(name)
        study = self._read(header).study(header.failed)
        if study.done < header.done:
            notify("Warning: the server has dropped some runs. `tspmp resume` makes them again.")
        return study

    def results(self, name: str) -> Results:
        """A summary of each instance × configuration."""
        from tspmp_core.stats.summary import summarise

        return summarise(self.study(name))

    def runs(self, name: str) -> Iterator[RunResult]:
        """Every recorded run, by instance, configuration and seed as the campaign lists them."""
        return self._read(self._catalogue.get(name)).results()

    def run(self, name: str, instance: str, configuration: str, seed: int) -> RunResult:
        """One recorded run."""
        return self._read(self._catalogue.get(name)).result(instance, configuration, seed)

    def curves(self, name: str, instance: str, configuration: str) -> list[tuple[CurvePoint, ...]]:
        """The convergence curves of a group. Only its first seeds keep one."""
        return self._read(self._catalogue.get(name)).curves(instance, configuration)

    def export(self, name: str, file: BinaryIO, format: str = "jsonl") -> int:
        """Stream the runs to `file` as jsonl, csv or parquet, and count them."""
        from tspmp_worker.campaigns.export import export

        return export(self._read(self._catalogue.get(name)), file, format)

    def backup(self, name: str, path: Path | str) -> None:
        """Write a campaign with its runs to a file. It may be running meanwhile."""
        from tspmp_worker.campaigns.backup import write_backup

        header = self._catalogue.get(name)
        write_backup(self._read(header), header.cancelled, Path(path))

    def restore(self, path: Path | str, name: str | None = None) -> Status:
        """Load a backup, under its own name or another, and queue what it lacks."""
        from tspmp_worker.campaigns.backup import restore_backup

        return self.status(restore_backup(self._catalogue, Path(path), name))

    def _status(self, name: str) -> tuple[Status, str | None]:
        header = self._catalogue.get(name)
        full = why_full(self._connection) if header.offers else None
        return status_of(header, live_workers(self._connection), full), full

    def _status_once_reachable(self, name: str, deadline: float) -> tuple[Status, str | None]:
        told = False
        while True:
            try:
                return self._status(name)
            except UnknownCampaign:
                raise TspmpError(
                    f"campaign {name!r} is gone: it was deleted, or the server lost its data"
                ) from None
            except Unreachable as error:
                if time.monotonic() >= deadline:
                    raise TimedOut(f"timed out: {error}") from None
                if not told:
                    told = True
                    notify(f"Lost the server at {self._connection.address}. Waiting for it.")
                time.sleep(0.2)

    def _store(self, header: Header) -> CampaignStore:
        return CampaignStore(self._connection, header.id)

    def _read(self, header: Header) -> StoredCampaign:
        from tspmp_worker.store.reading import StoredCampaign

        last = self._last_read
        if last is None or (last.store.id, last.edition) != (header.id, header.edition):
            last = self._last_read = StoredCampaign(self._store(header), header.edition)
        return last


def _pause(status: Status, waited: float) -> float:
    """The seconds until the next look: few at the start and near the end, up to a half between."""
    return max(0.02, min(waited / 20, (status.seconds_left or math.inf) / 3, 0.5))
