"""Calling the store's scripts, with the server's errors put in plain words."""

import hashlib
import json
import os
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from enum import Enum
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import redis
from redis import exceptions

from tspmp_core.errors import TspmpError, notify
from tspmp_worker import settings
from tspmp_worker.address import Address
from tspmp_worker.errors import NotReady, Unreachable
from tspmp_worker.store.diagnosis import diagnose

T = TypeVar("T")

CONNECT_SECONDS = 2
REPLY_SECONDS = 10
_LOADING_SECONDS = 600
_NOT_READY_SECONDS = 15
_FAR_SECONDS, _FAR_STRIDE = 0.005, 16


class Access(Enum):
    """What a script declares. The server refuses it whole or runs it whole, never a part."""

    READ = "#!lua flags=no-cluster,no-writes"
    WRITE = "#!lua flags=no-cluster"
    UPKEEP = "#!lua flags=no-cluster,allow-oom"
    """Writes that free memory or need next to none, and so go on when the server is full."""


class Call(NamedTuple):
    """The arguments of an operation, and its binary values."""

    arguments: Mapping[str, Any]
    values: Sequence[bytes] = ()


class Connection:
    """The server at `url`, at TSPMP_URL, or else the embedded one, which is started on demand.

    While it is `patient`, it waits some time for a server that is busy, loading or failing over.
    """

    def __init__(self, url: str | None = None, patient: bool = True) -> None:
        self.patient = patient
        self.url = url or settings.url()
        if self.url:
            self._embedded, self.address = None, Address.parse(self.url)
        elif os.name != "posix":
            raise TspmpError("the embedded server needs Linux or macOS. Set TSPMP_URL to a server.")
        else:
            from tspmp_worker.server.embedded import EmbeddedServer

            self._embedded = EmbeddedServer()
            self.address = self._embedded.address
        self._redis = open_redis(self.address)
        self._greeted = False
        self._reply_seconds: deque[float] = deque(maxlen=16)

    def __reduce__(self) -> tuple[type, tuple[str | None, bool]]:
        """A process that is spawned, not forked, connects anew."""
        return Connection, (self.url, self.patient)

    def close(self) -> None:
        self._redis.close()
        if self._embedded:
            self._embedded.close()

    def call(self, access: Access, operation: str, *values: bytes, **arguments: Any) -> Any:
        """Run one of the operations in the Lua files."""
        return self.calls(access, operation, [Call(arguments, values)])[0]

    def calls(self, access: Access, operation: str, calls: Sequence[Call]) -> list[Any]:
        """Run it several times in one round trip. If one is turned down, all may be repeated."""
        if not calls:
            return []
        return self._once_ready(lambda: _run(self._redis, access, operation, calls))

    @property
    def round_trip(self) -> float:
        """The seconds of the quickest reply lately, or 0 before the first."""
        return min(self._reply_seconds.copy(), default=0.0)

    @property
    def stride(self) -> int:
        """How many times the usual amount to move at once. Far away, memory buys time."""
        return _FAR_STRIDE if self.round_trip > _FAR_SECONDS else 1

    def check(self) -> None:
        """Raise unless the server grants all that a campaign needs now. This starts no server."""
        try:
            with open_redis(self.address, CONNECT_SECONDS) as probe:
                _run(probe, Access.WRITE, "probe", [Call({})])
                # What Celery needs besides. Nothing is ever stored under this key.
                probe.ping()
                probe.blmpop(0.01, 1, "tspmp:", direction="RIGHT")
        except exceptions.RedisError as error:
            raise diagnose(error, self.address) from None

    def start_embedded_server(self) -> None:
        """Have the embedded server listen, if that is the server."""
        if self._embedded:
            self._embedded.start_on_demand()

    def may_use_channels(self) -> bool:
        """Whether our account may publish and subscribe, as Celery's own tools need."""
        try:
            with self._redis.pubsub() as listener:
                listener.psubscribe("tspmp:probe")
                listener.get_message(timeout=CONNECT_SECONDS)
            self._redis.publish("tspmp:probe", "")
        except exceptions.RedisError:
            return False
        return True

    def memory(self) -> dict[str, Any]:
        """The server's `INFO memory`, or nothing where our account may not ask."""
        try:
            return dict(self._once_ready(lambda: self._redis.info("memory")))
        except Unreachable:
            raise
        except TspmpError:
            return {}

    def _once_ready(self, command: Callable[[], T]) -> T:
        """Run `command`, and for a while try again if the server turns it down.

        Such a command has had no effect, so any can be repeated. One whose reply was lost is not.
        """
        began, told = time.monotonic(), False
        while True:
            try:
                self._greet()
                asked, reply = time.monotonic(), command()
                self._reply_seconds.append(time.monotonic() - asked)
                return reply
            except exceptions.RedisError as error:
                cause = diagnose(error, self.address)
            if isinstance(cause, Unreachable):
                # After a failover, only a new connection leads to the new primary.
                self._redis.connection_pool.disconnect()
                self._greeted = False
            if not (self.patient and isinstance(cause, NotReady)):
                raise cause
            waited = time.monotonic() - began
            if waited > (_LOADING_SECONDS if cause.loading else _NOT_READY_SECONDS):
                raise cause
            if waited > 2 and not told:
                told = True
                notify(f"Waiting, as {cause}")
            time.sleep(min(0.02 + waited / 4, 0.5))

    def _greet(self) -> None:
        """A first exchange with a short time-out, so that a mute server is soon reported."""
        if not self._greeted:
            self.start_embedded_server()
            with open_redis(self.address, None if self._embedded else CONNECT_SECONDS) as probe:
                probe.exists("tspmp:")
            self._greeted = True


