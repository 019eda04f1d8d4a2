"""Overwork by comparing tasks in pairs, which is the faster way for a small project.

Loads change only when a task ends. So time falls into one stretch per task j: from the end just
before j's to j's own. Only the tasks concurrent with j, which no path orders with it, can run
beside it. Nothing is sorted, and no branch depends on a single plan.
"""

from typing import NamedTuple

import numpy as np

from tspmp_core.evaluator.arrays import TOLERANCE, Rules
from tspmp_core.evaluator.lanes import (
    WIDTH,
    Lanes,
    Rows,
    any_lane,
    broadcast,
    convert,
    load,
    maximum,
    new_rows,
    store,
    where,
)
from tspmp_core.evaluator.vector.block import (
    GROUP,
    PART,
    Indices,
    LaneBlock,
    Measures,
    group_loads,
    indices,
    load_part,
    schedule,
    store_part,
)
from tspmp_core.jit import inlined
from tspmp_core.model import graph


def fits(tasks: int, steps: int) -> bool:
    """Whether ranks fit in 8 bits, and a group's loads in 16."""
    return tasks <= 255 and GROUP * tasks * steps < 2**15


class Pairwise(NamedTuple):
    concurrent_at: Indices
    concurrent: Indices
    """For each task, those that can run beside it, in topological order."""
    earlier: Indices
    """For each task, how many of its concurrent tasks precede it in topological order."""
    ancestors: Indices
    """For each task, how many others must end before it starts."""
    since: Rows
    """`[task]`: when its stretch begins."""
    rank: Rows
    """`[task]`: how many tasks end before it. Bytes compare eight times as fast as times."""
    begun: Rows
    """`[task]`: how many tasks have ended when it starts."""
    running: Indices
    """The tasks that run in the present stretch in any lane."""
    mask: Rows
    """For each of those, 255 in the lanes where it runs."""
    excess: Rows
    """One row: the levels above capacity in the present stretch, of all employees together."""
    least_capacity: int


def new_pairwise(before: graph.Predecessors, least_capacity: int) -> Pairwise:
    tasks, order = len(before), graph.topological_order(before)
    place = {task: at for at, task in enumerate(order)}
    concurrent = [sorted(own, key=place.__getitem__) for own in graph.concurrent(before)]
    earlier = [sum(place[k] < place[j] for k in own) for j, own in enumerate(concurrent)]
    return Pairwise(
        *indices(concurrent),
        earlier=np.array(earlier, np.uint32),
        ancestors=np.array([mask.bit_count() for mask in graph.ancestors(before)], np.uint32),
        since=new_rows([tasks], np.float64),
        rank=new_rows([tasks], np.uint8),
        begun=new_rows([tasks], np.uint8),
        running=np.zeros(tasks, np.uint32),
        mask=new_rows([tasks], np.uint8),
        excess=new_rows([1], np.int32),
        least_capacity=least_capacity,
    )


@inlined
def run_pairwise(pairs: Pairwise, block: LaneBlock, rules: Rules, cost: Lanes) -> Measures:
    """Schedule the plans and measure their overwork."""
    duration = schedule(block)
    _rank_ends(block, pairs)
    _rank_starts(block, pairs)
    store(block.sums, 0, 0.0)
    for j in range(len(block.order)):
        is_alone = pairs.concurrent_at[j] == pairs.concurrent_at[j + 1]
        if not (is_alone and rules.steps <= pairs.least_capacity):
            _find_excess(block, pairs, _list_running(pairs, j), rules)
            _add_overwork(block, pairs, j)
    return duration, cost, load(block.sums, 0) * (1 / rules.steps)


@inlined
def _add_overwork(block: LaneBlock, pairs: Pairwise, j: int) -> None:
    for part in range(0, WIDTH, PART):
        excess = convert(load_part(pairs.excess, 0, part), np.float64)
        if block.has_spare:
            excess -= load_part(block.sums, 1, part)
        until = load_part(block.end, j, part)
        span = until - load_part(pairs.since, j, part)
        more = where(span > TOLERANCE * until, excess * span, 0.0)
        store_part(block.sums, 0, part, load_part(block.sums, 0, part) + more)


