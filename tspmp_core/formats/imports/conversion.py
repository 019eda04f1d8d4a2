"""From activities to tasks: their order, their work, their skills and their number of people."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from tspmp_core import limits
from tspmp_core.formats.imports.breakdown import Breakdown, Change, Item, Link
from tspmp_core.formats.imports.record import Activity, rounded, short, with_summaries
from tspmp_core.formats.imports.staffing import Staff
from tspmp_core.model import graph

_INHERITED: dict[str, Callable[[Any, Any], Any]] = {
    "not_before": max,
    "due": min,
    "priority": lambda own, _: own,
}


def breakdown_of(activities: Sequence[Activity], path: Path) -> Breakdown:
    """The tree of the activities.

    Links such as start-to-start can form a cycle that holds nothing up, but no order of tasks could
    follow them. Those links are dropped.
    """
    summaries = {activity.parent for activity in activities}

    def in_time(link: Link) -> Link:
        """A lag from the start of a task that is under way has partly passed."""
        other = activities[link.other]
        lag = link.lag * other.length / 100 if link.in_percent else link.lag
        if link.kind[0] == "S" and link.other not in summaries and other.left < 1:
            lag -= other.length * (1 - other.left)
        return link._replace(lag=lag, in_percent=False)

    for activity in activities:
        activity.links = list(map(in_time, activity.links))

    def tree() -> Breakdown:
        items = [
            Item(a.name, a.parent, a.links, bool(a.omission) or not a.remaining) for a in activities
        ]
        return Breakdown(items, path)

    breakdown = tree()
    if all(link.kind == "FS" for activity in activities for link in activity.links):
        return breakdown
    waits = breakdown.predecessors()
    for leaf, others in breakdown.other_links().items():
        waits[leaf] += (link.other for link in others)
    before = [waits.get(position, []) for position in range(len(activities))]
    # What can be sorted neither forwards nor backwards lies on a cycle, or between two.
    stuck = set(waits).difference(*map(graph.topological_order, (before, graph.successors(before))))
    on_cycle = [not stuck.isdisjoint(breakdown.leaves_of(j)) for j in range(len(activities))]
    for activity in itertools.compress(activities, on_cycle):
        links, activity.links = activity.links, []
        for link in links:
            if link.kind == "FS" or not on_cycle[link.other]:
                activity.links.append(link)
            else:
                what = f"the {link.kind} link from {activities[link.other].name!r}"
                activity.changes.append(f"{what} is dropped, as it is part of a cycle")
    return tree() if stuck else breakdown


def ties_of(names: Sequence[str], breakdown: Breakdown) -> dict[int, dict[str, Any]]:
    """The `after` and the `links` of each task, by the position of its activity."""
    links = breakdown.other_links()
    return {
        leaf: {
            "after": [names[other] for other in before],
            "links": [
                {"task": names[k], "type": kind, "lag": lag} for k, kind, lag, _ in links[leaf]
            ],
        }
        for leaf, before in breakdown.predecessors().items()
    }


def rules_of(activities: Sequence[Activity], position: int) -> dict[str, Any]:
    """A task's labels and its rules, with the earliest starts, due dates and priority above it."""
    own, *summaries = with_summaries(activities, activities[position])
    rules = dict(own.rules)
    for summary in summaries:
        for key, stricter in _INHERITED.items():
            if (value := summary.rules.get(key)) is not None:
                mine = rules.setdefault(key, value)
                rules[key] = stricter(mine, value) if type(mine) is type(value) else mine
    # A slash in a name must not start a subgroup.
    path = [one.name.replace("/", "\N{DIVISION SLASH}") for one in summaries if not one.is_project]
    labels = {"id": short(own.key), "group": short("/".join(filter(None, reversed(path))))}
    return {key: label for key, label in labels.items() if label} | rules


def task_of(activities: Sequence[Activity], position: int, staff: Staff) -> dict[str, Any]:
    """The `workload`, `skills` and `max_people` of the task that an activity becomes.

    What it does not say of its skills and its people, it takes from the nearest summary that does.
    """
    activity = activities[position]
    line = list(with_summaries(activities, activity))
    stated = next((one.skills for one in line if one.skills), ())
    skills = staff.skills_for(stated, activity.assignments)
    if not skills and not activity.assignments:
        skills = staff.skill_for_any(next((a.assignments for a in line if a.assignments), ()))
    crew = sum(one.people for one in activity.assignments)
    is_limited = activity.work is None or (crew and activity.fixed_crew)
    needed = staff.enough_for(skills) if stated or not crew else 1
    rest = rounded(activity.effort * activity.remaining)
    return {
        "workload": rest if activity.rest is None else activity.rest,
        "skills": skills,
        "max_people": max(min(crew, limits.EMPLOYEES), needed, 1) if is_limited else None,
    }


def changes_of(activities: Sequence[Activity], breakdown: Breakdown) -> Iterator[Change]:
    """What the model cannot express of the activities, and what was made of it."""
    yield from breakdown.changes()
    for position, activity in enumerate(activities):
        parent = activity.parent
        if activity.omission and (parent is None or not activities[parent].omission):
            yield activity.name, f"it is left out, as {activity.omission}"
        if breakdown.leaves_of(position):
            yield from ((activity.name, change) for change in activity.changes)
            if activity.assignments and position in breakdown.summaries:
                yield activity.name, "its people add no work, and do its unassigned subtasks"
            for key in (
                sorted(activity.rules.keys() - _INHERITED)
                if position in breakdown.summaries
                else ()
            ):
                yield activity.name, f"its {key} is dropped, as it is a summary"
