"""fakeredis in the place of a server, for the store's unit tests."""

import hashlib

import fakeredis

from tspmp_worker.store import connection


def fake_server(monkeypatch):
    """Send this process's connections to a new fake server, and return a client of it.

    fakeredis runs all our scripts, but does not know the `#!lua flags=…` line that each begins
    with, so that line is made a comment. What the flags do, on a full server or a replica, is
    tested on real servers in `tests/faults`.
    """
    server, script = fakeredis.FakeServer(), connection._script

    def without_flags(access):
        source = "--" + script(access)[0]
        return source, hashlib.sha1(source.encode()).hexdigest()

    def connect(*_):
        return fakeredis.FakeRedis(server=server, protocol=2)

    monkeypatch.setattr(connection, "_script", without_flags)
    monkeypatch.setattr(connection, "open_redis", connect)
    monkeypatch.setattr(connection.Connection, "round_trip", 0.0)  # It is slow, but not far.
    monkeypatch.setenv("TSPMP_URL", "unix:///fakeredis")
    return connect()
