"""Keeping what a job prints: from Python, from compiled code, and from programs that it starts."""

import ctypes
import faulthandler
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from tspmp_core.redaction import redacted, secrets

_HEAD_BYTES, _TAIL_BYTES = 1_000, 3_000
_MOST_FILE_BYTES = 2**23


class Capture:
    """A file that takes the place of this process's standard output and error."""

    def __init__(self, file: int) -> None:
        self._file = file
        self._originals = {stream: os.dup(stream) for stream in (1, 2)}
        self._flush_c_streams = ctypes.CDLL(None).fflush
        if isinstance(sys.stdout, io.TextIOWrapper):  # Lines must not wait in a process that dies.
            sys.stdout.reconfigure(line_buffering=True)
        faulthandler.enable(2, all_threads=False)  # A crash in compiled code names its line.

    @contextmanager
    def redirecting(self) -> Iterator[None]:
        self._flush()
        for stream in self._originals:
            os.dup2(self._file, stream)
        try:
            yield
        finally:
            self._flush()
            for stream, original in self._originals.items():
                os.dup2(original, stream)

    def take(self) -> str:
        """What was printed since the last call."""
        self._flush()
        if not os.lseek(self._file, 0, os.SEEK_END):
            return ""
        text = read_output(self._file)
        os.ftruncate(self._file, 0)
        return text

    def _flush(self) -> None:
        for stream in (sys.stdout, sys.stderr):
            with suppress(OSError, ValueError, AttributeError):  # A job may have closed it.
                stream.flush()
        self._flush_c_streams(None)


def read_output(file: int) -> str:
    """What the current job of a process has printed: all of it, or its start and its end.

    A password may lie across a cut, so a margin beyond each is read, redacted and then dropped.
    """
    size, margin = os.fstat(file).st_size, _margin()
    if size <= _HEAD_BYTES + _TAIL_BYTES + 2 * margin:
        head = tail = _read(file, 0, size)
        if len(head) <= _HEAD_BYTES + _TAIL_BYTES:
            return head.decode(errors="replace")
    else:
        head = _read(file, 0, _HEAD_BYTES + margin)[: -margin or None]
        tail = _read(file, size - _TAIL_BYTES - margin, _TAIL_BYTES + margin)[margin:]
    return (head[:_HEAD_BYTES] + b"\n[...]\n" + tail[-_TAIL_BYTES:]).decode(errors="replace")


def limit_output(file: int) -> None:
    """Keep a job that prints without end from filling the disk. `read_output` gives the same."""
    if (size := os.fstat(file).st_size) > _MOST_FILE_BYTES:
        kept = _TAIL_BYTES + _margin() + 1
        with suppress(OSError):
            tail = os.pread(file, kept, size - kept)
            os.ftruncate(file, _HEAD_BYTES + _margin())
            os.write(file, tail)


def _margin() -> int:
    return max((len(secret.encode(errors="replace")) for secret in secrets()), default=0)


def _read(file: int, start: int, size: int) -> bytes:
    text = os.pread(file, size, start).decode(errors="surrogateescape")
    return redacted(text).encode(errors="surrogateescape")
