"""Compiling kernels with numba.

Kernels allocate nothing and use no fastmath: the caller passes the working arrays, and every
machine rounds alike. Two habits recur in them. `int(np.int64(x))` widens a narrow or unsigned
number, which `int(x)` alone does not do in numba. `&`, `|` and sums of booleans stand in for
`and`, `or` and `if` in inner loops, where a mispredicted branch costs more than the arithmetic.
"""

import gc
import hashlib
import os
import sys
import time
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from tspmp_core.errors import notify
from tspmp_core.jit import helper
from tspmp_core.jit.disk_cache import KernelCache, cache_root
from tspmp_core.jit.linking import Entry, define
from tspmp_core.version import __version__

F = TypeVar("F", bound=Callable[..., Any])

_kernel_modules: set[str] = set()


def kernel(function: F) -> F:
    """Let compiled code call `function`. From Python it runs uncompiled."""
    holds_kernels(function.__module__)
    define(function, lambda *_: function, inline=False)
    return function


def inlined(function: F) -> F:
    """A `kernel` that is always inlined, for the innermost loops."""
    holds_kernels(function.__module__)
    define(function, lambda *_: function, inline=True)
    return function


def by_type(choices: Mapping[type, Any]) -> Callable[..., Any]:
    """A kernel that calls one of `choices`, picked by the named tuple that is its first argument.

    The pick is made when compiling, so the other choices cost no compile time. Other modules call
    it as `module.name`, since `_source_digest` would not see where an imported name is from.
    """

    def dispatch(first: Any, *rest: Any) -> Any:
        return choices[type(first)](first, *rest)

    define(dispatch, lambda kinds: choices[kinds[0].instance_class], inline=True)
    return dispatch


def compiled(function: F) -> F:
    """Compile `function` for calls from Python. It is cached on disk and releases the GIL."""
    holds_kernels(function.__module__)
    if numba.config.DISABLE_JIT:
        return function
    dispatcher = Entry(function)
    if root := cache_root():
        dispatcher._cache = KernelCache(function, root / _source_digest(function.__module__))
    return cast(F, dispatcher)


def holds_kernels(module: str) -> None:
    """Count `module` among the sources of the cached code of every module that imports it."""
    _kernel_modules.add(module)


@cache
def _source_digest(module: str) -> str:
    """A digest of `module` and of the kernel modules that it uses.

    numba renews its cache only when a function's own file changes, not when a callee's does.
    """
    namespace = vars(sys.modules[module])
    origins = {
        value.__name__ if isinstance(value, type(sys)) else getattr(value, "__module__", None)
        for value in namespace.values()
    }
    digest = hashlib.sha256(Path(namespace["__file__"]).read_bytes() + _compiler_digest())
    for other in sorted(_kernel_modules.intersection(origins) - {module}):
        digest.update(_source_digest(other).encode())
    return digest.hexdigest()[:16]


@cache
def _compiler_digest() -> bytes:
    """A digest of what else decides on the machine code, besides numba and the processor."""
    digest = hashlib.sha256(f"{__version__} {np.__version__}".encode())
    for path in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(path.read_bytes())
    return digest.digest()


class _Compiling(event.Listener):  # type: ignore[misc]
    """Explains the pause of a first use, and tells the `watcher` of each such pause."""

    parts = depth = watched_in = 0
    watcher: Callable[[bool], None]

    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"].py_func.__module__ in _kernel_modules:
            self.depth += 1
            if self.depth == 1:
                self._begin()

    def on_end(self, ended: Any) -> None:
        if ended.data["dispatcher"].py_func.__module__ in _kernel_modules:
            self.depth -= 1
            if not self.depth:
                self._end()

    def _begin(self) -> None:
        if not self.parts:
            kept = "once" if cache_root() else "every time, as no cache folder can be written"
            notify(f"Compiling for this machine, which takes some seconds ({kept}).")
        if cache_root():
            helper.before_compiling()
        if self.watched_in == os.getpid():
            self.watcher(True)
        self.parts, self._began, self._collects = self.parts + 1, time.monotonic(), gc.isenabled()
        gc.disable()  # It would take a tenth of the time, and find little.

    def _end(self) -> None:
        if self._collects:
            gc.enable()
        if self.watched_in == os.getpid():
            self.watcher(False)
        if (seconds := time.monotonic() - self._began) >= 1:
            notify(f"Compiled part {self.parts} in {seconds:.0f} s.")


_compiling = _Compiling()
event.register("numba:compile", _compiling)


def watch_compiling(watcher: Callable[[bool], None]) -> None:
    """Call `watcher` with True when this process begins to compile a kernel, then with False."""
    _compiling.watcher, _compiling.watched_in = watcher, os.getpid()
