"""Listening on a port until we are stopped."""

import errno
import logging
import os
import signal
import socket
from pathlib import Path

from waitress.server import create_server

from tspmp_cli.dashboard.access import access_at
from tspmp_cli.dashboard.analysis import Source
from tspmp_cli.dashboard.app import dashboard_app
from tspmp_core.errors import InputError, TspmpError, notify

_THREADS = 8
_MOST_BODY_BYTES = 2**16


def serve(source: Source, bind: str, port: int, password_file: Path | None) -> None:
    """Serve until SIGTERM or Ctrl-C."""
    received: list[int] = []

    def stop(number: int, _: object) -> None:
        received.append(number)
        raise SystemExit  # waitress catches this, and returns.

    logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # It warns of any short wait.
    with _listen(bind, port) as listener:
        address, port = listener.getsockname()[:2]
        with dashboard_app(source, access_at(address, password_file)) as app:
            server = create_server(
                app, sockets=[listener], threads=_THREADS, max_request_body_size=_MOST_BODY_BYTES
            )
            for number in (signal.SIGINT, signal.SIGTERM):
                signal.signal(number, stop)
            host = socket.gethostname() if address in ("0.0.0.0", "::") else address
            notify(f"The dashboard is at http://{f'[{host}]' if ':' in host else host}:{port}/")
            server.run()
    if signal.SIGINT in received:
        raise KeyboardInterrupt


def _listen(bind: str, port: int) -> socket.socket:
    try:
        family, *_, place = min(socket.getaddrinfo(bind, port, type=socket.SOCK_STREAM))
        return socket.create_server(place, family=family)
    except (OSError, UnicodeError) as error:
        code = error.errno if isinstance(error, OSError) else None
        if code and code in (errno.EADDRINUSE, errno.EACCES):
            cause = f"cannot listen on port {port}: {os.strerror(code)}"
            raise TspmpError(f"{cause}. Choose another with --port.") from None
        raise InputError(f"--bind should be an address of this machine, not {bind!r}") from None
