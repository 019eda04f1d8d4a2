"""From the rows of a task table to tasks: without summaries, headings, totals and finished work."""

import math
import re
from collections.abc import Iterator

from tspmp_core import limits
from tspmp_core.errors import Diagnostic, InputError
from tspmp_core.formats.cells.grid import Grid, readable, text_of
from tspmp_core.formats.cells.lists import PLACEHOLDERS
from tspmp_core.formats.cells.units import SECONDS, converted, time_parts
from tspmp_core.formats.imports.breakdown import Breakdown, Change
from tspmp_core.formats.imports.conversion import (
    breakdown_of,
    changes_of,
    rules_of,
    task_of,
    ties_of,
)
from tspmp_core.formats.imports.crews import keep_crew
from tspmp_core.formats.imports.record import Activity, short
from tspmp_core.formats.imports.staffing import Person, Staff
from tspmp_core.formats.read_options import ReadOptions
from tspmp_core.formats.tables import exports
from tspmp_core.formats.tables.amounts import Amounts
from tspmp_core.formats.tables.columns import rival_faults
from tspmp_core.formats.tables.headers import is_among
from tspmp_core.formats.tables.links import Links
from tspmp_core.formats.tables.outline import TYPES
from tspmp_core.formats.tables.progress import read_progress
from tspmp_core.formats.tables.ranges import Ranges
from tspmp_core.formats.tables.row_kinds import RowKinds
from tspmp_core.formats.tables.rules import TaskRules
from tspmp_core.formats.tables.table import Index, InputTable
from tspmp_core.formats.text.names import fold
from tspmp_core.formats.text.source import bad_file
from tspmp_core.model.plan import DrawnTask
from tspmp_core.model.time_units import HOURS
from tspmp_core.text import count

_GROUPS = "group, epic, phase, stage, feature, section, work package, parent summary"


