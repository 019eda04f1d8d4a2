"""Overwork by a sweep line through each plan's events, which is faster for a large project.

It touches each cell twice, however many tasks run at once. A task starts at 0 or when another
ends, so only the ends are sorted: stretch k is the time up to the end of rank k. The plans' events
come in different orders, so the block is transposed to make the lanes 16 employees of one plan.
"""

from typing import NamedTuple

import numpy as np

from tspmp_core.evaluator.arrays import TOLERANCE, Floats, Rules
from tspmp_core.evaluator.lanes import (
    WIDTH,
    Lanes,
    Rows,
    broadcast,
    load,
    load_run,
    maximum,
    minimum,
    new_rows,
    store,
    store_run,
    sum_of_lanes,
    where,
)
from tspmp_core.evaluator.vector.block import LaneBlock, Measures, schedule
from tspmp_core.evaluator.vector.transposition import new_buffer, transpose
from tspmp_core.jit import inlined

SLICE = 16
"""Employees who are swept together."""
_SQUARE = WIDTH // SLICE
"""The tasks whose slices make up one square to transpose."""


class SweepLine(NamedTuple):
    time: Rows
    """`[rank]`: when a task ends, and once those are sorted, how long the stretch is."""
    task: Rows
    """`[rank]`: the task that ends."""
    first: Rows
    """`[task]`: the first stretch in which it runs."""
    past: Rows
    """`[task]`: the first stretch after its end."""
    transposed: Rows
    """`[slice, square, plan]`, with a slice of employees on each of four tasks as the lanes."""
    buffer: Rows
    change: Rows
    """Read as `[stretch, employee of a slice]`: how their load changes when the stretch begins."""
    excess: Floats
    """`[stretch]`: the levels above capacity, summed over employees."""
    overwork: Rows


def new_sweep_line(tasks: int, employees: int) -> SweepLine:
    slices = -(-min(employees, WIDTH) // SLICE)
    return SweepLine(
        time=new_rows([tasks], np.float64),
        task=new_rows([tasks], np.uint16),
        first=new_rows([tasks], np.uint16),
        past=new_rows([tasks], np.uint16),
        # One row more than needed, or a plan's rows would all fall into one cache set.
        transposed=new_rows([slices, -(-tasks // _SQUARE), WIDTH + 1], np.uint8),
        buffer=new_buffer(),
        change=new_rows([tasks // _SQUARE + 1], np.int32),
        excess=np.zeros(tasks),
        overwork=new_rows([1], np.float64),
    )


@inlined
def run_sweep_line(sweep: SweepLine, block: LaneBlock, rules: Rules, cost: Lanes) -> Measures:
    """Schedule the plans and measure their overwork."""
    duration = schedule(block)
    employees = block.plans.shape[1]
    _find_stretches(block, sweep)
    store(sweep.overwork, 0, 0.0)
    for i in range(0, employees, WIDTH):
        slices = min(employees - i, WIDTH) // SLICE
        for part in range(slices):
            _transpose_slice(block, sweep, part, i + part * SLICE)
        for plan in range(WIDTH):
            for part in range(slices):
                _add_excess(block, sweep, part, plan, i + part * SLICE)
            sweep.overwork[0, plan] += _integrate(sweep, plan)
    return duration, cost, load(sweep.overwork, 0) * (1 / rules.steps)


@inlined
def _find_stretches(block: LaneBlock, sweep: SweepLine) -> None:
    """Equal ends may rank in any order, as the stretches between them have no length."""
    tasks = len(block.end)
    for j in range(tasks):
        store(sweep.time, j, load(block.end, j))
        store(sweep.task, j, j)
    _sort(sweep)
    since = broadcast(0.0)
    for rank in range(tasks):
        until = load(sweep.time, rank)
        store(sweep.time, rank, where(until - since > TOLERANCE * until, until - since, 0.0))
        since = until
        for plan in range(WIDTH):
            sweep.past[sweep.task[rank, plan], plan] = rank + 1
    for j in range(tasks):
        first = broadcast(np.uint16(0))
        for k in range(block.before_at[j], block.before_at[j + 1]):
            first = maximum(first, load(sweep.past, block.before[k]))
        store(sweep.first, j, first)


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
    first, second = load(sweep.task, low), load(sweep.task, high)
    store(sweep.time, low, minimum(one, other))
    store(sweep.time, high, maximum(one, other))
    store(sweep.task, low, where(other < one, second, first))
    store(sweep.task, high, where(other < one, first, second))


@inlined
def _transpose_slice(block: LaneBlock, sweep: SweepLine, part: int, i: int) -> None:
    """Transpose the slice of employees from i on into `transposed[part]`."""
    tasks = len(block.plans)
    for j in range(tasks):
        for k in range(SLICE):
            store(sweep.buffer, (0, j % _SQUARE * SLICE + k), load(block.plans, (j, i + k)))
        if j % _SQUARE == _SQUARE - 1 or j == tasks - 1:
            transpose(sweep.buffer, sweep.transposed[part], j // _SQUARE)


@inlined
def _add_excess(block: LaneBlock, sweep: SweepLine, part: int, plan: int, i: int) -> None:
    """Add one plan's slice from employee i on to `excess`. It leaves `change` at 0."""
    change, squares = sweep.change, sweep.transposed[part]
    for j in range(len(sweep.first)):
        row = j // _SQUARE * (WIDTH + 1) + plan
        levels = load_run(squares, row * WIDTH + j % _SQUARE * SLICE, SLICE)
        first, past = sweep.first[j, plan] * SLICE, sweep.past[j, plan] * SLICE
        store_run(change, first, load_run(change, first, SLICE) + levels)
        store_run(change, past, load_run(change, past, SLICE) - levels)
    zero = load_run(change, 0, SLICE) * 0
    above = zero - load_run(block.capacity, i, SLICE)
    for stretch in range(len(sweep.excess)):
        above += load_run(change, stretch * SLICE, SLICE)
        store_run(change, stretch * SLICE, zero)
        sweep.excess[stretch] += sum_of_lanes(maximum(above, 0))
        if block.has_spare:
            is_above = minimum(maximum(above, 0), 1)
            sweep.excess[stretch] -= sum_of_lanes(is_above * load_run(block.spare, i, SLICE))


@inlined
def _integrate(sweep: SweepLine, plan: int) -> float:
    """The plan's `excess` over time. It leaves that at 0."""
    overwork = 0.0
    for stretch in range(len(sweep.excess)):
        overwork += sweep.excess[stretch] * sweep.time[stretch, plan]
        sweep.excess[stretch] = 0
    return overwork
