"""Instances as tables of tasks, employees, teams and skills."""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from typing import Any

from tspmp_core import errors, limits
from tspmp_core.errors import Diagnostic, InputError, notify, refuse
from tspmp_core.formats.tables.grid import Cell, Rows, is_blank, readable, text_of
from tspmp_core.formats.tables.headers import LISTS, TOTALS, Header, keyword
from tspmp_core.formats.tables.lists import EVERY_TASK, ListReader, list_text
from tspmp_core.formats.tables.numerals import NumberColumn, numerals
from tspmp_core.formats.tables.plausibility import (
    lists_under_unknown_headings,
    notify_mixed_periods,
)
from tspmp_core.formats.text.names import fold
from tspmp_core.formats.text.source import refuse_above
from tspmp_core.formats.validation import build_instance, unify_spelling
from tspmp_core.model.instance import Instance

_AMOUNTS = {"employees": ("salary", "money"), "tasks": ("workload", ""), "teams": ("factor", "%")}
_MOST_ROWS = {
    "employees": limits.EMPLOYEES,
    "tasks": limits.TASKS,
    "teams": limits.TEAMS,
    "skills": limits.SKILLS,
}


def parse_tables(headers: Mapping[str, Header], path: Path, solvable: bool) -> Instance:
    """The instance in the tables below `headers`, which are keyed as `LAYOUTS` is."""
    refuse(fault for header in headers.values() for fault in header.faults())
    tables = {key: _Table(key, header) for key, header in headers.items()}
    typed = numerals(cell for table in tables.values() for cell in table.amount_cells())
    decimal_commas = any(one.point == "," and "," in one.digits for one in typed)
    for table in tables.values():
        table.header.notify_unused_columns()
        table.read_amounts(plain_point=table.grid.delimiter == "," and not decimal_commas)
        table.read_names()
    people, work = tables["employees"].reader(), tables["tasks"].reader()
    readers = {"members": people, "after": work, "tasks": work, "skills": ListReader(())}
    for table in tables.values():
        table.read_lists(readers)
    held = (skill for entry in tables["employees"].entries for skill in entry.get("skills", ()))
    known = readers | {"skills": ListReader(dict.fromkeys(map(fold, held)))}
    for table in tables.values():
        table.check_unused_columns(known)
    notify_mixed_periods(headers["tasks"], headers["employees"])
    data: dict[str, Any] = {key: table.entries for key, table in tables.items()}
    data["skills"] = [entry["name"] for entry in data.get("skills", ())]
    unify_spelling(data)

    def to_error(faults: Iterable[Diagnostic]) -> InputError:
        placed = (tables[str(f.path[0])].locate(f) if f.path else f for f in faults)
        return InputError(*placed).within(str(path))

    return build_instance(
        data, to_error, solvable, (f for table in tables.values() for f in table.faults)
    )


