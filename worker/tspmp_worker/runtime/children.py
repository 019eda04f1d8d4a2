"""Ending the processes that jobs start, however the job or its worker ends.

Each of the pool's processes leads a process group, which its children join. They also inherit a
mark in their environment, by which those that leave the group are found.

A worker keeps a folder with files named after its processes. Run as a script, this module waits
for the worker to die, ends those processes with their children, and removes the folder.
"""

import ctypes
import fcntl
import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_MARK = "TSPMP_JOB_PROCESS"
_PR_SET_CHILD_SUBREAPER = 36
_HELPERS = ("resource_tracker", "forkserver")
"""Processes that `multiprocessing` starts once and relies on from then on."""


class Workspace:
    """The folder of one worker, and the reaper that cleans up if the worker is killed."""

    def __init__(self) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="tspmp-worker-"))
        # Forked processes do not inherit this kind of lock, so it is free once we are gone.
        self._lock = (self.folder / "lock").open("wb")
        fcntl.lockf(self._lock, fcntl.LOCK_EX)
        detached = ["/bin/sh", "-c", '"$@" </dev/null >/dev/null 2>&1 & echo $!', "sh"]
        reaper = [sys.executable, "-P", __file__, str(self.folder)]
        self._reaper = int(subprocess.check_output([*detached, *reaper], start_new_session=True))

    def clean_up(self, in_use: Collection[int]) -> None:
        """End the children of all processes but these, and remove their files."""
        os.utime(self.folder)  # Cleaners of /tmp leave alone what is in use.
        _end_processes(self.folder, in_use)

    def close(self) -> None:
        _end_processes(self.folder)
        shutil.rmtree(self.folder, ignore_errors=True)
        with suppress(ProcessLookupError):
            os.kill(self._reaper, signal.SIGKILL)


def lead_a_family(folder: Path) -> None:
    """Prepare one of the pool's processes for jobs that start others."""
    with suppress(PermissionError):
        os.setsid()
    os.environ[_MARK] = str(folder / str(os.getpid()))
    # Celery marks its processes as daemons, to which `multiprocessing` denies children.
    multiprocessing.current_process()._config["daemon"] = False  # type: ignore[attr-defined]


def kill_group(leader: int) -> None:
    for kill in (os.killpg, os.kill):
        with suppress(ProcessLookupError, PermissionError):
            kill(leader, signal.SIGKILL)


@contextmanager
def ending_new_children() -> Iterator[None]:
    """End the processes that were started within the block and are still there after it."""
    _adopt_orphans(True)
    earlier = _children()
    try:
        yield
    finally:
        while left := _children() - earlier:
            for child in left:
                with suppress(ProcessLookupError, PermissionError):
                    os.kill(child, signal.SIGKILL)
                with suppress(ChildProcessError):
                    os.waitpid(child, 0)  # Its own children are now ours, for the next round.
            earlier |= left
        _adopt_orphans(False)


def _children() -> set[int]:
    if hasattr(os, "waitid"):  # A quick way to tell that there are none.
        try:
            os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
        except ChildProcessError:
            return set()
    import psutil

    children = set()
    for child in psutil.Process().children():
        command = ""
        with suppress(psutil.Error):
            command = " ".join(child.cmdline())
        if not any(helper in command for helper in _HELPERS):
            children.add(child.pid)
    return children


def _adopt_orphans(adopt: bool) -> None:
    if _prctl:
        _prctl(_PR_SET_CHILD_SUBREAPER, int(adopt), 0, 0, 0)


_prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None


def _end_processes(folder: Path, in_use: Collection[int] = ()) -> None:
    files = [f for f in folder.glob("*.*") if f.stem.isdigit() and int(f.stem) not in in_use]
    for leader in {int(file.stem) for file in files}:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(leader, signal.SIGKILL)
    # Only processes that ran users' code have an output file.
    if marks := {str(file.with_suffix("")) for file in files if file.suffix == ".output"}:
        import psutil

        for process in psutil.process_iter():
            with suppress(psutil.Error, OSError):
                if process.environ().get(_MARK) in marks:
                    process.kill()
    for file in files:
        file.unlink(missing_ok=True)


def _reap(folder: Path) -> None:
    with (folder / "lock").open("r+b") as lock:
        fcntl.lockf(lock, fcntl.LOCK_EX)
    _end_processes(folder)
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    _reap(Path(sys.argv[1]))
