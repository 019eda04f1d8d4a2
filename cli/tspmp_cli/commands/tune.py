"""The command that searches for an algorithm's best settings."""

from pathlib import Path
from typing import Annotated

import typer

from tspmp_cli.commands.campaigns import PANEL, PriorityOption
from tspmp_cli.console import say, show_json
from tspmp_cli.options.common import Format, FormatOption, UrlOption
from tspmp_cli.options.machines import RemoteCommandOption, SbatchOption, SlurmOption, SshOption

app = typer.Typer()


@app.command(rich_help_panel=PANEL)
def tune(
    file: Annotated[Path, typer.Argument(metavar="TUNING.toml", help="The tuning's file.")],
    workers: Annotated[
        int | None,
        typer.Option(
            min=0,
            max=1024,
            metavar="N",
            help="Local processes. Default: all cores, unless a live worker can do the runs.",
        ),
    ] = None,
    ssh: SshOption = None,
    slurm: SlurmOption = 0,
    sbatch: SbatchOption = "",
    remote_command: RemoteCommandOption = None,
    redo: Annotated[
        bool, typer.Option("--redo", help="If the file has changed, discard its runs and restart.")
    ] = False,
    priority: PriorityOption = None,
    form: FormatOption = Format.TABLE,
    url: UrlOption = None,
) -> None:
    """Search for an algorithm's best settings, and test them against its defaults."""
    from tspmp_worker.launching.machines import Machines
    from tspmp_worker.runtime.local import local_worker

    machines = Machines(ssh or (), slurm, sbatch, remote_command)
    # First, so that it loads while we read.
    with local_worker(workers) as worker:
        from tspmp_cli.views.progress import progress
        from tspmp_cli.views.tuning import describe_tuning, show_tuning
        from tspmp_core.formats.tuning import read_tuning
        from tspmp_worker import Client

        tuning = read_tuning(file)
        say(describe_tuning(tuning))
        if tuning.varies_budget:
            say("Warning: without `evaluations` in [defaults], larger populations get more.")
        with Client(url) as client:
            try:
                with progress(client, worker) as watcher:
                    result = client.tune(
                        tuning,
                        workers,
                        watcher,
                        redo=redo,
                        priority=priority,
                        worker=worker,
                        machines=machines,
                    )
            except KeyboardInterrupt:
                say("Interrupted. What is done is kept, and the same command carries on.")
                raise
    if form == Format.JSON:
        show_json(result.to_json())
    else:
        show_tuning(result)
