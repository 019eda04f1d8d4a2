"""The scorer of moves that lays tasks out forwards only, and so can keep the calendar's rules.

A move changes nothing before its window. So those tasks are laid out once, and each move is scored
from there to the project's end. Times are single numbers, or in `scenarios.py` lanes.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from tspmp_core.evaluator.arrays import FINISH, START, Arrays, Floats, Ints, Levels, Table, table
from tspmp_core.evaluator.lanes import Lanes, any_lane, load, maximum, new_times, store
from tspmp_core.evaluator.spans import Crew, around_leave, by_links, lateness
from tspmp_core.jit import inlined, kernel
from tspmp_core.solvers.hybrid.waiting.crews import Crews
from tspmp_core.solvers.hybrid.waiting.energy import Tally, smooth_maximum
from tspmp_core.solvers.hybrid.waiting.moves import Window
from tspmp_core.solvers.hybrid.waiting.passes import (
    Board,
    Pass,
    clear,
    copy_board,
    free_from,
    new_board,
    occupy,
    ready,
)

_AIMS = {
    "urgency": "f8",  # The weight of its end in the tie-break by priority.
    "crew_price": "f8",  # In replanning: what another crew than the earlier one must gain.
    "move_price": "f8",  # The same for each unit of time between its start and `earlier_start`.
    "earlier_start": "f8",
    "earlier_headcount": "i8",
}
_PERSON = {"joins": "f8", "leaves": "f8", "away_from": "f8", "away_until": "f8"}
"""All their leave lies between the last two."""


class Forward(NamedTuple):
    head: Board
    """When the people come free from the tasks before the window."""
    spans: Floats
    persons: Table
    aims: Table
    earlier_slots: Levels
    factors: Floats
    """`[task]`: what its workload is multiplied by."""
    pausing: Floats
    pausing_lanes: Floats
    """The start, the end and the length of a task that may pause; and the same, lane by lane."""
    is_plain: bool
    """Whether there are neither `aims` nor rules of the calendar."""
    timing: Table
    """This and the rest are those of `Arrays`."""
    before_at: Ints
    before: Ints
    lags: Floats
    presence: Table
    away: Floats


def new_forward(project: Arrays, crews: Crews, in_lanes: bool = False) -> Forward:
    """A scorer that is yet to be given its `aims`."""
    persons = table(_PERSON, len(crews.whole))
    for i, one in enumerate(project.presence):
        own = project.away[one.first_away : one.stop_away]
        away = own[:, START].min(initial=math.inf), own[:, FINISH].max(initial=0)
        persons[i] = one.joins, one.leaves, *away
    factors, pausing = new_times([len(project.order)], in_lanes), new_times([3], in_lanes)
    factors.fill(1)
    return Forward(
        is_plain=in_lanes and not project.rules.dated,
        factors=factors,
        pausing=pausing,
        pausing_lanes=pausing.reshape(3, -1),
        head=new_board(crews, in_lanes),
        spans=np.zeros(len(persons) + 1),
        persons=persons,
        aims=table(_AIMS, len(project.order)),
        earlier_slots=np.zeros_like(crews.slots),
        **{name: getattr(project, name) for name in Forward._fields if name in Arrays._fields},
    )


@inlined
def enter(scorer: Forward, crews: Crews, ways: tuple[Pass, Pass], window: Window) -> Tally:
    return lay_out_head(scorer, crews, ways[0], window)


@inlined
def tally(
    scorer: Forward,
    crews: Crews,
    ways: tuple[Pass, Pass],
    window: Window,
    earlier: Tally,
    smoothing: float,
) -> tuple[Tally, float]:
    """That of all tasks, and the project's duration as a smooth maximum over its people."""
    way, spans = ways[0], scorer.spans
    whole = lay_out_rest(scorer, crews, way, window, earlier)
    spans[len(spans) - 1] = whole.duration
    for i in range(len(spans) - 1):
        spans[i] = way.board.free[i]
    return whole, smooth_maximum(spans, whole.duration, smoothing)


@inlined
def settle(scorer: Forward, crews: Crews, way: Pass, order: Ints) -> Tally:
    """Lay out all tasks, and leave in `way.start` what they can be sorted by."""
    whole = lay_out(scorer, crews, way, order)
    keep_in_sequence(scorer, crews, way, order)
    return whole


@inlined
def keep_in_sequence(scorer: Forward, crews: Crews, way: Pass, order: Ints) -> None:
    """Raise the starts of the tasks that a link lets start before a predecessor.

    Such a task must still be listed behind that, and so must its people's later tasks.
    """
    held_until = scorer.spans
    for i in range(len(held_until)):
        held_until[i] = 0.0
    for j in order:
        start, crew = way.start[j], crews.people[j, : crews.tasks[j].headcount]
        for k in range(way.before_at[j], way.before_at[j + 1]):
            way.start[j] = max(way.start[j], way.start[way.before[k]])
        for i in crew:
            way.start[j] = max(way.start[j], held_until[i])
        for i in crew:
            held_until[i] = way.start[j] if way.start[j] > start else held_until[i]


