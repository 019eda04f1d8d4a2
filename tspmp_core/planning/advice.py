"""Why no feasible plan was found, and what would help."""

import math
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from tspmp_core import limits
from tspmp_core.bound import lower_bound
from tspmp_core.model.instance import Instance
from tspmp_core.model.rules import Implements
from tspmp_core.model.settings import ModelSettings

CROWDED_STARTS = Implements("employee.availability", "task.max_people")
"""The rules under which the proof in `_crowded_starts` holds."""

_MOST_NAMED = 5


class Setting(NamedTuple):
    """A keyword of `solve`, with the value to try if the advice has one."""

    name: str
    value: int | str | None = None


class Function(NamedTuple):
    """A function of the public API."""

    name: str


Advice = tuple[str | Setting | Function, ...]
"""The parts of one line, in order. The caller spells those that are not text in its own terms."""

_WAIT: Advice = (
    "Try ",
    Setting("overwork", "wait"),
    ": tasks then wait until their people are free.",
)


def advise(instance: Instance, settings: ModelSettings) -> list[Advice]:
    """For a user whose search ended infeasible: what is proven, and what to change."""
    settings = settings.on(instance)
    if gaps := list(islice(instance.skill_gaps(), _MOST_NAMED)):
        return [(f"No plan is feasible: {gap.cause}. {gap.remedy}",) for gap in gaps]
    if crowded := list(islice(_crowded_starts(instance, settings), _MOST_NAMED)):
        needed = max(levels for levels, _ in crowded)
        more = (Setting("levels", needed), " or more, ") if needed <= limits.LEVELS else ()
        return [
            *((reason,) for _, reason in crowded),
            _WAIT,
            (
                "Or use ",
                *more,
                Setting("overwork", "normalise"),
                ", or more people with these skills.",
            ),
        ]
    if proof := not settings.model and lower_bound(instance, settings).infeasible:
        return [(proof,), *_wait_if_it_may_help(instance, settings), *_looser_limits(settings)]
    longer = "More ", Setting("evaluations"), " or another ", Setting("seed"), " may find it."
    return [
        *_wait_if_it_may_help(instance, settings),
        ("It is not proven that no plan exists. ", *longer),
        *_finer_shares(settings),
        *_looser_limits(settings),
    ]


def _wait_if_it_may_help(instance: Instance, settings: ModelSettings) -> Iterator[Advice]:
    """It does not if the deadline or the budget is out of reach even then."""
    if settings.overwork == "penalise":
        waiting = settings.model_copy(update={"overwork": "wait"})
        limited = (settings.deadline or settings.budget) and not settings.model
        if not (limited and lower_bound(instance, waiting, effort=0).infeasible):
            yield _WAIT


def _crowded_starts(instance: Instance, settings: ModelSettings) -> Iterator[tuple[int, str]]:
    """Groups of people with fewer levels than tasks that need one of them at the same moment.

    Tasks with the same predecessors start together, and each takes a level from a holder of each
    of its skills. Yields the levels that full-timers would need for that, and the reason.
    """
    if not CROWDED_STARTS.covers(instance, settings):
        return
    holders: dict[str, list[str]] = {}
    for employee in instance.employees:
        for skill in employee.skills:
            holders.setdefault(skill, []).append(employee.name)
    groups = {skill: tuple(names) for skill, names in holders.items()}
    demands: dict[tuple[frozenset[str], tuple[str, ...]], list[str]] = {}
    for task in instance.tasks:
        if task.workload:
            for people in dict.fromkeys([*map(groups.__getitem__, task.skills), ()]):
                demands.setdefault((frozenset(task.after), people), []).append(task.name)

    everyone = instance.employee_names
    shortages = {
        (tuple(tasks), people or everyone): math.ceil(len(tasks) / len(people or everyone)) + 1
        for (_, people), tasks in demands.items()
    }
    for (tasks, people), needed in sorted(shortages.items(), key=lambda entry: -entry[1]):
        if needed > settings.levels:
            reason = (
                f"No plan on {settings.levels} levels is feasible: {len(tasks)} tasks "
                f"({_some(tasks)}) always start together and each needs "
                f"{'one of ' if len(people) > 1 else ''}{_some(people)}, but a day splits into "
                f"at most {settings.levels - 1}."
            )
            yield needed, reason


def _some(names: tuple[str, ...]) -> str:
    return ", ".join(names[:_MOST_NAMED]) + (", …" if len(names) > _MOST_NAMED else "")


def _finer_shares(settings: ModelSettings) -> Iterator[Advice]:
    if settings.overwork == "penalise":
        finer = min(2 * settings.levels - 1, limits.LEVELS)
        levels = (Setting("levels", finer), " or ") if finer > settings.levels else ()
        effect = ", people can be shared among more tasks at once."
        yield "With ", *levels, Setting("overwork", "normalise"), effect


def _looser_limits(settings: ModelSettings) -> Iterator[Advice]:
    later = ("a later ", Setting("deadline")) if settings.deadline else ()
    higher = ("a higher ", Setting("budget")) if settings.budget else ()
    if later or higher:
        between = " or " if later and higher else ""
        reach = Function("front"), " lists the durations and costs in reach."
        yield "Try ", *later, between, *higher, ". ", *reach
