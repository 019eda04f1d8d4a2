"""Instances as tables of tasks, employees, teams, skills and settings."""

import math
from collections.abc import Callable, Iterable
from datetime import date
from itertools import groupby
from pathlib import Path
from typing import Any

from tspmp_core.errors import Diagnostic, InputError, listing, notify, refuse
from tspmp_core.formats.cells.grid import Grid
from tspmp_core.formats.cells.lists import EVERY_TASK
from tspmp_core.formats.cells.units import converted
from tspmp_core.formats.imports.breakdown import Breakdown, notify_changes
from tspmp_core.formats.imports.crews import relax, settings_for
from tspmp_core.formats.imports.dates import FreeDays, add_date_rules, date_notes, own_calendar
from tspmp_core.formats.read_options import AS_IT_IS, ReadOptions, column_option
from tspmp_core.formats.tables import plausibility, skills
from tspmp_core.formats.tables.amounts import Amounts
from tspmp_core.formats.tables.columns import ColumnUse, HeaderRow, find_header
from tspmp_core.formats.tables.days_off import holds_days_off, read_days_off
from tspmp_core.formats.tables.employee_table import EmployeeTable
from tspmp_core.formats.tables.finding import CSV_SUFFIXES, Found
from tspmp_core.formats.tables.headers import LAYOUTS
from tspmp_core.formats.tables.links import LINKS_TITLE
from tspmp_core.formats.tables.meanings import meanings_of, unused_meanings
from tspmp_core.formats.tables.people import NO_PAY, NO_PEOPLE, people_header
from tspmp_core.formats.tables.project_settings import read_settings
from tspmp_core.formats.tables.table import Index, InputTable
from tspmp_core.formats.tables.task_table import TaskTable
from tspmp_core.formats.text.names import fold
from tspmp_core.formats.text.source import bad_file
from tspmp_core.formats.validation import build_instance, faults_in, unify_spelling
from tspmp_core.model.calendar import Calendar
from tspmp_core.model.conflicts import OF_EMPLOYEES, OF_TASKS
from tspmp_core.model.instance import Instance
from tspmp_core.model.time_units import HOURS

_WAITING_RULES = *OF_TASKS, *OF_EMPLOYEES


def parse_tables(
    found: Found,
    solvable: bool,
    people: Path | None = None,
    on_column: Callable[[ColumnUse], None] | None = None,
    options: ReadOptions = AS_IT_IS,
) -> Instance:
    """The instance in some tables, with the employees in the file `people` if it is given.

    `on_column` is told what became of each column, even if the tables are refused.
    """
    reader = _Reader(found, people, options)
    try:
        with faults_in(str(found.path)):
            return reader.read(solvable)
    finally:
        if on_column:
            for key, header in reader.headers:
                for column in header.report(key):
                    on_column(column)


