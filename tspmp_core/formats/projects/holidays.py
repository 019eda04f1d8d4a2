"""The days off in the calendars of project tools' files."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime, timedelta
from typing import Any

from dateutil import rrule

from tspmp_core import limits
from tspmp_core.formats.projects.xml_tree import Element
from tspmp_core.formats.text.source import refuse_above

Span = tuple[date, date]
"""A first and a last day."""

_FROM_SUNDAY = rrule.SU, rrule.MO, rrule.TU, rrule.WE, rrule.TH, rrule.FR, rrule.SA
_MONTH_ITEMS = [_FROM_SUNDAY, _FROM_SUNDAY[1:6], _FROM_SUNDAY[::6], *zip(_FROM_SUNDAY)]
"""What is counted in a month, as in its second weekday or its last Monday."""
_LAST = 4


def of_ganttproject(root: Element, years: range) -> set[date]:
    """The holidays in `years`. One without a year is yearly, unless a dated event replaces it."""
    events = list(root.find("calendars", "date"))
    refuse_above(len(events) * len(years), "holidays", 20 * limits.VALUES, root.path)
    is_holiday = {}
    for event in sorted(events, key=lambda one: bool(one.get("year"))):
        month, day = _month_and_day(event, "month", "date", 1)
        own = [year for year in [int(event.number("year"))] if year in years]
        for year in own if event.get("year") else years:
            with suppress(ValueError):
                is_holiday[date(year, month, day)] = event.get("type") in ("", "HOLIDAY")
    return {day for day, is_off in is_holiday.items() if is_off}


def of_mspdi(calendar: Element, years: range) -> set[date]:
    """The days in `years` that a calendar's exceptions and its special weeks make free."""
    # Project 2003 has only the second form, and later versions repeat the first in it.
    exceptions = [*calendar.find("Exceptions", "Exception")] or calendar.find("WeekDays", "WeekDay")
    rules = [(one, _recurrence(one)) for one in exceptions if not one.flag("DayWorking")]
    for week in calendar.find("WorkWeeks", "WorkWeek"):
        off = {
            day.get("DayType")
            for day in week.find("WeekDays", "WeekDay")
            if not day.flag("DayWorking")
        }
        if days := [day for number, day in enumerate(_FROM_SUNDAY, 1) if str(number) in off]:
            rules.append((week, {"freq": rrule.DAILY, "byweekday": days}))
    found: list[date] = []
    for element, rule in rules:
        for span in element.find("TimePeriod"):
            first, last = span.moment("FromDate").date(), span.moment("ToDate").date()
            if "interval" not in rule:  # Else the recurrences count from the first day.
                first = max(first, date(years[0], 1, 1))
            days = rrule.rrule(dtstart=first, until=min(last, date(years[-1], 12, 31)), **rule)
            found += map(datetime.date, days[: limits.VALUES + 1])
            refuse_above(len(found), "holidays", limits.VALUES, calendar.path)
    return {day for day in found if day.year in years}


def _recurrence(exception: Element) -> dict[str, Any]:
    """The arguments of `rrule` for an exception's `Type`."""
    kind, period = exception.get("Type"), int(exception.number("Period"))
    every = {"interval": period} if period > 1 else {}
    if kind in ("", "0", "1", "7", "9"):
        return {"freq": rrule.DAILY} | every
    if kind == "8":
        return {"freq": rrule.DAILY, "byweekday": _FROM_SUNDAY[1:6]}
    if kind == "6":
        days = [
            d for n, d in enumerate(_FROM_SUNDAY) if int(exception.number("DaysOfWeek")) >> n & 1
        ]
        return {"freq": rrule.WEEKLY, "byweekday": days or None, "wkst": rrule.SU} | every
    if kind not in ("2", "3", "4", "5"):
        raise exception.wrong("Type", "from 1 to 9")
    rule: dict[str, Any] = {"freq": rrule.MONTHLY} | every
    month, day = _month_and_day(exception, "Month", "MonthDay" if kind in "24" else "", 0)
    if kind in "23":
        rule = {"freq": rrule.YEARLY, "bymonth": month}
    if kind in "24":
        return rule | {"bymonthday": day}
    item, position = (int(exception.number(key)) for key in ("MonthItem", "MonthPosition"))
    if item >= len(_MONTH_ITEMS):
        raise exception.wrong("MonthItem", "from 0 to 9")
    return rule | {
        "byweekday": _MONTH_ITEMS[item],
        "bysetpos": position + 1 if position < _LAST else -1,
    }


def _month_and_day(event: Element, month_key: str, day_key: str, january: int) -> tuple[int, int]:
    month = int(event.number(month_key)) + 1 - january
    day = int(event.number(day_key)) if day_key else 1
    try:
        date(2000, month, day)  # A leap year has every day that there is.
    except (ValueError, OverflowError):
        raise event.wrong(day_key or month_key, "a day of its month") from None
    return month, day


def spans(days: set[date]) -> Iterator[Span]:
    """The days in stretches that follow each other."""
    step = timedelta(1)
    firsts, lasts = (sorted(day for day in days if day + by not in days) for by in (-step, step))
    return zip(firsts, lasts, strict=True)
