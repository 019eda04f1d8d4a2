"""Columns of amounts whose unit of time is in their heading or in each cell."""

import math
import re
from collections.abc import Sequence

from tspmp_core.errors import Diagnostic, InputError
from tspmp_core.formats.cells.grid import Cell, Unreadable, is_blank, readable, text_of
from tspmp_core.formats.cells.lists import PLACEHOLDERS
from tspmp_core.formats.cells.numerals import NumberColumn, numerals, split
from tspmp_core.formats.cells.units import Part, converted, period_of, rate_parts, time_parts
from tspmp_core.formats.tables.table import InputTable
from tspmp_core.formats.text.names import fold


class Amounts:
    """A column of times (`kind` is empty), of rates (`money`) or of factors (`%`).

    `cells` may stand in for those of the column.

    Attributes:
        unit: The unit of a bare number, which is that of the heading.
        cell_units: The units that cells state, in order of appearance.
    """

    def __init__(
        self,
        table: InputTable,
        column: int | None,
        kind: str = "",
        cells: Sequence[Cell] | None = None,
    ) -> None:
        self._table, self.column, self._kind = table, column, kind
        self._cells = table.cells(column) if cells is None else cells
        self._parts = list(map(self._split, self._cells))
        self._numbers = [number for parts in self._parts for number, _ in parts]
        self.unit = None if column is None else period_of(table.header.heading(column))
        self.cell_units = list(dict.fromkeys(u for parts in self._parts for _, u in parts if u))

    @property
    def has_decimal_commas(self) -> bool:
        return any(one.point == "," and "," in one.digits for one in numerals(self._numbers))

    def read(self, unit: str | None, decimal_commas: bool) -> list[float | None]:
        """Each row's amount in `unit`: None for an empty cell, and NaN for a faulty one.

        `decimal_commas` tells whether the project has any.
        """
        plain_point = self._table.grid.delimiter == "," and not decimal_commas
        numbers = NumberColumn(self._numbers, self._kind, plain_point)
        amounts: list[float | None] = []
        for position, (cell, parts) in enumerate(zip(self._cells, self._parts, strict=True)):
            amounts.append(math.nan)
            with self._table.reading(position, self.column):
                readable(cell)
                values = [self._value(numbers, *part, unit, decimal_commas) for part in parts]
                amounts[-1] = sum(values[1:], values[0]) if values else None
        return amounts

    def _value(
        self,
        numbers: NumberColumn,
        number: str | float,
        given: str | None,
        wanted: str | None,
        decimal_commas: bool,
    ) -> float:
        from_tool = given and self._table.header.tool and not decimal_commas
        if from_tool and re.fullmatch(r"[1-9]\d{,2},\d{3}", str(number)):  # As in 1,532 hrs.
            number = str(number).replace(",", "")
        value = numbers.read(number)
        if value and self.cell_units and not (given or self.unit):
            cause = f"{text_of(number)} has no unit, but other cells of the column have"
            raise InputError(Diagnostic(cause, "Add it here, or to the heading."))
        units = given or self.unit, wanted
        return converted(value, *(units[::-1] if self._kind == "money" else units))

    def _split(self, cell: Cell) -> list[Part]:
        if isinstance(cell, Unreadable) or is_blank(cell):
            return []
        if self._kind:
            return rate_parts(cell) if self._kind == "money" else [(cell, None)]
        if fold(text_of(cell)) in PLACEHOLDERS:
            return []
        return time_parts(cell, bool(self._table.header.tool))


def read_shares(table: InputTable, column: int, in_percent: bool = False) -> list[float | None]:
    """A column of shares, such as `50%` or `0.5`. None for an empty or faulty cell.

    Bare numbers are percentages if `in_percent`, if one of them is 100, or if one is above 1 and
    the heading has a percent sign.
    """
    read: list[tuple[float, bool] | None] = []
    for position, cell in enumerate(table.cells(column)):
        read.append(None)
        with table.reading(position, column):
            text = text_of(readable(cell))
            if not text or fold(text) in PLACEHOLDERS:
                continue
            if isinstance(cell, float):
                read[-1] = cell, True
                continue
            numeral = split(re.sub(r"(?i) ?fte$", "", text))
            value = numeral.value("," if "," in text else ".") if numeral else None
            if not numeral or value is None or numeral.unit not in ("", "%"):
                raise InputError(Diagnostic(f"{text!r:.60} is not a share", "Write 0.5 or 50%."))
            read[-1] = value, not numeral.unit
    bare = [share[0] for share in read if share and share[1]]
    headed = re.search("%|percent", fold(table.header.heading(column)))
    in_percent = in_percent or 100 in bare or bool(headed and max(bare, default=0) > 1)
    return [share and share[0] / (100 if share[1] and in_percent else 1) for share in read]
