"""Checks for tables that are valid, but probably do not say what their author meant."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

from tspmp_core.errors import Diagnostic, InputError, notify
from tspmp_core.formats.tables.grid import text_of
from tspmp_core.formats.tables.headers import Header
from tspmp_core.formats.tables.lists import ListReader
from tspmp_core.formats.text.names import fold

_LONGEST_LIST = 2_000
_MEANINGS = {
    "after": ("tasks", "the tasks that must end first"),
    "tasks": ("tasks", "the tasks that the factor applies to"),
    "skills": ("skills", "the required skills"),
}
_PERIODS = {
    "hour": r"hours?|hourly|hrs?|h",
    "day": r"days?|daily",
    "week": r"weeks?|weekly",
    "month": r"months?|monthly",
    "year": r"years?|yearly|annual|annum",
}


def lists_under_unknown_headings(
    header: Header, names: Mapping[int, str], readers: Mapping[str, ListReader]
) -> Iterator[Diagnostic]:
    """A fault for each unused column that looks like a missing list of tasks or skills.

    If a table has no After column, but a column "Waits on" holds only task names, ignoring it
    would silently drop every dependency. `names` gives the name in each row of the table.
    """
    absent = [f for f in _MEANINGS if f in header.layout.fields and f not in header.columns]
    for field in absent:
        for column in header.unused_columns():
            cells = [text_of(header.grid.cell(row, column)) for row in names]
            if all(map(str.isdigit, cells)):  # Ranks and counts may match the IDs by chance.
                continue
            lists = _known_lists(cells, readers[field])
            if any(lists) and (field != "after" or _could_be_precedence(lists, names.values())):
                kind, meaning = _MEANINGS[field]
                cause = f"the column {header.heading(column)!r} is unknown, but lists {kind}"
                heading = field.capitalize()
                remedy = f"If they are {meaning}, head it {heading!r}. If not, remove it."
                yield header.grid.fault(header.row, column, cause, remedy)


def _known_lists(cells: Iterable[str], reader: ListReader) -> list[list[str]]:
    """The names in each cell, or an empty list if any of them is unknown."""
    lists = []
    for cell in cells:
        try:
            lists.append(reader.read(cell[:_LONGEST_LIST]))
        except InputError:
            return []
        if not all(map(reader.knows, lists[-1])):
            return []
    return lists


def _could_be_precedence(lists: Sequence[Sequence[str]], tasks: Iterable[str]) -> bool:
    """Whether `lists` could be dependencies: some task has none, and no task lists itself."""
    return not all(lists) and all(task not in own for task, own in zip(tasks, lists, strict=True))


def notify_mixed_periods(tasks: Header, employees: Header) -> None:
    """Give a notice if the headings use different periods, such as days and yearly salaries."""
    workload = tasks.heading(tasks.columns["workload"][0])
    salary = employees.heading(employees.columns["salary"][0])
    worked, paid = _period(workload), _period(salary)
    if worked and paid and worked != paid:
        cause = f"salaries are per {paid} and workloads in {worked}s, but neither is converted"
        remedy = f"For true costs, give salaries per {worked}."
        column = employees.columns["salary"][0]
        notify(str(employees.grid.fault(employees.row, column, cause, remedy)))


def _period(heading: str) -> str | None:
    words = fold(heading[:200]).replace("_", " ")
    return next((p for p, said in _PERIODS.items() if re.search(rf"\b(?:{said})\b", words)), None)
