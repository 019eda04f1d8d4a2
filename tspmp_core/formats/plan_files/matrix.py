"""Plans as a table, with employees down the side and tasks across the top, or the reverse."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from tspmp_core.errors import Diagnostic, InputError, listing, notify, refuse, suggest
from tspmp_core.formats.cells.grid import HEADER_ROWS, Cell, Grid, Rows, is_blank, text_of
from tspmp_core.formats.cells.numerals import numerals, share
from tspmp_core.formats.plan_files.order import ORDER, order_from_cells
from tspmp_core.formats.tables.headers import LAYOUTS, TOTALS, keyword
from tspmp_core.formats.text.names import NameIndex, fold
from tspmp_core.formats.text.source import bad_file
from tspmp_core.model.instance import Instance
from tspmp_core.model.plan import Plan
from tspmp_core.model.result import Dedication
from tspmp_core.text import count

ASSIGNMENTS = "Assignments"
"""The sheet of a workbook that holds the plan."""
CORNER = "Employee"
"""The first cell of the table as we write it."""
_MOST_FAULTS = 1000
_MOST_SUGGESTIONS = 100


class _Axis(NamedTuple):
    """Where a table lists the employees or the tasks.

    Attributes:
        kind: `employee` or `task`.
        known: The instance's names of that kind.
        across: Whether the names stand in a row rather than in a column.
        line: The number of that row or column.
        hits: How many of the known names it has.
    """

    kind: str
    known: NameIndex
    across: bool
    line: int
    hits: int

    def at(self, entry: int, line: int | None = None) -> tuple[int, int]:
        """The row and column of an entry's name, or of its cell in another line."""
        line = self.line if line is None else line
        return (line, entry) if self.across else (entry, line)


def matrix_rows(
    instance: Instance, dedication: Dedication, order: Sequence[str] | None = None
) -> Rows:
    """A row of shares for each employee, and one with each task's number in `order`, if given."""
    rows: list[list[str | float]] = [[CORNER, *instance.task_names]]
    for name, shares in zip(instance.employee_names, dedication, strict=True):
        rows.append([name, *shares])
    if order:
        numbers = {name: number for number, name in enumerate(order, 1)}
        rows.append([_order_title(instance), *(numbers[name] for name in instance.task_names)])
    return rows


def _order_title(instance: Instance) -> str:
    """What stands in place of an employee's name before the order. It is nobody's name."""
    title, names = ORDER, set(map(fold, instance.employee_names))
    while fold(title) in names:
        title = f"({title})"
    return title


def parse_matrix(grid: Grid, instance: Instance) -> Plan:
    """The plan in `grid`, whichever way round it is and in any order, with its tasks' order."""
    if bare := _bare_matrix(grid, instance):
        return Plan(_shares(grid, *bare, flipped=False))
    across, down = _axes(grid, instance)
    if not across.hits and not down.hits:
        sizes = f"{count(len(instance.employees), 'row')} of {count(len(instance.tasks), 'number')}"
        remedy = f"Give it the tasks as a header and the employees as a first column, or {sizes}."
        raise bad_file(grid.path, "names no employee or task of the instance", remedy)
    width = max(map(len, grid.rows[across.line :]))
    all_columns = [column for column in range(width) if column != down.line]
    all_rows = range(across.line + 1, len(grid.rows))
    faults: list[Diagnostic] = []
    columns, rows = _match(grid, across, all_columns, faults), _match(grid, down, all_rows, faults)
    other_columns, other_rows = sorted({*all_columns} - {*columns}), sorted({*all_rows} - {*rows})
    flipped = down.kind == "task"
    people, others = (across, other_columns) if flipped else (down, other_rows)
    title = fold(_order_title(instance))
    order = next((n for n in others if fold(text_of(grid.cell(*people.at(n)))) == title), None)
    if order is not None:
        others.remove(order)
    faults += _unknown_names(grid, across, other_columns, rows)
    faults += _unknown_names(grid, down, other_rows, columns)
    last = max(columns, default=0)
    for row in (row for row in rows if grid.delimiter and len(grid.rows[row]) <= last):
        faults.append(grid.fault(row, len(grid.rows[row]), "the row ends early", "Fill it with 0."))
    refuse(faults)
    shares = _shares(grid, rows, columns, flipped)
    if order is None:
        return Plan(shares)
    places = (people.at(order, line) for line in (rows if flipped else columns))
    cells = dict(zip(instance.task_names, places, strict=True))
    return Plan(shares, order_from_cells(grid, cells, instance))


def _bare_matrix(grid: Grid, instance: Instance) -> tuple[list[int], list[int]] | None:
    """The rows and columns of a table that is nothing but numbers in the instance's order."""
    rows = [row for row, cells in enumerate(grid.rows) if not all(map(is_blank, cells))]
    fits = all(len(grid.rows[row]) == len(instance.tasks) for row in rows)
    if fits and len(rows) == len(instance.employees) and _are_shares(grid.rows[rows[0]]):
        return rows, list(range(len(instance.tasks)))
    return None


