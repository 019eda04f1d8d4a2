"""The units in which a project may count its time. All of them are working time."""

from typing import Literal

TimeUnit = Literal["hour", "day", "week", "month"]

HOURS: dict[TimeUnit, int] = {"hour": 1, "day": 8, "week": 40, "month": 160}
"""The working hours in each unit, as Microsoft Project counts them by default."""
