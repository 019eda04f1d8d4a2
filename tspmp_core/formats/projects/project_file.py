"""What a project tool's file holds, whichever tool wrote it. Times are in working days."""

import math
import re
import shlex
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

from tspmp_core import limits
from tspmp_core.errors import listing
from tspmp_core.formats.tables.breakdown import Change, Link
from tspmp_core.formats.text.names import fold
from tspmp_core.formats.text.source import bad_file

CALENDAR = "The calendar"
"""What a change to the whole project's calendar is listed under."""


@dataclass(eq=False)
class Resource:
    """A person, or a pool of like people if `capacity` is above 1. `rate` is per day."""

    key: str
    name: str
    line: int
    rate: float = 0.0
    capacity: float = 1.0
    role: str = ""
    skills: Sequence[str] = ()
    changes: list[str] = field(default_factory=list)


class Assignment(NamedTuple):
    """A resource on a task, in a `role` that may be empty. `units` of 1 is one full-time person."""

    resource: Resource
    units: float
    role: str

    @property
    def people(self) -> int:
        """How many people this is. Only a pool gives more than one."""
        return max(1, math.ceil(min(self.units, self.resource.capacity)))


@dataclass(eq=False)
class Activity:
    """A task or a summary.

    Attributes:
        key: The number by which the tool shows it.
        parent: The position of its summary.
        start: The day on which the file starts it, as written.
        duration: The whole duration, the finished part included.
        work: The whole effort, if the file gives one.
        remaining: The share that is still to be done.
        fixed_crew: Whether the file says that more people would not end its `work` sooner.
        omission: Why it is not planned, unless that is because it is finished.
        changes: What the model cannot express, and what was made of it.
    """

    key: str
    name: str
    line: int
    parent: int | None = None
    start: str = ""
    duration: float = 0.0
    work: float | None = None
    remaining: float = 1.0
    fixed_crew: bool = False
    omission: str = ""
    skills: Sequence[str] = ()
    links: list[Link] = field(default_factory=list)
    assignments: list[Assignment] = field(default_factory=list)
    changes: list[str] = field(default_factory=list)


class ProjectFile(NamedTuple):
    """A whole file. `changes` are those that belong to no activity and no resource."""

    activities: list[Activity]
    resources: list[Resource]
    changes: list[Change]
    hours_per_day: float = 8.0


_Entry = TypeVar("_Entry")


class Index(Generic[_Entry]):
    """Finds tasks or resources by the IDs that links and assignments use."""

    def __init__(self, kind: str, entries: Iterable[tuple[str, _Entry]], path: Path) -> None:
        self._kind, self._path = kind, path
        self._entries: dict[str, list[_Entry]] = {}
        for key, entry in entries:
            self._entries.setdefault(key, []).append(entry)

    def find(self, key: str, line: int) -> _Entry | None:
        """The entry that a reference on `line` means, or None. It may not fit several."""
        found = self._entries.get(key, []) if key else []
        if len(found) > 1:
            cause = f"refers to the ID {key!r:.60}, which {len(found):,} {self._kind}s have"
            raise bad_file(self._path, cause, "Give each its own ID.", f"line {line}")
        return found[0] if found else None


def with_summaries(activities: Sequence[Activity], activity: Activity) -> Iterator[Activity]:
    """`activity`, and then the summaries above it."""
    yield activity
    while activity.parent is not None:
        activity = activities[activity.parent]
        yield activity


def short(text: str) -> str:
    """`text`, cut to the length of a name."""
    return text if len(text) <= limits.NAME_LENGTH else text[: limits.NAME_LENGTH - 1] + "…"


def is_skills_field(name: str) -> bool:
    """Whether a custom field of this name lists skills."""
    return fold(name) in ("skill", "skills", "required skill", "required skills")


def split_skills(text: str) -> list[str]:
    """The names between the commas or semicolons of a custom field."""
    return [short(name) for part in re.split("[,;]", text) if (name := part.strip())]


def days(number: float) -> str:
    """`1 day`, `-2.5 days`."""
    return f"{number:.4g} day{'' if abs(number) == 1 else 's'}"


def period(first: str, last: str) -> str:
    """Two dates without their times, or one if they are the same."""
    return " to ".join(dict.fromkeys(date[:10] for date in (first, last) if date))


def ignored(what: str, periods: Sequence[str]) -> list[str]:
    """The change for leave and the like, if there are any `periods` of it."""
    return [f"{what} ({listing(periods, 3)}) is ignored"] if periods else []


def calendar_changes(path: Path, has_holidays: bool, usual_week: bool) -> list[Change]:
    """What is lost of the project's calendar. It matters only once a plan gets dates."""
    changes = []
    if has_holidays:
        changes.append(f"dates skip its holidays only with --holidays {shlex.quote(str(path))}")
    if not usual_week:
        changes.append("its working week is ignored, and dates fall on Monday to Friday")
    return [(CALENDAR, change) for change in changes]
