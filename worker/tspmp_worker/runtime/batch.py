"""Running a batch of jobs in one of a worker's processes."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import nullcontext, suppress
from functools import cache, cached_property, lru_cache, partial
from typing import TypeVar

from billiard.compat import mem_rss

from tspmp_core.campaigns.configuration import Configuration
from tspmp_core.errors import TspmpError, notify
from tspmp_core.jit import watch_compiling
from tspmp_core.model.instance import Instance
from tspmp_core.planning.solving import warm_up
from tspmp_core.solvers.files import solver_of
from tspmp_core.solvers.registry import find_solver, traits_of
from tspmp_core.usercode.loading import run_bundle
from tspmp_core.usercode.tracebacks import reason_of
from tspmp_worker.errors import CannotLoad, ServerFull, UnknownCampaign, Unreachable, WorkerFault
from tspmp_worker.runtime.jobs import JobGroup, JobRunner
from tspmp_worker.runtime.journal import BatchHeader, Journal
from tspmp_worker.runtime.options import WorkerOptions
from tspmp_worker.runtime.output import Capture
from tspmp_worker.runtime.plugins import LEASES_TO_LOAD
from tspmp_worker.runtime.workspace import Inheritance
from tspmp_worker.store import records
from tspmp_worker.store.campaigns import CampaignStore
from tspmp_worker.store.outcomes import SKIPPED, JobOutcome, Position
from tspmp_worker.store.reading import StoredCampaign
from tspmp_worker.store.workers import Batch, Recorded, Ticket, WorkerStore

T = TypeVar("T")

# A batch ends early, and hands its other jobs back, once it has exceeded one of these.
_OVERRUN, _OVERRUN_SECONDS = 1.5, 0.05
_MOST_BYTES = 2**21
_MOST_FAILURES = 10


class BatchRunner:
    """Claims, runs and records batches. It keeps the definitions that it has used lately."""

    def __init__(self, store: WorkerStore, options: WorkerOptions, own: Inheritance) -> None:
        self._store, self._options, self._own = store, options, own
        self._campaign = lru_cache(32)(self._read_campaign)
        # By their digests, so that campaigns which share a definition share its place here.
        self._instances = lru_cache(32)(lambda d: Instance.model_validate_json(self._texts()[d]))
        self._configurations = lru_cache(20_000)(
            lambda digest: Configuration.model_validate_json(self._texts()[digest])
        )
        self._texts: Callable[[], dict[str, bytes]] = dict
        """Fetches all definitions of the current batch, the first time that one is lacking."""
        self._group = lru_cache(2)(self._make_group)
        self._loaded: set[tuple[object, ...]] = set()

    @cached_property
    def _journal(self) -> Journal:
        journal = Journal(self._own.files.journal)
        watch_compiling(journal.note_compiling)
        return journal

    @cached_property
    def _capture(self) -> Capture:
        return Capture(self._own.files.output)

    def run(self, ticket: Ticket) -> int:
        """Serve one message, and count the runs recorded.

        Raises:
            WorkerFault: The batch has gone on to other workers without a run.
        """
        process = os.getpid()
        try:
            if not (batch := self._claim(ticket)):
                return 0
            start, outcomes = self._run_jobs(ticket, batch)
        except UnknownCampaign:
            return 0
        except (CannotLoad, OSError) as error:  # Jobs' own errors do not get here.
            self._retrying(lambda: self._store.release(ticket, process))
            raise CannotLoad(reason_of(error)) from None
        recorded = self._retrying(lambda: self._store.record(ticket, process, start, outcomes))
        failed = [outcome for outcome in outcomes if outcome.failure]
        self._log(failed)
        if recorded is Recorded.PASSED_ON and len(failed) == len(outcomes) and not batch.is_retry:
            raise WorkerFault
        return 0 if recorded is Recorded.STALE else len(outcomes) - len(failed)

    def _claim(self, ticket: Ticket) -> Batch | None:
        """Take a batch whose algorithm is loaded.

        Users' code may block while it loads, so we hold no job meanwhile that others could run.
        """
        process, algorithm = os.getpid(), ticket.algorithm
        claim = partial(self._store.claim, ticket, process, self._options.processes or 1)
        while batch := self._retrying(claim):
            stored = self._campaign(ticket.id, batch.manifest_digest)
            manifest = stored.manifest
            code = (
                manifest.revisions[algorithm],
                manifest.code_digests.get(algorithm),
                *manifest.models[algorithm].values(),
            )
            if (key := (algorithm, *code, manifest.overwork_rules[algorithm])) in self._loaded:
                break
            if not (trusted := _is_ours(stored, algorithm)):
                self._retrying(lambda: self._store.release(ticket, process))
            self._load(stored, ticket)
            self._loaded.add(key)
            if trusted:
                break
        return batch

    def _run_jobs(self, ticket: Ticket, batch: Batch) -> tuple[Position, list[JobOutcome]]:
        self._journal.clear()
        stored = self._campaign(ticket.id, batch.manifest_digest)
        capture = None if _is_ours(stored, ticket.algorithm) else self._capture
        self._texts = cache(partial(self._read_definitions, stored, batch))
        slots = {c for _, c, _ in stored.manifest.seed_ranges(batch.first, batch.stop)}
        has_timeouts = any(self._configuration(stored, slot).job_timeout for slot in slots)
        deadline = time.monotonic() + _OVERRUN * batch.seconds + _OVERRUN_SECONDS
        start = stored.manifest.position(batch.first)
        self._journal.begin_batch(BatchHeader(ticket, start, deadline, has_timeouts))
        if batch.is_retry:
            self._name_job(stored, batch, ticket, start)

        runner = JobRunner(batch, self._journal, capture)
        outcomes: list[JobOutcome] = []
        size = failures = 0
        with capture.redirecting() if capture else nullcontext():
            for group, seed, keeps_curve in self._jobs(stored, batch):
                outcomes.append(outcome := runner.run(group, seed, keeps_curve))
                size += len(outcome.plan) + sum(map(len, outcome.attachments.values()))
                failures += outcome.failure not in (None, SKIPPED)
                if time.monotonic() > deadline or size > _MOST_BYTES:
                    break
                if failures == _MOST_FAILURES or self._has_outgrown_memory():
                    break
            self._journal.flush()
        return start, outcomes

    def _name_job(
        self, stored: StoredCampaign, batch: Batch, ticket: Ticket, start: Position
    ) -> None:
        """Tell the store which job is tried again, in case it takes the whole worker down."""
        group, seed, _ = next(self._jobs(stored, batch))
        call = partial(self._store.record, ticket, os.getpid(), start, [], "runs")
        self._retrying(lambda: call(job=group.describe(seed), elapsed=0))

    def _has_outgrown_memory(self) -> bool:
        """If so, the pool replaces this process after the batch."""
        limit = self._options.max_memory
        return bool(limit and 1024 * mem_rss() > limit)

    def _jobs(self, stored: StoredCampaign, batch: Batch) -> Iterator[tuple[JobGroup, int, bool]]:
        """Each job's group, its seed, and whether it keeps its curve."""
        curve_seeds = records.curve_seeds(stored.manifest.groups)
        for instance, configuration, slots in stored.manifest.seed_ranges(batch.first, batch.stop):
            self._journal.flush()
            group = self._group(stored, instance, configuration)
            for slot, seed in zip(slots, stored.manifest.seeds_in(slots), strict=True):
                yield group, seed, slot < curve_seeds

    def _load(self, stored: StoredCampaign, ticket: Ticket) -> None:
        """Load all the code that the jobs need. If that fails, the fault is the worker's."""
        manifest, options, algorithm = stored.manifest, self._options, ticket.algorithm
        digest, models = manifest.code_digests.get(algorithm), manifest.models[algorithm]
        files = [*([algorithm] if traits_of(algorithm).travels else []), *models]
        # The campaign may have changed since the main process saw its offer.
        if not (options.accept_code or all(manifest.files[f] in options.trusted for f in files)):
            raise CannotLoad("it is not the file that this command has read")
        sources = {path: self._retrying(partial(stored.source, path)) for path in files}
        self._journal.begin_loading(ticket, LEASES_TO_LOAD * self._store.lease)
        try:
            code = {path: run_bundle(path, source) for path, source in sources.items()}
            own = code.get(algorithm)
            solver = solver_of(algorithm, own) if own else find_solver(algorithm)
            solver.load()
            for overwork in manifest.overwork_rules[algorithm]:
                warm_up(algorithm, overwork, model=bool(models))
        except Exception as error:
            raise CannotLoad(reason_of(error)) from None
        if solver.revision != manifest.revisions[algorithm] or digest not in (None, solver.digest):
            raise CannotLoad("its code has changed since this worker started. Restart the worker")

    def _log(self, failed: list[JobOutcome]) -> None:
        if not self._options.campaign:  # `run` reports failures itself.
            for outcome in failed:
                if (failure := outcome.failure) and failure != SKIPPED:
                    place = f" ({failure.place})" if failure.place else ""
                    notify(f"Job failed: {outcome.name}: {failure.reason}{place}")

    def _make_group(self, stored: StoredCampaign, instance: int, slot: int) -> JobGroup:
        project = self._instances(stored.manifest.instances[instance].digest)
        return JobGroup(project, self._configuration(stored, slot), slot)

    def _configuration(self, stored: StoredCampaign, slot: int) -> Configuration:
        return self._configurations(stored.manifest.configurations[slot].digest)

    def _read_campaign(self, id: str, manifest_digest: str) -> StoredCampaign:
        store = CampaignStore(self._store.connection, id)
        return self._retrying(lambda: StoredCampaign(store, manifest_digest))

    def _read_definitions(self, stored: StoredCampaign, batch: Batch) -> dict[str, bytes]:
        manifest, digests = stored.manifest, set()
        for i, c, _ in manifest.seed_ranges(batch.first, batch.stop):
            digests |= {manifest.instances[i].digest, manifest.configurations[c].digest}
        return self._retrying(
            lambda: dict(zip(digests, stored.store.definitions(digests), strict=True))
        )

    def _retrying(self, call: Callable[[], T]) -> T:
        """Keep trying while the server is away or full, so that finished work is not lost."""
        told = False
        while True:
            try:
                return call()
            except Unreachable:
                pass
            except ServerFull as error:
                if not told:
                    told = True
                    notify(f"Waiting to store results: {error}")
                with suppress(TspmpError):
                    self._store.report_full(str(error))
            time.sleep(0.5)


def _is_ours(stored: StoredCampaign, algorithm: str) -> bool:
    """Whether the jobs of this algorithm run none of a user's code."""
    return traits_of(algorithm).trusted and not stored.manifest.models[algorithm]
