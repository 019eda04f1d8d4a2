"""The commands that run the service: workers and the server."""

import signal
import sys
import time
from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from tspmp_cli.console import say, show, show_json
from tspmp_cli.options.common import TableFormat, TableFormatOption, UrlOption
from tspmp_cli.options.machines import (
    LocalOption,
    RemoteCommandOption,
    SbatchOption,
    SlurmOption,
    SshOption,
)
from tspmp_core.errors import TspmpError
from tspmp_core.text import count

app = typer.Typer()

PANEL = "Service"
AcceptCodeOption = Annotated[
    bool,
    typer.Option(
        "--accept-code",
        help="Also run algorithm files that come with campaigns. Whoever can write to the "
        "server can then run any code on the workers' machines.",
    ),
]


@app.command(rich_help_panel=PANEL)
def worker(
    concurrency: Annotated[
        int | None,
        typer.Option(
            min=1, max=1024, metavar="N", help="Processes. Default: the cores that we may use."
        ),
    ] = None,
    exit_when_idle: Annotated[
        bool, typer.Option("--exit-when-idle", help="Stop once no work is left.")
    ] = False,
    idle_seconds: Annotated[
        float, typer.Option(min=0, metavar="SECONDS", help="How long --exit-when-idle waits.")
    ] = 10,
    wait_for_server: Annotated[
        bool, typer.Option("--wait-for-server", help="Wait if the server is not up yet.")
    ] = False,
    accept_code: AcceptCodeOption = False,
    max_memory: Annotated[
        str | None,
        typer.Option(metavar="SIZE", help="Replace a process that has grown beyond, such as 2gb."),
    ] = None,
    grace_seconds: Annotated[
        float,
        typer.Option(
            min=0, max=1e6, metavar="SECONDS", help="How long running jobs may go on after SIGTERM."
        ),
    ] = 5,
    events: Annotated[
        bool, typer.Option("--events", help="Send Celery's task events, as for Flower.")
    ] = False,
    attached: Annotated[bool, typer.Option("--attached", hidden=True)] = False,
    url: UrlOption = None,
) -> None:
    """Work on the server's campaigns, in the foreground, until stopped."""
    from tspmp_worker import settings
    from tspmp_worker.runtime.attached import serve_attached
    from tspmp_worker.runtime.options import WorkerOptions
    from tspmp_worker.runtime.worker import serve

    options = WorkerOptions(
        processes=concurrency,
        idle_seconds=idle_seconds if exit_when_idle else None,
        wait_for_server=wait_for_server,
        accept_code=accept_code,
        max_memory=settings.memory_size(max_memory),
        grace_seconds=grace_seconds,
        events=events,
    )
    if attached:
        serve_attached(options)
    else:
        serve(url, options)


@app.command(rich_help_panel=PANEL)
def launch(
    workers: LocalOption = None,
    ssh: SshOption = None,
    slurm: SlurmOption = 0,
    sbatch: SbatchOption = "",
    remote_command: RemoteCommandOption = None,
    accept_code: AcceptCodeOption = False,
    url: UrlOption = None,
) -> None:
    """Keep workers for all campaigns, here and on other machines, until stopped."""
    from tspmp_worker import Client, Machines

    machines = Machines(ssh or (), slurm, sbatch, remote_command)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    with Client(url) as client, client.launch(machines, workers, accept_code=accept_code) as fleet:
        say("Serving all campaigns, until Ctrl-C.")
        fleet.wait()


@app.command(rich_help_panel=PANEL)
def drain(
    host: Annotated[
        str | None,
        typer.Argument(metavar="[HOST]", help="Only the workers on this machine. Default: all."),
    ] = None,
    wait: Annotated[bool, typer.Option("--wait", help="Return when they have exited.")] = False,
    url: UrlOption = None,
) -> None:
    """Let workers finish their jobs and exit."""
    from tspmp_worker import Client

    with Client(url) as client:
        told = {(one.host, one.pid) for one in client.drain(host)}
        show(f"Told {count(len(told), 'worker')} to finish the running jobs and exit.")
        while wait and any((one.host, one.pid) in told for one in client.workers()):
            time.sleep(0.2)


@app.command(rich_help_panel=PANEL)
def workers(form: TableFormatOption = TableFormat.TABLE, url: UrlOption = None) -> None:
    """List the workers that are alive."""
    from tspmp_cli.tables.table import Column, Table
    from tspmp_worker import Client
    from tspmp_worker.campaigns.holdups import NO_WORKER

    with Client(url) as client:
        alive = client.workers()
    if form == TableFormat.JSON:
        show_json({"workers": [one.to_json() for one in alive]})
    elif alive or form != TableFormat.TABLE:
        columns = {
            "host": Column("host"),
            "pid": Column("pid", right=True),
            "processes": Column("processes", right=True),
            "busy": Column("busy", right=True),
            "version": Column("version"),
            "done": Column("runs", ",", right=True),
            "rate": Column("runs/s", ",.1f", right=True),
            "last_seen": Column("last seen (s ago)", ".1f", right=True),
        }
        rows = [[getattr(one, field) for field in columns] for one in alive]
        notes = [f"{one.host}, pid {one.pid}, is draining." for one in alive if one.draining]
        Table(list(columns.values()), rows, notes).show(form)
    else:
        say(NO_WORKER)


@app.command(rich_help_panel=PANEL)
def server(
    port: Annotated[
        int | None, typer.Option(min=1, max=65535, metavar="P", help="Also listen on a TCP port.")
    ] = None,
    bind: Annotated[
        str | None,
        typer.Option(
            metavar="ADDRESS",
            help="Where the port listens. Default: 127.0.0.1. Any but a loopback address needs a "
            "password, which is made for you if none is given.",
        ),
    ] = None,
    password_file: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Holds the port's password. Default: TSPMP_PASSWORD or TSPMP_PASSWORD_FILE.",
        ),
    ] = None,
    max_memory: Annotated[
        str | None, typer.Option(metavar="SIZE", help="Store no more than this, such as 4gb.")
    ] = None,
    repair: Annotated[
        bool, typer.Option("--repair", help="Cut damaged data short, keeping a copy, and exit.")
    ] = False,
) -> None:
    """Keep the embedded server in the foreground; with a port, for other machines too."""
    from tspmp_worker import settings
    from tspmp_worker.server.embedded import EmbeddedServer
    from tspmp_worker.server.foreground import keep_server

    if repair:
        with closing(EmbeddedServer()) as embedded:
            embedded.repair()
    else:
        keep_server(port, bind, settings.password(password_file), settings.memory_size(max_memory))


@app.command(rich_help_panel=PANEL)
def ping(
    worker: Annotated[
        bool, typer.Option("--worker", help="Also require a live worker on this host.")
    ] = False,
    url: UrlOption = None,
) -> None:
    """Exit 0 if a campaign could run on the server: a health check. It starts no server."""
    import socket

    from tspmp_worker import Client

    with Client(url) as client:
        client.ping()
        if worker and all(one.host != socket.gethostname() for one in client.workers()):
            raise TspmpError("no worker is alive on this host")
    show("ok")
