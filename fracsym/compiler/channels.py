"""Feeds arrays of any type, shape and stride to a kernel that filters rows of doubles."""

import math
import operator
from collections.abc import Iterator
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fracsym.errors import InputError
from fracsym.numerics.arrays import as_doubles, double_type, numeric_array

_CHUNK = 1 << 18  # samples converted at a time, which bounds the extra memory


class RowKernel(Protocol):
    @property
    def state_size(self) -> int: ...

    def run(self, x: NDArray, y: NDArray, states: NDArray, restart: bool) -> None: ...


def filter_once(kernel: RowKernel, x: ArrayLike, axis: int) -> NDArray:
    """Filter every channel of `x` from rest."""
    samples = numeric_array(x, "x")
    if samples.ndim == 0:
        raise InputError("x must be a sequence of samples, not a single number")
    result: NDArray = np.empty_like(samples, double_type(samples))
    source, target = _time_last(samples, axis), _time_last(result, axis)
    states = np.zeros((2, 1, kernel.state_size))
    for index, span in _tiles(source.shape):
        if span.start == 0:
            states[:] = 0
        whole_rows = span.stop >= source.shape[-1] and span.start == 0
        _run(kernel, source[*index, span], target[*index, span], states, whole_rows)
    return result


class Stream:
    """The state of a kernel for each channel, carried from chunk to chunk."""

    def __init__(self) -> None:
        self._channels: tuple[int, ...] | None = None
        self._states = np.empty(0)  # for the real parts, and for imaginary ones once they come

    def process(self, kernel: RowKernel, x: ArrayLike, axis: int) -> Any:
        samples = numeric_array(x, "x")
        if samples.ndim == 0:
            return self.process(kernel, samples[None], -1)[0]
        source = _time_last(samples, axis)
        channels = np.moveaxis(samples, axis, -1).shape[:-1] if samples.ndim > 1 else ()
        if self._channels is None:
            self._channels = channels
            self._states = np.zeros((1, *source.shape[:-1], kernel.state_size))
        if channels != self._channels:
            raise InputError(
                f"the stream has channels of shape {self._channels}, but this chunk has "
                f"{channels}; call reset() to start another stream"
            )
        if samples.dtype.kind == "c" and len(self._states) == 1:
            self._states = np.concatenate((self._states, np.zeros_like(self._states)))
        result = np.empty_like(samples, (float, complex)[len(self._states) - 1])
        target = _time_last(result, axis)
        for index, span in _tiles(source.shape):
            _run(kernel, source[*index, span], target[*index, span], self._states[:, *index], False)
        return result


def _time_last(array: NDArray, axis: int) -> NDArray:
    """A view with at least two dimensions, of which time is the last."""
    try:
        valid = -array.ndim <= operator.index(axis) < array.ndim
    except TypeError:
        valid = False
    if not valid:
        raise InputError(f"axis {axis!r} does not exist in an array of shape {array.shape}")
    return array[None] if array.ndim == 1 else np.moveaxis(array, axis, -1)


def _tiles(shape: tuple[int, ...]) -> Iterator[tuple[tuple, slice]]:
    """Indices of two-dimensional pieces: several whole rows, or successive parts of one row."""
    *outer, rows, length = shape
    if math.prod(shape) == 0:
        return
    rows_at_once = max(1, _CHUNK // length)
    for leading in np.ndindex(*outer) if outer else [()]:
        for row in range(0, rows, rows_at_once):
            for start in range(0, length, _CHUNK):
                yield (*leading, slice(row, row + rows_at_once)), slice(start, start + _CHUNK)


def _run(kernel: RowKernel, x: NDArray, y: NDArray, states: NDArray, restart: bool) -> None:
    x = as_doubles(x)
    kernel.run(x.real, y.real, states[0], restart)
    if y.dtype.kind == "c":
        kernel.run(x.imag, y.imag, states[1], restart)
