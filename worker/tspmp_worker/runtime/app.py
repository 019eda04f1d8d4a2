"""The Celery app: its settings, its one task, and its ties to a `Supervisor`."""

import logging
import os
import time
from typing import Any

from billiard.exceptions import WorkerLostError
from celery import Celery, bootsteps
from celery.worker import WorkController
from celery.worker.consumer import Consumer
from celery.worker.request import Request
from kombu import Queue
from redis import RedisError

from tspmp_core.errors import TspmpError, notify
from tspmp_worker.address import Address
from tspmp_worker.runtime.batch import BatchRunner, reason_of
from tspmp_worker.runtime.pool import Pool
from tspmp_worker.runtime.supervisor import TICK_SECONDS, Supervisor
from tspmp_worker.store.connection import CONNECT_SECONDS, REPLY_SECONDS
from tspmp_worker.store.diagnosis import diagnose
from tspmp_worker.store.workers import Ticket, WorkerStore

_PLACEHOLDER_QUEUE = "none"


class App(Celery):  # type: ignore[misc]
    """The app of one worker. Only in its main process does it have a `supervisor`."""

    def __init__(self, store: WorkerStore, supervisor: Supervisor | None = None) -> None:
        # Celery lets these override its settings. They can only be meant for another application.
        for variable in [name for name in os.environ if name.startswith("CELERY_")]:
            del os.environ[variable]
        super().__init__("tspmp", fixups=[])
        self.store, self.supervisor = store, supervisor
        self.conf.update(_settings(store.connection.address))
        self.steps["consumer"].add(_Supervision)
        runner = BatchRunner(store)

        def run_batch(id: str, algorithm: str, ticket: str) -> int:
            return runner.run(Ticket(id, algorithm, ticket))

        self.task(run_batch, name="tspmp.run_batch", Request=_Request, shared=False, lazy=False)
        for library in ("celery", "kombu", "multiprocessing"):
            logger = logging.getLogger(library)
            logger.handlers, logger.propagate = [_LibraryErrors(store.connection.address)], False
        if not (notices := logging.getLogger("tspmp")).hasHandlers():
            notices.handlers, notices.propagate = [logging.StreamHandler()], False

    def __reduce__(self) -> tuple[type, tuple[WorkerStore]]:
        """Where the pool's processes are spawned, as on macOS, each builds the app anew."""
        return App, (self.store,)


def create_controller(supervisor: Supervisor, **options: Any) -> WorkController:
    """A Celery worker that is ready to start. `options` are those of `WorkController`."""
    return WorkController(
        App(supervisor.store, supervisor),
        pool_cls=Pool,
        consumer_cls=_Consumer,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
        **options,
    )


def _settings(address: Address) -> dict[str, Any]:
    return {
        "broker_url": address.broker_url,
        "broker_use_ssl": address.tls,
        "broker_transport_options": {
            "global_keyprefix": "tspmp:",
            # The store's leases bring lost batches back. Celery's own way, a fixed visibility
            # time-out, would be slow for short jobs or would hand long ones round for ever.
            "ack_emulation": False,
            "priority_steps": [0],
            "polling_interval": 0.25,
            "health_check_interval": 5,
            "socket_connect_timeout": CONNECT_SECONDS,
            "socket_timeout": REPLY_SECONDS,
        },
        "broker_connection_retry_on_startup": True,
        "broker_connection_max_retries": 0,
        "broker_channel_error_retry": True,
        "accept_content": ["json"],
        "task_queues": [Queue(_PLACEHOLDER_QUEUE, no_declare=True)],
        "task_default_queue": _PLACEHOLDER_QUEUE,
        "task_ignore_result": True,
        # A process takes a message only when it is free, so none waits behind a long job.
        "task_acks_late": True,
        "worker_prefetch_multiplier": 1,
        "worker_disable_prefetch": True,
        "worker_enable_prefetch_count_reduction": False,
        "worker_enable_remote_control": False,
        "worker_detect_quorum_queues": False,
        "worker_hijack_root_logger": False,
        "worker_lost_wait": 0.1,
        "worker_proc_alive_timeout": 60,
    }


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
        address = self.app.store.connection.address
        if isinstance(error, RedisError | OSError):
            cause = diagnose(error, address)
        else:
            cause = TspmpError(f"Celery cannot connect: {address.redact(reason_of(error))}")
        self.app.supervisor.lost_server(cause)


class _Supervision(bootsteps.StartStopStep):  # type: ignore[misc]
    """Runs the supervisor in Celery's event loop, anew for each connection."""

    requires = ("celery.worker.consumer.tasks:Tasks",)
    timer = None

    def start(self, consumer: Consumer) -> None:
        tick = consumer.app.supervisor.tick
        consumer.task_consumer.cancel_by_queue(_PLACEHOLDER_QUEUE)
        consumer.task_consumer.channel.do_restore = False
        consumer.call_soon(tick, consumer)
        self.timer = consumer.timer.call_repeatedly(TICK_SECONDS, tick, (consumer,))

    def stop(self, consumer: Consumer) -> None:
        if self.timer:
            self.timer.cancel()


class _Request(Request):  # type: ignore[misc]
    """Tells the supervisor, in the worker's main process, how each task ended."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._received = time.monotonic()
        # Celery derives a class from this one whose `on_success` would hide an override.
        self._finish, self.on_success = self.on_success, self._count  # type: ignore[has-type]

    def _count(self, outcome: tuple[bool, Any, float], **options: Any) -> None:
        failed, printed, _ = outcome  # Celery hands on only the repr of a result.
        if not failed:
            self.app.supervisor.succeeded(self, int(printed), self._received)
        self._finish(outcome, **options)

    def on_failure(self, exc_info: Any, *arguments: Any, **options: Any) -> None:
        error = getattr(exc_info.exception, "exc", exc_info.exception)
        reason = reason_of(error)
        if isinstance(error, WorkerLostError):
            cause = str(error).partition(": ")[2].partition(" Job:")[0]
            reason = f"its process died: {cause}"
        self.app.supervisor.failed(self, error, reason)
        super().on_failure(exc_info, *arguments, **options)


class _LibraryErrors(logging.Handler):
    """Passes on what Celery deems critical, as one line without the password."""

    def __init__(self, address: Address) -> None:
        super().__init__(logging.CRITICAL)
        self._address = address

    def emit(self, record: logging.LogRecord) -> None:
        notify(self._address.redact(record.getMessage()).partition("\n")[0][:300])
