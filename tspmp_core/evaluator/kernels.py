"""The score of one plan, `x[task, employee]`, as `docs/model.md` defines it.

Every rule of the model is written here. Tasks are followed through time from one end to the next,
or under `wait` booked one after the other into their people's `profiles`.
"""

from collections import namedtuple
from collections.abc import Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from tspmp_core.evaluator.arrays import TOLERANCE, Arrays, Floats, Ints, Levels, Rules
from tspmp_core.evaluator.profiles import (
    DAY,
    ROUNDING,
    Profiles,
    book,
    clear,
    first_room,
    new_profiles,
)
from tspmp_core.evaluator.teams import team_factor
from tspmp_core.jit import compiled, holds_kernels, inlined
from tspmp_core.jit.calls import Fixed
from tspmp_core.model.result import TOTALS_FIELDS, Score

holds_kernels(Arrays.__module__)  # Its constants are compiled into the kernels.
holds_kernels(Score.__module__)  # So is the order of its fields.


class Scratch(NamedTuple):
    """Working arrays. After scoring, `start`, `end` and `factor` describe each task."""

    x: Floats
    """`[task, employee]`: the plan, in shares of a day."""
    start: Floats
    end: Floats
    factor: Floats
    left: Floats
    """`[task]`: the work that remains."""
    rate: Floats
    """`[task]`: the work done per unit of time."""
    share: Floats
    """`[employee]`: what `normalise` multiplies their dedications by."""
    load: Ints
    """`[employee]`: their dedications to the running tasks, in parts of `DAY`."""
    waiting: Ints
    """`[task]`: its predecessors that have not ended."""
    running: Ints
    """The running tasks, at the front."""
    capacity: Ints
    """`[employee]`: the load that they can bear, in parts of `DAY`."""
    order: Ints
    """The plan's order of tasks. Whoever changes it from the default puts that back."""
    profiles: Profiles
    scale: Floats
    """`[task]`: a model file's factors for the plan. Whoever sets them puts ones back."""


if TYPE_CHECKING:

    class Totals(Score):
        """What a type checker needs to know of the named tuple below."""

        fitness: float = 0.0
        value: float
        measures: Mapping[str, float] = {}

        def _asdict(self) -> dict[str, Any]: ...

else:
    Totals = namedtuple("Totals", TOTALS_FIELDS)
    Totals.__doc__ = "A `Score` in kernels. `value`, objective plus penalty, replaces `fitness`."
    Totals.measures = MappingProxyType({})


def new_scratch(arrays: Arrays) -> Scratch:
    """Working arrays for scoring plans of `arrays`, one at a time."""
    (tasks, employees), rules = arrays.allowed.shape, arrays.rules
    full_day = DAY * rules.capacity // rules.steps
    return Scratch(
        x=np.zeros((tasks, employees)),
        start=np.zeros(tasks),
        end=np.zeros(tasks),
        factor=np.zeros(tasks),
        left=np.zeros(tasks),
        rate=np.zeros(tasks),
        share=np.zeros(employees),
        load=np.zeros(employees, np.int64),
        waiting=np.zeros(tasks, np.int64),
        running=np.zeros(tasks, np.int64),
        capacity=np.maximum(full_day * arrays.availability, 1).astype(np.int64),
        order=arrays.order.copy(),
        profiles=new_profiles(tasks if rules.wait else 0, employees),
        scale=np.ones(tasks),
    )


@compiled
def score(arrays: Arrays, scratch: Scratch) -> Totals:
    """Score the plan in `scratch.x`. Under `wait`, its shares are first cut to availability."""
    rules = arrays.rules
    if rules.wait:
        _cut_to_availability(arrays, scratch.x)
    undt, reqsk, notwork, overstaffed, surplus = _staff(arrays, scratch)
    if rules.wait:
        duration, cost, overwork = _run_waiting(arrays, scratch)
    elif rules.normalise:
        duration, cost, overwork = _run_normalised(arrays, scratch)
    else:
        duration, cost, overwork = _run(arrays, scratch)
    return totals(rules, duration, cost, overwork, undt, reqsk, notwork, overstaffed, surplus)


@inlined
def score_levels(arrays: Arrays, scratch: Scratch, levels: Levels) -> Totals:
    """Score a plan given as level numbers. For use in other kernels."""
    x, steps = scratch.x, arrays.rules.steps
    for j in range(x.shape[0]):
        for i in range(x.shape[1]):
            x[j, i] = levels[j, i] / steps
    return score(arrays, scratch)


