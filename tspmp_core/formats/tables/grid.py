"""A table of cells, from a CSV file or a worksheet."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from tspmp_core.errors import Diagnostic, InputError
from tspmp_core.formats.text.names import tidy

HEADER_ROWS = 50
"""How many rows from the top are searched for a header."""


class Unreadable(NamedTuple):
    """A cell that holds neither text nor a number, such as a date or a formula's error."""

    cause: str
    remedy: str


Cell = str | float | Unreadable
Rows = Sequence[Sequence[str | float]]


@dataclass(frozen=True)
class Grid:
    """The cells of one CSV file or worksheet. `rows[0][0]` is cell A1, and rows may be ragged.

    A CSV file has a `delimiter` and no `sheet`.
    """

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
