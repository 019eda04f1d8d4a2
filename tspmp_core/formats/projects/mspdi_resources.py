"""The resources of Microsoft Project XML, and which of them are people."""

from collections.abc import Iterator
from datetime import date, timedelta
from itertools import pairwise

from tspmp_core.formats.imports.breakdown import Change
from tspmp_core.formats.imports.dates import years_from
from tspmp_core.formats.imports.record import Resource, short
from tspmp_core.formats.projects.mspdi_calendars import Calendars
from tspmp_core.formats.projects.mspdi_fields import Clock, day_in, skills_in
from tspmp_core.formats.projects.xml_tree import Element
from tspmp_core.model.calendar import Calendar


def read_resources(
    root: Element, clock: Clock, calendars: Calendars, skills: set[str]
) -> tuple[dict[Element, Resource], list[Change]]:
    """The resources that do work, and a change for each of the others."""
    assigned = {one.get("ResourceUID") for one in root.find("Assignments", "Assignment")}
    resources, others = {}, []
    # Some tools mark everybody as inactive.
    at_work = (one for one in root.find("Resources", "Resource") if one.get("UID") in assigned)
    marks = {one.flag("IsInactive") for one in at_work if not _kind_without_work(one)}
    for element in root.find("Resources", "Resource"):
        if _is_placeholder(element, element.get("UID") in assigned):
            continue
        key, name = element.get("ID") or element.get("UID"), element.get("Name")
        is_inactive = element.flag("IsInactive") and marks != {True}
        if kind := _kind_without_work(element) or "inactive" * is_inactive:
            others.append((short(name or f"Resource {key}"), f"it is left out, being {kind}"))
            continue
        resources[element] = Resource(
            key,
            name,
            element.line,
            rate=_rate(element) * clock.hours_per_day,
            capacity=_capacity(element),
            role=short(element.get("Group")),
            skills=skills_in(element, skills),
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
    return "a material" if resource.get("Type") == "0" else ""


def read_presence(
    element: Element, resource: Resource, calendars: Calendars, calendar: Calendar | None
) -> None:
    """Give a resource its joining, its leaving and its absences, from the calendar's start on."""
    periods = [
        one
        for one in element.find("AvailabilityPeriods", "AvailabilityPeriod")
        if one.number("AvailableUnits", 1)
    ]
    there = sorted(
        (_day(one, "AvailableFrom", date.min), _day(one, "AvailableTo", date.max))
        for one in periods or [element]
    )
    start, step = calendar.start if calendar else date.min, timedelta(1)
    years = years_from(start, start if calendar else date.today())
    away = [(a[1] + step, b[0] - step) for a, b in pairwise(there) if (b[0] - a[1]).days > 1]
    away = sorted(one for one in (*away, *calendars.leave(element, years)) if one[1] >= start)
    joins, leaves = there[0][0], max(last for _, last in there)
    resource.presence = {
        **({"joins": joins} if joins > start else {}),
        **({"leaves": leaves} if joins <= leaves < date.max else {}),
        **({"away": [{"from": first, "to": last} for first, last in away]} if away else {}),
    }
    if len({one.number("AvailableUnits", 1) for one in periods}) > 1:
        resource.changes.append("a capacity that changes by date is taken as constant")


def _day(element: Element, key: str, absent: date) -> date:
    return element.moment(key).date() if day_in(element, key) else absent


def _resource_changes(resource: Element) -> Iterator[str]:
    standard = _rate(resource)
    if any(r.number("StandardRate") not in (0, standard) for r in resource.find("Rates", "Rate")):
        yield "only the standard rate is used"
    if resource.number("CostPerUse", signed=True):
        yield "the cost per use is not counted"
