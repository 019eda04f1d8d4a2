"""Taking messages in the supervisor's order of queues, and several in one round trip."""

import time
from queue import Empty
from typing import Any

from kombu.utils.json import loads

from tspmp_worker.runtime.supervisor import Supervisor


class Fetcher:
    """Sends BLMPOP on a kombu channel, in place of its BRPOP, which takes one message."""

    def __init__(self, channel: Any, supervisor: Supervisor) -> None:
        self._channel, self._supervisor = channel, supervisor

    def install(self) -> None:
        self._channel._brpop_start, self._channel.handlers["BRPOP"] = self._ask, self._read

    def _ask(self) -> None:
        channel = self._channel
        in_turn = channel._queue_cycle.consume(len(channel.active_queues))
        queues = self._supervisor.queue_order(in_turn)
        keys = [channel.global_keyprefix + queue for queue in queues]
        wanted = self._supervisor.messages_wanted()
        channel._in_poll, channel._brpop_sent_at = channel.client.connection, time.monotonic()
        channel._in_poll.send_command(
            "BLMPOP", channel.brpop_timeout, len(keys), *keys, "RIGHT", "COUNT", wanted
        )

    def _read(self) -> None:
        channel = self._channel
        try:
            reply = channel.client.connection.read_response()
        except channel.connection_errors:
            channel.client.connection.disconnect()
            raise
        finally:
            channel._in_poll = None
        if not reply:
            raise Empty
        queue = reply[0].decode().removeprefix(channel.global_keyprefix)
        channel._queue_cycle.rotate(queue)
        for message in reply[1]:
            channel.connection._deliver(loads(message), queue)
