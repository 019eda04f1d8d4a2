"""What a user says about a project's file, beside the file itself."""

import shlex
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, TypedDict

from tspmp_core.errors import InputError
from tspmp_core.model.calendar import Calendar
from tspmp_core.model.plan import DrawnTask

CalendarChoice = Calendar | Callable[[Calendar | None], Calendar | None] | None


class Choices(TypedDict, total=False):
    """The keywords of `read_instance` that become `ReadOptions`."""

    calendar: CalendarChoice
    free_dates: bool
    unassigned: Literal["work", "wait"]
    columns: Mapping[str, str | Sequence[str]]
    done: Sequence[str] | None
    default_workload: float | str | None


@dataclass(frozen=True)
class ReadOptions:
    """`read_instance` describes the fields, but for the two that learn what was found.

    Attributes:
        on_rows: It is told how many rows of a task table became what.
        on_drawn: It is given each task of a file that draws a plan, by name.
    """

    calendar: CalendarChoice = None
    free_dates: bool = False
    unassigned: Literal["work", "wait"] = "work"
    columns: Mapping[str, str | Sequence[str]] = field(default_factory=dict)
    done: Sequence[str] | None = None
    default_workload: float | str | None = None
    on_rows: Callable[[Mapping[str, int]], None] | None = None
    on_drawn: Callable[[Mapping[str, DrawnTask]], None] | None = None

    def __post_init__(self) -> None:
        if self.unassigned not in ("work", "wait"):
            raise InputError(f"unassigned should be work or wait, not {self.unassigned!r:.60}")
        if isinstance(self.done, str):
            object.__setattr__(self, "done", [self.done])

    @property
    def is_for_tables(self) -> bool:
        return bool(self.columns) or (self.done, self.default_workload) != (None, None)

    def calendar_for(self, own: Calendar | None) -> Calendar | None:
        """The calendar in force on a project that has this one."""
        return self.calendar(own) if callable(self.calendar) else self.calendar or own


AS_IT_IS = ReadOptions()


def column_option(field: str, heading: str) -> str:
    """The option to paste, for a remedy."""
    return f"--column {shlex.quote(f'{field}={heading}')}"
