"""What each task of a scored plan waited for: other tasks, people, or a rule of the calendar."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from tspmp_core.evaluator.arrays import FINISH, START, TOLERANCE, Flags, Floats
from tspmp_core.evaluator.problem import Problem
from tspmp_core.model.timing import Stretch, merged


class Holdup(NamedTuple):
    """Why a task ends no sooner. It has `waited` so long for these `people`."""

    tasks: list[int]
    people: list[int]
    waited: float
    rules: list[str]
    """In words, such as `the leave of Ana`."""


def absences(problem: Problem, i: int) -> Floats:
    person = problem.arrays.presence[i]
    return problem.arrays.away[person.first_away : person.stop_away]


def pauses(problem: Problem, j: int) -> list[Stretch]:
    """When task j stands still, as one of its people is away."""
    if not len(problem.arrays.away):
        return []
    start, end = problem.scratch.start[j], problem.scratch.end[j]
    crew = np.flatnonzero(problem.scratch.x[j]).tolist()
    own = (absences(problem, i).clip(start, end) for i in crew)
    return merged([(a, b) for one in own for a, b in one.tolist() if b - a > TOLERANCE * b])


def link_limits(problem: Problem, j: int) -> dict[int, Floats]:
    """For each predecessor of task j, the earliest start and the earliest end that it allows."""
    arrays, scratch = problem.arrays, problem.scratch
    return {
        k: (arrays.lags[arc] + [[scratch.start[k]], [scratch.end[k]]]).max(axis=0)
        for arc in range(arrays.before_at[j], arrays.before_at[j + 1])
        for k in [arrays.before.item(arc)]
    }


def holdup(problem: Problem, j: int) -> Holdup:
    arrays, scratch, names = problem.arrays, problem.scratch, problem.instance.employee_names
    start, end, timing = scratch.start[j], scratch.end[j], arrays.timing[j]
    times, limits = np.array([start, end]), link_limits(problem, j)
    linked = [k for k, least in limits.items() if (least >= times * (1 - TOLERANCE)).any()]
    if not arrays.rules.wait:
        return Holdup(linked, [], 0.0, [])
    rules, crew = [], np.flatnonzero(scratch.x[j]).tolist()
    if timing.earliest >= start > 0:
        kind = "pinned" if timing.has_start else "earliest"
        rules.append(f"the {kind} start of {problem.instance.tasks[j].name}")
    joining = [i for i in crew if arrays.presence[i].joins >= start > 0]
    away = [i for i in crew if end > start and _touches(absences(problem, i), start, end)]
    rules += [
        *(f"when {names[i]} joins" for i in joining),
        *(f"the leave of {names[i]}" for i in away),
    ]
    busy = _freed_its_people(problem, j, bool(linked or rules))
    people = [i for i in crew if scratch.x[busy, i].any() or i in joining or i in away]
    ready = max([timing.earliest, *(least[START] for least in limits.values())])
    ready = max([ready, *(least[FINISH] - (end - start) for least in limits.values())])
    waited = start - ready + sum(until - since for since, until in pauses(problem, j))
    return Holdup([*linked, *busy], people if waited > TOLERANCE * end else [], waited, rules)


def _touches(away: Floats, start: float, end: float) -> bool:
    return bool(((away[:, FINISH] >= start) & (away[:, START] < end * (1 - TOLERANCE))).any())


def _freed_its_people(problem: Problem, j: int, is_explained: bool) -> list[int]:
    """The tasks that ended as task j began, and had left it no room."""
    x, start, end = problem.scratch.x, problem.scratch.start, problem.scratch.end
    if end[j] <= start[j]:
        return []
    ended = np.flatnonzero((np.abs(end - start[j]) <= TOLERANCE * start[j]) & (end > start))
    alone = ended[(x[ended] + x[j] > problem.arrays.availability + TOLERANCE).any(axis=1)]
    together = ended[x[ended] @ x[j] > 0]
    return list((alone if len(alone) or is_explained else together).tolist())


def chain(problem: Problem, last: Iterable[int]) -> dict[int, Holdup]:
    """These tasks, and going back in time, all that one of them waited for."""
    found, pending = dict[int, Holdup](), list(last)
    while pending:
        if (j := pending.pop()) not in found:
            found[j] = holdup(problem, j)
            pending += found[j].tasks
    return found


def critical_tasks(problem: Problem) -> Flags:
    """The `chain` of the tasks that end last."""
    end = problem.scratch.end
    last = np.flatnonzero(end >= end.max() * (1 - TOLERANCE)).tolist()
    return np.isin(np.arange(len(end)), list(chain(problem, last)))


def bottlenecks(problem: Problem, critical: Flags) -> tuple[str, ...]:
    """The people whom critical tasks wait for, the longest first."""
    waits = Counter[str]()
    for j in np.flatnonzero(critical & problem.arrays.rules.wait).tolist():
        _, people, waited, _ = holdup(problem, j)
        waits.update({problem.instance.employees[i].name: waited for i in people})
    return tuple(name for name, _ in waits.most_common())
