"""A block of 64 plans, and the index lists that let kernels skip cells that are always 0."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tspmp_core.evaluator.arrays import TOLERANCE, Arrays, Floats, pack, whole_levels
from tspmp_core.evaluator.lanes import (
    WIDTH,
    Lanes,
    Rows,
    broadcast,
    load,
    load_run,
    maximum,
    new_rows,
    store_run,
)
from tspmp_core.jit import inlined
from tspmp_core.model import graph

Indices = NDArray[np.uint32]
"""Unsigned, which spares numba its test for a negative index at every use."""
Measures = tuple[Lanes, Lanes, Lanes]
"""Each plan's duration, cost and overwork."""

GROUP = 4
"""Employees whose loads are summed together, in registers, for one look at a task's mask."""
PART = 16
"""Long sums of floats take so many plans at a time. All 64 would not fit AVX2's registers."""


class LaneBlock(NamedTuple):
    """The lanes of each `Rows` array are the plans. Lists are packed as in `Arrays`."""

    salary: Floats
    speed: Floats
    available: Floats
    """`[employee]`: their availability, in levels."""
    capacity: NDArray[np.int32]
    spare: Floats
    """Its whole levels, and the part of one that is left. Both are padded as `plans` is."""
    has_spare: bool
    most: Floats
    """`[employee]`: the levels that they give one task at most."""
    is_even: bool
    """Whether a level does the same work, whoever gives it, and a task's fit in 16 bits."""
    order: Indices
    staff_at: Indices
    staff: Indices
    """For each task, the employees allowed on it."""
    holders_at: Indices
    holders: Indices
    """For each skill, the employees who have it."""
    before_at: Indices
    before: Indices
    """For each task, its predecessors, without those that a longer path implies."""
    plans: Rows
    """`[task, employee]`: level numbers. Forbidden cells and the padding of employees stay 0."""
    size: Rows
    """`[task]`: its duration, or under `normalise` its work."""
    start: Rows
    end: Rows
    levels: Rows
    """One row: the sum of one task's levels."""
    sums: Rows
    """Two rows, in which results are put together from their parts."""
    number: Rows
    """One row: 0, 1, …, 63."""
    scale: Rows
    """`[task]`: the factors of a model file or of scenarios. Without any it has no rows."""


def new_block(arrays: Arrays, before: graph.Predecessors, group: int) -> LaneBlock:
    """An empty block whose employees are padded to a multiple of `group`."""
    tasks, employees = arrays.allowed.shape
    rules, padding = arrays.rules, (0, -employees % group)
    available, whole = arrays.availability * rules.capacity, whole_levels(arrays)
    spare = np.where(available - whole > TOLERANCE, available - whole, 0)
    most = (arrays.availability if rules.wait else np.ones(employees)) * rules.steps
    return LaneBlock(
        arrays.salary,
        arrays.speed,
        available,
        np.pad(whole.astype(np.int32), padding),
        np.pad(spare, padding),
        bool(spare.any()),
        most,
        bool((arrays.speed == 1).all() and (most == rules.steps).all() and most.sum() < 2**16),
        arrays.order.astype(np.uint32),
        *indices([np.flatnonzero(row).tolist() for row in arrays.allowed]),
        *indices([np.flatnonzero(row).tolist() for row in arrays.has]),
        *indices(before),
        plans=new_rows([tasks, employees + -employees % group], np.uint8),
        size=new_rows([tasks], np.float64),
        start=new_rows([tasks], np.float64),
        end=new_rows([tasks], np.float64),
        levels=new_rows([1], np.uint16),
        sums=new_rows([2], np.float64),
        number=np.arange(WIDTH, dtype=np.uint8).reshape(1, WIDTH),
        scale=new_rows([0], np.float64),
    )


def indices(lists: Sequence[Sequence[int]]) -> tuple[Indices, Indices]:
    starts, entries = pack(lists)
    return starts.astype(np.uint32), entries.astype(np.uint32)


@inlined
def load_part(rows: Rows, row: int, first: int) -> Lanes:
    """`PART` lanes from the `first` on. Rows are counted through all axes."""
    return load_run(rows, row * WIDTH + first, PART)


@inlined
def store_part(rows: Rows, row: int, first: int, value: Lanes) -> None:
    store_run(rows, row * WIDTH + first, value)


@inlined
def schedule(block: LaneBlock) -> Lanes:
    """Set each task's start and end. Returns the duration."""
    for part in range(0, WIDTH, PART):
        duration = zero = load_part(block.number, 0, part) * 0.0
        for j in block.order:
            start = zero
            for k in range(block.before_at[j], block.before_at[j + 1]):
                start = maximum(start, load_part(block.end, block.before[k], part))
            end = start + load_part(block.size, j, part)
            store_part(block.start, j, part, start)
            store_part(block.end, j, part, end)
            duration = maximum(duration, end)
        store_part(block.sums, 0, part, duration)
    return load(block.sums, 0)


@inlined
def group_loads(
    block: LaneBlock, tasks: Indices, masks: Rows, i: int, begin: int, end: int
) -> tuple[Lanes, ...]:
    """The levels that the `GROUP` employees from i on give to `tasks[begin:end]`, summed in bytes.

    For each of `tasks`, `masks` is 255 in the lanes where it counts.
    """
    a = b = c = d = broadcast(np.uint8(0))
    for slot in range(begin, end):
        k, mask = tasks[np.uint32(slot)], load(masks, slot)
        a += load(block.plans, (k, i)) & mask
        b += load(block.plans, (k, i + 1)) & mask
        c += load(block.plans, (k, i + 2)) & mask
        d += load(block.plans, (k, i + 3)) & mask
    return a, b, c, d
