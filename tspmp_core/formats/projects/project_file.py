"""What a project tool's file holds, whichever tool wrote it. Times are in working days."""

import re
import shlex
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

from tspmp_core.errors import listing
from tspmp_core.formats.imports.breakdown import Change
from tspmp_core.formats.imports.record import Activity, Resource, short
from tspmp_core.formats.text.names import fold
from tspmp_core.formats.text.source import bad_file

CALENDAR = "The calendar"
"""What a change to the whole project's calendar is listed under."""


class ProjectFile(NamedTuple):
    """A whole file. `changes` are those that belong to no activity and no resource."""

    activities: list[Activity]
    resources: list[Resource]
    changes: list[Change]
    hours_per_day: float = 8.0


_Entry = TypeVar("_Entry")


class IdIndex(Generic[_Entry]):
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
