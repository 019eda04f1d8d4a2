"""A first plan, by list scheduling: each task in turn gets the people who are free soonest."""

import numpy as np

from tspmp_core.evaluator.arrays import Arrays, Flags, Floats, Ints
from tspmp_core.solvers.hybrid.trimming import crew_for


def first_plan(project: Arrays) -> tuple[Flags, Ints]:
    """Who is on each task, and the order: those at the head of the longest chain of work first."""
    chain, timing, pace = (
        project.workload.copy(),
        project.timing,
        project.availability * project.speed,
    )
    for j in project.order[::-1]:
        chain[j] += chain[project.after[project.after_at[j] : project.after_at[j + 1]]].max(
            initial=0
        )
    order = project.order[np.lexsort((-chain[project.order], _due_times(project)[project.order]))]
    # Crews are as large as they can be without holding up the tasks that could run beside them.
    width = max(float(project.workload.cumsum()[-1] / (chain.max() or 1)), 1)
    size = max(int(len(project.salary) / width), 1)

    staff, leaves = np.zeros_like(project.allowed), project.presence.leaves
    end, free = np.zeros(len(order)), project.presence.joins.copy()
    for j in order:
        before = project.before[project.before_at[j] : project.before_at[j + 1]]
        ready = end[before].max(initial=timing[j].earliest)
        alone = np.maximum(free, ready) + project.workload[j] / size / pace
        alone[alone > leaves] = np.inf
        crew = able = np.flatnonzero(project.allowed[j])
        if len(able) and not timing[j].has_staff:
            best = able[
                np.argsort(alone[able], kind="stable")[: size if project.workload[j] else 1]
            ]
            wanted = [i for i in best.tolist() if i == best[0] or alone[i] < np.inf]
            crew = np.array(crew_for(project, j, wanted, alone))
        staff[j, crew], end[j] = True, ready + timing[j].min_duration
        if project.workload[j]:
            length = max(project.workload[j] / pace[crew].cumsum()[-1], timing[j].min_duration)
            free[crew] = end[j] = max(ready, free[crew].max()) + length
    return staff, order


def _due_times(project: Arrays) -> Floats:
    """For each task, the first due date or pinned start of it and all that wait for it."""
    timing = project.timing
    due: Floats = np.where(timing.has_start, timing.earliest, timing.due)
    for j in project.order[::-1] if project.rules.dated else ():
        later = project.after[project.after_at[j] : project.after_at[j + 1]]
        due[j] = due[later].min(initial=due[j])
    return due
