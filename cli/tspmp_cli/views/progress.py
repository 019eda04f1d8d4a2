"""Following a campaign in the terminal: its progress, its status and how it ended."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING

from tspmp_cli.console import rich_console, say
from tspmp_cli.views.logs import first_failure
from tspmp_core.errors import TspmpError, listing
from tspmp_core.text import count

if TYPE_CHECKING:
    from tspmp_core.campaign import Campaign
    from tspmp_core.study import Study
    from tspmp_worker import Client, Receipt, SlowJob, Status
    from tspmp_worker.runtime.local import LocalWorker

_SECONDS_BETWEEN_LINES = 5


def run_with_progress(campaign: Campaign, url: str | None, workers: int | None) -> Study:
    """Submit `campaign`, work on it here until it ends, and return what it has recorded."""
    from tspmp_worker.runtime.local import LocalWorker

    with LocalWorker(workers) as worker:
        study, status = run_on(worker, campaign, url)
    require_done(status)
    return study


def run_on(
    worker: LocalWorker,
    campaign: Campaign,
    url: str | None,
    redo: bool = False,
    priority: int | None = None,
) -> tuple[Study, Status]:
    """`run_with_progress` on a worker that is already loading. It also returns how it ended."""
    from tspmp_worker import Client

    name = campaign.name
    with Client(url) as client:
        say(describe_receipt(client.submit(campaign, redo=redo, priority=priority)))
        if client.status(name).state in ("cancelled", "failed"):
            say(f"Queued again the {count(client.resume(name), 'job')} without a result.")
        try:
            with progress(client) as watcher:
                status = client.work(name, watcher=watcher, worker=worker)
        except KeyboardInterrupt:
            say("Interrupted. What is done is kept, and the same command carries on.")
            raise
        return client.study(name), status


@contextmanager
def progress(own_client: Client | None = None) -> Iterator[Callable[[Status], None]]:
    """A watcher that shows a bar on a terminal, and elsewhere a line now and then.

    A command that works on the campaign itself passes its client, and is shown the first failure.
    """
    told = set()

    def tell(key: str, notice: Callable[[], str]) -> None:
        if key not in told:
            told.add(key)
            say(notice())

    with _bar() if sys.stderr.isatty() else _lines() as draw:

        def watch(status: Status) -> None:
            draw(status)
            if own_client and status.failures:
                tell("failure", partial(first_failure, own_client, status.name))
            for job in status.slow_jobs:
                tell(job.job, partial(_slow_job, job))
            if status.workers or not own_client:  # Otherwise ours is still loading.
                for note in status.waiting:
                    tell(note, note.__str__)

        yield watch


def require_done(status: Status) -> None:
    """Raise unless every job of a campaign that has ended has its run."""
    if status.state == "cancelled":
        raise TspmpError(
            f"campaign {status.name!r} was cancelled with {_runs_done(status)}. "
            "`tspmp resume` carries on."
        )
    if status.failed:
        lines = [f"{status.failed:,} of {count(status.total, 'job')} failed:", *_failures(status)]
        raise TspmpError(
            "\n".join([*lines, "`tspmp logs` shows why, and `tspmp resume` tries them again."])
        )


def describe_receipt(receipt: Receipt) -> str:
    jobs = count(receipt.total, "job")
    if receipt.redone:
        which = listing([repr(name) for name in receipt.redone], 3)
        return f"Discarded the runs of {which}, and queued {receipt.added:,} of {jobs}."
    if receipt.updated and not receipt.added:
        return f"Changed job_timeout in {receipt.name!r}. Its runs are kept."
    if not receipt.added:
        return f"Campaign {receipt.name!r} is already submitted with these {jobs}: nothing changed."
    if receipt.added < receipt.total:
        return f"Added {count(receipt.added, 'job')} to {receipt.name!r}, which now has {jobs}."
    return f"Submitted {receipt.name!r}: {jobs}."


def describe_status(status: Status) -> str:
    priority = f", priority {status.priority}" if status.priority else ""
    lines = [f"{status.name}: {status.state}, {_runs_done(status)}{priority}"]
    if status.state == "running":
        lines.append(", ".join([count(status.workers, "worker"), *_speed(status)]))
    if status.failed:
        lines += [f"{count(status.failed, 'job')} failed:", *_failures(status)]
    return "\n".join([*lines, *map(_slow_job, status.slow_jobs), *status.waiting])


def spell_seconds(seconds: float) -> str:
    """`0.3 s`, `45 s`, `12 min`, `3.5 h`, `4.0 days`."""
    if seconds < 10:
        return f"{max(seconds, 0.1):.1f} s"
    if seconds < 120:
        return f"{seconds:.0f} s"
    if seconds < 7_200:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3_600:.1f} h" if seconds < 172_800 else f"{seconds / 86_400:,.1f} days"


def spell_rate(rate: float) -> str:
    return f"{rate:,.0f}" if rate >= 100 else f"{rate:.2g}" if rate < 1 else f"{rate:.1f}"


def _runs_done(status: Status) -> str:
    return f"{status.done:,} of {count(status.total, 'run')} done"


def _speed(status: Status) -> list[str]:
    if status.ended or status.seconds_left is None:
        return []
    return [f"{spell_rate(status.rate)} runs/s", f"{spell_seconds(status.seconds_left)} left"]


def _failures(status: Status) -> Iterator[str]:
    for failure in status.failures:
        which = "" if failure.jobs == 1 else f" and {failure.jobs - 1:,} more"
        place = f" ({failure.place})" if failure.place else ""
        yield f"  {failure.example}{which}: {failure.reason}{place}"
    if others := status.failed - sum(failure.jobs for failure in status.failures):
        yield f"  and {others:,} for other reasons"


def _slow_job(job: SlowJob) -> str:
    usual = job.usual_seconds
    like = "none of its like has ended" if usual is None else f"its like take {usual:.2g} s"
    return (
        f"{job.job} has run for {spell_seconds(job.seconds)}, and {like}. If it hangs, set "
        "job_timeout, then cancel and run the campaign again."
    )


def _summary(status: Status, began: float) -> str:
    parts = [_runs_done(status), *([f"{status.failed:,} failed"] if status.failed else [])]
    if status.ended and (elapsed := time.monotonic() - began) > 0.1:
        parts.append(f"after {spell_seconds(elapsed)}")
    return ", ".join([*parts, *_speed(status)])


@contextmanager
def _lines() -> Iterator[Callable[[Status], None]]:
    began = last_said = time.monotonic()
    last_left = None

    def draw(status: Status) -> None:
        nonlocal last_said, last_left
        due = time.monotonic() - last_said >= _SECONDS_BETWEEN_LINES and status.left != last_left
        if due or status.ended:
            last_said, last_left = time.monotonic(), status.left
            say(_summary(status, began))

    yield draw


@contextmanager
def _bar() -> Iterator[Callable[[Status], None]]:
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

    began = time.monotonic()
    columns = BarColumn(24), TaskProgressColumn(), TextColumn("{task.description}", markup=False)
    console = rich_console(stderr=True)
    console.width -= 3  # Room for the terminal's ^C, which would wrap the line and double it.
    with Progress(*columns, console=console, refresh_per_second=4) as bar:
        task = bar.add_task("", total=None)

        def draw(status: Status) -> None:
            ended = status.total - status.left
            bar.update(
                task, total=status.total, completed=ended, description=_summary(status, began)
            )

        yield draw
