"""What a plan file says by itself, without the project that it was made for."""

import json
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from tspmp_core import limits
from tspmp_core.errors import InputError
from tspmp_core.evaluator.schedule import ScheduledTask
from tspmp_core.formats.cells.csv_files import parse_csv
from tspmp_core.formats.cells.grid import Grid, Unreadable, text_of
from tspmp_core.formats.cells.xlsx_reader import Workbook
from tspmp_core.formats.plan_files.calendar_table import CALENDAR_SHEET, calendar_from_sheet
from tspmp_core.formats.plan_files.matrix import ASSIGNMENTS, CORNER
from tspmp_core.formats.plan_files.order import ORDER
from tspmp_core.formats.text.documents import looks_like_json, strings_under, tables_under
from tspmp_core.formats.text.source import bad_file, decode, is_workbook, read_bytes
from tspmp_core.model.calendar import Calendar
from tspmp_core.model.instance import Instance
from tspmp_core.model.time_units import HOURS
from tspmp_core.model.timing import Clock, time_unit_of

SCHEDULE_SHEET = "Schedule"


class Contents(NamedTuple):
    """Any part may be missing. `schedule` has its entries in JSON, or the rows of its sheet."""

    employees: tuple[str, ...] = ()
    tasks: tuple[str, ...] = ()
    calendar: Calendar | None = None
    schedule: tuple[dict[str, Any], ...] = ()


def contents_of(path: Path) -> Contents:
    """A file that is wrong has none. Reading it as a plan then says why."""
    with suppress(ValueError, RecursionError):  # An `InputError` too.
        content = read_bytes(path, limits.UNPACKED_BYTES)
        if is_workbook(content, path):
            return _of_workbook(Workbook(content, path, limits.CELLS))
        if not looks_like_json(text := decode(content, path)):
            return Contents(*_names(parse_csv(text, path, lambda cell: cell == CORNER)))
        if isinstance(data := json.loads(text), dict):
            calendar = Calendar.parse(data["calendar"]) if data.get("calendar") else None
            names = strings_under(data, "employees"), strings_under(data, "tasks")
            return Contents(*names, calendar, tuple(tables_under(data, "schedule")))
    return Contents()


def _of_workbook(book: Workbook) -> Contents:
    wanted = ASSIGNMENTS, CALENDAR_SHEET, SCHEDULE_SHEET
    shares, days, schedule = (book.grid(one) if one in book.sheets else None for one in wanted)
    header, *rows = _table(schedule, "Task") or [[]]
    records = tuple(dict(zip(map(text_of, header), row, strict=False)) for row in rows)
    return Contents(*_names(shares), calendar_from_sheet(days) if days else None, records)


def _table(grid: Grid | None, corner: str) -> list[list[Any]]:
    """The rows from the one that starts with `corner` on."""
    rows = [list(row) for row in grid.rows if row and text_of(row[0])] if grid else []
    return next((rows[at:] for at, row in enumerate(rows) if row[0] == corner), [])


def _names(grid: Grid | None) -> tuple[tuple[str, ...], tuple[str, ...]]:
    header, *rows = _table(grid, CORNER) or [[]]
    people = [text_of(row[0]) for row in rows]
    has_order = grid and grid.delimiter and people and people[-1].strip("()") == ORDER
    return tuple(people[:-1] if has_order else people), tuple(
        filter(None, map(text_of, header[1:]))
    )


def scheduled(contents: Contents, instance: Instance, path: Path) -> Iterator[ScheduledTask]:
    """The file's schedule. A sheet's has no people, and with dates its starts are whole days."""
    clock = Clock(instance.model_copy(update={"calendar": contents.calendar}))
    day = HOURS["day"] / HOURS[time_unit_of(instance)]
    for number, entry in enumerate(contents.schedule, 1):
        try:
            yield ScheduledTask.parse(_of_row(entry, clock, day) if "Task" in entry else entry)
        except (InputError, KeyError, TypeError, AssertionError):
            remedy = "Renew it with tspmp evaluate PROJECT PLAN -o PLAN, on the project as it was."
            raise bad_file(path, f"entry {number} of its schedule is damaged", remedy) from None


def _of_row(row: dict[str, Any], clock: Clock, day: float) -> dict[str, Any]:
    fields = {"task": text_of(row["Task"]), "factor": row["Team factor"], "staff": {}}
    fields |= {"id": text_of(row.get("ID", "")) or None, "critical": row.get("Critical") == "yes"}
    if "Start" in row:
        return fields | {"start": row["Start"], "end": row["End"]}
    first, last = _date(row["Start date"]), _date(row["End date"])
    start = clock.start_of(first) if row["Working days"] else clock.end_of(first)
    times = {"start": start, "end": start + row["Working days"] * day}
    return fields | times | {"start_date": first, "end_date": last}


def _date(cell: object) -> date:
    if not (isinstance(cell, Unreadable) and cell.day):
        raise TypeError
    return cell.day
