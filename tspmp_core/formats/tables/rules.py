"""The columns that hold the rules of the calendar, for tasks and for employees."""

import math
import re
from collections.abc import Callable, Iterator
from datetime import date
from typing import Any

from tspmp_core.errors import Diagnostic, InputError
from tspmp_core.formats.cells.grid import Grid, date_text, text_of
from tspmp_core.formats.cells.lists import PLACEHOLDERS
from tspmp_core.formats.imports.roles import GANTTPROJECT_PRIORITIES, USUAL_PRIORITY
from tspmp_core.formats.tables.amounts import Amounts, read_shares
from tspmp_core.formats.tables.table import Index, InputTable
from tspmp_core.formats.text.names import fold
from tspmp_core.model.dates import as_date, range_ends, readings
from tspmp_core.text import count

HEADINGS = {
    "not_before": "not before, earliest start, start no earlier than, start not before",
    "due": "due, due date, due by, due on, deadline",
    "min_duration": "min duration, minimum duration, least duration",
    "staff": "pinned staff, fixed staff",
    "start": "pinned start, fixed start, must start on",
    "delay_cost": "delay cost, cost of delay",
    "speed": "speed",
    "joins": "joins, joins on, joining, available from, first day",
    "leaves": "leaves, leaves on, leaving, available until, available to, last day",
    "away": "away, leave, absence, absences, vacation, vacations, holiday, holidays, time off, "
    "days off, out of office, pto",
}
_OF_TASKS = "not_before", "due", "min_duration", "staff", "start", "delay_cost"
_ENDS = "end, end date, finish, finish date"
_PRIORITIES = {
    "lowest": -2, "trivial": -2, "low": -1, "minor": -1, "medium": 0, "normal": 0, "major": 1,
    "high": 1, "highest": 2, "critical": 2, "urgent": 2, "blocker": 3,
}  # fmt: skip
_NUMBER = re.compile(r"[0-9]{1,16}(?:\.[0-9]{1,20}|,[0-9]{1,2})?(?:e[+-]?[0-9]{1,3})?")
_SERIALS = range(36_526, 73_051)
"""The numbers that a spreadsheet stores for the dates of this century."""
_SHARE = re.compile(r"(.+?) ?[ \[(=:] ?([0-9]{1,3}(?:[.,][0-9]{1,20})?) ?(%?)[\])]?")


class TaskRules:
    """Finds the columns at once, and reads them once the unit of time is known.

    `Priority`, `Start` and `Staff` stand in many tables that mean no rule by them. So they count
    only in a table that has another of these columns, or whose settings say `wait`.
    """

    def __init__(self, table: InputTable, waits: bool, exported: bool) -> None:
        self._table, header = table, table.header
        for field in _OF_TASKS:
            _claim(table, field, HEADINGS[field])
        is_named = any(map(header.is_named, header.spare("priority")))
        if waits or is_named or any(field in header.columns for field in _OF_TASKS):
            _claim(table, "priority", "priority")
            if not exported:
                _claim(table, "staff", "staff")
            if not (exported or header.spare(_ENDS)):
                _claim(table, "start", "start")

    def read(self, unit: str | None, decimal_commas: bool, people: Index) -> list[dict[str, Any]]:
        """Each row's rules, as fields of a task. A pinned share that is not stated is None."""
        table = self._table
        rules: list[dict[str, Any]] = [{} for _ in table.rows]
        for field in ("not_before", "due", "start"):
            for position, time in read_cells(table, field, _time):
                rules[position][field] = time
        for field, kind in (("min_duration", ""), ("delay_cost", "money")):
            amounts = Amounts(table, table.column(field), kind).read(unit, decimal_commas)
            for own, amount in zip(rules, amounts, strict=True):
                own |= {field: amount} if amount and not math.isnan(amount) else {}
        for position, priority in self._priorities():
            rules[position] |= {"priority": priority} if priority else {}
        for column in table.header.columns.get("staff", ()):
            for position, written in table.listed(column, people.reader):
                with table.reading(position, column):
                    rules[position].setdefault("staff", {}).update([_pin(written, people)])
        return rules

    def _priorities(self) -> Iterator[tuple[int, int]]:
        table, tool = self._table, self._table.header.tool
        texts = table.texts(table.column("priority"))
        usual = USUAL_PRIORITY if tool == "planner" and str(USUAL_PRIORITY) in texts else 0
        if tool != "ganttproject" and not usual and any(re.fullmatch("[1-9]", t) for t in texts):
            table.grid.notice("of two priorities, the higher number goes first. P1 goes before P2.")
        codes = GANTTPROJECT_PRIORITIES if tool == "ganttproject" else {}
        for position, priority in read_cells(table, "priority", _priority):
            yield position, codes.get(texts[position], priority - usual)


