"""Following a campaign in the terminal: its progress, its status and how it ended."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING

from tspmp_cli.console import rich_console, say
from tspmp_cli.views.logs import first_failure
from tspmp_core.errors import TspmpError, listing
from tspmp_core.text import and_list, count, printable

if TYPE_CHECKING:
    from tspmp_core.campaigns.campaign import Campaign
    from tspmp_core.campaigns.study import Study
    from tspmp_worker import Client, Machines, Receipt, SlowJob, Status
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
    worker: LocalWorker | None,
    campaign: Campaign,
    url: str | None,
    redo: bool = False,
    priority: int | None = None,
    machines: Machines | None = None,
) -> tuple[Study, Status]:
    """`run_with_progress` on a worker that is already loading. It also returns how it ended."""
    from tspmp_worker import Client

    name = campaign.name
    with Client(url) as client:
        say(describe_receipt(client.submit(campaign, redo=redo, priority=priority)))
        if client.status(name).state in ("cancelled", "failed"):
            say(f"Queued again the {count(client.resume(name), 'job')} without a result.")
        try:
            with progress(client, worker) as watcher:
                status = client.work(name, 0, watcher, worker=worker, machines=machines)
        except KeyboardInterrupt:
            say("Interrupted. What is done is kept, and the same command carries on.")
            raise
        return client.study(name), status


@contextmanager
def progress(
    own_client: Client | None = None, worker: LocalWorker | None = None
) -> Iterator[Callable[[Status], None]]:
    """A watcher that shows a bar on a terminal, and elsewhere a line now and then.

    A command that works on the campaign itself passes its client, and is shown the first failure.
    """
    from tspmp_worker.campaigns.holdups import COMPILING, LAUNCHING

    told = {COMPILING, LAUNCHING} if own_client else set()  # Our own workers say so themselves.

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
            if status.workers or not worker:  # Otherwise ours is still loading.
                for note in status.waiting:
                    tell(note, note.__str__)

        yield watch


def require_done(status: Status) -> None:
    """Raise unless every job of a campaign that has ended has its run."""
    if status.state == "cancelled":
        raise TspmpError(
            f"campaign {status.name!r} was cancelled with {_runs_done(status)}. "
            f"{_again(status)} carries on."
        )
    if status.failed:
        lines = [f"{status.failed:,} of {count(status.total, 'job')} failed:", *_failures(status)]
        raise TspmpError(
            "\n".join([*lines, f"`tspmp logs` shows why, and {_again(status)} tries them again."])
        )


def _again(status: Status) -> str:
    return "`tspmp tune` on its file" if status.tuning else "`tspmp resume`"


def describe_receipt(receipt: Receipt) -> str:
    name, jobs = repr(receipt.name), count(receipt.total, "job")
    sentences = []
    if receipt.dropped:
        sentences.append(f"Dropped {_some(receipt.dropped)} from {name}.")
    if receipt.renamed:
        pairs = [f"{old!r} to {new!r}" for old, new in receipt.renamed.items()]
        sentences.append(f"Renamed {listing(pairs, 3)}, with the runs.")
    if receipt.reordered:
        sentences.append(f"Put {name} in the file’s order.")
    if receipt.updated and not receipt.added:
        sentences.append(f"Changed job_timeout or maximise in {name}. Its runs are kept.")
    if receipt.redone:
        queued = f"queued {receipt.added:,} of {jobs}"
        sentences.append(f"Discarded the runs of {_some(receipt.redone)}, and {queued}.")
    elif receipt.added == receipt.total:
        sentences.append(f"Submitted {name}: {jobs}.")
    elif receipt.added:
        sentences.append(f"Added {count(receipt.added, 'job')} to {name}, which now has {jobs}.")
    same = f"Campaign {name} is already submitted with these {jobs}: nothing changed."
    return " ".join(sentences) or same


def _some(names: Sequence[str]) -> str:
    return listing([repr(name) for name in names], 3)


def describe_status(status: Status) -> str:
    priority = f", priority {status.priority}" if status.priority else ""
    lines = [f"{status.name}: {status.state}, {_runs_done(status)}{priority}"]
    if status.submitters:
        lines.append(f"Submitted by {printable(and_list(status.submitters))}")
    if status.tuning:
        lines.append(describe_tuning_progress(status))
    if status.state == "running":
        lines.append(", ".join([count(status.workers, "worker"), *_speed(status)]))
    if status.failed:
        lines += [f"{count(status.failed, 'job')} failed:", *_failures(status)]
    return "\n".join([*lines, *map(_slow_job, status.slow_jobs), *status.waiting])


def describe_tuning_progress(status: Status) -> str:
    """A tuning's stage and its leader."""
    from tspmp_core.formats.text.inline_toml import inline_toml

    assert status.tuning
    stage, leader = status.tuning.stage, status.tuning.leader
    tried = count(status.tuning.candidates, "candidate")
    test = f"Its final test {'has ended' if status.ended else 'is under way'}."
    if leader is None:
        return f"Its race has tried {tried}." if stage == "race" else test
    stated = (f"{key} = {inline_toml(value)}" for key, value in leader.items() if value is not None)
    values = printable(", ".join(stated)) or "the defaults"
    if stage == "race":
        return f"Its race has tried {tried}, and the leader has {values}."
    return f"The winner among {tried} has {values}. {test}"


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
    from tspmp_worker.status import causes_first

    for failure in causes_first(status.failures):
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
