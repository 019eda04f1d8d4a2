"""The options that say where a command starts workers."""

from typing import Annotated

import typer

_PANEL = "Other machines"

LocalOption = Annotated[
    int | None,
    typer.Option(
        "--workers", min=0, max=1024, metavar="N", help="Local processes, or 0. Default: all cores."
    ),
]
SshOption = Annotated[
    list[str] | None,
    typer.Option(
        "--ssh",
        metavar="HOST",
        help="Also work on this host, which needs only Python. Repeatable.",
        rich_help_panel=_PANEL,
    ),
]
SlurmOption = Annotated[
    int,
    typer.Option(
        "--slurm",
        metavar="N",
        help="Keep up to N Slurm jobs as workers while there is work.",
        show_default=False,
        rich_help_panel=_PANEL,
    ),
]
SbatchOption = Annotated[
    str,
    typer.Option(
        "--sbatch",
        metavar="OPTIONS",
        help='For sbatch, such as "--partition short --cpus-per-task 16".',
        show_default=False,
        rich_help_panel=_PANEL,
    ),
]
RemoteCommandOption = Annotated[
    str | None,
    typer.Option(
        "--remote-command",
        metavar="COMMAND",
        help="How to start tspmp there. Default: this release, which is installed if need be.",
        rich_help_panel=_PANEL,
    ),
]
