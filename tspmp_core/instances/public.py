"""The field's public benchmark instances: where they are kept, and downloading them."""

import hashlib
import os
import urllib.request
from http.client import HTTPException
from pathlib import Path
from urllib.error import HTTPError, URLError
from urllib.parse import urlsplit

from tspmp_core.errors import Diagnostic, InputError, TspmpError, notify, refuse
from tspmp_core.formats.text.output import make_folder, replacing
from tspmp_core.instances.digests import DIGESTS as DIGESTS
from tspmp_core.instances.digests import IMOPSE_DIGESTS
from tspmp_core.text import count

_GITHUB = "https://raw.githubusercontent.com"
_REPOSITORY = "rodrigoamaral/spsp-jmetal"
_SOURCE = f"{_GITHUB}/{_REPOSITORY}/9ae4d3629b51be0c21185dbfc078de352e7427a2/project-conf/static"
_IMOPSE_SOURCE = (
    f"{_GITHUB}/imopse/iMOPSE/3d23454cb2ebb190de111fb3d0cabcfeb3665984"
    "/configurations/problems/MSRCPSP/d36"
)
_TIMEOUT_SECONDS = 30
_MOST_BYTES = 2**20
"""The largest instance has 10 kB, so a longer answer is wrong and need not be read to its end."""

CREDIT = (
    "The instances were made with Alba and Chicano's generator (University of Málaga, 2005).\n"
    f"They are kept in github.com/{_REPOSITORY}, under the MIT licence."
)
IMOPSE_CREDIT = (
    "The iMOPSE instances are by Myszkowski, Skowroński, Olech and Oślizło.\n"
    "They are kept in github.com/imopse/iMOPSE, which states no licence."
)


def fetch_instances(
    folder: str | os.PathLike[str] = "instances", *, mirror: str | None = None, imopse: bool = False
) -> list[Path]:
    """Download the 36 public instances of Alba and Chicano's generator, and check their digests.

    Files that are already right are kept, so a second call needs no network and an interrupted
    one carries on. No file is ever replaced. `https_proxy`, `http_proxy` and `no_proxy` apply.

    Args:
        folder: Where to save them. It is made if need be.
        mirror: The `http` or `https` address of a folder with the same files. By default they come
            from a fixed commit of their GitHub repository.
        imopse: Download the 36 instances of iMOPSE instead.

    Returns:
        The paths of all the instances.

    Raises:
        InputError: `mirror` is no such address, `folder` cannot be written, or something else in
            it has the name of an instance. Nothing is downloaded then.
        TspmpError: A download failed, or gave other content.
    """
    source, names = (_IMOPSE_SOURCE, IMOPSE_DIGESTS) if imopse else (_SOURCE, DIGESTS)
    source = source if mirror is None else _checked_mirror(mirror)
    paths = [Path(folder) / name for name in names]
    missing = [path for path in paths if not is_public_instance(path)]
    cause = "is not the public instance of that name"
    remedy = "Move it away, or choose another folder."
    refuse(Diagnostic(cause, remedy, str(path)) for path in missing if os.path.lexists(path))
    make_folder(Path(folder))
    if missing:
        notify(f"Downloading {count(len(missing), 'instance')} from {source}")
    for path in missing:
        with replacing(path) as temporary:
            temporary.write_bytes(_download(source, path.name))
    return paths


def is_public_instance(path: Path) -> bool:
    """Whether `path` holds the public instance of its name, byte for byte."""
    try:
        small = path.is_file() and path.stat().st_size <= _MOST_BYTES
        return small and _has_digest(path.name, path.read_bytes())
    except OSError:
        return False


def _has_digest(name: str, content: bytes) -> bool:
    return hashlib.sha256(content).hexdigest() == (DIGESTS | IMOPSE_DIGESTS).get(name)


def _checked_mirror(mirror: str) -> str:
    try:
        parts = urlsplit(mirror)
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    if not usable or "@" in parts.netloc or parts.query or parts.fragment:
        # The address is not quoted, as it may hold a password.
        cause = "the mirror should be a folder's http or https address, without a user or a query"
        raise InputError(Diagnostic(cause, "For example: https://example.org/instances"))
    return mirror.rstrip("/")


def _download(source: str, name: str) -> bytes:
    address = f"{source}/{name}"
    try:
        # `urlopen` would keep the proxies that were set at its first use.
        with urllib.request.build_opener().open(address, timeout=_TIMEOUT_SECONDS) as answer:
            content: bytes = answer.read(_MOST_BYTES)
    except HTTPError as error:
        error.close()
        cause = f"the server answered {error.code} {error.reason}"
    except (OSError, HTTPException, ValueError) as error:
        reason = error.reason if isinstance(error, URLError) else error
        cause = f"{getattr(reason, 'strerror', None) or reason!s:.200}".strip()
    else:
        if _has_digest(name, content):
            return content
        cause = "what came is not that instance (its SHA-256 digest differs), so it was not saved"
    raise TspmpError(
        f"cannot fetch {address}: {cause}. Check the connection and any proxy, or name another "
        "mirror. The files fetched so far are kept."
    )
