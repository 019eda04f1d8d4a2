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
    def paused(self) -> set[str]:
        now = time.monotonic()
        return {queue for queue, pause in self._pauses.items() if now < pause.until}

    def fail(self, queue: str) -> bool:
        """Begin a pause, unless one is under way. Returns whether this is the first failure."""
        first = queue not in self._pauses
        if queue not in self.paused:
            last = self._pauses.get(queue)
            seconds = min(2 * last.seconds if last else _FIRST_SECONDS, self._most_seconds)
            self._pauses[queue] = _Pause(seconds, time.monotonic() + seconds)
        return first

    def reset(self, queue: str) -> None:
        self._pauses.pop(queue, None)
