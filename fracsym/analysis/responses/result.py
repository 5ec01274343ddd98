"""The result of a time response, and the checks on its arguments."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fracsym.errors import InputError
from fracsym.numerics.arrays import numeric_array, positive_real
from fracsym.reports import Report

SMALLEST_TOLERANCE = 1e-12


@dataclass(frozen=True, repr=False, eq=False)
class TimeResponse(Report):
    """Unpacks as `t, y`. Time is the last axis of `outputs`; `error` bounds the absolute error of
    every one of them."""

    time: NDArray
    outputs: NDArray
    error: float

    def __iter__(self) -> Iterator[NDArray]:
        return iter((self.time, self.outputs))

    def _rows(self) -> list[tuple[str, Any]]:
        span = f" from {self.time.min():.6g} to {self.time.max():.6g} s" if self.time.size else ""
        outputs = np.array2string(self.outputs, precision=6, threshold=6, max_line_width=200)
        return [
            ("time", f"{self.time.size} value{'s' * (self.time.size != 1)}{span}"),
            ("outputs", outputs if self.outputs.ndim == 1 else f"shape {self.outputs.shape}"),
            ("error", f"{self.error:.1e}"),
        ]


def checked_tolerance(tolerance: Any) -> float:
    value = positive_real(tolerance, "tolerance")
    if not SMALLEST_TOLERANCE <= value < 1:
        raise InputError(
            f"tolerance must be from {SMALLEST_TOLERANCE} to below 1, not {value}; "
            "for more digits, evaluate step_formula or impulse_formula"
        )
    return value


def finite_reals(values: Any, name: str) -> NDArray:
    """A copy of `values` in doubles."""
    array = numeric_array(values, name)
    if array.dtype.kind == "c" or not np.isfinite(array).all():
        raise InputError(f"{name} must be real and finite")
    return array.astype(float)


def checked_times(times: Any) -> NDArray:
    array = finite_reals(times, "times")
    if array.ndim != 1:
        raise InputError(f"times must be a vector, but it has the shape {array.shape}")
    return array


def checked_inputs(u: Any, inputs: int, samples: int) -> NDArray:
    """A row for each input. A number stands for a constant."""
    array = finite_reals(u, "u")
    shapes = [(), (inputs, samples), *([(samples,)] if inputs == 1 else [])]
    if array.shape not in shapes:
        raise InputError(
            f"u must have the shape {shapes[-1]}, with a column for each time, not {array.shape}"
        )
    return np.broadcast_to(array, (inputs, samples))
