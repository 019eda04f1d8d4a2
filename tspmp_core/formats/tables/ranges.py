"""The best and the worst case of each row's work."""

import math
import re

from tspmp_core.formats.cells.range_words import ENDS, ends_of
from tspmp_core.formats.cells.units import period_of
from tspmp_core.formats.imports.record import rounded
from tspmp_core.formats.tables.amounts import Amounts
from tspmp_core.formats.tables.table import InputTable
from tspmp_core.text import count


class Ranges:
    """Reads the workloads of a table together with their ranges.

    Attributes:
        work: The column of workloads. Where a cell is a range, it has the worst case.
    """

    def __init__(self, table: InputTable) -> None:
        self._table, column = table, table.column("workload")
        cells = table.cells(column)
        self._in_cell = list(map(ends_of, cells))
        single = (ends[1] if ends else c for c, ends in zip(cells, self._in_cell, strict=True))
        self.work = Amounts(table, column, cells=list(single))
        self._has_estimates = column not in map(table.column, ENDS)
        if column is not None and not self._has_estimates:
            self.work.unit = self._unit_of(column)
        self._found: dict[int, tuple[float, float, float]] = {}

    def read(self, unit: str | None, decimal_commas: bool) -> list[float | None]:
        """Each row's most likely workload, as `Amounts.read` gives it."""
        table, amounts, midway = self._table, self.work.read(unit, decimal_commas), 0
        lows, highs = (self._end(side, unit, decimal_commas) for side in (0, 1))
        for position, (low, high) in enumerate(zip(lows, highs, strict=True)):
            is_stated = self._has_estimates and not self._in_cell[position]
            likely = amounts[position] if is_stated else None
            if likely is None and low is not None and high is not None:
                likely, midway = rounded((low + high) / 2), midway + (low != high)
                amounts[position] = likely = low if low == high else likely
            elif not is_stated:
                amounts[position] = None
            if likely is None or (low is None and high is None):
                continue
            low, high = (likely if end is None else end for end in (low, high))
            if low <= likely <= high:
                self._found[position] = low, likely, high
            elif not math.isnan(low + likely + high):  # Else its fault is known.
                cause = f"the range {low:g} to {high:g} does not hold the workload {likely:g}"
                if low > high:
                    cause = f"the best case, {low:g}, is above the worst, {high:g}"
                table.fault(position, self.work.column, cause)
        if midway:
            table.grid.notice(f"in {count(midway, 'row')}, the workload is the middle of its range")
        return amounts

    def of(self, position: int, workload: float) -> dict[str, list[float]]:
        """The field of a row's task. Where only a part of its work remains, so does its range."""
        if position not in self._found:
            return {}
        low, likely, high = self._found[position]
        if likely and workload != likely:
            low, high = rounded(low * workload / likely), rounded(high * workload / likely)
        return {"workload_range": [min(low, workload), max(high, workload)]}

    def _end(self, side: int, unit: str | None, decimal_commas: bool) -> list[float | None]:
        """One end of each row's range: from its workload's cell, or else from the end's column."""
        table, column = self._table, self._table.column(ENDS[side])
        cells = [ends[side] if ends else "" for ends in self._in_cell]
        sources = Amounts(table, self.work.column, cells=cells), Amounts(table, column)
        sources[0].unit, sources[1].unit = self.work.unit, self._unit_of(column) or self.work.unit
        read = (source.read(unit, decimal_commas) for source in sources)
        return [other if own is None else own for own, other in zip(*read, strict=True)]

    def _unit_of(self, column: int | None) -> str | None:
        heading = "" if column is None else self._table.header.heading(column)
        return period_of(re.sub(r"(?i)\bmin\b", "", heading))
