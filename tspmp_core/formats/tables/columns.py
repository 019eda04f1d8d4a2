"""Finding a table's header row, and the field that each column holds."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cached_property
from typing import NamedTuple

from tspmp_core import limits
from tspmp_core.errors import Diagnostic, listing
from tspmp_core.formats.cells.grid import (
    HEADER_ROWS,
    Cell,
    Grid,
    Meaning,
    column_letters,
    is_blank,
    text_of,
)
from tspmp_core.formats.cells.numerals import split
from tspmp_core.formats.cells.range_words import ENDS, end_columns, ends_of
from tspmp_core.formats.cells.units import machine_unit, period_of, rate_parts, time_parts
from tspmp_core.formats.read_options import column_option
from tspmp_core.formats.tables.headers import LAYOUTS, LISTS, Layout, is_among, is_custom, keyword
from tspmp_core.formats.text.names import fold
from tspmp_core.formats.text.source import refuse_above

_NAMED = -1
"""The tier of a column that the user has named."""
_AMOUNTS = ("workload", "salary")
_DATE = re.compile(r"date|^(?:start|begin|finish|end|due)s?(?:at|on|time|day|week)?$")
_DATE_CELL = re.compile(r"(?:\w{3} )?\d{1,4}[-/.]\w{1,3}[-/.]\d{2}")
_TOOLS = {
    "jira": "issue key, issue id, work item key",
    "asana": "section, completed at",  # Its heading is Section/Column.
    "ganttproject": "begin date",
    "monday": "subitems, item id",
    "omniplan": "wbs number",
    "planner": "predecessors, wbs predecessors, outline level, outline number, resource names, "
    "task mode",
}
"""The headings that give away a tool's export. Microsoft Project, ProjectLibre and Smartsheet
share theirs."""
_ALSO_NEEDED = {
    "asana": "task id",
    "ganttproject": "outline number, coordinator, completion",
    "omniplan": "prerequisites",
}
KEY = re.compile(r"\w{1,50}-\d+")
"""An issue's key in a tracker."""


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

    def title(self, column: int) -> str:
        """A column's heading as it is written."""
        return text_of(self.grid.cell(self.row, column))

    def heading(self, column: int) -> str:
        """The heading that a column is read under."""
        return ((meaning := self.meaning(column)) and meaning.heading) or self.title(column)

    def meaning(self, column: int) -> Meaning | None:
        """What the user has said of a column of this table."""
        meaning = self.grid.meanings.get(fold(self.title(column))) if self.grid.meanings else None
        return (
            meaning if meaning and LAYOUTS.get(meaning.table, self.layout) is self.layout else None
        )

    def is_named(self, column: int | None) -> bool:
        return column is not None and self.meaning(column) is not None

    def is_ignored(self, column: int) -> bool:
        return bool((meaning := self.meaning(column)) and not meaning.heading)

    def below(self, column: int) -> list[Cell]:
        """The cells below a heading that are not blank."""
        cells = (self.grid.cell(row, column) for row in range(self.row + 1, len(self.grid.rows)))
        return [cell for cell in cells if not is_blank(cell)]

    def spare(self, headings: str = "") -> list[int]:
        """The columns that are not empty, but belong to no field; or those with these headings.

        Of the latter, those that the user has named hide the others, and those hide custom fields.
        """
        used = {column for columns in self.columns.values() for column in columns}
        spare = [c for c in self._filled if c not in used and not self.is_ignored(c)]
        if not headings:
            return spare
        fitting = [c for c in spare if is_among(self.heading(c), headings)]
        own = [c for c in fitting if not is_custom(self.heading(c))]
        return list(filter(self.is_named, fitting)) or own or fitting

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
                differ = len({w.rstrip("s0123456789") for w in words}) > 1
                if name not in LISTS or (differ and not self.is_named(first)):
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
                    remedy = f"Did you mean {absent[near]!r}? If not, give {self.ignoring(column)}."
                    yield self.grid.fault(self.row, column, cause, remedy)

    def doubled(self, name: str, other: int) -> Diagnostic:
        """The fault of a second column for a field."""
        both = f"{self.title(self.columns[name][0])!r} and {self.title(other)!r}"
        cause = f"the columns {both} both give the {name}"
        remedy = f"Rename or remove one, or pass one over, as with {self.ignoring(other)}."
        return self.grid.fault(self.row, other, cause, remedy)

    def ignoring(self, column: int) -> str:
        """The option that passes a column over."""
        return column_option("ignore", self.title(column))

    def notify_spare(self) -> None:
        spare = [f"{self.title(c):.40}" or f"column {column_letters(c)}" for c in self.spare()]
        if spare:
            self.grid.notice(f"ignored columns: {listing(spare)}")

    def report(self, table: str) -> Iterator[ColumnUse]:
        """What became of each column."""
        fields: dict[int, str] = {}
        for name, columns in self.columns.items():
            fields = dict.fromkeys(columns, name) | fields
        for column in self._filled:
            place = str(self.grid.path), self.grid.sheet, column_letters(column)
            yield ColumnUse(*place, self.title(column), table, fields.get(column))

    @cached_property
    def _filled(self) -> list[int]:
        rows = self.grid.rows[self.row :]
        filled = {
            column for row in rows for column, c in enumerate(row) if c != "" and not is_blank(c)
        }
        refuse_above(len(filled), "columns", limits.COLUMNS, self.grid.path)
        return sorted(filled)

    def _remedy_for_missing(self, name: str) -> str:
        headings = ", ".join(self.layout.fields[name]).split(", ")
        remedy = f"Head it with one of: {', '.join(headings[:6])}."
        if self.layout is not LAYOUTS["tasks"]:
            return remedy
        if name == "workload":
            numeric = list(filter(self._may_be_work, self.spare()))
            numeric = list(filter(self.speaks_of_size, numeric)) or numeric
            offers = [f"{self.workload_option(c)} if that is the work" for c in numeric[:3]]
            return f"{remedy} Or give {', or '.join([*offers, '--default-workload X'])}."
        found: dict[str, str] = {}
        for column in self.spare():
            texts = list(map(text_of, self.below(column)))
            if texts and not self.has_amounts(column) and 2 * len(set(texts)) > len(texts):
                is_key = all(map(KEY.fullmatch, texts)) and len(set(texts)) == len(texts)
                found.setdefault("id" if is_key else "name", self.title(column))
        options = " ".join(column_option(*one) for one in ({"name": "HEADING"} | found).items())
        return f"{remedy} Or name the columns, as with {options}."

    def workload_option(self, column: int) -> str:
        """The option that takes a column for the work, with the unit that its numbers betray."""
        unit = machine_unit(map(text_of, self.below(column)))
        return column_option(f"workload ({unit}s)" if unit else "workload", self.title(column))

    def speaks_of_size(self, column: int) -> bool:
        return bool(re.search("point|estim|effort|size", fold(self.title(column))))

    def _may_be_work(self, column: int) -> bool:
        word = keyword(self.title(column))
        return bool(word) and not re.search("^id|id$", word) and self.has_amounts(column)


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
    headings = [cell if isinstance(cell, str) else "" for cell in grid.rows[row][: limits.COLUMNS]]
    headings = ["" if text and header.is_ignored(c) else text for c, text in enumerate(headings)]
    found: dict[str, dict[int, list[int]]] = {}
    read_as = [heading and header.heading(column) for column, heading in enumerate(headings)]
    ends = end_columns(read_as) if layout is LAYOUTS["tasks"] else {}
    for column, heading in enumerate(read_as):
        if heading and column not in ends.values() and (known := layout.field_of(heading)):
            tier = _NAMED if header.is_named(column) else known[1]
            found.setdefault(known[0], {}).setdefault(tier, []).append(column)
    for name, tiers in found.items():
        ranked = sorted(tiers)
        if name in _AMOUNTS and ranked[0] != _NAMED:  # `Work` may describe the work, or be empty.
            ranked = [
                tier for tier in ranked if any(map(header.has_amounts, tiers[tier]))
            ] or ranked
        taken = 2 if name in LISTS and ranked[0] == _NAMED else 1
        header.columns[name] = [column for tier in ranked[:taken] for column in tiers[tier]]
        if ranked[0] == 0:
            rivals = (tier for tier in ranked if tier in layout.rivals.get(name, ()))
            header.rivals += (column for tier in rivals for column in tiers[tier])
    header.columns |= {end: [column] for end, column in ends.items() if header.has_amounts(column)}
    if header.columns.keys() >= {*ENDS}:  # Without an estimate, their middle is the workload.
        header.columns.setdefault("workload", [ends[ENDS[0]]])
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
    has_work = work and (header.is_named(work[0]) or header.below(work[0]))
    filled = [column for column in columns("duration") if header.below(column)]
    if header.tool and filled and not has_work:
        header.columns.pop("workload", None)
        header.columns["duration"], header.columns["workload"] = filled[:1], filled[:1]


def _completeness(header: HeaderRow) -> tuple[int, int]:
    """Higher for a likelier header. A title such as `Tasks` has fewer cells than the real one."""
    if not header.columns:
        return -len(header.missing), 0
    cells = sum(not is_blank(cell) for cell in header.grid.rows[header.row][: limits.COLUMNS])
    return -len(header.missing), len(header.columns) + (cells > 1)


def _is_amount(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return isinstance(cell, float | int)
    return bool(ends_of(cell) or time_parts(cell, True)[0][1] or split(str(rate_parts(cell)[0][0])))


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
