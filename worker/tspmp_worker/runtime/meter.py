"""How fast a worker has been lately."""

import time
from collections import Counter, deque
from typing import NamedTuple

_WINDOW_SECONDS = 10


class _Finished(NamedTuple):
    campaign: str
    runs: int
    began: float
    ended: float


class Meter:
    """Counts the runs of finished batches."""

    def __init__(self, processes: int) -> None:
        self.done = 0
        self._processes = processes
        self._recent: deque[_Finished] = deque()

    def add(self, campaign: str, runs: int, began: float) -> None:
        self.done += runs
        self._recent.append(_Finished(campaign, runs, began, time.monotonic()))

    def rates(self, busy: bool) -> dict[str, float]:
        """Runs a second, by campaign. A busy worker looks back as far as slow jobs need."""
        now, recent = time.monotonic(), self._recent
        kept = 2 * self._processes if busy else 0
        while len(recent) > kept and recent[0].ended < now - _WINDOW_SECONDS:
            recent.popleft()
        runs: Counter[str] = Counter()
        began: dict[str, float] = {}
        for batch in recent:
            runs[batch.campaign] += batch.runs
            began[batch.campaign] = min(batch.began, began.get(batch.campaign, now))
        return {campaign: runs[campaign] / (now - began[campaign]) for campaign in runs}
