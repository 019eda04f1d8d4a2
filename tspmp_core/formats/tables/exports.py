"""What a project tool's export has that other tables do not, such as progress and assignments."""

import math
import re
from collections.abc import Iterator, Sequence

from tspmp_core.formats.cells.grid import Grid, text_of
from tspmp_core.formats.cells.units import time_parts
from tspmp_core.formats.imports.breakdown import Change
from tspmp_core.formats.imports.record import Assignment, Resource
from tspmp_core.formats.imports.roles import GANTTPROJECT_ROLES
from tspmp_core.formats.tables.amounts import Amounts, read_shares
from tspmp_core.formats.tables.columns import HeaderRow
from tspmp_core.formats.tables.headers import TOOL_TIERS, Layout, is_among, keyword
from tspmp_core.formats.tables.table import Index, InputTable
from tspmp_core.formats.text.names import fold
from tspmp_core.formats.text.source import bad_file

_FINISHED = re.compile(
    r"done|closed|resolved|completed?|finished|released|cancell?ed|rejected|declined|won'?t .*"
)
_PROGRESS = "complete, percent complete, work complete, percent work complete, completion, progress"
_ASSIGNEES = "resource names, resources, assigned to, assignee, assignees, owner, person, people"
_UNITS = re.compile(r"(.+?) ?\[([0-9]{1,4}(?:[.,][0-9]{1,4})?) ?%\]")
_LOAD = re.compile(r"([^:;]+):([0-9]{1,6}(?:[.,][0-9]{1,6})?)")
_ASSIGNMENTS = Layout("", ("task", "resource"), {})


class Assignees(dict[str, Resource]):
    """A resource for each name that is assigned to a task. It may be a role, and so many people."""

    def assign(self, name: str, units: float = 1.0) -> Assignment:
        resource = self.setdefault(fold(name), Resource("", name, 0, capacity=math.inf))
        return Assignment(resource, units, resource.role)


def is_export(table: InputTable, work: Amounts) -> bool:
    """Whether a table with a tool's headings also gives its names or its work as tools do."""
    header = table.header
    known = header.layout.field_of(table.heading("workload"))
    is_tools_heading = not known or known[1] in TOOL_TIERS
    in_notation = is_tools_heading or bool(work.cell_units) or work.unit == "second"
    return bool(header.tool) and (in_notation or keyword(table.heading("name")) == "summary")


def implied_unit(table: InputTable, work: Amounts) -> str | None:
    """The unit that a tool does not write: seconds in Jira, days in GanttProject."""
    if work.cell_units:
        return None
    if table.header.tool == "ganttproject":
        return "day"
    texts = (re.sub(r"[,. ](?=\d{3}\b)", "", text) for text in table.texts(work.column))
    numbers = [float(text) for text in texts if re.fullmatch(r"[0-9]{1,12}(\.[0-9]+)?", text)]
    looks_so = all(number % 60 == 0 for number in numbers) and max(numbers, default=0) >= 900
    heading = table.heading("workload")
    is_jira, is_original = table.header.tool == "jira", "originalestimate" in keyword(heading)
    if is_original and (any(0 < number < 60 for number in numbers) if is_jira else looks_so):
        cause = f"it is not clear whether {heading!r} is in seconds, as Jira writes it"
        remedy = f"Head it '{heading} (seconds)' or '{heading} (hours)'."
        table.header_fault(work.column or 0, cause, remedy)
    return "second" if is_jira and (looks_so or is_original) else None


def refuse_subitems(table: InputTable) -> None:
    """monday.com puts subitems between the items, with columns of their own."""
    for position, row in enumerate(table.rows):
        start = [fold(text_of(cell)) for cell in table.grid.rows[row][:2]]
        if start == ["subitems", "name"]:
            remedy = "Export the board without subitems, or make them items."
            place = table.place(position, 0)
            raise bad_file(table.grid.path, "subitems have other columns", remedy, place)


def finished_rows(table: InputTable) -> set[int]:
    """The rows whose status says that there is nothing to do."""
    finished = set()
    for column in table.header.spare("status, status category, resolution, completed at, active"):
        word = keyword(table.header.heading(column))
        for position, text in enumerate(map(fold, table.texts(column))):
            if word.startswith("status"):
                is_over = bool(_FINISHED.fullmatch(text))
            elif word == "active":
                is_over = text in ("no", "false", "0")
            else:
                is_over = text not in ("", "-", "unresolved")
            finished |= {position} if is_over else set()
        table.header.claim("status", column)
    return finished


