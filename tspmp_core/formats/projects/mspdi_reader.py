"""Reading Microsoft Project XML (MSPDI), as Project and the many tools that export it write it."""

import re
from collections.abc import Collection
from datetime import time

from tspmp_core.errors import listing
from tspmp_core.formats.imports.breakdown import Link
from tspmp_core.formats.imports.dates import CONSTRAINTS, own_calendar
from tspmp_core.formats.imports.record import Activity, Assignment, Resource, short
from tspmp_core.formats.imports.roles import USUAL_PRIORITY
from tspmp_core.formats.projects.mspdi_calendars import Calendars
from tspmp_core.formats.projects.mspdi_fields import Clock, custom_values, day_in, skills_in
from tspmp_core.formats.projects.mspdi_outline import outline
from tspmp_core.formats.projects.mspdi_resources import read_presence, read_resources
from tspmp_core.formats.projects.project_file import (
    CALENDAR,
    IdIndex,
    ProjectFile,
    days,
    is_skills_field,
)
from tspmp_core.formats.projects.xml_tree import Element
from tspmp_core.formats.read_options import ReadOptions
from tspmp_core.model.calendar import WEEK, Weekday

UNUSED = frozenset({"TimephasedData", "Baseline", "Views", "Tables", "Filters", "Groups", "Maps"})
"""Elements that can make up most of a file, and are not needed."""

_LINK_KINDS = {"": "FS", "0": "FF", "1": "FS", "2": "SF", "3": "SS"}
_AS_LATE_AS_POSSIBLE, _CONSTRAINTS = "1", dict(zip("234567", CONSTRAINTS, strict=True))
# The codes of the units in which a duration or a lag is shown. Adding 32 marks an estimate.
_ELAPSED = {str(code + estimate) for code in (4, 6, 8, 10, 12) for estimate in (0, 32)}
_PERCENT = {str(code + estimate) for code in (19, 20) for estimate in (0, 32)}


def read(root: Element, options: ReadOptions) -> ProjectFile:
    """The project under the element `<Project>`."""
    minutes = root.number("MinutesPerDay") or 480
    if not 1 <= minutes <= 24 * 60:
        raise root.wrong("MinutesPerDay", "from 1 to 1440")
    clock = Clock(minutes / 60, root.number("DaysPerMonth") or 20)
    calendars = Calendars(root)
    fields = list(root.find("ExtendedAttributes", "ExtendedAttribute"))
    skills = {one.get("FieldID") for one in fields if is_skills_field(one.get("Alias"))}
    keys = {one.get("FieldID") for one in fields if one.get("Alias") == "Key"}
    tasks, parents = outline(root)
    positions = IdIndex("task", ((task.get("UID"), j) for j, task in enumerate(tasks)), root.path)
    resources, changes = read_resources(root, clock, calendars, skills)
    by_id = IdIndex("resource", ((r.get("UID"), own) for r, own in resources.items()), root.path)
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
        activity.is_project = task.get("UID") == "0" and position in summaries
        _read_dates(task, activity, calendars)
        for key in filter(None, custom_values(task, keys)):
            activity.rules["id"] = short(key)
        activity.omission = _omission(task, position in summaries)
        activity.skills = skills_in(task, skills)
        activity.assignments = [
            Assignment(resource, one.number("Units", 1), resource.role, clock.days(one, "Work"))
            for one, resource in assigned[position].items()
        ]
        if position not in summaries:
            _read_size(task, activity, clock, calendars.free_days.week)
        _read_links(task, activity, positions, clock)
        activity.changes += calendars.task_changes(task)
        if task.number("FixedCost", signed=True):
            activity.changes.append("its fixed cost is not counted")
        activities.append(activity)
    stated = calendars.moment(root, "StartDate")
    calendar = own_calendar(activities, stated and stated.day, calendars.free_days, options)
    for element, resource in resources.items():
        read_presence(element, resource, calendars, calendar and options.calendar_for(calendar))
    changes += ((CALENDAR, change) for change in calendars.project_changes())
    if any(
        re.match("P[^T]*[1-9]", task.get(key)) for task in tasks for key in ("Duration", "Work")
    ):
        changes.append((CALENDAR, "a day in a time such as P2D is a working day, not 24 hours"))
    return ProjectFile(activities, list(resources.values()), changes, calendar, clock.hours_per_day)


def _read_dates(task: Element, activity: Activity, calendars: Calendars) -> None:
    """Fill in where it is drawn, what ties it down, and its priority."""
    activity.start, activity.finish = (calendars.moment(task, key) for key in ("Start", "Finish"))
    constraint = _CONSTRAINTS.get(task.get("ConstraintType"))
    for kind, key in ((constraint, "ConstraintDate"), ("deadline", "Deadline")):
        if kind and (moment := calendars.moment(task, key)):
            activity.limits[kind] = moment
    if task.get("ConstraintType") == _AS_LATE_AS_POSSIBLE and not activity.start:
        activity.changes.append("the constraint 'as late as possible' is ignored")
    if priority := round(min(task.number("Priority", USUAL_PRIORITY), 1000)) - USUAL_PRIORITY:
        activity.rules["priority"] = priority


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


