"""Working days, by which a plan's times become dates."""

import math
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date, datetime, timedelta
from itertools import groupby
from typing import Any

import numpy as np
from pydantic import field_validator

from tspmp_core.errors import Diagnostic, InputError, over_limit, refuse
from tspmp_core.model.base import Frozen
from tspmp_core.model.instance import Instance
from tspmp_core.model.time_units import HOURS, TimeUnit

DAY_MINUTES = 60 * HOURS["day"]
DATE = r"[0-9]{4}-[0-9]{2}-[0-9]{2}"
DATE_RANGE = re.compile(rf"({DATE})(?:\s*(?:\.\.|to|[-–/:])\s*({DATE}))?")
"""One date, or the first and the last of several."""
MOST_HOLIDAYS = 10_000
_FIRST_YEAR = 1900
"""Spreadsheets have no earlier dates."""


class Calendar(Frozen):
    """When a project starts, and which days are free. Saturday and Sunday always are.

    Attributes:
        start: A date, or text such as `2027-01-04`. If it is a free day, work starts on the next
            working day.
        holidays: The other free days. Give dates, such text, or ranges that include both ends,
            such as `2027-12-24..2027-12-31`. They are kept as single dates, in order.
    """

    start: date
    holidays: tuple[date, ...] = ()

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
            refuse(over_limit(len(days), "holidays", MOST_HOLIDAYS))
        return sorted(days)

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
        days = np.busday_offset([self.start], offsets, "forward", holidays=self.holidays)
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
        return list(np.busday_count(self.start, ends, holidays=self.holidays).tolist())

    def holiday_ranges(self) -> Iterator[tuple[date, date]]:
        """Join the holidays that follow each other.

        Yields:
            The first and the last day of each such stretch.
        """
        for _, stretch in groupby(enumerate(self.holidays), lambda at: at[1].toordinal() - at[0]):
            days = [day for _, day in stretch]
            yield days[0], days[-1]


def as_date(value: object) -> date:
    """A date, or text in the form YYYY-MM-DD. Other forms do not say which number is the month."""
    if isinstance(value, str) and re.fullmatch(DATE, value.strip()):
        with suppress(ValueError):
            value = date.fromisoformat(value.strip())
    if not isinstance(value, date):
        remedy = "Write it as YYYY-MM-DD, such as 2027-01-04."
        raise InputError(Diagnostic(f"{value!r:.60} is not a date", remedy))
    if value.year < _FIRST_YEAR:
        raise InputError(Diagnostic(f"{value} is before the year {_FIRST_YEAR}"))
    return value.date() if isinstance(value, datetime) else value


def days_in(entry: object) -> list[date]:
    """The days of a date or a range."""
    found = DATE_RANGE.fullmatch(entry.strip()) if isinstance(entry, str) else None
    if not found or not found[2]:
        return [as_date(entry)]
    first, last = as_date(found[1]), as_date(found[2])
    if last < first:
        raise InputError(Diagnostic(f"{found[0]} ends before it starts", "Swap the two dates."))
    length = (last - first).days + 1
    refuse(over_limit(length, "holidays", MOST_HOLIDAYS))
    return [first + timedelta(number) for number in range(length)]


def holiday_texts(calendar: Calendar) -> list[str]:
    """The holidays as people write them, with ranges."""
    return [f"{a}..{b}" if a < b else f"{a}" for a, b in calendar.holiday_ranges()]


def time_unit_of(instance: Instance) -> TimeUnit:
    """The unit for dates. The model's weights suit months, so that is what silence means."""
    return instance.time_unit or "month"


def working_minutes(time: float, instance: Instance) -> int:
    """A time of the plan, to the minute, so that a rounding error never spills into another day."""
    minutes = min(time * 60 * HOURS[time_unit_of(instance)], 1e18)
    return math.floor(minutes + 0.50001)  # Times that differ only by rounding go the same way.


def day_span(start: int, end: int) -> tuple[int, int]:
    """The numbers of the first and the last working day of a task, from its working minutes.

    A task that fills a day ends on it. One without length lies on the day that has just ended,
    with the work that it waited for.
    """
    last = max(end - 1, 0) // DAY_MINUTES
    return min(start // DAY_MINUTES, last), last
