"""A table of cells, from a CSV file or a worksheet."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from tspmp_core import limits
from tspmp_core.errors import Diagnostic, InputError
from tspmp_core.formats.text.names import tidy
from tspmp_core.formats.text.output import replacing
from tspmp_core.formats.text.source import bad_file, refuse_above
from tspmp_core.text import guard_cell, unguard_cell

HEADER_ROWS = 50
"""How far down a header may stand."""
_DELIMITERS = ",;\t|"
_END = "\x1e"


class Unreadable(NamedTuple):
    """A cell that holds neither text nor a number, such as a date or a formula's error."""

    cause: str
    remedy: str


Cell = str | float | Unreadable
Rows = Sequence[Sequence[str | float]]


@dataclass(frozen=True)
class Grid:
    """`rows` start at the first row and column. A CSV file has a `delimiter` and no `sheet`."""

    path: Path
    rows: Sequence[Sequence[Cell]]
    sheet: str = ""
    delimiter: str = ""

    @property
    def title(self) -> str:
        return self.sheet or self.path.name

    def cell(self, row: int, column: int) -> Cell:
        cells = self.rows[row]
        return cells[column] if column < len(cells) else ""

    def place(self, row: int, column: int) -> str:
        sheet = f"sheet {self.sheet}, " if self.sheet else ""
        return f"{sheet}cell {column_letters(column)}{row + 1}"

    def fault(self, row: int, column: int, cause: str, remedy: str = "") -> Diagnostic:
        return Diagnostic(cause, remedy, str(self.path), self.place(row, column))


def column_letters(column: int) -> str:
    """A for 0, AA for 26."""
    before, last = divmod(column, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + last)


def readable(cell: Cell) -> str | float:
    """`cell`, or an `InputError` that says why it has no value."""
    if isinstance(cell, Unreadable):
        raise InputError(Diagnostic(*cell))
    return cell


def text_of(cell: Cell) -> str:
    """What a cell shows. A name such as 7 is stored as a number."""
    if isinstance(cell, Unreadable):
        return ""
    return tidy(cell) if isinstance(cell, str) else f"{cell:.15g}"


def is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and not tidy(cell)


def parse_csv(
    text: str, path: Path, is_heading: Callable[[str], bool], most_cells: int = limits.VALUES
) -> Grid:
    """Split `text` at the delimiter that gives some row the most headings."""
    if declared := re.match(r'"?sep=(.)"?\W*?\n', text, re.IGNORECASE):
        text = text[declared.end() :]
    choices = declared[1] if declared and declared[1] in _DELIMITERS else _DELIMITERS
    try:
        delimiter = max(choices, key=lambda choice: _headings(text, choice, is_heading))
        # Excel may append a million rows of bare delimiters.
        if (end := text.find("\n", len(text.rstrip(f"{delimiter}\n")))) >= 0:
            text = text[:end]
        refuse_above(text.count("\n"), "rows", limits.TABLES, path)
        refuse_above(text.count(delimiter) + text.count("\n"), "cells", most_cells, path)
        # A quote that is never closed swallows the rest of the file, and this last line with it.
        *rows, last = _rows(f"{text}\n{_END}", delimiter)
    except csv.Error as error:
        raise bad_file(path, f"not valid CSV: {error}", "Look for an unclosed quote.") from None
    grid = Grid(path, [list(map(unguard_cell, row)) for row in rows], delimiter=delimiter)
    if last != [_END]:
        place = grid.place(len(rows), len(last) - 1)
        raise bad_file(path, "a quote is never closed", 'Close it with another ".', place)
    return grid


def _rows(text: str, delimiter: str) -> Iterable[list[str]]:
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)


def _headings(text: str, delimiter: str, is_heading: Callable[[str], bool]) -> tuple[int, int]:
    """The most headings in any of the first rows; without any, the most rows that are split."""
    rows = list(islice(_rows(text[:100_000], delimiter), HEADER_ROWS))
    most = max((sum(is_heading(unguard_cell(cell)) for cell in row) for row in rows), default=0)
    if most:
        return most, 0
    # A decimal comma can hide in a file with any other delimiter, but not the other way round.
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
