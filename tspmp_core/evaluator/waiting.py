"""The schedule under `wait`, with the rules of the calendar.

Each task, in the plan's order, takes the first room that its people have. Tasks with a pinned start
take theirs before all others.
"""

import numpy as np

from tspmp_core.evaluator.arrays import TOLERANCE, Arrays
from tspmp_core.evaluator.profiles import book, busy_until, clear, first_room
from tspmp_core.evaluator.scratch import Scratch
from tspmp_core.evaluator.spans import around_leave, by_links, lateness
from tspmp_core.jit import inlined


@inlined
def lay_out(arrays: Arrays, scratch: Scratch) -> None:
    """Set each task's start and end."""
    clear(scratch.profiles)
    for pinned_turn in range(int(np.int64(arrays.rules.dated)), -1, -1):
        for j in scratch.order:
            task = arrays.timing[j]
            if task.has_start == pinned_turn:
                start, end = (0.0, 0.0) if pinned_turn else _by_links(arrays, scratch, j)
                _place(arrays, scratch, j, max(start, task.earliest), end)


@inlined
def _place(arrays: Arrays, scratch: Scratch, j: int, start: float, least_end: float) -> None:
    profiles, capacity, shares = scratch.profiles, scratch.capacity, scratch.x[j]
    length = scratch.left[j] / scratch.rate[j] if scratch.left[j] else 0.0
    length, takes_leave = max(length, arrays.timing[j].min_duration), False
    crew = scratch.crew[: _list_crew(arrays, scratch, j)]
    for i in crew:
        start = max(start, arrays.presence[i].joins)
        takes_leave |= arrays.presence[i].first_away < arrays.presence[i].stop_away
    takes_time = length > TOLERANCE * (max(start, least_end) + length)  # Else it needs no room.
    if takes_time and takes_leave:  # Its pauses, and so the room it needs, vary with its start.
        free, start, end = start, -1.0, 0.0
        while free != start:
            start, end = around_leave(arrays.presence, arrays.away, crew, free, least_end, length)
            free = busy_until(profiles, capacity, shares, start, end)
    else:
        start = max(start, least_end - length)
        if takes_time:
            start = first_room(profiles, capacity, shares, start, length)
        end = start + length
    if takes_time:
        book(profiles, shares, start, end)
    scratch.start[j], scratch.end[j] = start, end


@inlined
def lateness_and_delay(arrays: Arrays, scratch: Scratch) -> tuple[float, float]:
    """How late all tasks are together, and the price of the time until their ends."""
    late = delay = 0.0
    for j in range(len(scratch.end)):
        task, start, end = arrays.timing[j], scratch.start[j], scratch.end[j]
        late += lateness(end, task.due)
        for i in scratch.crew[: _list_crew(arrays, scratch, j)]:
            late += lateness(end, arrays.presence[i].leaves)
        if task.has_start:  # It may have waited for its people, and has not for its links.
            least_start, least_end = _by_links(arrays, scratch, j)
            late += lateness(start, task.earliest)
            late += max(lateness(least_start, start), lateness(least_end, end))
        delay += task.delay_cost * end
    return late, delay


@inlined
def _by_links(arrays: Arrays, scratch: Scratch, j: int) -> tuple[float, float]:
    return by_links(
        arrays.before_at, arrays.before, arrays.lags, scratch.start, scratch.end, j, 0.0
    )


@inlined
def _list_crew(arrays: Arrays, scratch: Scratch, j: int) -> int:
    """Put task j's people into `scratch.crew`, and count them. Only the calendar's rules ask."""
    count = 0
    for i in range(len(scratch.crew) if arrays.rules.dated else 0):
        scratch.crew[count] = i
        count += scratch.x[j, i] > 0
    return count
