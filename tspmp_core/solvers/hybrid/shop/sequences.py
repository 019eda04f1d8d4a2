"""A plan as each person's sequence of tasks, with the longest paths through it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tspmp_core.evaluator.arrays import Floats, Ints, Table, table
from tspmp_core.evaluator.vector.block import Indices, indices
from tspmp_core.jit import inlined, kernel
from tspmp_core.model import graph

_TASK = {
    "length": "f8",
    "end": "f8",  # At the earliest.
    "tail": "f8",  # The least time from its start to the project's end.
    "ready": "f8",  # When its predecessors have ended.
    "rest": "f8",  # The longest tail of its successors.
    "person": "u4",
    "place": "u4",  # In that person's sequence.
    "previous": "u4",  # These two are its neighbours there.
    "next": "u4",
    "waits": "i4",
}


class Sequences(NamedTuple):
    """One more task, which takes no time, stands at both ends of every sequence."""

    tasks: Table
    sequence: NDArray[np.uint32]
    """`[employee, place]`. A task without work is in none."""
    counts: Ints
    """`[employee]`: their tasks, which have the places from 1 on."""
    order: Indices
    """All tasks, each after those that it waits for."""
    lengths: Floats
    """`[task, employee]`."""
    able_at: Indices
    able: Indices
    before_at: Indices
    before: Indices
    after_at: Indices
    after: Indices


def new_sequences(lengths: Floats, before: list[list[int]]) -> Sequences:
    tasks, employees = lengths.shape
    return Sequences(
        table(_TASK, tasks + 1),
        np.zeros((employees, tasks + 2), np.uint32),
        np.zeros(employees, np.int64),
        np.zeros(tasks + 1, np.uint32),
        lengths,
        *indices([np.flatnonzero(row < np.inf).tolist() for row in lengths]),
        *indices(before),
        *indices(graph.successors(before)),
    )


@kernel
def load(plan: Sequences, people: Ints, order: Ints) -> None:
    """Give each task its person, who does their tasks in this order."""
    nothing = len(order)
    for i in range(len(plan.counts)):
        plan.counts[i], plan.sequence[i, 0], plan.sequence[i, 1] = 0, nothing, nothing
    for j in order:
        task, i = plan.tasks[j], people[j]
        task.person, task.length, task.previous, task.next = i, plan.lengths[j, i], nothing, nothing
        if task.length > 0:
            insert(plan, j, i, plan.counts[i] + 1)


@kernel
def insert(plan: Sequences, j: int, i: int, place: int) -> None:
    row, task = plan.sequence[i], plan.tasks[j]
    plan.counts[i] += 1
    for at in range(plan.counts[i] + 1, place, -1):
        row[at] = row[at - 1]
        plan.tasks[row[at]].place = at
    row[place], task.place, task.person, task.length = j, place, i, plan.lengths[j, i]
    task.previous, task.next = row[place - 1], row[place + 1]
    plan.tasks[task.previous].next = plan.tasks[task.next].previous = j


@inlined
def remove(plan: Sequences, j: int) -> None:
    task = plan.tasks[j]
    row = plan.sequence[task.person]
    for at in range(task.place, plan.counts[task.person] + 1):
        row[at] = row[at + 1]
        plan.tasks[row[at]].place = at
    plan.counts[task.person] -= 1
    plan.tasks[task.previous].next, plan.tasks[task.next].previous = task.next, task.previous


@kernel
def lay_out(plan: Sequences) -> float:
    """Set the order and all times. Returns the duration, which a cycle would make infinite."""
    tasks, order = plan.tasks, plan.order
    nothing, listed, duration = len(tasks) - 1, np.uint32(0), 0.0
    for j in range(nothing):
        waits = np.int32(plan.before_at[j + 1] - plan.before_at[j]) + (tasks[j].previous != nothing)
        tasks[j].waits, tasks[j].ready, order[listed] = waits, 0.0, j
        listed = np.uint32(listed + (waits == 0))
    tasks[nothing].waits = -1
    for at in range(nothing):
        if at == listed:
            return np.inf
        task = tasks[order[at]]
        task.end = end = max(task.ready, tasks[task.previous].end) + task.length
        duration = max(duration, end)
        for k in range(plan.after_at[order[at]], plan.after_at[order[at] + 1]):
            later = tasks[plan.after[k]]
            later.ready, later.waits = max(later.ready, end), later.waits - 1
            order[listed] = plan.after[k]
            listed = np.uint32(listed + (later.waits == 0))
        tasks[task.next].waits -= 1
        order[listed] = task.next
        listed = np.uint32(listed + (tasks[task.next].waits == 0))
    for at in range(nothing - 1, -1, -1):
        task, rest = tasks[order[at]], 0.0
        for k in range(plan.after_at[order[at]], plan.after_at[order[at] + 1]):
            rest = max(rest, tasks[plan.after[k]].tail)
        task.rest, task.tail = rest, max(rest, tasks[task.next].tail) + task.length
    return duration
