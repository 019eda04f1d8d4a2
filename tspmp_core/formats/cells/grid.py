"""A table of cells, from a CSV file or a worksheet."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import NamedTuple

from tspmp_core.errors import Diagnostic, InputError, notify
from tspmp_core.formats.text.names import tidy

HEADER_ROWS = 50
"""How many rows from the top are searched for a header."""


class Unreadable(NamedTuple):
    """A cell that holds neither text nor a number, such as a date or a formula's error."""

    cause: str
    remedy: str
    day: date | None = None
    """Its date, for a column that takes one."""


Cell = str | float | Unreadable
Rows = Sequence[Sequence[str | float]]


class Meaning(NamedTuple):
    """A user's `option` has a column of this kind of `table` read under another `heading`.

    Both are empty for a column that is to be ignored.
    """

    table: str
    heading: str
    option: str


@dataclass(frozen=True)
class Grid:
    """The cells of one CSV file or worksheet. `rows[0][0]` is cell A1, and rows may be ragged.

    A CSV file has a `delimiter` and no `sheet`. `indents` has the indentation that a cell's value
    does not show, in spaces, and `groups` the outline level of each row that a sheet has grouped.
    `meanings` are by folded heading.
    """

    path: Path
    rows: Sequence[Sequence[Cell]]
    sheet: str = ""
    delimiter: str = ""
    indents: Mapping[tuple[int, int], int] = field(default_factory=dict)
    groups: Mapping[int, int] = field(default_factory=dict)
    meanings: Mapping[str, Meaning] = field(default_factory=dict)

    @property
    def title(self) -> str:
        return self.sheet or self.path.name

    def cell(self, row: int, column: int) -> Cell:
        cells = self.rows[row]
        return cells[column] if column < len(cells) else ""

    def indent(self, row: int, column: int) -> int:
        """How far a cell is indented, in spaces."""
        cell = self.cell(row, column)
        text = cell.expandtabs(4) if isinstance(cell, str) else ""
        return len(text) - len(text.lstrip()) + self.indents.get((row, column), 0)

    def notice(self, message: str) -> None:
        """Give a notice about this table."""
        notify(f"{self.path}{f', sheet {self.sheet}' if self.sheet else ''}: {message}")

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
        raise InputError(Diagnostic(cell.cause, cell.remedy))
    return cell


def text_of(cell: Cell) -> str:
    """What a cell shows. A name such as 7 is stored as a number."""
    if isinstance(cell, Unreadable):
        return ""
    return tidy(cell) if isinstance(cell, str) else f"{cell:.15g}"


def is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and not (cell and tidy(cell))


def date_text(cell: Cell) -> str:
    """`text_of` for a cell that may also hold a date."""
    return str(cell.day) if isinstance(cell, Unreadable) and cell.day else text_of(readable(cell))
