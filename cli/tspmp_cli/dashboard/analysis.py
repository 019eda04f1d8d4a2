"""The process that analyses campaigns, and what it returns.

A process of its own keeps matplotlib, which is not thread-safe, and long computations away from
the threads that answer requests. Questions and answers are pickled on its standard streams.
"""

import os
import pickle
import subprocess
import sys
import time
from collections.abc import Mapping
from contextlib import suppress
from importlib import import_module
from typing import NamedTuple

from tspmp_core.errors import TspmpError


class Source(NamedTuple):
    """The server to read, and what pictures call the units of time and cost."""

    url: str | None
    units: tuple[str, str]


class Analysis(NamedTuple):
    """A part of a campaign's page, made from `done` of `total` runs, with the files it links to."""

    done: int
    html: str
    files: Mapping[str, bytes]
    total: int = 0


class Answer(NamedTuple):
    """An analysis or else an error, and the processor time that it took."""

    analysis: Analysis | None
    error: str | None
    cpu_seconds: float


class AnalysisProcess:
    """Calls the function `analyse` of `module`. It starts when needed, also after it has died."""

    def __init__(self, module: str, source: Source) -> None:
        self._module, self._source = module, source
        self._process: subprocess.Popen[bytes] | None = None

    def analyse(self, name: str) -> Answer:
        try:
            process = self.start()
            assert process.stdin
            assert process.stdout
            pickle.dump((self._source, name), process.stdin)
            process.stdin.flush()
            answer: Answer = pickle.load(process.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):  # Also a closed pipe.
            self.close()
            return Answer(None, "its process has stopped, perhaps for lack of memory.", 1.0)
        return answer

    def close(self) -> None:
        process, self._process = self._process, None
        if process:
            with suppress(OSError), process:
                process.kill()

    def start(self) -> subprocess.Popen[bytes]:
        """Start the process unless it runs. It loads its libraries at once."""
        if self._process is None or self._process.poll() is not None:
            self.close()
            code = f"from {__name__} import answer_all; answer_all({self._module!r})"
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", code],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                start_new_session=True,  # Ctrl-C is for the dashboard, which then ends this.
            )
        return self._process


def answer_all(module: str) -> None:
    """Answer until the dashboard has gone."""
    from tspmp_worker import Client

    with suppress(EOFError, BrokenPipeError), os.fdopen(os.dup(1), "wb") as answers:
        os.dup2(2, 1)  # What a library prints must not mix with the answers.
        analyse = import_module(module).analyse
        while True:
            source, name = pickle.load(sys.stdin.buffer)
            analysis, error, began = None, None, time.process_time()
            try:
                with Client(source.url) as client:
                    analysis = analyse(client, name, source.units)
            except Exception as cause:
                error = str(cause) if isinstance(cause, TspmpError) else repr(cause)
            pickle.dump(Answer(analysis, error, time.process_time() - began), answers)
            answers.flush()
