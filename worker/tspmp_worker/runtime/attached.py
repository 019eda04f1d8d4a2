"""A worker that belongs to a command, here or on another machine, and cannot outlive it.

Its orders come as a line of JSON on standard input, so no password stands on a command line:

- `options`: fields of `WorkerOptions`;
- `urls`: the ways to the server, of which it takes the first that is open;
- `lease`: the command's TSPMP_LEASE;
- `silence`: the seconds without further input after which the command counts as gone.

If the input is a pipe or a socket, the worker also stops when that closes, which the system sees to
even if the command is killed.
"""

import gc
import json
import os
import select
import signal
import socket
import stat
import sys
import threading
from dataclasses import replace
from functools import partial
from pathlib import Path

from tspmp_core.errors import InputError, TspmpError, notify
from tspmp_worker.address import Address
from tspmp_worker.runtime.options import WorkerOptions

_CONNECT_SECONDS = 3


def serve_attached(options: WorkerOptions) -> None:
    """Become that worker. It loads first, as its orders may be some time in coming."""
    gc.disable()  # Loading makes no garbage, and looking for it takes a sixth of the time.
    from tspmp_worker.runtime.worker import serve

    if not (line := sys.stdin.readline()):
        return
    try:
        orders = json.loads(line)
        options = replace(options, **orders["options"])
    except (ValueError, TypeError, KeyError):
        raise InputError("--attached is for `run` and `launch` of this release to pass") from None
    if not stat.S_ISREG(os.fstat(sys.stdin.fileno()).st_mode):
        options = replace(options, grace_seconds=0)
        threading.Thread(
            target=_stop_if_orphaned, args=[orders.get("silence")], daemon=True
        ).start()
    if not options.remote:
        serve(orders["urls"][0], replace(options, wait_for_server=True))
    os.environ["TSPMP_LEASE"] = str(orders["lease"])
    url = _first_open(orders["urls"])
    forwarded = Address.parse(url).socket  # sshd would leave its file behind.
    serve(url, options, partial(Path(forwarded).unlink, missing_ok=True) if forwarded else None)


def _first_open(urls: list[str]) -> str:
    addresses = list(map(Address.parse, urls))
    for url, address in zip(urls, addresses, strict=True):
        if address.socket:
            if Path(address.socket).exists():
                return url
            raise TspmpError(
                "its sshd forwards no socket. It needs AllowStreamLocalForwarding and "
                "AllowTcpForwarding, and tspmp must see its /tmp"
            )
        try:
            socket.create_connection((address.host, address.port), _CONNECT_SECONDS).close()
        except OSError:
            continue
        return url
    raise TspmpError(
        f"this node cannot reach the launching command at {', '.join(map(str, addresses))}. "
        "It has ended, or a firewall is in the way: run it on a node, as with `srun`."
    )


def _stop_if_orphaned(silence: float | None) -> None:
    while select.select([sys.stdin], [], [], silence)[0] and os.read(sys.stdin.fileno(), 4096):
        pass
    signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGTERM)


if __name__ == "__main__":
    try:
        serve_attached(WorkerOptions())
    except TspmpError as error:
        notify(f"Error: {error}")
        sys.exit(1)
