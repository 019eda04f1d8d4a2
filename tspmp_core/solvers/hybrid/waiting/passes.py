"""Laying tasks out in time, forwards from the project's start or backwards from its end.

Each task is put behind all that its people have been given so far. That is much quicker than the
evaluator's search for the first gap, and loses nothing: in the order of these starts, the evaluator
starts no task later. A backward pass is the same on the reversed graph, with time running back.

Times are single numbers, or in `scenarios.py` lanes.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tspmp_core.evaluator.arrays import Flags, Floats, Ints, pack
from tspmp_core.evaluator.lanes import Lanes, load, maximum, minimum, new_times, store
from tspmp_core.jit import inlined, kernel
from tspmp_core.solvers.hybrid.waiting.crews import Crews


class Board(NamedTuple):
    """When each person's slots come free."""

    free: Floats
    """`[employee]`: when all of them are."""
    split: Flags
    """`[employee]`: they come free at different times. Only then is `times` in use."""
    times: Floats
    """`[employee, slot]`, ascending, and infinite beyond the person's slots."""


class Pass(NamedTuple):
    """The graph in one direction, and the times that count from that end of the project."""

    before_at: NDArray[np.uint32]
    before: NDArray[np.uint32]
    start: Floats
    end: Floats
    board: Board


def new_board(crews: Crews, in_lanes: bool = False) -> Board:
    employees = len(crews.whole)
    times = new_times([employees, 2 * crews.rules.steps], in_lanes)
    times.fill(np.inf)
    return Board(new_times([employees], in_lanes), np.zeros(employees, np.bool_), times)


def new_pass(crews: Crews, before: list[list[int]], in_lanes: bool = False) -> Pass:
    before_at, arcs = (one.astype(np.uint32) for one in pack(before))
    start, end = (new_times([len(before)], in_lanes) for _ in range(2))
    return Pass(before_at, arcs, start, end, new_board(crews, in_lanes))


@inlined
def clear(board: Board) -> None:
    for i in range(len(board.free)):
        store(board.free, i, 0.0)
        board.split[i] = False


@inlined
def copy_board(crews: Crews, source: Board, target: Board) -> None:
    any_split = False
    for i in range(len(source.free)):
        store(target.free, i, load(source.free, i))
        target.split[i] = source.split[i]
        any_split |= source.split[i]
    for i in range(len(source.free) if any_split else 0):
        for slot in range(crews.whole[i] if source.split[i] else 0):
            store(target.times, (i, slot), load(source.times, (i, slot)))


@inlined
def ready(way: Pass, j: int, moment: Lanes = 0.0) -> Lanes:
    """When task j's predecessors have ended, from `moment` on."""
    for k in range(way.before_at[j], way.before_at[j + 1]):
        moment = maximum(moment, load(way.end, way.before[k]))
    return moment


@inlined
def append(crews: Crews, way: Pass, j: int) -> float:
    """Put task j behind its predecessors and its people's other tasks. Returns its end."""
    start = free_from(crews, way.board, j, ready(way, j))
    way.start[j], way.end[j] = start, start + crews.tasks[j].duration
    occupy(crews, way.board, j, start + crews.tasks[j].duration)
    return float(way.end[j])


@inlined
def free_from(crews: Crews, board: Board, j: int, start: Lanes) -> Lanes:
    """The first moment from `start` on at which task j's people have come free for it."""
    task = crews.tasks[j]
    people = task.headcount if task.duration > 0 else np.uint32(0)
    if task.parts == 0:
        for place in range(people):
            start = maximum(start, load(board.free, crews.people[j, place]))
    else:
        for place in range(people):
            i = crews.people[j, place]
            start = maximum(start, _free_at(board, i, crews.slots[j, i] - 1))
    return start


@inlined
def occupy(crews: Crews, board: Board, j: int, end: Lanes) -> None:
    """Keep task j's people busy until its end."""
    task = crews.tasks[j]
    people = task.headcount if task.duration > 0 else np.uint32(0)
    if task.parts == 0:
        for place in range(people):
            i = crews.people[j, place]
            store(board.free, i, end)
            board.split[i] = False
    else:
        for place in range(people):
            i = crews.people[j, place]
            _take(board, i, crews.slots[j, i], crews.whole[i], end)


@inlined
def _free_at(board: Board, i: int, slot: int) -> Lanes:
    return load(board.times, (i, slot)) if board.split[i] else load(board.free, i)


@inlined
def _take(board: Board, i: int, slots: int, whole: int, until: Lanes) -> None:
    """Fill so many of i's first free slots `until` then, and keep the times in order."""
    times, free = board.times, load(board.free, i)
    if slots < whole and board.split[i]:
        for slot in range(whole):
            kept = load(times, (i, slot + slots))
            store(times, (i, slot), minimum(kept, maximum(load(times, (i, slot)), until)))
    elif slots < whole:
        for slot in range(whole):
            store(times, (i, slot), free if slot + slots < whole else until)
    store(board.free, i, maximum(free, until))
    board.split[i] = slots < whole


@inlined
def span(crews: Crews, head: Board, tail: Board, i: int) -> float:
    """How long the project must be for i to do the work of a forward and a backward pass."""
    if not (head.split[i] & tail.split[i]):
        return float(head.free[i] + tail.free[i])
    longest, last = 0.0, np.int64(crews.whole[i]) - 1
    for slot in range(last + 1):
        longest = max(longest, head.times[i, slot] + tail.times[i, last - slot])
    return longest


@kernel
def lay_out(crews: Crews, way: Pass, order: Ints, count: int) -> float:
    """Begin a pass with the first `count` tasks of `order`. Returns when the last has ended."""
    clear(way.board)
    latest = 0.0
    for position in range(count):
        latest = max(latest, append(crews, way, order[position]))
    return latest


@inlined
def list_behind_predecessors(way: Pass, order: Ints, key: Floats) -> None:
    """Raise the starts in `key` of the tasks that a link lets start before a predecessor."""
    for j in order:
        for k in range(way.before_at[j], way.before_at[j + 1]):
            key[j] = max(key[j], key[way.before[k]])


@kernel
def sort_by(order: Ints, count: int, key: Floats) -> None:
    """Sort the first `count` tasks. Few are out of place, and ties keep predecessors first."""
    for position in range(1, count):
        j, at = order[position], position
        while at and key[order[at - 1]] > key[j]:
            order[at] = order[at - 1]
            at -= 1
        order[at] = j


@kernel
def turn_round(order: Ints, turned: Ints, count: int, way: Pass, buffer: Floats) -> None:
    """List the last `count` tasks of a pass for the opposite one: by their ends, latest first."""
    for position in range(count):
        j = turned[position] = order[len(order) - 1 - position]
        buffer[j] = -way.end[j]
    sort_by(turned, count, buffer)