class _Reader:
    """Reads the tables of one project. `headers` has each with what it holds."""

    def __init__(self, found: Found, people: Path | None, options: ReadOptions) -> None:
        self._options, self._meanings = options, meanings_of(options.columns)
        self._holidays: set[date] = set()
        self._found, self._path, self._people_file = found, found.path, people
        self._headers = dict(found.headers)
        self._further: list[InputTable] = []
        self._has_own_people = False

    @property
    def headers(self) -> list[tuple[str, HeaderRow]]:
        further = [(table.key, table.header) for table in self._further]
        again = {id(header.grid) for _, header in further}
        return [(key, h) for key, h in self._headers.items() if id(h.grid) not in again] + further

    def read(self, solvable: bool) -> Instance:
        self._check_headers()
        data = read_settings(self._headers["settings"]) if "settings" in self._headers else {}
        tables = {
            key: InputTable(key, header)
            for key, header in self._headers.items()
            if key != "settings"
        }
        staff = EmployeeTable(tables["employees"])
        people = Index(staff.table, staff.table.cells(staff.table.column("id")))
        waits = data.get("settings", {}).get("overwork") == "wait"
        tasks = TaskTable(tables["tasks"], data.get("time_unit"), staff.table, waits, self._options)
        self._check_own_people(tasks.exported)
        ignored = self._read_skills_and_links(tasks, staff.table, people)
        teams = tables.get("teams")
        factors = [Amounts(teams, teams.column("factor"), "%")] if teams else []
        decimal_commas = any(one.has_decimal_commas for one in (tasks.work, staff.pay, *factors))
        tasks.read_amounts(decimal_commas, people)
        staff.read(tasks.unit, decimal_commas, tasks.exported or bool(self._people_file))
        breakdown = tasks.flatten()
        own = data["calendar"] = self._own_calendar(data.get("calendar", {}), tasks)
        day = converted(1, "day", tasks.unit)
        placed = add_date_rules(tasks.activities, breakdown, own, day, self._options)
        changes = list(tasks.fill(breakdown, staff.table))
        plausibility.check_tasks(tasks.table, tasks.links, tasks.work, staff.table)
        plausibility.check_spare_dates(staff.table)
        staff.check_for_pay()
        if teams:
            _read_teams(teams, factors[0].read(None, decimal_commas), staff.table, people)
            _read_scopes(teams, tasks, breakdown)
        if "skills" in tables:
            tables["skills"].read_names()
        for _, header in self.headers:
            header.notify_spare()
        if ignored:
            notify(f"{self._path}: ignored {listing(sorted(ignored))}")
        data = self._time_unit(tasks, staff) | data
        calendar = self._options.calendar_for(own)
        for table in (tasks.table, staff.table):
            _check_dates(table, tasks.table, calendar, data.get("time_unit"))
        self._choose_overwork(data, tasks, staff.table, calendar)
        for key, table in tables.items():
            data[key] = [table.entries[position] for position in table.kept]
        data["skills"] = [entry.get("name", "") for entry in data.get("skills", ())]
        unify_spelling(data)
        changes += relax(data | {"calendar": calendar}) if tasks.is_drawn else ()
        notify_changes(self._path, changes)
        instance = self._build(data, tables, solvable)
        for note in date_notes(placed, own, instance):
            notify(f"{self._path}: {note}")
        if tasks.drawn and self._options.on_drawn:
            self._options.on_drawn(tasks.drawn)
        return instance

    def _own_calendar(self, stated: dict[str, Any], tasks: TaskTable) -> Calendar | None:
        """From the table of settings, a table of holidays, and an export's first date."""
        known = Calendar.parse({"start": date.today()} | stated)
        holidays, start = (
            {*known.holidays, *self._holidays},
            known.start if "start" in stated else None,
        )
        free = FreeDays(known.week, lambda _: holidays)
        own = own_calendar(() if start else tasks.activities, start, free, self._options)
        if (holidays or stated) and not own:
            notify(f"{self._path}: its holidays and its week count only with --start")
        return own

    def _choose_overwork(
        self, data: dict[str, Any], tasks: TaskTable, staff: InputTable, calendar: Calendar | None
    ) -> None:
        """Plan under `wait` what is a real project by all signs, and else say that it is not."""
        unit, stated = data.get("time_unit"), data.get("settings", {})
        entries = [tasks.table.entries[position] for position in tasks.table.kept]
        is_real = unit not in (None, "month") or "status" in tasks.table.header.columns
        is_real = is_real and "settings" not in self._headers
        if tasks.is_drawn:
            data["settings"] = settings_for(entries) | stated
        elif is_real or tasks.exported or _has_waiting_rules(tasks.table, staff):
            data["settings"] = {"overwork": "wait"} | stated
        elif (unit or calendar) and "overwork" not in stated:
            notify(
                f"{self._path}: unless you give --overwork wait, it is planned as in the paper, "
                "where no task waits for its people."
            )

    def _check_headers(self) -> None:
        path, headers = self._path, self._headers
        if self._people_file:
            own, given = headers.get("employees"), people_header(self._people_file, self._meanings)
            is_same = own and own.grid.path.samefile(given.grid.path)
            self._has_own_people = bool(own and not is_same)
            headers["employees"] = given
        if "tasks" not in headers:
            table = "a file tasks.csv" if path.is_dir() else "a sheet Tasks"
            remedy = f"Add {table} with the columns name and workload."
            if not path.is_dir() and path.suffix.lower() in CSV_SUFFIXES:
                remedy = "It needs the columns name and workload."
            elif any(path.glob("*.conf")):
                remedy = f"For the instances in this folder, write {path / '*.conf'}."
            raise bad_file(path, "has no table of tasks", remedy)
        refuse(unused_meanings(self._meanings, list(headers.values())))
        optional = ("salary",) if self._options.default_workload is None else ("salary", "workload")
        faults = [fault for header in headers.values() for fault in header.faults(optional)]
        if "employees" not in headers:
            remedy = "Or add a sheet Employees."
            if path.is_dir():
                remedy = "Or add a file employees.csv."
            elif headers["tasks"].grid.delimiter:
                remedy = "Give the folder instead, if it holds tasks.csv and employees.csv."
            faults += bad_file(path, NO_PEOPLE.cause, f"{NO_PEOPLE.remedy} {remedy}").diagnostics
        refuse(faults)

    def _check_own_people(self, exported: bool) -> None:
        if self._has_own_people and not exported:
            remedy = "Leave out --people, or remove the project's own table of employees."
            raise bad_file(self._path, "has people of its own", remedy)
        if self._has_own_people:
            notify(f"{self._path}: the people in {self._people_file} replace its own")

    def _read_skills_and_links(
        self, tasks: TaskTable, staff: InputTable, people: Index
    ) -> list[str]:
        """Read them from wherever they are, and return the titles of the tables that have none."""
        skills.read_listed_skills(tasks.table)
        skills.read_listed_skills(staff)
        ignored = list(self._found.unread)
        for grid in self._found.others:
            if self._people_file and grid.delimiter and grid.path.samefile(self._people_file):
                continue
            if holds_days_off(grid):
                self._holidays |= read_days_off(grid, staff, people)
                continue
            if table := self._read_further(grid, tasks, staff):
                self._further.append(table)
            elif not _is_another_version(grid):
                tasks.table.faults += plausibility.spare_table_faults(grid, tasks.links, people)
            if not table and all(grid is not header.grid for header in self._headers.values()):
                ignored.append(grid.title)
        skills.read_ticks(tasks.table, staff)
        skills.read_roles(tasks.table, staff, list(tasks.assignees))
        return ignored

    def _read_further(self, grid: Grid, tasks: TaskTable, staff: InputTable) -> InputTable | None:
        return (
            tasks.take(grid, links=not _is_another_version(grid))
            or skills.read_skill_table(grid, staff)
            or skills.read_skill_table(grid, tasks.table)
        )

    def _time_unit(self, tasks: TaskTable, staff: EmployeeTable) -> dict[str, Any]:
        """Say what was assumed of time and pay, and return the `time_unit` if that is stated."""
        unit, period = tasks.unit, None if staff.is_unpaid else staff.period
        if staff.is_unpaid and (tasks.exported or self._people_file or staff.pay.column is None):
            notify(f"{staff.table.grid.path}: {NO_PAY}")
        elif unit and period and unit != period:
            staff.table.grid.notice(
                f"salaries are per {period} and workloads in {unit}s, so salaries are converted. "
                "A day has 8 hours, a week 5 days, a month 20 days and a year 12 months."
            )
        elif unit and not (period or staff.is_unpaid or "settings" in self._headers):
            staff.table.grid.notice(
                f"the salaries name no unit, so they are taken as pay per {unit}"
            )
        elif period and not unit:
            tasks.table.grid.notice(
                f"the workloads name no unit, so they are taken as {period}s, like the salaries"
            )
        return {"time_unit": unit or period} if (unit or period) in HOURS else {}

    def _build(
        self, data: dict[str, Any], tables: dict[str, InputTable], solvable: bool
    ) -> Instance:
        known = [fault for table in (*tables.values(), *self._further) for fault in table.faults]

        def to_error(faults: Iterable[Diagnostic]) -> InputError:
            placed: list[Diagnostic] = []
            for key, group in groupby(faults, lambda fault: fault.path[:1]):
                own = list(group)
                table = tables.get(str(key[0])) if key else None
                placed += table.located(own) if table else own
            return InputError(*placed).within(str(self._path))

        return build_instance(data, to_error, solvable, known, self._options)


