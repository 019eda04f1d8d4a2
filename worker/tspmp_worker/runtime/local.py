"""A worker on this machine that cannot outlive its owner. `attached.py` is its other end."""

import json
import os
import signal
import subprocess
import sys
from contextlib import AbstractContextManager, nullcontext, suppress
from typing import Self

from tspmp_core.errors import InputError

_STOP_SECONDS = 8


class LocalWorker:
    """The worker starts to load at once, which takes a second, and works after `serve`."""

    def __init__(self, processes: int | None = None) -> None:
        if processes is not None and processes < 1:
            raise InputError(f"a worker needs at least 1 process, not {processes}")
        self._processes = processes and int(processes)
        self._serving = False
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "tspmp_worker.runtime.attached"],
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

    def serve(
        self, url: str | None, campaign: str | None, trusted: list[str], accept_code: bool = False
    ) -> None:
        """Set the worker to work on a campaign, with the digests of the files that it may run."""
        if self._serving:
            return
        options = {"campaign": campaign, "trusted": trusted, "accept_code": accept_code}
        orders = {"urls": [url], "options": options | {"processes": self._processes}}
        with suppress(BrokenPipeError):  # `has_stopped` tells.
            self._pipe.write(json.dumps(orders).encode() + b"\n")
        self._serving = True


def local_worker(processes: int | None) -> AbstractContextManager[LocalWorker | None]:
    """For a `with` block: a worker with so many processes, or none for 0."""
    return nullcontext() if processes == 0 else LocalWorker(processes)
