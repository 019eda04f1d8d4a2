"""The options that choose part of a campaign, and name the units of its pictures."""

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
TimeUnitOption = Annotated[
    str, typer.Option("--time-unit", metavar="TEXT", help="What pictures call the unit of time.")
]
CurrencyOption = Annotated[
    str, typer.Option("--currency", metavar="TEXT", help="What pictures call the unit of cost.")
]
TIME_UNIT, CURRENCY = "time units", "salary units"
