"""What `--column` says that a table's columns mean."""

import re
from collections.abc import Iterator, Mapping, Sequence

from tspmp_core.errors import Diagnostic, InputError, suggest
from tspmp_core.formats.cells.grid import Meaning
from tspmp_core.formats.cells.units import period_of
from tspmp_core.formats.tables.columns import HeaderRow
from tspmp_core.formats.text.names import fold

_OF_TASKS = {
    "id": "ID", "name": "Name", "workload": "Workload", "skills": "Skills", "after": "After",
    "before": "Successors", "parent": "Parent", "group": "Group", "status": "Status",
    "progress": "% complete", "remaining": "Remaining work", "max_people": "Max people",
    "min_people": "Min people", "not_before": "Not before", "due": "Due",
    "min_duration": "Min duration", "staff": "Pinned staff", "start": "Pinned start",
    "delay_cost": "Delay cost", "priority": "Priority",
    "best_case": "Best case", "worst_case": "Worst case",
}  # fmt: skip
_OF_EMPLOYEES = {key: key for key in ("salary", "availability", "speed", "joins", "leaves", "away")}
FIELDS = *_OF_TASKS, *_OF_EMPLOYEES, "ignore"
_AMOUNTS = (
    "workload",
    "best_case",
    "worst_case",
    "remaining",
    "min_duration",
    "delay_cost",
    "salary",
)
_WITH_UNIT = re.compile(r"(.*?) ?(?:\((.*)\))?")


def meanings_of(columns: Mapping[str, str | Sequence[str]]) -> dict[str, Meaning]:
    """By folded heading. A field may name a unit, as in `workload (hours)`."""
    meanings: dict[str, Meaning] = {}
    for written, headings in columns.items():
        found = _WITH_UNIT.fullmatch(fold(written))
        assert found
        field = re.sub("[- ]", "_", found[1])
        for heading in [headings] if isinstance(headings, str) else headings:
            place = f"--column {written}={heading}"
            if field not in FIELDS:
                cause = f"unknown field {field!r:.60}"
                raise InputError(Diagnostic(cause, suggest(field, FIELDS), place=place))
            if found[2] and not period_of(found[2]):
                raise InputError(Diagnostic(f"{found[2]!r:.60} is no unit of time", place=place))
            if fold(heading) in meanings:
                raise InputError(Diagnostic("that column has a field already", place=place))
            usual, unit = (_OF_TASKS | _OF_EMPLOYEES).get(field), period_of(found[2] or heading)
            table = "tasks" if field in _OF_TASKS else "employees" if usual else ""
            usual = f"{usual} ({unit}s)" if unit and field in _AMOUNTS else usual
            meanings[fold(heading)] = Meaning(table, usual or "", place)
    return meanings


def unused_meanings(
    meanings: Mapping[str, Meaning], headers: Sequence[HeaderRow]
) -> Iterator[Diagnostic]:
    """A fault for each that names a column which no table has. One to ignore need not be there."""
    filled = (header for header in headers if header.grid.rows)
    columns = [(one, column) for one in filled for column in range(len(one.grid.rows[one.row]))]
    used = {header.meaning(column) for header, column in columns}
    for heading, meaning in meanings.items():
        if meaning.table and meaning not in used:
            remedy = suggest(heading, filter(None, (one.title(column) for one, column in columns)))
            cause = f"no table of {meaning.table} has that column"
            yield Diagnostic(cause, remedy, place=meaning.option)
