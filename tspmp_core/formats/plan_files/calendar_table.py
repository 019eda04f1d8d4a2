"""A calendar as a sheet of a plan's workbook, and holidays as a list in a text file."""

import re
from datetime import date
from pathlib import Path

from tspmp_core import limits
from tspmp_core.errors import InputError, over_limit, refuse
from tspmp_core.formats.cells.grid import Grid, Rows, date_text, is_blank, text_of
from tspmp_core.formats.cells.settings_sheet import rows_under
from tspmp_core.formats.text.source import bad_file
from tspmp_core.model.calendar import USUAL_WEEK, Calendar, holiday_texts
from tspmp_core.model.dates import DATE_RANGE, as_date, days_in

CALENDAR_SHEET = "Calendar"
CALENDAR_NOTE = (
    "The dates follow from this start and these holidays. Write a date as 2027-12-24, and a range "
    "as 2027-12-24..2027-12-31. A row Week lists the working days, unless they are mon to fri."
)
_HEADER = ("Day", "Date")
_START, _HOLIDAY, _WEEK = "Start", "Holiday", "Week"
_DAY_NUMBER = re.compile(r"(?<!\d)(?!\d{4}(?!\d))\d")
"""Any number but a year. A first line without one is a heading."""
_PART_OF_A_DATE = re.compile(r"\d[-./]\d|^\s*(?:\.\.|[-–/]|to\b)\s*\d+\b|^\d")


def calendar_rows(calendar: Calendar) -> Rows:
    """The sheet's table. Its dates are text, as a range of holidays must be."""
    holidays = [(_HOLIDAY, text) for text in holiday_texts(calendar)]
    week = [] if calendar.week == USUAL_WEEK else [(_WEEK, ", ".join(calendar.week))]
    return [_HEADER, (_START, str(calendar.start)), *week, *holidays]


def calendar_from_sheet(grid: Grid) -> Calendar | None:
    """The calendar in a table like that of `calendar_rows`, or None for a sheet of the user's."""
    if not any(text_of(cells[0]) in (_START, _HOLIDAY) for cells in grid.rows if cells):
        return None
    starts: list[date] = []
    holidays, week = set[date](), USUAL_WEEK
    for row in rows_under(grid, _HEADER):
        kind = text_of(grid.cell(row, 0))
        if is_blank(cell := grid.cell(row, 1)):
            continue
        try:
            text = date_text(cell)
            if kind.casefold() == _START.casefold():
                starts.append(as_date(text))
            elif kind.casefold() == _WEEK.casefold():
                week = Calendar.parse(
                    {"start": date.today(), "week": re.findall(r"[^,; ]+", text)}
                ).week
            else:
                _add_holidays(text, holidays)
        except InputError as error:
            raise InputError(grid.fault(row, 1, *error.diagnostics[0][:2])) from None
    if len(starts) != 1:
        cause = f"needs one row {_START}, not {len(starts)}"
        raise bad_file(grid.path, cause, "For no dates, delete the sheet.", f"sheet {grid.sheet}")
    return Calendar(start=starts[0], holidays=tuple(holidays), week=week)


def parse_holidays(text: str, path: Path) -> set[date]:
    """The days in a text or CSV file with one date or range on each line, and perhaps a name."""
    holidays: set[date] = set()
    lines = enumerate(map(str.strip, text.splitlines()), 1)
    filled = [(number, line) for number, line in lines if line.strip(",;") and line[0] != "#"]
    has_header = len(filled) > 1 and not _DAY_NUMBER.search(filled[0][1])
    for number, line in filled[has_header:]:
        found = DATE_RANGE.search(line)
        before, after = (line[: found.start()], line[found.end() :]) if found else ("", "")
        if _PART_OF_A_DATE.search(after.partition("#")[0]) or re.search(r"\d[-./]\d|\d$", before):
            remedy = "Give each date its own line, and write a range as 2027-12-24..2027-12-31."
            raise bad_file(path, "has more than one date or range", remedy, f"line {number}")
        try:
            _add_holidays(found[0] if found else line, holidays)
        except InputError as error:
            raise bad_file(path, *error.diagnostics[0][:2], f"line {number}") from None
    return holidays


def _add_holidays(entry: str, holidays: set[date]) -> None:
    holidays.update(days_in(entry))
    refuse(over_limit(len(holidays), "holidays", limits.HOLIDAYS))
