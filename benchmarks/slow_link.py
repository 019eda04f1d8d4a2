"""A relay on loopback that delays what it passes on, as a long way to the server would."""

import asyncio
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace

from tspmp_worker.address import Address


@dataclass
class Link:
    """`url` leads to the server. `round_trip` is in seconds, and may be changed at any time.

    Attributes:
        waits: How often a client has spoken after the server had, which counts its round trips.
    """

    round_trip: float
    url: str = ""
    waits: int = 0


@contextmanager
def slow_link(server: Address, round_trip: float) -> Iterator[Link]:
    link, loop = Link(round_trip), asyncio.new_event_loop()

    async def connect(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if server.socket:
            far_reader, far_writer = await asyncio.open_unix_connection(server.socket)
        else:
            far_reader, far_writer = await asyncio.open_connection(server.host, server.port)
        answered = True

        async def carry(source: asyncio.StreamReader, sink: asyncio.StreamWriter) -> None:
            nonlocal answered
            with suppress(OSError):
                while data := await source.read(2**20):
                    link.waits += source is reader and answered
                    answered = source is far_reader
                    loop.call_at(time.monotonic() + link.round_trip / 2, _write, sink, data)
            loop.call_later(link.round_trip / 2, sink.close)

        await asyncio.gather(carry(reader, far_writer), carry(far_reader, writer))

    listener = loop.run_until_complete(asyncio.start_server(connect, "127.0.0.1", backlog=1024))
    port = listener.sockets[0].getsockname()[1]
    link.url = replace(server, socket="", host="127.0.0.1", port=port).broker_url
    threading.Thread(target=loop.run_forever, daemon=True).start()
    try:
        yield link
    finally:
        loop.call_soon_threadsafe(listener.close)


def _write(sink: asyncio.StreamWriter, data: bytes) -> None:
    if not sink.is_closing():
        sink.write(data)
