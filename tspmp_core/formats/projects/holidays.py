"""The holidays in the calendar of a project tool's file."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date

from tspmp_core import limits
from tspmp_core.formats.projects.mspdi_calendars import standard_calendar
from tspmp_core.formats.projects.xml_tree import Element
from tspmp_core.formats.text.source import bad_file, refuse_above

# The codes of how an exception of Microsoft Project recurs.
_DAILY, _YEARLY = ("", "0", "1", "7", "9"), "2"


def of_ganttproject(root: Element, years: range) -> set[date]:
    """The holidays in `years`. One without a year is yearly, unless a dated event replaces it."""
    events = list(root.find("calendars", "date"))
    refuse_above(len(events) * len(years), "holidays", 20 * limits.VALUES, root.path)
    is_holiday = {}
    for event in sorted(events, key=lambda one: bool(one.get("year"))):
        own = [year for year in [int(event.number("year"))] if year in years]
        for day in _each_year(event, own if event.get("year") else years, "month", "date"):
            is_holiday[day] = event.get("type") in ("", "HOLIDAY")
    return {day for day, is_off in is_holiday.items() if is_off}


def of_mspdi(root: Element, years: range) -> set[date]:
    """The days in `years` on which the project's calendar makes an exception of no work."""
    if (calendar := standard_calendar(root)) is None:
        return set()
    # Project 2003 has only the second form, and later versions repeat the first in it.
    exceptions = [*calendar.find("Exceptions", "Exception")] or calendar.find("WeekDays", "WeekDay")
    holidays: list[date] = []
    for exception in exceptions:
        for span in () if exception.flag("DayWorking") else exception.find("TimePeriod"):
            holidays += _occurrences(exception, span, years)
            refuse_above(len(holidays), "holidays", limits.VALUES, root.path)
    return set(holidays)


def _occurrences(exception: Element, span: Element, years: range) -> Iterator[date]:
    first = max(span.moment("FromDate").date(), date(years[0], 1, 1))
    last = min(span.moment("ToDate").date(), date(years[-1], 12, 31))
    kind = exception.get("Type")
    if first > last:
        return
    if kind in _DAILY and exception.number("Period") <= 1:
        yield from map(date.fromordinal, range(first.toordinal(), last.toordinal() + 1))
    elif kind == _YEARLY:
        days = _each_year(exception, range(first.year, last.year + 1), "Month", "MonthDay", 0)
        yield from (day for day in days if first <= day <= last)
    else:
        cause = f"the holiday {exception.get('Name')!r:.60} recurs in a way that is not read"
        remedy = "List the holidays in a text file."
        raise bad_file(exception.path, cause, remedy, f"line {exception.line}")


def _each_year(
    event: Element, years: range | list[int], month_key: str, day_key: str, january: int = 1
) -> Iterator[date]:
    month, day = int(event.number(month_key)) + 1 - january, int(event.number(day_key))
    try:
        date(2000, month, day)  # A leap year has every day that there is.
    except (ValueError, OverflowError):
        raise event.wrong(day_key, "a day of its month") from None
    for year in years:
        with suppress(ValueError):
            yield date(year, month, day)
