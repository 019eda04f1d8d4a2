"""The links between tasks: in columns of the task table, or in a table of their own."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

from tspmp_core.errors import Diagnostic, InputError, suggest
from tspmp_core.formats.cells.grid import HEADER_ROWS, Cell, Grid, text_of
from tspmp_core.formats.cells.units import converted, period_of
from tspmp_core.formats.imports.breakdown import Breakdown, Change, Link
from tspmp_core.formats.read_options import column_option
from tspmp_core.formats.tables.columns import KEY, HeaderRow
from tspmp_core.formats.tables.headers import LAYOUTS, WBS, Layout, is_among, keyword
from tspmp_core.formats.tables.table import Index, InputTable
from tspmp_core.formats.text.names import fold

LINKS_TITLE = re.compile(r"depend|\bdeps\b|preced|predecess|links?\b|\barcs\b|edges|relation")
_SUCCESSORS = "successors, successor, successor id, blocks, blocking, before, precedes, followed by"
_PREDECESSORS = ", ".join(LAYOUTS["tasks"].fields["after"]) + ", depends on id, blocker"
_TASK = "task, task id, task name, id, name, activity, activity id, key"
_PAIRS = (
    ("predecessor, predecessors, predecessor id", "successor, successors, successor id"),
    (_PREDECESSORS, _TASK),
    (_TASK, _SUCCESSORS),
    ("before", "after"),
    ("from, from task, from id, source", "to, to task, to id, target"),
)
"""The headings of a table of links: those of the earlier task, and those of the later one."""
_KIND = r"FS|SS|FF|SF"
_NOTATION = re.compile(
    rf"(?P<task>.{{1,200}}?)(?:[ :(-]{{,2}}(?P<kind>{_KIND}|(?<=\d)(?i:{_KIND})))?"
    r" ?(?P<lag>[+-] ?[\d.,]+ ?(?P<unit>[A-Za-z]{,8}|%)\??|[=>]P-?\d+D)?\)?"
)
"""Microsoft Project's `3FS+2 days`, Smartsheet's `3SS -1d` and GanttProject's `3-FF=P2D`."""
_LAG = re.compile(
    r"(?P<sign>[+-]?) ?(?P<number>\d{,16}[.,]?\d{1,20}(?:e[+-]\d{1,3})?) ?(?P<unit>[a-z]{,8}|%)\??"
)
_ELAPSED = {"minute": 5 / 21, "hour": 5 / 21, "day": 5 / 7}
"""The working time in an elapsed unit, as a share of the working unit of that name."""
_RELATION = re.compile(r"(follows|blocked by|precedes|blocks)(?: \((.{1,20}?)\))? #(\d+)")
_MOST_SUGGESTIONS = 20


