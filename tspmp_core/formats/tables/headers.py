"""The headings by which each table and its columns are known."""

import re
from collections.abc import Mapping
from functools import cache, lru_cache
from typing import NamedTuple

from tspmp_core.formats.cells.units import period_of
from tspmp_core.formats.text.names import fold

LISTS = ("skills", "after", "members", "tasks")
"""The fields whose cells hold lists of names."""
TOTALS = ("total", "totals", "sum", "grandtotal", "subtotal")
"""The keywords that head a row or column of sums."""
_UNIT = re.compile(r"\(.*\)|\[.*\]|(?: in | per |/).*| (?:eur|usd|gbp)$")
_JIRA_BLOCKS = re.compile(r"(in|out)ward (?:issue|work item) link \(block(?:s|er)?\)")
_ANOTHER_QUANTITY = {
    "workload": re.compile(r"actual|spent|logged|done|complete|remaining|left|points|[%$€£]"),
    "salary": re.compile(r"overtime|total|to date"),
}
"""Words that make a heading the last choice for its field, as in `Work (actual)`."""
_CUSTOM_TIER, _LAST_TIER = 5, 19
TOOL_TIERS = (2, 3)
"""The tiers of the workload's headings that project tools write."""


class Layout(NamedTuple):
    """How to recognise one kind of table. Alternative words are separated by commas.

    Attributes:
        titles: What its sheet or file may be called.
        required: The fields that must have a column.
        fields: The headings of each field, in tiers. A heading of a later tier is used only if
            no column has one of an earlier tier.
        rivals: For a field, the tiers that are as plausible as its first.
    """

    titles: str
    required: tuple[str, ...]
    fields: Mapping[str, tuple[str, ...]]
    rivals: Mapping[str, tuple[int, ...]] = {}

    def field_of(self, heading: str) -> tuple[str, int] | None:
        """The field and tier of a heading. `Skill 2` is one more column of a list."""
        word, whole = keyword(heading), fold(heading[:200]).replace("_", " ")
        if re.search(r" in progress|(?: per |/)use\b", whole):
            return None
        if word == "cost" and period_of(heading) not in (None, "year"):
            word = "monthlycost"  # `Cost per hour` is a rate, which `Cost` need not be.
        for field, tiers in self.fields.items():
            for tier, headings in enumerate(tiers):
                if (word.rstrip("0123456789") if field in LISTS else word) in _keywords(headings):
                    other = field in _ANOTHER_QUANTITY and _ANOTHER_QUANTITY[field].search(whole)
                    return field, _LAST_TIER if other else tier + _CUSTOM_TIER * is_custom(heading)
        return None

    def is_titled(self, title: str) -> bool:
        """Whether a sheet or file is named for this table, as `Tasks` or `Shop - Tasks` are."""
        word = keyword(title.rpartition(" - ")[2])
        return re.sub(r"(?<=table)\d$", "", word) in _keywords(self.titles)


WBS = "wbs, wbs code, wbs id, wbs no, wbs number, outline number, outline, outline code"
_SKILLS = "skills, skill, skill set, competencies, competences, expertise, qualifications"
LAYOUTS = {
    "tasks": Layout(
        "tasks, task, task list, activities, work packages, backlog, task table",
        ("name", "workload"),
        {
            "name": (
                "name, task name, activity name",
                "task, tasks, activity",
                "title",
                "summary, subject, task title, task description",
            ),
            "id": (
                "id, task id, key, code",
                "no, nr, number, task no, task number, #",
                "issue key, work item key, item id, activity id, row, row id, row number",
                WBS,
            ),
            "workload": (
                "workload, effort, work, load, estimated effort, effort estimate",
                "estimate, person months, person days, person hours, man months, man days, "
                "most likely, likely, most likely estimate, likely estimate, realistic",
                "original estimate, planned effort, planned work, scheduled work, estimated work, "
                "estimated time, time estimated text",
                "σ original estimate",  # noqa: RUF001
            ),
            "skills": (
                f"{_SKILLS}, required skills, required skill, skills required, skills needed, "
                "needed skills",
                "needs, requires",
            ),
            "after": (
                "after, depends on, depends, dependencies, dependency, predecessors, predecessor, "
                "prerequisites, blocked by, preceded by, follows, starts after, comes after, deps",
                "dependent on, depends upon, is blocked by, prerequisite, predecessor id, "
                "predecessor ids, predecessor tasks, preceding tasks, immediate predecessors",
                "wbs predecessors",
            ),
            "max_people": ("max people", "maximum people, max staff, max workers, max team size"),
            "min_people": ("min people", "minimum people, min staff, min workers, min team size"),
        },
        {"workload": (1,)},
    ),
    "employees": Layout(
        "employees, employee, people, staff, resources, workers, developers, personnel, "
        "resource table",
        ("name", "salary"),
        {
            "name": (
                "name, full name, employee name, resource name",
                "employee, employees, person, resource, worker, developer, staff, team member",
            ),
            "id": ("id, employee id, key, code", "no, nr, number, employee no, #"),
            "salary": (
                "salary, monthly salary, pay, wage, wages",
                "hourly rate, daily rate, day rate, weekly rate, monthly rate, monthly cost, "
                "monthly pay, hourly cost, hourly pay, hourly wage, daily cost, standard rate, "
                "std rate, pay rate, cost rate",
                "rate",
                "annual salary, yearly salary",
                "cost",
            ),
            "skills": (_SKILLS,),
            "availability": ("availability", "fte, max units, maximum units"),
        },
        {"salary": (1, 2)},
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
    "settings": Layout(
        "settings, project settings",
        ("setting", "value"),
        {"setting": ("setting",), "value": ("value",)},
    ),
}


def is_custom(heading: str) -> bool:
    """Whether it is one of Jira's custom fields, which its own columns outrank."""
    return heading[:14].lower() == "custom field ("


@lru_cache(4096)
def keyword(heading: str) -> str:
    """A heading without case, punctuation or its unit: `Effort (days)` is `effort`."""
    word = fold(heading[:200])
    if link := _JIRA_BLOCKS.fullmatch(word):
        return "blockedby" if link[1] == "in" else "blocks"
    if custom := re.fullmatch(r"custom field \((.*)\)", word):  # Jira's wrapping.
        word = custom[1]
    return word if word == "#" else re.sub(r"[\W_]", "", _UNIT.sub("", word.replace("_", " ")))


def is_among(heading: str, headings: str) -> bool:
    """Whether `heading` is one of `headings`, which are separated by commas."""
    return keyword(heading) in _keywords(headings)


@cache
def _keywords(headings: str) -> frozenset[str]:
    return frozenset(headings.replace(" ", "").split(","))


def is_heading(text: str) -> bool:
    return any(layout.field_of(text) for layout in LAYOUTS.values())
