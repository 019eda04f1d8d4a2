"""The campaign client: all that the commands do with a server.

Methods import what they need when they run, so that asking for a status loads no numpy.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import cycle
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, Self, TypeVar

from tspmp_core.errors import Diagnostic, InputError, TspmpError, notify, suggest
from tspmp_worker.campaigns.editions import BulkReader, Edition, EditionReader
from tspmp_worker.campaigns.logs import Logs, read_logs
from tspmp_worker.errors import Changed
from tspmp_worker.following import Follower, Watcher
from tspmp_worker.status import Status, WorkerStatus, status_of
from tspmp_worker.store.campaigns import CampaignStore, Catalogue, Header
from tspmp_worker.store.connection import Connection
from tspmp_worker.store.workers import drain_workers, live_workers, why_full

if TYPE_CHECKING:
    from tspmp_core.campaigns.campaign import Campaign
    from tspmp_core.campaigns.study import Study
    from tspmp_core.model.result import CurvePoint, RunResult
    from tspmp_core.stats.archive import Archive
    from tspmp_core.stats.summary import Results
    from tspmp_core.tuning.definition import Tuning
    from tspmp_core.tuning.result import TuningResult
    from tspmp_worker.campaigns.queueing import Receipt
    from tspmp_worker.launching.fleet import Fleet
    from tspmp_worker.launching.machines import Machines
    from tspmp_worker.runtime.local import LocalWorker

T = TypeVar("T")

_READS_AGAIN = 3


class Client:
    """A connection to a server, and all that can be done with its campaigns.

    Use it in a `with` block, or `close` it. Besides the errors that each method names, any may
    raise `Unreachable` if the server does not answer, and any that takes a campaign's `name` raises
    `UnknownCampaign` if there is none.

    Args:
        url: The server. By default TSPMP_URL, or else the embedded server, which starts on demand.

    Raises:
        InputError: The URL is malformed.
    """

    def __init__(self, url: str | None = None) -> None:
        self._connection = Connection(url)
        self.url = self._connection.url
        self._catalogue = Catalogue(self._connection)
        self._follower = Follower(self._catalogue)
        self._last_read: EditionReader | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Disconnect. The embedded server may stop once nobody uses it."""
        self._connection.close()

    def submit(
        self, campaign: Campaign, *, redo: bool = False, priority: int | None = None
    ) -> Receipt:
        """Queue a campaign, or what it adds to the stored one of its name.

        Args:
            campaign: The campaign.
            redo: Discard and repeat the runs of configurations whose code or settings changed, and
                drop or rename those that are left out. Others' runs are first saved to a backup.
            priority: Campaigns with a higher number are served first. By default it is 0 for a new
                campaign, and a stored one keeps its own.

        Returns:
            How many jobs were added.

        Raises:
            InputError: Its jobs cannot run, or it drops a stored instance or seed, or it alters
                or drops a configuration without `redo`.
            ServerFull: The server has no room for it.
        """
        from tspmp_worker.campaigns.queueing import submit

        receipt = submit(self._catalogue, campaign, redo, _checked_priority(priority))
        header = self._catalogue.get(campaign.name)
        if header.idle and (receipt.added or not header.cancelled):
            self.resume(campaign.name)
        return receipt

    def work(
        self,
        name: str,
        processes: int | None = None,
        watcher: Watcher | None = None,
        *,
        worker: LocalWorker | None = None,
        machines: Machines | None = None,
    ) -> Status:
        """Like `wait`, with workers of its own for as long.

        Of algorithm files, the workers run only those that this process has read from disk.

        Args:
            name: The campaign.
            processes: Those on this machine, or 0 for none. By default, one for each core.
            watcher: Called with each status on the way.
            worker: A worker that was started earlier, so that it could load meanwhile.
            machines: Other machines to start workers on.

        Returns:
            The status once the campaign has ended.

        Raises:
            TspmpError: All its workers have stopped, or `sbatch` refuses its options.
        """
        from tspmp_worker.driving import drive_campaign

        return drive_campaign(self._follower, name, processes, watcher, worker, machines)

    def launch(
        self,
        machines: Machines | None = None,
        processes: int | None = None,
        *,
        accept_code: bool = False,
    ) -> Fleet:
        """Start workers for all of the server's campaigns.

        Args:
            machines: Other machines to start workers on.
            processes: Those on this machine, or 0 for none. By default, one for each core.
            accept_code: Run any algorithm file that comes with a campaign, and not only those
                that this process has read.

        Returns:
            The workers, for a `with` block.

        Raises:
            InputError: No worker is asked for.
            TspmpError: `sbatch` is missing, or refuses its options.
        """
        from tspmp_worker.driving import launch

        return launch(self._connection, machines, processes, accept_code)

    def tune(
        self,
        tuning: Tuning,
        processes: int | None = None,
        watcher: Watcher | None = None,
        *,
        redo: bool = False,
        priority: int | None = None,
        worker: LocalWorker | None = None,
        machines: Machines | None = None,
    ) -> TuningResult:
        """Search for an algorithm's best settings, or carry on with the stored tuning of this name.

        The server keeps it as one campaign. `runs` and `export` give all its runs, and `study` and
        the other readings give its final test.

        Args:
            tuning: The tuning.
            processes: The processes of a worker on this machine, or 0 for none. By default there
                is one for each core, unless a live worker can serve the tuning.
            watcher: Called with each status on the way.
            redo: If the stored tuning differs, discard it and start anew.
            priority: As for `submit`.
            worker: A worker that was started earlier, so that it could load meanwhile.
            machines: Other machines to start workers on.

        Returns:
            The winner, and its test against the defaults.

        Raises:
            InputError: The name is that of a campaign, or without `redo` of another tuning.
            TspmpError: Optuna is not installed, the tuning was cancelled, every candidate or a job
                of the final test has failed, or the local worker has stopped.
        """
        from tspmp_worker.driving import drive_tuning

        priority = _checked_priority(priority)
        return drive_tuning(
            self._follower, tuning, processes, watcher, redo, priority, worker, machines
        )

    def status(self, name: str) -> Status:
        """Ask how far a campaign is.

        Args:
            name: The campaign.

        Returns:
            Its progress, its failures, and what holds it up.
        """
        return self._follower.status(name)

    def wait(
        self, name: str, timeout: float | None = None, watcher: Watcher | None = None
    ) -> Status:
        """Wait for a campaign to end. This outlasts a restart or a failover of the server.

        Args:
            name: The campaign.
            timeout: The most seconds to wait. By default there is no limit.
            watcher: Called with each status on the way.

        Returns:
            The last status: `done`, `failed` or `cancelled`.

        Raises:
            TimedOut: It has not ended in time.
            ServerFull: The server stays out of memory or disk.
        """
        return self._follower.wait(name, timeout, watcher)

    def campaigns(self) -> list[Status]:
        """List the server's campaigns.

        Returns:
            The status of each, oldest first.
        """
        beats, full = live_workers(self._connection), why_full(self._connection)
        headers = sorted(self._catalogue.headers(), key=lambda header: header.submitted)
        return [status_of(header, beats, full) for header in headers]

    def workers(self) -> list[WorkerStatus]:
        """List the workers that are alive.

        Returns:
            Each worker, by host and process id.
        """
        workers = map(WorkerStatus.of, live_workers(self._connection))
        return sorted(workers, key=lambda worker: (worker.host, worker.pid))

    def drain(self, host: str | None = None) -> list[WorkerStatus]:
        """Tell workers to finish their jobs and exit. This does not wait for them.

        Args:
            host: Only the workers on this machine, as `workers` names it. By default, all.

        Returns:
            The workers that were told. Those of `work` are not, as they end with their campaign.

        Raises:
            InputError: No worker is alive on `host`.
        """
        beats = [b for b in live_workers(self._connection) if b["id"] and not b["campaign"]]
        if host is not None:
            hosts = {beat["host"] for beat in beats}
            if host not in hosts:
                raise InputError(
                    Diagnostic(f"no worker is alive on {host!r}", suggest(host, hosts))
                )
            beats = [beat for beat in beats if beat["host"] == host]
        drain_workers(self._connection, [beat["id"] for beat in beats])
        return list(map(WorkerStatus.of, beats))

    def history(self, name: str) -> list[tuple[float, int]]:
        """Read how a campaign has progressed on this server.

        Args:
            name: The campaign.

        Returns:
            Up to 400 pairs of a Unix time and the runs done by then, at least a second apart.
        """
        return self._catalogue.histories([self._catalogue.get(name).id])[0]

    def logs(self, name: str, outputs: bool = True) -> Logs:
        """Read the tracebacks of a campaign's failures, and what its jobs printed.

        Args:
            name: The campaign.
            outputs: Also read the output of jobs other than each failure's first.

        Returns:
            The logs.
        """
        return read_logs(self._catalogue, self._catalogue.get(name), outputs)

    def ping(self) -> None:
        """Check that a campaign could run on the server. Unlike all else, this starts none.

        Raises:
            Unreachable: The server is down, busy or a replica.
            TspmpError: It is full, too old or a cluster, or it refuses our account.
        """
        self._connection.check()

    def cancel(self, name: str) -> Status:
        """Stop a campaign. What it has recorded stays.

        Args:
            name: The campaign.

        Returns:
            Its status afterwards.
        """
        header = self._catalogue.get(name)
        if header.offers or header.idle:
            self._store(header).halt(cancel=True)
        return self.status(name)

    def resume(self, name: str) -> int:
        """Queue the jobs that are missing or have failed.

        Args:
            name: The campaign.

        Returns:
            How many jobs were queued.

        Raises:
            TspmpError: It is an unfinished tuning, which only `tune` can carry on.
        """
        from tspmp_worker.campaigns.queueing import requeue

        header = self._catalogue.get(name)
        if header.done + header.failed < header.total and header.tuning:
            raise TspmpError(f"{name!r} is a tuning. `tspmp tune` on its file carries on.")
        return 0 if header.offers and not header.failed else requeue(self._store(header))

    def delete(self, name: str) -> None:
        """Remove a campaign with all its runs.

        Args:
            name: The campaign.
        """
        self._catalogue.delete(name)

    def campaign(self, name: str) -> Campaign:
        """Read a campaign's definition.

        Args:
            name: The campaign.

        Returns:
            The campaign as it was last submitted.
        """
        return self._read(self._catalogue.get(name)).stored.campaign

    def study(self, name: str) -> Study:
        """Read the scores of all runs so far.

        Args:
            name: The campaign.

        Returns:
            The scores as columns, for `summarise`, `compare` and the other statistics.
        """
        return self._whole(name, self._study)

    def as_of(self, edition: str) -> Archive:
        """Read plans, curves and files from the state in which a study was read.

        Args:
            edition: The study's `edition`.

        Returns:
            An archive whose methods raise a `TspmpError` once runs have been discarded.
        """
        return BulkReader(self._reader(Edition.parse(edition)).whole)

    def results(self, name: str) -> Results:
        """Summarise the runs so far.

        Args:
            name: The campaign.

        Returns:
            A summary of each instance × configuration.
        """
        from tspmp_core.stats.summary import summarise

        return summarise(self.study(name))

    def runs(self, name: str) -> Iterator[RunResult]:
        """Read every recorded run, a bounded number at a time.

        Args:
            name: The campaign.

        Returns:
            The runs by instance, configuration and seed, as the campaign lists them.

        Raises:
            TspmpError: Runs were discarded with `redo` meanwhile.
        """
        return self._read(self._catalogue.get(name)).whole.results()

    def run(self, name: str, instance: str, configuration: str, seed: int) -> RunResult:
        """Read one run.

        Args:
            name: The campaign.
            instance: The instance's name.
            configuration: The configuration's name.
            seed: The seed.

        Returns:
            The run, with its plan.

        Raises:
            InputError: The campaign has no such job.
            TspmpError: The job has no run yet.
        """
        return self._whole(name, lambda at: self._read(at).run(name, instance, configuration, seed))

    def curves(self, name: str, instance: str, configuration: str) -> list[tuple[CurvePoint, ...]]:
        """Read the convergence curves of one instance × configuration.

        Args:
            name: The campaign.
            instance: The instance's name.
            configuration: The configuration's name.

        Returns:
            A curve for each recorded run that keeps one. Only the first seeds do.

        Raises:
            InputError: The campaign has no such instance or configuration.
        """
        return self._whole(name, lambda at: self._read(at).curves(name, instance, configuration))

    def source(self, name: str, algorithm: str) -> bytes:
        """Read one of a campaign's algorithm files or model files. This does not run it.

        Args:
            name: The campaign.
            algorithm: The file's path, as the campaign gives it.

        Returns:
            The content that its runs were made with. If it imports modules beside it, this is a ZIP
                file of them all, in which it is `__main__.py`.

        Raises:
            InputError: The campaign has no such file.
        """
        return self._read(self._catalogue.get(name)).source(name, algorithm)

    def export(
        self, name: str, file: BinaryIO, format: str = "jsonl", *, curves: bool = False
    ) -> int:
        """Stream the runs to a file, one row each.

        Args:
            name: The campaign.
            file: Open for writing bytes.
            format: `jsonl`, `csv` or `parquet`. CSV leaves out the plans.
            curves: Write a row for each point of a convergence curve or a trace instead.

        Returns:
            How many runs were written.

        Raises:
            InputError: The format is unknown.
            TspmpError: Parquet needs pyarrow, which is not installed, or runs were discarded with
                `redo` meanwhile.
        """
        from tspmp_worker.campaigns.export import export

        return export(self._read(self._catalogue.get(name)).whole, file, format, curves)

    def backup(self, name: str, path: Path | str) -> None:
        """Write a campaign with its runs to a file. It may be running meanwhile.

        Args:
            name: The campaign.
            path: The file, which is replaced only once the backup is whole.

        Raises:
            InputError: The file cannot be written, or `name` is a tuning.
        """
        from tspmp_worker.campaigns.backup import write_backup

        if self._catalogue.get(name).tuning:
            remedy = "`tspmp export` writes its runs, and `tspmp tune --format json` its result."
            raise InputError(Diagnostic(f"{name!r} is a tuning, which has no backup", remedy))
        self._whole(name, lambda at: write_backup(self._read(at).whole, at.cancelled, Path(path)))

    def restore(self, path: Path | str, name: str | None = None) -> Status:
        """Load a backup, whole or not at all, and queue the jobs that it lacks.

        Args:
            path: A file that `backup` wrote.
            name: Another name for the campaign.

        Returns:
            The restored campaign's status.

        Raises:
            InputError: The file is damaged or of a later format, or the name is taken.
        """
        from tspmp_worker.campaigns.restoring import restore_backup

        return self.status(restore_backup(self._catalogue, Path(path), name))

    def _store(self, header: Header) -> CampaignStore:
        return CampaignStore(self._connection, header.id)

    def _study(self, header: Header) -> Study:
        reader = self._read(header)
        study = reader.stored.study(0 if reader.tuning else header.failed)
        if header.failed and not reader.tuning:
            study = _with_failures(study, header, reader.whole.manifest.configuration_order)
        if study.done < header.done and not reader.tuning:
            notify("Warning: the server has dropped some runs. `tspmp resume` makes them again.")
        return replace(study, edition=str(reader.edition))

    def _whole(self, name: str, read: Callable[[Header], T]) -> T:
        """`read` one state of a campaign, and start anew if runs are discarded meanwhile."""
        for _ in range(_READS_AGAIN):
            with suppress(Changed):
                return read(self._catalogue.get(name))
        return read(self._catalogue.get(name))

    def _read(self, header: Header) -> EditionReader:
        return self._reader(Edition.of(header))

    def _reader(self, edition: Edition) -> EditionReader:
        if self._last_read is None or self._last_read.edition != edition:
            self._last_read = EditionReader(self._connection, edition)
        return self._last_read


def _with_failures(study: Study, header: Header, slots: Sequence[int]) -> Study:
    """Mark the groups that have no run and will get none."""
    ended = header.done + header.failed == header.total
    groups = (
        replace(group, failed=not len(group.runs) and (ended or slot in header.stopped))
        for group, slot in zip(study.groups, cycle(slots))
    )
    return replace(study, groups=tuple(groups))


def _checked_priority(priority: int | None) -> int | None:
    if priority is not None and not (priority == int(priority) and abs(priority) <= 10**9):
        raise InputError(f"a priority is a whole number within ±10^9, not {priority!r}")
    return priority and int(priority)
