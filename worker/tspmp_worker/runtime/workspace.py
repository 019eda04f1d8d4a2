"""The files of a worker's processes, and the reaper that cleans up if the worker is killed.

The files have no names, so no cleaner of temporary folders can take them, and none is left behind.
"""

import fcntl
import multiprocessing
import os
import resource
import secrets
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Self

from billiard.reduction import DupFd

from tspmp_worker.runtime import children

_DESCRIPTORS_PER_PROCESS = 12
"""Ours and Celery's, with room for a process that is being replaced."""


class ProcessFiles(NamedTuple):
    """The descriptors of one process's `Journal` and `Capture`, which the main process shares."""

    journal: int
    output: int

    @classmethod
    def create(cls) -> Self:
        return cls(_nameless_file(), _nameless_file())

    def close(self) -> None:
        for file in self:
            os.close(file)


@dataclass
class Inheritance:
    """What the next process of the pool starts with, whether it is forked or spawned."""

    worker: str
    parent: int
    files: ProcessFiles

    def __reduce__(self) -> tuple[Callable[..., "Inheritance"], tuple[Any, ...]]:
        return _inherit, (self.worker, self.parent, *map(DupFd, self.files))


class Workspace:
    """Kept by a worker's main process.

    Attributes:
        files: Those of each process in the pool, by its id.
        runs_users_code: Whether a job may have started a program that left its process group.
    """

    def __init__(self, processes: int) -> None:
        _allow_descriptors(256 + _DESCRIPTORS_PER_PROCESS * processes)
        self.files: dict[int, ProcessFiles] = {}
        self.inheritance = Inheritance(secrets.token_hex(8), os.getpid(), ProcessFiles.create())
        self.runs_users_code = False
        listening, telling = os.pipe()
        self._to_reaper = os.fdopen(telling, "wb", buffering=0)
        detached = ["/bin/sh", "-c", '"$@" </dev/null >/dev/null 2>&1 & echo $!', "sh"]
        reaper = [sys.executable, "-P", children.__file__, self.inheritance.worker, str(listening)]
        self._reaper = int(
            subprocess.check_output(
                [*detached, *reaper], start_new_session=True, pass_fds=[listening]
            )
        )
        os.close(listening)
        os.register_at_fork(after_in_child=self._let_go)

    def started(self, process: int) -> None:
        """A process has taken the inheritance. Prepare the next."""
        self._tell_reaper(process)
        self.files[process], self.inheritance.files = self.inheritance.files, ProcessFiles.create()

    def clean_up(self, in_use: Collection[int]) -> None:
        """End the children of all processes but these, and close their files."""
        ended = [process for process in self.files if process not in in_use]
        children.end_families(self.inheritance.worker, ended, self.runs_users_code)
        for process in ended:
            self.files.pop(process).close()
            self._tell_reaper(-process)

    def close(self) -> None:
        self.clean_up(in_use=())
        with suppress(ProcessLookupError):
            os.kill(self._reaper, signal.SIGKILL)

    def _tell_reaper(self, number: int) -> None:
        with suppress(BrokenPipeError):
            self._to_reaper.write(b"%d\n" % number)

    def _let_go(self) -> None:
        """In a forked process. The reaper's pipe must close when the main process alone dies."""
        self._to_reaper.close()
        while self.files:
            self.files.popitem()[1].close()


def _inherit(worker: str, parent: int, *files: Any) -> Inheritance:
    return Inheritance(worker, parent, ProcessFiles(*(file.detach() for file in files)))


def _nameless_file() -> int:
    if not Path(tempfile.gettempdir()).is_dir():  # It was removed. Python then finds another.
        tempfile.tempdir = None
    # billiard's files have no names either, but it would leave a folder of its own for them.
    multiprocessing.current_process()._config["tempdir"] = tempfile.gettempdir()  # type: ignore[attr-defined]
    file, path = tempfile.mkstemp(prefix="tspmp-")
    Path(path).unlink()
    fcntl.fcntl(file, fcntl.F_SETFL, os.O_APPEND)
    return file


def _allow_descriptors(needed: int) -> None:
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= soft < needed:
        with suppress(ValueError, OSError):
            resource.setrlimit(
                resource.RLIMIT_NOFILE, (needed if hard < 0 else min(needed, hard), hard)
            )
