"""From the rows of a task table to tasks: without summaries, headings, totals and finished work."""

import math
import re
from collections.abc import Iterator

from tspmp_core.errors import listing
from tspmp_core.formats.cells.grid import Grid, is_blank, readable, text_of
from tspmp_core.formats.cells.lists import PLACEHOLDERS
from tspmp_core.formats.cells.units import SECONDS
from tspmp_core.formats.imports.breakdown import Breakdown, Change
from tspmp_core.formats.imports.conversion import (
    breakdown_of,
    changes_of,
    rules_of,
    task_of,
    ties_of,
)
from tspmp_core.formats.imports.record import Activity, short
from tspmp_core.formats.imports.staffing import Person, Staff
from tspmp_core.formats.tables import exports
from tspmp_core.formats.tables.amounts import Amounts
from tspmp_core.formats.tables.columns import rival_faults
from tspmp_core.formats.tables.headers import is_among
from tspmp_core.formats.tables.links import Links
from tspmp_core.formats.tables.outline import SUMMARY_TYPES, TYPES, ancestors, find_parents
from tspmp_core.formats.tables.rules import TaskRules
from tspmp_core.formats.tables.table import Index, InputTable
from tspmp_core.formats.tables.totals import find_totals, mentions_total
from tspmp_core.formats.text.names import fold
from tspmp_core.formats.text.source import bad_file
from tspmp_core.text import count

_TRACKERS = ("jira", "asana", "monday")
_GROUPS = "group, epic, phase, stage, feature, section, work package, parent summary"
_MOST_NAMED = 5


