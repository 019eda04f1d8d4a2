"""The score of one plan, `x[task, employee]`, as `docs/model.md` defines it.

Every rule of the model is written here, or for `wait` in `waiting.py`. Under the other rules of
overwork, tasks are followed through time from one end to the next.
"""

from collections import namedtuple
from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np

from tspmp_core.evaluator import waiting
from tspmp_core.evaluator.arrays import PIN_TOLERANCE, TOLERANCE, Arrays, Floats, Levels, Rules
from tspmp_core.evaluator.profiles import DAY, ROUNDING
from tspmp_core.evaluator.scratch import Scratch as Scratch
from tspmp_core.evaluator.scratch import new_scratch as new_scratch
from tspmp_core.evaluator.teams import team_factor
from tspmp_core.jit import compiled, holds_kernels, inlined, kernel
from tspmp_core.jit.calls import Fixed, bind
from tspmp_core.model.result import TOTALS_FIELDS, Score

holds_kernels(Arrays.__module__)  # Its constants are compiled into the kernels.
holds_kernels(Score.__module__)  # So is the order of its fields.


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


def scorer_of_shares(arrays: Arrays, scratch: Scratch) -> Callable[[], Totals]:
    """`score` for Python. It goes through `score_unchecked`, so the evaluator is compiled once."""
    no_levels = np.zeros((0, 0), np.uint8)
    call = bind(score_unchecked, (arrays, scratch), (no_levels,))
    return lambda: tuple.__new__(Totals, call(no_levels)[2])  # type: ignore[type-var]


@inlined
def score(arrays: Arrays, scratch: Scratch) -> Totals:
    """Score the plan in `scratch.x`. Under `wait`, its shares are first cut to availability."""
    staff_all(arrays, scratch)
    return score_staffed(arrays, scratch)


@kernel
def score_staffed(arrays: Arrays, scratch: Scratch) -> Totals:
    """The same, where `staff_task` has seen each task since its shares last changed."""
    rules, undt, reqsk, notwork, overstaffed, surplus = arrays.rules, 0, 0, 0, 0, 0
    for j in range(len(scratch.crews)):
        crew = scratch.crews[j]
        undt, reqsk, notwork = undt + crew.undt, reqsk + crew.reqsk, notwork + crew.notwork
        overstaffed, surplus = overstaffed + crew.overstaffed, surplus + crew.surplus
        scratch.rate[j], scratch.factor[j] = crew.rate, crew.factor * scratch.scale[j]
        scratch.left[j] = arrays.workload[j] * scratch.factor[j] if crew.rate else 0.0
    late = delay = 0.0
    if rules.wait:
        duration, cost, overwork = _run_waiting(arrays, scratch)
        if rules.dated:
            late, delay = waiting.lateness_and_delay(arrays, scratch)
    elif rules.normalise:
        duration, cost, overwork = _run_normalised(arrays, scratch)
    else:
        duration, cost, overwork = _run(arrays, scratch)
    return totals(
        rules, duration, cost, overwork, late, delay, undt, reqsk, notwork, overstaffed, surplus
    )


@inlined
def score_levels(arrays: Arrays, scratch: Scratch, levels: Levels) -> Totals:
    """Score a plan given as level numbers. For use in other kernels."""
    for j in range(len(levels)):
        take_levels(arrays, scratch, levels, j)
    return score_for_search(arrays, scratch)


@kernel
def take_levels(arrays: Arrays, scratch: Scratch, levels: Levels, j: int) -> None:
    """Give task j these levels, and have `staff_task` see it."""
    for i in range(levels.shape[1]):
        scratch.x[j, i] = levels[j, i] / arrays.rules.steps
    pin_staff(arrays, scratch.x, j)
    staff_task(arrays, scratch, j)


@inlined
def score_for_search(arrays: Arrays, scratch: Scratch) -> Totals:
    """`score_staffed`, or under `scenarios` the means over those.

    The plan is then feasible only if it is so in all of them, and as estimated. Otherwise its value
    has the mean penalty, so that of two such plans the one that fails less often is better. One
    more `penalty` is for failing at all, and another for failing as estimated.
    """
    count = len(arrays.scenarios)
    if not count:
        return score_staffed(arrays, scratch)
    feasible = True
    penalty = objective = duration = cost = overwork = overdue = overspend = 0.0
    for s in range(count + 1):  # The estimates come last, and so leave their schedule behind.
        for j in range(len(scratch.scale)):
            scratch.scale[j] = arrays.scenarios[s, j] if s < count else 1.0
        one, weight = score_staffed(arrays, scratch), (s < count) / count
        feasible &= one.feasible
        objective += weight * one.objective
        duration, cost = duration + weight * one.duration, cost + weight * one.cost
        penalty += (one.value - one.objective) / (count + 1)
        overwork += one.overwork / (count + 1)
        overdue += one.overdue / (count + 1)
        overspend += one.overspend / (count + 1)
    value = objective + penalty + arrays.rules.penalty * ((not feasible) + (not one.feasible))
    return Totals(
        feasible=feasible,
        value=value,
        objective=objective,
        duration=duration,
        cost=cost,
        overwork=overwork,
        undt=one.undt,
        reqsk=one.reqsk,
        notwork=one.notwork,
        overdue=overdue,
        overspend=overspend,
        overstaffed=one.overstaffed,
    )


