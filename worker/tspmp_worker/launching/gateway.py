"""The way from launched workers to the server, which ends with the command that launched them.

Workers log in with a password that is made for this command. The gateway exchanges it for the
server's own, which thus stays on this machine, and from then on only passes bytes.
"""

import asyncio
import resource
import secrets
import socket
import ssl
import threading
from contextlib import suppress
from typing import Any

from tspmp_worker.address import Address

_LOGIN_SECONDS = 10
_MOST_WORDS, _MOST_BYTES = 8, 256
_MOST_DESCRIPTORS = 65_536
"""Each of the workers' processes takes two of ours."""


class Gateway:
    """It listens on loopback, or if `public` on all of this machine's addresses."""

    def __init__(self, server: Address, public: bool) -> None:
        self._server, self._password = server, secrets.token_hex(24)
        self._tls = _tls_context(server.tls) if server.tls else None
        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        with suppress(ValueError, OSError):
            wanted = _MOST_DESCRIPTORS if hard < 0 else min(hard, _MOST_DESCRIPTORS)
            resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted), hard))
        listener = socket.create_server(("" if public else "127.0.0.1", 0), backlog=1024)
        self.port: int = listener.getsockname()[1]
        self._loop, self._closed = asyncio.new_event_loop(), asyncio.Event()
        threading.Thread(target=self._run, args=[listener], daemon=True).start()

    def url(self, host: str = "", path: str = "") -> str:
        """For a worker that reaches us at `host`, or through a Unix socket at `path`."""
        if path:
            return f"unix://:{self._password}@{path}?db={self._server.db}"
        return f"redis://:{self._password}@{host}:{self.port}/{self._server.db}"

    def close(self) -> None:
        self._loop.call_soon_threadsafe(self._closed.set)

    def _run(self, listener: socket.socket) -> None:
        async def serve() -> None:
            server = await asyncio.start_server(self._connect, sock=listener, backlog=1024)
            await self._closed.wait()
            server.close()

        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(serve())

    async def _connect(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        server, errors = self._server, (OSError, EOFError, ValueError, asyncio.CancelledError)
        with suppress(*errors):
            words = await asyncio.wait_for(_read_command(reader), _LOGIN_SECONDS)
            if not (login := self._login_for(words)):
                writer.write(b"-WRONGPASS invalid username-password pair\r\n")
            else:
                far_reader, far_writer = await (
                    asyncio.open_unix_connection(server.socket)
                    if server.socket
                    else asyncio.open_connection(server.host, server.port, ssl=self._tls)
                )
                far_writer.write(b"*%d\r\n" % len(login))
                far_writer.writelines(b"$%d\r\n%b\r\n" % (len(word), word) for word in login)
                await asyncio.gather(_pass_on(reader, far_writer), _pass_on(far_reader, writer))
        writer.close()

    def _login_for(self, words: list[bytes]) -> list[bytes] | None:
        """What to send in place of a worker's first command, if that has our password."""
        if not (words and secrets.compare_digest(words[-1], self._password.encode())):
            return None
        user, password = self._server.username or "default", self._server.password
        login = [b"AUTH", user.encode(), password.encode()] if password else []
        if words[0] == b"HELLO":
            return [*words[:2], *login]
        return login or [b"SELECT", b"0"]  # The worker waits for an OK.


async def _read_command(reader: asyncio.StreamReader) -> list[bytes]:
    """One short command in Redis's protocol. Anything else raises `ValueError`."""

    async def number(most: int) -> int:
        if not 0 <= (found := int((await reader.readline())[1:])) <= most:
            raise ValueError
        return found

    count = await number(_MOST_WORDS)
    return [(await reader.readexactly(await number(_MOST_BYTES) + 2))[:-2] for _ in range(count)]


async def _pass_on(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
    try:
        while data := await reader.read(2**16):
            writer.write(data)
            await writer.drain()
    finally:
        writer.close()


def _tls_context(options: dict[str, Any]) -> ssl.SSLContext:
    """As redis-py makes it from the same options."""
    context = ssl.create_default_context()
    if authorities := {
        key: options[key] for key in ("ssl_ca_certs", "ssl_ca_path") if key in options
    }:
        context.load_verify_locations(
            authorities.get("ssl_ca_certs"), authorities.get("ssl_ca_path")
        )
    if "ssl_certfile" in options:
        context.load_cert_chain(options["ssl_certfile"], options.get("ssl_keyfile"))
    checks = options["ssl_cert_reqs"]
    context.check_hostname = options["ssl_check_hostname"] and checks != "none"
    context.verify_mode = ssl.VerifyMode[f"CERT_{checks.upper()}"]
    return context
