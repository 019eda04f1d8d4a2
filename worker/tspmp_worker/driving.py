"""Seeing a campaign or a tuning through, with a worker on this machine for as long."""

from __future__ import annotations

import time
from contextlib import ExitStack
from functools import partial
from typing import TYPE_CHECKING

from tspmp_core.errors import TspmpError
from tspmp_core.solvers.files import loaded_digests
from tspmp_worker.following import Follower, Watcher, require_room
from tspmp_worker.runtime.local import LocalWorker
from tspmp_worker.status import Status

if TYPE_CHECKING:
    from tspmp_core.tuning.definition import Tuning
    from tspmp_core.tuning.result import TuningResult

_STATUS_SECONDS = 0.25
_WORKER_STOPPED = "the local worker has stopped. What is done is kept."


def drive_campaign(
    follower: Follower,
    name: str,
    processes: int | None,
    watcher: Watcher | None,
    worker: LocalWorker | None,
) -> Status:
    """See `Client.work`."""
    with worker or LocalWorker(processes) as local:
        if not follower.status(name).ended:
            local.serve(follower.catalogue.connection.url, name, loaded_digests())

        def watch(status: Status) -> None:
            if not status.ended and local.has_stopped:
                raise TspmpError(_WORKER_STOPPED)
            if watcher:
                watcher(status)

        return follower.wait(name, None, watch)


def drive_tuning(
    follower: Follower,
    tuning: Tuning,
    processes: int | None,
    watcher: Watcher | None,
    redo: bool,
    priority: int | None,
    worker: LocalWorker | None,
) -> TuningResult:
    """See `Client.tune`."""
    from tspmp_worker.campaigns.tuning import Tuner

    tuner, name = Tuner(follower.catalogue, tuning), tuning.name
    with ExitStack() as stack:
        if worker or processes:
            worker = stack.enter_context(worker or LocalWorker(processes))
        tuner.begin(redo, priority)
        due = began = had_room = time.monotonic()
        while not (result := follower.once_reachable(name, tuner.advance)):
            if (now := time.monotonic()) >= due and (header := tuner.header).offers:
                due = now + _STATUS_SECONDS
                status, full = follower.once_reachable(name, partial(follower.status_of, header))
                had_room = require_room(full, had_room)
                if processes or (processes is None and not status.workers):
                    worker = worker or stack.enter_context(LocalWorker())
                    worker.serve(follower.catalogue.connection.url, name, loaded_digests())
                if worker and worker.has_stopped:
                    raise TspmpError(_WORKER_STOPPED)
                if watcher:
                    watcher(status)
            time.sleep(min(max((now - began) / 400, 0.015), 0.5))
        if watcher:
            watcher(follower.status(name))
        return result
