"""Opening the campaigns that a command names, on the server or in backups."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import tspmp_core as core
import tspmp_worker as worker

if TYPE_CHECKING:
    from tspmp_core.stats.archive import Archive


def is_backup(name: str) -> bool:
    """Whether `name` is the path of a ZIP file. Any other is a campaign's."""
    with suppress(OSError, ValueError):
        if Path(name).is_file():
            with Path(name).open("rb") as file:
                return file.read(2) == b"PK"
    return False


@contextmanager
def open_study(
    name: str, others: Sequence[str] | None, url: str | None
) -> Iterator[tuple[core.Study, Archive]]:
    """A campaign with the configurations of `others`. Backups alone need no server."""
    with ExitStack() as stack:
        client = cache(lambda: stack.enter_context(worker.Client(url)))

        def read(one: str) -> tuple[core.Study, Archive]:
            if is_backup(one):
                return (backup := worker.Backup(one)).study(), backup
            return client().study(one), client()

        yield core.join(*map(read, [name, *others])) if others else read(name)
