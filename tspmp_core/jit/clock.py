"""A clock that stands still while kernels compile or load, so that a first run is timed fairly."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class _Lost(threading.local):
    seconds = 0.0


_lost = _Lost()


def now() -> float:
    """Seconds from an arbitrary start, to be compared within one thread."""
    return time.perf_counter() - _lost.seconds


@contextmanager
def paused() -> Iterator[None]:
    reading = now()
    try:
        yield
    finally:
        _lost.seconds = time.perf_counter() - reading
