"""How numba lowers lanes to LLVM vectors. `lanes.py` says what each function means."""

import operator
from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import lower_builtin, models, register_model, type_callable
from numba.np.numpy_support import as_dtype, from_dtype

from tspmp_core.jit import F, holds_kernels

holds_kernels(__name__)

WIDTH = 64


class _Vector(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any, width: int = WIDTH) -> None:
        self.dtype, self.width = dtype, width
        super().__init__(f"Lanes({dtype}, {width})")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Vector) -> None:
        element = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, kind.width))


def _common(*kinds: Any) -> _Vector:
    """The type that NumPy gives a mix of rows and Python numbers."""
    samples = [
        as_dtype(kind.dtype) if isinstance(kind, _Vector) else as_dtype(kind).type(0).item()
        for kind in map(types.unliteral, kinds)
    ]
    widths = [kind.width for kind in kinds if isinstance(kind, _Vector)]
    return _Vector(from_dtype(np.result_type(*samples)), *widths[:1])


class _Emitter:
    """Writes the instructions of one call."""

    def __init__(self, context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        self.context, self.builder = context, builder
        self.kinds, self.result, self.arguments = signature.args, signature.return_type, arguments

    def argument(self, position: int, wanted: _Vector) -> Any:
        """An argument, converted to `wanted`."""
        value, kind, builder = self.arguments[position], self.kinds[position], self.builder
        target = self.context.get_value_type(wanted)
        if not isinstance(kind, _Vector):
            scalar = self.context.cast(builder, value, kind, wanted.dtype)
            one = builder.insert_element(target(ir.Undefined), scalar, cgutils.int32_t(0))
            return self.pick(one, one, [0] * wanted.width)
        if kind == wanted:
            return value
        signed = getattr(kind.dtype, "signed", False)
        if isinstance(wanted.dtype, types.Float):
            return (builder.sitofp if signed else builder.uitofp)(value, target)
        if isinstance(kind.dtype, types.Float):
            return builder.fptosi(value, target)
        if value.type.element.width > target.element.width:
            return builder.trunc(value, target)
        return (builder.sext if signed else builder.zext)(value, target)

    def row(self) -> Any:
        """The address of `rows[index]`, the first two arguments."""
        (kind, index_kind, *_), (rows, index, *_) = self.kinds, self.arguments
        context, builder = self.context, self.builder
        if isinstance(index_kind, types.BaseTuple):
            steps = list(zip(cgutils.unpack_tuple(builder, index), index_kind, strict=True))
        else:
            steps = [(index, index_kind)]
        indices = [context.cast(builder, step, of, types.intp) for step, of in steps]
        array = context.make_array(kind)(context, builder, rows)
        number = indices[0]
        for axis in range(1, len(indices)):
            length = builder.extract_value(array.shape, axis)
            number = builder.add(builder.mul(number, length), indices[axis])
        entry = context.get_value_type(_entry_type(kind, index_kind))
        return builder.gep(builder.bitcast(array.data, entry.as_pointer()), [number])

    def run(self, width: int) -> Any:
        """The address of the lanes from `array.flat[start]` on, the first two arguments."""
        (kind, start_kind, *_), (array, start, *_) = self.kinds, self.arguments
        context, builder = self.context, self.builder
        data = context.make_array(kind)(context, builder, array).data
        first = builder.gep(data, [context.cast(builder, start, start_kind, types.intp)])
        lanes = context.get_value_type(_Vector(kind.dtype, width))
        return builder.bitcast(first, lanes.as_pointer())

    def compare(self, symbol: str) -> Any:
        kind = _common(*self.kinds)
        operands = self.argument(0, kind), self.argument(1, kind)
        if isinstance(kind.dtype, types.Float):
            return self.builder.fcmp_ordered(symbol, *operands)
        if getattr(kind.dtype, "signed", False):
            return self.builder.icmp_signed(symbol, *operands)
        return self.builder.icmp_unsigned(symbol, *operands)

    def choose(self, mask: Any, yes: int, no: int) -> Any:
        return self.builder.select(mask, *(self.argument(at, self.result) for at in (yes, no)))

    def arithmetic(self, on_integers: str, on_floats: str) -> Any:
        name = on_floats if isinstance(self.result.dtype, types.Float) else on_integers
        return getattr(self.builder, name)(*(self.argument(at, self.result) for at in (0, 1)))

    def bits(self) -> Any:
        return self.builder.bitcast(self.arguments[0], ir.IntType(WIDTH))

    def pick(self, one: Any, other: Any, lanes: Sequence[int]) -> Any:
        """The given lanes of two vectors laid end to end."""
        mask = ir.VectorType(cgutils.int32_t, len(lanes))(list(lanes))
        return self.builder.shuffle_vector(one, other, mask)

    def fold(self, combine: Callable[[Any, Any], Any]) -> Any:
        """Combine the halves of the argument until one lane is left."""
        value = self.arguments[0]
        while half := value.type.count // 2:
            halves = (self.pick(value, value, range(at, at + half)) for at in (0, half))
            value = combine(*halves)
        return self.builder.extract_element(value, cgutils.int32_t(0))

    def least(self, one: Any, other: Any) -> Any:
        return self.builder.select(self.builder.fcmp_ordered("<", one, other), one, other)

    def greatest(self, one: Any, other: Any) -> Any:
        return self.builder.select(self.builder.fcmp_ordered(">", one, other), one, other)

    def interleave(self) -> Any:
        lanes = [lane + side for lane in range(WIDTH) for side in (0, WIDTH)]
        one, other = self.arguments
        halves = [self.pick(one, other, half) for half in (lanes[:WIDTH], lanes[WIDTH:])]
        return self.context.make_tuple(self.builder, self.result, halves)


class _Decorator(Protocol):
    def __call__(self, function: F) -> F: ...


def _define(
    patterns: Sequence[Sequence[Any]], result: Callable[..., Any], emit: Callable[[_Emitter], Any]
) -> _Decorator:
    """A decorator that gives a function a compiled form, for argument types in `patterns`.

    `result` maps the arguments' types to the result's, and `emit` writes the instructions.
    """

    def typer(*kinds: Any) -> Any:
        for pattern in patterns:
            if len(kinds) == len(pattern) and all(map(isinstance, kinds, pattern)):
                return result(*kinds)
        return None

    # numba reads a typer's signature, and cannot follow `*kinds`.
    fixed = {1: lambda a: typer(a), 2: lambda a, b: typer(a, b), 3: lambda a, b, c: typer(a, b, c)}

    def register(function: F) -> F:
        type_callable(function)(lambda context: fixed[len(patterns[0])])
        for pattern in patterns:
            lower_builtin(function, *pattern)(lambda *call: emit(_Emitter(*call)))
        return function

    return register


def _entry_type(rows: Any, index: Any) -> Any:
    """The type of `rows[index]`: lanes, or one number if the index covers every axis."""
    axes = len(index) if isinstance(index, types.BaseTuple) else 1
    kinds = {axes: rows.dtype, axes + 1: _Vector(rows.dtype)}
    return kinds.get(rows.ndim) if rows.layout == "C" else None


def _emit_store(e: _Emitter, address: Any) -> Any:
    if isinstance(entry := address.type.pointee, ir.VectorType):
        value = e.argument(2, _Vector(e.kinds[0].dtype, entry.count))
    else:
        value = e.context.cast(e.builder, e.arguments[2], e.kinds[2], e.kinds[0].dtype)
    e.builder.store(value, address, align=1)
    return e.context.get_dummy_value()


def _define_arithmetic(name: str, on_integers: str, on_floats: str = "") -> None:
    def result(*kinds: Any) -> _Vector:
        return _common(*kinds) if on_integers else _common(*kinds, types.float64)

    for function in (getattr(operator, f"__{name}__"), getattr(operator, f"__i{name}__")):
        _define(_PAIRS, result, lambda e: e.arithmetic(on_integers, on_floats))(function)


def _define_comparison(function: Any, symbol: str) -> None:
    _define(
        _PAIRS,
        lambda a, b: _Vector(types.boolean, _common(a, b).width),
        lambda e: e.compare(symbol),
    )(function)


_PAIRS = [(_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector)]
_ONE = [(_Vector,)]
_FLOATS = types.Float, types.Float

load = _define([(types.Array, types.Type)], _entry_type, lambda e: e.builder.load(e.row(), align=1))
store = _define(
    [(types.Array, types.Type, types.Type)],
    lambda rows, index, value: _entry_type(rows, index) and types.none,
    lambda e: _emit_store(e, e.row()),
)
load_run = _define(
    [(types.Array, types.Integer, types.IntegerLiteral)],
    lambda array, start, width: (
        _Vector(array.dtype, width.literal_value) if array.layout == "C" else None
    ),
    lambda e: e.builder.load(e.run(e.result.width), align=1),
)
store_run = _define(
    [(types.Array, types.Integer, _Vector)],
    lambda array, start, value: types.none if array.layout == "C" else None,
    lambda e: _emit_store(e, e.run(e.kinds[2].width)),
)
broadcast = _define(
    [(types.Number,), (types.Boolean,)],
    lambda value: _Vector(types.unliteral(value)),
    lambda e: e.argument(0, e.result),
)
convert = _define(
    [(_Vector, types.DTypeSpec)],
    lambda value, to: _Vector(to.dtype, value.width),
    lambda e: e.argument(0, e.result),
)
where = _define(
    [(_Vector, types.Type, types.Type)],
    lambda mask, yes, no: _common(yes, no),
    lambda e: e.choose(e.arguments[0], 1, 2),
)
minimum = _define(_PAIRS, _common, lambda e: e.choose(e.compare("<"), 0, 1))
maximum = _define(_PAIRS, _common, lambda e: e.choose(e.compare(">"), 0, 1))
scalar_where = _define(
    [(types.Boolean, *_FLOATS)], lambda mask, yes, no: yes, lambda e: e.builder.select(*e.arguments)
)
scalar_minimum = _define([_FLOATS], lambda a, b: a, lambda e: e.least(*e.arguments))
scalar_maximum = _define([_FLOATS], lambda a, b: a, lambda e: e.greatest(*e.arguments))
scalar_any_lane = _define([(types.Boolean,)], lambda mask: mask, lambda e: e.arguments[0])
any_lane = _define(
    _ONE,
    lambda mask: types.boolean,
    lambda e: e.builder.icmp_unsigned("!=", e.bits(), ir.IntType(WIDTH)(0)),
)
min_of_lanes = _define(_ONE, lambda value: value.dtype, lambda e: e.fold(e.least))
sum_of_lanes = _define(
    _ONE,
    lambda value: value.dtype,
    lambda e: e.fold(e.builder.fadd if isinstance(e.result, types.Float) else e.builder.add),
)
interleave = _define([(_Vector, _Vector)], lambda a, b: types.UniTuple(a, 2), _Emitter.interleave)
first_lane = _define(
    _ONE, lambda mask: types.int64, lambda e: e.builder.cttz(e.bits(), cgutils.false_bit)
)
_define(_ONE, lambda value: value, lambda e: e.builder.not_(e.arguments[0]))(operator.invert)

_define_arithmetic("add", "add", "fadd")
_define_arithmetic("sub", "sub", "fsub")
_define_arithmetic("mul", "mul", "fmul")
_define_arithmetic("truediv", "", "fdiv")
_define_arithmetic("and", "and_")
_define_arithmetic("or", "or_")
_define_arithmetic("xor", "xor")
_define_arithmetic("lshift", "shl")
_define_arithmetic("rshift", "lshr")  # Unlike NumPy's on negative numbers: for unsigned lanes.
_define_comparison(operator.lt, "<")
_define_comparison(operator.le, "<=")
_define_comparison(operator.eq, "==")
_define_comparison(operator.gt, ">")
