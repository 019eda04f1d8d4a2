"""The incremental scorer: duration, cost and overwork, computed anew only where edits reach."""

from typing import NamedTuple

import numpy as np

from tspmp_core.evaluator.arrays import TOLERANCE, Levels
from tspmp_core.evaluator.teams import team_factor
from tspmp_core.jit import inlined, kernel
from tspmp_core.solvers.hybrid.edits import set_staff
from tspmp_core.solvers.hybrid.state import State


class Measures(NamedTuple):
    """What a schedule comes to. The last two also respond to tasks that are not critical."""

    duration: float
    cost: float
    smooth_duration: float
    mean_end: float


def load_plan(state: State, levels: Levels) -> None:
    """Make `levels` the current plan. The next `update_periods` lays all of it out in time."""
    set_staff(state, levels)
    incoming = state.tasks.incoming
    state.load[0] = levels[incoming[:, 0] == incoming[:, 1]].sum(axis=0)
    state.periods.excess[0] = np.maximum(state.load[0] - state.capacity, 0).sum()
    state.periods.stale[1:] = True


@kernel
def measure_task(state: State, j: int) -> bool:
    """Set task j's duration and cost from its staff. Returns whether the duration changed."""
    task = state.tasks[j]
    per_level = task.workload * team_factor(state, state.levels, j, 0.0) / max(task.rate, 0.5)
    former, task.duration = task.duration, per_level * state.rules.steps
    task.cost = per_level * task.pay * state.salary_unit
    return bool(task.duration != former)


@kernel
def schedule(state: State, smoothing: float) -> Measures:
    """Set each task's start and end, exactly and in a smooth schedule.

    There, `_smooth_max` stands in for the maximum. Shortening one of two critical paths then
    lowers the smooth duration, although it leaves the true one as it is.
    """
    tasks, curvature = state.tasks, 0.25 / smoothing if smoothing > 1e-300 else 0.0
    for j in range(len(tasks)):
        tasks[j].start = tasks[j].smooth_start = 0.0
    for k in range(len(state.arcs)):
        earlier, later = tasks[state.arcs[k].earlier], tasks[state.arcs[k].later]
        later.start = max(later.start, earlier.start + earlier.duration)
        smooth_end = earlier.smooth_start + earlier.duration
        later.smooth_start = _smooth_max(later.smooth_start, smooth_end, smoothing, curvature)
    duration = cost = smooth = ends = 0.0
    for j in range(len(tasks)):
        task = tasks[j]
        task.end = task.start + task.duration
        cost += task.cost
        ends += task.end
        if task.final:
            duration = max(duration, task.end)
            smooth = _smooth_max(smooth, task.smooth_start + task.duration, smoothing, curvature)
    return Measures(duration, cost, smooth, ends / len(tasks))


@inlined
def _smooth_max(one: float, other: float, smoothing: float, curvature: float) -> float:
    """The maximum, plus a parabola where the two are less than `smoothing` apart."""
    nearness = max(smoothing - abs(one - other), 0.0)
    return max(one, other) + nearness * curvature * nearness


@kernel
def update_periods(state: State) -> None:
    """Bring the periods in line with the tasks' ends.

    What runs in a period depends only on the set of tasks that ended before it, so its loads
    stand unless that set changed.
    """
    tasks, periods = state.tasks, state.periods
    # An insertion sort: few tasks change places, and ties keep predecessors first.
    for p in range(len(periods)):
        j, at = periods[p].ending_task, p
        while at and tasks[periods[at - 1].ending_task].end > tasks[j].end:
            periods[at].ending_task, periods[at].stale = periods[at - 1].ending_task, True
            tasks[periods[at].ending_task].last = at
            at -= 1
        periods[at].ending_task, tasks[j].last = j, at
    now = 0.0
    for p in range(len(periods)):
        end = tasks[periods[p].ending_task].end
        periods[p].length = end - now if end - now > TOLERANCE * end else 0.0
        now = end
        if periods[p].stale:
            _update_loads(state, p)


@inlined
def _update_loads(state: State, p: int) -> None:
    """Derive period p's loads from those before it, and find the tasks that start at its ends."""
    load, ended = state.load, state.periods[p - 1].ending_task
    for i in range(load.shape[1]):
        load[p, i] = load[p - 1, i] - state.levels[ended, i]
    for q in range(p - 1, p + 1):
        ending_task = state.tasks[state.periods[q].ending_task]
        for k in range(ending_task.outgoing[0], ending_task.outgoing[1]):
            j = state.successors[k]
            later = state.tasks[j]
            later.first = 0
            for a in range(later.incoming[0], later.incoming[1]):
                later.first = max(later.first, state.tasks[state.arcs[a].earlier].last + 1)
            if later.first == p:
                for i in range(load.shape[1]):
                    load[p, i] += state.levels[j, i]
    excess = 0
    for i in range(load.shape[1]):
        excess += max(load[p, i] - state.capacity[i], 0)
    state.periods[p].excess, state.periods[p].stale = excess, False


@inlined
def overload(state: State) -> tuple[float, int]:
    """The overwork, and the levels above capacity summed over the periods, however short."""
    overwork, excess = 0.0, 0
    for p in range(len(state.periods)):
        period = state.periods[p]
        overwork += period.excess * period.length
        excess += period.excess * (period.length > 0)
    return overwork / state.rules.steps, excess