@inlined
def pin_staff(arrays: Arrays, x: Floats, j: int) -> None:
    """Give task j any pinned staff, whatever the plan says."""
    for i in range(x.shape[1] if arrays.timing[j].has_staff else 0):
        x[j, i] = arrays.staff[j, i]


@compiled
def score_unchecked(
    fixed: Fixed[tuple[Arrays, Scratch]], levels: Levels
) -> tuple[bool, bool, tuple[Any, ...]]:
    """Score a plan of any bytes, or without any rows that in `scratch.x`.

    Returns whether its levels are in range, whether it has someone in a forbidden cell, and the
    fields of `Totals`. Those are a plain tuple, which numba hands to Python much faster.
    """
    arrays, scratch = fixed[0]
    in_range, forbidden = True, False
    if not len(levels):
        return in_range, forbidden, score(arrays, scratch)[:]  # type: ignore[index]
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
    late: float = 0.0,
    delay: float = 0.0,
    undt: int = 0,
    reqsk: int = 0,
    notwork: int = 0,
    overstaffed: int = 0,
    surplus: int = 0,
) -> Totals:
    """The score of a plan with these measures. A count of faults that is left out is 0.

    `late` is the lateness of single tasks, and `delay` the price of the time until their ends.
    `surplus` is how many people too many the `overstaffed` tasks have in all, and how many too few
    the undone ones beyond their first. It gives a search a slope to follow.
    """
    overdue = duration - rules.deadline if duration > rules.deadline * (1 + TOLERANCE) else 0.0
    overdue += late
    overspend = cost - rules.budget if cost > rules.budget * (1 + TOLERANCE) else 0.0
    faults = undt + reqsk + overstaffed + notwork * rules.forbid
    feasible = faults + overwork + overdue + overspend == 0
    value = objective = rules.cost_weight * (cost + delay) + rules.duration_weight * duration
    if not feasible:
        value += (
            rules.penalty * (1 + overdue / rules.lateness_unit + overspend / rules.budget)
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
def with_objective(scored: Totals, objective: float) -> Totals:
    """The same score and penalty, with another objective."""
    return Totals(
        feasible=scored.feasible,
        value=objective + (scored.value - scored.objective),
        objective=objective,
        duration=scored.duration,
        cost=scored.cost,
        overwork=scored.overwork,
        undt=scored.undt,
        reqsk=scored.reqsk,
        notwork=scored.notwork,
        overdue=scored.overdue,
        overspend=scored.overspend,
        overstaffed=scored.overstaffed,
    )


@inlined
def staff_all(arrays: Arrays, scratch: Scratch) -> None:
    for j in range(len(scratch.x)):
        staff_task(arrays, scratch, j)


@kernel
def staff_task(arrays: Arrays, scratch: Scratch, j: int) -> None:
    """Work out all that follows from task j's shares alone, with its faults of staffing."""
    x, crew = scratch.x, scratch.crews[j]
    for i in range(x.shape[1] if arrays.rules.wait else 0):
        x[j, i] = min(x[j, i], arrays.availability[i])  # No wait would make room for more.
    rate, pay, people, notwork, reqsk = 0.0, 0.0, 0, 0, 0
    for i in range(x.shape[1]):
        rate, pay = rate + x[j, i] * arrays.speed[i], pay + arrays.salary[i] * x[j, i]
        people += x[j, i] > 0
        notwork += (x[j, i] > 0) & ~arrays.skilled[j, i]
        scratch.asks[j, i] = np.int64(x[j, i] * DAY)
    for k in range(arrays.need_at[j], arrays.need_at[j + 1]):
        covered = False
        for i in range(x.shape[1]):
            covered |= (x[j, i] > 0) & arrays.has[arrays.need[k], i]
        reqsk += not covered
    is_undone = people < arrays.min_people[j]
    for i in range(x.shape[1] if arrays.timing[j].has_staff else 0):
        is_undone |= abs(x[j, i] - arrays.staff[j, i]) > PIN_TOLERANCE * arrays.staff[j, i]
    crew.rate, crew.pay, crew.factor = rate, pay, team_factor(arrays, x, j, 0.0)
    crew.undt, crew.reqsk, crew.notwork = is_undone, reqsk, notwork
    crew.overstaffed = people > arrays.max_people[j]
    crew.surplus = max(people - arrays.max_people[j], arrays.min_people[j] - people - 1, 0)


@inlined
def _task_cost(arrays: Arrays, scratch: Scratch, j: int) -> float:
    """What task j costs if its people keep their shares throughout."""
    pay = scratch.crews[j].pay
    for_work = pay / scratch.rate[j] * scratch.left[j] if scratch.left[j] else 0.0
    return float(max(for_work, pay * arrays.timing[j].min_duration))


@inlined
def _shift_load(scratch: Scratch, j: int, sign: int) -> None:
    for i in range(len(scratch.load)):
        scratch.load[i] += sign * scratch.asks[j, i]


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
                rate += given * arrays.speed[i]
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
    """The same when tasks wait until their people have room."""
    waiting.lay_out(arrays, scratch)
    duration = cost = 0.0
    for j in scratch.order:
        duration = max(duration, scratch.end[j])
        cost += _task_cost(arrays, scratch, j)
    return duration, cost, 0.0
