"""Mending the embedded server's append-only file, which a power cut can leave damaged.

The file lists every write in order, so cutting it short gives an earlier state of the server. No
file is cut before a copy of it is safe on the disk.
"""

import os
import re
import shlex
import shutil
import subprocess
import time
from pathlib import Path

from tspmp_core.errors import TspmpError, notify

_FOLDER = "appendonlydir"
_BLOCK_BYTES = 2**20
_DAMAGE = re.compile(r"append.only file|AOF|RDB|rdb|manifest")
"""Words of the server's warnings about a file that it cannot load."""


def cut_trailing_zeros(folder: Path) -> None:
    """Remove the zeros that a file system leaves where the last writes did not reach the disk.

    A sound file ends with a line break. The server itself drops a last command that is incomplete.
    """
    if not (path := _current_file(folder)):
        return
    size, sound = path.stat().st_size, _length_without_zeros(path)
    if sound < size:
        copy = _keep_copy(path)
        os.truncate(path, sound)
        notify(
            f"Repaired the server's data: its file ended in {size - sound:,} zero bytes, as after "
            f"a power cut. Runs of the last seconds are made again. The damaged file is {copy}."
        )


def cut_at_damage(folder: Path, server_binary: str) -> None:
    """Drop all writes from the first damaged one on. The server must not be running."""
    if not (path := _current_file(folder)):
        raise TspmpError(f"there is nothing to repair in {folder}")
    if not _check(server_binary, path):
        notify(f"{path} is not damaged. Nothing was changed.")
        return
    size, copy = path.stat().st_size, _keep_copy(path)
    if _check(server_binary, path, "--fix"):
        os.truncate(path, 0)  # The checker will not cut a file whose very first write is damaged.
    notify(
        f"Kept the first {path.stat().st_size:,} of {size:,} bytes of the latest writes. The "
        f"damaged file is {copy}. Runs that were dropped are made again; repeat any `submit`, "
        "`cancel` or `delete` that `tspmp list` does not show."
    )


def remedy(folder: Path, warnings: list[str]) -> str | None:
    """What to do if these last `warnings` of the server are about damaged data."""
    damage = [warning for warning in warnings if _DAMAGE.search(warning)]
    if not damage or any("Permission denied" in one or "No space" in one for one in warnings):
        return None
    current = _current_file(folder)
    if current and current.name in damage[-1]:
        return (
            f"its data is damaged, in {current}. Run `tspmp server --repair`, which keeps a copy "
            "of that file and drops the writes from the damage on."
        )
    data = folder / _FOLDER
    move = shlex.join(["mv", str(data), str(data.with_name(f"damaged-{_timestamp()}"))])
    return (
        f"its data in {data} is damaged beyond repair. Set it aside with `{move}`, "
        "then use `tspmp restore` on your backups, or submit the campaigns again."
    )


def _current_file(folder: Path) -> Path | None:
    """The file that the server appends to: the last of type `i` in its manifest."""
    try:
        manifest = (folder / _FOLDER / "appendonly.aof.manifest").read_text(errors="replace")
    except FileNotFoundError:
        return None
    names = re.findall(r"^file (\S+) seq \d+ type i\b", manifest, re.MULTILINE)
    return path if names and (path := folder / _FOLDER / names[-1]).is_file() else None


def _length_without_zeros(path: Path) -> int:
    with path.open("rb") as file:
        end = file.seek(0, os.SEEK_END)
        while end:
            start = file.seek(max(0, end - _BLOCK_BYTES))
            if content := file.read(end - start).rstrip(b"\0"):
                return start + len(content)
            end = start
    return 0


def _keep_copy(path: Path) -> Path:
    copy = path.parent.with_name(f"damaged-{_timestamp()}-{os.getpid()}.aof")
    with path.open("rb") as damaged, copy.open("xb") as file:
        shutil.copyfileobj(damaged, file)
        file.flush()
        os.fsync(file.fileno())
    return copy


def _check(server_binary: str, path: Path, *options: str) -> int:
    """The exit code of Valkey's checker, which is the server's program under another name."""
    command = ["valkey-check-aof", *options, str(path)]
    return subprocess.run(
        command, executable=server_binary, input=b"y\n", capture_output=True
    ).returncode


def _timestamp() -> str:
    return time.strftime("%Y%m%d-%H%M%S")
