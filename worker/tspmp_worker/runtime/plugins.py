"""Finding out which algorithms a worker can run, without importing them into its main process.

The pool may be forked from that process, and libraries such as OpenMP do not survive a fork. A
plug-in that crashes while it loads must not take the worker down either.
"""

import signal
from collections.abc import Iterable
from typing import Any

import billiard

from tspmp_core.errors import notify
from tspmp_core.solvers.registry import BUILT_IN, find_solver
from tspmp_worker.runtime.batch import reason_of


def installed_revisions(algorithms: Iterable[str]) -> dict[str, int]:
    """The revision of each algorithm. A plug-in that does not load counts as missing."""
    revisions = {}
    for name in algorithms:
        found = BUILT_IN[name].revision if name in BUILT_IN else _try_loading(name)
        if isinstance(found, int):
            revisions[name] = found
        else:
            notify(f"Not offering the algorithm {name!r}: {found}")
    return revisions


def _try_loading(name: str) -> int | str:
    """Load a plug-in in a process of its own, and return its revision or why that failed."""
    receiver, sender = billiard.Pipe(duplex=False)
    process = billiard.Process(target=_load, args=(name, sender))
    process.start()
    sender.close()
    try:
        found: int | str = receiver.recv()
    except EOFError:
        process.join()
        return f"loading it ends the process, with exit code {process.exitcode}"
    receiver.close()
    process.terminate()  # Threads of the plug-in could keep it alive.
    process.join()
    return found


def _load(name: str, sender: Any) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    try:
        solver = find_solver(name)
        solver.load()
        sender.send(solver.revision)
    except Exception as error:
        sender.send(reason_of(error))
