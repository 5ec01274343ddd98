"""Checks on the arrays and numbers that users hand to the kernel."""

import math
import numbers
import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fracsym.errors import InputError

_NO_NUMBERS = str, bytes, bool, np.bool_  # though float takes them


def numeric_array(values: Any, name: str) -> NDArray:
    """`values` as an array of real or complex numbers, copied only if needed."""
    if isinstance(values, bool):
        raise InputError(f"{name} must be a number or an array of numbers, not {values}")
    if np.ma.is_masked(values):
        raise InputError(f"{name} has masked entries; fill or remove them first")
    try:
        array = np.asarray(values)
        if array.dtype.kind == "O" and not any(isinstance(v, str | bytes) for v in array.flat):
            array = np.array([complex(value) for value in array.flat]).reshape(array.shape)
            return array if array.imag.any() else array.real
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be a number or an array of numbers: {error}") from None
    if array.dtype.kind not in "biufc":
        raise InputError(f"{name} must hold numbers, not values of type {array.dtype}")
    return array


def double_type(array: NDArray) -> type:
    return np.complex128 if array.dtype.kind == "c" else np.float64


def as_doubles(array: NDArray) -> NDArray:
    """`array` as aligned float64 or complex128 in native byte order, copied only if needed."""
    return np.require(array, double_type(array), "A")


def finite_real(value: Any, name: str) -> float:
    if type(value) in (float, int) and -1e308 < value < 1e308:
        return float(value)
    is_complex = isinstance(value, numbers.Complex) and not isinstance(value, numbers.Real)
    try:
        if not is_complex and not isinstance(value, _NO_NUMBERS) and np.ndim(value) == 0:
            number = float(value)
            if math.isfinite(number):
                return number
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{name} must be a finite real number, not {value!r}")


def positive_real(value: Any, name: str) -> float:
    number = finite_real(value, name)
    if number <= 0:
        raise InputError(f"{name} must be positive, not {value!r}")
    return number


def is_whole_number(value: Any) -> bool:
    """Python counts True as an integer, but no count or seed is meant by it."""
    return isinstance(value, numbers.Integral) and not isinstance(value, bool)


def is_infinity(value: Any) -> bool:
    """Safe for any argument, where `== math.inf` is not."""
    return isinstance(value, numbers.Number) and value == math.inf


def thread_count(workers: Any) -> int:
    """As in SciPy, -1 stands for all processors."""
    is_integer = isinstance(workers, int | np.integer) and not isinstance(workers, bool)
    if not is_integer or not (workers >= 1 or workers == -1):
        raise InputError(f"workers must be a positive integer or -1, not {workers!r}")
    return (os.cpu_count() or 1) if workers == -1 else int(workers)
