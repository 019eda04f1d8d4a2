"""Finding a table's header row, and the field that each column holds."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cached_property
from typing import NamedTuple

from tspmp_core.errors import Diagnostic, listing
from tspmp_core.formats.cells.grid import (
    HEADER_ROWS,
    Cell,
    Grid,
    column_letters,
    is_blank,
    text_of,
)
from tspmp_core.formats.cells.numerals import split
from tspmp_core.formats.cells.units import period_of, rate_parts, time_parts
from tspmp_core.formats.tables.headers import LAYOUTS, LISTS, Layout, is_among, keyword

_MOST_COLUMNS = 1000
_AMOUNTS = ("workload", "salary")
_DATE = re.compile(r"date|^(?:start|begin|finish|end|due)s?(?:at|on|time|day|week)?$")
_DATE_CELL = re.compile(r"(?:\w{3} )?\d{1,4}[-/.]\w{1,3}[-/.]\d{2}")
_TOOLS = {
    "jira": "issue key, issue id, work item key",
    "asana": "section, completed at",  # Its heading is Section/Column.
    "ganttproject": "begin date",
    "monday": "subitems, item id",
    "planner": "predecessors, wbs predecessors, outline level, outline number, resource names, "
    "task mode",
}
"""The headings that give away a tool's export. Microsoft Project, ProjectLibre and Smartsheet
share theirs."""
_ALSO_NEEDED = {"asana": "task id", "ganttproject": "outline number, coordinator, completion"}


class ColumnUse(NamedTuple):
    """What became of one column of a table.

    Attributes:
        file: The CSV file or the workbook.
        sheet: The sheet's name. Empty for a CSV file.
        letter: The column, as a spreadsheet calls it.
        heading: Its heading.
        table: What the table holds, such as `tasks` or `employees`.
        field: What the column was read as, such as `workload`. None if it was ignored.
    """

    file: str
    sheet: str
    letter: str
    heading: str
    table: str
    field: str | None


@dataclass
class HeaderRow:
    """The header `row` of a grid, and the `columns` of each field that it has.

    A heading such as Level or Role means something only with the right cells below it. It is in no
    layout, and stays spare until the reader that understands it claims it.

    Attributes:
        rivals: Columns that lost to a better heading, but might hold the table's amounts too.
        tool: The project tool whose headings these are, if any.
    """

    grid: Grid
    layout: Layout
    row: int
    columns: dict[str, list[int]] = field(default_factory=dict)
    rivals: list[int] = field(default_factory=list)
    tool: str = ""

    @property
    def missing(self) -> list[str]:
        return [name for name in self.layout.required if name not in self.columns]

    def heading(self, column: int) -> str:
        return text_of(self.grid.cell(self.row, column))

    def below(self, column: int) -> list[Cell]:
        """The cells below a heading that are not blank."""
        cells = (self.grid.cell(row, column) for row in range(self.row + 1, len(self.grid.rows)))
        return [cell for cell in cells if not is_blank(cell)]

    def spare(self, headings: str = "") -> list[int]:
        """The columns that are not empty, but belong to no field; or those with these headings."""
        used = {column for columns in self.columns.values() for column in columns}
        spare = (column for column in self._filled if column not in used)
        return [c for c in spare if not headings or is_among(self.heading(c), headings)]

    def claim(self, name: str, column: int) -> None:
        """Record that a column is read as a field."""
        self.columns.setdefault(name, []).append(column)

    def has_amounts(self, column: int) -> bool:
        """Whether most cells of a column are numbers, with or without a unit."""
        cells = self.below(column)[:100]
        return 2 * sum(map(_is_amount, cells)) > len(cells)

    def faults(self, optional: tuple[str, ...] = ()) -> Iterator[Diagnostic]:
        """Columns that are missing, doubled or misspelt."""
        for name in self.missing:
            if name not in optional:
                cause = f"the header has no column for {name}"
                yield self.grid.fault(self.row, 0, cause, self._remedy_for_missing(name))
        for name, (first, *others) in self.columns.items():
            for other in others:
                words = keyword(self.heading(first)), keyword(self.heading(other))
                if name not in LISTS or len({w.rstrip("s0123456789") for w in words}) > 1:
                    yield self.doubled(name, other)
        absent = {
            keyword(heading): heading
            for name, tiers in self.layout.fields.items()
            if name not in (*self.columns, "id")
            for heading in tiers[0].split(", ")
        }
        for column in self.spare() if self.tool in ("", "planner") else ():
            word = keyword(self.heading(column))
            texts = {text_of(cell).lower() for cell in self.below(column)} - {"yes", "no", ""}
            if (
                not all(map(_DATE_CELL.match, texts))
                and not _DATE.search(word)
                and word not in absent
            ):
                for near in get_close_matches(word, absent, 1, 0.8):
                    cause = f"unknown column {self.heading(column)!r}"
                    remedy = f"Did you mean {absent[near]!r}?"
                    yield self.grid.fault(self.row, column, cause, remedy)

    def doubled(self, name: str, other: int) -> Diagnostic:
        """The fault of a second column for a field."""
        both = f"{self.heading(self.columns[name][0])!r} and {self.heading(other)!r}"
        cause = f"the columns {both} both give the {name}"
        return self.grid.fault(self.row, other, cause, "Rename or remove one.")

    def notify_spare(self) -> None:
        spare = [f"{self.heading(c):.40}" or f"column {column_letters(c)}" for c in self.spare()]
        if spare:
            self.grid.notice(f"ignored columns: {listing(spare)}")

    def report(self, table: str) -> Iterator[ColumnUse]:
        """What became of each column."""
        fields: dict[int, str] = {}
        for name, columns in self.columns.items():
            fields = dict.fromkeys(columns, name) | fields
        for column in self._filled:
            place = str(self.grid.path), self.grid.sheet, column_letters(column)
            yield ColumnUse(*place, self.heading(column), table, fields.get(column))

    @cached_property
    def _filled(self) -> list[int]:
        rows = self.grid.rows[self.row :]
        filled = {column for row in rows for column, cell in enumerate(row) if not is_blank(cell)}
        return sorted(filled)[:_MOST_COLUMNS]

    def _remedy_for_missing(self, name: str) -> str:
        headings = ", ".join(self.layout.fields[name]).split(", ")
        remedy = f"Head it with one of: {', '.join(headings[:6])}."
        if name != "workload":
            return remedy
        numeric = [self.heading(c) for c in self.spare() if self.has_amounts(c)]
        if numeric := [repr(text) for text in numeric if text and not keyword(text).endswith("id")]:
            which = " or ".join(numeric[:3])
            return f"If {which} is the work in person-time, head it like 'Workload (hours)'."
        return remedy


def find_header(grid: Grid, layout: Layout) -> HeaderRow:
    """The first row that has all required fields, or else the one that comes nearest."""
    best = HeaderRow(grid, layout, 0)
    for row in range(min(len(grid.rows), HEADER_ROWS)):
        header = header_at(grid, layout, row)
        if not header.missing:
            return header
        best = max(best, header, key=_completeness)
    return best


def header_at(grid: Grid, layout: Layout, row: int) -> HeaderRow:
    """A row read as a header."""
    header = HeaderRow(grid, layout, row)
    headings = [cell if isinstance(cell, str) else "" for cell in grid.rows[row][:_MOST_COLUMNS]]
    found: dict[str, dict[int, list[int]]] = {}
    for column, heading in enumerate(headings):
        if heading and (known := layout.field_of(heading)):
            found.setdefault(known[0], {}).setdefault(known[1], []).append(column)
    for name, tiers in found.items():
        ranked = sorted(tiers)
        if name in _AMOUNTS and len(ranked) > 1:  # `Work` may describe the work, or be empty.
            ranked = [
                tier for tier in ranked if any(map(header.has_amounts, tiers[tier]))
            ] or ranked
        header.columns[name] = tiers[ranked[0]]
        if ranked[0] == 0:
            rivals = (tier for tier in ranked if tier in layout.rivals.get(name, ()))
            header.rivals += (column for tier in rivals for column in tiers[tier])
    if "name" not in header.columns and "id" in header.columns:
        header.columns["name"] = header.columns.pop("id")
    if layout is LAYOUTS["tasks"] and header.columns:
        _recognise_tool(header, headings)
    return header


def _recognise_tool(header: HeaderRow, headings: list[str]) -> None:
    """Name the tool. In its export, and only there, a length of time may stand for the work."""

    def columns(words: str) -> list[int]:
        return [column for column, heading in enumerate(headings) if is_among(heading, words)]

    fitting = (t for t in _TOOLS if columns(_TOOLS[t]) and columns(_ALSO_NEEDED.get(t, _TOOLS[t])))
    is_jira = columns("summary") and columns("original estimate")
    header.tool = next(fitting, "jira" if is_jira else "")
    work = header.columns.get("workload")
    if header.tool and not (work and header.below(work[0])):
        for name, words in (("workload", "estimated time"), ("duration", "duration")):
            if filled := [column for column in columns(words) if header.below(column)]:
                header.columns.pop("workload", None)
                header.columns[name] = filled[:1]
                header.columns["workload"] = filled[:1]
                return


def _completeness(header: HeaderRow) -> tuple[int, int]:
    """Higher for a likelier header. A title such as `Tasks` has fewer cells than the real one."""
    if not header.columns:
        return -len(header.missing), 0
    cells = sum(not is_blank(cell) for cell in header.grid.rows[header.row][:_MOST_COLUMNS])
    return -len(header.missing), len(header.columns) + (cells > 1)


def _is_amount(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return isinstance(cell, float | int)
    return bool(time_parts(cell, True)[0][1] or split(str(rate_parts(cell)[0][0])))


def rival_faults(header: HeaderRow, name: str, unit: str | None = None) -> Iterator[Diagnostic]:
    """A fault for each rival column that says something else than the one of the field `name`.

    There is no doubt if that one alone is headed with `unit`.
    """
    for rival in header.rivals:
        own = header.columns[name][0]
        periods = period_of(header.heading(own)), period_of(header.heading(rival))
        if header.below(own) != header.below(rival) and not (
            periods[0] == unit != periods[1] and unit
        ):
            yield header.doubled(name, rival)
