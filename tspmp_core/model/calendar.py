"""Working days, by which a plan's times become dates."""

from collections.abc import Iterable, Iterator
from datetime import date
from functools import lru_cache
from itertools import groupby
from typing import Any, Literal, get_args

import numpy as np
from pydantic import field_validator

from tspmp_core import limits
from tspmp_core.errors import Diagnostic, InputError, over_limit, refuse
from tspmp_core.model.base import Frozen, later_field
from tspmp_core.model.dates import WEEKDAYS, as_date, days_in
from tspmp_core.model.time_units import HOURS

DAY_MINUTES = 60 * HOURS["day"]
Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
WEEK: tuple[Weekday, ...] = get_args(Weekday)
USUAL_WEEK = WEEK[:5]


class Calendar(Frozen):
    """When a project starts, and which days are free.

    Attributes:
        start: A date, or text such as `2027-01-04`. If it is a free day, work starts on the next
            working day.
        holidays: The free days besides weekends. Give dates, such text, or ranges that include both
            ends, such as `2027-12-24..2027-12-31`. They are kept as single dates, in order.
        week: The working days, from `mon` to `sun`.
    """

    start: date
    holidays: tuple[date, ...] = ()
    week: tuple[Weekday, ...] = later_field(USUAL_WEEK)

    @field_validator("start", mode="before")
    @classmethod
    def _read_start(cls, start: object) -> date:
        return as_date(start)

    @field_validator("holidays", mode="before")
    @classmethod
    def _read_holidays(cls, entries: Any) -> list[date]:
        if isinstance(entries, str | dict) or not isinstance(entries, Iterable):
            raise ValueError("should be a list of dates")
        days: set[date] = set()
        for at, entry in enumerate(entries):
            try:
                days.update(days_in(entry))
            except InputError as error:
                raise InputError(error.diagnostics[0]._replace(path=(at,))) from None
            refuse(over_limit(len(days), "holidays", limits.HOLIDAYS))
        return sorted(days)

    @field_validator("week", mode="before")
    @classmethod
    def _read_week(cls, entries: Any) -> list[Weekday]:
        if not (isinstance(entries, list | tuple) and entries):
            raise ValueError('should be a list of the working days, such as ["mon", "tue"]')
        named = [str(entry).strip().lower() for entry in entries]
        for at, name in enumerate(named):
            if len(name) < 3 or not any(day.startswith(name) for day in WEEKDAYS):
                cause = f"{entries[at]!r:.60} is no day of the week"
                raise InputError(Diagnostic(cause, f"Choose from {', '.join(WEEK)}.", path=(at,)))
        return [day for day in WEEK if any(name.startswith(day) for name in named)]

    @property
    def _days(self) -> np.busdaycalendar:
        return _business_days(self.week, self.holidays)

    def working_days(self, numbers: Iterable[int]) -> list[date]:
        """Count working days from the start.

        Args:
            numbers: Which days are wanted. The first working day is number 0.

        Returns:
            Their dates.

        Raises:
            InputError: If one lies after the year 9999.
        """
        offsets = [min(number, date.max.toordinal()) for number in numbers]
        days = np.busday_offset([self.start], offsets, "forward", busdaycal=self._days)
        if (days > np.datetime64(date.max)).any():
            remedy = "Check that the project's time_unit is the unit of its workloads."
            raise InputError(Diagnostic("the plan ends after the year 9999", remedy))
        return list(days.tolist())

    def day_numbers(self, days: Iterable[date]) -> list[int]:
        """The reverse of `working_days`.

        Args:
            days: Dates from the start on.

        Returns:
            For each, how many working days lie between the start and it.
        """
        ends = np.array(list(days), "datetime64[D]")
        return list(np.busday_count(self.start, ends, busdaycal=self._days).tolist())

    def days_until(self, day: date, inclusive: bool = False) -> int:
        """The same for any one date.

        Args:
            day: The date.
            inclusive: Whether that day counts too.

        Returns:
            The working days from the start, or minus those that lie before the start.
        """
        start, end = np.datetime64(self.start), np.datetime64(day) + int(inclusive)
        days = int(np.busday_count(min(start, end), max(start, end), busdaycal=self._days))
        return days if start <= end else -days

    def is_in_week(self, day: date) -> bool:
        """Look a date up in `week`.

        Args:
            day: The date.

        Returns:
            Whether it is a working day, unless it is a holiday.
        """
        return WEEK[day.weekday()] in self.week

    def holiday_ranges(self) -> Iterator[tuple[date, date]]:
        """Join the holidays that follow each other.

        Yields:
            The first and the last day of each such stretch.
        """
        for _, stretch in groupby(enumerate(self.holidays), lambda at: at[1].toordinal() - at[0]):
            days = [day for _, day in stretch]
            yield days[0], days[-1]


@lru_cache(8)
def _business_days(week: tuple[Weekday, ...], holidays: tuple[date, ...]) -> np.busdaycalendar:
    return np.busdaycalendar([day in week for day in WEEK], holidays)


def holiday_texts(calendar: Calendar) -> list[str]:
    """The holidays as people write them, with ranges."""
    return [f"{a}..{b}" if a < b else f"{a}" for a, b in calendar.holiday_ranges()]


def day_span(start: int, end: int) -> tuple[int, int]:
    """The numbers of the first and the last working day of a task, from its working minutes.

    A task that fills a day ends on it. One without length lies on the day that has just ended,
    with the work that it waited for.
    """
    last = max(end - 1, 0) // DAY_MINUTES
    return min(start // DAY_MINUTES, last), last
