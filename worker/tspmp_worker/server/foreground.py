"""Keeping the embedded server in the foreground, for this machine or for others too."""

import ipaddress
import signal
import socket
import subprocess
import sys
import time
from contextlib import closing, suppress

import redis

from tspmp_core.errors import InputError, TspmpError, notify
from tspmp_worker import settings
from tspmp_worker.address import Address
from tspmp_worker.server import keeper
from tspmp_worker.server.embedded import EmbeddedServer, account, secret
from tspmp_worker.store.connection import open_redis


def keep_server(
    port: int | None = None,
    bind: str | None = None,
    password: str | None = None,
    max_memory: int | None = None,
) -> None:
    """Serve until SIGTERM or Ctrl-C, in place of a server that was started on demand."""
    if port is None and bind is not None:
        raise InputError("--bind needs --port")
    host = _resolve(bind or "127.0.0.1")
    with closing(EmbeddedServer()) as server, server.lock("foreground", wait=False) as alone:
        if alone is None:
            raise TspmpError(f"another `tspmp server` already serves {server.folder}")
        options = ["--port", str(port or 0), "--bind", host, "--maxmemory", str(max_memory or 0)]
        if port and (password := required_password(host, password)):
            options += account("default", password)
        process = _take_over(server, options)
        where = f"{Address(host, port)} and " if port else ""
        signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
        try:
            notify(f"Listening on {where}{server.address}, with the data in {server.folder}.")
            if process.wait():
                raise server.failure("has died")
        finally:
            keeper.stop(process)


def required_password(host: str, given: str | None) -> str | None:
    """The password of a port on `host`. Only a loopback address may go without."""
    if given or ipaddress.ip_address(host).is_loopback:
        return given
    file = settings.home() / "password"
    file.parent.mkdir(parents=True, exist_ok=True)
    notify(f"The password is in {file}. Give it to other machines as TSPMP_PASSWORD_FILE.")
    return secret(file)


def _resolve(host: str) -> str:
    try:
        found = socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        raise InputError(f"--bind should be an address of this machine, not {host!r}") from None
    return str(min(found, key=lambda entry: entry[0])[4][0])  # IPv4 first.


def _take_over(server: EmbeddedServer, options: list[str]) -> subprocess.Popen[bytes]:
    with server.lock("starting"):
        while True:
            with server.free_or_listening() as running:
                if running is not None:
                    process = keeper.launch(server.command(options), running)
                    server.await_start(process)
                    return process
            with open_redis(server.address) as other, suppress(redis.RedisError):
                other.shutdown()
            time.sleep(0.05)
