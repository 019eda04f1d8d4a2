"""The dates to write along a time axis that counts working time."""

import math
from collections.abc import Iterator
from datetime import date

from tspmp_core.evaluator.explanation import Explanation
from tspmp_core.model.time_units import HOURS
from tspmp_core.model.timing import time_unit_of

_MONTHS = (1, 2, 3, 6, *(12 * n * 10**power for power in range(5) for n in (1, 2, 5)))
_EARLY = 4
"""A plan that starts by this day of a month has its start as that month's date."""


def date_ticks(plan: Explanation, most: int) -> list[tuple[float, date]]:
    """At most `most` working days, each with the plan's time at which it begins.

    They are the first working days of weeks, months or years, whichever fit. A plan without dates
    has none.
    """
    ends = [task.end_date for task in plan.schedule if task.end_date]
    if not plan.calendar or not ends:
        return []
    calendar, day = plan.calendar, HOURS["day"] / HOURS[time_unit_of(plan.instance)]
    (first,) = calendar.working_days([0])
    days = next((one for one in _series(first, max(ends), most) if len(one) <= most), [])
    numbers = sorted(set(calendar.day_numbers(days))) or [0]
    return list(zip([n * day for n in numbers], calendar.working_days(numbers), strict=True))


def time_ticks(plan: Explanation, end: float, most: int) -> list[tuple[float, str]]:
    """Times up to `end` with their labels: dates if the plan has any, or else round numbers."""
    if dates := date_ticks(plan, most):
        form = "%b %Y" if (dates[-1][1] - dates[0][1]).days > 300 else "%d %b"
        return [(time, day.strftime(form).lstrip("0")) for time, day in dates]
    power = 10.0 ** math.floor(math.log10(end / most))
    step = next(n * power for n in (1, 2, 5, 10) if n * power * most >= end)
    return [(n * step, f"{n * step:g}") for n in range(math.ceil(end / step))]


def _series(first: date, last: date, most: int) -> Iterator[list[date]]:
    """Ever fewer dates from `first` to `last`. A series stops once it has more than `most`."""
    span = range(first.toordinal(), last.toordinal() + 1)
    mondays = span[-first.weekday() % 7 :: 7]
    for days in (span, mondays, mondays[::2]):
        yield [date.fromordinal(day) for day in days[: most + 1]]
    start, end = (12 * day.year + day.month - 1 for day in (first, last))
    start += first.day > _EARLY
    for step in _MONTHS:
        months = range(start + -start % step, end + 1, step)[: most + 1]
        yield [max(date(month // 12, month % 12 + 1, 1), first) for month in months]
