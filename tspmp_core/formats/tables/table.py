"""The rows below a header, on their way to the entries of an instance."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import Any

from tspmp_core import limits
from tspmp_core.errors import Diagnostic, InputError
from tspmp_core.formats.cells.grid import Cell, is_blank, readable, text_of
from tspmp_core.formats.cells.lists import ListReader
from tspmp_core.formats.imports.breakdown import distinct_names
from tspmp_core.formats.tables.columns import HeaderRow
from tspmp_core.formats.tables.headers import LISTS
from tspmp_core.formats.text.names import fold
from tspmp_core.formats.text.source import refuse_above

_MOST_ROWS = {
    "employees": limits.EMPLOYEES,
    "tasks": limits.TASKS,
    "teams": limits.TEAMS,
    "skills": limits.SKILLS,
}
_MOST_FAULTS = 10_000


class InputTable:
    """One table. Its rows are known by their positions, from 0.

    Attributes:
        rows: The grid's row at each position.
        entries: What has been read of each row, in the shape of a TOML instance's entries.
        kept: The positions of the entries that go into the instance.
        faults: What is wrong so far, each with its cell.
    """

    def __init__(self, key: str, header: HeaderRow) -> None:
        self.key, self.header, self.grid = key, header, header.grid
        self.faults: list[Diagnostic] = []
        self.rows = list(self._data_rows())
        most = _MOST_ROWS.get(key, limits.TABLES)
        if len(self.rows) > 2 * most:  # Some may be totals and summaries.
            refuse_above(len(self.rows), key, most, self.grid.path)
        self.entries: list[dict[str, Any]] = [{} for _ in self.rows]
        self.kept = list(range(len(self.rows)))
        self._origins: dict[tuple[int, str, str], int] = {}
        self._listed: Counter[str] = Counter()

    def column(self, field: str) -> int | None:
        return next(iter(self.header.columns.get(field, ())), None)

    def heading(self, field: str) -> str:
        column = self.column(field)
        return "" if column is None else self.header.heading(column)

    def title(self, field: str) -> str:
        column = self.column(field)
        return "" if column is None else self.header.title(column)

    def cells(self, column: int | None) -> list[Cell]:
        """A column's cell at each position."""
        return ["" if column is None else self.grid.cell(row, column) for row in self.rows]

    def texts(self, column: int | None) -> list[str]:
        return list(map(text_of, self.cells(column)))

    @property
    def names(self) -> list[str]:
        return [entry.get("name", "") for entry in self.entries]

    def place(self, position: int, column: int | None) -> str:
        heading = self.header.title(column or 0)
        return self.grid.place(self.rows[position], column or 0) + (
            f" ({heading})" if heading else ""
        )

    def fault(self, position: int, column: int | None, cause: str, remedy: str = "") -> None:
        if len(self.faults) < _MOST_FAULTS:
            place = self.place(position, column)
            self.faults.append(Diagnostic(cause, remedy, str(self.grid.path), place))

    def header_fault(self, column: int, cause: str, remedy: str) -> None:
        self.faults.append(self.grid.fault(self.header.row, column, cause, remedy))

    @contextmanager
    def reading(self, position: int, column: int | None) -> Iterator[None]:
        """Record an `InputError` in the block as a fault of this cell, and go on."""
        try:
            yield
        except InputError as error:
            for fault in error.diagnostics:
                self.fault(position, column, fault.cause, fault.remedy)

    def read_names(self) -> None:
        """Read the names, and check that no ID is used twice."""
        for position, cell in enumerate(self.cells(self.column("name"))):
            with self.reading(position, self.column("name")):
                if (name := text_of(readable(cell))) or self.key != "teams":
                    self.entries[position]["name"] = name
        first: dict[str, int] = {}
        for position, cell in enumerate(self.cells(self.column("id"))):
            with self.reading(position, self.column("id")):
                if key := text_of(readable(cell)):
                    self._check_unique("have the ID", key, position, first)

    def settle_names(self, keys: list[str] | None = None) -> None:
        """Add its ID, or its one of `keys`, to a name that several kept entries have."""
        refuse_above(len(self.kept), self.key, _MOST_ROWS[self.key], self.grid.path)
        names, ids = self.names, keys or self.texts(self.column("id"))
        settled = distinct_names([names[p] for p in self.kept], [ids[p] for p in self.kept])
        first: dict[str, int] = {}
        for position, name in zip(self.kept, settled, strict=True):
            if name:
                self.entries[position]["name"] = name
                with self.reading(position, self.column("name")):
                    self._check_unique("are named", name, position, first)

    def listed(
        self, column: int, reader: ListReader, blanks: tuple[str, ...] = ()
    ) -> Iterator[tuple[int, str]]:
        """Each name in a column of lists, with the position of its row."""
        cells = self.cells(column)
        field = next((f for f, own in self.header.columns.items() if column in own), "")
        self._listed[field] += sum(map("".join(map(str, cells)).count, ",;\n"))
        refuse_above(self._listed[field], f"entries under {field}", limits.ARCS, self.grid.path)
        for position, cell in enumerate(cells):
            names: list[str] = []
            if cell != "":
                with self.reading(position, column):
                    value = readable(cell)
                    names = reader.read(value if isinstance(value, str) else text_of(value), blanks)
            yield from ((position, name) for name in names)

    def add(self, position: int, field: str, name: str, column: int | None = None) -> None:
        """Put a name into an entry's list, and remember the column that it came from."""
        self.entries[position].setdefault(field, []).append(name)
        if column is not None:
            self._origins.setdefault((position, field, fold(name)), column)

    def located(self, faults: Iterable[Diagnostic]) -> Iterator[Diagnostic]:
        """Give faults in the kept entries their cells. A cell's known fault hides what follows."""
        known = {fault.place for fault in self.faults}
        for fault in faults:
            if not fault.path:
                yield fault._replace(source=fault.source or str(self.grid.path))
            elif (placed := self._locate(fault)).place not in known:
                yield placed

    def _locate(self, fault: Diagnostic) -> Diagnostic:
        if len(fault.path) < 2:
            cause = fault.cause if self.kept else "is empty"
            return self.grid.fault(self.header.row, 0, f"the table of {self.key} {cause}")
        position = self.kept[int(fault.path[1])]
        field = str(fault.path[2]) if len(fault.path) > 2 else "name"
        column = self.column(field if field in self.header.columns else "name")
        if len(fault.path) > 3 and field in LISTS:
            name = self.entries[position][field][fault.path[3]]
            column = self._origins.get((position, field, fold(name)), column)
        return fault._replace(source=str(self.grid.path), place=self.place(position, column))

    def _check_unique(self, has: str, text: str, position: int, first: dict[str, int]) -> None:
        if (earlier := first.setdefault(fold(text), position)) != position:
            cause = f"two {self.key} {has} {text!r}, here and in row {self.rows[earlier] + 1}"
            remedy = "Change one."
            if "id" in self.header.layout.fields and "ID" not in has:
                remedy = "Change one, or tell them apart in a column ID."
            raise InputError(Diagnostic(cause, remedy))

    def _data_rows(self) -> Iterator[int]:
        """The rows that say something: no comment, no repeated header and no ID on its own."""
        header, cell = self.header, self.grid.cell
        optional = ("availability", "max_people", "min_people")
        columns = {c for field, own in header.columns.items() if field not in optional for c in own}
        headings = {column: header.title(column) for column in columns}
        for row in range(header.row + 1, len(self.grid.rows)):
            filled = [column for column in columns if not is_blank(cell(row, column))]
            is_comment = filled == [0] and text_of(cell(row, 0)).startswith("#")
            is_header = all(text_of(cell(row, c)) == heading for c, heading in headings.items())
            self._check_split(row)
            if filled in ([], header.columns.get("id")):
                continue
            if len(columns) == 1 or not (is_comment or is_header):
                self._check_width(row)
                yield row

    def _check_split(self, row: int) -> None:
        """Report a CSV row that stands whole in its first cell, as Excel may leave it."""
        delimiter, width = self.grid.delimiter, len(self.grid.rows[self.header.row])
        first, *others = self.grid.rows[row] or [""]
        is_whole = delimiter and width > 2 and text_of(first).count(delimiter) >= width - 1
        if is_whole and not text_of(first).startswith("#") and all(map(is_blank, others)):
            cause = f"all of row {row + 1} stands in its first cell"
            self.faults.append(self.grid.fault(row, 0, cause, "Export the file again."))

    def _check_width(self, row: int) -> None:
        """Report a CSV row that is longer than its header: an unquoted delimiter split a cell."""
        cells, width = self.grid.rows[row], len(self.grid.rows[self.header.row])
        if not self.grid.delimiter or len(cells) <= width:
            return
        split_number = any(
            text_of(a).isdigit() and text_of(b).isdigit() for a, b in pairwise(cells)
        )
        if (split_number and self.grid.delimiter == ",") or not all(map(is_blank, cells[width:])):
            cause = f"the row has {len(cells)} cells, but the header has {width}"
            remedy = f"Put a list or a number that holds {self.grid.delimiter!r} in quotes."
            self.faults.append(self.grid.fault(row, width, cause, remedy))