def _check_dates(
    table: InputTable, tasks: InputTable, calendar: Calendar | None, unit: str | None
) -> None:
    """Refuse, once for each column, dates that lack a start or a unit to be counted in."""
    needs = {
        "a start": not calendar and "--start YYYY-MM-DD",
        "a unit for the workloads": not unit
        and column_option("workload (days)", tasks.title("workload")),
    }
    needs = {what: option for what, option in needs.items() if option}
    for field in ("not_before", "due", "start", *OF_EMPLOYEES) if needs else ():
        dated = [table.entries[p] for p in table.kept if _has_date(table.entries[p].get(field))]
        if dated and (column := table.column(field)) is not None:
            cause = f"the dates under {table.title(field)!r} need {' and '.join(needs)}"
            options = " ".join(map(str, needs.values()))
            remedy = f"Give {options}, or else {table.header.ignoring(column)}."
            table.header_fault(column, cause, remedy)
            for entry in table.entries:
                entry.pop(field, None)


def _has_date(rule: object) -> bool:
    return isinstance(rule[0]["from"] if isinstance(rule, list) and rule else rule, date)


def _has_waiting_rules(*tables: InputTable) -> bool:
    return any(
        entry.get("max_people") == 0 or any(entry.get(key, []) != [] for key in _WAITING_RULES)
        for table in tables
        for entry in map(table.entries.__getitem__, table.kept)
    )


