"""Watching the pool's batches from the main process, for jobs that overrun, hang or crash."""

import math
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from tspmp_core.errors import notify
from tspmp_worker.runtime.children import kill_group
from tspmp_worker.runtime.journal import BatchProgress, RunningJob, read_header, read_progress
from tspmp_worker.runtime.output import read_output
from tspmp_worker.runtime.workspace import ProcessFiles
from tspmp_worker.store.outcomes import JobFailure, JobOutcome, Position
from tspmp_worker.store.workers import Recorded, Ticket, WorkerStore

_FIRST_LOOK_SECONDS = 0.15
_MOST_SECONDS = 0.5
"""A check ends after this long, so that a slow link does not hold up the heartbeats."""


@dataclass
class PoolTask:
    """A message that the pool is serving. It has a `process` once one has taken it up."""

    ticket: Ticket
    began: float
    process: int | None = None
    looked_at: bool = False
    """Whether the batch's deadline has been dealt with."""
    next_look: float = 0.0
    timed_out: RunningJob | None = None
    is_dropped: bool = False
    """Whether we ended its process because the batch is no longer wanted from it."""
    loading: bool = False
    """Whether its process was loading the algorithm when we last looked."""
    compiling: bool = False


class Watchdog:
    """Acts on the journals among `files`. If it is `verbose`, it logs the jobs that it ends."""

    def __init__(
        self, store: WorkerStore, files: Mapping[int, ProcessFiles], verbose: bool
    ) -> None:
        self._store, self._files, self._verbose = store, files, verbose

    def check(self, tasks: Iterable[PoolTask]) -> None:
        """End the jobs that are past their time-out, and free those that wait behind slow ones."""
        now = time.monotonic()
        for task in tasks:
            due = now >= max(task.next_look, task.began + _FIRST_LOOK_SECONDS)
            if due and task.process and task.process in self._files:
                self._look_at(task, task.process, now)
            if time.monotonic() > now + _MOST_SECONDS:
                break

    def has_begun(self, task: PoolTask) -> bool:
        """Whether the task's process is past loading, and on the jobs of a batch."""
        return bool((progress := self._progress(task)) and progress.header.start)

    def save(self, task: PoolTask) -> None:
        """Record what a process had finished before we ended it, and give back the rest."""
        if not task.process:
            return
        if (progress := self._progress(task)) and progress.header.start:
            self._store.record(task.ticket, task.process, progress.header.start, progress.outcomes)
        else:
            self._store.release(task.ticket, task.process)

    def report_crash(self, task: PoolTask, reason: str) -> Recorded | None:
        """Record what a dead process had finished, and hold its death against the job that ran.

        Returns:
            What the store made of it, or None if the process died before the batch had begun.
        """
        if not task.process:
            return Recorded.STALE
        if not ((progress := self._progress(task)) and (start := progress.header.start)):
            self._store.release(task.ticket, task.process)
            return None
        _, outcomes, job = progress
        output = read_output(self._files[task.process].output)
        if job and job == task.timed_out:
            reason = f"it was ended after its job_timeout of {job.timeout:g} s"
            failure = JobFailure(reason, output=output, final=True)
            seconds, plan = time.monotonic() - job.began, bytes(job.cells)
            outcomes.append(
                JobOutcome(job.name, job.configuration, seconds, b"", plan, {}, failure)
            )
            self._log(f"Job failed: {job.name}: {reason}")
        elif job and not task.timed_out:
            self._log(f"Job lost: {job.name}: {reason}")
            crash = JobFailure(reason, output=output).described(job.name, job.configuration)
            return self._store.record(
                task.ticket, task.process, start, outcomes, "crashed", crash=crash
            )
        return self._store.record(task.ticket, task.process, start, outcomes)

    def _progress(self, task: PoolTask) -> BatchProgress | None:
        files = self._files.get(task.process or 0)
        return read_progress(files.journal, task.ticket) if files else None

    def _look_at(self, task: PoolTask, process: int, now: float) -> None:
        if not (header := read_header(self._files[process].journal, task.ticket)):
            return  # It is still talking to the server.
        task.loading, task.compiling = header.start is None, False
        deadline = math.inf if task.looked_at else header.deadline
        if now < deadline and not header.has_timeouts:
            task.next_look = deadline
            return
        progress = self._progress(task)
        if not (progress and progress.header == header and (job := progress.running)):
            return
        if job.compiling:
            task.compiling = True
            return
        limit = job.began + (job.timeout or math.inf)
        if now >= limit:
            task.timed_out, task.next_look = job, math.inf
            kill_group(process)
        elif header.start:
            if now >= deadline:
                self._isolate(task, process, header.start, progress.outcomes, job)
                deadline = math.inf
            # A job that is still being prepared has no time-out yet.
            waits = header.has_timeouts and not job.timeout
            task.next_look = min(deadline, now if waits else limit)

    def _isolate(
        self,
        task: PoolTask,
        process: int,
        start: Position,
        before: list[JobOutcome],
        job: RunningJob,
    ) -> None:
        """Record the jobs `before` this one, and give back those after, which its process skips."""
        about = {"job": job.name, "elapsed": time.monotonic() - job.began}
        self._store.record(task.ticket, process, start, before, "runs", **about)
        task.looked_at = True

    def _log(self, message: str) -> None:
        if self._verbose:
            notify(message)