def open_redis(address: Address, reply_seconds: float | None = None) -> redis.Redis:
    """A client that connects on first use, and never repeats a command by itself."""
    place: dict[str, Any] = {"host": address.host, "port": address.port}
    if address.socket:
        place = {"connection_class": redis.UnixDomainSocketConnection, "path": address.socket}
    elif address.tls is not None:
        place |= {"connection_class": redis.SSLConnection, **address.tls}
        place["redis_connect_func"] = _connect_over_tls
    pool = redis.ConnectionPool(
        db=address.db,
        username=address.username,
        password=address.password,
        socket_connect_timeout=CONNECT_SECONDS,
        socket_timeout=reply_seconds or REPLY_SECONDS,
        protocol=2,
        driver_info=None,
        **place,
    )
    return redis.Redis.from_pool(pool)


def _connect_over_tls(connection: redis.Connection) -> None:
    """Log in, and exchange one command even where there is no password to send.

    TLS 1.3 sends session tickets after its handshake. Until they are read, redis-py takes them for
    a stray reply and refuses the connection.
    """
    connection.on_connect()  # type: ignore[no-untyped-call]
    connection.send_command("PING")  # type: ignore[no-untyped-call]
    with suppress(exceptions.ResponseError):
        connection.read_response()


def _run(client: redis.Redis, access: Access, operation: str, calls: Sequence[Call]) -> list[Any]:
    source, digest = _script(access)

    def replies(with_source: bool) -> list[Any]:
        pipeline = client.pipeline(transaction=False)
        for n, (arguments, values) in enumerate(calls):
            text = json.dumps(arguments, ensure_ascii=False).encode(errors="replace")
            script = ("EVAL", source) if with_source and n == 0 else ("EVALSHA", digest)
            pipeline.execute_command(*script, 0, operation, text, *values)  # type: ignore[no-untyped-call]
        found = pipeline.execute(raise_on_error=False)  # Its own errors would quote the arguments.
        for reply in found:
            if isinstance(reply, Exception):
                raise reply
        return found

    try:
        return replies(with_source=False)
    except exceptions.NoScriptError:
        return replies(with_source=True)


@cache
def _script(access: Access) -> tuple[str, str]:
    files = [Path(__file__).with_name(f"{name}.lua") for name in _LUA_FILES]
    source = "\n".join([access.value, *(file.read_text("utf-8") for file in files), _DISPATCH])
    return source, hashlib.sha1(source.encode(), usedforsecurity=False).hexdigest()


_LUA_FILES = ("keys", "queues", "failures", "batches", "workers", "campaigns")
_DISPATCH = "return dispatch()"