def _is_another_version(grid: Grid) -> bool:
    """Whether a table that was not chosen is a whole table of tasks, such as last year's."""
    return not (LINKS_TITLE.search(fold(grid.title)) or find_header(grid, LAYOUTS["tasks"]).missing)


def _read_teams(
    teams: InputTable, factors: list[float | None], staff: InputTable, people: Index
) -> None:
    teams.read_names()
    teams.settle_names()
    for position, factor in enumerate(factors):
        if factor is None:
            teams.fault(position, teams.column("factor"), "the factor is empty")
        teams.entries[position]["factor"] = 1 if factor is None or math.isnan(factor) else factor
    names = staff.names
    for column in teams.header.columns["members"]:
        for position, member in teams.listed(column, people.reader):
            known = people.positions.get(member)
            teams.add(position, "members", member if known is None else names[known], column)


def _read_scopes(teams: InputTable, tasks: TaskTable, breakdown: Breakdown) -> None:
    """Read the tasks that each team holds on. A summary stands for its parts."""
    index, names, limited = tasks.links.index, tasks.table.names, set()
    for column in teams.header.columns.get("tasks", ()):
        for position, task in teams.listed(column, index.reader, EVERY_TASK):
            limited.add(position)
            known = index.positions.get(task)
            for name in [task] if known is None else (names[p] for p in breakdown.leaves_of(known)):
                teams.add(position, "tasks", name, column)
    # Without its tasks, all of which are finished, a team would hold everywhere.
    teams.kept = [p for p in teams.kept if p not in limited or "tasks" in teams.entries[p]]
    plausibility.check_spare_scope(teams, index)
