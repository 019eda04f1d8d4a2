"""Reading Microsoft Project XML (MSPDI), as Project and the many tools that export it write it."""

import re
from collections.abc import Collection, Iterator, Sequence
from datetime import time
from typing import NamedTuple

from tspmp_core.formats.projects.mspdi_calendars import Calendars
from tspmp_core.formats.projects.project_file import (
    CALENDAR,
    Activity,
    Assignment,
    Index,
    ProjectFile,
    Resource,
    days,
    ignored,
    is_skills_field,
    short,
    split_skills,
)
from tspmp_core.formats.projects.xml_tree import Element
from tspmp_core.formats.tables.breakdown import Change, Link

UNUSED = frozenset({"TimephasedData", "Baseline", "Views", "Tables", "Filters", "Groups", "Maps"})
"""Elements that can make up most of a file, and are not needed."""

_LINK_KINDS = {"": "FS", "0": "FF", "1": "FS", "2": "SF", "3": "SS"}
_CONSTRAINTS = {
    "1": "as late as possible",
    "2": "must start on",
    "3": "must finish on",
    "4": "start no earlier than",
    "5": "start no later than",
    "6": "finish no earlier than",
    "7": "finish no later than",
}
# The codes of the units in which a duration or a lag is shown. Adding 32 marks an estimate.
_ELAPSED = {str(code + estimate) for code in (4, 6, 8, 10, 12) for estimate in (0, 32)}
_PERCENT = {str(code + estimate) for code in (19, 20) for estimate in (0, 32)}
_DURATION = re.compile(
    "P(?=T?[0-9])(?:#Y)?(?:#M)?(?:#W)?(?:#D)?(?:T(?:#H)?(?:#M)?(?:#S)?)?".replace(
        "#", r"([0-9]{1,12}(?:\.[0-9]{1,30})?)"
    )
)
_NO_DATES = ("NA", "1984-01-01", "2049-12-31", "2149-12-31")
"""Project writes the first and the last day that it knows for "always"."""


class _Clock(NamedTuple):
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


def read(root: Element) -> ProjectFile:
    """The project under the element `<Project>`."""
    minutes = root.number("MinutesPerDay") or 480
    if not 1 <= minutes <= 24 * 60:
        raise root.wrong("MinutesPerDay", "from 1 to 1440")
    clock = _Clock(minutes / 60, root.number("DaysPerMonth") or 20)
    calendars = Calendars(root)
    skills = {
        definition.get("FieldID")
        for definition in root.find("ExtendedAttributes", "ExtendedAttribute")
        if is_skills_field(definition.get("Alias"))
    }
    tasks, parents = _outline([task for task in root.find("Tasks", "Task") if not _is_blank(task)])
    positions = Index("task", ((task.get("UID"), j) for j, task in enumerate(tasks)), root.path)
    resources, changes = _resources(root, clock, calendars, skills)
    by_id = Index("resource", ((r.get("UID"), own) for r, own in resources.items()), root.path)
    assigned: list[dict[Element, Resource]] = [{} for _ in tasks]
    for assignment in root.find("Assignments", "Assignment"):
        position = positions.find(assignment.get("TaskUID"), assignment.line)
        resource = by_id.find(assignment.get("ResourceUID"), assignment.line)
        if position is not None and resource:
            assigned[position][assignment] = resource

    summaries = set(parents)
    activities = []
    for position, (task, parent) in enumerate(zip(tasks, parents, strict=True)):
        activity = Activity(task.get("ID") or task.get("UID"), task.get("Name"), task.line, parent)
        activity.start = _date(task, "Start")
        activity.omission = _omission(task, position in summaries)
        activity.skills = _skills(task, skills)
        activity.assignments = [
            Assignment(resource, assignment.number("Units", 1), resource.role)
            for assignment, resource in assigned[position].items()
        ]
        if position not in summaries:
            _read_size(task, assigned[position].keys(), activity, clock)
        _read_links(task, activity, positions, clock)
        activity.changes += [*_task_changes(task), *calendars.task_changes(task)]
        activities.append(activity)
    changes += calendars.project_changes()
    if any(
        re.match("P[^T]*[1-9]", task.get(key)) for task in tasks for key in ("Duration", "Work")
    ):
        changes.append((CALENDAR, "a day in a time such as P2D is a working day, not 24 hours"))
    return ProjectFile(activities, list(resources.values()), changes, clock.hours_per_day)


def _is_blank(task: Element) -> bool:
    """Whether a task is only an empty row."""
    return task.flag("IsNull") or not any(map(task.get, ("Name", "Duration", "Work", "Start")))


def _outline(tasks: list[Element]) -> tuple[list[Element], list[int | None]]:
    """The tasks in the order of the outline, and the position of each one's summary.

    A task is part of the last task before it that has a lower level. Some tools write the tasks
    in another order than that of their IDs, so both orders are tried.
    """
    by_id = sorted(tasks, key=lambda task: task.number("ID", signed=True))
    outlines = [(order, _parents(order)) for order in (tasks, by_id)]
    return min(outlines, key=lambda outline: _contradictions(*outline))


