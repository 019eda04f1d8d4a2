"""What the calendars of Microsoft Project XML say of the project, its people and its tasks."""

from collections.abc import Iterator
from datetime import date, time
from functools import cache

from tspmp_core.formats.imports.dates import FreeDays
from tspmp_core.formats.imports.record import Moment
from tspmp_core.formats.projects import holidays
from tspmp_core.formats.projects.mspdi_fields import day_in
from tspmp_core.formats.projects.xml_tree import Element
from tspmp_core.model.calendar import USUAL_WEEK, WEEK

_DAY_TYPES = dict(zip("2345671", WEEK, strict=True))
_USUAL_HOURS = ["08:00:00", "12:00:00", "13:00:00", "17:00:00"]


class Calendars:
    """A calendar takes from its base what it does not say itself.

    Attributes:
        free_days: Those of the calendar that the project names as its own, or else of the first.
    """

    def __init__(self, root: Element) -> None:
        self._by_id = {one.get("UID"): one for one in root.find("Calendars", "Calendar")}
        named = root.get("CalendarUID")
        self._standard = named if named in self._by_id else next(iter(self._by_id), "")
        self._week = self._week_of(self._standard)
        self._days_off = cache(holidays.of_mspdi)
        week = tuple(day for day in WEEK if self._week.get(day, day in USUAL_WEEK))
        self.free_days = FreeDays(
            week or USUAL_WEEK, lambda years: self._all_off(self._standard, years)
        )

    def moment(self, element: Element, key: str) -> Moment | None:
        """The date in a field, with the share of that day's working hours that has passed."""
        if not day_in(element, key):
            return None
        at = element.moment(key)
        hours = self._week.get(WEEK[at.weekday()]) or _USUAL_HOURS
        edges, now = list(map(_minutes, hours)), _minutes(str(at.time()))
        shifts = [(a, b or 24 * 60) for a, b in zip(edges[::2], edges[1::2], strict=False)]
        passed = sum(min(max(now, a), b) - a for a, b in shifts if a < b)
        return Moment(at.date(), passed and passed / sum(b - a for a, b in shifts if a < b))

    def leave(self, resource: Element, years: range) -> Iterator[holidays.Span]:
        """A person's days off besides the project's holidays."""
        off = self._all_off(resource.get("CalendarUID"), years)
        return holidays.spans(off - self._all_off(self._standard, years))

    def project_changes(self) -> list[str]:
        """The change for days that are worked by exception."""
        week = self.free_days.week
        spans = (
            (span.moment("FromDate"), span.moment("ToDate"))
            for calendar in self._line(self._standard)
            for exception in calendar.find("Exceptions", "Exception")
            if exception.flag("DayWorking")
            for span in exception.find("TimePeriod")
        )
        is_lost = any(WEEK[a.weekday()] not in week or (b - a).days for a, b in spans)
        return ["extra working days and special hours are ignored"] * is_lost

    def task_changes(self, task: Element) -> list[str]:
        """The change for a task that has a calendar of its own."""
        own = self._by_id.get(uid := task.get("CalendarUID"))
        has_days_off = own and uid != self._standard and "Exceptions" in own.first_children
        return ["its own calendar is ignored"] if has_days_off or self._differs(uid) else []

    def resource_changes(self, resource: Element) -> list[str]:
        """The change for a person's own working times."""
        differs = self._differs(resource.get("CalendarUID"))
        return ["working times that differ from the project's are ignored"] * differs

    def _differs(self, uid: str) -> bool:
        return any(hours != self._week.get(day, hours) for day, hours in self._week_of(uid).items())

    def _line(self, uid: str) -> list[Element]:
        """A calendar's base, and then itself."""
        own = self._by_id.get(uid)
        return list(filter(None, [own and self._by_id.get(own.get("BaseCalendarUID")), own]))

    def _week_of(self, uid: str) -> dict[str, list[str]]:
        """The times at which work starts and stops, on the days that a calendar names."""
        week: dict[str, list[str]] = {}
        for day in (day for one in self._line(uid) for day in one.find("WeekDays", "WeekDay")):
            if name := _DAY_TYPES.get(day.get("DayType")):
                spans = day.find("WorkingTimes", "WorkingTime")
                times = [span.get(key) for span in spans for key in ("FromTime", "ToTime")]
                week[name] = (list(filter(None, times)) or _USUAL_HOURS) * day.flag("DayWorking")
        return week

    def _all_off(self, uid: str, years: range) -> set[date]:
        return {day for one in self._line(uid) for day in self._days_off(one, years)}


def _minutes(written: str) -> int:
    """Since midnight. A time that cannot be read only blurs a start within its day."""
    try:
        at = time.fromisoformat(written)
    except ValueError:
        return 0
    return 60 * at.hour + at.minute
