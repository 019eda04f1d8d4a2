"""What a search may still spend."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from tspmp_core import limits
from tspmp_core.evaluator.problem import Problem
from tspmp_core.solvers.base import Stop
from tspmp_core.solvers.hybrid.settings import HybridSettings

_POLL_SECONDS = 0.01


class Budget:
    """The evaluations `used`, and their `total`.

    Where time is the only budget, the total is an estimate that follows the pace, so that cooling
    ends at the time limit.
    """

    def __init__(self, problem: Problem, settings: HybridSettings, stop: Stop) -> None:
        self.total, self.used = settings.samples(problem.instance, problem.settings), 0
        self._stop, self._began = stop, time.monotonic()
        self._deadline = stop.deadline if self.total == limits.EVALUATIONS else None
        if self._deadline:
            many = HybridSettings(evaluations=10**9)
            pace = many.seconds(problem.instance, problem.settings) / 10**9
            self.total = max(int((self._deadline - self._began) / pace), 1)

    @property
    def may_continue(self) -> bool:
        return self.used < self.total and not self._stop.requested

    def count_a_start(self) -> None:
        """Count a first plan. Building it takes long, so it says nothing of the pace."""
        self.used += 1
        if self._deadline:
            self.total = max(self.total, self.used + 1)

    def spend(self, evaluations: int, reserve: int) -> None:
        """Count evaluations. Until a time limit comes, at least `reserve` are left."""
        self.used += evaluations
        if self._deadline:
            share = (time.monotonic() - self._began) / max(self._deadline - self._began, 1e-9)
            self.total = max(int(self.used / share), self.used + reserve)


@contextmanager
def share_of_time(stop: Stop, deadline: float | None, searches: int) -> Iterator[Stop]:
    """A stop for the next of so many searches. It follows `stop`, and comes sooner if need be."""
    if deadline is None or searches == 1 or stop.requested:
        yield stop
        return
    own, now, ended = Stop(), time.monotonic(), threading.Event()
    own.deadline = until = now + (deadline - now) / searches

    def watch() -> None:
        while not stop.requested and (left := until - time.monotonic()) > 0:
            if ended.wait(min(left, _POLL_SECONDS)):
                return
        own.request()

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield own
    finally:
        ended.set()
