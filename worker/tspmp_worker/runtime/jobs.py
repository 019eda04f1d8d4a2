"""Running one job in a pool's process, and making an outcome of whatever happens."""

import socket
import time
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cached_property

from tspmp_core.campaigns.configuration import Configuration
from tspmp_core.model.instance import Instance
from tspmp_core.planning.solving import Runner
from tspmp_core.usercode.tracebacks import describe_error
from tspmp_worker.runtime.children import ending_new_children
from tspmp_worker.runtime.journal import Journal, RunningJob
from tspmp_worker.runtime.output import Capture
from tspmp_worker.store import records
from tspmp_worker.store.outcomes import SKIPPED, JobFailure, JobOutcome
from tspmp_worker.store.reading import describe_job
from tspmp_worker.store.workers import Batch

_TRIES = 3


@dataclass
class JobGroup:
    """One instance under the configuration in `slot`."""

    instance: Instance
    configuration: Configuration
    slot: int
    runner: Runner | None = None

    @cached_property
    def cells(self) -> int:
        return len(self.instance.tasks) * len(self.instance.employees)

    def describe(self, seed: int) -> str:
        return describe_job(self.instance.name, self.configuration.name, seed)


class JobRunner:
    """Runs the jobs of one batch. Users' algorithms and models have a `capture` of their output."""

    def __init__(self, batch: Batch, journal: Journal, capture: Capture | None) -> None:
        self._batch, self._journal, self._capture = batch, journal, capture

    def run(self, group: JobGroup, seed: int, keeps_curve: bool) -> JobOutcome:
        """Run a job, trying again if it raises."""
        name = group.describe(seed)
        began = time.monotonic() - self._journal.compiled
        score, plan, attachments = b"", bytes(group.cells), dict[str, bytes]()
        failure: JobFailure | None = SKIPPED
        output, tries = "", 1 if self._batch.is_retry else _TRIES
        for _ in range(0 if group.slot in self._batch.stopped else tries):
            try:
                if not group.runner:  # The time-out does not cover making it.
                    self._begin(name, group, timeout=None)
                    group.runner = Runner(group.instance, group.configuration)
                self._begin(name, group, group.configuration.job_timeout)
                score, plan, attachments = self._try(group.runner, seed, keeps_curve)
                if group.configuration.changes:  # It may not fit the instance's room for a plan.
                    attachments["changed_plans"], plan = plan, bytes(group.cells)
                failure = None
            except Exception as error:
                failure = self._failure(error)
            output = self._capture.take() if self._capture else ""
            if not failure:
                break
            failure = failure._replace(output=output)
        if output and self._batch.keeps_output:
            attachments["output"] = f"{name}\n{output}".encode()
        seconds = time.monotonic() - self._journal.compiled - began
        outcome = JobOutcome(name, group.slot, seconds, score, plan, attachments, failure)
        self._journal.end_job(outcome)
        return outcome

    def _begin(self, name: str, group: JobGroup, timeout: float | None) -> None:
        self._journal.begin_job(
            RunningJob(name, group.slot, group.cells, time.monotonic(), timeout)
        )

    def _try(
        self, runner: Runner, seed: int, keeps_curve: bool
    ) -> tuple[bytes, bytes, dict[str, bytes]]:
        # An installed plug-in may keep a helper from job to job. That ends with our process.
        with (
            ending_new_children()
            if runner.traits.supervised or runner.problem.model
            else nullcontext()
        ):
            outcome = runner.run(seed)
        score = records.pack_score(self._batch.version, seed, outcome)
        return score, outcome.search.levels.tobytes(), records.attachments(outcome, keeps_curve)

    def _failure(self, error: Exception) -> JobFailure:
        reason, place, traceback = describe_error(error)
        if isinstance(error, ImportError):
            reason = f"{reason}, on the worker on {socket.gethostname()}"
        return JobFailure(reason, place, traceback)
