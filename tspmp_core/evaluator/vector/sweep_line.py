"""Overwork by a sweep line through each plan's events, which is faster for a large project.

It touches each cell twice, however many tasks run at once. The plans' events come in
different orders, so the block is transposed to make the lanes 64 employees of one plan.
"""

from typing import NamedTuple

import numpy as np

from tspmp_core.evaluator.arrays import TOLERANCE, Rules
from tspmp_core.evaluator.lanes import (
    WIDTH,
    Lanes,
    Rows,
    broadcast,
    load,
    maximum,
    minimum,
    new_rows,
    store,
    sum_of_lanes,
    where,
)
from tspmp_core.evaluator.vector.block import Block, Measures, schedule
from tspmp_core.evaluator.vector.transposition import new_buffer, transpose
from tspmp_core.jit import inlined


class SweepLine(NamedTuple):
    time: Rows
    """`[event]`: when it happens, and once sorted, how long it is until the next one."""
    event: Rows
    """`[event]`: 2j for the start of task j, and 2j + 1 for its end."""
    transposed: Rows
    """`[task, plan]`, with 64 employees as the lanes."""
    buffer: Rows
    overwork: Rows


def new_sweep_line(tasks: int) -> SweepLine:
    return SweepLine(
        time=new_rows([2 * tasks], np.float64),
        event=new_rows([2 * tasks], np.uint16),
        # One row more than needed, or a plan's rows would all fall into one cache set.
        transposed=new_rows([tasks, WIDTH + 1], np.uint8),
        buffer=new_buffer(),
        overwork=new_rows([1], np.float64),
    )


@inlined
def run_sweep_line(sweep: SweepLine, block: Block, rules: Rules, cost: Lanes) -> Measures:
    """Schedule the plans and measure their overwork."""
    duration = schedule(block)
    tasks, employees, _ = block.plans.shape
    _order_events(block, sweep)
    store(sweep.overwork, 0, 0.0)
    for i in range(0, employees, WIDTH):
        for j in range(tasks):
            transpose(block.plans, j, i, sweep.transposed, j, sweep.buffer)
        for plan in range(WIDTH):
            sweep.overwork[0, plan] += _integrate(sweep, plan, rules.capacity)
    return duration, cost, load(sweep.overwork, 0) * (1 / rules.steps)


@inlined
def _order_events(block: Block, sweep: SweepLine) -> None:
    for j in range(len(block.start)):
        store(sweep.time, 2 * j, load(block.start, j))
        store(sweep.time, 2 * j + 1, load(block.end, j))
        store(sweep.event, 2 * j, 2 * j)
        store(sweep.event, 2 * j + 1, 2 * j + 1)
    _sort(sweep)
    for e in range(len(sweep.time) - 1):
        until = load(sweep.time, e + 1)
        span = until - load(sweep.time, e)
        store(sweep.time, e, where(span > TOLERANCE * until, span, 0.0))


@inlined
def _sort(sweep: SweepLine) -> None:
    """Batcher's merge exchange. It makes the same comparisons for any data, so it suits lanes."""
    size = len(sweep.time)
    top = 1
    while 2 * top < size:
        top *= 2
    bit = top
    while bit:
        wanted, distance, reach = 0, bit, top
        while distance > 0:
            for e in range(size - distance):
                if e & bit == wanted:
                    _exchange(sweep, e, e + distance)
            wanted, distance, reach = bit, reach - bit, reach // 2
        bit //= 2


@inlined
def _exchange(sweep: SweepLine, low: int, high: int) -> None:
    one, other = load(sweep.time, low), load(sweep.time, high)
    first, second = load(sweep.event, low), load(sweep.event, high)
    store(sweep.time, low, minimum(one, other))
    store(sweep.time, high, maximum(one, other))
    store(sweep.event, low, where(other < one, second, first))
    store(sweep.event, high, where(other < one, first, second))


@inlined
def _integrate(sweep: SweepLine, plan: int, capacity: int) -> float:
    """The overwork of 64 employees in one plan. Equal times may come in any order."""
    excess = broadcast(np.int32(-capacity))
    overwork = 0.0
    for e in range(len(sweep.time) - 1):
        event = sweep.event[e, plan]
        levels = load(sweep.transposed, (event >> 1, plan))
        excess = where(broadcast(event & 1 == 0), excess + levels, excess - levels)
        overwork += sum_of_lanes(maximum(excess, 0)) * sweep.time[e, plan]
    return overwork
