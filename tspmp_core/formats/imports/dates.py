"""From the dates that an author drew and tied down, to a calendar and the rules of tasks."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from typing import NamedTuple

from tspmp_core import limits
from tspmp_core.errors import listing
from tspmp_core.formats.imports.breakdown import Breakdown
from tspmp_core.formats.imports.record import Activity, Moment, with_summaries
from tspmp_core.formats.read_options import ReadOptions
from tspmp_core.model.calendar import USUAL_WEEK, Calendar, Weekday
from tspmp_core.model.conflicts import dates_in
from tspmp_core.model.instance import Instance

CONSTRAINTS = {
    "must start on": ("start",),
    "must finish on": ("not_before", "due"),
    "start no earlier than": ("not_before",),
    "start no later than": ("due",),
    "finish no earlier than": ("not_before",),
    "finish no later than": ("due",),
}
"""The rules that each of Microsoft Project's constraints becomes."""
_ROUNDING = 0.005
"""In days. Files round their times to the minute."""


class FreeDays(NamedTuple):
    """A file's calendar without its start. `holidays` gives those of some years."""

    week: tuple[Weekday, ...] = USUAL_WEEK
    holidays: Callable[[range], Iterable[date]] = lambda _: ()


def years_from(first: date, last: date) -> range:
    """The years in which recurring holidays count, for a project that starts between the two."""
    return range(first.year, min(last.year + limits.YEARS_OF_HOLIDAYS, date.max.year) + 1)


def own_calendar(
    activities: Sequence[Activity], stated: date | None, free: FreeDays, options: ReadOptions
) -> Calendar | None:
    """The file's calendar. If it has no start at all, it takes the user's."""
    first = min(
        filter(None, [stated, *(a.start and a.start.day for a in activities)]), default=None
    )
    given = options.calendar_for(Calendar(start=first) if first else None)
    if not (start := first or (given and given.start)):
        return None
    holidays = [*free.holidays(years_from(*sorted([start, given.start if given else start])))]
    if given and not first:
        week = given.week if free.week == USUAL_WEEK else free.week
        return Calendar.parse(
            {"start": start, "holidays": [*holidays, *given.holidays], "week": week}
        )
    return Calendar.parse({"start": start, "holidays": holidays, "week": free.week})


class _Scale:
    """Times in the file's unit, counted on its `own` calendar, to and from dates."""

    def __init__(self, own: Calendar, in_force: Calendar, day: float) -> None:
        self._own, self._in_force, self.day = own, in_force, day
        self.now = self.time(Moment(in_force.start))

    def time(self, moment: Moment) -> float:
        before, after = (self._own.days_until(moment.day, whole) for whole in (False, True))
        return (before + moment.part * (after - before)) * self.day

    def date_of(self, time: float, ending: bool) -> date:
        days = time / self.day
        number = math.ceil(days - _ROUNDING) - 1 if ending else math.floor(days + _ROUNDING)
        return self._own.working_days([number])[0]

    def rule(self, time: float, ending: bool) -> date | float:
        """A date. Only a number can say that a time lies within a day."""
        days, day = time / self.day, self.date_of(time, ending)
        exact = (self._in_force.days_until(day) + days % 1) * self.day
        return day if abs(days - round(days)) < _ROUNDING or exact < 0 else round(exact, 9)


def add_date_rules(
    activities: Sequence[Activity],
    breakdown: Breakdown,
    own: Calendar | None,
    day: float,
    options: ReadOptions,
) -> list[str]:
    """Give the activities the rules that their dates mean. `day` is one day in their unit.

    Returns:
        The names of the tasks that keep their drawn start, as they lie later than links require.
    """
    if not own:
        for activity in activities:
            activity.changes += (f"'{kind}' counts only with --start" for kind in activity.limits)
        return []
    scale, earliest = _Scale(own, options.calendar_for(own) or own, day), {}
    for activity in activities:
        for key, time in _limits(activity, scale):
            if key == "due" or not options.free_dates:
                activity.rules[key] = scale.rule(time, key == "due")
            if key != "due":
                earliest[activity] = time
    ends = [_drawn_ends(activity, scale) for activity in activities]
    for leaf in (leaf for leaf in breakdown.leaves if ends[leaf]["F"] > ends[leaf]["S"]):
        activities[leaf].last_day = scale.date_of(ends[leaf]["F"], True)
    links, placed = breakdown.other_links(), []
    for leaf, before in () if options.free_dates else breakdown.predecessors().items():
        activity = activities[leaf]
        required = max(
            0,
            *(earliest.get(one, 0) for one in with_summaries(activities, activity)),
            scale.now if activity.left < 1 else 0,
            *(ends[other]["F"] for other in before),
            *(
                ends[k][ty[0]] + lag - activity.length * (ty[1] == "F")
                for k, ty, lag, _ in links[leaf]
            ),
        )
        if ends[leaf]["S"] > required + _ROUNDING * day and "start" not in activity.rules:
            activity.rules["not_before"] = scale.rule(ends[leaf]["S"], False)
            placed.append(activity.name)
    return placed


def _limits(activity: Activity, scale: _Scale) -> Iterable[tuple[str, float]]:
    """Each rule with its time. One on a task's other end is moved by the task's length."""
    times: dict[str, float] = {}
    for kind, moment in activity.limits.items():
        is_of_end = "start" not in kind
        # A bare date for an end means the whole day.
        time = scale.time(moment._replace(part=moment.part or is_of_end))
        for key in CONSTRAINTS.get(kind, ["due"]):
            shifted = time + activity.length * ((key == "due") - is_of_end)
            times[key] = min(shifted, times.get(key, math.inf))
    return times.items()


def _drawn_ends(activity: Activity, scale: _Scale) -> dict[str, float]:
    """Its start and its finish. Only leave, which the model has too, counts as stretching it."""
    start = scale.time(activity.start) if activity.start else -math.inf
    if activity.finish and any("away" in one.resource.presence for one in activity.assignments):
        return {"S": start, "F": scale.time(activity.finish)}
    return {"S": start, "F": start + activity.length}


def date_notes(placed: Sequence[str], own: Calendar | None, instance: Instance) -> Iterator[str]:
    """Sentences on the dates that were kept."""
    if placed:
        yield (
            "Placed later than their links require, so they start no earlier: "
            f"{listing(placed, 5)}. With --free-dates, only links order the tasks."
        )
    if own and instance.calendar and (start := instance.calendar.start) > own.start:
        dated = (path for path, day in dates_in(instance) if path[0] == "tasks" and day < start)
        if past := list(dict.fromkeys(instance.tasks[int(path[1])].name for path in dated)):
            yield (
                f"The start, {start}, leaves the dates of these tasks in the past: "
                f"{listing(past, 5)}. Those dates hold nothing back, and a due date is missed."
            )
