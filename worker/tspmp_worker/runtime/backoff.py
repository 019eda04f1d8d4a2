"""Keeping a worker away from jobs that fail on it, for longer each time."""

import time
from typing import NamedTuple

_FIRST_SECONDS = 0.1


class _Pause(NamedTuple):
    seconds: float
    until: float


class Backoff:
    """Exponential back-off for each queue. No pause is longer than `most_seconds`."""

    def __init__(self, most_seconds: float) -> None:
        self._most_seconds = most_seconds
        self._pauses: dict[str, _Pause] = {}

    @property
    def failing(self) -> list[str]:
        """The queues whose last batch failed here."""
        return list(self._pauses)

    def is_paused(self, queue: str) -> bool:
        return queue in self._pauses and time.monotonic() < self._pauses[queue].until

    def fail(self, queue: str) -> None:
        """Begin a pause. Batches that fail during one count as the same failure."""
        if not self.is_paused(queue):
            last = self._pauses.get(queue)
            seconds = min(2 * last.seconds if last else _FIRST_SECONDS, self._most_seconds)
            self._pauses[queue] = _Pause(seconds, time.monotonic() + seconds)

    def reset(self, queue: str) -> None:
        self._pauses.pop(queue, None)
