"""Finding out which algorithms a worker can run, without importing them into its main process.

The pool may be forked from that process, and libraries such as OpenMP do not survive a fork. A
plug-in that crashes while it loads must not take the worker down either.
"""

import os
import signal
from collections.abc import Iterable
from typing import Any, NamedTuple

import billiard

from tspmp_core.errors import notify
from tspmp_core.redaction import keep_secret, secrets
from tspmp_core.solvers.registry import BUILT_IN, find_solver
from tspmp_core.usercode.tracebacks import reason_of

LEASES_TO_LOAD = 20
"""An algorithm that takes longer to load is taken to hang."""


class Installed(NamedTuple):
    """What identifies an algorithm's code. Built-in ones have no `digest`."""

    revision: int
    digest: str | None = None


def find_installed(algorithms: Iterable[str], lease: float) -> dict[str, Installed]:
    """Those of `algorithms` that work here. A plug-in that does not load counts as missing."""
    installed = {}
    for name in algorithms:
        ours = BUILT_IN.get(name)
        found = Installed(ours.revision) if ours else _try_loading(name, lease)
        if isinstance(found, Installed):
            installed[name] = found
        else:
            notify(f"Not offering the algorithm {name!r}: {found}")
    return installed


def _try_loading(name: str, lease: float) -> Installed | str:
    """Load a plug-in in a process of its own, and say what it is or why that failed."""
    receiver, sender = billiard.Pipe(duplex=False)
    process = billiard.Process(target=_load, args=(name, sender, secrets()))
    process.start()
    sender.close()
    try:
        if not receiver.poll(lease):
            notify(f"Still loading the algorithm {name!r}.")
        found: Installed | str = took_too_long(LEASES_TO_LOAD * lease)
        if receiver.poll((LEASES_TO_LOAD - 1) * lease):
            found = receiver.recv()
    except EOFError:
        process.join()
        return f"loading it ends the process, with exit code {process.exitcode}"
    receiver.close()
    os.kill(process.pid, signal.SIGKILL)  # Threads of the plug-in could keep it alive.
    process.join()
    return found


def took_too_long(seconds: float) -> str:
    return f"loading it did not end within {seconds:g} s"


def _load(name: str, sender: Any, passwords: list[str]) -> None:
    for password in passwords:  # A spawned process knows none.
        keep_secret(password)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    try:
        solver = find_solver(name)
        solver.load()
        sender.send(Installed(solver.revision, solver.digest))
    except Exception as error:
        sender.send(reason_of(error))
