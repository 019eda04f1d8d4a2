"""Celery's prefork pool, mended where it does not suit a worker that runs for days."""

from typing import Any

from billiard import spawn
from celery.concurrency.asynpool import AsynPool
from celery.concurrency.prefork import TaskPool

_STARTS_PER_PROCESS = 5


class _Processes(AsynPool):  # type: ignore[misc]
    """Counts the processes that were started since one last came up."""

    starts = 0

    def _create_worker_process(self, i: int) -> Any:
        self.starts += 1
        process = super()._create_worker_process(i)
        app, _ = self._initargs
        app.supervisor.workspace.started(process.pid)
        return process

    def _track_child_process(self, process: Any, hub: Any) -> None:
        """If Celery has stopped watching a live process, it would fail at every reconnection."""
        if getattr(process, "_sentinel_poll", 0) is None:
            del process._sentinel_poll
        super()._track_child_process(process, hub)

    def on_process_alive(self, pid: int) -> None:
        self.starts = 0
        super().on_process_alive(pid)


class Pool(TaskPool):  # type: ignore[misc]
    """Replaces processes however many die. It is for the supervisor to give up."""

    Pool = _Processes

    @property
    def cannot_start(self) -> bool:
        """Whether every new process dies before it is ready."""
        return bool(self._pool.starts > _STARTS_PER_PROCESS * self.limit)

    def on_start(self) -> None:
        # Celery gives up after 100 restarts in a second, which a cancel causes on a large machine.
        self.options["max_restarts"] = 1_000_000
        super().on_start()

    def did_start_ok(self) -> bool:
        """A process that dies at the start is replaced like any other."""
        return True


def _without_start_method(name: str) -> dict[str, Any]:
    """A spawned process dies on being told its start method if a `sitecustomize` has set one."""
    return {key: value for key, value in _preparation_data(name).items() if key != "start_method"}


_preparation_data, spawn.get_preparation_data = spawn.get_preparation_data, _without_start_method
