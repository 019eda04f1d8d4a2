"""Running a batch of jobs in one of a worker's processes."""

import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import TypeVar

from tspmp_core.campaign import Configuration
from tspmp_core.errors import TspmpError, notify
from tspmp_core.model.instance import Instance
from tspmp_core.solvers.registry import BUILT_IN, find_solver
from tspmp_core.solving import Runner, warm_up
from tspmp_core.text import printable
from tspmp_worker.errors import CannotLoad, ServerFull, UnknownCampaign, Unreachable, WorkerFault
from tspmp_worker.store import pages, records
from tspmp_worker.store.campaigns import CampaignStore
from tspmp_worker.store.manifest import Manifest
from tspmp_worker.store.reading import StoredCampaign, describe_job
from tspmp_worker.store.workers import Batch, BatchResult, Recorded, Ticket, WorkerStore

T = TypeVar("T")

_TRIES = 3
_REASON_LENGTH = 300
# A batch that proves larger than this hands its other jobs back, to be cut anew and shared out.
_MOST_SECONDS = 1.5
_MOST_PLAN_BYTES = 2**21


@cache
def load_algorithm(algorithm: str, overwork: str) -> int:
    """Load all the code that a job needs, and return the algorithm's revision."""
    solver = find_solver(algorithm)
    solver.load()
    # A plug-in needs at least the evaluator, which random sampling brings with little else.
    warm_up(algorithm if algorithm in BUILT_IN else "random", overwork)
    return solver.revision


class _Void(Exception):
    """The batch was cancelled, or has gone to another worker."""


@dataclass
class _Group:
    instance: Instance
    configuration: Configuration

    @cached_property
    def runner(self) -> Runner:
        """Made within a job's tries, as making it may fail too."""
        return Runner(self.instance, self.configuration)

    def describe(self, seed: int) -> str:
        return describe_job(self.instance.name, self.configuration.name, seed)


class _Outcomes:
    """The outcomes of consecutive jobs, as the bytes that the store keeps."""

    def __init__(self, manifest: Manifest, batch: Batch) -> None:
        self._manifest, self._version = manifest, batch.version
        self._tries = 1 if batch.failed_before else _TRIES
        self._curve_seeds = records.curve_seeds(manifest.groups)
        self.first = self.stop = batch.first
        self._scores, self._plans = bytearray(), bytearray()
        self._curves: dict[int, bytes] = {}
        self._failures: dict[str, tuple[int, str]] = {}
        self._failed: list[tuple[int, int]] = []
        self._began = time.monotonic()

    def run(self, group: _Group, slot: int, seed: int) -> None:
        """Run the next job, trying again if it raises."""
        for _ in range(self._tries):
            try:
                outcome = group.runner.run(seed)
                score = records.pack_score(self._version, seed, outcome)
                if slot < self._curve_seeds and outcome.search.curve is not None:
                    self._curves[self.stop] = records.pack_curve(outcome.search.curve)
            except Exception as error:
                reason = reason_of(error)
            else:
                self._add(score, outcome.search.levels.tobytes())
                return
        jobs, example = self._failures.get(reason, (0, group.describe(seed)))
        self._failures[reason] = jobs + 1, example
        follows = self._failed and self._failed[-1][1] == self.stop
        self._failed.append((self._failed.pop()[0] if follows else self.stop, self.stop + 1))
        cells = len(group.instance.tasks) * len(group.instance.employees)
        self._add(bytes(records.SCORE.itemsize), bytes(cells))

    @property
    def full(self) -> bool:
        return time.monotonic() - self._began > _MOST_SECONDS or len(self._plans) > _MOST_PLAN_BYTES

    def result(self) -> BatchResult:
        sizes = self._manifest.column_sizes
        score_at = self.first * records.SCORE.itemsize
        plan_at = self._manifest.plan_position(self.first)
        pieces = [
            *pages.pieces("scores", score_at, bytes(self._scores), sizes["scores"]),
            *pages.pieces("plans", plan_at, bytes(self._plans), sizes["plans"]),
        ]
        failures = [(reason, *found) for reason, found in self._failures.items()]
        seconds = time.monotonic() - self._began
        return BatchResult(
            self.first, self.stop, pieces, self._curves, failures, seconds, self._failed
        )

    def _add(self, score: bytes, plan: bytes) -> None:
        self._scores += score
        self._plans += plan
        self.stop += 1