def _read_size(task: Element, activity: Activity, clock: Clock, week: Collection[Weekday]) -> None:
    """Fill in the duration, the work and the progress of a task that is no summary."""
    activity.duration = clock.days(task, "Duration") or clock.days(task, "ManualDuration")
    own, shares = clock.days(task, "Work"), [one.work for one in activity.assignments if one.work]
    if shares and (idle := [one.resource.name for one in activity.assignments if not one.work]):
        activity.assignments = [one for one in activity.assignments if one.work]
        activity.changes.append(f"{listing(idle)} had no work on it, and is left off")
    # Where there is no effort, some tools copy the duration into the work of a task that has
    # nobody, and GanttProject into that of each assignment, whatever its units.
    if own and (activity.assignments or own != activity.duration):
        activity.work = own
    elif not own and set(shares) - {activity.duration}:
        activity.work = sum(shares)
    activity.remaining = _remaining(task, "Work" if activity.work else "Duration", clock)
    activity.fixed_crew = not task.flag("EffortDriven", default=True) or task.get("Type") == "1"
    if _is_subproject(task):
        activity.changes.append("it is a subproject, and became one task")
    if activity.work:
        return
    if activity.duration and task.get("DurationFormat") in _ELAPSED:
        activity.duration = (
            _days_between(task, week) or activity.duration * clock.hours_per_day / 24
        )
        activity.changes.append(f"its elapsed time became {days(activity.duration)} of work")
    elif not activity.duration and not task.flag("Milestone"):
        activity.duration = _days_between(task, week)
        if activity.duration:
            activity.changes.append(
                f"it has no duration, so its dates give {days(activity.duration)}"
            )
        elif not task.get("Duration"):
            activity.changes.append("it has no duration, so it became a milestone")


def _days_between(task: Element, week: Collection[Weekday]) -> int:
    """The days of the working week that a task's dates span."""
    kind = "" if task.get("Start") else "Actual"  # TaskJuggler gives only the actual ones.
    if not day_in(task, f"{kind}Start") or not day_in(task, f"{kind}Finish"):
        return 0
    start, finish = task.moment(f"{kind}Start"), task.moment(f"{kind}Finish")
    if start >= finish:
        return 0
    # A day that begins at closing time, or ends at opening time, has no work in it.
    first = start.toordinal() + (start.time() >= time(17))
    last = finish.toordinal() - (time(0) < finish.time() <= time(8))
    weeks, rest = divmod(max(0, last + 1 - first), 7)
    return len(week) * weeks + sum(WEEK[(first - 1 + day) % 7] in week for day in range(rest))


def _remaining(task: Element, measure: str, clock: Clock) -> float:
    """The share of a task's `Work` or `Duration` that is still to be done.

    Percentages are rounded, so the times come first. But many tools leave those at their
    defaults, so they count only where they show work that is partly done.
    """
    percent = task.number("PercentComplete")
    if measure == "Work" and percent < 100:
        percent = task.number("PercentWorkComplete") or percent
    has_ended = not task.get("PercentComplete") and day_in(task, "ActualFinish")
    whole, done, left = (clock.days(task, kind + measure) for kind in ("", "Actual", "Remaining"))
    if percent >= 100 or has_ended:
        return 0.0
    if 0 < left < whole and (percent or done):
        return left / whole
    return (whole - done) / whole if 0 < done < whole else (100 - percent) / 100


def _read_links(task: Element, activity: Activity, positions: IdIndex[int], clock: Clock) -> None:
    for link in task.find("PredecessorLink"):
        earlier = positions.find(link.get("PredecessorUID"), link.line)
        if link.get("Type") not in _LINK_KINDS:
            raise link.wrong("Type", "0, 1, 2 or 3")
        if earlier is not None:
            activity.links.append(Link(earlier, _LINK_KINDS[link.get("Type")], *_lag(link, clock)))
        elif link.get("PredecessorUID") or link.flag("CrossProject"):
            activity.changes.append("a link from a task outside this file is dropped")


def _lag(link: Element, clock: Clock) -> tuple[float, bool]:
    """In working days, or else in per cent. The file counts time in tenths of a minute."""
    lag, unit = link.number("LinkLag", signed=True), link.get("LagFormat")
    if unit in _PERCENT:
        return lag, True
    return lag / 600 / (24 * 7 / 5 if unit in _ELAPSED else clock.hours_per_day), False
