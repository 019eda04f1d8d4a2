"""An earlier plan, how far the work has come since, and how a new plan differs from it."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Self

from tspmp_core.evaluator.explanation import Explanation
from tspmp_core.evaluator.schedule import Change, ScheduledTask
from tspmp_core.model.calendar import Calendar
from tspmp_core.model.instance import Instance
from tspmp_core.model.settings import ModelSettings
from tspmp_core.model.timing import Clock, working_minutes

_ROUNDING = 1e-6
"""Times that differ by less than this share of the earlier plan's duration are the same."""


@dataclass(frozen=True)
class EarlierPlan:
    """A plan for the project as it was. Tasks and people may have come and gone since.

    Attributes:
        crews: For each task, its people with their shares. The tasks stand in the plan's order.
        schedule: When each task was to run. It is empty if the file has no times.
        calendar: That of its dates, if it has any.
        settings: Those that it was made under, if they are known.
    """

    crews: Mapping[str, Mapping[str, float]]
    schedule: Mapping[str, ScheduledTask] = field(default_factory=dict)
    calendar: Calendar | None = None
    settings: ModelSettings | None = None

    @classmethod
    def of(cls, plan: "Explanation | Self") -> Self:
        """Take a plan as the earlier one.

        Args:
            plan: The plan, as `explain` returns it.

        Returns:
            What replanning needs of it.
        """
        if not isinstance(plan, Explanation):
            return plan
        people, schedule = plan.instance.employee_names, {one.task: one for one in plan.schedule}
        crews = {
            task: {name: share for name, share in zip(people, shares, strict=True) if share}
            for task, *shares in zip(schedule, *plan.dedication, strict=True)
        }
        in_order = {task: crews[task] for task in plan.order or crews}
        return cls(in_order, schedule, plan.calendar, plan.settings)


class Progress(NamedTuple):
    """The time that has `elapsed`, and the tasks that have `shrunk`, as work was done on them."""

    elapsed: float
    shrunk: frozenset[str]
    by_dates: bool
    rounding: float


def progress_since(earlier: EarlierPlan, instance: Instance, calendar: Calendar | None) -> Progress:
    """A later start of the `calendar` says how much time has passed. Failing that, the tasks do.

    It is then the moment of the earlier plan that fits best which of them are gone or smaller.
    """
    schedule, lengths = earlier.schedule, _lengths_now(earlier, instance)
    rounding = _ROUNDING * max((task.end for task in schedule.values()), default=0)
    if earlier.calendar:  # A workbook has a task's two ends to the minute.
        rounding = max(rounding, 2 / working_minutes(1, instance))
    done = {
        name: old.end - old.start - sum(b - a for a, b in old.pauses) - lengths.get(name, 0)
        for name, old in schedule.items()
    }
    shrunk = frozenset(name for name in lengths if done[name] > rounding)
    if calendar and earlier.calendar and calendar.start > earlier.calendar.start:
        then = Clock(instance.model_copy(update={"calendar": earlier.calendar}))
        return Progress(then.start_of(calendar.start), shrunk, True, rounding)

    def misfits(now: float) -> int:
        """A task is gone before it ends, stays after it, or is smaller unless it runs."""
        return sum(
            old.end <= now + rounding or (old.start < now - rounding) != (name in shrunk)
            if name in lengths
            else old.end > now + rounding
            for name, old in schedule.items()
        )

    moments = {
        old.end - lengths.get(name, 0) for name, old in schedule.items() if done[name] > rounding
    }
    return Progress(min([0.0, *sorted(moments)], key=misfits), shrunk, False, rounding)


def _lengths_now(earlier: EarlierPlan, instance: Instance) -> dict[str, float]:
    """How long each task that is left would take its earlier crew."""
    speeds, lengths = {one.name: one.speed for one in instance.employees}, {}
    for task in instance.tasks:
        if old := earlier.schedule.get(task.name):
            rate = sum(share * speeds.get(name, 1) for name, share in old.staff.items())
            for_work = task.workload and (
                task.workload * old.factor / rate if rate else old.end - old.start
            )
            lengths[task.name] = max(for_work, task.min_duration)
    return lengths


def with_changes(plan: Explanation, earlier: EarlierPlan | Explanation) -> Explanation:
    """Set a plan against an earlier one.

    Args:
        plan: The new plan, as `explain` returns it.
        earlier: What `read_earlier_plan` returns, or an explained plan.

    Returns:
        `plan` with its `changes`. Work that was done as planned is no change.
    """
    return plan.model_copy(update={"changes": tuple(_changes(plan, EarlierPlan.of(earlier)))})


def _changes(plan: Explanation, earlier: EarlierPlan) -> Iterator[Change]:
    elapsed, _, _, rounding = progress_since(earlier, plan.instance, plan.calendar)

    def before(name: str, now: ScheduledTask | None) -> ScheduledTask:
        if not (old := earlier.schedule.get(name)):  # The file has no times.
            like = now or ScheduledTask(
                task=name, start=0, end=0, factor=1, critical=False, staff={}
            )
            return like.model_copy(update={"staff": dict(earlier.crews[name])})
        times = {"start": old.start - elapsed, "end": old.end - elapsed}
        return old.model_copy(update=times | {"pauses": (), "slack": None, "due": None})

    for task in sorted(plan.schedule, key=lambda one: (one.start, one.end)):
        if task.task not in earlier.crews:
            yield Change(task=task.task, kinds=("added",), before=None, after=task)
            continue
        old = before(task.task, task)
        differs = {"people": _has_other_people(old, task), "time": _has_moved(old, task, rounding)}
        if kinds := tuple(kind for kind in differs if differs[kind]):
            yield Change(task=task.task, kinds=kinds, before=old, after=task)
    names = set(plan.instance.task_names)
    for name in (name for name in earlier.crews if name not in names):
        if (old := before(name, None)).end > rounding or not earlier.schedule:
            yield Change(task=name, kinds=("removed",), before=old, after=None)


def _has_other_people(old: ScheduledTask, new: ScheduledTask) -> bool:
    return (new.end > new.start and not new.needs_nobody) and not all(
        math.isclose(old.staff.get(name, 0), new.staff.get(name, 0), rel_tol=_ROUNDING)
        for name in (*old.staff, *new.staff)
    )


def _has_moved(old: ScheduledTask, new: ScheduledTask, rounding: float) -> bool:
    """With dates, only another day counts. What is under way has no start to move."""
    has_begun = old.start < -rounding
    if old.end_date and new.end_date:
        return old.end_date != new.end_date or not (has_begun or old.start_date == new.start_date)
    return abs(old.end - new.end) > rounding or not (
        has_begun or abs(old.start - new.start) <= rounding
    )
