"""Reading a GanttProject file. It counts durations in working days, and pay per day."""

from collections.abc import Iterable
from datetime import date, timedelta
from functools import partial

from tspmp_core.errors import InputError
from tspmp_core.formats.imports.breakdown import Link
from tspmp_core.formats.imports.dates import FreeDays, own_calendar
from tspmp_core.formats.imports.record import Activity, Assignment, Moment, Resource, short
from tspmp_core.formats.imports.roles import GANTTPROJECT_PRIORITIES, GANTTPROJECT_ROLES
from tspmp_core.formats.projects import holidays
from tspmp_core.formats.projects.project_file import (
    CALENDAR,
    IdIndex,
    ProjectFile,
    is_skills_field,
    split_skills,
)
from tspmp_core.formats.projects.xml_tree import Element
from tspmp_core.formats.read_options import ReadOptions
from tspmp_core.model.calendar import USUAL_WEEK, WEEK
from tspmp_core.model.dates import as_date

_LINK_KINDS = {"": "FS", "1": "SS", "2": "FS", "3": "FF", "4": "SF"}


class _SkillsColumn:
    """The custom column that lists the skills of tasks or of people, if there is one."""

    def __init__(self, definitions: Iterable[Element], default_key: str) -> None:
        found = next((one for one in definitions if is_skills_field(one.get("name"))), None)
        self._id = found.get("id") if found else None
        self._default = split_skills(found.get(default_key)) if found else []

    def of(self, values: Iterable[Element], id_key: str) -> list[str]:
        """The skills among the custom `values` of one task or person."""
        own = (split_skills(one.get("value")) for one in values if one.get(id_key) == self._id)
        return next(own, self._default)


def read(root: Element, options: ReadOptions) -> ProjectFile:
    """The project under the element `<project>`."""
    tasks: list[Element] = []
    activities: list[Activity] = []
    skills = _SkillsColumn(root.find("tasks", "taskproperties", "taskproperty"), "defaultvalue")

    def add(task: Element, parent: int | None) -> None:
        position = len(tasks)
        tasks.append(task)
        activities.append(_activity(task, parent, skills))
        for subtask in task.find("task"):
            add(subtask, position)

    for task in root.find("tasks", "task"):
        add(task, None)
    by_id = IdIndex("task", ((activity.key, activity) for activity in activities), root.path)
    for position, task in enumerate(tasks):
        # A link stands in the earlier task, and names the later one.
        for link in task.find("depend"):
            if later := by_id.find(link.get("id"), link.line):
                later.links.append(_link(link, position))
            else:
                activities[position].changes.append("a link to a missing task is dropped")
    resources = _resources(root, by_id)
    works_extra = any(day.get("type") == "WORKING_DAY" for day in root.find("calendars", "date"))
    changes = [(CALENDAR, "extra working days are ignored")] * works_extra
    calendar = own_calendar(activities, None, free_days(root), options)
    return ProjectFile(activities, resources, changes, calendar)


def free_days(root: Element) -> FreeDays:
    """The working week and the holidays."""
    # Version 2.0 has the week one level deeper.
    holders = [
        *root.find("calendars", "day-types"),
        *root.find("calendars", "day-types", "calendar"),
    ]
    week = USUAL_WEEK
    for off in (off for holder in holders for off in holder.find("default-week")):
        week = tuple(day for day in WEEK if not off.flag(day)) or USUAL_WEEK
    if any(only.flag("value") for one in holders for only in one.find("only-show-weekends")):
        week = WEEK
    return FreeDays(week, partial(holidays.of_ganttproject, root))


def _day(element: Element, key: str) -> date:
    """Old versions wrote 27/5/2004."""
    try:
        return as_date(element.get(key), "dmy")
    except InputError:
        raise element.wrong(key, "a date such as 2030-01-31") from None


def _activity(task: Element, parent: int | None, skills: _SkillsColumn) -> Activity:
    activity = Activity(task.get("id"), task.get("name"), task.line, parent)
    activity.start = Moment(_day(task, "start")) if task.get("start") else None
    if priority := GANTTPROJECT_PRIORITIES.get(task.get("priority")):
        activity.rules["priority"] = priority
    activity.skills = skills.of(task.find("customproperty"), "taskproperty-id")
    if "task" not in task.first_children:  # A summary's figures only follow from its subtasks.
        activity.remaining = max(0.0, 100 - task.number("complete")) / 100
        if not task.flag("meeting"):  # Old versions gave a milestone a duration of 1.
            activity.duration = task.number("duration")
            if not task.get("duration"):
                activity.changes.append("it has no duration, so it became a milestone")
    if task.get("thirdDate-constraint") == "1" and task.get("thirdDate"):
        activity.limits["start no earlier than"] = Moment(_day(task, "thirdDate"))
    if task.get("cost-calculated") == "false" and task.number("cost-manual-value", signed=True):
        activity.changes.append("its fixed cost is not counted")
    return activity


def _link(link: Element, earlier: int) -> Link:
    if link.get("type") not in _LINK_KINDS:
        raise link.wrong("type", "1, 2, 3 or 4")
    return Link(earlier, _LINK_KINDS[link.get("type")], link.number("difference", signed=True))


def _resources(root: Element, activities: IdIndex[Activity]) -> list[Resource]:
    """The people, with their leave. Their assignments are added to the `activities`."""
    roles = _roles(root)
    skills = _SkillsColumn(root.find("resources", "custom-property-definition"), "default-value")
    resources = [
        Resource(
            person.get("id"),
            person.get("name"),
            person.line,
            rate=_rate(person),
            role=roles.get(person.get("function"), ""),
            skills=skills.of(person.find("custom-property"), "definition-id"),
        )
        for person in root.find("resources", "resource")
    ]
    by_id = IdIndex("resource", ((resource.key, resource) for resource in resources), root.path)
    assignments = {}  # Someone who is on a task twice counts once.
    for allocation in root.find("allocations", "allocation"):
        activity = activities.find(allocation.get("task-id"), allocation.line)
        resource = by_id.find(allocation.get("resource-id"), allocation.line)
        if activity and resource:
            role = roles.get(allocation.get("function"), resource.role)
            units = allocation.number("load", 100) / 100
            assignments[activity, resource] = Assignment(resource, units, role)
        elif activity:
            activity.changes.append("an assignment to a missing person is dropped")
    for (activity, _), assignment in assignments.items():
        activity.assignments.append(assignment)
    for vacation in root.find("vacations", "vacation"):
        if resource := by_id.find(vacation.get("resourceid"), vacation.line):
            first, back = _day(vacation, "start"), _day(vacation, "end")
            leave = {"from": first, "to": max(back - timedelta(1), first)}
            resource.presence.setdefault("away", []).append(leave)
    return resources


def _rate(person: Element) -> float:
    rates = (rate for rate in person.find("rate") if rate.get("name") == "standard")
    return next((rate.number("value") for rate in rates), 0.0)


def _roles(root: Element) -> dict[str, str]:
    """The names of the roles, by the reference that people and assignments use."""
    roles = dict(GANTTPROJECT_ROLES)
    for group in root.find("roles"):
        prefix = f"{name:.200}:" if (name := group.get("roleset-name")) else ""
        for role in group.find("role"):
            roles[role.get("id")] = roles[prefix + role.get("id")] = short(role.get("name"))
    return {key: name for key, name in roles.items() if key and name}
