"""An algorithm in one Python file.

A file is known by the SHA-256 digest of its bytes, and this module is the only place that runs one.
A stored campaign holds just the digest, so it can use a file only in a process that has loaded it.
"""

import hashlib
import linecache
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from contextvars import ContextVar
from dataclasses import replace
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType

from tspmp_core import limits
from tspmp_core.errors import Diagnostic, InputError, TspmpError, notify, suggest
from tspmp_core.solvers.base import FILE, Solver
from tspmp_core.solvers.file_interface import solver_in
from tspmp_core.solvers.tracebacks import describe_error, show_as

_loaded: dict[str, tuple[Solver, bytes]] = {}
_announcing = ContextVar("announcing", default=False)


@contextmanager
def announcing_code() -> Iterator[None]:
    """Within the block, name each file before it is run: a mere check is not expected to."""
    token = _announcing.set(True)
    try:
        yield
    finally:
        _announcing.reset(token)


def load_file(name: str, folder: Path) -> Solver:
    """The algorithm in the file `name`, from `folder`, as the file is now."""
    path = folder / Path(name).expanduser()
    try:
        with path.open("rb") as file:
            source = file.read(limits.ALGORITHM_BYTES + 1)
    except (OSError, ValueError) as error:
        others = [one.name for one in path.parent.glob("*.py")]
        remedy = suggest(path.name, others) or "`tspmp init --algorithm` writes one to start from."
        cause = f"cannot read {path}: {getattr(error, 'strerror', error)}"
        raise InputError(Diagnostic(cause, remedy, path=("algorithm",))) from None
    if len(source) > limits.ALGORITHM_BYTES:
        cause = f"is larger than the limit of {limits.ALGORITHM_BYTES // 2**20} MiB"
        raise InputError(Diagnostic(cause, source=name))
    if _announcing.get() and hashlib.sha256(source).hexdigest() not in _loaded:
        notify(f"Running the code in {path}, to learn its settings.")
    return load_source(name, source)


def load_source(name: str, source: bytes) -> Solver:
    """Run the content of the file `name`, unless that is done already, and return its solver."""
    digest = hashlib.sha256(source).hexdigest()
    if digest not in _loaded:
        solver = solver_in(vars(_execute(name, source, digest)), name, decode_source(source))
        _loaded[digest] = replace(solver, digest=digest, traits=FILE), source
    return _loaded[digest][0]


def loaded_solver(name: str, digest: str | None) -> Solver:
    """The solver of a file that this process has loaded."""
    if digest not in _loaded:
        raise TspmpError(
            f"this version of {name!r} has not been read from a file here, and code that was "
            "only stored is never run. Read the campaign from its file."
        )
    return _loaded[digest][0]


def loaded_digests() -> list[str]:
    return list(_loaded)


def source_of(digest: str) -> bytes:
    """The content of a file that this process has loaded."""
    return _loaded[digest][1]


def _execute(name: str, source: bytes, digest: str) -> ModuleType:
    """Each version is a module in a package of its own, so that none shadows another module."""
    package = ModuleType(f"tspmp_algorithm_{digest[:16]}")
    stem = re.sub(r"\W", "_", Path(name).stem)
    module = ModuleType(f"{package.__name__}.{stem}")
    module.__file__ = _keep_copy(Path(package.__name__, f"{stem}.py"), source)
    package.__path__ = []
    sys.modules.update({package.__name__: package, module.__name__: module})
    show_as(module.__file__, name)
    try:
        code = compile(source, module.__file__, "exec", dont_inherit=True)
        lines = decode_source(source).splitlines(keepends=True)
        linecache.cache[module.__file__] = len(source), None, lines, module.__file__
        with redirect_stdout(sys.stderr):  # Standard output is for results.
            exec(code, vars(module))
    except SyntaxError as error:
        place = f"line {error.lineno}" if error.filename == module.__file__ else ""
        raise InputError(Diagnostic(f"SyntaxError: {error.msg}", "", name, place)) from None
    except (Exception, SystemExit) as error:
        reason, place, _ = describe_error(error)
        remedy = ""
        if isinstance(error, ModuleNotFoundError):
            missing = str(error.name).partition(".")[0]
            remedy = (
                f"If {missing} is a file of yours, copy its code into this one: other files do not "
                "come with it. If it is a library, install it as its own manual says."
            )
        line = place.rpartition(", ")[2]
        raise InputError(Diagnostic(reason, remedy, name, line)) from error
    return module


def _keep_copy(relative: Path, source: bytes) -> str:
    """Put the file where numba's cache and spawned processes can find it, if that is possible."""
    import platformdirs

    root = platformdirs.user_cache_path("tspmp") / "algorithms"
    copy = root / relative
    with suppress(OSError):
        if not (copy.is_file() and copy.read_bytes() == source):
            copy.parent.mkdir(parents=True, exist_ok=True)
            temporary = copy.with_suffix(f".{os.urandom(4).hex()}")
            temporary.write_bytes(source)
            temporary.replace(copy)
        if str(root) not in sys.path:
            sys.path.append(str(root))
    return str(copy)
