"""The options that name the units on a picture's axes."""

from typing import Annotated

import typer

TimeUnitOption = Annotated[
    str, typer.Option("--time-unit", metavar="TEXT", help="What pictures call the unit of time.")
]
CurrencyOption = Annotated[
    str, typer.Option("--currency", metavar="TEXT", help="What pictures call the unit of cost.")
]
TIME_UNIT, CURRENCY = "time units", "salary units"
