"""Dates as people type them, and times, which are a date or a number."""

import re
from contextlib import suppress
from datetime import date, datetime, timedelta
from typing import Annotated

from pydantic import BeforeValidator, WithJsonSchema

from tspmp_core import limits
from tspmp_core.errors import Diagnostic, InputError, over_limit, refuse

DATE = r"[0-9]{4}-[0-9]{2}-[0-9]{2}"
DATE_RANGE = re.compile(rf"({DATE})(?:\s*(?:\.\.|to|[-–/:])\s*({DATE}))?")
"""One date, or the first and the last of several."""
WEEKDAYS = "monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"
_MONTHS = (
    "january", "february", "march", "april", "may", "june", "july", "august", "september",
    "october", "november", "december",
)  # fmt: skip
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{,6}\.?,? ")
_CLOCK = re.compile(r"(?:,? |t)\d{1,2}:\d\d(?::\d\d(?:\.\d{1,9})?)? ?(?:[ap]m|z|[+-][\d:]{2,5})?$")
_PARTS = re.compile(r"(\w{1,9})(?:[-/]|[.,] ?| )(\w{1,9})(?:[-/]|[.,] ?| )(\d{1,4})", re.ASCII)
_FIRST_YEAR = 1900
"""Spreadsheets have no earlier dates."""
_ISO = "Write it as YYYY-MM-DD, such as 2027-01-04."


def readings(text: str) -> dict[str, date]:
    """The dates that a text can mean, by the order of its parts: `ymd`, `dmy` or `mdy`.

    A weekday before it and a time of day after it are passed over.
    """
    text = _CLOCK.sub("", _WEEKDAY.sub("", " ".join(text[:80].lower().split())))
    if not (found := _PARTS.fullmatch(re.sub(r"(?<=\d)(?:st|nd|rd|th)\b", "", text))):
        return {}
    orders = ["ymd"] if re.fullmatch(r"\d{4}", found[1]) else ["dmy", "mdy"]
    if re.fullmatch(r"\d+\. ?\d+\. ?\d\d+", text):  # Nobody puts the month first with dots.
        orders = orders[:1]
    dates = {}
    for order in orders:
        part = dict(zip(order, found.groups(), strict=True))
        named = (n for n, name in enumerate(_MONTHS, 1) if name.startswith(part["m"]))
        with suppress(ValueError):
            month = next(named, 0) if len(part["m"]) > 2 else int(part["m"])
            if len(part["y"]) in (2, 4):
                year = int(part["y"]) + 2000 * (len(part["y"]) == 2)
                dates[order] = date(year, month, int(part["d"]))
    return dates


def as_date(value: object, order: str = "") -> date:
    """A date, or text that can mean only one. `order` settles those such as 03/04/2027."""
    if isinstance(value, str):
        found = readings(value)
        days = [found[order]] if order in found else sorted(set(found.values()))
        if len(days) > 1:
            cause = f"{value!r:.60} is not a date beyond doubt: it may be {days[0]} or {days[1]}"
            raise InputError(Diagnostic(cause, _ISO))
        value = days[0] if days else value
    if not isinstance(value, date):
        raise InputError(Diagnostic(f"{value!r:.60} is not a date", _ISO))
    if value.year < _FIRST_YEAR:
        raise InputError(Diagnostic(f"{value} is before the year {_FIRST_YEAR}"))
    return value.date() if isinstance(value, datetime) else value


def range_ends(text: str) -> list[str]:
    """The two ends of a range such as `2027-12-24..2027-12-31`, or else the text alone."""
    if found := DATE_RANGE.fullmatch(text.strip()):
        return [end for end in found.groups() if end]
    return [end.strip() for end in re.split(r"\.\.|–| to | - ", text, maxsplit=1)]


def days_in(entry: object) -> list[date]:
    """The days of a date or a range."""
    ends = list(map(as_date, range_ends(entry) if isinstance(entry, str) else [entry]))
    if (length := (ends[-1] - ends[0]).days + 1) < 1:
        raise InputError(Diagnostic(f"{entry} ends before it starts", "Swap the two dates."))
    refuse(over_limit(length, "holidays", limits.HOLIDAYS))
    return [ends[0] + timedelta(number) for number in range(length)]


def _as_time(value: object) -> float | date:
    if isinstance(value, bool) or not isinstance(value, int | float):
        return as_date(value)
    if not 0 <= value <= limits.MAGNITUDE:
        raise ValueError(f"should be a date, or a number from 0 to 10^15, not {value!r:.30}")
    return float(value)


Time = Annotated[
    float | date,
    BeforeValidator(_as_time),
    WithJsonSchema({"anyOf": [{"type": "number", "minimum": 0}, {"type": "string"}]}),
]
"""Working time from the project's start, or a date."""


def time_text(time: float | date) -> str:
    """A time as it was given."""
    return str(time) if isinstance(time, date) else f"{time:.15g}"
