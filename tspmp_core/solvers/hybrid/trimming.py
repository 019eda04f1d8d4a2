"""Bringing a plan's crews within their `min_people` and `max_people`."""

from contextlib import suppress

import numpy as np

from tspmp_core.evaluator.arrays import Arrays, Floats, Levels
from tspmp_core.model.cover import Undecided, cover


def crew_for(project: Arrays, j: int, wanted: list[int], cost: Floats) -> list[int]:
    """People for task j who have its skills, and as many of the `wanted` as there is room for.

    Among those with a skill, the wanted come first, and then those of the least `cost`. The crew
    is too large only if no small one was found.
    """
    ranked = np.argsort(cost, kind="stable").tolist()
    ranked = np.array(list(dict.fromkeys([*wanted, *ranked])))
    skills = project.need[project.need_at[j] : project.need_at[j + 1]]
    holders = [ranked[able[ranked]].tolist() for able in project.has[skills]]
    most, needed = int(project.max_people[j]), None
    with suppress(Undecided):
        needed = cover(holders, most)
    needed = needed or cover(holders, len(holders)) or []
    crew = list(dict.fromkeys([*needed, *wanted]))[: max(most, len(needed))]
    size = max(len(crew), int(project.min_people[j]))
    return list(dict.fromkeys([*crew, *ranked[project.allowed[j, ranked]].tolist()]))[:size]


def trimmed(project: Arrays, levels: Levels) -> Levels:
    """`levels`, where a crew of the wrong size keeps those who give most and have its skills."""
    people = np.count_nonzero(levels, axis=1)
    unfit = np.flatnonzero((people > project.max_people) | (people < project.min_people))
    if not len(unfit):
        return levels
    levels, tasks_had = levels.copy(), np.zeros(levels.shape[1])
    for j in unfit.tolist():
        staff = levels[j].copy()
        ranked = np.lexsort((tasks_had, -staff.astype(np.int64)))
        crew = crew_for(project, j, ranked[staff[ranked] > 0].tolist(), tasks_had)
        levels[j] = 0
        levels[j, crew] = np.maximum(staff[crew], 1)
        tasks_had[crew] += 1 / project.availability[crew]
    return levels
