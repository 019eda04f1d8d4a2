"""The options that choose part of a campaign."""

from collections.abc import Collection
from enum import StrEnum
from typing import Annotated, Any

import typer

from tspmp_core.model.measures import POOLED


class Size(StrEnum):
    TASKS = "tasks"
    EMPLOYEES = "employees"
    SKILLS = "skills"
    ARCS = "arcs"


StudyArgument = Annotated[
    str, typer.Argument(metavar="NAME", help="The campaign's name, or a backup's file.")
]
WithOption = Annotated[
    list[str] | None,
    typer.Option(
        "--with",
        metavar="OTHER",
        help="Add the configurations of another campaign or backup. Repeatable.",
    ),
]
ByOption = Annotated[
    Size | None, typer.Option("--by", help="Group the instances by this measure of their size.")
]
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


def measure_option(known: Collection[str], purpose: str) -> Any:
    """`--measure`. Only the campaign can tell whether it has one that is not among the `known`."""
    names = ", ".join([*known, *POOLED])
    return typer.Option(metavar="M", help=f"{purpose}: {names}, or a model's or a recorded one.")
