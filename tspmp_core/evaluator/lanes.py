"""SIMD lanes: 64 numbers, most often one per plan, that compiled code treats as a single value.

In Python a lanes value is a NumPy row, and the bodies below define each function. In compiled
code it is an LLVM vector, and operators work lane by lane as in NumPy. LLVM cuts that vector into
whatever registers the processor has, so kernels are vectorised by construction, and their
results cannot depend on the processor.

`load`, `store`, `where`, `minimum`, `maximum` and `any_lane` also take single values, so that a
rule written with them serves one plan as well as 64.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from tspmp_core.evaluator import lowering
from tspmp_core.jit import holds_kernels

holds_kernels(__name__)

WIDTH = lowering.WIDTH
Lanes = Any
Rows = NDArray[Any]
"""An array whose last axis is the lanes."""
Index = int | np.integer[Any] | tuple[int, ...]


def new_rows(shape: Sequence[int], dtype: DTypeLike) -> Rows:
    """Zeroed rows that start on a cache line, so that no vector straddles two."""
    size = int(np.prod(shape)) * WIDTH * np.dtype(dtype).itemsize
    memory = np.zeros(size + 64, np.uint8)
    start = -memory.ctypes.data % 64
    return memory[start : start + size].view(dtype).reshape(*shape, WIDTH)


def new_times(shape: Sequence[int], in_lanes: bool) -> NDArray[np.float64]:
    """Zeros for code that serves both: rows, or single values."""
    return new_rows(shape, np.float64) if in_lanes else np.zeros(shape)


@lowering.load
def load(rows: Rows, index: Index) -> Lanes:
    """`rows[index]`."""
    return rows[index].copy()


@lowering.store
def store(rows: Rows, index: Index, value: Lanes) -> None:
    """`rows[index] = value`."""
    rows[index] = value


@lowering.load_run
def load_run(array: NDArray[Any], start: int, width: int) -> Lanes:
    """The `width` numbers from `start` on of a contiguous array, whatever its shape.

    `width` is a constant power of two. A mask of fewer lanes than 64 serves only for `where`.
    """
    return array.flat[start : start + width]


@lowering.store_run
def store_run(array: NDArray[Any], start: int, value: Lanes) -> None:
    """Overwrite those numbers."""
    array.flat[start : start + len(value)] = value


@lowering.broadcast
def broadcast(value: Any) -> Lanes:
    """`value` in every lane, keeping its type."""
    return np.full(WIDTH, value)


@lowering.convert
def convert(value: Lanes, dtype: DTypeLike) -> Lanes:
    """`value` as another type. Floats are cut toward zero."""
    return value.astype(dtype)


@lowering.where
@lowering.scalar_where
def where(mask: Lanes, yes: Lanes, no: Lanes) -> Lanes:
    """`yes` in the lanes of `mask`, and `no` in the others."""
    return np.asarray(np.where(mask, yes, no))[()]


@lowering.minimum
@lowering.scalar_minimum
def minimum(one: Lanes, other: Lanes) -> Lanes:
    """The smaller of the two, lane by lane."""
    return where(one < other, one, other)


@lowering.maximum
@lowering.scalar_maximum
def maximum(one: Lanes, other: Lanes) -> Lanes:
    """The larger of the two, lane by lane."""
    return where(one > other, one, other)


@lowering.any_lane
@lowering.scalar_any_lane
def any_lane(mask: Lanes) -> bool:
    """Whether `mask` holds in any lane."""
    return bool(np.any(mask))


@lowering.min_of_lanes
def min_of_lanes(value: Lanes) -> float:
    """The least of the lanes, which hold floats."""
    return float(value.min())


@lowering.sum_of_lanes
def sum_of_lanes(value: Lanes) -> Any:
    """The sum of the lanes. Halves are added until one lane is left, which fixes the rounding."""
    while half := len(value) // 2:
        value = value[:half] + value[half:]
    return value.item()


@lowering.interleave
def interleave(one: Lanes, other: Lanes) -> tuple[Lanes, Lanes]:
    """`one[0], other[0], one[1], other[1], …`, in two halves."""
    low, high = np.column_stack([one, other]).reshape(2, WIDTH)
    return low, high


@lowering.first_lane
def first_lane(mask: Lanes) -> int:
    """The first lane where `mask` holds. There must be one."""
    return int(mask.argmax())
