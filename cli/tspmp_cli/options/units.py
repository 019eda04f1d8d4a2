"""The options for a picture's words: the units on its axes, and its title."""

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
NoTitleOption = Annotated[
    bool,
    typer.Option("--no-title", help="Leave the title off the picture, and print it for a caption."),
]
TIME_UNIT, CURRENCY = "time units", "salary units"
