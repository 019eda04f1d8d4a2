"""What the calendars of Microsoft Project XML say, none of which the model can express."""

from collections.abc import Iterator

from tspmp_core.formats.projects.project_file import calendar_changes, ignored, period
from tspmp_core.formats.projects.xml_tree import Element
from tspmp_core.formats.tables.breakdown import Change

_WORKS_USUALLY = {str(day): day not in (1, 7) for day in range(1, 8)}
"""By `DayType`, which counts from Sunday."""


class Calendars:
    """The calendars of a project, its people and its tasks."""

    def __init__(self, root: Element) -> None:
        self._by_id = {one.get("UID"): one for one in root.find("Calendars", "Calendar")}
        self._standard = root.get("CalendarUID") or next(iter(self._by_id), "")
        self._changes = {uid: list(self._differences(uid)) for uid in self._by_id}

    def project_changes(self) -> list[Change]:
        """The changes for the project's holidays and its working week."""
        if (calendar := self._by_id.get(self._standard)) is None:
            return []
        usual_week = all(
            day.flag("DayWorking") == _WORKS_USUALLY[day.get("DayType")] for day in _week(calendar)
        )
        return calendar_changes(_days_off(calendar), usual_week)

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
        yield from ignored("leave", _days_off(calendar))
        base = calendar.get("BaseCalendarUID")
        if base in self._by_id and base != self._standard:
            yield f"the calendar {self._by_id[base].get('Name')!r:.60} is ignored"
        elif _week(calendar) or "WorkWeeks" in calendar.first_children:
            yield "working times of their own are ignored"


def _week(calendar: Element) -> list[Element]:
    """The days of the week that a calendar defines, and does not take from its base."""
    days = calendar.find("WeekDays", "WeekDay")
    return [day for day in days if day.get("DayType") in _WORKS_USUALLY]


def _days_off(calendar: Element) -> list[str]:
    """Project 2003 lists them among the days of the week, and later versions twice."""
    days = [*calendar.find("Exceptions", "Exception"), *calendar.find("WeekDays", "WeekDay")]
    spans = (span for day in days if not day.flag("DayWorking") for span in day.find("TimePeriod"))
    return list(dict.fromkeys(period(span.get("FromDate"), span.get("ToDate")) for span in spans))