@inlined
def lay_out(scorer: Forward, crews: Crews, way: Pass, order: Ints) -> Tally:
    clear(way.board)
    zero = load(scorer.factors, 0) * 0.0
    return _lay_out(scorer, crews, way, order, 0, len(order), Tally(zero, zero, zero, zero, zero))


@inlined
def lay_out_head(scorer: Forward, crews: Crews, way: Pass, window: Window) -> Tally:
    """Lay out the tasks before the window."""
    earlier = lay_out(scorer, crews, way, window.order[: window.first])
    copy_board(crews, way.board, scorer.head)
    return earlier


@inlined
def lay_out_rest(scorer: Forward, crews: Crews, way: Pass, window: Window, earlier: Tally) -> Tally:
    copy_board(crews, scorer.head, way.board)
    return _lay_out(scorer, crews, way, window.order, window.first, len(window.order), earlier)


@kernel
def _lay_out(
    scorer: Forward, crews: Crews, way: Pass, order: Ints, first: int, stop: int, so_far: Tally
) -> Tally:
    """Put each task at these positions behind its people's other tasks, and add it to the tally."""
    duration, late, delay, changes, urgency = so_far
    zero = duration * 0.0
    for position in range(first, stop):
        j: Any = np.uint32(order[position])  # Unsigned, which spares tests for a negative index.
        task, timing, aims = crews.tasks[j], scorer.timing[j], scorer.aims[j]
        length = maximum(task.for_work * load(scorer.factors, j), task.min_duration)
        if scorer.is_plain:
            start = free_from(crews, way.board, j, ready(way, j, zero))
            duration = maximum(duration, _book(crews, way, j, start, start + length))
            continue
        earliest, away_from, away_until, leaves = timing.earliest, math.inf, 0.0, math.inf
        for place in range(task.headcount):
            person = scorer.persons[crews.people[j, place]]
            earliest, leaves = max(earliest, person.joins), min(leaves, person.leaves)
            away_from = min(away_from, person.away_from)
            away_until = max(away_until, person.away_until)
        start, end = by_links(
            scorer.before_at, scorer.before, scorer.lags, way.start, way.end, j, zero
        )
        start = free_from(crews, way.board, j, maximum(start, earliest))
        may_pause = (start < away_until) & (maximum(end, start + length) > away_from)
        if any_lane(may_pause) & (task.duration > 0):
            crew = crews.people[j, : task.headcount]
            start, end = _around_leave(scorer, crew, start, end, length)
        else:
            start = maximum(start, end - length)
            end = start + length
        duration = maximum(duration, _book(crews, way, j, start, end))
        if any_lane(end > min(timing.due, leaves)) | timing.has_start:
            late += _lateness(scorer, crews, j, start, end)
        delay, urgency = delay + timing.delay_cost * end, urgency + aims.urgency * end
        if aims.crew_price:
            changes += aims.crew_price * _has_another_crew(scorer, crews, j)
            moved = maximum(start - aims.earlier_start, aims.earlier_start - start)
            changes += aims.move_price * moved
    return Tally(duration, late, delay, changes, urgency)


@inlined
def _book(crews: Crews, way: Pass, j: int, start: Lanes, end: Lanes) -> Lanes:
    occupy(crews, way.board, j, end)
    store(way.start, j, start)
    store(way.end, j, end)
    return end


@inlined
def _around_leave(
    scorer: Forward, crew: Crew, start: Lanes, end: Lanes, length: Lanes
) -> tuple[Lanes, Lanes]:
    store(scorer.pausing, 0, start)
    store(scorer.pausing, 1, end)
    store(scorer.pausing, 2, length)
    own = scorer.pausing_lanes
    for lane in range(own.shape[1]):
        own[0, lane], own[1, lane] = around_leave(
            scorer.presence, scorer.away, crew, own[0, lane], own[1, lane], own[2, lane]
        )
    return load(scorer.pausing, 0), load(scorer.pausing, 1)


@inlined
def _lateness(scorer: Forward, crews: Crews, j: int, start: Lanes, end: Lanes) -> Lanes:
    timing = scorer.timing[j]
    late = lateness(end, timing.due) + 1.0 * timing.has_start * lateness(start, timing.earliest)
    for place in range(crews.tasks[j].headcount):
        late += lateness(end, scorer.persons[crews.people[j, place]].leaves)
    return late


@inlined
def _has_another_crew(scorer: Forward, crews: Crews, j: int) -> bool:
    differs = crews.tasks[j].headcount != scorer.aims[j].earlier_headcount
    for place in range(crews.tasks[j].headcount):
        i = crews.people[j, place]
        differs |= crews.slots[j, i] != scorer.earlier_slots[j, i]
    return bool(differs)
