"""A plan with dates as Microsoft Project XML (MSPDI).

Project works out the dates again from the calendar, the links and the durations. So that it
arrives at ours, durations are fixed, each assignment's work is its units times the duration, and a
task that waits for its people may start no earlier than it does here.

The schema fixes the order of elements, and every dictionary below keeps that order.
"""

import re
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any, NamedTuple
from xml.sax.saxutils import escape

from tspmp_core.errors import notify
from tspmp_core.evaluator.explanation import Explanation
from tspmp_core.formats.text.output import write_text
from tspmp_core.formats.text.source import bad_file
from tspmp_core.model.calendar import DAY_MINUTES, Calendar, day_span, time_unit_of
from tspmp_core.model.time_units import HOURS

Fields = dict[str, Any]
"""An element's children. A list repeats one, a dictionary nests, and None leaves it out."""

_YEARS = range(1984, 2150)
"""The years that Project has dates in."""
_MORNING, _AFTERNOON = (time(8), time(12)), (time(13), time(17))
_NOT_XML = re.compile("[\ufffe\uffff]")

# The schema's codes.
_FIXED_DURATION = _FINISH_TO_START = _WORK_RESOURCE = _DAILY = _MONDAY = 1
_AS_SOON_AS_POSSIBLE, _START_NO_EARLIER_THAN = 0, 4
_DURATION_IN_DAYS, _WORK_IN_HOURS, _FLAT = 7, 2, 0
_RATE_FORMATS = {"hour": 2, "day": 3, "week": 4, "month": 5}
_SUNDAY, _SATURDAY = 1, 7
_BASE_CALENDAR = 1


class _Span(NamedTuple):
    """When a task runs: in working minutes since the project's start, and by the clock."""

    start: int
    end: int
    starts_at: datetime
    ends_at: datetime


class _Assignment(NamedTuple):
    task: int
    employee: int
    units: float
    minutes: float


def write_mspdi(plan: Explanation, path: Path) -> None:
    """Write `plan`, which must have a calendar."""
    assert plan.calendar
    spans = _spans(plan)
    start, finish = min(one.starts_at for one in spans), max(one.ends_at for one in spans)
    if start.year not in _YEARS or finish.year not in _YEARS:
        cause = (
            f"the plan runs from {start.year} to {finish.year}, and Microsoft Project knows only "
            f"the years {_YEARS[0]} to {_YEARS[-1]}"
        )
        raise bad_file(path, cause, "Check the start, and the project's time_unit.")
    shares = plan.mean_shares()
    assignments = [
        _Assignment(j, i, *_units_and_work(share, span.end - span.start))
        for j, span in enumerate(spans)
        for i, share in enumerate(shares[:, j].tolist())
        if share
    ]
    project = {
        "SaveVersion": 14,
        "Name": plan.instance.name,
        "Title": plan.instance.name,
        "ScheduleFromStart": True,
        "StartDate": start,
        "FinishDate": finish,
        "CurrencyCode": "XXX",  # ISO 4217 for no currency. A project does not state its own.
        "CalendarUID": _BASE_CALENDAR,
        "DefaultStartTime": _MORNING[0],
        "DefaultFinishTime": _AFTERNOON[1],
        "MinutesPerDay": DAY_MINUTES,
        "MinutesPerWeek": 60 * HOURS["week"],
        "DaysPerMonth": HOURS["month"] // HOURS["day"],
        "DurationFormat": _DURATION_IN_DAYS,
        "WorkFormat": _WORK_IN_HOURS,
        "WeekStartDay": _MONDAY,
        "NewTasksAreManual": False,
        "ProjectExternallyEdited": False,
        "Calendars": {"Calendar": list(_calendars(plan, plan.calendar))},
        "Tasks": {"Task": list(_tasks(plan, spans, assignments))},
        "Resources": {"Resource": list(_resources(plan))},
        "Assignments": {"Assignment": list(_assignments(assignments, spans))},
    }
    lines = [
        '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>',
        '<Project xmlns="http://schemas.microsoft.com/project">',
        *_lines(project, " "),
        "</Project>\n",
    ]
    write_text("\n".join(lines), path)
    if (abs(shares - plan.dedication) > 1e-9).any():
        notify(
            f"{path}: under normalise shares vary over time, and the file has their means. "
            "Dates and work are right, but Microsoft Project may mark people as overallocated."
        )


def _units_and_work(share: float, duration: int) -> tuple[float, float]:
    """Work is stored to the second. The units follow it, so that the duration stays exact."""
    minutes = round(60 * share * duration) / 60
    return minutes / duration if minutes else share, minutes


def _spans(plan: Explanation) -> list[_Span]:
    spans = []
    for task in plan.schedule:
        assert task.start_date
        assert task.end_date
        start, end = plan.minutes(task)
        first, last = day_span(start, end)
        ends_at = _clock(task.end_date, end - last * DAY_MINUTES, ending=True)
        starts_at = _clock(task.start_date, start - first * DAY_MINUTES, ending=start == end)
        spans.append(_Span(start, end, starts_at, ends_at))
    return spans


def _clock(day: date, worked: int, ending: bool) -> datetime:
    """The time after `worked` minutes of `day`. Work ends before lunch, and starts after it."""
    half = DAY_MINUTES // 2
    if worked < half or (worked == half and ending):
        return datetime.combine(day, _MORNING[0]) + timedelta(minutes=worked)
    return datetime.combine(day, _AFTERNOON[0]) + timedelta(minutes=worked - half)


