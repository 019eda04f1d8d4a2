"""The options that name the units on a picture's axes."""

from typing import Annotated

import typer

TimeUnitOption = Annotated[
    str,
    typer.Option(
        "--time-unit",
        metavar="TEXT",
        help="What pictures call the unit of time. Default: the instance's time_unit.",
        show_default=False,
    ),
]
CurrencyOption = Annotated[
    str, typer.Option("--currency", metavar="TEXT", help="What pictures call the unit of cost.")
]
TIME_UNIT, CURRENCY = "time units", "salary units"
