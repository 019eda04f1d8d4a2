"""The resources of Microsoft Project XML, and which of them are people."""

from collections.abc import Iterator

from tspmp_core.formats.imports.breakdown import Change
from tspmp_core.formats.imports.record import Resource, short
from tspmp_core.formats.projects.mspdi_calendars import Calendars
from tspmp_core.formats.projects.mspdi_fields import Clock, day_in, skills_in
from tspmp_core.formats.projects.project_file import ignored
from tspmp_core.formats.projects.xml_tree import Element


def read_resources(
    root: Element, clock: Clock, calendars: Calendars, skills: set[str]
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
    if resource.get("Type") == "0":
        return "a material"
    return "inactive" if resource.flag("IsInactive") else ""


def _resource_changes(resource: Element) -> Iterator[str]:
    periods = []
    for span in [resource, *resource.find("AvailabilityPeriods", "AvailabilityPeriod")]:
        for word, key in (("from", "AvailableFrom"), ("until", "AvailableTo")):
            if day := day_in(span, key):
                periods.append(f"{word} {day}")
    yield from ignored("availability by date", list(dict.fromkeys(periods)))
    standard = _rate(resource)
    if any(r.number("StandardRate") not in (0, standard) for r in resource.find("Rates", "Rate")):
        yield "only the standard rate is used"
    if resource.number("CostPerUse", signed=True):
        yield "the cost per use is not counted"
