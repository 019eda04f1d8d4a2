"""The moves that annealing tries on the tasks of a window: on their crews, their order, or both."""

from typing import NamedTuple

import numpy as np

from tspmp_core.evaluator.arrays import Flags, Ints
from tspmp_core.jit import inlined, kernel
from tspmp_core.solvers.hybrid.waiting.crews import Crews, edit, slots_of, whole_of
from tspmp_core.solvers.hybrid.waiting.passes import Pass
from tspmp_core.solvers.rng import Stream, below, uniform

_REORDER = 0.3
"""The chance that a move changes the order."""
_ORDER_ONLY, _SWAP_PLACES = 0.75, 0.5
"""The chances that it then leaves the crews alone, and that two tasks swap places."""

# The chances of the kinds of change to the crews. The rest swap the crews of two tasks.
_TOGGLE, _REPLACE, _TRANSFER, _EXCHANGE, _SWAP_FROM_HERE, _TEAM = 0.16, 0.3, 0.16, 0.07, 0.15, 0.04


class Window(NamedTuple):
    """The positions from `first` to before `stop` in the order."""

    order: Ints
    first: int
    stop: int
    accepted: Ints
    """The order before the move being tried."""
    dragged: Ints
    marks: Flags
    """These two are buffers for `_drag`."""


@inlined
def propose(
    crews: Crews, ways: tuple[Pass, Pass], window: Window, splitting: float, stream: Stream
) -> tuple[int, int]:
    """Make one random move. Returns the range of positions in which the order may have changed.

    It starts from a task j, a person, and a task k nearby which that person is on. `splitting` is
    the chance that it divides the person's day anew.
    """
    order, first, stop = window.order, window.first, window.stop
    at = first + below(stream, stop - first)
    j = order[at]
    reach = (stop - first) // (1 + 2 * below(stream, 2)) + 1
    low, high = max(first, at - reach), min(stop, at + reach + 1)
    member = _someone_on(crews, j, stream)
    reorders, splits = uniform(stream) < _REORDER, uniform(stream) < splitting
    order_only = reorders and not splits and uniform(stream) < _ORDER_ONLY
    i = (
        member
        if order_only or (splits and below(stream, 3) == 0)
        else _someone_for(crews, j, stream)
    )
    other_at = low + below(stream, high - low)
    for _ in range(high - low):
        other_at = other_at + 1 if other_at + 1 < high else low
        if other_at != at and crews.slots[order[other_at], i]:
            break
    k = order[other_at]
    if splits:
        _divide_day(crews, j, k, i, stream)
    elif not order_only:
        _change_crews(crews, window, at, k, member, i, stream)
    if not reorders or at == other_at:
        return 0, 0
    _drag(ways, window, at, other_at)
    if uniform(stream) < _SWAP_PLACES:
        while order[other_at] != k:
            other_at += 1 if other_at < at else -1
        _drag(ways, window, other_at, at)
    return low, high


@inlined
def _change_crews(
    crews: Crews, window: Window, at: int, k: int, member: int, i: int, stream: Stream
) -> None:
    """Change the crew of the task at this position, which has `member`, and maybe task k's."""
    j, kind = window.order[at], uniform(stream)
    if kind < _TOGGLE:
        _toggle(crews, j, i)
    elif kind < _TOGGLE + _REPLACE:
        _hand_over(crews, j, member, i)
        if crews.need_at[j + 1] - crews.need_at[j] > 1 and below(stream, 2):
            # Several skills may be shared out differently only if two people change at once.
            _hand_over(crews, j, _someone_on(crews, j, stream), _someone_for(crews, j, stream))
    elif kind < _TOGGLE + _REPLACE + _TRANSFER:
        _toggle(crews, j, i)
        _toggle(crews, k, i)
    elif kind < _TOGGLE + _REPLACE + _TRANSFER + _EXCHANGE:
        _hand_over(crews, j, member, i)
        _hand_over(crews, k, i, member)
    elif kind < _TOGGLE + _REPLACE + _TRANSFER + _EXCHANGE + _SWAP_FROM_HERE:
        stop = window.stop if below(stream, 2) else at + 1 + below(stream, window.stop - at)
        for position in range(at, stop):
            _swap_people(crews, window.order[position], member, i)
    elif kind > 1 - _TEAM and len(crews.factor):
        _call_team(crews, j, stream)
    else:
        for one in range(len(crews.whole)):
            if crews.allowed[j, one] & crews.allowed[k, one]:
                slots = slots_of(crews, j, one)
                edit(crews, j, one, slots_of(crews, k, one))
                edit(crews, k, one, slots)