@inlined
def _rank_ends(block: LaneBlock, pairs: Pairwise) -> None:
    """Set `rank` and `since`.

    Equal ends rank in topological order, so no task ranks before a predecessor.
    """
    for j in range(len(block.order)):
        first, stop = pairs.concurrent_at[j], pairs.concurrent_at[j + 1]
        middle = np.uint32(first + pairs.earlier[j])
        for part in range(0, WIDTH, PART):
            since, own = load_part(block.start, j, part), load_part(block.end, j, part)
            rank = convert(load_part(block.number, 0, part), np.int64) * 0
            for r in range(first, middle):
                other = load_part(block.end, pairs.concurrent[r], part)
                since, rank = maximum(since, where(other <= own, other, 0.0)), rank + (other <= own)
            for r in range(middle, stop):
                other = load_part(block.end, pairs.concurrent[r], part)
                since, rank = maximum(since, where(other < own, other, 0.0)), rank + (other < own)
            store_part(pairs.since, j, part, since)
            store_part(pairs.rank, j, part, convert(rank, np.uint8) + pairs.ancestors[j])


@inlined
def _rank_starts(block: LaneBlock, pairs: Pairwise) -> None:
    for j in range(len(block.order)):
        begun = broadcast(np.uint8(0))
        for k in range(block.before_at[j], block.before_at[j + 1]):
            begun = maximum(begun, load(pairs.rank, block.before[k]) + 1)
        store(pairs.begun, j, begun)


@inlined
def _list_running(pairs: Pairwise, j: int) -> int:
    """List what runs in j's stretch. Returns the list's length."""
    rank = load(pairs.rank, j)
    pairs.running[0] = j
    store(pairs.mask, 0, 255)
    count = np.uint32(1)
    for r in range(pairs.concurrent_at[j], pairs.concurrent_at[j + 1]):
        k = pairs.concurrent[r]
        runs = (load(pairs.begun, k) <= rank) & (rank < load(pairs.rank, k))
        pairs.running[count] = k
        store(pairs.mask, count, where(runs, broadcast(np.uint8(255)), 0))
        count = np.uint32(count + any_lane(runs))
    return int(count)


@inlined
def _find_excess(block: LaneBlock, pairs: Pairwise, count: int, rules: Rules) -> None:
    """Set `excess` for the listed tasks, and `block.sums[1]` to the spare parts that lessen it."""
    excess = broadcast(np.int32(0))
    if block.has_spare:
        store(block.sums, 1, 0.0)
    most_in_byte = 255 // rules.steps  # The levels of this many tasks add up within a byte.
    for i in range(0, block.plans.shape[1], GROUP):
        a, b = _no_load(block, i), _no_load(block, i + 1)
        c, d = _no_load(block, i + 2), _no_load(block, i + 3)
        for begin in range(0, count, most_in_byte):
            on_a, on_b, on_c, on_d = group_loads(
                block, pairs.running, pairs.mask, i, begin, min(begin + most_in_byte, count)
            )
            a, b, c, d = a + on_a, b + on_b, c + on_c, d + on_d
        excess += maximum(a, 0) + maximum(b, 0) + maximum(c, 0) + maximum(d, 0)
        if block.has_spare:
            for k, above in enumerate((a, b, c, d)):
                if block.spare[i + k]:
                    spared = where(above > 0, broadcast(block.spare[i + k]), 0.0)
                    store(block.sums, 1, load(block.sums, 1) + spared)
    store(pairs.excess, 0, excess)


@inlined
def _no_load(block: LaneBlock, i: int) -> Lanes:
    """Loads are counted from the capacity."""
    return broadcast(np.int16(-block.capacity[i]))
