"""Runs a loop of linear parts in the kernel."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fracsym._core import kernel
from fracsym.simulate.hardware import Actuator, Sensor
from fracsym.simulate.linear import REGISTER, Linear, with_head
from fracsym.simulate.signals import Signals

_BLOCK, _WIDEST = kernel.LOOP_LAYOUT
_CHUNK = 1 << 17  # samples, so that Ctrl-C is seen soon
_MOST_GROWTH = math.log(10)  # within a block: feedback cancels it, but not its rounding
SILENT = with_head(np.zeros((1, 1)))


class _Part(NamedTuple):
    """The fields of `loop_part` in loop.h."""

    first_taps: tuple[float, float]
    taps: NDArray
    absorb: NDArray
    emit: NDArray
    starts: NDArray
    columns: NDArray
    change: NDArray
    state: Any = None
    inputs: Any = None
    older: Any = None


def _aligned(values: NDArray) -> NDArray:
    """A copy that starts on a cache line."""
    room = np.empty(values.size + _WIDEST)
    start = -room.ctypes.data % 64 // 8
    copy = room[start : start + values.size].reshape(values.shape)
    copy[...] = values
    return copy


def _flushed(rows: NDArray) -> NDArray:
    """Without what is left of a mode that has died, as subnormal products are slow."""
    return np.where(abs(rows) < 1e-60 * abs(rows).max(axis=1, keepdims=True, initial=0), 0, rows)


@lru_cache(maxsize=64)
@np.errstate(all="ignore")
def _planned(system: Linear, reading: int, length: int) -> _Part:
    change, order = system.change, len(system.entry)
    absorb, emit = np.zeros((_BLOCK, order + -order % _WIDEST)), np.zeros((order, _BLOCK))
    column, row = system.entry, system.exits[reading]
    for k in range(length):
        absorb[length - 1 - k, :order], emit[:, k] = column, row
        column, row = column + change @ column, row + row @ change
    response = system.entry @ emit
    taps = np.zeros((_WIDEST, _BLOCK))
    for lane in range(_WIDEST):
        taps[lane, lane + 2 :] = response[1 : _BLOCK - lane - 1]
    for _ in range(length.bit_length() - 1):
        change = 2 * change + change @ change
    rows, columns = np.nonzero(~(abs(change) < 1e-250))
    starts = np.searchsorted(rows, np.arange(order + 1))
    indices = (x.astype(np.int64) for x in (starts, columns))
    first = system.direct[reading], response[0]
    matrices = _aligned(taps), _aligned(_flushed(absorb.T).T), _aligned(_flushed(emit))
    return _Part(first, *matrices, next(indices), next(indices), _aligned(change[rows, columns]))


def _longest_block(system: Linear) -> int:
    length = _BLOCK
    while length > 1 and length * math.log(system.growth) > _MOST_GROWTH:
        length //= 2
    return length


class _Memory:
    """Sums the taps from the lag REGISTER on. When a run of 2^k REGISTER inputs is complete, it
    meets the taps from that lag to twice that, none of which it has needed yet."""

    def __init__(self, taps: NDArray, samples: int) -> None:
        self.inputs, self.sums = np.zeros(samples), np.zeros(samples)
        self._spectra: dict[int, NDArray] = {}
        size = REGISTER
        while size < min(taps.size + REGISTER, samples):
            self._spectra[size] = np.fft.rfft(taps[size - REGISTER :][:size], 2 * size)
            size *= 2

    @np.errstate(all="ignore")
    def catch_up(self, now: int) -> None:
        for size, spectrum in self._spectra.items():
            if now % size:
                break
            ahead = self.sums[now : now + 2 * size]
            product = np.fft.rfft(self.inputs[now - size : now], 2 * size) * spectrum
            ahead += np.fft.irfft(product)[: ahead.size]


class Run:
    """The loop of `systems`: the plant, and the one or two factors of the controller."""

    def __init__(self, systems: list[Linear], hold_delay: int, samples: int) -> None:
        self._systems, self._hold_delay, self._samples = systems, hold_delay, samples
        self._length = min(map(_longest_block, systems))

    def closed(self, signals: Signals, sensor: Sensor, actuator: Actuator) -> list[NDArray]:
        """The plant's first reading, the measurement and the control."""
        output, control = np.empty(self._samples), np.empty(self._samples)
        is_ideal = sensor == Sensor() and signals.noise is None
        records = [output, output if is_ideal else np.empty(self._samples), control]
        self._run(self._systems, 0, signals, (sensor, actuator), records)
        return records

    def replayed(self, reading: int, control: NDArray, disturbance: NDArray | None) -> NDArray:
        """Another reading of the plant. Its states are those of the closed loop to the last bit,
        so this holds for an unstable plant too."""
        inputs = np.concatenate([np.zeros(min(self._hold_delay, self._samples)), control])
        inputs = inputs[: self._samples] + (0 if disturbance is None else disturbance)
        output, zeros = np.empty(self._samples), np.zeros(self._samples)
        records = [output, output, np.empty(self._samples)]
        hardware = Sensor(), Actuator()
        self._run([self._systems[0], SILENT], reading, Signals(zeros, inputs), hardware, records)
        return output

    def _run(
        self, systems: list[Linear], reading: int, signals: Signals, hardware: tuple, records: list
    ) -> None:
        parts, memories = [], []
        for system, row in zip(systems, (reading, 0, 0), strict=False):
            part = _planned(system, row, self._length)
            part = part._replace(state=_aligned(np.zeros(2 * part.absorb.shape[1])))
            if system.older is not None:
                memories.append(_Memory(system.older[row], self._samples))
                part = part._replace(inputs=memories[-1].inputs, older=memories[-1].sums)
            parts.append(part)
        delays = systems[0].delay, self._hold_delay, systems[1].delay
        loop = kernel.LoopKernel(parts, self._length, delays, signals, hardware, records)
        chunk = REGISTER if memories else _CHUNK
        for start in range(0, self._samples, chunk):
            for memory in memories if start else ():
                memory.catch_up(start)
            loop.run(start, min(start + chunk, self._samples))
