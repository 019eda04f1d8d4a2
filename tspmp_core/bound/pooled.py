"""A bound for a project of any size, from each employee's total work alone."""

import numpy as np

from tspmp_core.bound.program import Program
from tspmp_core.bound.project import ScaledProject
from tspmp_core.bound.rows import at_least, joined
from tspmp_core.evaluator.arrays import Flags, Floats

_GROUPS = 200
_TICKS = 1e8
_ROUNDS = 20


def pooled_bound(project: ScaledProject) -> tuple[float, float]:
    """Bounds on the objective and on the duration of any feasible plan, on the levels or off."""
    allowed, salary, speed = project.arrays.allowed, project.salary, project.speed
    work = project.workload * project.teams.factors(project.indispensable, allowed)[0]
    ends = project.paths(project.shortest(work, project.top_rates(allowed))).end
    prices = np.where(allowed, salary / speed, np.inf).min(axis=1)
    cheapest = float(work @ np.where(work > 0, prices, 0))
    groups, group_work = _groups(allowed, work)
    fastest = _least_duration(project, groups, group_work, float(ends.max()))

    duration, worked = 0, 1 + np.arange(project.employees)
    rows = [
        at_least(fastest, (1, duration)),
        at_least(cheapest, (salary[None], worked[None])),
        *project.presence_rows(duration, worked[:, None], fastest),
        at_least(-work @ allowed, (-speed, worked)),
        at_least(group_work, (groups * speed, worked[None])),
        *project.limit_rows(duration, salary, worked),
    ]
    cost = np.append(project.duration_weight, project.cost_weight * salary)
    program = Program(project, cost, np.zeros(len(cost), np.bool_), _TICKS)
    program.load(joined(rows))
    separately = project.cost_weight * cheapest + project.duration_weight * fastest
    delay, sure = project.cost_weight * float(project.delay_cost @ ends), 1 - project.margin
    return max(program.solve().bound, separately * sure) + delay * sure, fastest * sure


def _groups(allowed: Flags, work: Floats) -> tuple[Flags, Floats]:
    """Everybody and each of the smallest groups, with the work that nobody else may do."""
    scarcest = np.argsort(allowed.sum(axis=1), kind="stable")[:_GROUPS]
    groups = np.vstack([allowed[scarcest], np.ones(allowed.shape[1], np.bool_)])
    confined = (~groups).astype(np.float32) @ allowed.T.astype(np.float32) == 0
    return groups, confined @ work


def _least_duration(project: ScaledProject, groups: Flags, work: Floats, least: float) -> float:
    """A group needs time for its work, and for the absences that fall into that time, and so on."""
    pace = project.availability * project.speed
    for _ in range(_ROUNDS if project.arrays.rules.dated else 0):
        needed = work + groups @ (pace * project.absent(0, least))
        least = max(least, float((needed / np.maximum(groups @ pace, 1e-300)).max()))
    return least
