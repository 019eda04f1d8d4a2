"""The Celery app: its settings, its one task, and its ties to a `Supervisor`."""

import logging
import os
import socket
import time
from collections.abc import Callable, Iterator, Set
from contextlib import contextmanager
from typing import Any

from billiard import active_children, util
from billiard.exceptions import WorkerLostError
from celery import Celery, bootsteps, signals
from celery.utils.sysinfo import cpu_budget
from celery.worker import WorkController, state
from celery.worker.consumer import Consumer
from celery.worker.request import Request
from kombu import Queue
from redis import RedisError

from tspmp_core.errors import TspmpError, notify
from tspmp_core.redaction import keep_secret
from tspmp_core.usercode.tracebacks import reason_of
from tspmp_worker.address import Address
from tspmp_worker.runtime.adapter.fetching import Fetcher
from tspmp_worker.runtime.adapter.pool import Pool
from tspmp_worker.runtime.adapter.settings import PLACEHOLDER_QUEUE, celery_settings
from tspmp_worker.runtime.batch import BatchRunner
from tspmp_worker.runtime.children import kill_group, lead_a_family
from tspmp_worker.runtime.options import WorkerOptions
from tspmp_worker.runtime.supervisor import TICK_SECONDS, Supervisor
from tspmp_worker.runtime.watchdog import PoolTask
from tspmp_worker.runtime.workspace import Inheritance
from tspmp_worker.store.diagnosis import diagnose
from tspmp_worker.store.workers import Ticket, WorkerStore


class WorkerApp(Celery):  # type: ignore[misc]
    """The app of one worker. Only in its main process does it have a `supervisor`."""

    supervisor: Supervisor

    def __init__(self, store: WorkerStore, options: WorkerOptions, own: Inheritance) -> None:
        super().__init__("tspmp", fixups=[])
        self._arguments = store, options, own
        self.conf.update(celery_settings(store.connection.address))
        self.steps["consumer"].add(_Supervision)
        runner = BatchRunner(store, options, own)

        def run_batch(id: str, algorithm: str, ticket: str) -> int:
            return runner.run(Ticket(id, algorithm, ticket))

        def prepare_process(**_: Any) -> None:
            keep_secret(store.connection.address.password)  # A spawned process starts blank.
            lead_a_family(own.worker, own.parent)

        self.task(run_batch, name="tspmp.run_batch", Request=_Request, shared=False, lazy=False)
        signals.worker_process_init.connect(prepare_process, weak=False)
        for library in ("celery", "kombu", "multiprocessing"):
            logger = logging.getLogger(library)
            logger.handlers, logger.propagate = [_LibraryErrors(store.connection.address)], False
        if not (notices := logging.getLogger("tspmp")).hasHandlers():
            notices.handlers, notices.propagate = [logging.StreamHandler()], False

    def __reduce__(self) -> tuple[type, tuple[WorkerStore, WorkerOptions, Inheritance]]:
        """Where the pool's processes are spawned, as on macOS, each builds the app anew."""
        return WorkerApp, self._arguments


class CeleryEngine:
    """A supervisor's `Engine`: a Celery worker with its pool."""

    def __init__(self, supervisor: Supervisor) -> None:
        self._supervisor = supervisor
        self._controller: Any = None

    def prepare(self, on_ready: Callable[[], None]) -> None:
        self._controller = _create_controller(self._supervisor, lambda _: on_ready())

    def run(self) -> bool:
        """Returns only on Celery's `shutdown` command, or with False after an error."""
        self._controller.start()
        return not self._controller.exitcode

    def tasks(self) -> list[PoolTask]:
        requests = {*state.reserved_requests, *state.active_requests}
        return [task for request in requests if (task := getattr(request, "own_task", None))]

    def processes(self) -> set[int]:
        return {child.pid for child in active_children()}

    def mend_pool(self) -> bool:
        pool = self._controller.pool
        pool.maintain_pool()  # Celery looks for dead processes only every 5 s.
        return not pool.cannot_start

    def subscribe(self, queues: Set[str]) -> None:
        consumer = self._controller.consumer.task_consumer
        current = {queue.name for queue in consumer.queues}
        for name in current - queues:
            consumer.cancel_by_queue(name)
        if added := queues - current:
            for name in added:
                consumer.add_queue(Queue(name, no_declare=True))
            consumer.consume()

    @contextmanager
    def ended(self) -> Iterator[None]:
        """Kill the pool. Within the block, `tasks` are still those that it had.

        Celery's own shutdown would wait for jobs of any length, and take a second even when idle.
        """
        for child in active_children():
            kill_group(child.pid)
            child.join()
        subscriber = self._controller and self._controller.consumer.task_consumer
        if subscriber and not subscriber.channel.closed:  # It is closed while Celery reconnects.
            # A read that is still pending would swallow a message that is meant for others.
            subscriber.channel.async_pool.disconnect()
        yield
        # This frees a spawned pool's semaphores. It also has Celery report the processes as lost.
        util._run_finalizers(0)


