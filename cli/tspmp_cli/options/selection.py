"""The options that choose part of a campaign."""

from collections.abc import Collection
from enum import StrEnum
from typing import Annotated, Any

import typer


class Size(StrEnum):
    TASKS = "tasks"
    EMPLOYEES = "employees"
    SKILLS = "skills"
    ARCS = "arcs"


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
    """`--measure`, which takes one of the `known`."""

    def checked(name: str | None) -> str | None:
        if name is not None and name not in known:
            raise typer.BadParameter(f"{name!r} is not one of {', '.join(known)}.")
        return name

    return typer.Option(metavar="M", callback=checked, help=f"{purpose}: {', '.join(known)}.")