def _axes(grid: Grid, instance: Instance) -> tuple[_Axis, _Axis]:
    """The axis that runs across the table and the one that runs down, by where most names are."""
    indexes = {
        "employee": NameIndex(instance.employee_names),
        "task": NameIndex(instance.task_names),
    }
    rows = grid.rows[:HEADER_ROWS]
    columns = [[grid.cell(row, column) for row in range(len(grid.rows))] for column in range(5)]

    def axis(kind: str, across: bool) -> _Axis:
        lines = rows if across else columns
        hits = [len({*map(indexes[kind].find, map(text_of, {*line}))} - {None}) for line in lines]
        most = max(hits, default=0)
        return _Axis(kind, indexes[kind], across, hits.index(most) if most else 0, most)

    def evidence(axes: tuple[_Axis, _Axis]) -> tuple[int, bool]:
        # Where employees and tasks have the same names, the corner says what runs down.
        across, down = axes
        corner = text_of(grid.cell(across.line, down.line)) if grid.rows else ""
        return across.hits + down.hits, LAYOUTS[f"{down.kind}s"].is_titled(corner)

    upright = axis("task", across=True), axis("employee", across=False)
    flipped = axis("employee", across=True), axis("task", across=False)
    return max(upright, flipped, key=evidence)


def _match(grid: Grid, axis: _Axis, entries: Sequence[int], faults: list[Diagnostic]) -> list[int]:
    """The row or column, among `entries`, of each of the axis's names in the instance's order."""
    found: dict[str, int] = {}
    for entry in entries:
        name = axis.known.find(text_of(grid.cell(*axis.at(entry))))
        if name and found.setdefault(name, entry) != entry:
            cause = f"{name!r} is here and in {grid.place(*axis.at(found[name]))}"
            faults.append(grid.fault(*axis.at(entry), cause, "Keep one."))
    if missing := [repr(name) for name in axis.known.names if name not in found]:
        cause = f"the plan lacks {count(len(missing), axis.kind)}: {listing(missing)}"
        faults.append(Diagnostic(cause, "Name them all; a share may be empty.", str(grid.path)))
    return [found[name] for name in axis.known.names if name in found]


def _unknown_names(
    grid: Grid, axis: _Axis, entries: list[int], lines: list[int]
) -> Iterator[Diagnostic]:
    """A fault for each row or column in `entries` that has shares under an unknown name.

    Totals, notes and columns of other numbers only get a notice.
    """
    ignored = []
    for entry in entries:
        name = text_of(grid.cell(*axis.at(entry)))
        cells = [grid.cell(*axis.at(entry, line)) for line in lines]
        filled = [cell for cell in cells if not is_blank(cell)]
        if not filled or axis.known.find(name):
            continue
        numeric = any(isinstance(cell, float) for cell in filled) or numerals(filled)
        # A column of other numbers, such as salaries or row numbers, is no part of the plan.
        other_numbers = axis.across and (name or entry == 0) and not _are_shares(filled)
        if not numeric or other_numbers or keyword(name) in TOTALS:
            ignored.append(f"{name:.40}" or grid.place(*axis.at(entry)))
        elif name:
            remedy = suggest(name, axis.known.names) if entry < _MOST_SUGGESTIONS else ""
            yield grid.fault(*axis.at(entry), f"unknown {axis.kind} {name!r:.100}", remedy)
        else:
            remedy = "If a decimal comma has split a cell, write a point." * (grid.delimiter == ",")
            yield grid.fault(*axis.at(entry), f"these numbers are of no named {axis.kind}", remedy)
    if ignored:
        notify(f"{grid.path}: ignored what is no {axis.kind}: {listing(ignored)}")


def _are_shares(cells: Sequence[Cell]) -> bool:
    with suppress(InputError):
        return all(0 <= share(cell) <= 1 for cell in cells)
    return False


def _shares(grid: Grid, rows: list[int], columns: list[int], flipped: bool) -> Dedication:
    faults: list[Diagnostic] = []

    def read(row: int, column: int) -> float:
        try:
            value = share(grid.cell(row, column))
            if 0 <= value <= 1:
                return value
            fault = Diagnostic(f"a dedication is from 0 to 1, not {value:g}", "Write 0.5 or 50%.")
        except InputError as error:
            fault = error.diagnostics[0]
        faults.append(grid.fault(row, column, fault.cause, fault.remedy))
        if len(faults) == _MOST_FAULTS:
            refuse(faults)
        return 0.0

    table = tuple(tuple(read(row, column) for column in columns) for row in rows)
    refuse(faults)
    return tuple(zip(*table, strict=True)) if flipped else table
