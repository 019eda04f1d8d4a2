"""The commands that queue campaigns, follow them and fetch their runs."""

import sys
from contextlib import ExitStack, nullcontext, suppress
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tspmp_cli.console import say, show, show_json
from tspmp_cli.options.common import (
    Format,
    FormatOption,
    NameArgument,
    TableFormat,
    TableFormatOption,
    UrlOption,
)
from tspmp_cli.options.machines import (
    LocalOption,
    RemoteCommandOption,
    SbatchOption,
    SlurmOption,
    SshOption,
)
from tspmp_cli.options.selection import StudyArgument
from tspmp_cli.studies import is_backup
from tspmp_cli.views.progress import (
    describe_receipt,
    describe_status,
    progress,
    require_done,
    run_on,
    spell_seconds,
)
from tspmp_core.errors import InputError, TspmpError
from tspmp_core.text import and_list, count, printable

if TYPE_CHECKING:
    from tspmp_worker import Client, Estimate, Status

app = typer.Typer()

PANEL = "Campaigns"
CampaignArgument = Annotated[
    Path, typer.Argument(metavar="CAMPAIGN.toml", help="The campaign's file.")
]
RedoOption = Annotated[
    bool,
    typer.Option("--redo", help="Repeat, drop or rename the configurations that have changed."),
]
PriorityOption = Annotated[
    int | None,
    typer.Option(metavar="N", help="A campaign with a higher number is served first. Default: 0."),
]


class ExportFormat(StrEnum):
    JSONL = "jsonl"
    CSV = "csv"
    PARQUET = "parquet"


@app.command(rich_help_panel=PANEL)
def run(
    file: CampaignArgument,
    workers: LocalOption = None,
    ssh: SshOption = None,
    slurm: SlurmOption = 0,
    sbatch: SbatchOption = "",
    remote_command: RemoteCommandOption = None,
    redo: RedoOption = False,
    priority: PriorityOption = None,
    form: TableFormatOption = TableFormat.TABLE,
    url: UrlOption = None,
) -> None:
    """Submit a campaign, work on it here and on other machines, and print its results."""
    from tspmp_worker.launching.machines import Machines
    from tspmp_worker.runtime.local import local_worker

    machines = Machines(ssh or (), slurm, sbatch, remote_command)
    with local_worker(workers) as worker:  # First, so that it loads while we read and submit.
        from tspmp_cli.views.results import show_results
        from tspmp_core import read_campaign, summarise

        study, status = run_on(worker, read_campaign(file), url, redo, priority, machines)
    show_results(summarise(study), form)
    require_done(status)


@app.command(rich_help_panel=PANEL)
def submit(
    file: CampaignArgument,
    wait: Annotated[bool, typer.Option("--wait", help="Return when it has ended.")] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Load it, with its code, and only estimate its needs.")
    ] = False,
    redo: RedoOption = False,
    priority: PriorityOption = None,
    form: FormatOption = Format.TABLE,
    url: UrlOption = None,
) -> None:
    """Queue a campaign for the workers, or what its file has gained since the last time."""
    from tspmp_core import read_campaign
    from tspmp_core.usercode.loading import announcing_code
    from tspmp_worker import Client, estimate

    with announcing_code() if dry_run else nullcontext():
        campaign = read_campaign(file)
    if dry_run:
        _show_estimate(campaign.name, estimate(campaign), form)
        return
    with Client(url) as client:
        receipt = client.submit(campaign, redo=redo, priority=priority)
        (say if form == Format.JSON else show)(describe_receipt(receipt))
        status = _follow(client, campaign.name) if wait else client.status(campaign.name)
    if form == Format.JSON:
        changes = {key: getattr(receipt, key) for key in ("added", "redone", "dropped", "renamed")}
        show_json(status.to_json() | changes)
    if wait:
        require_done(status)
    elif status.state == "cancelled":
        say("It is cancelled. `tspmp resume` carries on.")
    for note in status.waiting:
        say(note)


@app.command(rich_help_panel=PANEL)
def status(
    name: NameArgument,
    watch: Annotated[bool, typer.Option("--watch", help="Follow it until it ends.")] = False,
    form: FormatOption = Format.TABLE,
    url: UrlOption = None,
) -> None:
    """Show how far a campaign is, what has failed, and why work waits."""
    from tspmp_worker import Client

    with Client(url) as client:
        _show_status(_follow(client, name) if watch else client.status(name), form)


@app.command(rich_help_panel=PANEL)
def wait(
    name: NameArgument,
    timeout: Annotated[
        float | None, typer.Option(min=0, metavar="SECONDS", help="Give up after this long.")
    ] = None,
    form: FormatOption = Format.TABLE,
    url: UrlOption = None,
) -> None:
    """Wait for a campaign to end. Exits 1 unless every job has its run."""
    from tspmp_worker import Client

    with Client(url) as client:
        ended = _follow(client, name, timeout)
    if form == Format.JSON:
        show_json(ended.to_json())
    require_done(ended)


@app.command(rich_help_panel=PANEL)
def logs(
    name: NameArgument,
    job: Annotated[
        str, typer.Option(metavar="TEXT", help="Only output of jobs with this in their names.")
    ] = "",
    form: FormatOption = Format.TABLE,
    url: UrlOption = None,
) -> None:
    """Show the traceback of each kind of failure, and what jobs printed."""
    from tspmp_cli.views.logs import show_logs
    from tspmp_worker import Client

    with Client(url) as client:
        show_logs(client.logs(name), job, form)


