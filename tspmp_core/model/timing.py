"""A project's times as numbers, whether they were given as numbers or as dates."""

import math
from datetime import date
from typing import TYPE_CHECKING

from tspmp_core.model.calendar import Calendar, day_span
from tspmp_core.model.employee import Employee
from tspmp_core.model.time_units import HOURS, TimeUnit

if TYPE_CHECKING:
    from tspmp_core.model.instance import Instance

Stretch = tuple[float, float]


def time_unit_of(instance: "Instance") -> TimeUnit:
    """The unit for dates. The model's weights suit months, so that is what silence means."""
    return instance.time_unit or "month"


def working_minutes(time: float, instance: "Instance") -> int:
    """A time of the plan, to the minute, so that a rounding error never spills into another day."""
    minutes = min(time * 60 * HOURS[time_unit_of(instance)], 1e18)
    return math.floor(minutes + 0.50001)  # Times that differ only by rounding go the same way.


def date_at(
    time: float, instance: "Instance", calendar: Calendar | None, ending: bool
) -> date | None:
    """A time's working day. With `ending`, a time between two days belongs to the earlier."""
    minutes = working_minutes(time, instance)
    day = day_span(minutes, minutes + (not ending))[1]
    return calendar.working_days([day])[0] if calendar else None


class Clock:
    """Reads the times in a project's rules. A date before its start is a negative time."""

    def __init__(self, instance: "Instance") -> None:
        self._calendar, self._hours = instance.calendar, HOURS[time_unit_of(instance)]

    def start_of(self, time: float | date | None, absent: float = -math.inf) -> float:
        """A date stands for the start of that day."""
        return absent if time is None else self._number(time, False)

    def end_of(self, time: float | date | None) -> float:
        """A date stands for the end of that day, and None for never."""
        return math.inf if time is None else self._number(time, True)

    def absences(self, employee: Employee) -> list[Stretch]:
        """The working time that a person misses from the start on, in stretches that lie apart."""
        return merged(
            [(max(self.start_of(one.from_), 0), self.end_of(one.to)) for one in employee.away]
        )

    def _number(self, time: float | date, whole_day: bool) -> float:
        if not isinstance(time, date):
            return time
        assert self._calendar
        return self._calendar.days_until(time, whole_day) * HOURS["day"] / self._hours


def merged(stretches: list[Stretch]) -> list[Stretch]:
    """The same time in order, without empty stretches, and with those that touch joined."""
    joined: list[Stretch] = []
    for since, until in sorted(one for one in stretches if one[0] < one[1]):
        if joined and since <= joined[-1][1]:
            since, until = joined[-1][0], max(joined.pop()[1], until)
        joined.append((since, until))
    return joined


def length_text(time: float, instance: "Instance") -> str:
    """`2.5 days`, or the bare number if the project has no unit."""
    number = f"{time:,.0f}" if time >= 1000 else f"{time:.3g}"
    return (
        f"{number} {instance.time_unit}{'' if number == '1' else 's'}"
        if instance.time_unit
        else number
    )


def last_hindrance(instance: "Instance") -> float:
    """The time from which no earliest or pinned start, joining or leave holds a task back."""
    clock = Clock(instance)
    starts = [time for task in instance.tasks for time in (task.not_before, task.start)]
    starts += (person.joins for person in instance.employees)
    returns = (until for person in instance.employees for _, until in clock.absences(person))
    return max(0.0, *map(clock.start_of, starts), *returns)
