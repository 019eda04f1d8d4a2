"""What a project tool's export has that other tables do not, such as assignments and dates."""

import math
import re
from collections.abc import Iterator, Sequence

from tspmp_core.formats.cells.grid import Grid, text_of
from tspmp_core.formats.cells.units import bare_numbers, machine_unit, time_parts
from tspmp_core.formats.imports.dates import CONSTRAINTS
from tspmp_core.formats.imports.record import Activity, Assignment, Moment, Resource
from tspmp_core.formats.imports.roles import GANTTPROJECT_ROLES
from tspmp_core.formats.read_options import column_option
from tspmp_core.formats.tables.amounts import Amounts, read_shares
from tspmp_core.formats.tables.columns import HeaderRow
from tspmp_core.formats.tables.headers import TOOL_TIERS, Layout, is_among, keyword
from tspmp_core.formats.tables.rules import read_cells
from tspmp_core.formats.tables.table import Index, InputTable
from tspmp_core.formats.text.names import fold
from tspmp_core.formats.text.source import bad_file
from tspmp_core.model.dates import as_date

_ASSIGNEES = (
    "resource names, resources, assigned to, assigned, assignee, assignees, owner, person, people"
)
_DATES = {
    "drawn start": "start, start date, begin date",
    "earliest start": "earliest begin",
    "constraint": "constraint type",
    "constraint date": "constraint date",
}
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
    return bool(header.tool) and (in_notation or keyword(table.title("name")) == "summary")


def implied_unit(table: InputTable, work: Amounts) -> str | None:
    """The unit that a tool does not write: seconds in Jira, days in GanttProject."""
    if work.cell_units:
        return None
    if table.header.tool == "ganttproject":
        return "day"
    texts, is_jira = table.texts(work.column), table.header.tool == "jira"
    numbers, is_original = (
        bare_numbers(texts),
        "originalestimate" in keyword(table.title("workload")),
    )
    if is_jira and is_original and any(0 < number < 60 for number in numbers):
        title = table.title("workload")
        cause = f"it is not clear whether {title!r} is in seconds, as Jira writes it"
        either = " or ".join(column_option(f"workload ({u})", title) for u in ("seconds", "hours"))
        table.header_fault(work.column or 0, cause, f"Give {either}.")
    return "second" if is_jira and (is_original or machine_unit(texts)) else None


def refuse_subitems(table: InputTable) -> None:
    """monday.com puts subitems between the items, with columns of their own."""
    for position, row in enumerate(table.rows):
        start = [fold(text_of(cell)) for cell in table.grid.rows[row][:2]]
        if start == ["subitems", "name"]:
            remedy = "Export the board without subitems, or make them items."
            place = table.place(position, 0)
            raise bad_file(table.grid.path, "subitems have other columns", remedy, place)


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
) -> Iterator[tuple[int, Assignment]]:
    """Each task's position with one of its assignments, from an `assignment_table`."""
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
                yield (
                    found,
                    assignees.assign(names[position], units[position] or 1.0)._replace(work=done),
                )


def draws_a_plan(table: InputTable) -> bool:
    """Whether an export is of a tool in which tasks have dates and people, and not of a tracker."""
    return table.header.tool in ("planner", "ganttproject", "omniplan")


def read_dates(table: InputTable, activities: Sequence[Activity]) -> None:
    """Give each activity its drawn start and its constraint."""
    for field, headings in _DATES.items():
        for column in table.header.spare(headings)[:1]:
            table.header.claim(field, column)
    for position, day in read_cells(table, "drawn start", as_date):
        activities[position].start = Moment(day)
    for position, day in read_cells(table, "earliest start", as_date):
        activities[position].limits["start no earlier than"] = Moment(day)
    days = dict(read_cells(table, "constraint date", as_date))
    for position, kind in enumerate(map(fold, table.texts(table.column("constraint")))):
        activity = activities[position]
        day = days.get(position) or ("finish" not in kind and activity.start and activity.start.day)
        if kind in CONSTRAINTS and day:
            activity.limits[kind] = Moment(day)
        elif kind in CONSTRAINTS or (kind == "as late as possible" and not activity.start):
            activity.changes.append(f"the constraint {kind!r} is dropped, as it has no date")
