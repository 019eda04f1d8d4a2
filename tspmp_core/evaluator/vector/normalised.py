"""Running 64 plans through time together when a load above the capacity is scaled down to it.

A task's pace then depends on what else runs, so there is no schedule to compute beforehand. At
each step every lane moves on to its own next event, the end of a task. Only the tasks that are
running in some lane are visited, and loads are updated rather than summed anew.
"""

from typing import NamedTuple

import numpy as np

from tspmp_core import graph
from tspmp_core.evaluator.arrays import Flags, Rules
from tspmp_core.evaluator.lanes import (
    Lanes,
    Rows,
    any_lane,
    broadcast,
    load,
    maximum,
    minimum,
    new_rows,
    store,
    where,
)
from tspmp_core.evaluator.vector.block import Block, Indices, Measures, indices
from tspmp_core.jit import inlined


class Simulation(NamedTuple):
    after_at: Indices
    after: Indices
    left: Rows
    """`[task]`: its work left. Infinite where it is not running."""
    rate: Rows
    """`[task]`: the work done on it per unit of time."""
    waiting: Rows
    """`[task]`: its predecessors that have not ended."""
    load: Rows
    """`[employee]`: the sum of their levels on the running tasks."""
    share: Rows
    """`[employee]`: the part of a day that one level stands for."""
    active: Indices
    """The tasks that are running in some lane."""
    is_active: Flags


def new_simulation(before: graph.Predecessors, employees: int) -> Simulation:
    tasks = len(before)
    return Simulation(
        *indices(graph.successors(before)),
        left=new_rows([tasks], np.float64),
        rate=new_rows([tasks], np.float64),
        waiting=new_rows([tasks], np.int16),
        load=new_rows([employees], np.int32),
        share=new_rows([employees], np.float64),
        active=np.zeros(tasks, np.uint32),
        is_active=np.zeros(tasks, np.bool_),
    )


@inlined
def run_normalised(sim: Simulation, block: Block, rules: Rules, cost: Lanes) -> Measures:
    """Simulate the plans. Their cost is measured anew, as nobody is paid above their capacity."""
    now, cost = broadcast(0.0), broadcast(0.0)
    full_time = rules.capacity / rules.steps
    count = _begin(block, sim)
    while count:
        pay = broadcast(0.0)
        for i in range(len(sim.load)):
            store(sim.share, i, full_time / maximum(load(sim.load, i), rules.capacity))
            pay += minimum(load(sim.load, i), rules.capacity) * block.salary[i]
        span = broadcast(np.inf)
        for slot in range(count):
            span = minimum(span, _time_left(block, sim, sim.active[slot]))
        span = where(span < np.inf, span, 0.0)  # A lane that has finished stands still.
        now += span
        cost += pay * span
        for slot in range(count):
            j = sim.active[slot]
            # Back from time to work, which is exactly 0 for the task that ends.
            store(sim.left, j, (load(sim.left, j) - span) * load(sim.rate, j))
        count = _advance(block, sim, count)
    return now, cost / rules.steps, broadcast(0.0)


@inlined
def _begin(block: Block, sim: Simulation) -> int:
    """Start the tasks that wait for nothing. Returns how many are active."""
    count = 0
    for j in range(len(sim.left)):
        waits = block.before_at[j + 1] - block.before_at[j]
        store(sim.waiting, j, waits)
        store(sim.left, j, np.inf)
        if waits == 0:
            count = _start(block, sim, j, broadcast(True), count)
    return count


@inlined
def _time_left(block: Block, sim: Simulation, j: int) -> Lanes:
    """Turn task j's `left` from work into time, at the present shares."""
    rate = broadcast(0.0)
    for k in range(block.staff_at[j], block.staff_at[j + 1]):
        rate += load(block.plans, (j, block.staff[k])) * load(sim.share, block.staff[k])
    rate = where(rate > 0, rate, 1.0)  # An unstaffed task has no work, and 0 / 0 is no time.
    left = load(sim.left, j) / rate
    store(sim.rate, j, rate)
    store(sim.left, j, left)
    return left


@inlined
def _advance(block: Block, sim: Simulation, count: int) -> int:
    """End the tasks that are done, and start those they free. Returns how many are active.

    It walks backward, so a task that it starts or moves is not visited.
    """
    for slot in range(count - 1, -1, -1):
        j = sim.active[slot]
        ended = load(sim.left, j) == 0
        if any_lane(ended):
            left = where(ended, np.inf, load(sim.left, j))
            store(sim.left, j, left)
            _shift_loads(block, sim, j, ended, -1)
            if not any_lane(left < np.inf):
                count -= 1
                sim.active[slot], sim.is_active[j] = sim.active[count], False
            count = _free_successors(block, sim, j, ended, count)
    return count


@inlined
def _free_successors(block: Block, sim: Simulation, j: int, ended: Lanes, count: int) -> int:
    for k in range(sim.after_at[j], sim.after_at[j + 1]):
        later = sim.after[k]
        waiting = load(sim.waiting, later) - ended
        store(sim.waiting, later, waiting)
        freed = ended & (waiting == 0)
        if any_lane(freed):
            count = _start(block, sim, later, freed, count)
    return count


@inlined
def _start(block: Block, sim: Simulation, j: int, mask: Lanes, count: int) -> int:
    store(sim.left, j, where(mask, load(block.size, j), load(sim.left, j)))
    _shift_loads(block, sim, j, mask, 1)
    if sim.is_active[j]:
        return count
    sim.active[count], sim.is_active[j] = j, True
    return count + 1


@inlined
def _shift_loads(block: Block, sim: Simulation, j: int, mask: Lanes, sign: int) -> None:
    for k in range(block.staff_at[j], block.staff_at[j + 1]):
        i = block.staff[k]
        held, level = load(sim.load, i), where(mask, load(block.plans, (j, i)), 0)
        store(sim.load, i, held + level if sign > 0 else held - level)
