"""A worker: a Celery main process and its pool, from start to end."""

import gc
import os
import secrets
import signal
import sys
from contextlib import suppress
from typing import Any, NoReturn

from billiard import active_children, util
from celery.utils.sysinfo import cpu_budget

from tspmp_core.errors import notify
from tspmp_core.solvers.registry import BUILT_IN, solver_names
from tspmp_core.text import count
from tspmp_worker import settings
from tspmp_worker.runtime.app import create_controller
from tspmp_worker.runtime.batch import load_algorithm
from tspmp_worker.runtime.plugins import installed_revisions
from tspmp_worker.runtime.supervisor import Stop, Supervisor
from tspmp_worker.store.connection import Connection
from tspmp_worker.store.workers import WorkerStore

_STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP, signal.SIGQUIT)
_LEAVING_SECONDS = 6


def serve(
    url: str | None = None,
    processes: int | None = None,
    *,
    campaign: str | None = None,
    idle_seconds: float | None = None,
    wait_for_server: bool = False,
) -> NoReturn:
    """Turn this process into a worker, until a signal or `idle_seconds` without work end it.

    By default it has a process for each core that its affinity and its cgroup allow.
    """
    processes = processes or cpu_budget().count
    store = WorkerStore(
        Connection(url, not wait_for_server), secrets.token_hex(8), settings.lease()
    )
    supervisor = Supervisor(store, processes, campaign, idle_seconds)
    pool = "1 process" if processes == 1 else f"{processes} processes"
    ready = f"Ready with {pool}, for the server at {store.connection.address}."
    controller = None
    try:
        _on_stop_signal(supervisor.on_signal)
        (supervisor.await_server if wait_for_server else supervisor.check_server)()
        store.connection.patient = False  # From here on, the supervisor does the waiting.
        algorithms = solver_names() if campaign is None else _used_by(campaign, store)
        supervisor.solvers = installed_revisions(algorithms)
        _preload(supervisor)
        on_ready = None if campaign else lambda _: notify(ready)
        controller = create_controller(supervisor, concurrency=processes, ready_callback=on_ready)
        gc.freeze()  # The pool then shares these pages with us, and no collection walks them.
        gc.enable()
        controller.start()
        raise Stop(1, "Error: Celery has stopped")
    except Stop as stop:
        _on_stop_signal(signal.SIG_IGN)
        if stop.message:
            notify(stop.message)
        _leave(supervisor, controller, stop.code)
        if campaign is None:
            notify(f"Stopped after {count(supervisor.meter.done, 'run')}.")
        sys.stdout.flush()
        os._exit(stop.code)


def _used_by(campaign: str, store: WorkerStore) -> set[str]:
    return {offer.algorithm for offer in store.offers() if offer.name == campaign} | set(BUILT_IN)


def _preload(supervisor: Supervisor) -> None:
    """Load once, before the fork, what the waiting work needs. Processes load others on demand."""
    offers = (offer for offer in supervisor.servable_offers() if offer.algorithm in BUILT_IN)
    needed = {(offer.algorithm, rule) for offer in offers for rule in offer.overwork}
    # The default algorithm is the likeliest to come, and brings the evaluator that all use.
    for algorithm, overwork in sorted(needed) or [("pbil", "penalise")]:
        with suppress(Exception):  # The first batch meets the same fault, and reports it.
            load_algorithm(algorithm, overwork)


def _on_stop_signal(handler: Any) -> None:
    for number in _STOP_SIGNALS:
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # Under nohup.
            signal.signal(number, handler)


def _leave(supervisor: Supervisor, controller: Any, code: int) -> None:
    """End the pool and hand its batches back.

    Celery's own shutdown would wait for jobs of any length, and take a second even when idle.
    """
    signal.signal(signal.SIGALRM, lambda *_: os._exit(code))
    signal.alarm(_LEAVING_SECONDS)
    for child in active_children():
        with suppress(ProcessLookupError):
            os.kill(child.pid, signal.SIGKILL)
        child.join()
    util._run_finalizers(0)  # Frees a spawned pool's semaphores, which `os._exit` would leave.
    if controller and (subscriber := controller.consumer.task_consumer):
        # A read that is still pending would swallow one of the batches that we hand back.
        subscriber.channel.async_pool.disconnect()
    supervisor.leave()
