"""Having another process compile one kernel into the cache, while this one compiles the others."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress


class _Helper:
    def __init__(self, kernel: str, program: str) -> None:
        self.kernel, self._program = kernel, program
        self._process: subprocess.Popen[bytes] | None = None
        self._is_needed = cores() > 1

    def start(self) -> None:
        """If it fails, we compile the kernel ourselves, and so report the fault."""
        if self._is_needed and not self._process:
            quiet = subprocess.DEVNULL
            with suppress(OSError):
                command = [sys.executable, "-P", "-c", self._program]
                self._process = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet)

    def finish(self, seconds: float) -> None:
        self._is_needed = False
        if self._process:
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(seconds)
            self._process.kill()
            self._process.wait()


_helpers: list[_Helper] = []
_MOST_SECONDS = 60.0


def cores() -> int:
    """Those that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def helped_with(kernel: str, program: str) -> Iterator[None]:
    """If the block has to compile anything before that `kernel`, run this Python beside it."""
    _helpers.append(helper := _Helper(kernel, program))
    try:
        yield
    finally:
        _helpers.remove(helper)
        helper.finish(0)


def before_loading(kernel: str) -> None:
    for helper in _helpers:
        if helper.kernel == kernel:
            helper.finish(_MOST_SECONDS)


def before_compiling() -> None:
    for helper in _helpers:
        helper.start()