class TaskTable:
    """Reads a table of tasks in steps: the constructor, `take`, `read_amounts`, `flatten`, `fill`.

    Attributes:
        exported: Whether the table is a project tool's export. Only then do progress and
            assignments count.
        unit: The unit of the workloads, if it is known.
        assignees: Who is assigned to the rows of an export.
    """

    def __init__(self, table: InputTable, unit: str | None, staff: InputTable, waits: bool) -> None:
        self.table, self._header = table, table.header
        table.read_names()
        exports.refuse_subitems(table)
        self.work = Amounts(table, table.column("workload"))
        self.work.unit = self.work.unit or exports.implied_unit(table, self.work)
        self.exported = exports.is_export(table, self.work)
        named = [self.work.unit] if self.work.unit else self.work.cell_units
        self.unit = unit or min(named, key=SECONDS.__getitem__, default=None)
        if self.unit == "second" or (self.unit == "minute" and self.work.cell_units):
            self.unit = "hour"
        table.faults += rival_faults(self._header, "workload")
        self.links = Links(table, self.exported, self.unit)
        self._rules = TaskRules(table, waits, self.exported)
        self.assignees = exports.Assignees()
        self._activities = [
            Activity(key, name, 0, work=0.0)
            for key, name in zip(table.texts(table.column("id")), table.names, strict=True)
        ]
        if self.exported:
            crews = exports.read_assignments(table, staff, self.assignees)
            for activity, crew in zip(self._activities, crews, strict=True):
                activity.assignments = crew
        self._assigned_work = [0.0] * len(table.rows)
        self._amounts: list[float | None] = []
        self._parents: list[int | None] = []
        self._from_duration: set[int] = set()

    def take(self, grid: Grid, links: bool) -> InputTable | None:
        """Read a further table of an export's assignments, or else of `links`, and return it."""
        if self.exported and (table := exports.assignment_table(grid)):
            own = "assignees" in self._header.columns
            listed = exports.listed_assignments(table, self.links.index, self.assignees, self.unit)
            for position, one, work in listed:
                if not own:
                    self._activities[position].assignments.append(one)
                self._assigned_work[position] += work
            return table
        return self.links.read_table(grid) if links else None

    def read_amounts(self, decimal_commas: bool, people: Index) -> None:
        """Read workloads and rules. An export's row without work has its duration × its people."""
        table = self.table
        self._amounts = self.work.read(self.unit, decimal_commas)
        durations: list[float | None] = [None] * len(table.rows)
        if "duration" in self._header.columns:
            durations, self._amounts = self._amounts, durations
        for column in self._header.spare("duration")[:1] if self.exported and self.unit else ():
            lengths = Amounts(table, column)
            if (lengths.unit or lengths.cell_units) and not all(self._amounts):
                durations = lengths.read(self.unit, decimal_commas)
                self._header.claim("duration", column)
        for position, duration in enumerate(durations):
            if self._assigned_work[position] and not self._amounts[position]:
                self._amounts[position] = self._assigned_work[position]
            elif duration is not None and not self._amounts[position]:
                activity = self._activities[position]
                activity.duration, activity.work = duration, None if duration else 0.0
                self._amounts[position] = activity.effort
                self._from_duration |= {position} if duration else set()
        for column in self._header.spare(f"{TYPES}, milestone"):
            is_type = is_among(self._header.heading(column), TYPES)
            marks = ("milestone",) if is_type else ("yes", "true", "x")
            for position, text in enumerate(table.texts(column)):
                if self._amounts[position] is None and fold(text) in marks:
                    self._amounts[position] = 0.0
        for limit in ("max_people", "min_people"):
            self._read_people(limit)
        for position, rules in enumerate(self._rules.read(self.unit, decimal_commas, people)):
            self._activities[position].rules = rules
            is_wait = "min_duration" in rules or table.entries[position].get("max_people") == 0
            if is_wait and self._amounts[position] is None:
                self._amounts[position] = 0.0

    def flatten(self) -> Breakdown:
        """Decide which rows are tasks, and give each its workload and its predecessors."""
        table, amounts = self.table, self._amounts
        self._parents = find_parents(table, amounts, self.links, self.exported)
        left: list[float | None] = [amount or 0.0 for amount in amounts]
        if self.exported:
            left = exports.remaining_work(table, amounts, self.unit, self.work.unit)
            for position in exports.finished_rows(table):
                left[position] = None
        merged = self._merge_unestimated_parts()
        summaries = {parent for parent in self._parents if parent is not None}
        finished = {p for p, rest in enumerate(left) if rest is None} - summaries - merged
        own = [None if p in summaries else amount for p, amount in enumerate(amounts)]
        column_sum = sum(filter(None, amounts[:-1]))
        skipped = merged | find_totals(table, "workload", own, self.links.linked, column_sum)
        empty = {p for p, amount in enumerate(amounts) if amount is None and not left[p]}
        skipped |= self._headings(sorted(empty - summaries - finished - merged))
        for p, activity in enumerate(self._activities):
            activity.parent, activity.links = self._parents[p], self.links.into[p]
            activity.duration = activity.duration or amounts[p] or 0.0  # For a lag in per cent.
            activity.remaining = float(p not in skipped and p not in finished)
            activity.rest, activity.skills = left[p] or 0.0, table.entries[p].get("skills", ())
        breakdown = breakdown_of(self._activities, table.grid.path)
        table.kept = breakdown.leaves
        if finished and not table.kept:
            raise bad_file(table.grid.path, "has no task that is still to be done")
        table.settle_names(self._keys())
        self._notify_summaries(summaries, skipped)
        self._notify_progress(sorted(finished), left)
        return breakdown

    def fill(self, breakdown: Breakdown, people: InputTable) -> Iterator[Change]:
        """Complete each task's entry, and give `people` the skills that assignments become.

        Yields:
            What the model cannot express, and what was made of it.
        """
        table, names, activities = self.table, self.table.names, self._activities
        entries = [people.entries[position] for position in people.kept]
        persons = [
            Person(e.get("name", ""), 0, 1, skills=dict.fromkeys(e.get("skills", ())))
            for e in entries
        ]
        staff = Staff(activities, list(self.assignees.values()), persons)
        absent, assigned = set(staff.absent()), False
        groups = self._groups()
        most = {entry.get("name"): entry.get("availability", 1) for entry in entries}
        for position, ties in ties_of(names, breakdown).items():
            entry, task = table.entries[position], task_of(activities, position, staff)
            work = task["workload"]
            entry["workload"] = 0.0 if math.isnan(work) else work  # Its fault is known.
            entry |= ties | rules_of(activities, position) | groups[position]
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
                limit = max(
                    len(entry["skills"]), 1
                )  # It names no crew, so each skill may take one.
            entry.setdefault("max_people", limit and max(limit, entry.get("min_people", 1)))
        for entry, person in zip(entries, persons, strict=True):
            own = set(map(fold, entry.get("skills", ())))
            entry.setdefault("skills", []).extend(s for s in person.skills if fold(s) not in own)
        if assigned:
            table.grid.notice("assignments became skills, which say who can do a task")
        yield from changes_of(activities, breakdown)
        yield from self.links.changes(breakdown)
        if self.exported:
            yield from exports.constraint_changes(table)

    def _groups(self) -> list[dict[str, str]]:
        """The label of each row that a column names a group for, unless summaries do."""
        for column in self._header.spare(_GROUPS)[:1] if set(self._parents) == {None} else ():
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

    def _merge_unestimated_parts(self) -> set[int]:
        """Make a summary the task, if it has a workload and none of its parts has one."""
        amounts, rows = self._amounts, range(len(self._amounts))
        measured = {s for p in rows if amounts[p] is not None for s in ancestors(self._parents, p)}
        owners = {
            position: summary
            for position in rows
            for summary in ancestors(self._parents, position)
            if amounts[summary] and summary not in measured
        }
        if not owners:
            return set()
        into = self.links.into
        self.links.outside = [(owners.get(p, p), key) for p, key in self.links.outside]
        for position in rows:
            links, into[position] = into[position], []
            for link in links:
                other, own = owners.get(link.other, link.other), owners.get(position, position)
                into[own] += [link._replace(other=other)] * (other != own or link.other == position)
        for position, owner in owners.items():
            self._parents[position] = None
            for skill in self.table.entries[position].get("skills", ()):
                self.table.add(owner, "skills", skill)
        self._say("without a workload, so part of the task above them", list(owners))
        return set(owners)

    def _headings(self, empty: list[int]) -> set[int]:
        """Those of the rows without a workload that are headings. Each other one is a fault."""
        table, linked, names = self.table, self.links.linked, self.table.names
        last = max((p for p, amount in enumerate(self._amounts) if amount is not None), default=-1)
        types = [table.texts(column) for column in self._header.spare(TYPES)]
        headings = set()
        for position in empty:
            is_bare = self._parents[position] is None and "skills" not in table.entries[position]
            if self._header.tool in _TRACKERS:
                is_bare = sum(not is_blank(c) for c in table.grid.rows[table.rows[position]]) == 1
            is_marked = any(fold(texts[position]) in SUMMARY_TYPES for texts in types)
            is_marked = is_marked or mentions_total(names[position])
            if position not in linked and (is_marked or (is_bare and position < last)):
                headings.add(position)
            else:
                remedy = "Give it one, or 0 for a milestone."
                if not self.exported and position < last:
                    remedy += " For a summary of the rows below, add a column 'Outline level'."
                table.fault(position, self.work.column, "the workload is empty", remedy)
        self._say("without a workload, so skipped as headings", sorted(headings))
        return headings

    def _notify_summaries(self, summaries: set[int], skipped: set[int]) -> None:
        sums = dict.fromkeys(summaries, 0.0)
        for position, amount in enumerate(self._amounts):
            for summary in ancestors(self._parents, position):
                sums[summary] += (amount or 0) * (position not in sums and position not in skipped)
        self._say("summaries, so only their parts are tasks", sorted(summaries))
        names = self.table.names
        if differing := [
            f"{names[summary]} ({own:g}, not {sums[summary]:g})"
            for summary in sorted(summaries - self._from_duration)
            if (own := self._amounts[summary]) and abs(own - sums[summary]) > 1e-3 * own
        ]:
            listed = listing(differing, _MOST_NAMED)
            self.table.grid.notice(f"their parts count, but these state another workload: {listed}")

    def _notify_progress(self, finished: list[int], left: list[float | None]) -> None:
        kept = self.table.kept
        self._say("finished or inactive, so left out", finished)
        begun = [p for p in kept if self._amounts[p] and left[p] != self._amounts[p]]
        self._say("under way, so only the rest is planned", begun * (not self.table.faults))
        if number := len(self._from_duration.intersection(kept)):
            self.table.grid.notice(
                f"without effort, the workload of {count(number, 'task')} is the duration times "
                "the people assigned, or one. No more people share a task (max_people)."
            )

    def _say(self, what: str, positions: list[int]) -> None:
        if positions:
            names = self.table.names
            self.table.grid.notice(f"{what}: {listing([names[p] for p in positions], _MOST_NAMED)}")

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