@inlined
def _divide_day(crews: Crews, j: int, k: int, i: int, stream: Stream) -> None:
    """Give task j another part of i's day, perhaps at the expense of task k."""
    whole, had, kind = whole_of(crews, i), slots_of(crews, j, i), below(stream, 8)
    if kind == 0:  # One after the other instead of side by side.
        edit(crews, j, i, whole)
        edit(crews, k, i, whole)
        return
    slots = had + 2 * below(stream, 2) - 1 if kind < 4 else below(stream, whole + 1)
    slots = min(max(slots, 0), whole)
    edit(crews, j, i, slots)
    if k != j and below(stream, 2):
        edit(crews, k, i, min(max(slots_of(crews, k, i) + had - slots, 0), whole - slots))


@inlined
def _call_team(crews: Crews, j: int, stream: Stream) -> None:
    """Put a whole team on task j, in addition to its crew or in its place."""
    t = below(stream, len(crews.factor))
    if crews.holds[j, t]:
        for _ in range(np.int64(crews.tasks[j].headcount) * below(stream, 2)):
            _toggle(crews, j, _someone_on(crews, j, stream))
        for k in range(crews.member_at[t], crews.member_at[t + 1]):
            edit(crews, j, crews.member[k], whole_of(crews, crews.member[k]))


@kernel
def _drag(ways: tuple[Pass, Pass], window: Window, at: int, to: int) -> None:
    """Move a task in the order, with those on its way that it may not pass."""
    order, marks = window.order, window.marks
    step, way = (1, ways[1]) if to > at else (-1, ways[0])
    for position in range(at, to + step, step):
        marks[order[position]] = position == at
    count, free = 0, at
    for position in range(at, to + step, step):
        j = order[position]
        if marks[j]:
            window.dragged[count] = j
            count += 1
            for k in range(way.before_at[j], way.before_at[j + 1]):
                marks[way.before[k]] = True
        else:
            order[free] = j
            free += step
    for k in range(count):
        order[free + k * step] = window.dragged[k]


@inlined
def _someone_on(crews: Crews, j: int, stream: Stream) -> int:
    place = below(stream, int(np.int64(crews.tasks[j].headcount)))
    return int(np.int64(crews.people[j, place]))


@inlined
def _someone_for(crews: Crews, j: int, stream: Stream) -> int:
    """Somebody who is allowed on task j."""
    first, stop = crews.able_at[j], crews.able_at[j + 1]
    return int(crews.able[first + below(stream, stop - first)])


@inlined
def _toggle(crews: Crews, j: int, i: int) -> None:
    edit(crews, j, i, 0 if crews.slots[j, i] else whole_of(crews, i))


@inlined
def _swap_people(crews: Crews, j: int, one: int, other: int) -> None:
    if crews.slots[j, one]:
        _hand_over(crews, j, one, other)
    elif crews.slots[j, other]:
        _hand_over(crews, j, other, one)


@kernel
def _hand_over(crews: Crews, j: int, leaving: int, joining: int) -> None:
    """Let somebody who is not on task j take the place of somebody who is."""
    slots, whole = slots_of(crews, j, leaving), whole_of(crews, joining)
    if slots and crews.allowed[j, joining] and not crews.slots[j, joining]:
        edit(crews, j, joining, whole if slots == crews.whole[leaving] else min(slots, whole))
        edit(crews, j, leaving, 0)
