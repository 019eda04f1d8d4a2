"""Errors in users' code, told by their own files and lines, without tspmp's frames."""

import traceback
from pathlib import Path
from types import FrameType
from typing import NamedTuple

from tspmp_core.errors import TspmpError
from tspmp_core.redaction import redacted
from tspmp_core.text import printable

_MODEL_CALLER = "tspmp_core.evaluator.modelling"
_CALLERS = ("tspmp_core.planning.solving", "tspmp_core.usercode.loading", _MODEL_CALLER)
"""The modules that call users' code."""
_REASON_LENGTH = 300
_TRACEBACK_LENGTH = 6_000

_names: dict[str, str] = {}


class ErrorDescription(NamedTuple):
    """An error in one line, the `place` of an algorithm that it came from, and its traceback."""

    reason: str
    place: str
    traceback: str


def show_as(path: str, name: str) -> None:
    """Have tracebacks call the file at `path` by the `name` that its author knows."""
    _names[path] = name


def shown_name(path: str) -> str | None:
    return _names.get(path)


def is_from_model(error: BaseException) -> bool:
    return any(_module(one) == _MODEL_CALLER for one, _ in traceback.walk_tb(error.__traceback__))


def reason_of(error: BaseException) -> str:
    """An error as one short line."""
    text = str(error) if isinstance(error, TspmpError) else f"{type(error).__name__}: {error}"
    return printable(" ".join(redacted(text).split()))[:_REASON_LENGTH]


def describe_error(error: BaseException) -> ErrorDescription:
    """Describe `error`. It has no place if it did not pass through a user's algorithm."""
    frames = list(traceback.walk_tb(error.__traceback__))
    callers = [at for at, (frame, _) in enumerate(frames) if _module(frame) in _CALLERS]
    called = range(callers[-1] + 1, len(frames)) if callers else range(0)
    theirs = [at for at in called if not _package(frames[at][0]).startswith("tspmp_core")]
    report, place = traceback.TracebackException.from_exception(error), ""
    if theirs and theirs[0] == called[0]:
        report.stack[:] = [report.stack[at] for at in theirs]
        # The error may have arisen in a library. The place is the algorithm's line that called it.
        own = [
            frames[at] for at in theirs if _package(frames[at][0]) == _package(frames[theirs[0]][0])
        ]
        file = own[-1][0].f_code.co_filename
        place = f"{_names.get(file, Path(file).name)}, line {own[-1][1]}"
    text = redacted("".join(report.format()))
    for path, name in _names.items():
        text = text.replace(path, name)
    if len(text) > _TRACEBACK_LENGTH:
        text = f"{text[: _TRACEBACK_LENGTH // 3]}\n[...]\n{text[-2 * _TRACEBACK_LENGTH // 3 :]}"
    return ErrorDescription(reason_of(error), printable(place), printable(text))


def _module(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__", ""))


def _package(frame: FrameType) -> str:
    return _module(frame).partition(".")[0]
