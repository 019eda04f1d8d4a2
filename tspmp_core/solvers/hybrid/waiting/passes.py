"""Laying tasks out in time, forwards from the project's start or backwards from its end.

Each task is put behind all that its people have been given so far. That is much quicker than the
evaluator's search for the first gap, and loses nothing: in the order of these starts, the evaluator
starts no task later. A backward pass is the same on the reversed graph, with time running back.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tspmp_core.evaluator.arrays import Flags, Floats, Ints, pack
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


def new_board(crews: Crews) -> Board:
    employees = len(crews.whole)
    times = np.full((employees, 2 * crews.rules.steps), np.inf)
    return Board(np.zeros(employees), np.zeros(employees, np.bool_), times)


def new_pass(crews: Crews, before: list[list[int]]) -> Pass:
    before_at, arcs = (one.astype(np.uint32) for one in pack(before))
    return Pass(before_at, arcs, np.zeros(len(before)), np.zeros(len(before)), new_board(crews))


@inlined
def clear(board: Board) -> None:
    for i in range(len(board.free)):
        board.free[i], board.split[i] = 0.0, False


@inlined
def copy_board(crews: Crews, source: Board, target: Board) -> None:
    any_split = False
    for i in range(len(source.free)):
        target.free[i], target.split[i] = source.free[i], source.split[i]
        any_split |= source.split[i]
    for i in range(len(source.free) if any_split else 0):
        for slot in range(crews.whole[i] if source.split[i] else 0):
            target.times[i, slot] = source.times[i, slot]


@inlined
def ready(way: Pass, j: int) -> float:
    """When task j's predecessors have ended."""
    moment = 0.0
    for k in range(way.before_at[j], way.before_at[j + 1]):
        moment = max(moment, way.end[way.before[k]])
    return moment


@inlined
def append(crews: Crews, way: Pass, j: int) -> float:
    """Put task j behind its predecessors and its people's other tasks. Returns its end."""
    start = free_from(crews, way.board, j, ready(way, j))
    way.start[j], way.end[j] = start, start + crews.tasks[j].duration
    occupy(crews, way.board, j, start + crews.tasks[j].duration)
    return float(way.end[j])


@inlined
def free_from(crews: Crews, board: Board, j: int, start: float) -> float:
    """The first moment from `start` on at which task j's people have come free for it."""
    task = crews.tasks[j]
    people = task.headcount if task.duration > 0 else np.uint32(0)
    if task.parts == 0:
        for place in range(people):
            start = max(start, board.free[crews.people[j, place]])
    else:
        for place in range(people):
            i = crews.people[j, place]
            start = max(start, _free_at(board, i, crews.slots[j, i] - 1))
    return start


@inlined
def occupy(crews: Crews, board: Board, j: int, end: float) -> None:
    """Keep task j's people busy until its end."""
    task = crews.tasks[j]
    people = task.headcount if task.duration > 0 else np.uint32(0)
    if task.parts == 0:
        for place in range(people):
            i = crews.people[j, place]
            board.free[i], board.split[i] = end, False
    else:
        for place in range(people):
            i = crews.people[j, place]
            _take(board, i, crews.slots[j, i], crews.whole[i], end)


@inlined
def _free_at(board: Board, i: int, slot: int) -> float:
    return float(board.times[i, slot] if board.split[i] else board.free[i])


@inlined
def _take(board: Board, i: int, slots: int, whole: int, until: float) -> None:
    """Fill so many of i's first free slots `until` then, and keep the times in order."""
    if slots < whole and board.split[i]:
        for slot in range(whole):
            kept = board.times[i, slot + slots]
            board.times[i, slot] = min(kept, max(board.times[i, slot], until))
    elif slots < whole:
        for slot in range(whole):
            board.times[i, slot] = board.free[i] if slot + slots < whole else until
    board.free[i], board.split[i] = max(board.free[i], until), slots < whole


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
