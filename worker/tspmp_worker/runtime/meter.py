"""How much of a worker's time each campaign has had, and how fast it has gone lately."""

import time
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Collection, Iterable
from typing import NamedTuple

from tspmp_worker.runtime.watchdog import Task

_WINDOW_SECONDS = 10


class _Finished(NamedTuple):
    campaign: str
    runs: int
    began: float
    ended: float


class Meter:
    """Counts the runs and the seconds of finished batches. Campaigns go by their ids."""

    def __init__(self, processes: int) -> None:
        self.done = 0
        self._processes = processes
        self._recent: deque[_Finished] = deque()
        self._served: dict[str, float] = {}

    def add(self, task: Task, runs: int) -> None:
        campaign, now = task.ticket.id, time.monotonic()
        self.done += runs
        self._recent.append(_Finished(campaign, runs, task.began, now))
        if campaign in self._served:
            self._served[campaign] += now - task.began

    def share_among(self, campaigns: Collection[str]) -> None:
        """Name the campaigns that have work. A newcomer starts level with the least served."""
        least = min((self._served[one] for one in campaigns if one in self._served), default=0.0)
        self._served = {one: self._served.get(one, least) for one in campaigns}

    def fair_order(self, running: Iterable[Task]) -> Callable[[str], tuple[int, float]]:
        """A sort key for campaigns: first the fewest processes, then the least time."""
        now, processes, served = time.monotonic(), Counter[str](), dict(self._served)
        for task in running:
            campaign = task.ticket.id
            processes[campaign] += 1
            served[campaign] = served.get(campaign, 0.0) + now - task.began
        return lambda campaign: (processes[campaign], served.get(campaign, 0.0))

    def lately(self, running: Collection[Task]) -> tuple[dict[str, float], dict[str, float]]:
        """By campaign, the runs a second and the processes that it has had on average.

        A busy worker looks back as far as slow jobs need.
        """
        now, recent = time.monotonic(), self._recent
        kept = 4 * self._processes if running else 0
        while len(recent) > kept and recent[0].ended < now - _WINDOW_SECONDS:
            recent.popleft()
        runs: Counter[str] = Counter()
        seconds: defaultdict[str, float] = defaultdict(float)
        since: dict[str, float] = {}
        for batch in [*recent, *(_Finished(t.ticket.id, 0, t.began, now) for t in running)]:
            runs[batch.campaign] += batch.runs
            seconds[batch.campaign] += batch.ended - batch.began
            since[batch.campaign] = min(batch.began, since.get(batch.campaign, now - 1e-6))
        rates = {one: round(runs[one] / (now - since[one]), 6) for one in since if runs[one]}
        return rates, {one: round(seconds[one] / (now - since[one]), 3) for one in since}
