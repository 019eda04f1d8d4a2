"""How long a campaign still takes, and which of its jobs have run for suspiciously long."""

import heapq
from collections.abc import Iterator, Sequence

from tspmp_worker.store.campaigns import Outlook

_SIMULATED_ROUNDS = 8
# A job is slow once it has run for this many times its like's seconds, plus a margin. Where none
# of its like has ended yet there is only a guess to go by, and the margin is wider.
_SLOW_FACTOR, _SLOW_MARGIN, _UNMEASURED_MARGIN = 10, 2, 60


def seconds_left(outlooks: Sequence[Outlook], processes: float) -> float | None:
    """The time to the campaign's end if it keeps this many processes, on average."""
    if not (outlooks and processes):
        return None
    # A batch that is overdue is taken to need as long again as it has overrun.
    busy = [abs(batch.seconds - batch.elapsed) for one in outlooks for batch in one.running]
    work = sum(busy) + sum(one.seconds for one in outlooks)
    # Long jobs cannot be divided: lay the longest out, each on the process that is free first.
    free_at = busy + [0.0] * (max(round(processes), 1) - len(busy))
    heapq.heapify(free_at)
    room = _SIMULATED_ROUNDS * len(free_at)
    for seconds, jobs in sorted((pair for one in outlooks for pair in one.longest), reverse=True):
        for _ in range(min(jobs, room)):
            heapq.heapreplace(free_at, free_at[0] + seconds)
        room -= min(jobs, room)
    return max(work / processes, *free_at)


def slow_jobs(outlooks: Sequence[Outlook]) -> Iterator[tuple[str, float, float | None]]:
    """The name and the seconds so far of each slow job, and the seconds that its like take."""
    for batch in (batch for one in outlooks for batch in one.running if batch.job):
        margin = _SLOW_MARGIN if batch.measured else _UNMEASURED_MARGIN
        if batch.elapsed > _SLOW_FACTOR * batch.seconds + margin:
            yield batch.job, batch.elapsed, batch.seconds if batch.measured else None
