"""Saving runs that someone else may have submitted, before `--redo` discards them."""

import re
import secrets
import time
from pathlib import Path

from tspmp_core.errors import Diagnostic, InputError, notify
from tspmp_core.formats.text.output import replacing
from tspmp_core.text import and_list, count
from tspmp_worker import settings
from tspmp_worker.campaigns.backup import write_backup
from tspmp_worker.campaigns.editions import Edition, EditionReader
from tspmp_worker.campaigns.export import export
from tspmp_worker.store.campaigns import Header
from tspmp_worker.store.connection import Connection


def other_submitters(header: Header) -> list[str]:
    """Who besides us is known to have submitted the campaign."""
    return [one for one in header.submitters if one != settings.user()]


def save_others_runs(connection: Connection, header: Header) -> None:
    """Unless the runs are known to be ours alone, write them to a file and say where."""
    others = other_submitters(header)
    if not header.done or (header.submitters and not others):
        return
    reader = EditionReader(connection, Edition.of(header))
    if reader.tuning:  # It has no backup.
        path = _new_path(header.name, ".jsonl")
        with replacing(path) as draft, draft.open("wb") as file:
            export(reader.whole, file, "jsonl")
    else:
        write_backup(reader.whole, header.cancelled, path := _new_path(header.name, ".tspmp"))
    whose = f"was submitted by {and_list(others)}" if others else "may be someone else’s"
    notify(f"{header.name!r} {whose}. Saved its {count(header.done, 'run')} first, to {path}")


def _new_path(name: str, suffix: str) -> Path:
    folder = settings.home() / "backups"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        cause = f"cannot save others’ runs before they are discarded: {error.strerror}"
        remedy = "Set TSPMP_HOME to a folder that you can write."
        raise InputError(Diagnostic(cause, remedy, str(folder))) from None
    stem = re.sub(r"[^A-Za-z0-9_]+", "-", name).strip("-")[:60] or "campaign"
    return folder / f"{stem}-{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(2)}{suffix}"
