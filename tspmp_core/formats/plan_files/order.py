"""A plan's order of tasks in a table, where each task has a number and the lowest comes first."""

import math
from collections.abc import Mapping, Sequence

from tspmp_core.errors import Diagnostic, InputError, listing, refuse, suggest
from tspmp_core.formats.cells.grid import Grid, Rows, is_blank, text_of
from tspmp_core.formats.cells.settings_sheet import rows_under
from tspmp_core.formats.text.names import NameIndex
from tspmp_core.formats.text.source import bad_file
from tspmp_core.model.instance import Instance
from tspmp_core.model.plan import checked_order

ORDER = "Order"
"""The sheet of a workbook that holds the order, and the heading of its numbers."""
_HEADER = ("Task", ORDER)
_MOST_SUGGESTIONS = 100


def order_rows(order: Sequence[str]) -> Rows:
    """The sheet's table."""
    return [_HEADER, *((name, number) for number, name in enumerate(order, 1))]


def order_from_sheet(grid: Grid, instance: Instance) -> tuple[str, ...] | None:
    """The order in a table like that of `order_rows`, or None for a sheet of the user's."""
    known = NameIndex(instance.task_names)
    if not any(known.find(text_of(cells[0])) for cells in grid.rows if cells):
        return None
    faults: list[Diagnostic] = []
    cells: dict[str, tuple[int, int]] = {}
    for row in rows_under(grid, _HEADER):
        written = text_of(cell := grid.cell(row, 0))
        if is_blank(cell) and is_blank(grid.cell(row, 1)):
            continue
        if (name := known.find(cell if isinstance(cell, str) else written)) is None:
            remedy = suggest(written, known.names) if len(faults) < _MOST_SUGGESTIONS else ""
            faults.append(grid.fault(row, 0, f"unknown task {written!r:.100}", remedy))
        elif cells.setdefault(name, (row, 1)) != (row, 1):
            faults.append(grid.fault(row, 0, f"{name!r} is listed twice", "Keep one."))
    refuse(faults)
    if missing := [repr(name) for name in known.names if name not in cells]:
        raise bad_file(grid.path, f"lacks {listing(missing)}", place=f"sheet {grid.sheet}")
    return order_from_cells(grid, cells, instance)


def order_from_cells(
    grid: Grid, cells: Mapping[str, tuple[int, int]], instance: Instance
) -> tuple[str, ...]:
    """The tasks sorted by the numbers in their `cells`. Ties go by their places in the table."""
    numbers = {name: _number(text_of(grid.cell(*at))) for name, at in cells.items()}
    refuse(
        grid.fault(*cells[name], f"{name!r} has no number in the order", "Give every task one.")
        for name, number in numbers.items()
        if not math.isfinite(number)
    )
    order = tuple(sorted(cells, key=lambda name: (numbers[name], cells[name])))
    try:
        checked_order(instance, order)
    except InputError as error:
        remedy = "Give each task a higher number than its predecessors."
        refuse(
            grid.fault(*cells[order[int(fault.path[1])]], fault.cause, remedy)
            for fault in error.diagnostics
        )
    return order


def _number(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return math.nan
