"""The options for the output format and the server, and the commonest arguments."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class Format(StrEnum):
    TABLE = "table"
    JSON = "json"


class TableFormat(StrEnum):
    TABLE = "table"
    JSON = "json"
    CSV = "csv"
    MARKDOWN = "markdown"
    LATEX = "latex"


FormatOption = Annotated[Format, typer.Option("--format", help="How to print the result.")]
TableFormatOption = Annotated[TableFormat, typer.Option("--format", help="How to print the table.")]
UrlOption = Annotated[
    str | None,
    typer.Option(
        "--url",
        metavar="URL",
        help="A Redis or Valkey server. Default: TSPMP_URL, or else the embedded server.",
    ),
]
PlanOutputOption = Annotated[
    Path | None,
    typer.Option(
        "--output",
        "-o",
        metavar="FILE",
        help="Save the plan: .json, .csv or .xlsx; or to hand out, .html, .ics for a calendar, "
        "or .xml for Microsoft Project.",
    ),
]
NameArgument = Annotated[str, typer.Argument(metavar="NAME", help="The campaign's name.")]
InstanceArgument = Annotated[
    Path,
    typer.Argument(
        metavar="INSTANCE",
        help="A project: .conf, .toml, .json, .xlsx, .csv, a folder of CSV files, "
        "GanttProject's .gan, Microsoft Project's .xml or iMOPSE's .def.",
    ),
]
