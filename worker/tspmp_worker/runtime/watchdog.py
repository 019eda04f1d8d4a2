"""Watching the pool's batches from the main process, for jobs that overrun, hang or crash."""

import math
import time
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from tspmp_core.errors import notify
from tspmp_worker.runtime.children import kill_group
from tspmp_worker.runtime.journal import Progress, RunningJob, read_header, read_progress
from tspmp_worker.runtime.output import read_output
from tspmp_worker.store.outcomes import JobFailure, JobOutcome
from tspmp_worker.store.workers import Recorded, Ticket, WorkerStore

_FIRST_LOOK_SECONDS = 0.15


@dataclass
class Task:
    """A message that the pool is serving. It has a `process` once one has taken it up."""

    ticket: Ticket
    began: float
    process: int | None = None
    looked_at: bool = False
    """Whether the batch's deadline has been dealt with."""
    next_look: float = 0.0
    timed_out: RunningJob | None = None


class Watchdog:
    """Acts on the journals in `folder`. If it is `verbose`, it logs the jobs that it ends."""

    def __init__(self, store: WorkerStore, folder: Path, verbose: bool) -> None:
        self._store, self._folder, self._verbose = store, folder, verbose

    def check(self, tasks: Iterable[Task]) -> None:
        """End the jobs that are past their time-out, and free those that wait behind slow ones."""
        now = time.monotonic()
        for task in tasks:
            if task.process and now >= max(task.next_look, task.began + _FIRST_LOOK_SECONDS):
                self._look_at(task, task.process, now)

    def save(self, task: Task) -> None:
        """Record what a process had finished before we ended it, and give back the rest."""
        if task.process and (progress := read_progress(self._folder, task.process, task.ticket)):
            self._store.record(task.ticket, task.process, progress.header.start, progress.outcomes)

    def report_crash(self, task: Task, reason: str) -> Recorded | None:
        """Record what a dead process had finished, and hold its death against the job that ran.

        Returns:
            What the store made of it, or None if the process died before the batch had begun.
        """
        if not task.process:
            return Recorded.STALE
        if not (progress := read_progress(self._folder, task.process, task.ticket)):
            self._store.release(task.ticket, task.process)
            return None
        header, outcomes, job = progress
        output = self._store.connection.address.redact(read_output(self._folder, task.process))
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
                task.ticket, task.process, header.start, outcomes, "crashed", crash=crash
            )
        return self._store.record(task.ticket, task.process, header.start, outcomes)

    def _look_at(self, task: Task, process: int, now: float) -> None:
        if not (header := read_header(self._folder, process, task.ticket)):
            return  # It is still loading.
        deadline = math.inf if task.looked_at else header.deadline
        if now < deadline and not header.has_timeouts:
            task.next_look = deadline
            return
        progress = read_progress(self._folder, process, task.ticket)
        if not (progress and (job := progress.running)):
            return
        limit = job.began + (job.timeout or math.inf)
        if now >= limit:
            task.timed_out, task.next_look = job, math.inf
            kill_group(process)
            return
        if now >= deadline:
            self._isolate(task, process, progress, job, now)
            deadline = math.inf
        # A job that is still being prepared has no time-out yet.
        task.next_look = min(deadline, now if header.has_timeouts and not job.timeout else limit)

    def _isolate(
        self, task: Task, process: int, progress: Progress, job: RunningJob, now: float
    ) -> None:
        """Record the jobs before `job`, and give back those after it, which its process skips."""
        about = {"job": job.name, "elapsed": now - job.began}
        start, outcomes = progress.header.start, progress.outcomes
        self._store.record(task.ticket, process, start, outcomes, "runs", **about)
        task.looked_at = True

    def _log(self, message: str) -> None:
        if self._verbose:
            notify(message)