def _level(task: Element) -> float:
    if task.get("UID") == "0" and task.flag("Summary") and not task.number("OutlineLevel"):
        return -1  # The summary of the whole project, also where the next level is 0 too.
    return task.number("OutlineLevel", task.get("OutlineNumber").count(".") + 1)


def _parents(tasks: Sequence[Element]) -> list[int | None]:
    parents = []
    above: list[tuple[float, int]] = []
    for position, level in enumerate(map(_level, tasks)):
        while above and above[-1][0] >= level:
            above.pop()
        parents.append(above[-1][1] if above else None)
        above.append((level, position))
    return parents


def _contradictions(tasks: Sequence[Element], parents: Sequence[int | None]) -> int:
    """How often an outline disagrees with the tasks' summary flags and outline numbers."""
    summaries = set(parents)
    numbers = [task.get("OutlineNumber") for task in tasks]
    flags = sum(task.flag("Summary") != (j in summaries) for j, task in enumerate(tasks))
    return flags + sum(
        "." in number and (parent is None or number.rpartition(".")[0] != numbers[parent])
        for number, parent in zip(numbers, parents, strict=True)
    )


def _omission(task: Element, has_subtasks: bool) -> str:
    if not task.flag("Active", default=True):
        return "it is inactive"
    if task.flag("ExternalTask"):
        return "it belongs to another project"
    if task.flag("Summary") and not has_subtasks and not _is_subproject(task):
        return "it is a summary without subtasks"
    return ""


def _is_subproject(task: Element) -> bool:
    return task.flag("IsSubproject") or "Project" in task.first_children


def _read_size(
    task: Element, assignments: Collection[Element], activity: Activity, clock: _Clock
) -> None:
    """Fill in the duration, the work and the progress of a task that is no summary."""
    activity.duration = clock.days(task, "Duration") or clock.days(task, "ManualDuration")
    own, shares = clock.days(task, "Work"), [clock.days(one, "Work") for one in assignments]
    # Where there is no effort, some tools copy the duration into the work of a task that has
    # nobody, and GanttProject into that of each assignment, whatever its units.
    if own and (assignments or own != activity.duration):
        activity.work = own
    elif not own and all(shares) and set(shares) - {activity.duration}:
        activity.work = sum(shares)
    activity.remaining = _remaining(task, "Work" if activity.work else "Duration", clock)
    activity.fixed_crew = not task.flag("EffortDriven", default=True) or task.get("Type") == "1"
    if _is_subproject(task):
        activity.changes.append("it is a subproject, and became one task")
    if activity.work:
        return
    if activity.duration and task.get("DurationFormat") in _ELAPSED:
        activity.duration *= clock.hours_per_day / 24
        activity.changes.append(f"its elapsed time became {days(activity.duration)} of work")
    elif not activity.duration and not task.flag("Milestone"):
        activity.duration = _days_between(task)
        if activity.duration:
            activity.changes.append(
                f"it has no duration, so its dates give {days(activity.duration)}"
            )
        elif not task.get("Duration"):
            activity.changes.append("it has no duration, so it became a milestone")


def _days_between(task: Element) -> int:
    """The days from Monday to Friday that a task's dates span."""
    kind = "" if task.get("Start") else "Actual"  # TaskJuggler gives only the actual ones.
    if not _date(task, f"{kind}Start") or not _date(task, f"{kind}Finish"):
        return 0
    start, finish = task.moment(f"{kind}Start"), task.moment(f"{kind}Finish")
    if start >= finish:
        return 0
    # A day that begins at closing time, or ends at opening time, has no work in it.
    first = start.toordinal() + (start.time() >= time(17))
    last = finish.toordinal() - (time(0) < finish.time() <= time(8))
    weeks, rest = divmod(max(0, last + 1 - first), 7)
    return 5 * weeks + sum((first - 1 + day) % 7 < 5 for day in range(rest))


def _date(element: Element, key: str) -> str:
    """The day in a field, which is empty if there is none."""
    return "" if (day := element.get(key)[:10]) in _NO_DATES else day


def _remaining(task: Element, measure: str, clock: _Clock) -> float:
    """The share of a task's `Work` or `Duration` that is still to be done.

    Percentages are rounded, so the times come first. But many tools leave those at their
    defaults, so they count only where they show work that is partly done.
    """
    percent = task.number("PercentComplete")
    if measure == "Work" and percent < 100:
        percent = task.number("PercentWorkComplete") or percent
    has_ended = not task.get("PercentComplete") and _date(task, "ActualFinish")
    whole, done, left = (clock.days(task, kind + measure) for kind in ("", "Actual", "Remaining"))
    if percent >= 100 or has_ended:
        return 0.0
    if 0 < left < whole and (percent or done):
        return left / whole
    return (whole - done) / whole if 0 < done < whole else (100 - percent) / 100


