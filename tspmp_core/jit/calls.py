"""Calling a kernel from Python in well under a microsecond. This leans on numba's internals.

On each ordinary call, numba looks at the type of every argument and then converts it. With the
dozens of arrays in our named tuples, that takes several times as long as scoring a small plan.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, Generic, NamedTuple, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba._dispatcher import compute_fingerprint
from numba.core import cgutils, types
from numba.extending import NativeValue, intrinsic, overload, register_model, unbox

from tspmp_core.jit import holds_kernels
from tspmp_core.jit.references import Reference, ReferenceModel

holds_kernels(__name__)

T = TypeVar("T")

_kernels: dict[tuple[object, bytes], tuple[Callable[..., Any], int]] = {}
"""For a function and its arguments' types: its machine code, and the bytes that `Fixed` needs."""


class Fixed(NamedTuple, Generic[T]):
    """The arguments that are the same at every call. A kernel reads them as `fixed[0]`."""

    arguments: T
    address: int
    """Of `memory`."""
    memory: Any
    """Their converted form, which the first call writes, and then a byte that says so."""


def bind(
    function: Callable[..., T], fixed: tuple[Any, ...], samples: tuple[Any, ...]
) -> Callable[..., T]:
    """Load or compile a `compiled` function, and give it `fixed` as its first argument, a `Fixed`.

    Nothing checks the remaining arguments. They must have the types of `samples`, down to the
    axes and the layout of an array.
    """
    if numba.config.DISABLE_JIT:
        return partial(function, Fixed(fixed, 0, None))
    key = function, compute_fingerprint((fixed, samples))  # Far faster than `typeof`.
    if key not in _kernels:
        kind, dispatcher = (
            _FixedType(types.NamedTuple([numba.typeof(fixed)], _Arguments)),
            cast(Any, function),
        )
        size = dispatcher.targetctx.get_abi_sizeof(_layout(dispatcher.targetctx, kind))
        _kernels[key] = dispatcher.compile((kind, *map(numba.typeof, samples))), size
    kernel, size = _kernels[key]
    memory = np.zeros(size, np.uint8)
    return partial(kernel, Fixed(fixed, memory.ctypes.data, memory))


class _Arguments(NamedTuple):
    arguments: Any


class _FixedType(Reference):
    """In compiled code, a `Fixed` is a reference to the `_Arguments` in its `memory`."""


def _layout(context: Any, kind: _FixedType) -> Any:
    return ir.LiteralStructType([context.get_value_type(kind.target), cgutils.int8_t])


def _convert_once(kind: _FixedType, fixed: Any, c: Any) -> Any:
    builder, api = c.builder, c.pyapi
    address = api.long_as_voidptr(api.tuple_getitem(fixed, 1))
    memory = builder.bitcast(address, _layout(c.context, kind).as_pointer())
    converted, ready = (cgutils.gep_inbounds(builder, memory, 0, part) for part in (0, 1))
    with cgutils.if_unlikely(builder, cgutils.is_null(builder, builder.load(ready))):
        native = c.unbox(kind.target[0], api.tuple_getitem(fixed, 0))
        builder.store(native.value, cgutils.gep_inbounds(builder, converted, 0, 0))
        builder.store(builder.zext(builder.not_(native.is_error), cgutils.int8_t), ready)
    return NativeValue(converted, is_error=cgutils.is_null(builder, builder.load(ready)))


register_model(_FixedType)(ReferenceModel)
unbox(_FixedType)(_convert_once)


def as_floats(numbers: Any) -> tuple[float, ...]:
    """A tuple of mixed numbers as one of floats, which compiled code can loop over."""
    return tuple(map(float, numbers))


@intrinsic  # type: ignore[untyped-decorator]
def _cast_to_floats(_: Any, numbers: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        parts = zip(cgutils.unpack_tuple(builder, arguments[0]), numbers, strict=True)
        floats = [context.cast(builder, part, kind, types.float64) for part, kind in parts]
        return context.make_tuple(builder, signature.return_type, floats)

    return types.UniTuple(types.float64, len(numbers))(numbers), emit


overload(as_floats, jit_options={"_nrt": False})(
    lambda numbers: lambda numbers: _cast_to_floats(numbers)
)
