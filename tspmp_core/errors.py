"""The errors and notices that users see."""

import logging
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches
from typing import NamedTuple

from tspmp_core.text import printable

Path = tuple[str | int, ...]
"""Where a value sits in nested data, such as `("tasks", 3, "workload")`."""

_MOST_SHOWN = 20
_is_quiet = ContextVar("is_quiet", default=False)


class Diagnostic(NamedTuple):
    """One thing wrong with an input, called a fault in this code. `str` gives the whole message.

    A validator knows only `path`. A file reader adds `source` and `place`.

    Attributes:
        cause: What is wrong.
        remedy: What to do about it, as a sentence. May be empty.
        source: The file, if the input came from one.
        place: Where in the file, such as `line 4` or `cell B2`; or a command-line flag.
        path: Where in the parsed data, such as `("tasks", 3, "workload")`.
    """

    cause: str
    remedy: str = ""
    source: str = ""
    place: str = ""
    path: Path = ()

    def __str__(self) -> str:
        where = ", ".join(
            part for part in (self.source, self.place or _format_path(self.path)) if part
        )
        text = f"{where}: {self.cause}" if where else self.cause
        return printable(f"{text}. {self.remedy}" if self.remedy else text)


class TspmpError(Exception):
    """Something could not be done. The message names the cause and the remedy.

    This is the base class of tspmp's errors. A command that meets one exits with code 1, or with
    2 for an `InputError`.
    """


class InputError(TspmpError, ValueError):
    """The input is wrong. The message has a line for each of the first 20 faults.

    Args:
        *diagnostics: The faults. A string stands for a `Diagnostic` with only a cause.

    Attributes:
        diagnostics: Every fault that was found, as a tuple of `Diagnostic`.
    """

    def __init__(self, *diagnostics: Diagnostic | str) -> None:
        self.diagnostics = tuple(Diagnostic(d) if isinstance(d, str) else d for d in diagnostics)
        super().__init__(*self.diagnostics)

    def __str__(self) -> str:
        lines = [str(diagnostic) for diagnostic in self.diagnostics[:_MOST_SHOWN]]
        if len(self.diagnostics) > _MOST_SHOWN:
            lines.append(f"and {len(self.diagnostics) - _MOST_SHOWN} more")
        return "\n".join(lines)

    def within(self, source: str) -> "InputError":
        """Name the file that the faults are in.

        Args:
            source: The file's name. Faults that already name a file keep theirs.

        Returns:
            A new error with the same faults.
        """
        return InputError(*(d._replace(source=d.source or source) for d in self.diagnostics))


def refuse(diagnostics: Iterable[Diagnostic]) -> None:
    """Raise `InputError` unless `diagnostics` is empty."""
    if found := tuple(diagnostics):
        raise InputError(*found)


def located(
    fault: Diagnostic, source: str, places: Mapping[Path, str], show_path: bool = True
) -> Diagnostic:
    """Add the file and the line or cell to `fault`, unless it already names a file.

    `places` maps paths in the data to places in the file. A path that is not listed takes the
    place of its nearest listed parent. With `show_path`, the path is added in brackets.
    """
    if fault.source:
        return fault
    parents = (fault.path[:end] for end in range(len(fault.path), 0, -1))
    place = fault.place or next((places[path] for path in parents if path in places), "")
    if place and show_path:
        place = f"{place} ({_format_path(fault.path):.200})"
    return fault._replace(source=source, place=place or _format_path(fault.path))


def over_limit(size: int, what: str, limit: int) -> list[Diagnostic]:
    """One fault if `size` is above `limit`, else none. `what` is the plural noun being counted."""
    amount = f"{size:,}" if size < 10**30 else "over 10^30"
    cause = f"{amount} {what} are more than the limit of {limit:,}"
    return [Diagnostic(cause)] if size > limit else []


def suggest(word: str, known: Iterable[str], choices: bool = True) -> str:
    """A remedy for a `word` that is not in `known`: "Did you mean …?" with the closest name.

    If no name is close, it lists the first few, or is empty when `choices` is false.
    """
    names = list(known)
    folded = {name.casefold(): name for name in names}
    if close := get_close_matches(word.casefold()[:200], folded, n=1):
        return f"Did you mean {folded[close[0]]!r}?"
    if not names or not choices:
        return ""
    return f"Choose from {', '.join(names[:12])}{', …' if len(names) > 12 else '.'}"


def listing(items: Sequence[str], most: int = 8) -> str:
    """The first few `items` between commas, and how many more there are."""
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more


def notify(message: str) -> None:
    """Tell the user something that is not an error, through the `tspmp` logger."""
    if not _is_quiet.get():
        logging.getLogger("tspmp").warning("%s", printable(message))


@contextmanager
def without_notices() -> Iterator[None]:
    token = _is_quiet.set(True)
    try:
        yield
    finally:
        _is_quiet.reset(token)


def _format_path(path: Path) -> str:
    """A path for people, who count list entries from 1: `tasks #4, workload`."""
    text = "".join(f" #{step + 1}" if isinstance(step, int) else f", {step}" for step in path)
    return text.lstrip(", ")