def usable_cores() -> int:
    """Those that the CPU affinity and the cgroup's quota allow."""
    return int(cpu_budget().count)


def _create_controller(supervisor: Supervisor, ready_callback: Any) -> WorkController:
    store, options = supervisor.store, supervisor.options
    app = WorkerApp(store, options, supervisor.workspace.inheritance)
    app.supervisor = supervisor
    # Celery's tools talk to workers through channels, which an account may lack.
    reachable = not options.campaign and store.connection.may_use_channels()
    app.conf.worker_enable_remote_control = reachable
    app.conf.worker_send_task_events = reachable and options.events
    return _Controller(
        app,
        hostname=options.node or f"tspmp-{os.getpid()}@{socket.gethostname()}",
        concurrency=options.processes,
        max_memory_per_child=options.max_memory and options.max_memory // 1024,
        pool_cls=Pool,
        consumer_cls=_Consumer,
        ready_callback=ready_callback,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=not reachable,
    )


class _Controller(WorkController):  # type: ignore[misc]
    def stats(self) -> dict[str, Any]:
        """For `celery inspect stats`. kombu gives a socket's URL, password and all, as its host."""
        stats: dict[str, Any] = super().stats()
        if isinstance(broker := stats.get("broker"), dict):
            address = self.app.supervisor.store.connection.address
            broker["hostname"] = address.socket or address.host
        return stats


class _Consumer(Consumer):  # type: ignore[misc]
    """Reconnects as soon as the server is back, where Celery would back off for up to 32 s.

    An error that waiting cannot mend stops the worker, where Celery would try for ever.
    """

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        # What kombu raises on a message that is no envelope. It is dropped; we reconnect.
        self.channel_errors += (ValueError, TypeError, AttributeError)

    def ensure_connected(self, conn: Any) -> Any:
        while True:
            self.app.supervisor.await_server()
            try:
                conn.connect()
            except Exception as error:
                self._lost_server(error)
                time.sleep(TICK_SECONDS)
            else:
                return conn

    def on_connection_error_after_connected(self, exc: Exception) -> None:
        if isinstance(exc, RedisError):
            self._lost_server(exc)
        super().on_connection_error_after_connected(exc)

    def _lost_server(self, error: Exception) -> None:
        supervisor = self.app.supervisor
        address = supervisor.store.connection.address
        if isinstance(error, RedisError | OSError):
            cause = diagnose(error, address)
        else:
            cause = TspmpError(f"Celery cannot connect: {reason_of(error)}")
        supervisor.lost_server(cause)


class _Supervision(bootsteps.StartStopStep):  # type: ignore[misc]
    """Runs the supervisor in Celery's event loop, anew for each connection."""

    requires = ("celery.worker.consumer.tasks:Tasks",)
    timer = None

    def start(self, consumer: Consumer) -> None:
        supervisor, channel = consumer.app.supervisor, consumer.task_consumer.channel
        consumer.task_consumer.cancel_by_queue(PLACEHOLDER_QUEUE)
        channel.do_restore = False
        Fetcher(channel, supervisor).install()
        consumer.call_soon(supervisor.tick)
        self.timer = consumer.timer.call_repeatedly(TICK_SECONDS, supervisor.tick)

    def stop(self, consumer: Consumer) -> None:
        if self.timer:
            self.timer.cancel()


class _Request(Request):  # type: ignore[misc]
    """Tells the supervisor, in the worker's main process, how each task goes."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        ours = len(self.args) == len(Ticket._fields) and all(type(a) is str for a in self.args)
        self.own_task = PoolTask(Ticket(*self.args), time.monotonic()) if ours else None
        # Celery derives a class from this one whose `on_success` would hide an override.
        self._finish, self.on_success = self.on_success, self._count  # type: ignore[has-type]

    def on_accepted(self, pid: int, time_accepted: float) -> None:
        super().on_accepted(pid, time_accepted)
        if self.own_task:
            self.own_task.process = pid

    def _count(self, outcome: tuple[bool, Any, float], **options: Any) -> None:
        failed, printed, _ = outcome  # Celery hands on only the repr of a result.
        if self.own_task and not failed:
            self.app.supervisor.succeeded(self.own_task, int(printed))
        self._finish(outcome, **options)

    def on_failure(self, exc_info: Any, *arguments: Any, **options: Any) -> None:
        error = getattr(exc_info.exception, "exc", exc_info.exception)
        reason = reason_of(error)
        if isinstance(error, WorkerLostError):
            cause = str(error).partition(": ")[2].partition(" Job:")[0]
            reason = f"its process died: {cause}"
        if self.own_task:
            self.app.supervisor.failed(self.own_task, error, reason)
        super().on_failure(exc_info, *arguments, **options)


class _LibraryErrors(logging.Handler):
    """Passes on what Celery deems critical, as one line without the password."""

    def __init__(self, address: Address) -> None:
        super().__init__(logging.CRITICAL)
        self._address = address

    def emit(self, record: logging.LogRecord) -> None:
        notify(self._address.redact(record.getMessage()).partition("\n")[0][:300])
