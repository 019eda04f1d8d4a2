"""Writing to the terminal: results to standard output, everything else to standard error."""

import json
import math
import os
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, redirect_stdout, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tspmp_core.text import printable

if TYPE_CHECKING:
    from rich.console import Console


def say(message: str) -> None:
    """Print a notice or an error. If nobody can read it, the work goes on."""
    if sys.stderr is None:  # Closed from the start. `print` would use standard output instead.
        return
    try:
        print(printable(message), file=sys.stderr, flush=True)
    except OSError:
        # The text stays in the buffer, where it would fail again and change the exit code.
        with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), sys.stderr.fileno())


def prints_as_notices() -> AbstractContextManager[object]:
    """Within this block, what a user's algorithm prints stays out of the results."""
    return redirect_stdout(sys.stderr)


def save_then_show(
    path: Path | None, save: Callable[[Path], object], show: Callable[[], object]
) -> None:
    """Save a result to `path`, if there is one, and then print it, even if saving has failed.

    Printing comes last since it ends the program when its reader has gone, as `| head` does.
    """
    try:
        if path:
            save(path)
    except Exception:
        with suppress(OSError):  # The failure to save is the one to report.
            show()
            sys.stdout.flush()
        raise
    show()


def show(text: str = "") -> None:
    """Print a line of results."""
    print(printable(text))


def show_json(data: Any) -> None:
    """Print strict JSON at full precision, with null for NaN and infinity."""
    print(json.dumps(_finite(data), indent=2, allow_nan=False))


def rich_console(stderr: bool = False) -> "Console":
    """A Rich console that prints text such as `[red]` as it is, and not as markup."""
    from rich.console import Console

    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def _finite(data: Any) -> Any:
    if isinstance(data, dict):
        return {key: _finite(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [_finite(value) for value in data]
    return None if isinstance(data, float) and not math.isfinite(data) else data
