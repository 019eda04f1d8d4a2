"""The parts that a plan's briefing is made of."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from tspmp_core.evaluator.explanation import Explanation


class Section(NamedTuple):
    """A table of texts under a title, and a note that must be read with it."""

    title: str
    header: tuple[str, ...]
    rows: Sequence[tuple[str, ...]]
    note: str = ""


def with_weekday(day: date) -> str:
    return f"{day:%a} {day}"


def when(plan: Explanation, time: float, ending: bool = False) -> str:
    """A time as its date, if the plan has dates."""
    day = plan.date_at(time, ending)
    return with_weekday(day) if day else f"{time:,.2f}"
