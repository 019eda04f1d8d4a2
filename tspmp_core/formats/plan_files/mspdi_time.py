"""Our working time as the moments and the calendars of Microsoft Project XML."""

from collections.abc import Iterable, Iterator
from datetime import date, datetime, time, timedelta
from typing import Any

from tspmp_core.model.calendar import DAY_MINUTES, WEEK, Calendar, day_span

Fields = dict[str, Any]
"""An element's children. A list repeats one, a dictionary nests, and None leaves it out."""
Minutes = tuple[int, int]
"""A stretch, in working minutes since the project's start."""

YEARS = range(1984, 2150)
"""The years that Project has dates in."""
MORNING, AFTERNOON = (time(8), time(12)), (time(13), time(17))
BASE_CALENDAR = 1
_HALF_DAY = DAY_MINUTES // 2
_LONGEST_NAME = 51
"""Project refuses a calendar with a longer one."""
_DAILY = 1


def moment(calendar: Calendar, minutes: int, ending: bool) -> datetime:
    """The time after so many working minutes. Work ends before a break, and starts after it."""
    day = day_span(minutes, minutes + (not ending))[1]
    worked = minutes - day * DAY_MINUTES
    return datetime.combine(calendar.working_days([day])[0], _clock(worked, ending))


def _clock(worked: int, ending: bool) -> time:
    is_morning = worked < _HALF_DAY or (worked == _HALF_DAY and ending)
    start, minutes = (MORNING[0], worked) if is_morning else (AFTERNOON[0], worked - _HALF_DAY)
    return (datetime.combine(date.min, start) + timedelta(minutes=minutes)).time()


def base_calendar(
    calendar: Calendar,
    uid: int = BASE_CALENDAR,
    name: str = "Standard",
    off: Iterable[Minutes] = (),
) -> Fields:
    """The project's week and holidays, and any more time `off`."""
    week = [
        {"DayType": number, "DayWorking": works, "WorkingTimes": _hours([]) if works else None}
        for number, day in enumerate((WEEK[-1], *WEEK[:-1]), 1)  # It counts from Sunday.
        for works in [day in calendar.week]
    ]
    days_off = [_exception("Holiday", *days) for days in calendar.holiday_ranges()]
    return {
        "UID": uid,
        "Name": name[:_LONGEST_NAME],
        "IsBaseCalendar": True,
        "BaseCalendarUID": -1,
        "WeekDays": {"WeekDay": week},
        "Exceptions": _listed([*days_off, *_time_off(calendar, off)]),
    }


def personal_calendar(calendar: Calendar, uid: int, name: str, away: Iterable[Minutes]) -> Fields:
    return {
        "UID": uid,
        "Name": name[:_LONGEST_NAME],
        "IsBaseCalendar": False,
        "BaseCalendarUID": BASE_CALENDAR,
        "Exceptions": _listed(_time_off(calendar, away)),
    }


def _listed(exceptions: Iterable[Fields]) -> Fields | None:
    known = [
        one
        for one in exceptions
        if one["TimePeriod"]["ToDate"].year >= YEARS[0]
        and one["TimePeriod"]["FromDate"].year <= YEARS[-1]
    ]
    known.sort(key=lambda one: one["TimePeriod"]["FromDate"])
    return {"Exception": known} if known else None


def _time_off(calendar: Calendar, stretches: Iterable[Minutes]) -> Iterator[Fields]:
    """Exceptions for stretches that lie apart. None overlaps a holiday, which Project forbids."""
    parts: dict[int, list[Minutes]] = {}
    for since, until in stretches:
        for day in range(since // DAY_MINUTES, -(-until // DAY_MINUTES)):
            begins = day * DAY_MINUTES
            parts.setdefault(day, []).append(
                (max(since - begins, 0), min(until - begins, DAY_MINUTES))
            )
    days = dict(zip(calendar.working_days(parts), parts.values(), strict=True))
    whole = [day for day, off in days.items() if not _hours(off)["WorkingTime"]]
    for first, last in Calendar(start=calendar.start, holidays=tuple(whole)).holiday_ranges():
        yield _exception("Away", first, last)
    for one in sorted(days.keys() - whole):
        yield _exception("Away", one, one) | {"DayWorking": True, "WorkingTimes": _hours(days[one])}


def _hours(off: list[Minutes]) -> Fields:
    """A day's working times without these stretches, which count from its start."""
    edges = [0, *(edge for stretch in off for edge in stretch), DAY_MINUTES]
    return {
        "WorkingTime": [
            {"FromTime": _clock(since, False), "ToTime": _clock(until, True)}
            for a, b in zip(edges[::2], edges[1::2], strict=True)
            for since, until in ((a, min(b, _HALF_DAY)), (max(a, _HALF_DAY), b))
            if since < until
        ]
    }


def _exception(name: str, first: date, last: date) -> Fields:
    return {
        "EnteredByOccurrences": False,
        "TimePeriod": {
            "FromDate": datetime.combine(first, time()),
            "ToDate": datetime.combine(last, time(23, 59)),
        },
        "Occurrences": (last - first).days + 1,
        "Name": name,
        "Type": _DAILY,
        "DayWorking": False,
    }