def _calendars(plan: Explanation, calendar: Calendar) -> Iterator[Fields]:
    """The project's calendar, and for each person one that follows it."""
    hours = {"WorkingTime": [{"FromTime": a, "ToTime": b} for a, b in (_MORNING, _AFTERNOON)]}
    week = [
        {"DayType": day, "DayWorking": working, "WorkingTimes": hours if working else None}
        for day in range(_SUNDAY, _SATURDAY + 1)
        for working in [day not in (_SUNDAY, _SATURDAY)]
    ]
    holidays = [
        {
            "EnteredByOccurrences": False,
            "TimePeriod": {
                "FromDate": datetime.combine(first, time()),
                "ToDate": datetime.combine(last, time(23, 59)),
            },
            "Occurrences": (last - first).days + 1,
            "Name": "Holiday",
            "Type": _DAILY,
            "DayWorking": False,
        }
        for first, last in calendar.holiday_ranges()
        if last.year >= _YEARS[0] and first.year <= _YEARS[-1]
    ]
    yield {
        "UID": _BASE_CALENDAR,
        "Name": "Standard",
        "IsBaseCalendar": True,
        "BaseCalendarUID": -1,
        "WeekDays": {"WeekDay": week},
        "Exceptions": {"Exception": holidays} if holidays else None,
    }
    for uid, name in enumerate(plan.instance.employee_names, _BASE_CALENDAR + 1):
        yield {"UID": uid, "Name": name, "IsBaseCalendar": False, "BaseCalendarUID": _BASE_CALENDAR}


def _tasks(
    plan: Explanation, spans: list[_Span], assignments: list[_Assignment]
) -> Iterator[Fields]:
    work = [0.0] * len(spans)
    for assignment in assignments:
        work[assignment.task] += assignment.minutes
    problems: dict[str, list[str]] = {}
    for violation in plan.violations:
        for name in violation.tasks:
            problems.setdefault(name, []).append(violation.message)
    for j, before in enumerate(plan.instance.predecessors()):
        task, span = plan.schedule[j], spans[j]
        waits = span.start > max((spans[k].end for k in before), default=0)
        notes = [
            *["It starts when its people are free."] * waits,
            *[f"Its work includes a team's factor of {task.factor:g}."] * (task.factor != 1),
            *problems.get(task.task, ())[:10],
        ]
        yield {
            "UID": j + 1,
            "ID": j + 1,
            "Name": task.task,
            "Active": True,
            "Manual": False,
            "Type": _FIXED_DURATION,
            "IsNull": False,
            "WBS": j + 1,
            "OutlineNumber": j + 1,
            "OutlineLevel": 1,
            "Priority": 500,
            "Start": span.starts_at,
            "Finish": span.ends_at,
            "Duration": _duration(span.end - span.start),
            "DurationFormat": _DURATION_IN_DAYS,
            "Work": _duration(work[j]),
            "EffortDriven": False,
            "Estimated": False,
            "Milestone": span.start == span.end,
            "Summary": False,
            "PercentComplete": 0,
            "ActualDuration": _duration(0),
            "ActualWork": _duration(0),
            "RemainingDuration": _duration(span.end - span.start),
            "RemainingWork": _duration(work[j]),
            "ConstraintType": _START_NO_EARLIER_THAN if waits else _AS_SOON_AS_POSSIBLE,
            "CalendarUID": -1,
            "ConstraintDate": span.starts_at if waits else None,
            "Notes": " ".join(notes) or None,
            "PredecessorLink": [
                {
                    "PredecessorUID": k + 1,
                    "Type": _FINISH_TO_START,
                    "CrossProject": False,
                    "LinkLag": 0,
                    "LagFormat": _DURATION_IN_DAYS,
                }
                for k in before
            ],
        }


def _resources(plan: Explanation) -> Iterator[Fields]:
    unit = time_unit_of(plan.instance)
    for i, employee in enumerate(plan.instance.employees):
        yield {
            "UID": i + 1,
            "ID": i + 1,
            "Name": employee.name,
            "Type": _WORK_RESOURCE,
            "IsNull": False,
            "MaxUnits": employee.availability,
            "StandardRate": employee.salary / HOURS[unit],  # Always stored per hour.
            "StandardRateFormat": _RATE_FORMATS[unit],
            "CalendarUID": _BASE_CALENDAR + 1 + i,
        }


def _assignments(assignments: list[_Assignment], spans: list[_Span]) -> Iterator[Fields]:
    for uid, (j, i, units, minutes) in enumerate(assignments, 1):
        yield {
            "UID": uid,
            "TaskUID": j + 1,
            "ResourceUID": i + 1,
            "PercentWorkComplete": 0,
            "ActualWork": _duration(0),
            "Finish": spans[j].ends_at,
            "RegularWork": _duration(minutes),
            "RemainingWork": _duration(minutes),
            "Start": spans[j].starts_at,
            "Units": units,
            "Work": _duration(minutes),
            "WorkContour": _FLAT,
        }


def _duration(minutes: float) -> str:
    whole, seconds = divmod(round(60 * minutes), 60)
    return f"PT{whole // 60}H{whole % 60}M{seconds}S"


def _lines(fields: Fields, indent: str) -> Iterator[str]:
    for tag, values in fields.items():
        for value in values if isinstance(values, list) else [values]:
            if isinstance(value, dict):
                yield f"{indent}<{tag}>"
                yield from _lines(value, indent + " ")
                yield f"{indent}</{tag}>"
            elif value is not None:
                yield f"{indent}<{tag}>{_text(value)}</{tag}>"


def _text(value: str | float | datetime | time) -> str:
    if isinstance(value, str):
        return escape(_NOT_XML.sub("\ufffd", value))
    if isinstance(value, datetime | time):
        return value.isoformat()
    return f"{value:.10f}".rstrip("0").rstrip(".")  # The schema's decimals have no exponent.
