"""Units of time in headings and cells: `Effort (days)`, `1w 2d`, `$50.00/hr`."""

import re
from collections.abc import Iterable
from statistics import median

from tspmp_core.formats.text.names import fold, tidy
from tspmp_core.model.time_units import HOURS

SECONDS: dict[str, float] = {
    "millisecond": 0.001,
    "second": 1,
    "minute": 60,
    **{unit: 3600 * hours for unit, hours in HOURS.items()},
    "year": 12 * 3600 * HOURS["month"],
}
"""The working seconds in each unit that a table may name."""

_WORDS = {
    "millisecond": "milliseconds?|ms",
    "second": "seconds?|secs?",
    "minute": "minutes?|mins?",
    "hour": "hours?|hourly|hrs?|h",
    "day": "days?|daily|dys?|d",
    "week": "weeks?|weekly|wks?|w",
    "month": "months?|monthly|mons?|mos?|mths?",
    "year": "years?|yearly|annual|annum|yrs?|y",
}
_TIME = re.compile(r" ?([0-9.,][0-9.,' ]{,30}?) ?(?:(?:person|man)[- ]?)?([a-z]{1,8})\.?\??")
_RATE = re.compile(r"(.{1,80}?) ?(?:/ ?| per | an? )([a-z]{1,8})\.?", re.IGNORECASE)

Part = tuple[str | float, str | None]
"""A number, still as it was typed, and its unit if the cell has one."""


def period_of(heading: str) -> str | None:
    """The one unit that a heading names. `Salary (40 hours)` and `Hours per week` name none."""
    words = fold(heading[:200]).replace("_", " ")
    words = re.sub(r"^min\b", "", words)  # There it stands for minimum, as in Min duration.
    units = {_unit(word) for word in re.findall(r"[^\W\d]+", words)} - {None}
    return units.pop() if len(units) == 1 and not re.search(r"\d", words) else None


def bare_numbers(texts: Iterable[str]) -> list[float]:
    """The texts that are plain numbers, without any marks between their thousands."""
    texts = (re.sub(r"[,. ](?=\d{3}\b)", "", text) for text in texts)
    return [float(text) for text in texts if re.fullmatch(r"[0-9]{1,12}(\.[0-9]+)?", text)]


def machine_unit(texts: Iterable[str]) -> str | None:
    """`second` or `millisecond`, if the numbers are whole minutes in it, and mostly many."""
    numbers = list(filter(None, bare_numbers(texts)))
    for unit, minute in (("millisecond", 60_000), ("second", 60)):
        if numbers and median(numbers) >= 15 * minute and not any(n % minute for n in numbers):
            return unit
    return None


def time_parts(cell: str | float, from_tool: bool = False) -> list[Part]:
    """The parts of an amount of time. Text of another form comes back whole, without a unit.

    Project tools write `90m` and `1:30`. Typed by a person, `m` could also mean months.
    """
    text = fold(cell[:200]) if isinstance(cell, str) else ""
    if from_tool and (clock := re.fullmatch(r"([0-9]{1,6}):([0-5][0-9])", text)):
        return [(clock[1], "hour"), (clock[2], "minute")]
    parts: list[Part] = []
    while found := _TIME.match(text):
        unit = "minute" if found[2] == "m" and (parts or from_tool) else _unit(found[2])
        if not unit:
            break
        parts.append((found[1], unit))
        text = text[found.end() :]
    return parts if parts and not text else [(cell, None)]


def rate_parts(cell: str | float) -> list[Part]:
    """An amount of money, and the unit of time that it is paid for."""
    found = _RATE.fullmatch(tidy(cell)) if isinstance(cell, str) else None
    unit = _unit(found[2].lower()) if found else None
    return [(found[1], unit)] if found and unit else [(cell, None)]


def converted(amount: float, given: str | None, wanted: str | None) -> float:
    """An amount of time in another unit. For a rate, exchange the two units."""
    if given is None or wanted is None or given == wanted:
        return amount
    return amount * SECONDS[given] / SECONDS[wanted]


def _unit(word: str) -> str | None:
    return next((unit for unit, words in _WORDS.items() if re.fullmatch(words, word)), None)