@compiled
def score_unchecked(
    fixed: Fixed[tuple[Arrays, Scratch]], levels: Levels
) -> tuple[bool, bool, tuple[Any, ...]]:
    """Score a plan of any bytes.

    Returns whether its levels are in range, whether it has someone in a forbidden cell, and the
    fields of `Totals`. Those are a plain tuple, which numba hands to Python much faster.
    """
    arrays, scratch = fixed[0]
    in_range, forbidden = True, False
    for j in range(levels.shape[0]):
        for i in range(levels.shape[1]):
            in_range &= levels[j, i] <= arrays.rules.steps
            forbidden |= (levels[j, i] > 0) & ~arrays.allowed[j, i]
    return in_range, forbidden, score_levels(arrays, scratch, levels)[:]  # type: ignore[index]


@inlined
def totals(
    rules: Rules,
    duration: float,
    cost: float,
    overwork: float,
    undt: int = 0,
    reqsk: int = 0,
    notwork: int = 0,
    overstaffed: int = 0,
    surplus: int = 0,
) -> Totals:
    """The score of a plan with these measures. A count of faults that is left out is 0.

    `surplus` is how many people too many the `overstaffed` tasks have in all, and how many too few
    the undone ones beyond their first. It gives a search a slope to follow.
    """
    overdue = duration - rules.deadline if duration > rules.deadline * (1 + TOLERANCE) else 0.0
    overspend = cost - rules.budget if cost > rules.budget * (1 + TOLERANCE) else 0.0
    faults = undt + reqsk + overstaffed + notwork * rules.forbid
    feasible = faults + overwork + overdue + overspend == 0
    value = objective = rules.cost_weight * cost + rules.duration_weight * duration
    if not feasible:
        value += (
            rules.penalty * (1 + overdue / rules.deadline + overspend / rules.budget)
            + rules.undt_weight * (undt + surplus)
            + rules.reqsk_weight * reqsk
            + rules.overwork_weight * overwork
        )
    return Totals(
        feasible=feasible,
        value=value,
        objective=objective,
        duration=duration,
        cost=cost,
        overwork=overwork,
        undt=undt,
        reqsk=reqsk,
        notwork=notwork,
        overdue=overdue,
        overspend=overspend,
        overstaffed=overstaffed,
    )


@inlined
def _cut_to_availability(arrays: Arrays, x: Floats) -> None:
    """No wait would ever make room for a share above a person's availability."""
    for j in range(x.shape[0]):
        for i in range(x.shape[1]):
            x[j, i] = min(x[j, i], arrays.availability[i])


@inlined
def _staff(arrays: Arrays, scratch: Scratch) -> tuple[int, int, int, int, int]:
    """Count the faults of staffing, and set each task's factor, rate and work `left`."""
    x = scratch.x
    undt = reqsk = notwork = overstaffed = surplus = 0
    for j in range(x.shape[0]):
        rate, people = 0.0, 0
        for i in range(x.shape[1]):
            rate += x[j, i]
            people += x[j, i] > 0
            notwork += (x[j, i] > 0) & ~arrays.skilled[j, i]
        for k in range(arrays.need_at[j], arrays.need_at[j + 1]):
            covered = False
            for i in range(x.shape[1]):
                covered |= (x[j, i] > 0) & arrays.has[arrays.need[k], i]
            reqsk += not covered
        undt += people < arrays.min_people[j]
        overstaffed += people > arrays.max_people[j]
        surplus += max(people - arrays.max_people[j], arrays.min_people[j] - people - 1, 0)
        scratch.rate[j] = rate
        scratch.factor[j] = team_factor(arrays, x, j, 0.0) * scratch.scale[j]
        scratch.left[j] = arrays.workload[j] * scratch.factor[j] if rate else 0.0
    return undt, reqsk, notwork, overstaffed, surplus


@inlined
def _task_cost(arrays: Arrays, scratch: Scratch, j: int) -> float:
    """What task j costs if its people keep their shares throughout."""
    if not scratch.left[j]:
        return 0.0
    pay = 0.0
    for i in range(len(arrays.salary)):
        pay += arrays.salary[i] * scratch.x[j, i]
    return float(pay / scratch.rate[j] * scratch.left[j])


@inlined
def _shift_load(scratch: Scratch, j: int, sign: int) -> None:
    for i in range(len(scratch.load)):
        scratch.load[i] += sign * np.int64(scratch.x[j, i] * DAY)