def _task_changes(task: Element) -> Iterator[str]:
    if constraint := _CONSTRAINTS.get(task.get("ConstraintType")):
        dated = f"{constraint} {_date(task, 'ConstraintDate')}"
        yield f"the constraint {dated.strip()!r} is ignored"
    if deadline := _date(task, "Deadline"):
        yield f"its deadline, {deadline}, is ignored"
    if task.number("FixedCost", signed=True):
        yield "its fixed cost is not counted"


def _read_links(task: Element, activity: Activity, positions: Index[int], clock: _Clock) -> None:
    for link in task.find("PredecessorLink"):
        earlier = positions.find(link.get("PredecessorUID"), link.line)
        if link.get("Type") not in _LINK_KINDS:
            raise link.wrong("Type", "0, 1, 2 or 3")
        if earlier is not None:
            activity.links.append(Link(earlier, _LINK_KINDS[link.get("Type")], _lag(link, clock)))
        elif link.get("PredecessorUID") or link.flag("CrossProject"):
            activity.changes.append("a link from a task outside this file is dropped")


def _lag(link: Element, clock: _Clock) -> str:
    """A lag in words. The file counts it in tenths of a minute, unless it is a percentage."""
    if not (lag := link.number("LinkLag", signed=True)):
        return ""
    if link.get("LagFormat") in _PERCENT:
        return f"{lag:g}%"
    return days(lag / 600 / (24 if link.get("LagFormat") in _ELAPSED else clock.hours_per_day))


def _skills(element: Element, fields: set[str]) -> list[str]:
    values = (v for v in element.find("ExtendedAttribute") if v.get("FieldID") in fields)
    return [name for value in values for name in split_skills(value.get("Value"))]


def _resources(
    root: Element, clock: _Clock, calendars: Calendars, skills: set[str]
) -> tuple[dict[Element, Resource], list[Change]]:
    """The resources that do work, and a change for each of the others."""
    assigned = {one.get("ResourceUID") for one in root.find("Assignments", "Assignment")}
    resources, others = {}, []
    for element in root.find("Resources", "Resource"):
        if _is_placeholder(element, element.get("UID") in assigned):
            continue
        key, name = element.get("ID") or element.get("UID"), element.get("Name")
        if kind := _kind_without_work(element):
            others.append((short(name or f"Resource {key}"), f"it is left out, being {kind}"))
            continue
        resources[element] = Resource(
            key,
            name,
            element.line,
            rate=_rate(element) * clock.hours_per_day,
            capacity=_capacity(element),
            role=short(element.get("Group")),
            skills=_skills(element, skills),
            changes=[*calendars.resource_changes(element), *_resource_changes(element)],
        )
    return resources, others


def _rate(resource: Element) -> float:
    """The standard rate. It is always per hour: `StandardRateFormat` says only how to show it."""
    table = (rate for rate in resource.find("Rates", "Rate") if not rate.number("RateTable"))
    rates = (holder.number("StandardRate") for holder in [resource, *table])
    return next(filter(None, rates), 0.0)


def _capacity(resource: Element) -> float:
    """`MaxUnits`. It is 0 for someone who was not available on the day of saving."""
    periods = resource.find("AvailabilityPeriods", "AvailabilityPeriod")
    at_other_times = max((period.number("AvailableUnits") for period in periods), default=0)
    return resource.number("MaxUnits") or at_other_times or resource.number("MaxUnits", 1)


def _is_placeholder(resource: Element, is_assigned: bool) -> bool:
    """Whether a resource is an empty row, or stands for "unassigned"."""
    uid, name = resource.get("UID"), resource.get("Name")
    if resource.flag("IsNull") or uid.startswith("-"):
        return True
    if uid == "0" and resource.get("ID") in ("", "0"):
        return not is_assigned or name.lower() in ("", "unassigned")
    return not name and not is_assigned


def _kind_without_work(resource: Element) -> str:
    if resource.flag("IsCostResource") or resource.flag("IsBudget") or resource.get("Type") == "2":
        return "a cost"
    if resource.get("Type") == "0":
        return "a material"
    return "inactive" if resource.flag("IsInactive") else ""


def _resource_changes(resource: Element) -> Iterator[str]:
    periods = []
    for span in [resource, *resource.find("AvailabilityPeriods", "AvailabilityPeriod")]:
        for word, key in (("from", "AvailableFrom"), ("until", "AvailableTo")):
            if day := _date(span, key):
                periods.append(f"{word} {day}")
    yield from ignored("availability by date", list(dict.fromkeys(periods)))
    standard = _rate(resource)
    if any(r.number("StandardRate") not in (0, standard) for r in resource.find("Rates", "Rate")):
        yield "only the standard rate is used"
    if resource.number("CostPerUse", signed=True):
        yield "the cost per use is not counted"
