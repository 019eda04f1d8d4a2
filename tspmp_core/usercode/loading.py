"""Running users' files. This module is the only place that does.

Code is known by the SHA-256 digest of its bundle. What is stored holds just the digest, so it can
use the code only in a process that has been told to load it.
"""

import builtins
import hashlib
import linecache
import os
import re
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout, suppress
from contextvars import ContextVar
from importlib.machinery import ModuleSpec
from importlib.util import decode_source
from pathlib import Path, PurePath
from types import ModuleType
from typing import Any, NamedTuple

from tspmp_core.errors import Diagnostic, InputError, TspmpError, notify
from tspmp_core.usercode.bundles import MAIN, files_in, read_bundle
from tspmp_core.usercode.tracebacks import describe_error, show_as, shown_name


class Code(NamedTuple):
    """What a file has defined, and its `text`. A function that was passed has no `bundle`."""

    digest: str
    names: Mapping[str, Any]
    text: str = ""
    bundle: bytes | None = None

    def line_of(self, name: str) -> str:
        """Where `name` is first defined, as `line 7`."""
        found = re.search(rf"^[ \t]*(?:def |class )?{re.escape(name)} *[:=(]", self.text, re.M)
        return f"line {len(self.text[: found.end()].splitlines())}" if found else ""


_loaded: dict[str, Code] = {}
_announcing = ContextVar("announcing", default=False)


@contextmanager
def announcing_code() -> Iterator[None]:
    """Within the block, name each file before it is run: a mere check is not expected to."""
    token = _announcing.set(True)
    try:
        yield
    finally:
        _announcing.reset(token)


def run_file(name: str, folder: Path, key: str) -> Code:
    """The file `name`, from `folder`, as it is now. `key` is `algorithm` or `model`."""
    bundle = read_bundle(name, folder, key)
    if _announcing.get() and hashlib.sha256(bundle).hexdigest() not in _loaded:
        notify(f"Running the code in {folder / Path(name).expanduser()}, to learn its settings.")
    return run_bundle(name, bundle)


def run_bundle(name: str, bundle: bytes) -> Code:
    """Run the content of the file `name`, unless that is done already."""
    digest = hashlib.sha256(bundle).hexdigest()
    if digest not in _loaded:
        files = files_in(bundle)
        names = vars(_Package(name, files, digest).run())
        _loaded[digest] = Code(digest, names, decode_source(files[MAIN]), bundle)
    return _loaded[digest]


def adopt(function: Callable[..., Any], role: str) -> tuple[str, Code]:
    """A name for a function of this process, and code that defines it as `role`."""
    digest = hashlib.sha256(f"{os.getpid()} {id(function)} {role}".encode()).hexdigest()
    code = _loaded.setdefault(digest, Code(digest, {role: function}))
    return f"{getattr(function, '__name__', role)}()", code


def loaded(digest: str | None) -> Code | None:
    return _loaded.get(digest or "")


def loaded_digests() -> list[str]:
    return list(_loaded)


def source_of(digest: str) -> bytes:
    """The bundle of a file that this process has loaded."""
    if (bundle := _loaded[digest].bundle) is None:
        raise TspmpError("a function cannot travel to workers. Put it in a file, and name that.")
    return bundle


class _Package:
    """One version of a file and its modules, in a package of their own, so none shadows another.

    It is also the finder and the loader of those modules, for Python's imports.
    """

    def __init__(self, name: str, files: dict[str, bytes], digest: str) -> None:
        self._name, self._package = name, f"tspmp_algorithm_{digest[:16]}"
        self._stem = re.sub(r"\W", "_", Path(name).stem)
        self._files = {f"{self._stem}.py" if p == MAIN else p: text for p, text in files.items()}
        self._beside = {PurePath(path).parts[0].removesuffix(".py") for path in self._files}

    def run(self) -> ModuleType:
        for stale in [one for one in sys.modules if one.startswith(self._package)]:
            del sys.modules[stale]
        package = sys.modules[self._package] = ModuleType(self._package)
        package.__path__ = []
        sys.meta_path.insert(0, self)
        module = ModuleType(f"{self._package}.{self._stem}")
        sys.modules[module.__name__] = module
        try:
            with redirect_stdout(sys.stderr):  # Standard output is for results.
                self.exec_module(module)
        except (Exception, SystemExit) as error:
            sys.meta_path.remove(self)
            raise InputError(self._fault(error)) from error
        if len(self._files) == 1:  # Others may be imported much later.
            sys.meta_path.remove(self)
        return module

    def find_spec(self, name: str, *_: object, **__: object) -> ModuleSpec | None:
        package, _dot, inner = name.partition(".")
        path = inner.replace(".", "/")
        is_package = any(one.startswith(f"{path}/") for one in self._files)
        if package == self._package and (is_package or f"{path}.py" in self._files):
            return ModuleSpec(name, self, is_package=is_package)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        path = module.__name__.partition(".")[2].replace(".", "/")
        path += "/__init__.py" if hasattr(module, "__path__") else ".py"
        source = self._files.get(path, b"")
        file = module.__file__ = _keep_copy(Path(self._package, path), source)
        is_main = path == f"{self._stem}.py"
        show_as(file, self._name if is_main else str(PurePath(self._name).parent / path))
        if len(self._files) > 1:
            vars(module)["__builtins__"] = vars(builtins) | {"__import__": self._import}
        code = compile(source, file, "exec", dont_inherit=True)
        lines = decode_source(source).splitlines(keepends=True)
        linecache.cache[file] = len(source), None, lines, file
        exec(code, vars(module))

    def _import(
        self,
        name: str,
        globals: Any = None,
        locals: Any = None,
        fromlist: Sequence[str] = (),
        level: int = 0,
    ) -> ModuleType:
        """The import statement of these modules, which finds those beside the file first."""
        if not level and name.partition(".")[0] in self._beside:
            globals, level = {"__package__": self._package}, 1
        return builtins.__import__(name, globals, locals, fromlist, level)

    def _fault(self, error: BaseException) -> Diagnostic:
        if isinstance(error, SyntaxError):
            file = shown_name(error.filename or "")
            place = f"line {error.lineno}" if file else ""
            return Diagnostic(f"SyntaxError: {error.msg}", "", file or self._name, place)
        (reason, place, _), remedy = describe_error(error), ""
        if isinstance(error, ModuleNotFoundError):
            missing = str(error.name).partition(".")[0]
            remedy = (
                f"If {missing} is a file of yours, put it beside this one. If it is a library, "
                "install it as its own manual says."
            )
        file, _, line = place.rpartition(", ")
        return Diagnostic(reason, remedy, file or self._name, line)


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
