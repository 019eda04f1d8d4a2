"""Finding a campaign's instance files, and naming them."""

import glob
import os
import re
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

from tspmp_core import limits
from tspmp_core.errors import notify
from tspmp_core.formats.instances import as_name, file_stem


def matching_files(pattern: str, folder: Path) -> list[Path]:
    """The files that a path or a glob stands for, with `inst2` before `inst10`."""
    if "\0" in pattern:
        return []
    for written in dict.fromkeys([pattern, pattern.replace("\\", "/")]):
        written = os.path.expanduser(written)  # noqa: PTH111 (that one raises for unknown users)
        if os.path.exists(folder / written):  # noqa: PTH110
            return [folder / written]
        found = glob.iglob(_any_case_extension(written), root_dir=folder, recursive=True)  # noqa: PTH207
        # Office keeps a lock file, `~$name.xlsx`, beside an open workbook.
        names = [name for name in islice(found, limits.GROUPS + 1) if Path(name).name[:2] != "~$"]
        if names:
            return [folder / name for name in sorted(names, key=_natural_order)]
    return []


def unique_names(paths: Iterable[Path]) -> Iterator[str]:
    """Each file's name without its extension, or with more of its path if that name is taken.

    A name depends only on the files before it, so that adding files renames none.
    """
    taken: dict[str, Path] = {}
    for path in paths:
        stem = as_name(file_stem(path))
        namesake = taken.get(stem)
        choices = _longer_names(path, namesake, len(taken)) if namesake else [stem]
        name = next(name for name in map(as_name, choices) if name not in taken)
        if namesake:
            notify(f"{path} is called {name!r}, because {stem!r} is {namesake}.")
        taken[name] = path
        yield name


def _longer_names(path: Path, namesake: Path, position: int) -> Iterator[str]:
    *folders, name = Path(os.path.abspath(path)).parts[1:]  # noqa: PTH100 (links keep their names)
    if path.parent == namesake.parent:
        yield name
    for start in reversed(range(len(folders))):
        yield "/".join([*folders[start:], file_stem(path)])
        yield "/".join([*folders[start:], name])
    yield from (f"{name} ({number})" for number in range(2, position + 3))


def _any_case_extension(pattern: str) -> str:
    def either_case(extension: re.Match[str]) -> str:
        return "".join(f"[{letter.lower()}{letter.upper()}]" for letter in extension[0])

    return re.sub(r"(?<=\.)[A-Za-z]+$", either_case, pattern)


def _natural_order(name: str) -> tuple[str, str]:
    return re.sub("[0-9]+", lambda digits: digits[0].zfill(20), name), name
