"""Keeping what a job prints: from Python, from compiled code, and from programs that it starts."""

import ctypes
import faulthandler
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_HEAD_BYTES, _TAIL_BYTES = 1_000, 3_000
_MOST_FILE_BYTES = 2**23


class Capture:
    """A file that takes the place of this process's standard output and error."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._file = os.open(_path(folder, os.getpid()), os.O_WRONLY | os.O_CREAT | os.O_APPEND)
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
        text = read_output(self._folder, os.getpid())
        os.ftruncate(self._file, 0)
        return text

    def _flush(self) -> None:
        for stream in (sys.stdout, sys.stderr):
            with suppress(OSError, ValueError, AttributeError):  # A job may have closed it.
                stream.flush()
        self._flush_c_streams(None)


def read_output(folder: Path, process: int) -> str:
    """What the current job of a process has printed: all of it, or its start and its end."""
    try:
        with _path(folder, process).open("rb") as file:
            content = file.read(_HEAD_BYTES + _TAIL_BYTES + 1)
            if len(content) > _HEAD_BYTES + _TAIL_BYTES:
                file.seek(-_TAIL_BYTES, os.SEEK_END)
                content = content[:_HEAD_BYTES] + b"\n[...]\n" + file.read(_TAIL_BYTES)
    except OSError:
        return ""
    return content.decode(errors="replace")


def limit_output(folder: Path, process: int) -> None:
    """Keep a job that prints without end from filling the disk."""
    with suppress(OSError):
        if _path(folder, process).stat().st_size > _MOST_FILE_BYTES:
            with _path(folder, process).open("r+b") as file:
                file.seek(-_TAIL_BYTES - 1, os.SEEK_END)
                tail = file.read(_TAIL_BYTES + 1)
                file.seek(_HEAD_BYTES)
                file.write(tail)
                file.truncate()


def _path(folder: Path, process: int) -> Path:
    return folder / f"{process}.output"
