"""The fields that tasks and resources share in Microsoft Project XML: times, dates and skills."""

import re
from typing import NamedTuple

from tspmp_core.formats.projects.project_file import split_skills
from tspmp_core.formats.projects.xml_tree import Element

_DURATION = re.compile(
    "P(?=T?[0-9])(?:#Y)?(?:#M)?(?:#W)?(?:#D)?(?:T(?:#H)?(?:#M)?(?:#S)?)?".replace(
        "#", r"([0-9]{1,12}(?:\.[0-9]{1,30})?)"
    )
)
_NO_DATES = ("NA", "1984-01-01", "2049-12-31", "2149-12-31")
"""Project writes the first and the last day that it knows for "always"."""


class Clock(NamedTuple):
    """Converts the file's times to working days."""

    hours_per_day: float
    days_per_month: float

    def days(self, element: Element, key: str) -> float:
        """A field such as `PT16H30M0S`, or 0 if it is absent."""
        if not (written := element.get(key)):
            return 0.0
        if not (parts := _DURATION.fullmatch(written)):
            raise element.wrong(key, "a duration such as PT16H0M0S")
        years, months, weeks, whole, hours, minutes, seconds = map(float, parts.groups("0"))
        whole += (12 * years + months) * self.days_per_month + 5 * weeks
        return whole + (hours + minutes / 60 + seconds / 3600) / self.hours_per_day


def day_in(element: Element, key: str) -> str:
    """The day in a field, which is empty if there is none."""
    day = element.get(key)[:10]
    return "" if day in _NO_DATES or (day[:4].isdecimal() and not "1900" <= day < "2150") else day


def custom_values(element: Element, fields: set[str]) -> list[str]:
    """The values in the custom fields that have the IDs `fields`."""
    return [v.get("Value") for v in element.find("ExtendedAttribute") if v.get("FieldID") in fields]


def skills_in(element: Element, fields: set[str]) -> list[str]:
    return [name for value in custom_values(element, fields) for name in split_skills(value)]
