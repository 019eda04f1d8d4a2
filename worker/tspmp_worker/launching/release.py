"""This copy of tspmp as a host needs it: a digest to know it by, and archives to install it from.

Run as a module, it prints the digest.
"""

import hashlib
import sysconfig
import tarfile
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from importlib import metadata, resources
from pathlib import Path
from typing import IO

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tspmp_core.version import __version__

Files = Iterable[tuple[Path, str]]
"""Each file with its path in `site-packages`."""


@cache
def digest() -> str:
    """The release's number alone would not tell two checkouts apart."""
    total = hashlib.sha256()
    for path, name in own_files():
        total.update(hashlib.sha256(name.encode() + path.read_bytes()).digest())
    return f"{__version__}-{total.hexdigest()[:12]}"


def own_files() -> Iterator[tuple[Path, str]]:
    for package in ("tspmp_cli", "tspmp_core", "tspmp_worker"):
        folder = Path(str(resources.files(package)))
        for path in sorted(folder.rglob("*")):
            if path.is_file() and "__pycache__" not in path.parts and path.name[0] != ".":
                yield path, str(path.relative_to(folder.parent))


def requirements() -> list[str]:
    """What tspmp needs without its extras, for the host's pip."""
    return [one for one in metadata.requires("tspmp") or () if "extra ==" not in one]


def libraries() -> Iterator[tuple[Path, str]]:
    """Our own copies of those and of what they need, for a host whose pip cannot get them."""
    waiting, seen = [(text, "") for text in requirements()], set[tuple[str, str]]()
    while waiting:
        text, within = waiting.pop()
        needed = Requirement(text)
        if needed.marker and not needed.marker.evaluate({"extra": within}):
            continue
        for extra in {"", *needed.extras}:
            if (key := (canonicalize_name(needed.name), extra)) not in seen:
                seen.add(key)
                found = metadata.distribution(needed.name)
                waiting += [(one, extra) for one in found.requires or ()]
                for file in () if extra else found.files or ():
                    if file.parts[0] != ".." and file.suffix != ".pyc":
                        yield Path(file.locate()), str(file)


def platform() -> str:
    """What a host must share with us to run our compiled libraries."""
    return str(sysconfig.get_config_var("EXT_SUFFIX")) + sysconfig.get_platform()


class Archives:
    """Packs each set of files once, for all hosts, into a file that has no name."""

    def __init__(self) -> None:
        self._lock, self._packed = threading.Lock(), dict[Callable[[], Files], IO[bytes]]()

    def of(self, files: Callable[[], Files]) -> int:
        """The archive's descriptor."""
        with self._lock:
            if files not in self._packed:
                packed = tempfile.TemporaryFile()  # noqa: SIM115
                with tarfile.open(
                    fileobj=packed, mode="w:gz", compresslevel=1, dereference=True
                ) as archive:
                    for path, name in files():
                        if path.is_file():
                            archive.add(path, name)
                packed.flush()
                self._packed[files] = packed
            return self._packed[files].fileno()


if __name__ == "__main__":
    print(digest())
