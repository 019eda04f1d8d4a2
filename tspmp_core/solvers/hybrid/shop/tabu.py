"""Tabu search, which moves only the tasks of a critical path: no other move shortens a plan.

A task moves to another place in its person's sequence, or to another person. A move is judged by
the longest path through the tasks that it shifts, which the times before the move give in a few
steps. The best is made, even if it is for the worse, and may not be taken back for a while.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tspmp_core.evaluator.arrays import TOLERANCE, Floats, Ints, Table, table
from tspmp_core.jit import compiled, inlined
from tspmp_core.solvers.hybrid.shop.sequences import Sequences, insert, lay_out, load, remove
from tspmp_core.solvers.rng import Stream, below

_GIVING_TENURE, _PASSING_TENURE = 10, 6
"""A move may not be taken back for so many steps, and at random up to twice as many."""
_WORK_WEIGHT = 0.3
"""A move that adds work counts as longer by this share of it, which keeps people's time free."""
_CHOICE = {"value": "f8", "ties": "i8", "task": "i8", "person": "i8", "place": "i8", "judged": "i8"}


class Memory(NamedTuple):
    """Each entry is the step until which something is tabu."""

    earlier: NDArray[np.int64]
    """`[task, other]`: putting the task before the other."""
    given: NDArray[np.int64]
    """`[task, employee]`: giving them the task."""
    step: Ints
    path: Ints
    choice: Table
    """The best move of this step."""
    stream: Stream


def new_memory(lengths: Floats, stream: Stream) -> Memory:
    tasks, employees = lengths.shape
    earlier, given = np.zeros((tasks, tasks), np.int64), np.zeros((tasks, employees), np.int64)
    path = np.zeros(tasks, np.int64)
    return Memory(earlier, given, np.zeros(1, np.int64), path, table(_CHOICE, 1), stream)


@compiled
def improve(
    plan: Sequences,
    memory: Memory,
    people: Ints,
    order: Ints,
    middles: Floats,
    patience: int,
    stop: bytearray,
) -> tuple[float, int]:
    """Improve `people` and `order` until so many steps have found nothing better.

    `middles` gets the middle of the time in which each task can start. Returns the duration, and
    the number of moves that were judged.
    """
    load(plan, people, order)
    choice, best, left = memory.choice[0], np.inf, patience
    choice.judged = 0
    memory.step[0] += 2 * max(_GIVING_TENURE, _PASSING_TENURE)  # Nothing is tabu any more.
    while left:
        duration = lay_out(plan)
        if duration == np.inf:
            break
        left = patience if duration < best * (1 - TOLERANCE) else left - 1
        if duration <= best:
            best = duration
            for j in range(len(order)):
                task = plan.tasks[j]
                people[j], order[j] = task.person, plan.order[j]
                middles[j] = (task.end - task.length + duration - task.tail) / 2
        if stop[0]:
            break
        memory.step[0] += 1
        choice.value, choice.ties = np.inf, 0
        size = _trace_path(plan, memory, duration)
        _judge_path(plan, memory, size, best * (1 - TOLERANCE))
        if not choice.ties:
            break
        _move(plan, memory)
    return best, choice.judged


@inlined
def _trace_path(plan: Sequences, memory: Memory, duration: float) -> int:
    """List a random critical path from its end backwards. Returns its number of tasks."""
    tasks, size, ties, j = plan.tasks, 0, 0, 0
    for i in range(len(plan.counts)):
        last = plan.sequence[i, plan.counts[i]]
        if tasks[last].end == duration:
            ties += 1
            j = _wide(last) if below(memory.stream, ties) == 0 else j
    while ties and duration > 0:
        memory.path[size], size, task = j, size + (tasks[j].length > 0), tasks[j]
        start, first, stop = (
            max(task.ready, tasks[task.previous].end),
            plan.before_at[j],
            plan.before_at[j + 1],
        )
        ties, j = _wide(0 < start == tasks[task.previous].end), _wide(task.previous)
        for k in range(first, stop):
            if 0 < start == tasks[plan.before[k]].end:
                ties += 1
                j = _wide(plan.before[k]) if below(memory.stream, ties) == 0 else j
    return size


@inlined
def _judge_path(plan: Sequences, memory: Memory, size: int, record: float) -> None:
    """A block is a run of the path in one person's sequence. Within it, only its ends matter."""
    tasks, path, at = plan.tasks, memory.path, 0
    while at < size:
        stop = at + 1
        while stop < size and tasks[path[stop - 1]].previous == path[stop]:
            stop += 1
        first, last = _wide(tasks[path[stop - 1]].place), _wide(tasks[path[at]].place)
        for j in path[at:stop]:
            place = _wide(tasks[j].place)
            if place < last:
                _judge_later(
                    plan, memory, j, place if place == first and stop < size else last, record
                )
            if place > first:
                _judge_earlier(
                    plan, memory, j, place if place == last and at > 0 else first, record
                )
            for k in range(plan.able_at[j], plan.able_at[j + 1]):
                if plan.able[k] != tasks[j].person:
                    _judge_handing_over(plan, memory, j, _wide(plan.able[k]), record)
        at = stop