def remaining_work(
    table: InputTable, amounts: Sequence[float | None], unit: str | None, bare: str | None
) -> list[float | None]:
    """What is left of each amount: the remaining work, or else the share that is not complete.

    `bare` is the unit of a number without one. A finished row has None.
    """
    left: list[float | None] = [amount or 0.0 for amount in amounts]
    columns = [c for c in table.header.spare(_PROGRESS) if _holds_shares(table.header, c)]
    for column in sorted(columns, key=lambda c: "work" not in fold(table.header.heading(c)))[:1]:
        above_one = any(re.fullmatch(r"([2-9]|\d\d)([.,]\d+)?", t) for t in table.texts(column))
        shares = read_shares(table, column, above_one or table.header.tool == "ganttproject")
        for position, done in enumerate(shares):
            if done and not 0 < done <= 1:
                table.fault(position, column, "the progress is not between 0% and 100%")
            elif done:
                rest = float(f"{(amounts[position] or 0) * (1 - done):.12g}")
                left[position] = None if done == 1 else rest
        table.header.claim("progress", column)
    for column in table.header.spare("remaining estimate, remaining work")[:1]:
        stated = Amounts(table, column)
        if table.header.tool == "jira" and bare != "second":
            break  # Its seconds say nothing about a workload in story points.
        stated.unit = stated.unit or bare
        for position, amount in enumerate(stated.read(unit, stated.has_decimal_commas)):
            if amount and left[position] is not None:  # Jira writes 0 until work is logged.
                left[position] = amount
        table.header.claim("remaining work", column)
    return left


def read_assignments(
    table: InputTable, staff: InputTable, assignees: Assignees
) -> list[list[Assignment]]:
    """Who is on each task, from cells such as `Ana[50%],Ben`. Materials are left out."""
    crews: list[list[Assignment]] = [[] for _ in table.rows]
    people = Index(staff, staff.cells(staff.column("id")))
    if table.header.tool == "ganttproject":
        _read_default_roles(staff, assignees)
    for column in table.header.spare(_ASSIGNEES)[:1]:
        table.header.claim("assignees", column)
        for position, written in table.listed(column, people.reader, ("unassigned",)):
            if found := _UNITS.fullmatch(written):
                units = float(found[2].replace(",", ".")) / 100
                crews[position].append(assignees.assign(found[1], units))
            elif not written.endswith("]"):  # Such as Concrete[3 tons].
                crews[position].append(assignees.assign(written))
    if table.header.tool == "ganttproject":
        _read_loads(table, staff, crews)
    return crews


def _read_default_roles(staff: InputTable, assignees: Assignees) -> None:
    """GanttProject's export has each person's role, which holds for their assignments."""
    for column in staff.header.spare("default role")[:1]:
        for name, written in zip(staff.names, staff.texts(column), strict=True):
            if role := GANTTPROJECT_ROLES.get(written):
                assignees.assign(name).resource.role = role
                staff.header.claim("role", column)


def _read_loads(table: InputTable, staff: InputTable, crews: list[list[Assignment]]) -> None:
    """GanttProject's export gives IDs with their per cent, as in `0:25.00;1:100.00`."""
    names = dict(zip(staff.texts(staff.column("id")), map(fold, staff.names), strict=True))
    for column in table.header.spare("assignments")[:1]:
        table.header.claim("loads", column)
        for crew, text in zip(crews, table.texts(column), strict=True):
            loads = {names.get(key.strip()): n.replace(",", ".") for key, n in _LOAD.findall(text)}
            for at, one in enumerate(crew):
                if load := loads.get(fold(one.resource.name)):
                    crew[at] = one._replace(units=float(load) / 100)


def assignment_table(grid: Grid) -> InputTable | None:
    """Microsoft Project's sheet with a row for each assignment, if `grid` is that."""
    headings = [text_of(cell) for row in grid.rows[:1] for cell in row[:50]]
    fields = {"task": "task name", "resource": "resource name", "units": "units", "work": "work"}
    columns = {
        field: [column]
        for field, words in fields.items()
        for column, heading in enumerate(headings)
        if is_among(heading, words)
    }
    header = HeaderRow(grid, _ASSIGNMENTS, 0, columns)
    if header.missing:
        return None
    table = InputTable("assignments", header)
    works = zip(table.rows, table.texts(table.column("work")), strict=True)
    # A material's work is a quantity, such as 2 tons.
    table.rows = [
        row for row, work in works if time_parts(work, True)[0][1] or not work[-1:].isalpha()
    ]
    return table


def listed_assignments(
    table: InputTable, tasks: Index, assignees: Assignees, unit: str | None
) -> Iterator[tuple[int, Assignment, float]]:
    """Each task's position, an assignee and their work, from an `assignment_table`."""
    column, work = table.column("units"), Amounts(table, table.column("work"))
    units = [None] * len(table.rows) if column is None else read_shares(table, column)
    amounts = work.read(unit, work.has_decimal_commas) if work.cell_units and unit else units[:0]
    names = table.texts(table.column("resource"))
    for position, task in enumerate(table.texts(table.column("task"))):
        with table.reading(position, table.column("task")):
            if (found := tasks.find(task)) is None:
                table.fault(position, table.column("task"), f"unknown task {task!r}")
            elif names[position]:
                done = amounts[position] if amounts else None
                yield found, assignees.assign(names[position], units[position] or 1.0), done or 0.0


def constraint_changes(table: InputTable) -> Iterator[Change]:
    """The dates that the kept tasks are tied to."""
    names = table.names
    for column in table.header.spare("constraint type"):
        what = keyword(table.header.heading(column)).removesuffix("type")
        cells = table.cells(column)
        for position in table.kept:
            text = text_of(cells[position])
            if cells[position] != "" and fold(text) not in ("na", "n/a", "as soon as possible"):
                yield names[position], f"the {what} {text:.40}".strip() + " is dropped"


def _holds_shares(header: HeaderRow, column: int) -> bool:
    return "%" in header.heading(column) or header.has_amounts(column)