class BatchRunner:
    """Claims, runs and records batches. It keeps the definitions that it has used lately."""

    def __init__(self, store: WorkerStore) -> None:
        self._store = store
        self._campaign = lru_cache(8)(self._read_campaign)
        self._instance = lru_cache(8)(self._read_instance)
        self._configuration = lru_cache(20_000)(self._read_configuration)
        self._group = lru_cache(1)(self._make_group)

    def run(self, ticket: Ticket) -> int:
        """Serve one message, and count the runs recorded. A void ticket does nothing.

        Raises `WorkerFault` if the batch has gone on to other workers without a run.
        """
        attempt = secrets.token_hex(4)
        batch = self._retrying(lambda: self._store.claim(ticket, attempt))
        if batch is None:
            return 0
        try:
            self._load(ticket, self._campaign(ticket.id, batch.manifest_digest).manifest)
            return self._run_carefully(ticket, batch) if batch.careful else self._run(ticket, batch)
        except (UnknownCampaign, _Void):
            return 0

    def _load(self, ticket: Ticket, manifest: Manifest) -> None:
        """Load the algorithm. If that fails, the fault is this worker's and no job's."""
        algorithm = ticket.algorithm
        try:
            for overwork in manifest.overwork_rules[algorithm]:
                if (found := load_algorithm(algorithm, overwork)) != manifest.revisions[algorithm]:
                    raise TspmpError(f"it has changed to revision {found}. Restart the worker.")
        except Exception as error:
            self._retrying(lambda: self._store.hand_back(ticket))
            raise CannotLoad(reason_of(error)) from None

    def _run(self, ticket: Ticket, batch: Batch, going_on: bool = False) -> int:
        stored = self._campaign(ticket.id, batch.manifest_digest)
        outcomes = _Outcomes(stored.manifest, batch)
        for group, slot, seed in self._jobs(stored, batch):
            if batch.careful:
                self._announce(ticket, group.describe(seed))
            outcomes.run(group, slot, seed)
            if outcomes.full:
                break
        result = outcomes.result()
        recorded = self._retrying(lambda: self._store.record(ticket, result, going_on))
        if recorded is Recorded.VOID:
            raise _Void
        if recorded is Recorded.PASSED_ON and not (result.done or going_on or batch.failed_before):
            raise WorkerFault(result.failures[0][0])
        return result.done

    def _run_carefully(self, ticket: Ticket, batch: Batch) -> int:
        """Record job by job, so that the store knows which one to blame if this process dies."""
        done, deadline = 0, time.monotonic() + _MOST_SECONDS
        for job in range(batch.first, batch.stop):
            going_on = job + 1 < batch.stop and time.monotonic() < deadline
            done += self._run(ticket, batch._replace(first=job, stop=job + 1), going_on)
            if not going_on:
                break
        return done

    def _jobs(self, stored: StoredCampaign, batch: Batch) -> Iterator[tuple[_Group, int, int]]:
        """Each job's group, its seed's slot, and its seed."""
        for instance, configuration, slots in stored.manifest.seed_ranges(batch.first, batch.stop):
            group = self._group(stored, instance, configuration)
            for slot, seed in zip(slots, stored.manifest.seeds_in(slots), strict=True):
                yield group, slot, seed

    def _make_group(self, stored: StoredCampaign, instance: int, configuration: int) -> _Group:
        return _Group(self._instance(stored, instance), self._configuration(stored, configuration))

    def _announce(self, ticket: Ticket, job: str) -> None:
        self._retrying(lambda: self._store.announce(ticket, job))

    def _read_campaign(self, id: str, manifest_digest: str) -> StoredCampaign:
        store = CampaignStore(self._store.connection, id)
        return self._retrying(lambda: StoredCampaign(store, manifest_digest))

    def _read_instance(self, stored: StoredCampaign, slot: int) -> Instance:
        return self._retrying(lambda: next(stored.instances([slot])))

    def _read_configuration(self, stored: StoredCampaign, slot: int) -> Configuration:
        return self._retrying(lambda: next(stored.configurations([slot])))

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


def reason_of(error: BaseException) -> str:
    """An error as one short line."""
    text = str(error) if isinstance(error, TspmpError) else f"{type(error).__name__}: {error}"
    return printable(" ".join(text.split()))[:_REASON_LENGTH]
