"""Checking the plans of level numbers that an algorithm wants scored.

Kernels find a level above the top themselves, as that costs them next to nothing.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tspmp_core.errors import Diagnostic, InputError
from tspmp_core.evaluator.arrays import Arrays, Ints, Levels

BYTE = np.dtype(np.uint8)


def as_levels(given: ArrayLike, arrays: Arrays, many: bool) -> Levels:
    """One plan, or with `many` a population, as contiguous bytes. No number is changed."""
    try:
        plans = np.asarray(given)
    except ValueError:
        cause = f"the rows of {_name(many)} differ in length"
        raise InputError(Diagnostic(cause, f"Give {_layout(arrays, many)}.")) from None
    if plans.shape[many:] != arrays.allowed.shape:
        if many and plans.shape == (0,):
            return np.zeros((0, *arrays.allowed.shape), BYTE)
        raise _wrong_shape(plans.shape, arrays, many)
    if plans.dtype is not BYTE:
        plans = _as_bytes(plans, arrays)
    return np.ascontiguousarray(plans)


def as_order(given: ArrayLike, arrays: Arrays) -> Ints:
    """An order of task numbers as a new array, if each task stands once, after its predecessors."""
    tasks, order = len(arrays.order), np.array(given, ndmin=1)
    if order.dtype.kind not in "iu" or not np.array_equal(np.sort(order), np.arange(tasks)):
        raise InputError(f"order should hold each whole number from 0 to {tasks - 1} once")
    position, later = order.argsort(), np.repeat(np.arange(tasks), np.diff(arrays.before_at))
    if (early := position[later] < position[arrays.before]).any():
        arc = early.argmax()
        cause = f"order has task {later[arc]} before its predecessor {arrays.before[arc]}"
        raise InputError(Diagnostic(cause, "List each task after its predecessors."))
    return order.astype(np.int64)


def _as_bytes(plans: NDArray[np.generic], arrays: Arrays) -> Levels:
    if plans.dtype.kind == "O":  # What pandas gives, and NumPy for a huge whole number.
        try:
            plans = plans.astype(np.float64)
        except (TypeError, ValueError, OverflowError):
            raise _no_numbers(plans, arrays) from None
    if plans.dtype.kind in "biu":
        if 0 <= int(np.bitwise_or.reduce(plans, axis=None)) <= 255:
            return plans.astype(BYTE, order="C")
    elif plans.dtype.kind == "f":
        with np.errstate(invalid="ignore"):
            levels = plans.astype(BYTE, order="C")
        if (levels == plans).all():
            return levels
    else:
        raise _no_numbers(plans, arrays)
    raise wrong_level(plans, arrays)


def wrong_level(plans: NDArray[np.generic], arrays: Arrays) -> InputError:
    """The error for the first entry of one plan, or of a population, that is no level."""
    steps, numbers = arrays.rules.steps, plans.astype(np.longdouble)
    in_range = (numbers >= 0) & (numbers <= steps)
    at = tuple(np.argwhere(~in_range | (numbers != numbers.round()))[0].tolist())
    remedy = f"Levels are whole numbers from 0 to {steps}."
    if in_range[at] and steps > 1 and numbers.max() <= 1:
        remedy += f" These look like shares of a day: use np.rint(shares * {steps})."
    elif in_range[at]:
        remedy += " Round them with np.rint."
    elif np.isfinite(numbers[at]):
        remedy += f" Keep them in range with np.clip(…, 0, {steps})."
        if plans.dtype.kind == "u" and numbers[at] > np.iinfo(plans.dtype.name).max - steps:
            remedy += f" In {plans.dtype.name}, a number below 0 wraps around to one like this."
    cause = f"{_name(plans.ndim == 3)}{list(at)} is {plans[at]}, which is no level"
    return InputError(Diagnostic(cause, remedy))


def _wrong_shape(shape: tuple[int, ...], arrays: Arrays, many: bool) -> InputError:
    wanted, remedy = arrays.allowed.shape, ""
    if shape[many:] == wanted[::-1]:
        swap = "plans.transpose(0, 2, 1)" if many else "levels.T"
        remedy = f"Tasks and employees seem transposed: pass {swap}."
    elif many and shape == wanted:
        remedy = "For one plan, use score_levels."
    elif not many and shape[1:] == wanted:
        remedy = "For several plans, use score_many."
    cause = f"{_name(many)} has the shape {shape}, but should be {_layout(arrays, many)}"
    return InputError(Diagnostic(cause, remedy))


def _no_numbers(plans: NDArray[np.generic], arrays: Arrays) -> InputError:
    cause = f"{_name(plans.ndim == 3)} holds values of type {plans.dtype.name}"
    return InputError(
        Diagnostic(cause, f"Levels are whole numbers from 0 to {arrays.rules.steps}.")
    )


def _name(many: bool) -> str:
    return "plans" if many else "levels"


def _layout(arrays: Arrays, many: bool) -> str:
    tasks, employees = arrays.allowed.shape
    if many:
        return f"[plan, task, employee], here (n, {tasks}, {employees})"
    return f"[task, employee], here ({tasks}, {employees})"
