"""What a user says about a project's file, beside the file itself."""

from collections.abc import Callable
from dataclasses import dataclass

from tspmp_core.model.calendar import Calendar

CalendarChoice = Calendar | Callable[[Calendar | None], Calendar | None] | None


@dataclass(frozen=True)
class ReadOptions:
    """`read_instance` describes the fields."""

    calendar: CalendarChoice = None

    def calendar_for(self, own: Calendar | None) -> Calendar | None:
        """The calendar in force on a project that has this one."""
        return self.calendar(own) if callable(self.calendar) else self.calendar or own


AS_IT_IS = ReadOptions()
