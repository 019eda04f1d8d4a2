"""A first plan, by list scheduling: each task in turn gets the people who are free soonest."""

import numpy as np

from tspmp_core.evaluator.arrays import Arrays, Flags, Ints
from tspmp_core.solvers.hybrid.trimming import crew_for


def first_plan(project: Arrays) -> tuple[Flags, Ints]:
    """Who is on each task, and the order: those at the head of the longest chain of work first."""
    chain = project.workload.copy()
    for j in project.order[::-1]:
        chain[j] += chain[project.after[project.after_at[j] : project.after_at[j + 1]]].max(
            initial=0
        )
    order = project.order[np.argsort(-chain[project.order], kind="stable")]
    # Crews are as large as they can be without holding up the tasks that could run beside them.
    width = max(float(project.workload.cumsum()[-1] / (chain.max() or 1)), 1)
    size = max(int(len(project.salary) / width), 1)

    staff = np.zeros_like(project.allowed)
    end, free = np.zeros(len(order)), np.zeros(len(project.salary))
    for j in order:
        ready = end[project.before[project.before_at[j] : project.before_at[j + 1]]].max(initial=0)
        alone = np.maximum(free, ready) + project.workload[j] / size / project.availability
        able = np.flatnonzero(project.allowed[j])
        wanted = able[np.argsort(alone[able], kind="stable")[: size if project.workload[j] else 1]]
        crew = crew_for(project, j, wanted.tolist(), alone)
        staff[j, crew], end[j] = True, ready
        if project.workload[j]:
            length = project.workload[j] / project.availability[crew].cumsum()[-1]
            free[crew] = end[j] = max(ready, free[crew].max()) + length
    return staff, order