def read_presence(table: InputTable) -> None:
    """Give each employee's entry its speed, its joining and leaving, and its absences."""
    for field in ("speed", "joins", "leaves", "away"):
        _claim(table, field, HEADINGS[field])
    if (column := table.column("speed")) is not None:
        for entry, speed in zip(table.entries, read_shares(table, column), strict=True):
            entry |= {} if speed is None else {"speed": speed}
    for field, read in (("joins", _time), ("leaves", _time), ("away", _absences)):
        for position, value in read_cells(table, field, read):
            table.entries[position][field] = value


def _claim(table: InputTable, field: str, headings: str) -> None:
    header = table.header
    for column in header.spare(headings):
        if not any(_is_filled(text_of(cell) or "date") for cell in header.below(column)):
            continue
        if field in header.columns:
            table.faults.append(header.doubled(field, column))
        header.claim(field, column)


def _is_filled(text: str) -> bool:
    return fold(text) not in (*PLACEHOLDERS, "", "na")


def read_cells(
    table: InputTable, field: str, read: Callable[[str, str], Any]
) -> Iterator[tuple[int, Any]]:
    """What `read` makes of each filled cell, given the order of the parts of the table's dates.

    Only the column's first fault is reported, as the others are mostly like it.
    """
    if (column := table.column(field)) is None:
        return
    order, failed = date_order(table.grid), []
    for position, cell in enumerate(table.cells(column)):
        try:
            # Tidied text has no line breaks, which part the entries of a list.
            text = date_text(cell.replace("\n", ";") if isinstance(cell, str) else cell)
            if _is_filled(text):
                yield position, read(text, order)
        except InputError as error:
            failed.append((position, error.diagnostics[0]))
    for position, fault in failed[:1]:
        likewise = f" ({count(len(failed), 'cell')} cannot be read)" if failed[1:] else ""
        remedy = f"{fault.remedy} To pass the column over, give {table.header.ignoring(column)}."
        table.fault(position, column, fault.cause + likewise, remedy.lstrip())


def date_order(grid: Grid) -> str:
    """`dmy` or `mdy`, if only one of them fits all of the table's dates such as 25/03/2027."""
    text = " ".join(cell for row in grid.rows for cell in row if cell and isinstance(cell, str))
    written = set(re.findall(r"(?<![\d/-])\d\d?[/-]\d\d?[/-]\d{2,4}\b", text))
    orders = {"dmy", "mdy"}.intersection(*filter(None, map(readings, written)))
    return orders.pop() if len(orders) == 1 else ""


def _time(text: str, order: str) -> float | date:
    if not _NUMBER.fullmatch(text):
        return as_date(text, order)
    if (number := float(text.replace(",", "."))) in _SERIALS:
        remedy = "Format the cell as a date, or write it as YYYY-MM-DD."
        raise InputError(Diagnostic(f"{text} looks like a spreadsheet's number for a date", remedy))
    return number


def _absences(text: str, order: str) -> list[dict[str, float | date]]:
    found = []
    for piece in filter(
        None, map(str.strip, re.split(r";|,(?! ?\d{4}\b(?![-/.])|\d\d?\b(?![-/.]))", text))
    ):
        ends = piece.split("-") if re.fullmatch(r"[\d.,]+-[\d.,]+", piece) else range_ends(piece)
        if len(ends) == 1 and _NUMBER.fullmatch(piece):
            remedy = "Write dates, such as 2027-03-01..2027-03-05; 2027-04-12."
            raise InputError(Diagnostic(f"{piece} does not say when the leave is", remedy))
        found.append({"from": _time(ends[0], order), "to": _time(ends[-1], order)})
    return found


def _priority(text: str, order: str) -> int:
    if re.fullmatch(r"[-+]?[0-9]{1,10}|[pP][0-9]", text):
        return int(text.lower().replace("p", "-"))
    if fold(text) not in _PRIORITIES:
        remedy = "Write a whole number, P1, or a word such as low, medium or high."
        raise InputError(Diagnostic(f"{text!r:.60} is not a priority", remedy))
    return _PRIORITIES[fold(text)]


def _pin(written: str, people: Index) -> tuple[str, float | None]:
    """From `Ana`, `Ana 50%` or `Ana=0.5`."""
    if written in people.positions or not (found := _SHARE.fullmatch(written)):
        return written, None
    share = float(found[2].replace(",", ".") + ("e-2" if found[3] else ""))
    return people.reader.find(found[1]) or found[1], share
