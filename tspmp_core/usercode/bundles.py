"""A Python file with the modules beside it that it imports, as one run of bytes.

A file that imports none stands for itself. Otherwise the bundle is a ZIP file, in which it is
`__main__.py`. Equal code gives equal bytes, so their digest identifies it.
"""

import ast
import io
import sys
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from importlib.machinery import PathFinder
from pathlib import Path

from tspmp_core import limits
from tspmp_core.errors import Diagnostic, InputError, suggest

MAIN = "__main__.py"
_ZIP = b"PK\x03\x04"
_TOO_LARGE = f"is larger than the limit of {limits.ALGORITHM_BYTES // 2**20} MiB"


def read_bundle(name: str, folder: Path, key: str) -> bytes:
    """The file `name`, from `folder`, as it is now. `key` is `algorithm` or `model`."""
    path = folder / Path(name).expanduser()
    files = {MAIN: _read(path, key)}
    waiting = list(files.values())
    while waiting and sum(map(len, files.values())) <= limits.ALGORITHM_BYTES:
        for module in _imported(waiting.pop()):
            for found in _beside(module, path):
                if (inner := found.relative_to(path.parent).as_posix()) not in files:
                    waiting.append(files.setdefault(inner, _read(found, key)))
    bundle = _zipped(files) if len(files) > 1 else files[MAIN]
    if len(bundle) > limits.ALGORITHM_BYTES:
        cause = f"with the modules that it imports, it {_TOO_LARGE}"
        raise InputError(Diagnostic(cause if len(files) > 1 else _TOO_LARGE, source=name))
    return bundle


def files_in(bundle: bytes) -> dict[str, bytes]:
    """Each file's content, by its path from the main file's folder."""
    if not bundle.startswith(_ZIP):
        return {MAIN: bundle}
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(io.BytesIO(bundle)) as archive:
        if all(map(_is_module, archive.infolist())) and MAIN in archive.namelist():
            return {name: archive.read(name) for name in archive.namelist()}
    raise InputError("this is no Python file, or it is damaged")


def _is_module(entry: zipfile.ZipInfo) -> bool:
    steps = entry.filename.removesuffix(".py").split("/")
    return entry.compress_type == zipfile.ZIP_STORED and all(map(str.isidentifier, steps))


def _read(path: Path, key: str) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(limits.ALGORITHM_BYTES + 1)
    except (OSError, ValueError) as error:
        others = [one.name for one in path.parent.glob("*.py")]
        remedy = suggest(path.name, others) or f"`tspmp init --{key}` writes one to start from."
        cause = f"cannot read {path}: {getattr(error, 'strerror', error)}"
        raise InputError(Diagnostic(cause, remedy, path=(key,))) from None


def _imported(source: bytes) -> Iterator[str]:
    """The first part of each name that an import statement has, anywhere in the file."""
    with suppress(SyntaxError, ValueError, RecursionError):  # Running the file reports that.
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.ImportFrom) and node.module:
                yield node.module.partition(".")[0]
            elif isinstance(node, ast.Import | ast.ImportFrom):
                yield from (alias.name.partition(".")[0] for alias in node.names)


def _beside(module: str, main: Path) -> list[Path]:
    """The files of a module or package in the folder of `main`, unless a library has that name."""
    single, package = main.with_name(f"{module}.py"), main.parent / module
    found = [single] if single.is_file() else sorted(package.rglob("*.py"))
    if not found or module in sys.stdlib_module_names or module.startswith("tspmp_"):
        return []
    elsewhere = [one for one in sys.path if Path(one).resolve() != main.parent.resolve()]
    if (library := PathFinder.find_spec(module, elsewhere)) and library.origin:
        return []
    inner = ((one, one.relative_to(main.parent).with_suffix("").parts) for one in found)
    return [one for one, steps in inner if all(map(str.isidentifier, steps))]


def _zipped(files: dict[str, bytes]) -> bytes:
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        for name in sorted(files):
            entry = zipfile.ZipInfo(name)  # Undated.
            entry.create_system = 3  # The same on every system.
            archive.writestr(entry, files[name])
    return out.getvalue()
