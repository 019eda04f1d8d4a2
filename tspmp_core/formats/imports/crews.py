"""What a drawn plan's assignments say of its tasks, beyond who can do them."""

from collections.abc import Iterator, Sequence
from typing import Any

from tspmp_core import limits
from tspmp_core.errors import InputError
from tspmp_core.formats.imports.breakdown import Change
from tspmp_core.formats.imports.record import Activity, Assignment, rounded, with_summaries
from tspmp_core.formats.imports.staffing import Person, Staff
from tspmp_core.formats.read_options import ReadOptions
from tspmp_core.model.conflicts import conflicts_under
from tspmp_core.model.instance import Instance
from tspmp_core.model.plan import DrawnTask
from tspmp_core.model.settings import ModelSettings

_ROUNDING = 1e-3
_GIVEN_UP = {"start": "its fixed start", "staff": "its fixed crew", "due": "its due date"}


def keep_crew(
    task: dict[str, Any],
    activities: Sequence[Activity],
    position: int,
    staff: Staff,
    options: ReadOptions,
) -> DrawnTask:
    """Complete a task's fields, and return it as drawn.

    A joint task keeps its head count, a part-time one its length, and one under way its people.
    """
    activity = activities[position]
    left = activity.left
    length = rounded(activity.length * left)
    if not any(one.assignments or one.skills for one in with_summaries(activities, activity)):
        if options.unassigned == "wait":
            task.update(workload=0, max_people=0, min_duration=length)
        return DrawnTask({}, length, activity.last_day)
    shares = {one: share for one, share in _shares(activity) if staff.members(one.resource)}
    if not (task["workload"] and shares):
        return DrawnTask({}, length, activity.last_day)
    people = sum(min(one.people, len(staff.members(one.resource))) for one in shares)
    able = [p for p in staff.people if not task["skills"] or p.skills.keys() & task["skills"]]
    if (least := min(people, len(able), task.get("max_people") or people)) > 1:
        task.setdefault("min_people", least)
    crew = _named_crew(shares, staff)
    if over := [
        person.name for person, share in crew.items() if share > person.availability + _ROUNDING
    ]:
        activity.changes.append(f"it asks more of {over[0]} than their time, so it takes longer")
    is_part_time = any(
        share / one.people < staff.members(one.resource)[0].availability - _ROUNDING
        for one, share in shares.items()
    )
    if is_part_time and activity.duration:
        task.setdefault("min_duration", length)
    drawn = {person.name: min(share, person.availability) for person, share in crew.items()}
    has_skills = {*task["skills"]} <= {skill for person in crew for skill in person.skills}
    if crew and has_skills and crew.keys() <= {*able} and (is_part_time or left < 1):
        task.setdefault("staff", drawn)
    if left < 1 and not (task["after"] or task["links"] or task.keys() & {"not_before", "start"}):
        task["start"] = 0.0
    return DrawnTask(drawn, length, activity.last_day)


def _shares(activity: Activity) -> Iterator[tuple[Assignment, float]]:
    """The share of the day of each assignment: its part of the work, over the duration."""
    assigned = activity.assignments
    weights = [one.work or 0.0 for one in assigned] if activity.work else []
    weights = weights if weights and all(weights) else [one.units for one in assigned]
    weights = weights if any(weights) else [1.0] * len(assigned)
    rate = (
        activity.effort / activity.duration if activity.duration else sum(a.units for a in assigned)
    )
    for one, weight in zip(assigned, weights, strict=True):
        if weight:
            yield one, max(rounded(rate * weight / sum(weights)), limits.AVAILABILITY)


def _named_crew(shares: dict[Assignment, float], staff: Staff) -> dict[Person, float]:
    """Each person's share, or nothing if a resource stands for several people."""
    if any(len(staff.members(one.resource)) > 1 for one in shares):
        return {}
    return {staff.members(one.resource)[0]: share for one, share in shares.items()}


def settings_for(tasks: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """With finer levels, somebody could attend a joint task with a tenth of their day."""
    is_joint = any(task.get("min_people", 1) > 1 and "staff" not in task for task in tasks)
    return {"overwork": "wait", "levels": 2} if is_joint else {"overwork": "wait"}


def relax(data: dict[str, Any]) -> Iterator[Change]:
    """Drop the pins and due dates that contradict other rules, which project tools tolerate."""
    for _ in _GIVEN_UP:
        try:
            faults = tuple(conflicts_under(Instance.parse(data), ModelSettings(overwork="wait")))
        except InputError as error:
            faults = error.diagnostics
        found = {f.path: f.cause for f in faults if f.path[:1] == ("tasks",) and len(f.path) == 3}
        if not (found := {path: cause for path, cause in found.items() if path[2] in _GIVEN_UP}):
            return
        for (_, j, key), cause in found.items():
            task = data["tasks"][j]
            rule = task.pop(key, None)
            if key == "start" and rule:
                task["not_before"] = rule
            if key == "start" and not rule:
                yield task["name"], "it is under way, but cannot go on at once"
            else:
                yield task["name"], f"{_GIVEN_UP[str(key)]} is dropped, as {cause}"
