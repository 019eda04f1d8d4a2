"""Finding a table's header row, and the field that each column holds."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from typing import NamedTuple

from tspmp_core.errors import Diagnostic, listing, notify
from tspmp_core.formats.tables.grid import HEADER_ROWS, Grid, column_letters, is_blank, text_of
from tspmp_core.formats.text.names import fold

LISTS = ("skills", "after", "members", "tasks")
"""The fields whose cells hold lists of names."""
TOTALS = ("total", "totals", "sum", "grandtotal", "subtotal")
"""The keywords that head a row or column of sums."""
_UNIT = re.compile(r"\(.*\)|\[.*\]|(?: in | per |/).*| (?:eur|usd|gbp)$")


class Layout(NamedTuple):
    """How to recognise one kind of table. Alternative words are separated by commas.

    Attributes:
        titles: What its sheet or file may be called.
        required: The fields that must have a column.
        fields: The headings of each field, in tiers. A heading of a later tier is used only if
            no column has one of an earlier tier.
    """

    titles: str
    required: tuple[str, ...]
    fields: Mapping[str, tuple[str, ...]]

    def field_of(self, heading: str) -> tuple[str, int] | None:
        """The field and tier of a heading. `Skill 2` is one more column of a list."""
        word = keyword(heading)
        for field, tiers in self.fields.items():
            for tier, headings in enumerate(tiers):
                if (word.rstrip("0123456789") if field in LISTS else word) in _keywords(headings):
                    return field, tier
        return None

    def is_titled(self, title: str) -> bool:
        """Whether a sheet or file is named for this table, as `Tasks` or `Shop - Tasks` are."""
        return keyword(title.rpartition(" - ")[2]) in _keywords(self.titles)


_SKILLS = "skills, skill, skill set, competencies, competences, expertise, qualifications"
LAYOUTS = {
    "tasks": Layout(
        "tasks, task, task list, activities, work packages, backlog",
        ("name", "workload"),
        {
            "name": ("name, task name, activity name", "task, tasks, activity", "title"),
            "id": ("id, task id, key, code", "no, nr, number, task no, task number, wbs, #"),
            "workload": (
                "workload, effort, work, load, estimated effort, effort estimate",
                "estimate, person months, person days, person hours, man months, man days",
            ),
            "skills": (
                f"{_SKILLS}, required skills, required skill, skills required, skills needed, "
                "needed skills",
                "needs, requires",
            ),
            "after": (
                "after, depends on, depends, dependencies, dependency, predecessors, predecessor, "
                "prerequisites, blocked by, preceded by, follows, starts after, comes after, deps",
            ),
        },
    ),
    "employees": Layout(
        "employees, employee, people, staff, resources, workers, developers, personnel",
        ("name", "salary"),
        {
            "name": (
                "name, full name, employee name, resource name",
                "employee, employees, person, resource, worker, developer, staff, team member",
            ),
            "id": ("id, employee id, key, code", "no, nr, number, employee no, #"),
            "salary": (
                "salary, monthly salary, pay, wage, wages",
                "rate, cost, monthly cost, monthly pay, monthly rate",
                "annual salary, yearly salary, weekly rate, daily rate, day rate, hourly rate",
            ),
            "skills": (_SKILLS,),
        },
    ),
    "teams": Layout(
        "teams, team efficiency, team efficiencies",
        ("members", "factor"),
        {
            "name": ("name, team name", "team"),
            "members": ("members, member, team members", "employees, employee, people"),
            "factor": ("factor, duration factor, efficiency factor, multiplier, delta, δ",),
            "tasks": ("tasks, task, applies to, for tasks, only for",),
        },
    ),
    "skills": Layout("skills", ("name",), {"name": ("skill, skill name",)}),
}


def keyword(heading: str) -> str:
    """A heading without case, punctuation or its unit: `Effort (days)` is `effort`."""
    word = fold(heading[:200])
    return word if word == "#" else re.sub(r"[\W_]", "", _UNIT.sub("", word.replace("_", " ")))


def _keywords(headings: str) -> list[str]:
    return headings.replace(" ", "").split(",")


def is_heading(text: str) -> bool:
    return any(layout.field_of(text) for layout in LAYOUTS.values())


@dataclass(frozen=True)
class Header:
    """The header `row` of a grid, and the `columns` of each field that it has."""

    grid: Grid
    layout: Layout
    row: int
    columns: dict[str, list[int]]

    @property
    def missing(self) -> list[str]:
        return [field for field in self.layout.required if field not in self.columns]

    def heading(self, column: int) -> str:
        return text_of(self.grid.cell(self.row, column))

    def faults(self) -> Iterator[Diagnostic]:
        """Columns that are missing, doubled or misspelt."""
        for field in self.missing:
            headings = ", ".join(self.layout.fields[field]).split(", ")
            remedy = f"Head it with one of: {', '.join(headings[:6])}."
            yield self.grid.fault(self.row, 0, f"the header has no column for {field}", remedy)
        for field, (first, *others) in self.columns.items():
            for other in others:
                words = keyword(self.heading(first)), keyword(self.heading(other))
                if field not in LISTS or len({w.rstrip("s0123456789") for w in words}) > 1:
                    both = f"{self.heading(first)!r} and {self.heading(other)!r}"
                    cause = f"the columns {both} both give the {field}"
                    yield self.grid.fault(self.row, other, cause, "Rename or remove one.")
        absent = {
            keyword(heading): heading
            for field, tiers in self.layout.fields.items()
            if field not in (*self.columns, "id")
            for heading in tiers[0].split(", ")
        }
        for column in self.unused_columns():
            for near in get_close_matches(keyword(self.heading(column)), absent, 1, 0.8):
                cause = f"unknown column {self.heading(column)!r}"
                yield self.grid.fault(self.row, column, cause, f"Did you mean {absent[near]!r}?")

    def notify_unused_columns(self) -> None:
        spare = [
            f"{self.heading(column):.40}" or f"column {column_letters(column)}"
            for column in self.unused_columns()
        ]
        if spare:
            where = f"{self.grid.path}, sheet {self.grid.sheet}" if self.grid.sheet else None
            notify(f"{where or self.grid.path}: ignored columns: {listing(spare)}")

    def unused_columns(self) -> list[int]:
        """The columns that are not empty, but belong to no field."""
        used = {column for columns in self.columns.values() for column in columns}
        rows = self.grid.rows[self.row :]
        filled = {column for row in rows for column, cell in enumerate(row) if not is_blank(cell)}
        return sorted(filled - used)[:1000]


def find_header(grid: Grid, layout: Layout) -> Header:
    """The first of the rows that have the most required fields."""
    rows = range(min(len(grid.rows), HEADER_ROWS))
    headers = (Header(grid, layout, row, _columns(grid, layout, row)) for row in rows)
    nothing = Header(grid, layout, 0, {})
    return min(headers, key=lambda h: (len(h.missing), not h.columns), default=nothing)


def _columns(grid: Grid, layout: Layout, row: int) -> dict[str, list[int]]:
    found: dict[tuple[str, int], list[int]] = {}
    for column, cell in enumerate(grid.rows[row][:1000]):
        if isinstance(cell, str) and cell and (field_and_tier := layout.field_of(cell)):
            found.setdefault(field_and_tier, []).append(column)
    # In reverse order, so that each field's first tier is written last and wins.
    columns = {field: found[field, tier] for field, tier in sorted(found, reverse=True)}
    if "name" not in columns and "id" in columns:
        columns["name"] = columns.pop("id")
    return columns
