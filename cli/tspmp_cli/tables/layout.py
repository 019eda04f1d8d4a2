"""Fitting a table into a terminal without cutting or folding a number.

Rich's tables shrink every column alike, and take a millisecond a row, so only its measures of
character width are used. Here the gaps narrow first, then text wraps, then the table is split.
"""

import re
import shutil
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile, zip_longest

_NARROWEST_TEXT = 13
_LONGEST_NARROW_TITLE = 9
_ONE_COLUMN_EACH = re.compile("[ -~±–−≈†]*").fullmatch
"""The characters of our figures, which need no look-up."""


@dataclass(frozen=True)
class TextColumn:
    """A column whose cells are already text. `right` and `joined` are as in `table.Column`."""

    title: str
    cells: Sequence[str]
    right: bool
    joined: bool

    @cached_property
    def widest(self) -> int:
        lines = (line for text in (self.title, *self.cells) for line in text.split("\n"))
        return max(map(width_of, lines))

    def width(self, text_limit: int = _NARROWEST_TEXT) -> int:
        return self.widest if self.right else min(self.widest, text_limit)


def terminal_width() -> int:
    """The columns of this terminal, or 80 for a file or a pipe."""
    return max(shutil.get_terminal_size().columns, 20)


def width_of(text: str) -> int:
    """The columns that `text` takes: two for a Chinese character, none for an accent."""
    if text.isascii() or _ONE_COLUMN_EACH(text):
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def wrap(text: str, width: int) -> list[str]:
    """`text` as lines within `width`, broken at spaces, or else after commas, if it has any."""
    if "\n" in text:
        return [line for part in text.split("\n") for line in wrap(part, width)]
    if width_of(text) <= width:
        return [text]
    from rich.cells import chop_cells

    lines: list[str] = []
    for word in text.split():
        pieces = [word] if width_of(word) <= width else re.split(r"(?<=,)(?=\D)", word)
        for at, piece in enumerate(pieces):
            addition = piece if at else " " + piece
            if lines and width_of(lines[-1] + addition) <= width:
                lines[-1] += addition
            else:
                lines.extend(chop_cells(piece, width))
    return lines


def break_name(name: str, width: int) -> list[str]:
    """`name` as lines of about `width`, broken after punctuation, never in a word or a number."""
    lines = [""]
    for piece in re.split(r"(?<=[ ,:=_/\n])|(?<=[a-z]-)", name):
        if lines[-1] and width_of((lines[-1] + piece).rstrip()) > width:
            lines.append("")
        lines[-1] += piece
    return [line.rstrip() for line in lines]


def column_names(names: Sequence[str]) -> tuple[list[str], list[str]]:
    """Titles for narrow columns. Long names give way to numbers, and to a note that lists them."""
    if max(map(width_of, names)) <= _LONGEST_NARROW_TITLE:
        return list(names), []
    titles = [f"#{number}" for number in range(1, len(names) + 1)]
    return titles, [", ".join(map(" ".join, zip(titles, names, strict=True)))]


def lay_out(
    columns: Sequence[TextColumn], sections: Sequence[str], keys: int, totals: int, width: int
) -> Iterator[str]:
    """The table's lines. `sections` is empty, or has for each row the heading it stands under."""
    for number, part in enumerate(_split(columns, keys, width)):
        if number:
            yield ""
        yield from _Panel(part, width).lines(sections, totals)


def _span(columns: Sequence[TextColumn], gap: int, text_limit: int = _NARROWEST_TEXT) -> int:
    """The width that `columns` take side by side."""
    return sum(column.width(text_limit) + gap for column in columns) - gap


def _split(columns: Sequence[TextColumn], keys: int, width: int) -> Iterator[list[TextColumn]]:
    """Split a table that is too wide into parts, each starting with the first `keys` columns."""
    if _span(columns, 1) <= width:
        yield list(columns)
        return
    part = list(columns[: keys + 1])
    for at, column in enumerate(columns[keys + 1 :], keys + 1):
        partners = () if column.joined else takewhile(lambda one: one.joined, columns[at + 1 :])
        if _span([*part, column, *partners], 1) > width:
            yield part
            part = list(columns[:keys])
        part.append(column)
    yield part


class _Panel:
    """Columns that fit side by side."""

    def __init__(self, columns: Sequence[TextColumn], width: int) -> None:
        self.columns, self.width = columns, width
        text_limit = width if _span(columns, 1, width) <= width else _NARROWEST_TEXT
        self.gap = 2 if _span(columns, 2, text_limit) <= width else 1
        limits = range(width, _NARROWEST_TEXT, -1)
        limit = next((n for n in limits if _span(columns, self.gap, n) <= width), _NARROWEST_TEXT)
        self.widths = [column.width(limit) for column in columns]
        if columns[0].widest > limit and not columns[0].right:
            fitting = [size for size in map(width_of, columns[0].cells) if size <= limit]
            self.widths[0] = max(_NARROWEST_TEXT, *fitting, 0)

    def lines(self, sections: Sequence[str], totals: int) -> Iterator[str]:
        titles = [wrap(s.title, w)[::-1] for s, w in zip(self.columns, self.widths, strict=True)]
        yield from reversed([self._line(cells) for cells in zip_longest(*titles, fillvalue="")])
        yield (rule := "─" * (sum(self.widths) + self.gap * (len(self.widths) - 1)))
        for r, row in enumerate(zip(*(column.cells for column in self.columns), strict=True)):
            if r == len(self.columns[0].cells) - totals:
                yield rule
            if sections and (r == 0 or sections[r] != sections[r - 1]):
                yield from ([""] if r else []) + wrap(sections[r], self.width)
            yield from self._row(list(row))

    def _row(self, cells: list[str]) -> Iterator[str]:
        if width_of(cells[0]) > self.widths[0]:  # A name on a line of its own stays searchable.
            yield from wrap(cells[0], self.width)
            cells[0] = ""
        wrapped = (
            [cell] if column.right else wrap(cell, width)
            for cell, column, width in zip(cells, self.columns, self.widths, strict=True)
        )
        yield from map(self._line, zip_longest(*wrapped, fillvalue=""))

    def _line(self, cells: Sequence[str]) -> str:
        padded = []
        for cell, column, width in zip(cells, self.columns, self.widths, strict=True):
            space = " " * (width - width_of(cell))
            padded.append(space + cell if column.right else cell + space)
        return (" " * self.gap).join(padded).rstrip()
