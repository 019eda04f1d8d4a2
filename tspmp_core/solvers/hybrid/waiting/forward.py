"""The scorer of moves that lays tasks out forwards only, and so can keep the calendar's rules.

A move changes nothing before its window. So those tasks are laid out once, and each move is scored
from there to the project's end.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from tspmp_core.evaluator.arrays import FINISH, START, Arrays, Floats, Ints, Levels, Table, table
from tspmp_core.evaluator.spans import around_leave, by_links, lateness
from tspmp_core.jit import inlined, kernel
from tspmp_core.solvers.hybrid.waiting.crews import Crews
from tspmp_core.solvers.hybrid.waiting.energy import Tally, plain_tally, smooth_maximum
from tspmp_core.solvers.hybrid.waiting.moves import Window
from tspmp_core.solvers.hybrid.waiting.passes import (
    Board,
    Pass,
    clear,
    copy_board,
    free_from,
    new_board,
    occupy,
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
    timing: Table
    """This and the rest are those of `Arrays`."""
    before_at: Ints
    before: Ints
    lags: Floats
    presence: Table
    away: Floats


def new_forward(project: Arrays, crews: Crews) -> Forward:
    """A scorer that is yet to be given its `aims`."""
    persons = table(_PERSON, len(crews.whole))
    for i, one in enumerate(project.presence):
        own = project.away[one.first_away : one.stop_away]
        away = own[:, START].min(initial=math.inf), own[:, FINISH].max(initial=0)
        persons[i] = one.joins, one.leaves, *away
    return Forward(
        head=new_board(crews),
        spans=np.zeros(len(persons) + 1),
        persons=persons,
        aims=table(_AIMS, len(project.order)),
        earlier_slots=np.zeros_like(crews.slots),
        **{name: getattr(project, name) for name in Forward._fields if name in Arrays._fields},
    )


@inlined
def enter(scorer: Forward, crews: Crews, ways: tuple[Pass, Pass], window: Window) -> Tally:
    """Lay out the tasks before the window."""
    clear(ways[0].board)
    earlier = _lay_out(scorer, crews, ways[0], window.order, 0, window.first, plain_tally(0.0))
    copy_board(crews, ways[0].board, scorer.head)
    return earlier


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
    way, spans, order = ways[0], scorer.spans, window.order
    copy_board(crews, scorer.head, way.board)
    whole = _lay_out(scorer, crews, way, order, window.first, len(order), earlier)
    spans[len(spans) - 1] = whole.duration
    for i in range(len(spans) - 1):
        spans[i] = way.board.free[i]
    return whole, smooth_maximum(spans, whole.duration, smoothing)


@inlined
def settle(scorer: Forward, crews: Crews, way: Pass, order: Ints) -> Tally:
    """Lay out all tasks, and leave in `way.start` what they can be sorted by.

    That is their start, unless a link lets one start before its predecessor. It must still be
    listed behind that, and so must its people's later tasks.
    """
    clear(way.board)
    whole, held_until = (
        _lay_out(scorer, crews, way, order, 0, len(order), plain_tally(0.0)),
        scorer.spans,
    )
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
    return whole


@kernel
def _lay_out(
    scorer: Forward, crews: Crews, way: Pass, order: Ints, first: int, stop: int, so_far: Tally
) -> Tally:
    """Put each task at these positions behind its people's other tasks, and add it to the tally."""
    duration, late, delay, changes, urgency = so_far
    for position in range(first, stop):
        j: Any = np.uint32(order[position])  # Unsigned, which spares tests for a negative index.
        task, timing, aims = crews.tasks[j], scorer.timing[j], scorer.aims[j]
        start, end = by_links(scorer.before_at, scorer.before, scorer.lags, way.start, way.end, j)
        start = free_from(crews, way.board, j, max(start, timing.earliest))
        away_from, away_until, leaves = math.inf, 0.0, math.inf
        for place in range(task.headcount):
            person = scorer.persons[crews.people[j, place]]
            start, leaves = max(start, person.joins), min(leaves, person.leaves)
            away_from = min(away_from, person.away_from)
            away_until = max(away_until, person.away_until)
        may_pause = (start < away_until) & (max(end, start + task.duration) > away_from)
        if may_pause & (task.duration > 0):
            crew = crews.people[j, : task.headcount]
            start, end = around_leave(scorer.presence, scorer.away, crew, start, end, task.duration)
        else:
            start = max(start, end - task.duration)
            end = start + task.duration
        occupy(crews, way.board, j, end)
        way.start[j], way.end[j], duration = start, end, max(duration, end)
        if (end > min(timing.due, leaves)) | timing.has_start:
            late += _lateness(scorer, crews, j, start, end)
        delay, urgency = delay + timing.delay_cost * end, urgency + aims.urgency * end
        if aims.crew_price:
            changes += aims.crew_price * _has_another_crew(scorer, crews, j)
            changes += aims.move_price * abs(start - aims.earlier_start)
    return Tally(duration, late, delay, changes, urgency)


@inlined
def _lateness(scorer: Forward, crews: Crews, j: int, start: float, end: float) -> float:
    timing = scorer.timing[j]
    late = lateness(end, timing.due) + timing.has_start * lateness(start, timing.earliest)
    for place in range(crews.tasks[j].headcount):
        late += lateness(end, scorer.persons[crews.people[j, place]].leaves)
    return float(late)


@inlined
def _has_another_crew(scorer: Forward, crews: Crews, j: int) -> bool:
    differs = crews.tasks[j].headcount != scorer.aims[j].earlier_headcount
    for place in range(crews.tasks[j].headcount):
        i = crews.people[j, place]
        differs |= crews.slots[j, i] != scorer.earlier_slots[j, i]
    return bool(differs)
