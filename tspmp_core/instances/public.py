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
from tspmp_core.text import count

_REPOSITORY = "rodrigoamaral/spsp-jmetal"
_COMMIT = "9ae4d3629b51be0c21185dbfc078de352e7427a2"
_SOURCE = f"https://raw.githubusercontent.com/{_REPOSITORY}/{_COMMIT}/project-conf/static"
_TIMEOUT_SECONDS = 30
_MOST_BYTES = 2**20
"""The largest instance has 7 kB, so a longer answer is wrong and need not be read to its end."""

CREDIT = (
    "The instances were made with Alba and Chicano's generator (University of Málaga, 2005).\n"
    f"They are kept in github.com/{_REPOSITORY}, under the MIT licence."
)


def fetch_instances(
    folder: str | os.PathLike[str] = "instances", *, mirror: str | None = None
) -> list[Path]:
    """Download the 36 public instances of Alba and Chicano's generator, and check their digests.

    Files that are already right are kept, so a second call needs no network and an interrupted
    one carries on. No file is ever replaced. `https_proxy`, `http_proxy` and `no_proxy` apply.

    Args:
        folder: Where to save them. It is made if need be.
        mirror: The `http` or `https` address of a folder with the same files. By default they come
            from a fixed commit of the GitHub repository rodrigoamaral/spsp-jmetal.

    Returns:
        The paths of all the instances.

    Raises:
        InputError: `mirror` is no such address, `folder` cannot be written, or something else in
            it has the name of an instance. Nothing is downloaded then.
        TspmpError: A download failed, or gave other content.
    """
    source = _SOURCE if mirror is None else _checked_mirror(mirror)
    paths = [Path(folder) / name for name in DIGESTS]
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
    return hashlib.sha256(content).hexdigest() == DIGESTS.get(name)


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


DIGESTS = {
    "inst10-10-10-5.conf": "7de1546d3d7314e23a5e215d09f846673def45d97d0c6625d379c15d8b4d5af1",
    "inst10-10-10-7.conf": "d8d7bd45768666ae09daa3fde52eaeb23a115a3e8769e3671e278c97226f3ea0",
    "inst10-10-10.conf": "50c8da0efde66aa962668fae4f61779174e4787a87c97db5b0fcddca1353b16b",
    "inst10-10-5.conf": "fc5b573e24a994a45a00378a9ad0b95dbca37fd71cd1b181f22947ebfd819eb6",
    "inst10-15-10-5.conf": "68d58a65d49cabed01028664cc7d0c5e188fa637361a3b74efbd5bf4ff7efb55",
    "inst10-15-10-7.conf": "e27a1e2262357a73892038d099c8186801a682336b4bd62ed0832a58a1e9d4a7",
    "inst10-15-10.conf": "85c3200ef37258aeb017101b4f541959c5e2e5489e9f8130ef009d3bf9ffd24f",
    "inst10-15-5.conf": "96c70f1d31efc9c2f8c765653c517124be9896571c598245e3cec190fba26efa",
    "inst10-5-10-5.conf": "9e7c7b0da5746c9ca06cd426536fbe1055778f3af610fac1b32413f99adc6f0a",
    "inst10-5-10-7.conf": "02dd3f59879416587789b6f294f3e865420039795cf2edf4a61b9acf1b9c77a6",
    "inst10-5-10.conf": "104c601596f4d02fe1d8e5cf7481e590a8ef4bbe3790555dc2e904b42d30c40a",
    "inst10-5-5.conf": "f6b9a20d53fd0be017ce4bcaddfabbffe75e133e33721d89abd29001be13715f",
    "inst20-10-10-5.conf": "d1971c7bf4509990d3d00d61f13b883e2022be0cef68524d4eda7f0cfc54aef8",
    "inst20-10-10-7.conf": "0c06d4bb97006b51d61ccb0d5dcc6705491bdaa271628e7c5080fc1d31db9358",
    "inst20-10-10.conf": "28bf3554ac02e4dbe25d6e0193cbcb078eb06291628f739f7ad805e8dc976577",
    "inst20-10-5.conf": "8316d8cb0a42855bba9dc5a66ecc19f910c6170d677d50777c4493ad6257c942",
    "inst20-15-10-5.conf": "97ccb167f9472407f26d327ab6979d9fa88b557cf24cdc162aad1f7e2bb76f29",
    "inst20-15-10-7.conf": "46bd9e428ef1eafc5674b883003fc654c1e6a32c2719f97cf449d78ff5d70ff7",
    "inst20-15-10.conf": "912645faa0f0c03ea32d6f1c7a7833972d4eb542c2556c4497076d2b05c0792c",
    "inst20-15-5.conf": "94bcc5eebc6df2f9410ee5c12de056bb838ffd941424854b1f426171564ce859",
    "inst20-5-10-5.conf": "da77b8b5380d6ed8e4be9e29f69c2c096e42ccbf9690acda95e1d7793ec5043e",
    "inst20-5-10-7.conf": "d4ab7a3974f5c4dcf8ab26e64a1da8cdccbeb5ba6d5dedf3470044b8d2e52746",
    "inst20-5-10.conf": "11cf90082b0e841823aafc3d36160f5c042abc198cf2312c79a1f1fe7d03540e",
    "inst20-5-5.conf": "74422b6659dad946733272b899a123cd85387eb29d4c6041613daeb2ae566926",
    "inst30-10-10-5.conf": "72a01ad3d2695d0d22d4b51c59a955c48dbe22e1317d9f1873271d51279b2c6c",
    "inst30-10-10-7.conf": "e4e02c5db1571c4bb4539303b36ef5f2d5b9df2fab107ec2fc821643c8bea886",
    "inst30-10-10.conf": "f7d257303e92887e57d048949596ff7262399523df893257ad262fbf1b61fb2c",
    "inst30-10-5.conf": "9c6b37abe4d566b49a6decdd4032c8104d63853e7df76e3e05fa09c304aa628d",
    "inst30-15-10-5.conf": "7bab947c4fea44abb0fcbc4264d64afb5a079225eb53b5023099a96373cdefde",
    "inst30-15-10-7.conf": "5e6e6a35a2ec7a1078ff63893f81720722640e12311d28f91a6f081bd6855722",
    "inst30-15-10.conf": "5062dcc83dbdf32e293cacf730058d0bf1be3fe0e88cc4efd91b5c1ba4500186",
    "inst30-15-5.conf": "34e32532a37f5460d359306b59f6848d24ac490af4d3b598d9591c9a270c9924",
    "inst30-5-10-5.conf": "cb675072539dcb7f758807725828d007dbbf5e21e9dc56e1cd384c5deae4a199",
    "inst30-5-10-7.conf": "f25bc752f83f4a1fc128ba7a69c9f7336c07b4ec14ba7ccc9e170ae0f3556571",
    "inst30-5-10.conf": "7af560d50f347ac9051a2111c1ce0c65fd6f03295f13887deb256c7610b5eb12",
    "inst30-5-5.conf": "148c6872c92be8b62e46a6087569fe152f63f2a51c006b3116ffa1c12d6ebca9",
}
"""The SHA-256 digest of each instance's file."""
