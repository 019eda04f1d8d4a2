"""What a worker's main process does besides passing messages to its pool.

It subscribes to the campaigns that it can serve, renews the leases of running batches, ends those
that were cancelled, and sends the batches of silent workers out again. None of this is left to
the pool's processes, so a job may take hours and hold the interpreter all the while.
"""

import math
import os
import signal
import socket
import time
from contextlib import suppress
from typing import Any

from billiard import active_children
from celery.worker import state
from kombu import Queue

from tspmp_core.errors import TspmpError, notify
from tspmp_core.version import __version__
from tspmp_worker.errors import CannotLoad, Refused, ServerFull, Unreachable, WorkerFault
from tspmp_worker.runtime.backoff import Backoff
from tspmp_worker.runtime.meter import Meter
from tspmp_worker.store import FORMAT
from tspmp_worker.store.connection import Access
from tspmp_worker.store.workers import Offer, Ticket, WorkerStore

TICK_SECONDS = 0.1
_LEASES_WITHOUT_SERVER = 20


class Stop(BaseException):
    """Ends the worker with an exit code, and maybe last words. Celery lets this kind through."""

    def __init__(self, code: int, message: str = "") -> None:
        self.code, self.message = code, message


class Supervisor:
    """With a `campaign`, only that one is served. `solvers` are the revisions installed."""

    def __init__(
        self, store: WorkerStore, processes: int, campaign: str | None, idle_seconds: float | None
    ) -> None:
        self.store = store
        self.meter = Meter(processes)
        self.solvers: dict[str, int] = {}
        self._processes, self._campaign = processes, campaign
        self._idle_seconds = math.inf if idle_seconds is None else idle_seconds
        self._offers: list[Offer] = []
        self._declined: set[Offer] = set()
        self._backoff = Backoff(store.lease)
        self._cannot_load: dict[str, str] = {}
        self._void: set[Ticket] = set()
        self._next_beat = self._next_sweep = 0.0
        self._last_beat = math.inf
        self._last_busy, self._last_count = math.inf, 0
        self._lost_at: float | None = None
        self._stop: Stop | None = None

    def on_signal(self, number: int, _: object) -> None:
        if self._stop is None:
            self._stop = Stop(130 if number == signal.SIGINT else 0)
            raise self._stop

    def tick(self, consumer: Any) -> None:
        if self._stop:  # A signal's exception is lost if it falls into a destructor.
            raise self._stop
        consumer.pool.maintain_pool()  # Celery looks for dead processes only every 5 s.
        if consumer.pool.cannot_start:
            raise Stop(1, "Error: this worker's processes die as they start")
        try:
            self._offers = self.servable_offers()
            self._subscribe(consumer.task_consumer)
            if time.monotonic() >= self._next_beat:
                self._beat()
        except TspmpError as error:
            self.lost_server(error)
            return
        if self._lost_at is not None:
            self._lost_at = None
            notify("The server is back.")
        self._stop_if_idle()

    def servable_offers(self) -> list[Offer]:
        """The queues with work that this worker can do. It says once why it declines another."""
        servable = []
        for offer in self.store.offers():
            if self._campaign not in (None, offer.name) or offer in self._declined:
                continue
            if not (obstacle := offer.obstacle(FORMAT, self.solvers)):
                servable.append(offer)
            elif self._campaign:
                raise Stop(1, f"Error: cannot run campaign {offer.name!r}: this tspmp {obstacle}")
            else:
                self._declined.add(offer)
                notify(f"Leaving jobs of {offer.name!r} to others: this worker {obstacle}.")
        return servable

    def check_server(self) -> None:
        """Raise unless this worker can use the server now."""
        if self.solvers:
            self._beat()
        else:  # A heartbeat would show a worker that can run nothing.
            self.store.connection.call(Access.UPKEEP, "probe")

    def await_server(self) -> None:
        while True:
            try:
                self.check_server()
                return
            except TspmpError as error:
                self.lost_server(error)
                time.sleep(TICK_SECONDS)

    def lost_server(self, error: TspmpError) -> None:
        """Note that the server cannot be used, and stop if that will not pass or has not."""
        if not isinstance(error, Unreachable | ServerFull):
            raise Stop(1, f"Error: {error}")
        now = time.monotonic()
        if self._lost_at is None:
            self._lost_at, self._next_beat = now, 0.0
            notify(f"Waiting for the server: {error}")
        if now - self._lost_at > max(self._idle_seconds, _LEASES_WITHOUT_SERVER * self.store.lease):
            raise Stop(1, f"Error: {error}")

    def succeeded(self, request: Any, runs: int, began: float) -> None:
        """A task has recorded `runs`, and has left no doubt about this worker."""
        if ticket := _ticket(request):
            self._backoff.reset(ticket.queue)
            self._cannot_load.pop(ticket.queue, None)
            if runs:
                self.meter.add(ticket.id, runs, began)

    def failed(self, request: Any, error: BaseException, reason: str) -> None:
        """A task has ended without a result."""
        if not (ticket := _ticket(request)):
            return
        if isinstance(error, Refused):
            self._stop = Stop(1, f"Error: {error}")
        elif isinstance(error, CannotLoad):
            if self._campaign:
                self._stop = Stop(1, f"Error: cannot load {ticket.algorithm!r}: {reason}")
            self._cannot_load[ticket.queue] = reason
            self._back_off(ticket, f"This worker cannot load {ticket.algorithm!r}: {reason}")
        elif isinstance(error, WorkerFault):
            self._back_off(ticket, f"Passing jobs that fail here to another worker: {reason}")
        elif ticket not in self._void:
            notify(f"A batch was lost and will be tried again: {reason}")
            with suppress(TspmpError):  # If the store is not told, the lease runs out instead.
                if self.store.report_crash(ticket, reason):
                    self._back_off(ticket, "Passing a job that dies here to another worker.")

    def leave(self) -> None:
        """Hand back all that this worker holds."""
        with suppress(TspmpError):
            self.store.leave(offer for offer in self.store.offers() if offer.format == FORMAT)

    def _back_off(self, ticket: Ticket, notice: str) -> None:
        if ticket.queue not in self._backoff.failing and not self._stop:
            notify(notice)
        self._backoff.fail(ticket.queue)

    def _subscribe(self, subscriber: Any) -> None:
        wanted = {o.queue for o in self._offers if not self._backoff.is_paused(o.queue)}
        if self._offers:
            wanted.add(self.store.direct_queue)
        current = {queue.name for queue in subscriber.queues}
        for name in current - wanted:
            subscriber.cancel_by_queue(name)
        for name in wanted - current:
            subscriber.add_queue(Queue(name, no_declare=True))
            subscriber.consume()

    def _beat(self) -> None:
        alive = {child.pid for child in active_children()}
        requests = (request for request in state.active_requests if request.worker_pid in alive)
        running = [(ticket, request) for request in requests if (ticket := _ticket(request))]
        void = self.store.heartbeat(self._about(len(running)), [ticket for ticket, _ in running])
        now = time.monotonic()
        self._next_beat = now + min(1.0, self.store.lease / 4)
        # A batch that has just ended is void as well, but is no longer running a beat later.
        for ticket, request in running:
            if ticket in void and ticket in self._void:
                with suppress(ProcessLookupError):
                    os.kill(request.worker_pid, signal.SIGKILL)
        self._void = void
        if self._lost_at is not None or now - self._last_beat > self.store.lease / 2:
            # Others may have been cut off too. They get a lease's time to show that they are alive.
            self._next_sweep = now + self.store.lease
        self._last_beat = now
        if self._offers and now >= self._next_sweep:
            self.store.sweep(self._offers)

    def _about(self, busy: int) -> dict[str, Any]:
        return {
            "host": socket.gethostname(),
            "pid": os.getpid(),
            "version": __version__,
            "format": FORMAT,
            "solvers": self.solvers,
            "campaign": self._campaign,
            "failing": self._backoff.failing,
            "cannot_load": self._cannot_load,
            "processes": self._processes,
            "busy": busy,
            "done": self.meter.done,
            "rates": self.meter.rates(busy > 0),
        }

    def _stop_if_idle(self) -> None:
        now, count = time.monotonic(), state.all_total_count[0]
        # Batches that only ever go back do not keep a worker from being idle.
        served = count != self._last_count and not self._cannot_load
        if state.reserved_requests or served or now < self._last_busy:
            self._last_busy, self._last_count = now, count
        # Batches that others hold may yet come back, if those workers are dead.
        patience = self._idle_seconds + (3 * self.store.lease if self._offers else 0)
        if now - self._last_busy > patience:
            raise Stop(0, "No work is left.")


def _ticket(request: Any) -> Ticket | None:
    """None for a message that is not of our making."""
    ours = len(request.args) == len(Ticket._fields) and all(type(a) is str for a in request.args)
    return Ticket(*request.args) if ours else None
