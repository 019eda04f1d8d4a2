"""Following a campaign to its end, through outages of the server."""

import math
import time
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from tspmp_core.errors import InputError, TspmpError, notify
from tspmp_worker import settings
from tspmp_worker.errors import ServerFull, TimedOut, UnknownCampaign, Unreachable
from tspmp_worker.status import Status, status_of
from tspmp_worker.store.campaigns import Catalogue, Header
from tspmp_worker.store.workers import live_workers, why_full

T = TypeVar("T")
Watcher = Callable[[Status], None]


class Follower:
    """Reads statuses. `Client` describes its methods."""

    def __init__(self, catalogue: Catalogue) -> None:
        self.catalogue, self._connection = catalogue, catalogue.connection

    def status(self, name: str) -> Status:
        return self._read(name)[0]

    def status_of(self, header: Header) -> tuple[Status, str | None]:
        """The status, and why the server is full, if it is."""
        if header.done + header.failed == header.total and not header.offers:
            return status_of(header, (), None), None
        full = why_full(self._connection) if header.offers else None
        return status_of(header, live_workers(self._connection), full), full

    def wait(self, name: str, timeout: float | None, watcher: Watcher | None) -> Status:
        if timeout is not None and not timeout >= 0:
            raise InputError(f"the time-out should be at least 0 seconds, not {timeout}")
        began = had_room = time.monotonic()
        deadline = began + (math.inf if timeout is None else float(timeout))
        status, full = self._read(name)
        while True:
            if watcher:
                watcher(status)
            now = time.monotonic()
            if status.ended:
                return status
            had_room = require_room(full, had_room)
            if now >= deadline:
                progress = f"{status.done:,} of {status.total:,} runs done"
                cause = f"timed out after {timeout:g} s, with {progress}."
                raise TimedOut(" ".join([cause, *status.waiting]))
            time.sleep(min(_pause(status, now - began), deadline - now))
            status, full = self.once_reachable(name, partial(self._read, name), deadline)

    def once_reachable(self, name: str, call: Callable[[], T], deadline: float = math.inf) -> T:
        told = False
        while True:
            try:
                return call()
            except UnknownCampaign:
                raise TspmpError(
                    f"campaign {name!r} is gone: it was deleted, or the server lost its data"
                ) from None
            except Unreachable as error:
                if time.monotonic() >= deadline:
                    raise TimedOut(f"timed out: {error}") from None
                if not told:
                    told = True
                    notify(f"Lost the server at {self._connection.address}. Waiting for it.")
                time.sleep(0.2)

    def _read(self, name: str) -> tuple[Status, str | None]:
        return self.status_of(self.catalogue.get(name))


def require_room(full: str | None, had_room: float) -> float:
    """When the server last had room. Raises `ServerFull` if that is too long ago."""
    if not full:
        return time.monotonic()
    if time.monotonic() - had_room > settings.lease() / 3:
        raise ServerFull(full)
    return had_room


def _pause(status: Status, waited: float) -> float:
    """The seconds until the next look: few at the start and near the end, up to a half between."""
    return max(0.02, min(waited / 20, (status.seconds_left or math.inf) / 3, 0.5))
