"""The settings that come from the environment. `docs/operations.md` lists them."""

import getpass
import math
import os
import re
import socket
from pathlib import Path

from tspmp_core.errors import InputError
from tspmp_core.text import printable


def url() -> str | None:
    """The server to use in place of the embedded one."""
    return os.environ.get("TSPMP_URL") or None


def home() -> Path:
    """The folder of the embedded server."""
    if folder := os.environ.get("TSPMP_HOME"):
        return Path(folder).expanduser().resolve()
    import platformdirs

    return platformdirs.user_data_path("tspmp")


def user() -> str:
    """Who we are, as `login@machine`. This tells people apart, and proves nothing."""
    try:
        login = getpass.getuser()
    except (KeyError, OSError):  # A container's user may have no name.
        login = f"user {os.getuid()}"
    return printable(f"{login:.100}@{socket.gethostname():.100}")


def password(file: Path | None = None) -> str | None:
    """The server's password: from `file`, TSPMP_PASSWORD or TSPMP_PASSWORD_FILE, in this order."""
    if file is None and (given := os.environ.get("TSPMP_PASSWORD")):
        return given
    if not (path := file or os.environ.get("TSPMP_PASSWORD_FILE")):
        return None
    try:
        text = Path(path).read_text(encoding="utf-8-sig").strip("\r\n")
    except (OSError, UnicodeError) as error:
        cause = error.strerror if isinstance(error, OSError) else "it is not UTF-8 text"
        raise InputError(f"{path}: cannot read the password: {cause}") from None
    if not text:
        raise InputError(f"{path}: the password file is empty")
    return text


def lease() -> float:
    """The seconds that a worker may be silent before its batches go to others."""
    return _seconds("TSPMP_LEASE", 15)


def server_idle() -> float:
    """The seconds that a server started on demand stays after its last user has gone."""
    return _seconds("TSPMP_SERVER_IDLE", 60)


def memory_size(text: str | None) -> int | None:
    """The bytes that `--max-memory` names. As in Redis, 1k is 1,000 and 1kb (or 1kib) is 1,024."""
    if not text:
        return None
    if not (found := re.fullmatch(r"(\d{1,15}(?:\.\d+)?) ?(?:([kmgt])(i?b)?)?", text.lower())):
        raise InputError(f"--max-memory should be a size like 500mb or 4gb, not {text!r}")
    power = " kmgt".index(found[2] or " ")
    return int(float(found[1]) * (1024 if found[3] else 1000) ** power)


def _seconds(variable: str, default: float) -> float:
    text = os.environ.get(variable) or default
    try:
        seconds = float(text)
    except ValueError:
        seconds = math.nan
    if not 0.1 <= seconds <= 1e6:
        raise InputError(f"{variable} should be from 0.1 to 1,000,000 seconds, not {text!r}")
    return seconds