class _Table:
    """The rows below a header, read into `entries` of the same shape as in a TOML instance."""

    def __init__(self, key: str, header: Header) -> None:
        self.key, self.header, self.grid = key, header, header.grid
        self.faults: list[Diagnostic] = []
        self._rows = list(self._data_rows())
        if len(self._rows) > _MOST_ROWS[key] + 1:  # One may be a total.
            refuse_above(len(self._rows), key, _MOST_ROWS[key], self.grid.path)
        for field in LISTS:
            listed = "".join(str(self._cell(row, field)) for row in self._rows)
            what = f"entries under {field}"
            refuse_above(sum(map(listed.count, ",;\n")), what, limits.ARCS, self.grid.path)
        self.entries: list[dict[str, Any]] = [{} for _ in self._rows]
        self._cells: dict[errors.Path, int] = {}

    def amount_cells(self) -> list[Cell]:
        field = _AMOUNTS.get(self.key, ("",))[0]
        return [self._cell(row, field) for row in self._rows]

    def read_amounts(self, plain_point: bool) -> None:
        if self.key not in _AMOUNTS:
            return
        field, unit = _AMOUNTS[self.key]
        cells = self.amount_cells()
        column = NumberColumn(cells, unit, plain_point)
        for position, cell in enumerate(cells):
            with self._reading(position, field):
                if is_blank(cell):
                    raise InputError(f"the {field} is empty")
                self.entries[position][field] = column.read(cell)
        if self.entries and self.key != "teams":
            self._drop_totals(field)

    def read_names(self) -> None:
        for field in ("id", "name"):
            first: dict[str, int] = {}
            for position, row in enumerate(self._rows):
                with self._reading(position, field):
                    name = text_of(readable(self._cell(row, field)))
                    if field == "name" and (name or self.key != "teams"):
                        self.entries[position][field] = name
                    if name and self.key != "skills":
                        self._check_unique(field, name, row, first.setdefault(fold(name), row))

    def reader(self) -> ListReader:
        """A reader for lists that refer to this table's entries by name or ID."""
        names = [entry.get("name", "") for entry in self.entries]
        ids = (text_of(self._cell(row, "id")) for row in self._rows)
        return ListReader(names, {key: name for key, name in zip(ids, names, strict=True) if key})

    def read_lists(self, readers: Mapping[str, ListReader]) -> None:
        for field in (field for field in LISTS if field in self.header.columns):
            for position, row in enumerate(self._rows):
                names: list[str] = []
                for column in self.header.columns[field]:
                    with self._reading(position, field):
                        cell = readable(self.grid.cell(row, column))
                        text = cell if isinstance(cell, str) else text_of(cell)
                        for name in readers[field].read(text, EVERY_TASK * (field == "tasks")):
                            self._cells[position, field, len(names)] = column
                            names.append(name)
                if names:
                    self.entries[position][field] = names

    def check_unused_columns(self, readers: Mapping[str, ListReader]) -> None:
        names = (entry.get("name", "") for entry in self.entries)
        by_row = dict(zip(self._rows, names, strict=True))
        self.faults += lists_under_unknown_headings(self.header, by_row, readers)

    def locate(self, fault: Diagnostic) -> Diagnostic:
        """Give a fault in one of this table's entries the cell that it came from."""
        if len(fault.path) < 2:
            cause = fault.cause if self._rows else "is empty"
            return self.grid.fault(self.header.row, 0, f"the table of {self.key} {cause}")
        row = self._rows[int(fault.path[1])]
        field = str(fault.path[2]) if len(fault.path) > 2 else "name"
        column = self._cells.get(fault.path[1:], self.header.columns.get(field, [0])[0])
        place = f"{self.grid.place(row, column)} ({self.header.heading(column)})"
        return fault._replace(source=str(self.grid.path), place=fault.place or place)

    def _data_rows(self) -> Iterator[int]:
        columns = [column for columns in self.header.columns.values() for column in columns]
        for row in range(self.header.row + 1, len(self.grid.rows)):
            filled = [column for column in columns if not is_blank(self.grid.cell(row, column))]
            is_comment = filled == [0] and text_of(self.grid.cell(row, 0)).startswith("#")
            if filled and not (is_comment and len(columns) > 1):
                self._check_width(row)
                yield row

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

    def _drop_totals(self, field: str) -> None:
        """Leave out a last row that sums the others. Any other row called a total is a fault."""
        *amounts, last = (entry.get(field, math.nan) for entry in self.entries)
        column = self.header.columns[field][0]
        for row in self._rows[1:]:
            if not all(is_blank(self._cell(row, listed)) for listed in LISTS):
                continue
            name = text_of(self._cell(row, "name"))
            adds_up = row == self._rows[-1] and math.isclose(last, sum(amounts), rel_tol=1e-3)
            if adds_up and (not name or any(keyword(word) in TOTALS for word in name.split())):
                notify(str(self.grid.fault(row, column, "ignored a row of totals")))
                del self._rows[-1], self.entries[-1]
            elif keyword(name) in TOTALS and "total" in fold(name):  # A task may be `sum`.
                cause = "looks like a total, but is not the sum of all other rows at their end"
                self.faults.append(self.grid.fault(row, column, cause, "Rename or remove the row."))

    def _check_unique(self, field: str, name: str, row: int, first: int) -> None:
        if row != first:
            has = "are named" if field == "name" else "have the ID"
            cause = f"two {self.key} {has} {name!r}, here and in row {first + 1}"
            raise InputError(Diagnostic(cause, "Change one."))

    def _cell(self, row: int, field: str) -> Cell:
        columns = self.header.columns.get(field)
        return self.grid.cell(row, columns[0]) if columns else ""

    @contextmanager
    def _reading(self, position: int, field: str) -> Iterator[None]:
        """Record an `InputError` in the block as a fault of this entry's field, and go on."""
        try:
            yield
        except InputError as error:
            self.faults += (f._replace(path=(self.key, position, field)) for f in error.diagnostics)


def tables_of(instance: Instance) -> dict[str, Rows]:
    """Each table's header and rows, keyed as `LAYOUTS` is."""
    tasks = [(t.name, t.workload, list_text(t.skills), list_text(t.after)) for t in instance.tasks]
    employees = [(e.name, e.salary, list_text(e.skills)) for e in instance.employees]
    teams = [
        (t.name or "", list_text(t.members), t.factor, list_text(t.tasks or ()))
        for t in instance.teams
    ]
    return {
        "tasks": [("Task", "Workload", "Skills", "After"), *tasks],
        "employees": [("Employee", "Salary", "Skills"), *employees],
        "teams": [("Team", "Members", "Factor", "Tasks"), *teams],
        "skills": [(skill,) for skill in ("Skill", *instance.skills)],
    }
