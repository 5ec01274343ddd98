"""Feeds arrays of any type, shape and stride to a kernel that filters rows of doubles."""

import math
import operator
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fracsym._core.kernel import Channel, RowKernel
from fracsym.errors import InputError
from fracsym.numerics.arrays import as_doubles, double_type, numeric_array, thread_count
from fracsym.numerics.threads import on_each

_CHUNK = 1 << 18  # samples converted at a time, which bounds the extra memory
_TURN, _SIDE_BY_SIDE = 1024, 32  # samples and channels
_LINE = 8  # doubles in a cache line
# The defaults, told by identity, which is quick and safe for any argument. Others are checked.
_LAST, _ALONE = -1, 1


def filter_once(kernel: RowKernel, x: ArrayLike, axis: int, workers: int = 1) -> NDArray:
    """Filter every channel of `x` from rest."""
    if axis is _LAST and workers is _ALONE and (y := kernel.from_rest(x)) is not None:
        return y
    samples = numeric_array(x, "x")
    if samples.ndim == 0:
        raise InputError("x must be a sequence of samples, not a single number")
    result: NDArray = np.empty_like(samples, double_type(samples))
    _run(kernel, time_last(samples, axis), time_last(result, axis), None, workers)
    return result


class StreamingFilter:
    """A kernel with a state for each channel, carried from chunk to chunk."""

    def __init__(self, kernel: RowKernel) -> None:
        self._kernel = kernel
        self.reset()

    def process(self, x: ArrayLike, *, axis: int = -1, workers: int = 1) -> Any:
        """Filter the next samples along `axis`; a single number gives a single number.

        The other axes are channels, which `workers` threads share; -1 is one for each processor.

        >>> import fracsym as fs
        >>> running_sum = fs.GLFilter(-1)
        >>> running_sum.process([1, 2]), running_sum.process(3)
        (array([1., 3.]), 6.0)
        """
        if axis is _LAST and workers is _ALONE and (y := self._shortcut(x)) is not None:
            return y
        return self._process_array(numeric_array(x, "x"), axis, workers)

    def reset(self) -> None:
        """Forget all earlier samples, and the shape of the channels.

        >>> import fracsym as fs
        >>> running_sum = fs.GLFilter(-1)
        >>> running_sum.process(1), running_sum.reset(), running_sum.process(1)
        (1.0, None, 1.0)
        """
        self._channels: tuple[int, ...] | None = None
        self._keep(np.empty((0, 1)))

    def _process_array(self, samples: NDArray, axis: int, workers: int) -> Any:
        if samples.ndim == 0:
            return self._process_array(samples[None], axis, workers).item()
        source = time_last(samples, axis)
        channels = samples.shape[:axis] + samples.shape[axis:][1:]
        if self._channels is None:
            self._channels = channels
            self._keep(_at_rest(self._kernel, (1, *source.shape[:-1])))
        if channels != self._channels:
            raise InputError(
                f"the stream has channels of shape {self._channels}, but this chunk has "
                f"{channels}; call reset() to start another stream"
            )
        if samples.dtype.kind == "c" and len(self._states) == 1:
            self._keep(np.concatenate((self._states, np.zeros_like(self._states))))
        result = np.empty_like(samples, (float, complex)[len(self._states) - 1])
        _run(self._kernel, source, time_last(result, axis), self._states, workers)
        return result

    def _keep(self, states: NDArray) -> None:
        """Take a copy of the states: those of the real parts, then of any imaginary ones."""
        self._states = _at_rest(self._kernel, states.shape[:-1])
        self._states[...] = states
        self._shortcut: Callable[[Any], Any] = lambda x: None
        if self._channels == () and len(states) == 1:
            self._shortcut = self._shortcut_for(self._states[0, 0])

    def _shortcut_for(self, state: NDArray) -> Callable[[Any], Any]:
        return Channel(self._kernel, state).process

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_shortcut"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._keep(self._states)


def time_last(array: NDArray, axis: int) -> NDArray:
    """A view with time as its last axis, and before that the longest axis of channels."""
    try:
        valid = -array.ndim <= operator.index(axis) < array.ndim and not isinstance(axis, bool)
    except TypeError:
        valid = False
    if not valid:
        raise InputError(f"axis {axis!r} does not exist in an array of shape {array.shape}")
    if array.ndim == 1:
        return array[None]
    rows = np.moveaxis(array, axis, -1)
    return rows.swapaxes(rows.shape.index(max(rows.shape[:-1])), -2)


def _at_rest(kernel: RowKernel, shape: tuple[int, ...]) -> NDArray:
    """Zero states that each start on a cache line."""
    width = -(-kernel.state_size // _LINE) * _LINE
    memory = np.zeros(math.prod(shape) * width + _LINE)
    start = -memory.__array_interface__["data"][0] // 8 % _LINE
    return memory[start : start - _LINE].reshape(*shape, width)


def _run(kernel: RowKernel, x: NDArray, y: NDArray, states: NDArray | None, workers: int) -> None:
    """Without `states`, each channel starts from rest."""
    threads, length = thread_count(workers), x.shape[-1]
    if x.size == 0:
        return
    # Channels that lie side by side in memory take turns, while their cache lines are at hand.
    is_interleaved = x.shape[-2] > 1 and abs(x.strides[-2]) < abs(x.strides[-1])
    step = -(-(_TURN if is_interleaved else _CHUNK) // kernel.batch) * kernel.batch
    rows = _SIDE_BY_SIDE if is_interleaved and length > step else _CHUNK // min(length, step)
    restart = states is None and length <= step

    def run_rows(index: tuple) -> None:
        source, target = x[index], y[index]
        parts = (2, 1 if restart else len(source))
        own = _at_rest(kernel, parts) if states is None else states[:, *index]
        for start in range(0, length, step):
            span = slice(start, start + step)
            piece, out = as_doubles(source[:, span]), target[:, span]
            kernel.run(piece.real, out.real, own[0], restart)
            if y.dtype.kind == "c":
                kernel.run(piece.imag, out.imag, own[1], restart)

    groups = _groups(x.shape[:-1], max(1, min(rows, -(-x.shape[-2] // threads))))
    on_each(run_rows, list(groups), threads)


def _groups(shape: tuple[int, ...], size: int) -> Iterator[tuple]:
    """Indices of two-dimensional pieces, each of `size` channels at most."""
    for leading in np.ndindex(*shape[:-1]) if len(shape) > 1 else [()]:
        for row in range(0, shape[-1], size):
            yield (*leading, slice(row, row + size))
