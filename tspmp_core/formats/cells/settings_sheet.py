"""A plan's model settings as a sheet of its workbook."""

import json
from typing import Any

from tspmp_core.errors import InputError, Path, located, refuse
from tspmp_core.formats.cells.grid import Cell, Grid, Rows, Unreadable, is_blank, text_of
from tspmp_core.formats.text.source import bad_file
from tspmp_core.model.settings import ModelSettings

SETTINGS_SHEET = "Model settings"
_HEADER = ("Setting", "Value")


def settings_rows(settings: ModelSettings) -> Rows:
    """The sheet's table. It is never empty, and each team has a row, as a cell has a limit."""
    rows: list[tuple[str, str]] = [_HEADER]
    for key, value in ({"overwork": settings.overwork} | settings.to_json()).items():
        for part in value if key == "teams" and value else [value]:
            text = part if isinstance(part, str) else json.dumps(part, ensure_ascii=False)
            rows.append((key, text))
    return rows


def settings_from_sheet(grid: Grid) -> ModelSettings:
    """The settings in a table like that of `settings_rows`."""
    data: dict[str, Any] = {}
    places: dict[Path, str] = {}
    for row in rows_under(grid, _HEADER):
        key, cell = text_of(grid.cell(row, 0)), grid.cell(row, 1)
        if isinstance(cell, Unreadable):
            refuse([grid.fault(row, 1, cell.cause, cell.remedy)])
        if not key and is_blank(cell):
            continue
        value = _value(cell)
        if key == "teams":
            teams = data.setdefault(key, [])
            places[key, len(teams)] = grid.place(row, 1)
            teams += value if isinstance(value, list) else [value]
        elif key in data:
            refuse([grid.fault(row, 0, f"{key} is given twice", "Keep one.")])
        else:
            data[key] = value
        places[key,] = grid.place(row, 1)
    try:
        return ModelSettings.parse(data)
    except InputError as error:
        raise InputError(*(located(f, str(grid.path), places) for f in error.diagnostics)) from None


def rows_under(grid: Grid, header: tuple[str, str]) -> range:
    """The rows of a two-column table that we wrote and a user may have changed."""
    for row in range(len(grid.rows)):
        if text_of(grid.cell(row, 0)) == header[0]:
            return range(row + 1, len(grid.rows))
    remedy = f"Restore the columns {' and '.join(header)}, or delete the sheet."
    raise bad_file(grid.path, "the header is missing", remedy, f"sheet {grid.sheet}")


def _value(cell: Cell) -> Any:
    """A cell holds JSON, or a bare word such as `normalise`."""
    if isinstance(cell, float):
        return int(cell) if cell.is_integer() else cell
    try:
        return json.loads(str(cell))
    except (ValueError, RecursionError):
        return text_of(cell)
