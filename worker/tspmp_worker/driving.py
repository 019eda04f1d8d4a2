"""Seeing a campaign or a tuning through, with workers of its own for as long."""

from __future__ import annotations

import time
from contextlib import ExitStack
from functools import partial
from typing import TYPE_CHECKING

from tspmp_core.errors import InputError
from tspmp_worker.following import Follower, Watcher, require_room
from tspmp_worker.launching.fleet import Fleet
from tspmp_worker.launching.machines import Machines
from tspmp_worker.runtime.local import LocalWorker, local_worker
from tspmp_worker.status import Status
from tspmp_worker.store.connection import Connection

if TYPE_CHECKING:
    from tspmp_core.tuning.definition import Tuning
    from tspmp_core.tuning.result import TuningResult

_STATUS_SECONDS = 0.25


def drive_campaign(
    follower: Follower,
    name: str,
    processes: int | None,
    watcher: Watcher | None,
    worker: LocalWorker | None,
    machines: Machines | None,
) -> Status:
    """See `Client.work`."""
    url = follower.catalogue.connection.url
    with worker or local_worker(processes) as local, Fleet(url, name) as fleet:
        if not follower.status(name).ended:
            fleet.start(local, machines)

        def watch(status: Status) -> None:
            if not status.ended:
                fleet.check()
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
    machines: Machines | None,
) -> TuningResult:
    """See `Client.tune`."""
    from tspmp_worker.campaigns.tuning import Tuner

    tuner, name = Tuner(follower.catalogue, tuning), tuning.name
    with ExitStack() as stack:
        if worker or processes:
            worker = stack.enter_context(worker or LocalWorker(processes))
        fleet = stack.enter_context(Fleet(follower.catalogue.connection.url, name))
        tuner.begin(redo, priority)
        due = began = had_room = time.monotonic()
        while not (result := follower.once_reachable(name, tuner.advance)):
            if (now := time.monotonic()) >= due and (header := tuner.header).offers:
                due = now + _STATUS_SECONDS
                status, full = follower.once_reachable(name, partial(follower.status_of, header))
                had_room = require_room(full, had_room)
                if processes or (processes is None and not status.workers):
                    fleet.start(worker := worker or LocalWorker())
                fleet.start(machines=machines)
                fleet.check()
                if watcher:
                    watcher(status)
            time.sleep(min(max((now - began) / 400, 0.015), 0.5))
        if watcher:
            watcher(follower.status(name))
        return result


def launch(
    connection: Connection, machines: Machines | None, processes: int | None, accept_code: bool
) -> Fleet:
    """See `Client.launch`."""
    if processes == 0 and not machines:
        raise InputError("--workers 0 needs --ssh or --slurm, or nothing is launched")
    connection.start_embedded_server()
    connection.check()
    with ExitStack() as if_it_fails:
        fleet = if_it_fails.enter_context(Fleet(connection.url, None, accept_code))
        fleet.start(None if processes == 0 else LocalWorker(processes), machines)
        if_it_fails.pop_all()
    return fleet
