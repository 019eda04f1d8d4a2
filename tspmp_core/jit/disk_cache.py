"""Keeping compiled kernels on disk. This leans on numba's internals, hence its pinned version."""

import hashlib
import io
import os
import pickle
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numba
import platformdirs
from numba.core.caching import (
    CompileResultCacheImpl,
    FunctionCache,
    IndexDataCacheFile,
    UserProvidedCacheLocator,
)

from tspmp_core.errors import notify
from tspmp_core.jit import helper

_CHECKSUM_BYTES = hashlib.sha256().digest_size


@cache
def cache_root() -> Path | None:
    """The first folder that can be written. The install folder is never used."""
    home = os.environ.get("TSPMP_HOME")
    for folder in (
        numba.config.CACHE_DIR,
        platformdirs.user_cache_path("tspmp") / "kernels",
        home and Path(home) / "kernels",
    ):
        if folder:
            try:
                Path(folder).mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
            except OSError:
                continue
            return Path(folder)
    return None


class _CheckedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """numba's index and data files, each with a checksum at its end, where pickle ignores it.

    Damaged machine code can still unpickle, and would then abort the process or compute nonsense.
    """

    def _load_index(self) -> Any:
        """A damaged index counts as empty, so that saving replaces it."""
        try:
            _read_checked(self._index_path)
            return super()._load_index()
        except Exception:
            return {}

    def _load_data(self, name: str) -> Any:
        return pickle.loads(_read_checked(self._data_path(name)))

    @contextmanager
    def _open_for_write(self, path: str) -> Iterator[io.BytesIO]:
        buffer = io.BytesIO()
        yield buffer
        with super()._open_for_write(path) as file:
            file.write(buffer.getvalue() + _checksum(path, buffer.getvalue()))


def _read_checked(path: str) -> bytes:
    stored = Path(path).read_bytes()
    content, checksum = stored[:-_CHECKSUM_BYTES], stored[-_CHECKSUM_BYTES:]
    if checksum != _checksum(path, content):
        raise ValueError(f"{path} is damaged")
    return content


def _checksum(path: str, content: bytes) -> bytes:
    """It also fails for a whole file under another's name, or from another release of numba."""
    return hashlib.sha256(f"{numba.__version__} {Path(path).name}".encode() + content).digest()


class _Locator(UserProvidedCacheLocator):  # type: ignore[misc]
    """The folder is named by a digest of the source. So all installations of it share one cache."""

    @classmethod
    def get_suitable_cache_subpath(cls, py_file: str) -> str:
        return ""

    def get_source_stamp(self) -> None:
        return None

    def ensure_cache_path(self) -> None:
        """Accept a read-only folder, which numba would pass over for the install folder."""


class _Storage(CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_Locator,)


class KernelCache(FunctionCache):  # type: ignore[misc]
    """numba's cache for one function, in `folder`. Whatever fails to load is compiled again."""

    _impl_class = _Storage
    _told_of_failure = False

    def __init__(self, function: Callable[..., Any], folder: Path) -> None:
        previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            super().__init__(function)
        finally:
            numba.config.CACHE_DIR = previous

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Unlike numba, skip the 0.4 s of importing its runtime, which kernels do not use."""
        helper.before_loading(self._py_func.__name__)
        self._open_index(signature, context.codegen())
        try:
            return self._load_overload(signature, context)
        except Exception:
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        self._open_index(signature, result.codegen)
        try:
            Path(self.cache_path).mkdir(parents=True, exist_ok=True)
            super().save_overload(signature, result)
        except OSError as error:
            if not KernelCache._told_of_failure:
                KernelCache._told_of_failure = True
                notify(
                    f"Cannot write to {self.cache_path} ({error.strerror}), so the next start "
                    "compiles again. NUMBA_CACHE_DIR can name another folder."
                )

    def _open_index(self, signature: Any, codegen: Any) -> None:
        """Give each signature and processor an index of its own.

        With a shared one, two workers that compile different variants at once can both take the
        same file name, and leave one's entry pointing at the other's code.
        """
        variant = hashlib.sha256(repr((signature, codegen.magic_tuple())).encode()).hexdigest()
        self._cache_file = _CheckedFiles(
            self.cache_path,
            f"{self._impl.filename_base}.{variant[:16]}",
            self._impl.locator.get_source_stamp(),
        )
