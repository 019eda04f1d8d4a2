"""Finding the public instances, for the benchmarks and the tests."""

import os
from pathlib import Path

from tspmp_core.instances.public import DIGESTS, is_public_instance

ROOT = Path(__file__).resolve().parents[1]
ABSENT = f"the public instances are absent: run `tspmp fetch` in {ROOT}"


def shared_data(root: Path = ROOT) -> Path:
    """The folder of public data that is kept outside the clone."""
    return Path(os.environ.get("TSPMP_SHARED") or root.parent / "shared").resolve() / "data"


def find_instances(root: Path = ROOT) -> dict[str, Path]:
    """The path of every public instance by its file name, or nothing if one is missing or altered.

    They are looked for where `tspmp fetch` puts them, and then in a shared copy.
    """
    shared = shared_data(root)
    folders = [root / "instances", shared / "instances", shared / "more-instances"]
    found = {
        name: folder / name
        for name in DIGESTS
        for folder in reversed(folders)
        if is_public_instance(folder / name)
    }
    return found if len(found) == len(DIGESTS) else {}
