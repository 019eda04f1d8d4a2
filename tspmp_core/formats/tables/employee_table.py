"""From the rows of an employee table to names, salaries and availabilities."""

import math
import re

from tspmp_core.formats.tables.amounts import Amounts, read_shares
from tspmp_core.formats.tables.columns import rival_faults
from tspmp_core.formats.tables.headers import keyword
from tspmp_core.formats.tables.rules import read_presence
from tspmp_core.formats.tables.table import InputTable
from tspmp_core.formats.tables.totals import find_totals
from tspmp_core.formats.text.names import fold

_PAY = re.compile(
    r"salar|\bpay|wage|\brate|cost|compens|price|\bfees?\b|earn|income|hourly|daily|monthly|[$€£]"
)
_NOT_PAY = re.compile(
    r"\bids?\b|phone|\bage\b|years|experience|level|hours|/use|per use|overtime|ovt"
)


class EmployeeTable:
    """Reads a table of employees.

    Attributes:
        period: The unit of time that the salaries are for, if the table says.
    """

    def __init__(self, table: InputTable) -> None:
        self.table = table
        table.read_names()
        self.pay = Amounts(table, table.column("salary"), "money")
        self.period = self.pay.unit or next(iter(self.pay.cell_units), None)
        if table.header.tool == "ganttproject" and not self.period:
            self.period = self.pay.unit = "day"

    def read(self, unit: str | None, decimal_commas: bool, pay_optional: bool) -> None:
        """Read each row's availability, and its salary for one `unit` of time.

        With `pay_optional`, the column of salaries may be empty as a whole.
        """
        table = self.table
        table.faults += rival_faults(table.header, "salary", unit)
        things = self._things()
        known = len(table.faults)
        salaries = self.pay.read(unit or self.period, decimal_commas)
        places = {table.place(position, self.pay.column) for position in things}
        table.faults[known:] = (f for f in table.faults[known:] if f.place not in places)
        left_out = things | find_totals(table, "salary", salaries)
        table.kept = [position for position in table.kept if position not in left_out]
        unpaid = all(salaries[position] is None for position in table.kept)
        is_optional = unpaid and (pay_optional or self.pay.column is None)
        for position in table.kept:
            salary = salaries[position]
            if salary is None and not is_optional:
                table.fault(position, self.pay.column, "the salary is empty")
            table.entries[position]["salary"] = (
                0 if salary is None or math.isnan(salary) else salary
            )
        self._read_availability()
        read_presence(table)
        table.settle_names()

    @property
    def is_unpaid(self) -> bool:
        return not any(self.table.entries[position]["salary"] for position in self.table.kept)

    def check_for_pay(self) -> None:
        """Refuse a spare column that may hold the pay, if no other does or only a vague `Cost`."""
        header = self.table.header
        is_vague = keyword(self.table.heading("salary")) == "cost" and not self.period
        for column in header.spare() if self.pay.column is None or is_vague else ():
            heading = fold(header.heading(column)).replace("_", " ")
            texts = "".join(self.table.texts(column))
            is_large = re.search(r"[1-9]\d|[$€£]", texts) and not _NOT_PAY.search(heading)
            is_named = _PAY.search(heading) and not _NOT_PAY.search(heading)
            if is_vague and is_named and "total" not in heading and header.has_amounts(column):
                self.table.faults.append(header.doubled("salary", column))
            elif not is_vague and (is_large or is_named) and header.has_amounts(column):
                cause = (
                    f"the header has no column for salary, but {header.heading(column)!r} may be it"
                )
                remedy = f"If so, head it 'Salary'. If not, give {header.ignoring(column)}."
                self.table.header_fault(column, cause, remedy)

    def _things(self) -> set[int]:
        """The rows of Microsoft Project's resources that are no people."""
        for column in self.table.header.spare("type"):
            kinds = list(map(fold, self.table.texts(column)))
            if "work" in kinds and set(kinds) <= {"work", "material", "cost", ""}:
                self.table.header.claim("type", column)
                return {p for p, kind in enumerate(kinds) if kind in ("material", "cost")}
        return set()

    def _read_availability(self) -> None:
        table, column = self.table, self.table.column("availability")
        if column is None:
            return
        texts = table.texts(column)
        if any(texts) and not any(re.search(r"^\W?\d[\d.,]*(e-\d+)? ?\D{,8}$|%", t) for t in texts):
            del table.header.columns["availability"]  # It holds dates, or words such as Mon-Thu.
            return
        shares = read_shares(table, column)
        for position in table.kept:
            if (share := shares[position]) is not None and 0 < share <= 1:
                table.entries[position]["availability"] = share
            elif share is not None:
                cause = f"{texts[position]!r:.60} is not a share of a full day, above 0 and up to 1"
                remedy = "Write 0.5 or 50% for half time. Each person needs a row of their own."
                table.fault(position, column, cause, remedy)
