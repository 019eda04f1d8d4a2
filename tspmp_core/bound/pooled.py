"""A bound for a project of any size, from each employee's total work alone."""

import numpy as np

from tspmp_core.bound.program import Program
from tspmp_core.bound.project import ScaledProject
from tspmp_core.bound.rows import Rows, at_least, joined
from tspmp_core.evaluator.arrays import Floats

_GROUPS = 200
_TICKS = 1e8


def pooled_bound(project: ScaledProject) -> float:
    """A bound on any feasible plan, on the levels or off them."""
    allowed, salary = project.arrays.allowed, project.salary
    work = project.workload * project.teams.factors(project.indispensable, allowed)[0]
    shortest = work / project.top_rates(allowed)
    fastest = float((project.heads_and_tails(shortest)[0] + shortest).max())
    cheapest = float(work @ np.where(allowed, salary, np.inf).min(axis=1))

    duration, worked = 0, 1 + np.arange(project.employees)
    rows = [
        at_least(fastest, (1, duration)),
        at_least(cheapest, (salary[None], worked[None])),
        at_least(0, (project.availability, duration), (-1, worked)),
        at_least(-work @ allowed, (-1, worked)),
        _group_rows(project, work),
        *project.limit_rows(duration, salary, worked),
    ]
    cost = np.append(project.duration_weight, project.cost_weight * salary)
    program = Program(project, cost, np.zeros(len(cost), np.bool_), _TICKS)
    program.load(joined(rows))
    separately = project.cost_weight * cheapest + project.duration_weight * fastest
    return max(program.solve().bound, separately * (1 - project.margin))


def _group_rows(project: ScaledProject, work: Floats) -> Rows:
    """Everybody, and each of the smallest groups, does the work that nobody else may do."""
    allowed = project.arrays.allowed
    scarcest = np.argsort(allowed.sum(axis=1), kind="stable")[:_GROUPS]
    groups = np.vstack([allowed[scarcest], np.ones(project.employees, np.bool_)])
    confined = (~groups).astype(np.float32) @ allowed.T.astype(np.float32) == 0
    return at_least(confined @ work, (groups, 1 + np.arange(project.employees)[None]))
