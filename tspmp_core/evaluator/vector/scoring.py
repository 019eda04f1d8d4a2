"""The evaluator's score, for 64 plans at once. Tests hold the two against each other."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tspmp_core.evaluator.arrays import TOLERANCE, Arrays, Rules, whole_levels
from tspmp_core.evaluator.lanes import (
    WIDTH,
    Lanes,
    broadcast,
    convert,
    load,
    maximum,
    minimum,
    new_rows,
    store,
    where,
)
from tspmp_core.evaluator.teams import team_factor
from tspmp_core.evaluator.vector import VECTOR_SCORER
from tspmp_core.evaluator.vector.block import (
    GROUP,
    PART,
    LaneBlock,
    Measures,
    load_part,
    new_block,
    store_part,
)
from tspmp_core.evaluator.vector.normalised import Simulation, new_simulation, run_normalised
from tspmp_core.evaluator.vector.one_by_one import (
    ByPython,
    OneByOne,
    new_one_by_one,
    score_by_python,
    score_one_by_one,
)
from tspmp_core.evaluator.vector.pairwise import Pairwise, fits, new_pairwise, run_pairwise
from tspmp_core.evaluator.vector.sweep_line import SLICE, SweepLine, new_sweep_line, run_sweep_line
from tspmp_core.evaluator.vector.waiting import Stretches, new_stretches, run_waiting
from tspmp_core.jit import by_type, inlined
from tspmp_core.model import graph
from tspmp_core.model.instance import Instance
from tspmp_core.model.settings import ModelSettings

Vectorised = Pairwise | SweepLine | Simulation | Stretches
"""The working arrays of one of four ways to follow 64 plans through time together."""
Method = Vectorised | OneByOne | ByPython


class BlockTotals(NamedTuple):
    """The fields of the evaluator's `Totals` that the vector scorer computes."""

    feasible: Lanes
    value: Lanes
    objective: Lanes
    duration: Lanes
    cost: Lanes
    overwork: Lanes
    undt: Lanes
    reqsk: Lanes
    overdue: Lanes
    overspend: Lanes
    overstaffed: Lanes


def prepare(
    instance: Instance, settings: ModelSettings, arrays: Arrays, sweep_line: bool | None = None
) -> tuple[LaneBlock, Method]:
    """An empty block for the plans, and the fastest method that implements the rules in force.

    Tests set `sweep_line` to choose how overwork is found.
    """
    tasks, employees = arrays.allowed.shape
    direct = graph.without_implied_arcs(instance.predecessors())
    if not VECTOR_SCORER.covers(instance, settings):
        return new_block(arrays, direct, 1), new_one_by_one(arrays)
    if arrays.rules.wait:
        return new_block(arrays, direct, 1), new_stretches(tasks, employees)
    if arrays.rules.normalise:
        return new_block(arrays, direct, GROUP), new_simulation(direct, employees)
    if _sweep_is_faster(arrays, direct) if sweep_line is None else sweep_line:
        return new_block(arrays, direct, SLICE), new_sweep_line(tasks, employees)
    return new_block(arrays, direct, GROUP), new_pairwise(direct, int(whole_levels(arrays).min()))


def prepare_for_factors(
    instance: Instance, settings: ModelSettings, arrays: Arrays
) -> tuple[LaneBlock, Vectorised]:
    """The same with rows of `scale`, which stand in for a model file or for scenarios."""
    block, method = prepare(instance, settings.without_scenarios(), arrays)
    assert not isinstance(method, OneByOne | ByPython)
    scale = new_rows([len(arrays.order)], np.float64)
    scale.fill(1)
    return block._replace(scale=scale), method