@app.command("list", rich_help_panel=PANEL)
def list_campaigns(form: TableFormatOption = TableFormat.TABLE, url: UrlOption = None) -> None:
    """List the server's campaigns, oldest first."""
    from tspmp_cli.tables.table import Column, Table
    from tspmp_worker import Client

    with Client(url) as client:
        found = client.campaigns()
    if form == TableFormat.JSON:
        show_json({"campaigns": [one.to_json() for one in found]})
    elif found or form != TableFormat.TABLE:
        counts = [Column(title, ",", right=True) for title in ("total", "done", "failed")]
        columns = [Column("name"), Column("state"), *counts, Column("submitted"), Column("by")]
        rows = [
            (
                s.name,
                s.state,
                s.total,
                s.done,
                s.failed,
                s.submitted,
                ", ".join(s.submitters) or None,
            )
            for s in found
        ]
        Table(columns, rows).show(form)
    else:
        say("There are no campaigns yet. Start one with `tspmp run` or `tspmp submit`.")


@app.command(rich_help_panel=PANEL)
def export(
    name: StudyArgument,
    form: Annotated[
        ExportFormat | None,
        typer.Option("--format", help="Default: by the file's extension, or else jsonl."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Default: standard output."),
    ] = None,
    curves: Annotated[
        bool,
        typer.Option("--curves", help="Write a row for each point of a curve or trace, as csv."),
    ] = False,
    url: UrlOption = None,
) -> None:
    """Write one row per run, in the campaign's order. jsonl and parquet include the plans."""
    from tspmp_core.formats.text.output import replacing
    from tspmp_worker import Backup, Client

    if form is None:
        form = ExportFormat.CSV if curves else ExportFormat.JSONL
        with suppress(ValueError):
            form = ExportFormat(output.suffix[1:].lower() if output else "")
    if form == ExportFormat.PARQUET and not output and sys.stdout.isatty():
        raise InputError("Parquet is not text: name a file with -o")
    with ExitStack() as stack:
        if is_backup(name):
            backup = Backup(name)
            total, write = backup.whole.manifest.total, partial(backup.export, curves=curves)
        else:
            client = stack.enter_context(Client(url))
            total, write = client.status(name).total, partial(client.export, name, curves=curves)
        if output:
            with replacing(output) as draft, draft.open("wb") as file:
                written = write(file, form)
            say(f"Wrote {'the curves of ' * curves}{count(written, 'run')} to {output}.")
        else:
            written = write(sys.stdout.buffer, form)
            sys.stdout.flush()
    if written < total:
        state = "have kept a curve" if curves else "are done"
        say(f"This export is partial: {written:,} of {count(total, 'run')} {state}.")


@app.command(rich_help_panel=PANEL)
def cancel(name: NameArgument, url: UrlOption = None) -> None:
    """Stop a campaign. What is done is kept."""
    from tspmp_worker import Client

    with Client(url) as client:
        show(describe_status(client.cancel(name)))


@app.command(rich_help_panel=PANEL)
def resume(name: NameArgument, url: UrlOption = None) -> None:
    """Queue the jobs of a campaign that are missing or have failed."""
    from tspmp_worker import Client

    with Client(url) as client:
        queued = client.resume(name)
        show(f"Queued {count(queued, 'job')}." if queued else "There is nothing to queue again.")
        show(describe_status(client.status(name)))


@app.command(rich_help_panel=PANEL)
def delete(
    name: NameArgument,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not ask first.")] = False,
    url: UrlOption = None,
) -> None:
    """Remove a campaign with all its runs."""
    from tspmp_worker import Client

    with Client(url) as client:
        if not yes:
            found = client.status(name)
            whose = f", submitted by {and_list(found.submitters)}," if found.submitters else ""
            question = printable(
                f"Delete {name!r}{whose} with its {count(found.done, 'run')}? [y/N] "
            )
            print(question, end="", file=sys.stderr, flush=True)
            if sys.stdin.readline().strip().lower() not in ("y", "yes"):
                raise TspmpError("nothing was deleted. Answer y, or pass --yes.")
        client.delete(name)
    show(f"Deleted {name!r}.")


@app.command(rich_help_panel=PANEL)
def backup(
    name: NameArgument,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The backup.")],
    url: UrlOption = None,
) -> None:
    """Write a campaign with its runs to one file, which `restore` loads on any server."""
    from tspmp_worker import Client

    with Client(url) as client:
        client.backup(name, output)
    show(f"Wrote {name!r} to {output}.")


@app.command(rich_help_panel=PANEL)
def restore(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A file made by `backup`.")],
    name: Annotated[str | None, typer.Option(help="Another name for the campaign.")] = None,
    url: UrlOption = None,
) -> None:
    """Load a backup, and queue the jobs that it lacks."""
    from tspmp_worker import Client

    with Client(url) as client:
        show(describe_status(client.restore(file, name)))


def _follow(client: "Client", name: str, timeout: float | None = None) -> "Status":
    with progress() as watcher:
        return client.wait(name, timeout, watcher)


def _show_status(status: "Status", form: Format) -> None:
    if form == Format.JSON:
        show_json(status.to_json())
    else:
        show(describe_status(status))


def _show_estimate(name: str, estimate: "Estimate", form: Format) -> None:
    if form == Format.JSON:
        show_json({"name": name, "total": estimate.jobs, **vars(estimate)})
        return
    server, process = (max(0.1, n / 1e6) for n in (estimate.server_bytes, estimate.process_bytes))
    show(f"{name}: {count(estimate.jobs, 'job')}. Nothing was queued.")
    show(f"Estimated time: {spell_seconds(estimate.core_seconds)} on one core")
    show(f"Estimated memory: {server:,.1f} MB on the server, {process:,.1f} MB for a running job")
