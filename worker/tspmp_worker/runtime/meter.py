"""How much of a worker's time each campaign has had, and how fast it has gone lately."""

import time
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from tspmp_worker.runtime.watchdog import PoolTask

_WINDOW_SECONDS = 10


class _Batch(NamedTuple):
    campaign: str
    runs: int
    began: float
    ended: float


class Speed(NamedTuple):
    """A worker's runs a second, and by campaign those and the processes that it gets on average."""

    rate: float
    rates: dict[str, float]
    shares: dict[str, float]


class Meter:
    """Counts the runs and the seconds of finished batches. Campaigns go by their ids."""

    def __init__(self, processes: int) -> None:
        self.done = 0
        self._processes = processes
        self._recent: deque[_Batch] = deque()
        self._served: dict[str, float] = {}
        self._priorities: Mapping[str, int] = {}

    def add(self, task: PoolTask, runs: int) -> None:
        campaign, now = task.ticket.id, time.monotonic()
        self.done += runs
        if self._recent and task.began - self._recent[-1].ended > _WINDOW_SECONDS:
            self._recent.clear()  # We were idle, which says nothing of the pace.
        self._recent.append(_Batch(campaign, runs, task.began, now))
        if campaign in self._served:
            self._served[campaign] += now - task.began

    def share_among(self, campaigns: Mapping[str, int]) -> None:
        """Give the priority of each campaign with work. A new one starts as the least served."""
        self._priorities = campaigns
        least = min((self._served[one] for one in campaigns if one in self._served), default=0.0)
        self._served = {one: self._served.get(one, least) for one in campaigns}

    def fair_order(self, running: Iterable[PoolTask]) -> Callable[[str], tuple[int, float]]:
        """A sort key for campaigns: first the fewest processes, then the least time."""
        now, processes, served = time.monotonic(), Counter[str](), dict(self._served)
        for task in running:
            campaign = task.ticket.id
            processes[campaign] += 1
            served[campaign] = served.get(campaign, 0.0) + now - task.began
        return lambda campaign: (processes[campaign], served.get(campaign, 0.0))

    def lately(self, running: Collection[PoolTask]) -> Speed:
        """How fast the work goes. A busy worker looks back as far as slow jobs need."""
        now, recent = time.monotonic(), self._recent
        rivals = self._rivals(running)
        kept = 4 * max(self._processes, len(rivals)) if running or rivals else 0
        while len(recent) > kept and recent[0].ended < now - _WINDOW_SECONDS:
            recent.popleft()
        batches = defaultdict[str, list[_Batch]](list)
        for batch in [*recent, *(_Batch(task.ticket.id, 0, task.began, now) for task in running)]:
            batches[batch.campaign].append(batch)
        finished = defaultdict[str, list[_Batch]](list)
        for batch in recent:
            finished[batch.campaign].append(batch)
        rates = {one: _rate(own, now) for one, own in finished.items()}
        shares = {
            one: _seconds(own) / max(now - min(batch.began for batch in own), 1e-6)
            for one, own in batches.items()
        }
        if len(rivals) > self._processes:
            # They take turns, so what one has had lately depends on where the turn stands.
            busy = _seconds(recent) / _span(recent, now) if recent else len(running)
            for one in rivals:
                shares[one] = min(busy, self._processes) / len(rivals)
                if own := finished.get(one):
                    rates[one] = shares[one] * _runs(own) / max(_seconds(own), 1e-6)
        return Speed(
            round(_rate(recent, now), 6) if recent else 0.0,
            {one: round(rate, 6) for one, rate in rates.items() if rate},
            {one: round(share, 6) for one, share in shares.items()},
        )

    def _rivals(self, running: Collection[PoolTask]) -> list[str]:
        """The campaigns that share the processes: those of the lowest priority that gets any."""
        priorities = self._priorities
        served = [priorities[task.ticket.id] for task in running if task.ticket.id in priorities]
        level = min(served, default=max(priorities.values(), default=0))
        return [one for one, priority in priorities.items() if priority == level]


def _runs(batches: Sequence[_Batch]) -> int:
    return sum(batch.runs for batch in batches)


def _seconds(batches: Sequence[_Batch]) -> float:
    return sum(batch.ended - batch.began for batch in batches)


def _span(finished: Sequence[_Batch], now: float) -> float:
    """The time that these took. That since the last counts once the next batch is overdue."""
    longest = max(batch.ended - batch.began for batch in finished)
    end = max(finished[-1].ended, now - longest)
    return max(end - min(batch.began for batch in finished), 1e-6)


def _rate(finished: Sequence[_Batch], now: float) -> float:
    return _runs(finished) / _span(finished, now)
