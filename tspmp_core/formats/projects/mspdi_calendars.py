"""What the calendars of Microsoft Project XML say, none of which the model can express."""

from collections.abc import Iterator

from tspmp_core.formats.imports.breakdown import Change
from tspmp_core.formats.projects.project_file import calendar_changes, ignored, period
from tspmp_core.formats.projects.xml_tree import Element

_WORKS_USUALLY = {str(day): day not in (1, 7) for day in range(1, 8)}
"""By `DayType`, which counts from Sunday."""


def standard_calendar(root: Element) -> Element | None:
    """The calendar that the project names as its own, or else the first."""
    calendars = list(root.find("Calendars", "Calendar"))
    named = (one for one in calendars if one.get("UID") == root.get("CalendarUID"))
    return next(named, calendars[0] if calendars else None)


class Calendars:
    """The calendars of a project, its people and its tasks."""

    def __init__(self, root: Element) -> None:
        self._path = root.path
        self._by_id = {one.get("UID"): one for one in root.find("Calendars", "Calendar")}
        self._standard = standard.get("UID") if (standard := standard_calendar(root)) else ""
        self._weeks = {uid: _week(calendar) for uid, calendar in self._by_id.items()}
        self._days_off = {uid: _days_off(calendar) for uid, calendar in self._by_id.items()}
        self._changes = {uid: list(self._differences(uid)) for uid in self._by_id}

    def project_changes(self) -> list[Change]:
        """The changes for the project's holidays and its working week."""
        if self._standard not in self._by_id:
            return []
        week = self._weeks[self._standard]
        usual_week = all(works == _WORKS_USUALLY[day] for day, (works, _) in week.items())
        return calendar_changes(self._path, bool(self._days_off[self._standard]), usual_week)

    def task_changes(self, task: Element) -> list[str]:
        """The change for a task that has a calendar of its own."""
        return ["its own calendar is ignored"] if self._changes.get(task.get("CalendarUID")) else []

    def resource_changes(self, resource: Element) -> list[str]:
        """The changes for a person's leave and working times."""
        return self._changes.get(resource.get("CalendarUID"), [])

    def _differences(self, uid: str) -> Iterator[str]:
        if uid == self._standard:
            return
        calendar = self._by_id[uid]
        yield from ignored("leave", self._days_off[uid])
        base = calendar.get("BaseCalendarUID")
        if base != self._standard:
            yield from ignored("time off", self._days_off.get(base, []))
        week = self._weeks.get(base, {}) | self._weeks[uid]
        standard = self._weeks.get(self._standard, {})
        has_own_week = any(times != standard.get(day, times) for day, times in week.items())
        if has_own_week or any(calendar.find("WorkWeeks", "WorkWeek")):
            yield "working times that differ from the project's are ignored"


def _week(calendar: Element) -> dict[str, tuple[bool, list[str]]]:
    """Whether and when people work, for the days that a calendar does not take from its base."""
    week = {}
    for day in calendar.find("WeekDays", "WeekDay"):
        if day.get("DayType") in _WORKS_USUALLY:
            spans = day.find("WorkingTimes", "WorkingTime")
            times = [span.get(key) for span in spans for key in ("FromTime", "ToTime")]
            week[day.get("DayType")] = day.flag("DayWorking"), list(filter(None, times))
    return week


def _days_off(calendar: Element) -> list[str]:
    """Project 2003 lists them among the days of the week, and later versions twice."""
    days = [*calendar.find("Exceptions", "Exception"), *calendar.find("WeekDays", "WeekDay")]
    spans = (span for day in days if not day.flag("DayWorking") for span in day.find("TimePeriod"))
    return list(dict.fromkeys(period(span.get("FromDate"), span.get("ToDate")) for span in spans))
