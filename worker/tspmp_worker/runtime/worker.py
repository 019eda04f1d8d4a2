"""A worker: a Celery main process and its pool, from start to end."""

import gc
import os
import secrets
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, NoReturn

from tspmp_core.errors import notify
from tspmp_core.planning.solving import warm_up
from tspmp_core.redaction import keep_secret
from tspmp_core.solvers.registry import BUILT_IN, solver_names, traits_of
from tspmp_core.text import count
from tspmp_worker import settings
from tspmp_worker.runtime.adapter.app import CeleryEngine, usable_cores
from tspmp_worker.runtime.options import WorkerOptions
from tspmp_worker.runtime.plugins import find_installed
from tspmp_worker.runtime.supervisor import Supervisor, WorkerExit
from tspmp_worker.runtime.workspace import Workspace
from tspmp_worker.store.connection import Connection
from tspmp_worker.store.workers import WorkerStore

_STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP, signal.SIGQUIT)
_LEAVING_SECONDS = 4


def serve(
    url: str | None, options: WorkerOptions, at_exit: Callable[[], None] | None = None
) -> NoReturn:
    """Turn this process into a worker, until a signal, a drain or idleness ends it."""
    options = replace(options, processes=options.processes or usable_cores())
    connection = Connection(url, patient=not options.wait_for_server)
    keep_secret(connection.address.password)
    store = WorkerStore(connection, secrets.token_hex(8), settings.lease())
    supervisor = Supervisor(store, options, Workspace(options.processes or 1))
    pool = count(options.processes or 1, "process", "processes")
    ready = f"Ready with {pool}, for the server at {connection.address}."
    if options.remote:  # Its address is only the gateway's.
        ready = f"Ready with {pool}."
    is_quiet = options.campaign and not options.remote
    supervisor.engine = engine = CeleryEngine(supervisor)
    sys.unraisablehook = _report_unless_stop
    try:
        _on_stop_signal(supervisor.on_signal)
        if options.wait_for_server:
            supervisor.await_server(partial(_prepare, supervisor))
        else:
            _prepare(supervisor)
        engine.prepare(on_ready=lambda: None if is_quiet else notify(ready))
        connection.patient = False  # From here on, the supervisor does the waiting.
        gc.freeze()  # The pool then shares these pages with us, and no collection walks them.
        gc.enable()
        raise WorkerExit(0) if engine.run() else WorkerExit(1, "Error: Celery has stopped")
    except WorkerExit as stop:
        _on_stop_signal(signal.SIG_IGN)
        if stop.message:
            notify(stop.message)
        _leave(supervisor, engine, stop.code, at_exit or (lambda: None))
        if options.campaign is None:
            notify(f"Stopped after {count(supervisor.meter.done, 'run')}.")
        sys.stdout.flush()
        os._exit(stop.code)


def _prepare(supervisor: Supervisor) -> None:
    """All that comes before the pool. If the server is lost on the way, this can be repeated."""
    store = supervisor.store
    supervisor.check_server()
    if not supervisor.installed:
        algorithms = _algorithms(store, supervisor.options.campaign)
        supervisor.installed = find_installed(algorithms, store.lease)
    supervisor.refresh_offers()
    with supervisor.compiling():
        _preload(supervisor)


def _algorithms(store: WorkerStore, campaign: str | None) -> list[str]:
    """The installed algorithms that the worker may need."""
    if campaign is None:
        return solver_names()
    used = {offer.algorithm for offer in store.offers() if offer.name == campaign}
    return [name for name in used.union(BUILT_IN) if not traits_of(name).travels]


def _preload(supervisor: Supervisor) -> None:
    """Load once, before the fork, what the waiting work needs. Processes load others on demand."""
    offers = supervisor.subscriptions.servable.values()
    waiting = sorted(
        {(offer.algorithm, rule, bool(offer.models)) for offer in offers for rule in offer.overwork}
    )
    # The default algorithm is the likeliest to come, and brings the evaluator that all use.
    needed: list[tuple[str | None, str, bool]] = [*waiting] or [("pbil", "penalise", False)]
    if supervisor.options.accept_code or supervisor.installed.keys() - BUILT_IN:
        needed.append((None, "penalise", False))  # The scorers that users' algorithms call.
    for algorithm, overwork, model in needed:
        with suppress(Exception):  # The first batch meets the same fault, and reports it.
            warm_up(algorithm, overwork, model=model)


def _report_unless_stop(unraisable: Any) -> None:
    """An exit that falls into a destructor or the compiler's callback is raised again later."""
    if not isinstance(unraisable.exc_value, WorkerExit):
        sys.__unraisablehook__(unraisable)


def _on_stop_signal(handler: Any) -> None:
    for number in _STOP_SIGNALS:
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # Under nohup.
            signal.signal(number, handler)


def _leave(
    supervisor: Supervisor, engine: CeleryEngine, code: int, at_exit: Callable[[], None]
) -> None:
    """End the pool and hand its batches back."""

    def give_up(*_: object) -> None:
        at_exit()
        os._exit(code)

    signal.signal(signal.SIGALRM, give_up)
    signal.setitimer(signal.ITIMER_REAL, _LEAVING_SECONDS)
    with engine.ended():
        supervisor.leave()
    supervisor.workspace.close()
    at_exit()
