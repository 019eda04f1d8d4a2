"""A plan with dates as Microsoft Project XML (MSPDI).

Project works out the dates again from the calendar, the links and the durations. So that it
arrives at ours, durations are fixed, each assignment's work is its units times the duration, and a
task that waits for its people may start no earlier than it does here.

The schema fixes the order of elements, and every dictionary below keeps that order.
"""

import itertools
import math
import re
from collections.abc import Iterator
from datetime import date, datetime, time
from pathlib import Path
from typing import NamedTuple
from xml.sax.saxutils import escape

from tspmp_core.errors import notify
from tspmp_core.evaluator.explanation import Explanation
from tspmp_core.formats.plan_files.mspdi_time import (
    AFTERNOON,
    BASE_CALENDAR,
    MORNING,
    YEARS,
    Fields,
    Minutes,
    base_calendar,
    moment,
    personal_calendar,
)
from tspmp_core.formats.plan_files.outline import Heading, outline
from tspmp_core.formats.text.output import write_text
from tspmp_core.formats.text.source import bad_file
from tspmp_core.model.calendar import DAY_MINUTES
from tspmp_core.model.task import Link
from tspmp_core.model.time_units import HOURS
from tspmp_core.model.timing import Clock, Stretch, length_text, time_unit_of, working_minutes

_NOT_XML = re.compile("[\ufffe\uffff]")
_NOT_IN_A_RESOURCE = str.maketrans("[]", "()", ",;")
"""Project lists a task's people as `Ana[50%],Ben`, and so refuses these in a name."""
_LAST_DAY = 10_000
"""Of the working days for which leave and limits are written."""

# The schema's codes.
_FIXED_DURATION = _WORK_RESOURCE = _MONDAY = 1
_AS_SOON_AS_POSSIBLE, _MUST_START_ON, _START_NO_EARLIER_THAN = 0, 2, 4
_DURATION_IN_DAYS, _WORK_IN_HOURS, _FLAT = 7, 2, 0
_RATE_FORMATS = {"hour": 2, "day": 3, "week": 4, "month": 5}
_LINK_TYPES = {"FF": 0, "FS": 1, "SF": 2, "SS": 3}
_ID_FIELD = {"FieldID": 188743731, "FieldName": "Text1", "Alias": "Key"}


class _Assignment(NamedTuple):
    task: int
    employee: int
    units: float
    minutes: float


def write_mspdi(plan: Explanation, path: Path) -> None:
    """Write `plan`, which must have a calendar."""
    writer = _Writer(plan)
    start, finish = writer.at(0), writer.at(plan.score.duration, ending=True)
    if start.year not in YEARS or finish.year not in YEARS:
        cause = (
            f"the plan runs from {start.year} to {finish.year}, and Microsoft Project knows only "
            f"the years {YEARS[0]} to {YEARS[-1]}"
        )
        raise bad_file(path, cause, "Check the start, and the project's time_unit.")
    project = {
        "SaveVersion": 14,
        "Name": plan.instance.name,
        "Title": plan.instance.name,
        "ScheduleFromStart": True,
        "StartDate": start,
        "FinishDate": finish,
        "CurrencyCode": "XXX",  # ISO 4217 for no currency. A project does not state its own.
        "CalendarUID": BASE_CALENDAR,
        "DefaultStartTime": MORNING[0],
        "DefaultFinishTime": AFTERNOON[1],
        "MinutesPerDay": DAY_MINUTES,
        "MinutesPerWeek": 60 * HOURS["week"],
        "DaysPerMonth": HOURS["month"] // HOURS["day"],
        "DurationFormat": _DURATION_IN_DAYS,
        "WorkFormat": _WORK_IN_HOURS,
        "WeekStartDay": _MONDAY,
        "NewTasksAreManual": False,
        "ProjectExternallyEdited": False,
        "ExtendedAttributes": {"ExtendedAttribute": _ID_FIELD}
        if "id" in plan.instance.labels
        else None,
        "Calendars": {"Calendar": list(writer.calendars())},
        "Tasks": {"Task": list(writer.tasks())},
        "Resources": {"Resource": list(writer.resources())},
        "Assignments": {"Assignment": list(writer.assignments())},
    }
    lines = [
        '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>',
        '<Project xmlns="http://schemas.microsoft.com/project">',
        *_lines(project, " "),
        "</Project>\n",
    ]
    write_text("\n".join(lines), path)
    if (abs(plan.mean_shares() - plan.dedication) > 1e-9).any():
        notify(
            f"{path}: under normalise shares vary over time, and the file has their means. "
            "Dates and work are right, but Microsoft Project may mark people as overallocated."
        )


