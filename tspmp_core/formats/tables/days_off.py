"""Further tables of holidays, and of people's leave."""

import re
from datetime import date

from tspmp_core.errors import InputError
from tspmp_core.formats.cells.grid import Cell, Grid, Unreadable, is_blank, text_of
from tspmp_core.formats.tables.rules import date_order
from tspmp_core.formats.tables.table import Index, InputTable
from tspmp_core.formats.text.names import fold
from tspmp_core.model.dates import as_date, days_in, range_ends, readings

DAYS_OFF_TITLE = re.compile(
    r"holiday|non.?working|\bleaves?\b|vacation|absence|(?:time|days) off|\bpto\b"
)
_OF_EVERYBODY = re.compile("holiday|non.?working")


def holds_days_off(grid: Grid) -> bool:
    cells = (cell for row in grid.rows for cell in row)
    return bool(DAYS_OFF_TITLE.search(fold(grid.title))) and any(map(has_date, cells))


def has_date(cell: Cell) -> bool:
    if isinstance(cell, Unreadable):
        return bool(cell.day)
    return bool(readings(range_ends(text_of(cell).partition(";")[0])[0]))


def read_days_off(grid: Grid, staff: InputTable, people: Index) -> set[date]:
    """The holidays in a table that has a day, or a first and a last one, in each row.

    A row that names an employee is that person's leave, and is added to their entry.
    """
    holidays: set[date] = set()
    order, has_begun = date_order(grid), False
    for row, cells in enumerate(grid.rows):
        try:
            days = [day for cell in cells for day in _days(cell, order)]
            is_heading = not (
                has_begun or days or re.search(r"\d[-./]\d", " ".join(map(text_of, cells)))
            )
            if is_heading or all(map(is_blank, cells)):
                continue
            has_begun = True
            named = [p for cell in cells if (p := people.named(text_of(cell))) is not None]
            if not 0 < len(days) <= 2:
                raise InputError("the row should have one date, or a first and a last one")
            if named:
                staff.entries[named[0]].setdefault("away", []).append(
                    {"from": days[0], "to": days[-1]}
                )
            elif _OF_EVERYBODY.search(fold(grid.title)) and not _has_people(grid):
                holidays.update(days_in(f"{days[0]}..{days[-1]}"))
            else:
                raise InputError("the row names none of the employees")
        except InputError as error:
            staff.faults.append(grid.fault(row, 0, *error.diagnostics[0][:2]))
    return holidays


def _has_people(grid: Grid) -> bool:
    return any(fold(text_of(cell)) in ("employee", "person", "who") for cell in grid.rows[0])


def _days(cell: Cell, order: str) -> list[date]:
    if isinstance(cell, Unreadable):
        return [cell.day] if cell.day else []
    ends = range_ends(text_of(cell))
    return [as_date(end, order) for end in ends] if all(map(readings, ends)) else []
