"""The options that choose part of a campaign."""

from typing import Annotated

import typer

InstancesOption = Annotated[
    list[str] | None,
    typer.Option(
        "--instance", "-i", metavar="NAME", help="Only this instance, or a pattern. Repeatable."
    ),
]
ConfigurationsOption = Annotated[
    list[str] | None,
    typer.Option(
        "--configuration",
        "-c",
        metavar="NAME",
        help="Only this configuration, a whole sweep, or a pattern. Repeatable.",
    ),
]
BaselineOption = Annotated[
    str | None,
    typer.Option(
        "--baseline",
        metavar="CONFIGURATION",
        help="What to compare with. Default: the one called baseline, or else the first.",
    ),
]
