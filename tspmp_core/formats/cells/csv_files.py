"""Reading and writing CSV files, whatever delimiter a spreadsheet program chose."""

import csv
import io
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import islice
from pathlib import Path

from tspmp_core import limits
from tspmp_core.formats.cells.grid import HEADER_ROWS, Grid, Rows
from tspmp_core.formats.text.output import replacing
from tspmp_core.formats.text.source import bad_file, refuse_above
from tspmp_core.text import guard_cell, unguard_cell

_DELIMITERS = ",;\t|"
_END_MARKER = "\x1e"


def parse_csv(
    text: str, path: Path, is_heading: Callable[[str], bool], most_cells: int = limits.VALUES
) -> Grid:
    """Parse CSV `text`, with the delimiter under which some row has the most known headings."""
    if declared := re.match(r'"?sep=(.)"?\W*?\n', text, re.IGNORECASE):
        text = text[declared.end() :]
    choices = declared[1] if declared and declared[1] in _DELIMITERS else _DELIMITERS
    try:
        delimiter = max(choices, key=lambda choice: _delimiter_score(text, choice, is_heading))
        # Excel may append a million rows of bare delimiters.
        if (end := text.find("\n", len(text.rstrip(f"{delimiter}\n")))) >= 0:
            text = text[:end]
        refuse_above(text.count("\n"), "rows", limits.TABLES, path)
        _check_size(text, delimiter, most_cells, path)
        # `csv` accepts an unclosed quote, and reads the rest of the file into that cell. A marker
        # on an extra line reveals this: it then fails to come back as a row of its own.
        *rows, last = _rows(f"{text}\n{_END_MARKER}", delimiter)
    except csv.Error as error:
        raise bad_file(path, f"not valid CSV: {error}", "Look for an unclosed quote.") from None
    cells = [[cell and unguard_cell(cell) for cell in row] for row in rows]
    grid = Grid(path, cells, delimiter=delimiter, indents=_indents(text, delimiter, rows))
    if last != [_END_MARKER]:
        place = grid.place(len(rows), len(last) - 1)
        raise bad_file(path, "a quote is never closed", 'Close it with another ".', place)
    return grid


def _check_size(text: str, delimiter: str, most_cells: int, path: Path) -> None:
    """Empty cells count for little, as an export of all of a tracker's fields is mostly empty."""
    cells = text.count(delimiter) + text.count("\n")
    refuse_above(cells, "cells", limits.EMPTY_CELLS * most_cells, path)
    if cells > most_cells:
        filled = islice(re.finditer(f"[^{re.escape(delimiter)}\n]+", text), 2 * most_cells)
        refuse_above(sum(1 for _ in filled), "filled cells", most_cells, path)


def _rows(text: str, delimiter: str) -> Iterable[list[str]]:
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)


def _indents(text: str, delimiter: str, rows: list[list[str]]) -> dict[tuple[int, int], int]:
    """The spaces before cells, which `_rows` skips."""
    found: dict[tuple[int, int], int] = {}
    with suppress(csv.Error):
        spaced = csv.reader(io.StringIO(text), delimiter=delimiter) if "  " in text else ()
        for row, (bare, cells) in enumerate(zip(rows, spaced, strict=False)):
            for column, (short, long) in enumerate(zip(bare, cells, strict=False)):
                if long != short and short and long.lstrip(" ").strip('"') == short:
                    found[row, column] = len(long) - len(long.lstrip(" "))
    return found


def _delimiter_score(
    text: str, delimiter: str, is_heading: Callable[[str], bool]
) -> tuple[int, int]:
    """How well `delimiter` fits; higher is better.

    The first figure is the most headings in any of the first rows. Without any heading, the
    second counts the rows that the delimiter splits.
    """
    rows = list(islice(_rows(text[:100_000], delimiter), HEADER_ROWS))
    most = max((sum(is_heading(unguard_cell(cell)) for cell in row) for row in rows), default=0)
    if most:
        return most, 0
    # Commas may be decimal marks, so any other delimiter that occurs gets a bonus.
    return 0, sum(len(row) > 1 for row in rows) + (delimiter != "," and delimiter in text)


def write_csv(rows: Rows, path: Path) -> None:
    """Write a table that Excel opens correctly: it needs a byte-order mark to see UTF-8."""
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(map(_csv_cell, row) for row in rows)
    text = out.getvalue()
    with replacing(path) as temporary:
        temporary.write_bytes(text.encode("utf-8" if text.isascii() else "utf-8-sig"))


def _csv_cell(cell: str | float) -> str:
    if isinstance(cell, str):
        return guard_cell(cell)
    text = repr(cell).removesuffix(".0")
    # 1.234 would be ambiguous once a spreadsheet has saved the file with semicolons.
    return f"{text}0" if re.fullmatch(r"[1-9]\d{,2}\.\d{3}", text) else text
