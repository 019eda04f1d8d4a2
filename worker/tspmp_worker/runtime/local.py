"""A worker on this machine that serves one campaign and cannot outlive its owner.

It reads its arguments from a pipe, and stops when that pipe closes, which the system sees to even
if the owner is killed.
"""

import gc
import json
import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from typing import Self

from tspmp_core.errors import InputError, TspmpError, notify

_STOP_SECONDS = 8


class LocalWorker:
    """The worker starts to load at once, which takes a second, and works after `serve`."""

    def __init__(self, processes: int | None = None) -> None:
        if processes is not None and processes < 1:
            raise InputError(f"a worker needs at least 1 process, not {processes}")
        self._processes = processes and int(processes)
        self._serving = False
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
            start_new_session=True,
        )
        assert self._process.stdin is not None
        self._pipe = self._process.stdin

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._pipe.close()
        try:
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(_STOP_SECONDS if self._serving else 0)
        finally:
            if self._process.poll() is None:
                os.killpg(self._process.pid, signal.SIGKILL)
                self._process.wait()

    @property
    def has_stopped(self) -> bool:
        return self._process.poll() is not None

    def serve(self, url: str | None, campaign: str, trusted: list[str]) -> None:
        """Set the worker to work on a campaign, with the digests of the files that it may run."""
        if self._serving:
            return
        arguments = {
            "url": url,
            "processes": self._processes,
            "campaign": campaign,
            "trusted": trusted,
        }
        with suppress(BrokenPipeError):  # `has_stopped` tells.
            self._pipe.write(json.dumps(arguments).encode() + b"\n")
        self._serving = True


def _stop_when_orphaned() -> None:
    os.read(sys.stdin.fileno(), 1)
    signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGTERM)


def _main() -> None:
    gc.disable()  # Loading makes no garbage, and looking for it takes a sixth of the time.
    from tspmp_worker.runtime.options import WorkerOptions
    from tspmp_worker.runtime.worker import serve

    if arguments := sys.stdin.readline():
        threading.Thread(target=_stop_when_orphaned, daemon=True).start()
        try:
            options = json.loads(arguments) | {"wait_for_server": True, "grace_seconds": 0}
            serve(options.pop("url"), WorkerOptions(**options))
        except TspmpError as error:
            notify(f"Error: {error}")
            sys.exit(1)


if __name__ == "__main__":
    _main()
