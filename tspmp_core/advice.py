"""Why no feasible plan was found, and what would help."""

import math
from collections.abc import Iterator
from itertools import islice

from tspmp_core import limits
from tspmp_core.bound import lower_bound
from tspmp_core.model.instance import Instance
from tspmp_core.model.settings import ModelSettings

_MOST_NAMED = 5


def advise(instance: Instance, settings: ModelSettings) -> list[str]:
    """Sentences for a user whose search ended infeasible: what is proven, and what to change."""
    if gaps := [f"No plan is feasible: {gap.cause}. {gap.remedy}" for gap in instance.skill_gaps()]:
        return gaps[:_MOST_NAMED]
    if crowded := list(islice(_crowded_starts(instance, settings), _MOST_NAMED)):
        needed = max(levels for levels, _ in crowded)
        more = f"--levels {needed} or more, " if needed <= limits.LEVELS else ""
        return [
            *(reason for _, reason in crowded),
            f"Use {more}--overwork normalise, or more people with these skills, "
            "or let some of these tasks wait for others.",
        ]
    if proof := lower_bound(instance, settings).infeasible:
        return [proof, *_looser_limits(settings)]
    return [
        "That does not prove that there is none. More --evaluations or another --seed may find it.",
        *_finer_shares(settings),
        *_looser_limits(settings),
    ]


def _crowded_starts(instance: Instance, settings: ModelSettings) -> Iterator[tuple[int, str]]:
    """Groups of people with fewer levels than tasks that need one of them at the same moment.

    Tasks with the same predecessors start together, and each takes a level from a holder of each
    of its skills. Yields the levels that would be enough for that, and the reason.
    """
    if settings.overwork == "normalise":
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


def _finer_shares(settings: ModelSettings) -> Iterator[str]:
    if settings.overwork == "penalise":
        finer = min(2 * settings.levels - 1, limits.LEVELS)
        levels = f"--levels {finer} or " if finer > settings.levels else ""
        yield f"With {levels}--overwork normalise, people can be shared among more tasks at once."


def _looser_limits(settings: ModelSettings) -> Iterator[str]:
    remedies = [("a later --deadline", settings.deadline), ("a higher --budget", settings.budget)]
    if named := [remedy for remedy, limit in remedies if limit]:
        yield f"Try {' or '.join(named)}. `tspmp front` lists the durations and costs in reach."