@inlined
def _judge_later(plan: Sequences, memory: Memory, j: int, least: int, record: float) -> None:
    """Task j at each later place from `least` on, as long as it passes none of its successors."""
    tasks, task, is_tabu = plan.tasks, plan.tasks[j], False
    row, free, longest = plan.sequence[task.person], tasks[task.previous].end, 0.0
    for place in range(task.place + 1, plan.counts[task.person] + 1):
        passed = tasks[row[place]]
        if passed.tail <= task.rest:
            break
        is_tabu |= memory.earlier[row[place], j] > memory.step[0]
        free = max(free, passed.ready) + passed.length
        longest = max(longest, free + passed.rest)
        if place >= least:
            own = max(free, task.ready) + task.length + max(task.rest, tasks[passed.next].tail)
            _consider(memory, max(longest, own), 0.0, is_tabu, record, j, _wide(task.person), place)


@inlined
def _judge_earlier(plan: Sequences, memory: Memory, j: int, most: int, record: float) -> None:
    """The same, towards the start."""
    tasks, task, is_tabu = plan.tasks, plan.tasks[j], False
    row, tail, longest = plan.sequence[task.person], tasks[task.next].tail, 0.0
    for place in range(_wide(task.place) - 1, 0, -1):
        passed = tasks[row[place]]
        if passed.end <= task.ready:
            break
        is_tabu |= memory.earlier[j, row[place]] > memory.step[0]
        tail = max(tail, passed.rest) + passed.length
        longest = max(longest, passed.ready + tail)
        if place <= most:
            own = max(task.ready, tasks[passed.previous].end) + task.length + max(tail, task.rest)
            _consider(memory, max(longest, own), 0.0, is_tabu, record, j, _wide(task.person), place)


@inlined
def _judge_handing_over(plan: Sequences, memory: Memory, j: int, i: int, record: float) -> None:
    """Task j among i's: after those that end before it is ready, and before its successors."""
    tasks, task, row, length = plan.tasks, plan.tasks[j], plan.sequence[i], plan.lengths[j, i]
    is_tabu, place, high = memory.given[j, i] > memory.step[0], 1, plan.counts[i] + 1
    more = _WORK_WEIGHT * (length - task.length)
    if task.ready + length + task.rest + more > memory.choice[0].value:
        return
    while place < high:
        middle = (place + high) >> 1
        is_over = tasks[row[middle]].end <= task.ready
        place, high = (middle + 1 if is_over else place), (high if is_over else middle)
    while True:
        start, tail = max(task.ready, tasks[row[place - 1]].end), tasks[row[place]].tail
        _consider(memory, start + length + max(tail, task.rest), more, is_tabu, record, j, i, place)
        if tail <= task.rest:
            break
        place += 1


@inlined
def _consider(
    memory: Memory,
    longest: float,
    more: float,
    is_tabu: bool,
    record: float,
    j: int,
    i: int,
    place: int,
) -> None:
    """A tabu move comes last, unless it promises a new record. Equal moves have equal chances."""
    choice = memory.choice[0]
    value = 1e300 if is_tabu & (longest >= record) else longest + more
    choice.judged += 1
    if value <= choice.value:
        choice.ties = 1 if value < choice.value else choice.ties + 1
        if choice.ties == 1 or below(memory.stream, choice.ties) == 0:
            choice.value, choice.task, choice.person, choice.place = value, j, i, place


@inlined
def _move(plan: Sequences, memory: Memory) -> None:
    choice = memory.choice[0]
    j, task = choice.task, plan.tasks[choice.task]
    row, old = plan.sequence[task.person], _wide(task.place)
    if choice.person != task.person:
        memory.given[j, task.person] = _expiry(memory, _GIVING_TENURE)
    else:
        until = _expiry(memory, _PASSING_TENURE)
        for place in range(old + 1, choice.place + 1):
            memory.earlier[j, row[place]] = until
        for place in range(choice.place, old):
            memory.earlier[row[place], j] = until
    remove(plan, j)
    insert(plan, j, choice.person, choice.place)


@inlined
def _expiry(memory: Memory, tenure: int) -> int:
    return int(memory.step[0] + tenure + below(memory.stream, tenure + 1))


@inlined
def _wide(number: Any) -> int:
    return int(np.int64(number))
