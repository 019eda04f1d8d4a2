"""What a worker's main process does besides passing messages to its pool.

It subscribes to the campaigns that it can serve, renews the leases of running batches, and ends
those that were cancelled. None of this is left to the pool's processes, so a job may take hours and
hold the interpreter all the while.
"""

import math
import os
import signal
import socket
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Set
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Protocol

from tspmp_core.errors import TspmpError, notify
from tspmp_core.solvers.registry import traits_of
from tspmp_core.text import count
from tspmp_core.version import __version__
from tspmp_worker.errors import CannotLoad, ForOthers, Refused, ServerFull, Unreachable, WorkerFault
from tspmp_worker.runtime.children import kill_group
from tspmp_worker.runtime.meter import Meter
from tspmp_worker.runtime.options import WorkerOptions
from tspmp_worker.runtime.output import limit_output
from tspmp_worker.runtime.plugins import Installed, took_too_long
from tspmp_worker.runtime.subscriptions import Subscriptions
from tspmp_worker.runtime.watchdog import PoolTask, Watchdog
from tspmp_worker.runtime.workspace import Workspace
from tspmp_worker.store import FORMAT
from tspmp_worker.store.connection import Access
from tspmp_worker.store.heartbeats import Abilities, Heartbeat
from tspmp_worker.store.workers import Recorded, Ticket, WorkerStore

TICK_SECONDS = 0.1
_LEASES_WITHOUT_SERVER = 20
_DEATHS_WHILE_LOADING = 3
_BRIEF_SECONDS = 3
"""Loading or compiling for less than this needs no explanation."""


class WorkerExit(BaseException):
    """Ends the worker with an exit code, and maybe last words. Celery lets this kind through."""

    def __init__(self, code: int, message: str = "") -> None:
        self.code, self.message = code, message


class Engine(Protocol):
    """What takes messages from the queues and has a pool of processes serve them."""

    def tasks(self) -> list[PoolTask]:
        """The messages of our making that the pool has, or is about to get."""

    def processes(self) -> set[int]:
        """The ids of the pool's processes that are alive."""

    def mend_pool(self) -> bool:
        """Replace dead processes. Returns False if all new ones die as they start."""

    def subscribe(self, queues: Set[str]) -> None:
        """Take messages from these queues, and no others."""