class Index:
    """Finds a table's rows by their names, or by the IDs in some columns.

    Attributes:
        reader: Reads lists of references. It gives a label for each, which `positions` knows.
    """

    def __init__(self, table: InputTable, *ids: list[Cell]) -> None:
        names = table.names
        keys = [text_of(own[0]) for own in zip(*ids, strict=True)] or [""] * len(names)
        labels = distinct_names(names, keys)
        self.positions = {label: p for p, label in reversed(list(enumerate(labels))) if label}
        self._by_name = {fold(name): position for position, name in enumerate(names) if name}
        by_id = {
            key: label
            for cells in reversed(ids)
            for key, label in zip(cells, labels, strict=True)
            if isinstance(key, str | float) and text_of(key) and label
        }
        repeated = (name for name, label in zip(names, labels, strict=True) if name != label)
        self.reader = ListReader(self.positions, by_id, repeated)

    def find(self, written: str) -> int | None:
        """The position that one reference stands for, or None."""
        return self.positions.get(self.reader.find(written) or "")

    def named(self, text: str) -> int | None:
        """The position of the row that a text, which may be anything, is the name of."""
        return self._by_name.get(fold(text))

    def mentions(self, cell: Cell) -> list[int | None]:
        """The position of each reference in a cell that may hold anything; None if unknown."""
        try:
            return [self.positions.get(name) for name in self.reader.read(text_of(cell)[:2000])]
        except InputError:
            return [None]