def _sweep_is_faster(arrays: Arrays, before: graph.Predecessors) -> bool:
    """Compare the two methods in rough processor cycles.

    They round differently, so the choice must not depend on the machine or on a clock, and other
    constants would change the plans that seeds give.
    """
    tasks, employees = len(arrays.workload), len(arrays.salary)
    if not fits(tasks, arrays.rules.steps):
        return True
    ordered = sum(mask.bit_count() for mask in graph.ancestors(before))
    concurrent = tasks * (tasks - 1) - 2 * ordered
    return tasks * (800 + 1600 * -(-employees // WIDTH)) < concurrent * (20 + employees // 2)


_run: Callable[..., Measures] = by_type(
    {
        Pairwise: run_pairwise,
        SweepLine: run_sweep_line,
        Simulation: run_normalised,
        Stretches: run_waiting,
    }
)
"""Follow the plans through time, given their cost if nothing is normalised."""


@inlined
def score(arrays: Arrays, block: LaneBlock, method: Method) -> tuple[Lanes, Lanes]:
    """Each plan's objective plus penalty, and whether it is feasible.

    The plans must be 0 outside `arrays.allowed`.
    """
    return _score(method, arrays, block)


@inlined
def score_in_full(method: Vectorised, arrays: Arrays, block: LaneBlock) -> BlockTotals:
    """Each plan's score, with its parts. The plans must be 0 outside `arrays.allowed`."""
    faults, cost = _staff(arrays, block)
    duration, cost, overwork = _run(method, block, arrays.rules, cost)
    return _totals(arrays.rules, duration, cost, overwork, faults)


@inlined
def _score_together(method: Vectorised, arrays: Arrays, block: LaneBlock) -> tuple[Lanes, Lanes]:
    totals = score_in_full(method, arrays, block)
    return totals.value, totals.feasible


_SCORERS: dict[type, Callable[..., tuple[Lanes, Lanes]]] = {
    Pairwise: _score_together,
    SweepLine: _score_together,
    Simulation: _score_together,
    Stretches: _score_together,
    OneByOne: score_one_by_one,
    ByPython: score_by_python,
}
_score: Callable[..., tuple[Lanes, Lanes]] = by_type(_SCORERS)


@inlined
def _staff(arrays: Arrays, block: LaneBlock) -> tuple[tuple[Lanes, Lanes, Lanes, Lanes], Lanes]:
    """Set each task's size.

    Returns `undt`, `reqsk`, `overstaffed` and `surplus`, as the evaluator's `totals` takes them,
    and the cost if nothing is normalised.
    """
    undt = overstaffed = broadcast(np.int16(0))
    reqsk = surplus = broadcast(np.int32(0))
    store(block.sums, 0, 0.0)
    for j in range(len(block.size)):
        levels = broadcast(np.uint16(0))  # It may wrap round unless `block.is_even`.
        for k in range(block.staff_at[j], block.staff_at[j + 1]):
            levels += load(block.plans, (j, block.staff[k]))
        store(block.levels, 0, levels)
        least, most = arrays.min_people[j], arrays.max_people[j]
        if block.is_even and least == 1 and most == len(block.salary):
            undt += levels == 0
        else:
            people = broadcast(np.int16(0))
            for k in range(block.staff_at[j], block.staff_at[j + 1]):
                people += load(block.plans, (j, block.staff[k])) > 0
            undt, overstaffed = undt + (people < least), overstaffed + (people > most)
            surplus += maximum(maximum(people - most, least - 1 - people), 0)
        reqsk += _missing_skills(arrays, block, j)
        if len(arrays.factor):
            store(block.size, j, team_factor(arrays, block.plans, j, broadcast(0.0)))
        for part in range(0, WIDTH, PART):
            _measure_task(arrays, block, j, part)
    return (undt, reqsk, overstaffed, surplus), load(block.sums, 0)


@inlined
def _measure_task(arrays: Arrays, block: LaneBlock, j: int, part: int) -> None:
    """Turn its size from any team factor into what it should be, and add up its cost."""
    rate = convert(convert(load_part(block.levels, 0, part), np.int32), np.float64)
    pay = zero = load_part(block.number, 0, part) * 0.0
    first, stop, row = block.staff_at[j], block.staff_at[j + 1], j * block.plans.shape[1]
    if not block.is_even:
        rate = zero
        for i in block.staff[first:stop]:
            given = minimum(convert(load_part(block.plans, row + i, part), np.int32), block.most[i])
            rate, pay = rate + given * block.speed[i], pay + given * block.salary[i]
    elif not arrays.rules.normalise:
        for i in block.staff[first:stop]:
            pay += convert(load_part(block.plans, row + i, part), np.int32) * block.salary[i]
    factor = load_part(block.size, j, part) if len(arrays.factor) else zero + 1
    if len(block.scale):
        factor *= load_part(block.scale, j, part)
    work = where(rate > 0, factor * arrays.workload[j], 0.0)
    per_level = work / where(rate > 0, rate, 1.0)
    store_part(
        block.size, j, part, work if arrays.rules.normalise else per_level * arrays.rules.steps
    )
    store_part(block.sums, 0, part, load_part(block.sums, 0, part) + per_level * pay)


@inlined
def _missing_skills(arrays: Arrays, block: LaneBlock, j: int) -> Lanes:
    missing = broadcast(np.int16(0))
    for n in range(arrays.need_at[j], arrays.need_at[j + 1]):
        skill = arrays.need[n]
        present = broadcast(np.uint8(0))
        for k in range(block.holders_at[skill], block.holders_at[skill + 1]):
            present |= load(block.plans, (j, block.holders[k]))
        missing += present == 0
    return missing


@inlined
def _beyond(amount: Lanes, limit: float) -> tuple[Lanes, Lanes]:
    """By how much `amount` exceeds `limit`, and by what share of it."""
    if limit == np.inf:
        return broadcast(0.0), broadcast(0.0)
    excess = where(amount > limit * (1 + TOLERANCE), amount - limit, 0.0)
    return excess, excess / limit


@inlined
def _totals(
    rules: Rules, duration: Lanes, cost: Lanes, overwork: Lanes, faults: tuple[Lanes, ...]
) -> BlockTotals:
    undt, reqsk, overstaffed, surplus = faults
    overdue, late = _beyond(duration, rules.deadline)
    overspend, dear = _beyond(cost, rules.budget)
    beyond = late + dear
    feasible = (undt + reqsk + overstaffed == 0) & (overwork + beyond == 0)
    penalty = (
        rules.penalty * (1 + beyond)
        + rules.undt_weight * (undt + surplus)
        + rules.reqsk_weight * reqsk
        + rules.overwork_weight * overwork
    )
    objective = rules.cost_weight * cost + rules.duration_weight * duration
    value = where(feasible, objective, objective + penalty)
    return BlockTotals(
        feasible,
        value,
        objective,
        duration,
        cost,
        overwork,
        undt,
        reqsk,
        overdue,
        overspend,
        overstaffed,
    )