class Supervisor:
    """The state of a worker's main process. The event loop of its `engine` calls `tick`."""

    engine: Engine

    def __init__(self, store: WorkerStore, options: WorkerOptions, workspace: Workspace) -> None:
        self.store, self.options, self.workspace = store, options, workspace
        self.installed: Mapping[str, Installed] = {}
        self.meter = Meter(options.processes or 1)
        self.subscriptions = Subscriptions(store, self._abilities)
        self.watchdog = Watchdog(store, workspace.files, verbose=not options.campaign)
        self._idle_seconds = math.inf if options.idle_seconds is None else options.idle_seconds
        self._stale: set[Ticket] = set()
        self._deaths_while_loading: Counter[str] = Counter()
        self._next_beat = self._last_look = self._recovers_from = 0.0
        self._last_beat = self._last_busy = math.inf
        self._lost_at: float | None = None
        self._draining = self._terminating = self._starting = False
        self._stop: WorkerExit | None = None
        self._pid = os.getpid()

    def on_signal(self, number: int, _: object) -> None:
        """SIGTERM gives running jobs the grace period. Any other signal, or a second, does not."""
        if os.getpid() != self._pid:  # A new process of the pool has yet to set its own handlers.
            return
        self._terminating = True
        in_grace = signal.getitimer(signal.ITIMER_REAL)[0] > 0
        gentle = number == signal.SIGTERM and self.options.grace_seconds and not in_grace
        if gentle and self.engine.tasks():
            self._draining = True
            signal.signal(signal.SIGALRM, self.on_signal)
            signal.setitimer(signal.ITIMER_REAL, self.options.grace_seconds)
        elif self._stop is None:
            self._stop = WorkerExit(130 if number == signal.SIGINT else 0)
            raise self._stop

    def tick(self) -> None:
        if self._stop:  # A signal's exception is lost if it falls into a destructor.
            raise self._stop
        if not self.engine.mend_pool():
            raise WorkerExit(1, "Error: this worker's processes die as they start")
        tasks, due = self.engine.tasks(), time.monotonic() >= self._next_beat
        try:
            # A worker without a free process has no use for news of more work.
            # And no message is passed on while we wait for the reply.
            pause = self.store.connection.round_trip * (10 if tasks else 0.5)
            if due or (self.free_processes and time.monotonic() >= self._last_look + pause):
                self.refresh_offers()
                self._last_look = time.monotonic()
            if due:
                self._beat()
            self._subscribe()
            with suppress(ServerFull):  # The pool's processes report that, and wait.
                self.watchdog.check(tasks)
        except TspmpError as error:
            self.lost_server(error)
            return
        if self._lost_at is not None:
            self._lost_at = None
            notify("The server is back.")
        self._stop_if_idle(tasks)

    @property
    def free_processes(self) -> int:
        return max(0, (self.options.processes or 1) - len(self.engine.tasks()))

    def messages_wanted(self) -> int:
        """How many to take at once, all from one queue.

        Near the server it is one. Far from it, it is one campaign's share of the free processes.
        """
        if self.store.connection.stride <= 1:
            return 1
        priorities = {one.id: one.priority for one in self.subscriptions.servable.values()}
        rivals = [*priorities.values()].count(max(priorities.values(), default=0))
        return max(1, math.ceil(self.free_processes / max(rivals, 1)))

    def refresh_offers(self) -> None:
        if self.subscriptions.refresh():
            offers = self.subscriptions.servable.values()
            self.meter.share_among({offer.id: offer.priority for offer in offers})
            self.workspace.runs_users_code |= not all(
                traits_of(one.algorithm).trusted and not one.models for one in offers
            )

    @contextmanager
    def compiling(self) -> Iterator[None]:
        """Show the server that we are alive while the main process compiles, before any fork."""
        over = threading.Event()

        def beat() -> None:
            while not over.wait(min(_BRIEF_SECONDS, self.store.lease / 4)):
                with suppress(TspmpError):
                    self.store.heartbeat(self._about([], 0), [], recovers=False)

        self._starting, thread = True, threading.Thread(target=beat, daemon=True)
        thread.start()
        try:
            yield
        finally:
            over.set()
            thread.join()
            self._starting = False

    def queue_order(self, queues: list[str]) -> list[str]:
        """The order in which to look for the next message: by priority, then for a fair share."""
        offers = self.subscriptions.servable
        if len(queues) < 2 or not all(queue in offers for queue in queues):
            return queues
        share = self.meter.fair_order(self.engine.tasks())
        return sorted(queues, key=lambda queue: (-offers[queue].priority, share(offers[queue].id)))

    def check_server(self) -> None:
        """Raise unless this worker can use the server now."""
        if self.installed:
            self._beat()
        else:  # A heartbeat would show a worker that can run nothing.
            self.store.connection.call(Access.UPKEEP, "probe")

    def await_server(self, step: Callable[[], None] | None = None) -> None:
        """Wait until the server can be used, or until a `step` that needs it has succeeded."""
        while True:
            try:
                (step or self.check_server)()
                return
            except TspmpError as error:
                self.lost_server(error)
                time.sleep(TICK_SECONDS)

    def lost_server(self, error: TspmpError) -> None:
        """Note that the server cannot be used, and stop if that will not pass or has not."""
        if not isinstance(error, Unreachable | ServerFull):
            raise WorkerExit(1, f"Error: {error}")
        now = time.monotonic()
        if self._lost_at is None:
            self._lost_at, self._next_beat = now, 0.0
            notify(f"Waiting for the server: {error}")
        if now - self._lost_at > max(self._idle_seconds, _LEASES_WITHOUT_SERVER * self.store.lease):
            raise WorkerExit(1, f"Error: {error}")

    def succeeded(self, task: PoolTask, runs: int) -> None:
        """A task has recorded `runs`, and has left no doubt about this worker."""
        self.subscriptions.forgive(task.ticket.queue)
        self._deaths_while_loading.pop(task.ticket.queue, None)
        self.meter.add(task, runs)
        self._last_busy = time.monotonic()
        self._leave_queues_if_draining()

    def failed(self, task: PoolTask, error: BaseException, reason: str) -> None:
        """A task has ended without a result."""
        self.meter.add(task, 0)
        self._leave_queues_if_draining()
        if isinstance(error, Refused):
            self._stop = WorkerExit(1, f"Error: {error}")
        elif isinstance(error, CannotLoad):
            self._cannot_load(task.ticket, reason)
        elif isinstance(error, ForOthers):
            self._back_off(task.ticket)
        elif isinstance(error, WorkerFault):
            self._back_off(task.ticket, "Passing jobs that fail here to another worker.")
        elif task.loading and task.timed_out:
            self._cannot_load(task.ticket, took_too_long(task.timed_out.timeout or 0))
        elif self._terminating:  # systemd signals the pool's processes too.
            with suppress(TspmpError):
                self.watchdog.save(task)
        elif not task.is_dropped:
            with suppress(TspmpError):  # If the store is not told, the lease runs out instead.
                self._crashed(task, reason)

    def leave(self) -> None:
        """Record what the ended pool had finished, and hand back all else."""

        def save(task: PoolTask) -> None:
            with suppress(ServerFull):
                self.watchdog.save(task)

        with suppress(TspmpError), ThreadPoolExecutor(self.store.connection.stride) as threads:
            list(threads.map(save, self.engine.tasks()))
            self.store.leave()

    def _crashed(self, task: PoolTask, reason: str) -> None:
        recorded, queue = self.watchdog.report_crash(task, reason), task.ticket.queue
        if recorded is Recorded.PASSED_ON:
            self._back_off(task.ticket, "Passing a job that dies here to another worker.")
        elif recorded is None:
            self._deaths_while_loading[queue] += 1
            if self._deaths_while_loading[queue] >= _DEATHS_WHILE_LOADING:
                self._cannot_load(task.ticket, reason)

    def _cannot_load(self, ticket: Ticket, reason: str) -> None:
        cause = f"the worker on {socket.gethostname()} cannot load {ticket.algorithm!r}: {reason}"
        if self.options.campaign:
            self._stop = WorkerExit(1, f"Error: {cause}")
        else:
            self.subscriptions.cannot_load[ticket.queue] = reason
            self._back_off(ticket, f"Leaving jobs to others: {cause}")

    def _back_off(self, ticket: Ticket, notice: str = "") -> None:
        if self.subscriptions.backoff.fail(ticket.queue) and notice:
            notify(notice)
        self._subscribe()

    def _leave_queues_if_draining(self) -> None:
        """A process has become free. It must not take a message before the next tick."""
        if self._draining:
            self._subscribe()

    def _subscribe(self) -> None:
        queues = self.subscriptions
        self.engine.subscribe(
            set() if self._draining else queues.servable.keys() - queues.backoff.paused
        )

    def _beat(self) -> None:
        now, tasks = time.monotonic(), self.engine.tasks()
        alive = self.engine.processes()
        running = {task.ticket: task.process for task in tasks if task.process in alive}
        if self._lost_at is not None or now - self._last_beat > self.store.lease / 2:
            # Others may have been cut off too. They get a lease's time to show that they are alive.
            self._recovers_from = now + self.store.lease
        about = self._about(tasks, len(running))
        drain, stale = self.store.heartbeat(about, list(running), now >= self._recovers_from)
        self._last_beat, self._next_beat = now, now + min(1.0, self.store.lease / 4)
        if drain and not self._draining:
            self._draining = True
            notify(f"Draining: finishing {count(len(running), 'batch', 'batches')}.")
        for task in tasks:
            if task.process and task.ticket in running and task.process in self.workspace.files:
                limit_output(self.workspace.files[task.process].output)
                # A batch that has just ended is stale too, but is no longer running a beat later.
                if (
                    task.ticket in stale
                    and task.ticket in self._stale
                    and not self._may_go_on(task)
                ):
                    task.is_dropped = True
                    kill_group(task.process)
        self._stale = stale
        self.workspace.clean_up(in_use=alive | {task.process for task in tasks if task.process})

    def _may_go_on(self, task: PoolTask) -> bool:
        """A process that is loading holds no batch, yet is of use while its queue has work."""
        wanted = task.ticket.queue in self.subscriptions.servable
        return wanted and not self.watchdog.has_begun(task)

    def _abilities(self) -> Abilities:
        return {
            "format": FORMAT,
            "solvers": {name: one.revision for name, one in self.installed.items()},
            "code": {name: one.digest for name, one in self.installed.items() if one.digest},
            "accepts_code": self.options.accept_code,
            "trusted": self.options.trusted,
            "campaign": self.options.campaign,
        }

    def _about(self, tasks: list[PoolTask], busy: int) -> Heartbeat:
        queues = self.subscriptions
        declined = [*queues.declined, *(queues.servable if self._draining else queues.cannot_load)]
        speed = self.meter.lately([task for task in tasks if not task.loading])
        slow = [task for task in tasks if time.monotonic() - task.began > _BRIEF_SECONDS]
        preparing = {task.ticket.queue: "loading" for task in slow if task.loading}
        preparing |= {task.ticket.queue: "compiling" for task in slow if task.compiling}
        if self._starting:
            preparing = dict.fromkeys(queues.servable, "compiling")
        offers = (queues.servable.get(task.ticket.queue) for task in tasks)
        return {
            **self._abilities(),
            "host": socket.gethostname(),
            "pid": os.getpid(),
            "version": __version__,
            "slurm_job": _slurm_job(),
            "declined": dict.fromkeys(declined, True),
            "cannot_load": queues.cannot_load,
            "draining": self._draining,
            "processes": self.options.processes or 1,
            "busy": busy,
            "done": self.meter.done,
            "preparing": preparing,
            "serving": {offer.name: offer.priority for offer in offers if offer},
            "rate": speed.rate,
            "rates": speed.rates,
            "shares": speed.shares,
        }

    def _stop_if_idle(self, tasks: list[PoolTask]) -> None:
        if self._draining and not tasks:
            raise WorkerExit(0)
        now = time.monotonic()
        # Batches that only ever go back do not keep a worker from being idle.
        if now < self._last_busy or any(
            task.ticket.queue not in self.subscriptions.cannot_load for task in tasks
        ):
            self._last_busy = now
        # Batches that others hold may yet come back, if those workers are dead.
        patience = self._idle_seconds + (3 * self.store.lease if self.subscriptions.servable else 0)
        if now - self._last_busy > patience:
            left = "No work is left"
            if declined := self.subscriptions.declined:
                left += f" that this worker can do. Jobs wait, but it {min(declined.values())}"
            raise WorkerExit(0, f"{left}.")


def _slurm_job() -> str:
    name, array, task = (
        os.environ.get(f"SLURM_{key}") for key in ("JOB_NAME", "ARRAY_JOB_ID", "ARRAY_TASK_ID")
    )
    return f"{name} {array}_{task}" if array else ""