class _Writer:
    """The parts of the file. Task j has the UID j + 1, and groups have those that follow."""

    def __init__(self, plan: Explanation) -> None:
        assert plan.calendar
        self._plan, self._instance, self._calendar = plan, plan.instance, plan.calendar
        self._clock, self._names = Clock(plan.instance), _resource_names(plan)
        self._position = {name: j for j, name in enumerate(plan.instance.task_names)}
        self._lengths = [
            end - start - sum(b - a for a, b in map(self._stretch, task.pauses))
            for task in plan.schedule
            for start, end in [plan.minutes(task)]
        ]
        shares = plan.mean_shares()
        self._assignments = [
            _Assignment(j, i, *_units_and_work(share, self._lengths[j]))
            for j, task in enumerate(plan.schedule)
            for i, share in enumerate(shares[:, j].tolist())
            if share and task.staff
        ]
        self._work, self._problems = [0.0] * len(plan.schedule), dict[str, list[str]]()
        for assignment in self._assignments:
            self._work[assignment.task] += assignment.minutes
        for violation in plan.violations:
            for name in violation.tasks:
                self._problems.setdefault(name, []).append(violation.message)

    def at(self, time: float, ending: bool = False) -> datetime:
        return moment(self._calendar, self._minutes(time), ending)

    def calendars(self) -> Iterator[Fields]:
        """The project's, one for each person, and one for each task that pauses."""
        yield base_calendar(self._calendar)
        last = _LAST_DAY * DAY_MINUTES
        for i, person in enumerate(self._instance.employees):
            away = ((a, min(b, last)) for a, b in map(self._stretch, self._clock.absences(person)))
            yield personal_calendar(self._calendar, BASE_CALENDAR + 1 + i, self._names[i], away)
        for j, task in enumerate(self._plan.schedule):
            if task.pauses:
                pauses, name = map(self._stretch, task.pauses), f"Pauses of {j + 1} {task.task}"
                yield base_calendar(self._calendar, self._calendar_of(j), name, pauses)

    def tasks(self) -> Iterator[Fields]:
        numbers, uids = list[int](), itertools.count(len(self._plan.schedule) + 1)
        for line, row in enumerate(outline(self._plan, by_time=False), 1):
            depth = row.depth if isinstance(row, Heading) else len(self._instance.tasks[row].groups)
            numbers = [*numbers[:depth], numbers[depth] + 1 if depth < len(numbers) else 1]
            code = ".".join(map(str, numbers))
            place = {"WBS": code, "OutlineNumber": code, "OutlineLevel": depth + 1}
            if isinstance(row, Heading):
                yield self._summary(row, {"UID": next(uids), "ID": line}, place)
            else:
                yield self._task(row, line, place)

    def _summary(self, group: Heading, numbers: Fields, place: Fields) -> Fields:
        length = _duration(self._minutes(group.end) - self._minutes(group.start))
        head = {**numbers, "Name": group.name, "Active": True, "Manual": False, **place}
        return head | self._span(group.start, group.end) | {"Duration": length, "Summary": True}

    def _task(self, j: int, line: int, place: Fields) -> Fields:
        task, stated = self._plan.schedule[j], self._instance.tasks[j]
        links = {link.task: link for link in reversed(stated.all_links)}  # Project has one a pair.
        ready = max([0, *(self._allows(link) for link in links.values() if link.type[1] == "S")])
        waits, earliest = self._minutes(task.start) > ready, self._clock.start_of(stated.not_before)
        span = self._span(task.start, task.end)
        constraint, day = _AS_SOON_AS_POSSIBLE, None
        if stated.start is not None or waits:
            constraint = _START_NO_EARLIER_THAN if stated.start is None else _MUST_START_ON
            day = span["Start"]
        elif earliest > 0:
            constraint, day = _START_NO_EARLIER_THAN, self.at(earliest, task.start == task.end)
        length, work = _duration(self._lengths[j]), _duration(self._work[j])
        return {
            "UID": j + 1,
            "ID": line,
            "Name": task.task,
            "Active": True,
            "Manual": False,
            "Type": _FIXED_DURATION,
            "IsNull": False,
            **place,
            "Priority": min(max(500 + stated.priority, 0), 999),
            **span,
            "Duration": length,
            "DurationFormat": _DURATION_IN_DAYS,
            "Work": work,
            "EffortDriven": False,
            "Estimated": False,
            "Milestone": not self._lengths[j],
            "Summary": False,
            "PercentComplete": 0,
            "ActualDuration": _duration(0),
            "ActualWork": _duration(0),
            "RemainingDuration": length,
            "RemainingWork": work,
            "ConstraintType": constraint,
            "CalendarUID": self._calendar_of(j) if task.pauses else -1,
            "ConstraintDate": day,
            "Deadline": self._limit(stated.due, ending=True),
            "Notes": " ".join(self._notes(j, waits and not stated.links and earliest < task.start))
            or None,
            "PredecessorLink": [
                {
                    "PredecessorUID": self._position[link.task] + 1,
                    "Type": _LINK_TYPES[link.type],
                    "CrossProject": False,
                    "LinkLag": 10 * self._lag(link),  # In tenths of a minute.
                    "LagFormat": _DURATION_IN_DAYS,
                }
                for link in map(links.__getitem__, stated.earlier_tasks)
            ],
            "ExtendedAttribute": task.id and {"FieldID": _ID_FIELD["FieldID"], "Value": task.id},
        }

    def _notes(self, j: int, waits_for_people: bool) -> Iterator[str]:
        """What Project has no field for."""
        task, stated = self._plan.schedule[j], self._instance.tasks[j]
        if waits_for_people and stated.start is None:
            yield "It starts when its people are free."
        if task.factor != 1:
            yield f"Its work includes a team's factor of {task.factor:g}."
        if len(stated.all_links) > len(stated.earlier_tasks):
            yield "Of several links from one task, Project takes only the first."
        if stated.min_duration:
            yield f"It takes at least {length_text(stated.min_duration, self._instance)}."
        if stated.staff:
            yield "Its people are pinned."
        if stated.delay_cost:
            yield f"Each {time_unit_of(self._instance)} until its end costs {stated.delay_cost:,g}."
        yield from self._problems.get(task.task, ())[:10]

    def resources(self) -> Iterator[Fields]:
        unit = time_unit_of(self._instance)
        for i, person in enumerate(self._instance.employees):
            since, until = self._limit(person.joins, False), self._limit(person.leaves, True)
            period = {
                "AvailableFrom": since or datetime(YEARS[0], 1, 1),
                "AvailableTo": until or datetime(YEARS[-1], 12, 31, 23, 59),
                "AvailableUnits": person.availability,
            }
            yield {
                "UID": i + 1,
                "ID": i + 1,
                "Name": self._names[i],
                "Type": _WORK_RESOURCE,
                "IsNull": False,
                "MaxUnits": person.availability,
                "AvailableFrom": since,
                "AvailableTo": until,
                "StandardRate": person.salary / HOURS[unit],  # Always stored per hour.
                "StandardRateFormat": _RATE_FORMATS[unit],
                "CalendarUID": BASE_CALENDAR + 1 + i,
                "Notes": f"Work includes a speed of {person.speed:g}."
                if person.speed != 1
                else None,
                "AvailabilityPeriods": {"AvailabilityPeriod": period} if since or until else None,
            }

    def assignments(self) -> Iterator[Fields]:
        for uid, (j, i, units, minutes) in enumerate(self._assignments, 1):
            span = self._span(self._plan.schedule[j].start, self._plan.schedule[j].end)
            yield {
                "UID": uid,
                "TaskUID": j + 1,
                "ResourceUID": i + 1,
                "PercentWorkComplete": 0,
                "ActualWork": _duration(0),
                "Finish": span["Finish"],
                "RegularWork": _duration(minutes),
                "RemainingWork": _duration(minutes),
                "Start": span["Start"],
                "Units": units,
                "Work": _duration(minutes),
                "WorkContour": _FLAT,
            }

    def _span(self, start: float, end: float) -> Fields:
        is_instant = self._minutes(start) == self._minutes(end)
        return {"Start": self.at(start, is_instant), "Finish": self.at(end, ending=True)}

    def _limit(self, limit: float | date | None, ending: bool) -> datetime | None:
        if isinstance(limit, date):
            at = datetime.combine(limit, AFTERNOON[1] if ending else MORNING[0])
            return at if at.year in YEARS else None
        if limit is None or self._minutes(limit) > _LAST_DAY * DAY_MINUTES:
            return None
        return self.at(limit, ending)

    def _allows(self, link: Link) -> int:
        start, end = self._plan.minutes(self._plan.schedule[self._position[link.task]])
        return (start if link.type[0] == "S" else end) + self._lag(link)

    def _lag(self, link: Link) -> int:
        return int(math.copysign(self._minutes(abs(link.lag)), link.lag))

    def _calendar_of(self, j: int) -> int:
        return BASE_CALENDAR + 1 + len(self._names) + j

    def _minutes(self, time: float) -> int:
        return working_minutes(time, self._instance)

    def _stretch(self, stretch: Stretch) -> Minutes:
        return self._minutes(stretch[0]), self._minutes(stretch[1])


def _resource_names(plan: Explanation) -> list[str]:
    names = [name.translate(_NOT_IN_A_RESOURCE) for name in plan.instance.employee_names]
    return [
        name if name.strip() and names.count(name) == 1 else f"{name} ({number})".lstrip()
        for number, name in enumerate(names, 1)
    ]


def _units_and_work(share: float, duration: int) -> tuple[float, float]:
    """Work is stored to the second. The units follow it, so that the duration stays exact."""
    minutes = round(60 * share * duration) / 60
    return minutes / duration if minutes else share, minutes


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
