"""Ending the processes that jobs start, however the job or its worker ends.

Each of the pool's processes leads a process group, which its children join. They also inherit a
mark in their environment, by which those that leave the group are found.

Run as a script, this module is a worker's reaper. It is told of the pool's processes through a
pipe, and once that closes with the worker's death, it ends them with their children.
"""

import ctypes
import multiprocessing
import os
import signal
import sys
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress

_MARK = "TSPMP_JOB_PROCESS"
_PR_SET_CHILD_SUBREAPER = 36
_HELPERS = ("resource_tracker", "forkserver")
"""Processes that `multiprocessing` starts once and relies on from then on."""


def lead_a_family(worker: str, parent: int) -> None:
    """Prepare one of the pool's processes for jobs that start others."""
    if os.getppid() != parent:  # It was killed before it could tell its reaper of us.
        os._exit(1)
    with suppress(PermissionError):
        os.setsid()
    os.environ[_MARK] = f"{worker}/{os.getpid()}"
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


def end_families(worker: str, leaders: Collection[int], by_mark: bool) -> None:
    """End the groups of these processes. `by_mark` also finds those that left, which is slow."""
    for leader in leaders:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(leader, signal.SIGKILL)
    if by_mark and (marks := {f"{worker}/{leader}" for leader in leaders}):
        import psutil

        for process in psutil.process_iter():
            with suppress(psutil.Error, OSError):
                if process.environ().get(_MARK) in marks:
                    process.kill()


def _reap(worker: str, pipe: int) -> None:
    """Each line has the id of a process that has started, or its negative once it has ended."""
    leaders = set[int]()
    with open(pipe, "rb") as lines:
        for number in map(int, lines):
            leaders = leaders | {number} if number > 0 else leaders - {-number}
    for leader in leaders:  # One that is still starting leads no group yet.
        kill_group(leader)
    end_families(worker, leaders, by_mark=True)


if __name__ == "__main__":
    _reap(sys.argv[1], int(sys.argv[2]))