class TaskTable:
    """Reads a table of tasks in steps: the constructor, `take`, `read_amounts`, `flatten`, `fill`.

    Attributes:
        exported: Whether the table is a project tool's export. Only then do assignments count.
        is_drawn: Whether it is an export in which the tasks have dates and crews.
        drawn: Its tasks as their author planned them.
        activities: One for each row, and then any summaries that were added.
        unit: The unit of the workloads, if it is known.
        assignees: Who is assigned to the rows of an export.
    """

    def __init__(
        self,
        table: InputTable,
        unit: str | None,
        staff: InputTable,
        waits: bool,
        options: ReadOptions,
    ) -> None:
        self.table, self._header, self._options = table, table.header, options
        table.read_names()
        self._shorten_names()
        exports.refuse_subitems(table)
        self._ranges = Ranges(table)
        self.work = self._ranges.work
        self.work.unit = self.work.unit or exports.implied_unit(table, self.work)
        self.exported = exports.is_export(table, self.work)
        self._default = _default_workload(options.default_workload)
        named = [self.work.unit] if self.work.unit else self.work.cell_units
        if not any(table.texts(self.work.column)):
            named = named or [given for _, given in self._default or () if given]
        self.unit = unit or min(named, key=SECONDS.__getitem__, default=None)
        if self.unit in ("millisecond", "second") or (self.unit == "minute" and not self.work.unit):
            self.unit = "hour"
        self.is_drawn = self.exported and exports.draws_a_plan(table)
        table.faults += rival_faults(self._header, "workload")
        self.links = Links(table, self.exported, self.unit)
        self._rules = TaskRules(table, waits or self.is_drawn, self.exported)
        self.assignees = exports.Assignees()
        self.activities = [
            Activity(key, name, 0, work=0.0)
            for key, name in zip(table.texts(table.column("id")), table.names, strict=True)
        ]
        if self.exported:
            crews = exports.read_assignments(table, staff, self.assignees)
            for activity, crew in zip(self.activities, crews, strict=True):
                activity.assignments = crew
        if self.is_drawn and self.unit in HOURS:
            exports.read_dates(table, self.activities)
        self.drawn: dict[str, DrawnTask] = {}
        self._assigned_work = [0.0] * len(table.rows)
        self._amounts: list[float | None] = []
        self._parents: list[int | None] = []
        self._from_duration: set[int] = set()

    def take(self, grid: Grid, links: bool) -> InputTable | None:
        """Read a further table of an export's assignments, or else of `links`, and return it."""
        if self.exported and (table := exports.assignment_table(grid)):
            own = "assignees" in self._header.columns
            listed = exports.listed_assignments(table, self.links.index, self.assignees, self.unit)
            for position, one in listed:
                if not own:
                    self.activities[position].assignments.append(one)
                self._assigned_work[position] += one.work or 0
            return table
        return self.links.read_table(grid) if links else None

    def read_amounts(self, decimal_commas: bool, people: Index) -> None:
        """Read workloads and rules. An export's row without work has its duration × its people."""
        table = self.table
        self._amounts = self._ranges.read(self.unit, decimal_commas)
        durations: list[float | None] = [None] * len(table.rows)
        if "duration" in self._header.columns:
            durations, self._amounts = self._amounts, durations
        for column in self._header.spare("duration")[:1] if self.exported and self.unit else ():
            lengths = Amounts(table, column)
            if (lengths.unit or lengths.cell_units) and (self.is_drawn or not all(self._amounts)):
                durations = lengths.read(self.unit, decimal_commas)
                self._header.claim("duration", column)
        for position, duration in enumerate(durations):
            activity = self.activities[position]
            activity.duration = 0.0 if duration is None or math.isnan(duration) else duration
            if self._assigned_work[position] and not self._amounts[position]:
                self._amounts[position] = self._assigned_work[position]
            elif duration is not None and not self._amounts[position]:
                activity.work = None if activity.duration else 0.0
                self._amounts[position] = activity.effort if activity.duration else duration
                self._from_duration |= {position} if activity.duration else set()
            elif self._header.tool == "omniplan":  # It leaves both empty for a milestone.
                self._amounts[position] = self._amounts[position] or 0.0
        for column in self._header.spare(f"{TYPES}, milestone"):
            is_type = is_among(self._header.heading(column), TYPES)
            marks = ("milestone",) if is_type else ("yes", "true", "x")
            for position, text in enumerate(table.texts(column)):
                if self._amounts[position] is None and fold(text) in marks:
                    self._amounts[position] = 0.0
        for limit in ("max_people", "min_people"):
            self._read_people(limit)
        for position, rules in enumerate(self._rules.read(self.unit, decimal_commas, people)):
            self.activities[position].rules = rules
            is_wait = "min_duration" in rules or table.entries[position].get("max_people") == 0
            if is_wait and self._amounts[position] is None:
                self._amounts[position] = 0.0

    def flatten(self) -> Breakdown:
        """Decide which rows are tasks, and give each its workload and its predecessors."""
        table, options = self.table, self._options
        left = read_progress(table, self.unit, self.work.unit, options.done)
        parts = [converted(*part, self.unit) for part in self._default or ()]
        default = sum(parts) if parts else None
        kinds = RowKinds(table, self.links, self._amounts, left, self.exported, default)
        self._parents = kinds.parents
        for activity, entry in zip(self.activities, table.entries, strict=True):
            activity.skills = entry.get("skills", ())
        kinds.arrange(self.activities)
        if options.on_rows:
            options.on_rows(kinds.counts())
        breakdown = breakdown_of(self.activities, table.grid.path)
        table.kept = breakdown.leaves
        if kinds.of("finished") and not table.kept:
            raise bad_file(table.grid.path, "has no task that is still to be done")
        table.settle_names(self._keys())
        kinds.notify(self._from_duration)
        return breakdown

    def fill(self, breakdown: Breakdown, people: InputTable) -> Iterator[Change]:
        """Complete each task's entry, and give `people` the skills that assignments become.

        Yields:
            What the model cannot express, and what was made of it.
        """
        table, names, activities = self.table, self.table.names, self.activities
        entries = [people.entries[position] for position in people.kept]
        persons = [
            Person(
                e.get("name", ""),
                0,
                e.get("availability", 1),
                0,
                dict.fromkeys(e.get("skills", ())),
            )
            for e in entries
        ]
        staff = Staff(activities, list(self.assignees.values()), persons)
        absent, assigned = set(staff.absent()), False
        groups = self._groups()
        most = {person.name: person.availability for person in persons}
        for position, ties in ties_of(names, breakdown).items():
            entry, task = table.entries[position], task_of(activities, position, staff)
            work = task["workload"]
            entry["workload"] = 0.0 if math.isnan(work) else work  # Its fault is known.
            entry |= ties | rules_of(activities, position) | groups[position]
            entry |= self._ranges.of(position, entry["workload"])
            if pins := entry.get("staff"):
                entry["staff"] = {k: most.get(k, 1) if x is None else x for k, x in pins.items()}
            if not entry.get("skills"):
                entry["skills"], crew = task["skills"], activities[position].assignments
                assigned |= bool(crew and task["skills"])
                instead = "the others assigned do it" if task["skills"] else "anyone may do it"
                for name in sorted(absent.intersection(one.resource.name for one in crew)):
                    yield names[position], f"{name!r} is not among the people, so {instead}"
            limit = task["max_people"] if self.exported else None
            if position in self._from_duration and not self.exported:
                limit = max(len(entry["skills"]), 1)  # Each skill may take one.
            entry.setdefault("max_people", limit and max(limit, entry.get("min_people", 1)))
            if self.is_drawn and not table.faults:
                drawn = keep_crew(entry, activities, position, staff, self._options)
                self.drawn[names[position]] = drawn
        for entry, person in zip(entries, persons, strict=True):
            own = set(map(fold, entry.get("skills", ())))
            entry.setdefault("skills", []).extend(s for s in person.skills if fold(s) not in own)
        if assigned:
            table.grid.notice("assignments became skills, which say who can do a task")
        yield from changes_of(activities, breakdown)
        yield from self.links.changes(breakdown)

    def _shorten_names(self) -> None:
        """Cut the long summaries of issues that links can still find by their IDs."""
        table = self.table
        long = [
            entry
            for entry in table.entries
            if short(entry.get("name", "")) != entry.get("name", "")
        ]
        if long and (self._header.tool or "id" in self._header.columns):
            for entry in long:
                entry["name"] = short(entry["name"])
            table.grid.notice(
                f"shortened {count(len(long), 'name')} to {limits.NAME_LENGTH} characters"
            )

    def _groups(self) -> list[dict[str, str]]:
        """The label of each row that a column names a group for, unless summaries do."""
        for column in self._header.spare(_GROUPS)[:1]:
            if set(self._parents) == {None} or self._header.is_named(column):
                self._header.claim("group", column)
                return [{"group": short(text)} if text else {} for text in self.table.texts(column)]
        return [{}] * len(self._parents)

    def _keys(self) -> list[str]:
        """What tells rows of one name apart: the ID, or in a hierarchy the summary above."""
        table = self.table
        if "id" in self._header.columns:
            return table.texts(table.column("id"))
        if self.exported:
            return [str(row - self._header.row) for row in table.rows]
        names = table.names
        return ["" if parent is None else names[parent][:60] for parent in self._parents]

    def _read_people(self, limit: str) -> None:
        table, column = self.table, self.table.column(limit)
        for position, cell in enumerate(table.cells(column)):
            with table.reading(position, column):
                text = text_of(readable(cell))
                if found := re.fullmatch(r"([0-9]{1,15})(?:[.,]0{1,2})?", text):
                    table.entries[position][limit] = int(found[1])
                elif text and fold(text) not in (*PLACEHOLDERS, "any"):
                    remedy = "Leave it empty for any number."
                    table.fault(position, column, f"{text!r:.60} is not a whole number", remedy)


def _default_workload(given: float | str | None) -> list[tuple[float, str | None]] | None:
    """The parts of `3` or `1d 4h`, each with its unit."""
    if given is None:
        return None
    try:
        parts = [(float(number), unit) for number, unit in time_parts(given)]
    except (ValueError, TypeError):
        parts = [(math.nan, None)]
    if not all(0 <= number <= limits.MAGNITUDE for number, _ in parts):
        cause = f"{given!r:.60} is not a workload"
        raise InputError(Diagnostic(cause, "Write it as 3 or 2d.", place="--default-workload"))
    return parts
