"""Running 64 plans through time together when a load above the capacity is scaled down to it.

A task's pace then depends on what else runs, so there is no schedule to compute beforehand. At
each step every lane moves on to its own next event, the end of a task. Only the tasks that are
running in some lane are visited.
"""

from typing import NamedTuple

import numpy as np

from tspmp_core.evaluator.arrays import Flags, Rules
from tspmp_core.evaluator.lanes import (
    Lanes,
    Rows,
    any_lane,
    broadcast,
    convert,
    load,
    maximum,
    minimum,
    new_rows,
    store,
    where,
)
from tspmp_core.evaluator.vector.block import (
    GROUP,
    Indices,
    LaneBlock,
    Measures,
    group_loads,
    indices,
)
from tspmp_core.jit import inlined
from tspmp_core.model import graph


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
    """`[employee]`: the sum of their levels on the running tasks. Padded as in the block."""
    share: Rows
    """`[employee]`: the work that one level gets done in a unit of time."""
    active: Indices
    """The tasks that are running in some lane."""
    is_active: Flags
    runs: Rows
    """`[task]`: 255 in the lanes where it is running."""
    mask: Rows
    """The same for each of `active`."""


def new_simulation(before: graph.Predecessors, employees: int) -> Simulation:
    tasks = len(before)
    return Simulation(
        *indices(graph.successors(before)),
        left=new_rows([tasks], np.float64),
        rate=new_rows([tasks], np.float64),
        waiting=new_rows([tasks], np.int16),
        load=new_rows([employees + -employees % GROUP], np.int32),
        share=new_rows([employees], np.float64),
        active=np.zeros(tasks, np.uint32),
        is_active=np.zeros(tasks, np.bool_),
        runs=new_rows([tasks], np.uint8),
        mask=new_rows([tasks], np.uint8),
    )


@inlined
def run_normalised(sim: Simulation, block: LaneBlock, rules: Rules, cost: Lanes) -> Measures:
    """Simulate the plans. Their cost is measured anew, as nobody is paid above their capacity."""
    now, cost = broadcast(0.0), broadcast(0.0)
    count = _begin(block, sim)
    while count:
        _sum_loads(block, sim, count, rules.steps)
        pay = broadcast(0.0)
        for i in range(len(sim.share)):
            held = convert(load(sim.load, i), np.float64)
            most = block.available[i]
            store(sim.share, i, most / rules.steps * block.speed[i] / maximum(held, most))
            pay += minimum(held, most) * block.salary[i]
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
def _begin(block: LaneBlock, sim: Simulation) -> int:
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
def _sum_loads(block: LaneBlock, sim: Simulation, count: int, steps: int) -> None:
    for slot in range(count):
        store(sim.mask, slot, load(sim.runs, sim.active[slot]))
    most_in_byte = 255 // steps  # The levels of this many tasks add up within a byte.
    for i in range(0, len(sim.load), GROUP):
        a = b = c = d = broadcast(np.int32(0))
        for begin in range(0, count, most_in_byte):
            on_a, on_b, on_c, on_d = group_loads(
                block, sim.active, sim.mask, i, begin, min(begin + most_in_byte, count)
            )
            a, b, c, d = a + on_a, b + on_b, c + on_c, d + on_d
        store(sim.load, i, a)
        store(sim.load, i + 1, b)
        store(sim.load, i + 2, c)
        store(sim.load, i + 3, d)


@inlined
def _time_left(block: LaneBlock, sim: Simulation, j: int) -> Lanes:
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
def _advance(block: LaneBlock, sim: Simulation, count: int) -> int:
    """End the tasks that are done, and start those they free. Returns how many are active.

    It walks backward, so a task that it starts or moves is not visited.
    """
    for slot in range(count - 1, -1, -1):
        j = sim.active[slot]
        ended = load(sim.left, j) == 0
        if any_lane(ended):
            store(sim.left, j, where(ended, np.inf, load(sim.left, j)))
            runs = where(ended, 0, load(sim.runs, j))
            store(sim.runs, j, runs)
            if not any_lane(runs > 0):
                count -= 1
                sim.active[slot], sim.is_active[j] = sim.active[count], False
            count = _free_successors(block, sim, j, ended, count)
    return count


@inlined
def _free_successors(block: LaneBlock, sim: Simulation, j: int, ended: Lanes, count: int) -> int:
    for k in range(sim.after_at[j], sim.after_at[j + 1]):
        later = sim.after[k]
        waiting = load(sim.waiting, later) - ended
        store(sim.waiting, later, waiting)
        freed = ended & (waiting == 0)
        if any_lane(freed):
            count = _start(block, sim, later, freed, count)
    return count


@inlined
def _start(block: LaneBlock, sim: Simulation, j: int, mask: Lanes, count: int) -> int:
    store(sim.left, j, where(mask, load(block.size, j), load(sim.left, j)))
    store(sim.runs, j, where(mask, 255, load(sim.runs, j)))
    if sim.is_active[j]:
        return count
    sim.active[count], sim.is_active[j] = j, True
    return count + 1
