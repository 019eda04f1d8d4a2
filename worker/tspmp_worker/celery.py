"""The app that `celery -A tspmp_worker` finds, for the server that TSPMP_URL names."""

from typing import Any, NoReturn

from celery import Celery

from tspmp_core.errors import TspmpError, notify
from tspmp_worker.runtime.adapter.settings import celery_settings
from tspmp_worker.runtime.options import WorkerOptions
from tspmp_worker.store.connection import Connection


class _Worker:
    """What `celery worker` starts: the worker of `tspmp worker`, with Celery's main options."""

    def __init__(self, **options: Any) -> None:
        memory, processes = options.get("max_memory_per_child"), options.get("concurrency")
        self._options = WorkerOptions(
            processes=None if processes == "auto" else processes or None,
            node=options.get("hostname"),
            events=bool(options.get("task_events")),
            max_memory=memory and 1024 * memory,
            wait_for_server=True,
        )

    def start(self) -> NoReturn:
        from tspmp_worker.runtime.worker import serve

        serve(None, self._options)


class _App(Celery):  # type: ignore[misc]
    Worker = _Worker


try:
    _connection = Connection()  # Held, so that the embedded server stays up.
    _connection.start_embedded_server()
except TspmpError as error:
    notify(f"Error: {error}")
    raise SystemExit(1) from None

app = _App("tspmp", fixups=[])
app.conf.update(celery_settings(_connection.address))