@inlined
def _begin(arrays: Arrays, scratch: Scratch) -> int:
    """Start the tasks that wait for nothing. Returns how many run."""
    for i in range(len(scratch.load)):
        scratch.load[i] = 0
    running = 0
    for j in range(len(scratch.waiting)):
        scratch.waiting[j] = arrays.before_at[j + 1] - arrays.before_at[j]
        if scratch.waiting[j] == 0:
            running = _start(scratch, j, 0.0, running)
    return running


@inlined
def _start(scratch: Scratch, j: int, now: float, running: int) -> int:
    scratch.start[j] = now
    scratch.end[j] = now + scratch.left[j] / scratch.rate[j] if scratch.left[j] else now
    scratch.running[running] = j
    _shift_load(scratch, j, 1)
    return running + 1


@inlined
def _finish(arrays: Arrays, scratch: Scratch, slot: int, now: float, running: int) -> int:
    """End the task in `scratch.running[slot]` and start those it frees. Returns how many run."""
    j = scratch.running[slot]
    scratch.end[j] = now
    _shift_load(scratch, j, -1)
    running -= 1
    scratch.running[slot] = scratch.running[running]
    for k in range(arrays.after_at[j], arrays.after_at[j + 1]):
        later = arrays.after[k]
        scratch.waiting[later] -= 1
        if scratch.waiting[later] == 0:
            running = _start(scratch, later, now, running)
    return running


@inlined
def _next_to_end(scratch: Scratch, running: int) -> int:
    slot = 0
    for other in range(1, running):
        if scratch.end[scratch.running[other]] < scratch.end[scratch.running[slot]]:
            slot = other
    return slot


@inlined
def _run(arrays: Arrays, scratch: Scratch) -> tuple[float, float, float]:
    """Duration, cost and overwork when everyone gives each task what the plan says."""
    now = cost = overwork = 0.0
    capacity, running = scratch.capacity, _begin(arrays, scratch)
    while running:
        slot = _next_to_end(scratch, running)
        j = scratch.running[slot]
        until = scratch.end[j]
        if until - now > TOLERANCE * until:
            excess = 0.0
            for i in range(len(scratch.load)):
                if scratch.load[i] > capacity[i] + ROUNDING:
                    excess += scratch.load[i] - capacity[i]
            overwork += excess / DAY * (until - now)
        cost += _task_cost(arrays, scratch, j)
        now = until
        running = _finish(arrays, scratch, slot, now, running)
    return now, cost, overwork


@inlined
def _run_normalised(arrays: Arrays, scratch: Scratch) -> tuple[float, float, float]:
    """The same when a load above the capacity is scaled down to it. There is no overwork."""
    now = cost = 0.0
    capacity, running = scratch.capacity, _begin(arrays, scratch)
    while running:
        for i in range(len(scratch.load)):
            scratch.share[i] = capacity[i] / max(scratch.load[i], capacity[i])
        pay = 0.0
        for slot in range(running):
            j = scratch.running[slot]
            rate = 0.0
            for i in range(len(scratch.load)):
                given = scratch.x[j, i] * scratch.share[i]
                rate += given
                pay += given * arrays.salary[i]
            scratch.rate[j] = rate
            scratch.end[j] = scratch.left[j] / rate if scratch.left[j] else 0.0  # From now.
        slot = _next_to_end(scratch, running)
        step = scratch.end[scratch.running[slot]]
        for other in range(running):
            j = scratch.running[other]
            scratch.left[j] = max(scratch.left[j] - scratch.rate[j] * step, 0.0)
        now += step
        cost += pay * step
        running = _finish(arrays, scratch, slot, now, running)
    return now, cost, 0.0


@inlined
def _run_waiting(arrays: Arrays, scratch: Scratch) -> tuple[float, float, float]:
    """The same when each task, in the plan's order, takes the first room that its people have."""
    duration = cost = 0.0
    clear(scratch.profiles)
    for j in scratch.order:
        start = 0.0
        for k in range(arrays.before_at[j], arrays.before_at[j + 1]):
            start = max(start, scratch.end[arrays.before[k]])
        length = scratch.left[j] / scratch.rate[j] if scratch.left[j] else 0.0
        if length > TOLERANCE * (start + length):  # Else it takes no time, and needs no room.
            start = first_room(scratch.profiles, scratch.capacity, scratch.x[j], start, length)
            book(scratch.profiles, scratch.x[j], start, start + length)
        scratch.start[j], scratch.end[j] = start, start + length
        duration = max(duration, start + length)
        cost += _task_cost(arrays, scratch, j)
    return duration, cost, 0.0
