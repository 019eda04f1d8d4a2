"""Calling Python from a kernel, for what only Python can do, such as running a model file."""

import ctypes
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic, overload

from tspmp_core.jit import holds_kernels

holds_kernels(__name__)

_FUNCTION = ctypes.CFUNCTYPE(None)


@contextmanager
def callback(function: Callable[[], None] | None, stop: bytearray) -> Iterator[int]:
    """An address for `call_back` within the block, or 0 for no function.

    No exception can pass through a kernel. So one sets `stop`, and is raised when the block ends.
    """
    errors: list[BaseException] = []

    def guarded() -> None:
        try:
            if function and not errors:
                function()
        except BaseException as error:
            errors.append(error)
            stop[0] = 1

    pointer = function and _FUNCTION(guarded)
    yield (ctypes.cast(pointer, ctypes.c_void_p).value or 0) if pointer else 0
    if errors:
        raise errors[0]


def call_back(address: int) -> None:
    """Call the function at `address`. It takes the interpreter's lock meanwhile."""
    _FUNCTION(address)()


@intrinsic  # type: ignore[untyped-decorator]
def _call(_: Any, address: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.VoidType(), []).as_pointer()
        builder.call(builder.inttoptr(arguments[0], kind), [])
        return context.get_dummy_value()

    return types.none(address), emit


overload(call_back, jit_options={"_nrt": False})(lambda address: lambda address: _call(address))
