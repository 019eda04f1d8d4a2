"""The options that put a plan on the calendar."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

from tspmp_core.errors import Diagnostic, InputError

if TYPE_CHECKING:
    from datetime import date

    from tspmp_core.model.calendar import Calendar

_PANEL = "Dates"
StartOption = Annotated[
    str | None,
    typer.Option(
        "--start",
        metavar="YYYY-MM-DD",
        help="Give the tasks dates, from this day on. Default: the project's own start.",
        rich_help_panel=_PANEL,
    ),
]
HolidaysOption = Annotated[
    list[str] | None,
    typer.Option(
        "--holidays",
        metavar="DAYS",
        help="Free days besides weekends, as 2027-05-06,2027-12-24..2027-12-31, or a file with "
        "one on each line, or a .gan or .xml project. Repeatable.",
        rich_help_panel=_PANEL,
    ),
]
ByPersonOption = Annotated[
    bool | None,
    typer.Option(
        "--by-person/--no-by-person",
        help="List each person's tasks. Default: if the plan has dates.",
        show_default=False,
        rich_help_panel=_PANEL,
    ),
]


class Dates(NamedTuple):
    """What `--start` and `--holidays` were given."""

    start: str | None = None
    holidays: Sequence[str] | None = None

    def calendar(self, saved: "Calendar | None" = None) -> "Calendar | None":
        """The `saved` calendar, if any, in which each option replaces its part."""
        from tspmp_core.model.calendar import Calendar
        from tspmp_core.model.dates import as_date

        if self.start is not None:
            with _at_flag("--start"):
                start = as_date(self.start)
        elif saved:
            start = saved.start
        elif self.holidays:
            remedy = "Add --start YYYY-MM-DD."
            raise InputError(Diagnostic("the plan has no dates", remedy, place="--holidays"))
        else:
            return None
        parts = dict(saved or {}) | {"start": start}
        with _at_flag("--holidays"):
            if self.holidays:
                parts["holidays"] = [
                    one for text in self.holidays for one in _holidays(text, start)
                ]
            return Calendar.parse(parts)


def _holidays(text: str, start: "date") -> "Sequence[str | date]":
    """The entries of one `--holidays`. It names a file unless it looks like dates."""
    from tspmp_core.formats.plans import read_holidays

    if not os.path.isfile(text) and re.fullmatch(r"[\d\s,;:./–-]*|\d.*\d", text):  # noqa: PTH113
        return [entry for entry in re.split("[,;]", text) if entry.strip()]
    return sorted(read_holidays(Path(text), start))


@contextmanager
def _at_flag(flag: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        faults = (f if f.source else f._replace(place=flag) for f in error.diagnostics)
        raise InputError(*faults) from None
