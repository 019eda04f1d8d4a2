"""Writing a file so that a failure never leaves half of it."""

import json
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tspmp_core.errors import Diagnostic, InputError


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield an empty file with the extension of `path`, which replaces `path` on success.

    A device or a pipe, such as `/dev/stdout`, cannot be replaced and is yielded itself.
    """
    given = Path(path)
    if os.path.isdir(given):  # noqa: PTH112 (`Path.is_dir` raises on some bad paths)
        raise InputError(Diagnostic("is a folder", "Name a file.", str(given)))
    is_stream = given.parent in (Path("/dev"), Path("/dev/fd"))
    if os.path.exists(given) and (is_stream or not given.is_file()):  # noqa: PTH110
        yield given
        return
    target = Path(os.path.realpath(given))
    temporary = target.with_name(f".tspmp-{secrets.token_hex(6)}{given.suffix}")
    try:
        temporary.touch(exist_ok=False)
    except OSError as error:
        raise _unwritable(given, error) from None
    try:
        yield temporary
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


def write_text(text: str, path: Path) -> None:
    """Replace `path` with `text`, in UTF-8 and with its line ends as they are."""
    with replacing(path) as temporary:
        temporary.write_bytes(text.encode())


def write_json(data: object, path: Path) -> None:
    """Replace `path` with `data` as indented JSON, with names in their own letters."""
    write_text(json.dumps(data, indent=2, ensure_ascii=False) + "\n", path)


def make_folder(folder: Path) -> None:
    """Make `folder` and those above it, unless they exist."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise _unwritable(folder, error) from None


def _unwritable(path: Path, error: OSError) -> InputError:
    """Why `path` could not be made."""
    if isinstance(error, FileNotFoundError):
        cause, remedy = f"the folder {path.parent} does not exist", "Create it first."
    elif isinstance(error, FileExistsError):
        cause, remedy = "is a file, not a folder", "For a file, add the extension of its format."
    else:
        cause, remedy = f"cannot be written ({error.strerror})", "Choose another place."
    return InputError(Diagnostic(cause, remedy, str(path)))