class Links:
    """Reads the links of a table of tasks whose names have been read.

    Attributes:
        into: For each row, the links from the rows that it waits for.
        index: Finds the row that a reference stands for.
        outside: The links to issues that an export does not hold.
    """

    def __init__(self, table: InputTable, exported: bool, unit: str | None) -> None:
        self._table, self._header, self._unit = table, table.header, unit
        self.into: list[list[Link]] = [[] for _ in table.rows]
        self.outside: list[tuple[int, str]] = []
        self._is_jira = exported and table.header.tool == "jira"
        self._is_excerpt = self._is_jira or table.header.is_named(table.column("id"))
        self._references: list[tuple[int, int, str]] = []
        self._suggestions = iter(range(_MOST_SUGGESTIONS))
        self.index = self._choose_index(exported)
        for field, headings in (("before", _SUCCESSORS), ("after", "links, link")):
            for column in self._header.spare(headings):
                cells = self._header.below(column)
                is_count = len(cells) == len(table.rows) and all(map(_is_number, cells))
                is_sure = self._header.is_named(column) or (self._is_jira and field == "before")
                if is_sure or (any(map(self.mentions, cells)) and not is_count):
                    self._header.claim(field, column)
        for field in ("after", "before"):
            for column in self._header.columns.get(field, ()):
                for position, link in self._read(table, column):
                    if field == "after":
                        self.into[position].append(link)
                    else:
                        self.into[link.other].append(link._replace(other=position))
        for column in self._header.spare("related issues"):
            self._read_relations(column)

    def _read_relations(self, column: int) -> None:
        """Redmine's `Follows #11, Precedes (2 days) #13`. Its other relations order nothing."""
        for position, text in enumerate(self._table.texts(column)):
            for verb, delay, key in _RELATION.findall(fold(text)):
                self._header.columns["relations"] = [column]
                with self._table.reading(position, column):
                    if (other := self.index.find(key)) is None:
                        self.outside.append((position, f"#{key}"))
                    elif verb in ("follows", "blocked by"):
                        self.into[position].append(Link(other, **self._lag(delay)))
                    else:
                        self.into[other].append(Link(position, **self._lag(delay)))

    @property
    def linked(self) -> set[int]:
        """The rows at either end of a link."""
        return {end for p, links in enumerate(self.into) for link in links for end in (p, link[0])}

    def mentions(self, cell: Cell) -> list[int]:
        """The rows that a cell of any content refers to."""
        try:
            found = map(self._link, self.index.reader.read(text_of(cell)[:2000]))
            return [link.other for link in found if link]
        except InputError:
            return []

    def changes(self, breakdown: Breakdown) -> Iterator[Change]:
        names = self._table.names
        for position, key in self.outside:
            if breakdown.leaves_of(position):
                yield names[position], f"the link with {key} is dropped, as the file lacks it"

    def check_row_numbers(self) -> None:
        """Refuse references that could be row numbers, when the only IDs are WBS codes."""
        table = self._table
        if "wbs" in keyword(table.heading("after")) or not all(
            written.isdecimal() for _, _, written in self._references
        ):
            return
        names = table.names
        for position, column, written in self._references:
            row, code = int(written[:9]) - 1, self.index.find(written)
            if code is not None and row not in (code, position) and 0 <= row < len(names):
                cause = (
                    f"{written} is ambiguous: it is the row number of {names[row]!r} "
                    f"and the WBS code of {names[code]!r}"
                )
                remedy = (
                    "For row numbers, add a column ID that holds them. "
                    "For WBS codes, head this column 'WBS predecessors'."
                )
                table.fault(position, column, cause, remedy)

    def read_table(self, grid: Grid) -> InputTable | None:
        """Read the links of a grid that has one in each row. None if it is no such table."""
        for header in _pair_headers(grid):
            first, second = (header.columns[end][0] for end in ("predecessor", "successor"))
            words = fold(f"{grid.title} {header.heading(first)} {header.heading(second)}")
            cells = header.below(first) + header.below(second)
            named = (c for c in cells if LINKS_TITLE.search(words) or not _is_number(c))
            if not any(map(self.mentions, named)):
                continue
            table = InputTable("dependencies", header)
            self._read_pairs(table, first, second)
            return table
        return None

    def _read_pairs(self, table: InputTable, first: int, second: int) -> None:
        header, extras = table.header, {}
        for field, headings in (("kind", "type, link type, dependency type"), ("lag", "lag")):
            for column in header.spare(headings)[:1]:
                header.claim(field, column)
            extras[field] = table.texts(table.column(field))
        earlier: dict[int, list[Link]] = {}
        for position, link in self._read(table, first):
            earlier.setdefault(position, []).append(link)
        example = ""
        for position, later in self._read(table, second):
            kind = "".join(w[0] for w in re.findall(r"(?i)start|finish", extras["kind"][position]))
            kind = (kind or extras["kind"][position]).upper()
            for link in earlier.get(position, ()):
                with table.reading(position, table.column("lag")):
                    if not link.lag:
                        link = link._replace(
                            **self._lag(extras["lag"][position], table.heading("lag"))
                        )
                self.into[later.other].append(
                    link._replace(kind=kind) if re.fullmatch(_KIND, kind) else link
                )
                ends = (repr(self._table.entries[p].get("name")) for p in (link[0], later[0]))
                example = example or "{} ends before {} starts".format(*ends)
        if example and is_among(header.heading(first), _PAIRS[-1][0]):
            table.grid.notice(f"read so that {example}. If not, exchange the two headings.")

    def _choose_index(self, exported: bool) -> Index:
        """Choose what numbers refer to: IDs, else WBS codes, else the rows of an export."""
        table, header = self._table, self._header
        ids = [table.cells(column) for column in header.columns.get("id", ())]
        for column in header.spare("issue id, work item id"):
            header.claim("second id", column)
            ids.append(table.cells(column))
        written = {
            _bare(piece.strip())
            for column in header.columns.get("after", ())
            for text in table.texts(column)
            for piece in re.split("[,; ]", text)
        }
        for column in header.spare(WBS)[:1]:
            known = {*table.names, *(text_of(cell) for cells in ids for cell in cells)}
            only_codes = (written & set(table.texts(column))) - known - {""}
            if only_codes or "wbs" in keyword(table.heading("after")):
                ids = [table.cells(column)]
        if not ids and exported and not any(map(str.isdecimal, table.names)):
            ids = [[str(row - header.row) for row in table.rows]]
            if any(map(str.isdecimal, written)):
                table.grid.notice("predecessors are row numbers, with 1 just below the header")
        return Index(table, *ids)

    def _read(self, table: InputTable, column: int) -> Iterator[tuple[int, Link]]:
        nothing = ("0",) * (self._header.is_named(column) and not self.mentions("0"))
        for position, written in table.listed(column, self.index.reader, nothing):
            link = None
            with table.reading(position, column):
                link = self._link(written)
                if link is None and self._is_excerpt and KEY.fullmatch(written):
                    self.outside += [(position, written)] * (table is self._table)
                elif link is None:
                    table.fault(position, column, f"unknown task {written!r}", self._hint(written))
            if link:
                yield position, link
        if table is self._table:
            for position, text in enumerate(table.texts(column)):
                pieces = (_bare(piece.strip()) for piece in re.split("[,;]", text))
                unnamed = (piece for piece in pieces if self.index.named(piece) is None)
                words = (word for piece in unnamed for word in piece.split() if word[0].isdecimal())
                self._references += ((position, column, word) for word in words)

    def _link(self, written: str) -> Link | None:
        """The link for a label that the reader gave, or for a reference with a kind or a lag."""
        if written in self.index.positions:
            return Link(self.index.positions[written])
        found = _NOTATION.fullmatch(written)
        # Without a kind or a unit, 2-4 is more likely a range than a lead.
        if not found or not (found["kind"] or found["unit"] or "+" in (found["lag"] or "")):
            return None
        other = self.index.find(found["task"])
        kind = (found["kind"] or "FS").upper()
        return None if other is None else Link(other, kind, **self._lag(found["lag"] or ""))

    def _lag(self, text: str, heading: str = "") -> dict[str, Any]:
        """The fields of a link for a lag such as `+2`, `-1 day`, `50%` or `=P2D`."""
        text = re.sub(r"[=>]P(-?\d+)D", r"\1 days", text.replace("−", "-"))
        if not re.search("[1-9]", text):
            return {}
        found = _LAG.fullmatch(fold(text))
        unit = (found and found["unit"]) or period_of(heading) or ""
        # Elapsed time, as in `2 edays`, runs through nights and weekends.
        given = "minute" if unit == "m" else period_of(unit.removeprefix("e"))
        scale = _ELAPSED.get(given or "", 1) if unit.startswith("e") else 1
        if not found or (unit not in ("", "%") and not given):
            raise InputError(Diagnostic(f"{text!r:.60} is not a lag", "Write it as +2 or -1 day."))
        if given and not self._unit:
            cause = f"the lag {text!r} has a unit, but the workloads have none"
            option = column_option("workload (days)", self._table.title("workload"))
            raise InputError(Diagnostic(cause, f"State it, as with {option}."))
        number = float(found["sign"] + found["number"].replace(",", ".")) * scale
        return {"lag": converted(number, given, self._unit), "in_percent": unit == "%"}

    def _hint(self, written: str) -> str:
        column = self._table.column("id")
        if _bare(written).isdecimal() and (
            column is None or is_among(self._header.heading(column), WBS)
        ):
            return "If it is a row number, add a column ID that holds the numbers."
        wanted = next(self._suggestions, None) is not None
        return suggest(written, self.index.positions) if wanted else ""


def _pair_headers(grid: Grid) -> Iterator[HeaderRow]:
    layout = Layout("", ("predecessor", "successor"), {})
    for row, cells in enumerate(islice(grid.rows, HEADER_ROWS)):
        headings = [text_of(cell) for cell in cells[:50]]
        for pair in _PAIRS:
            ends = [[c for c, text in enumerate(headings) if is_among(text, one)] for one in pair]
            if all(ends):
                yield HeaderRow(
                    grid, layout, row, {"predecessor": ends[0][:1], "successor": ends[1][:1]}
                )


def _bare(written: str) -> str:
    """A reference without its kind and lag."""
    found = _NOTATION.fullmatch(written)
    return found["task"] if found and (found["kind"] or found["unit"]) else written


def _is_number(cell: Cell) -> bool:
    return bool(re.fullmatch(r"[\d.]+", text_of(cell)))
