"""What a project tool's file holds, whichever tool wrote it. Times are in working days."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

from tspmp_core.formats.imports.breakdown import Change
from tspmp_core.formats.imports.record import Activity, Resource, short
from tspmp_core.formats.text.names import fold
from tspmp_core.formats.text.source import bad_file
from tspmp_core.model.calendar import Calendar

CALENDAR = "The calendar"
"""What a change to the whole project's calendar is listed under."""


class ProjectFile(NamedTuple):
    """A whole file. `changes` are those that belong to no activity and no resource."""

    activities: list[Activity]
    resources: list[Resource]
    changes: list[Change]
    calendar: Calendar | None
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
