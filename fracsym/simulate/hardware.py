"""Converters, encoders and limits, and what they do to a sample."""

import math
import numbers
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fracsym.errors import InputError
from fracsym.numerics.arrays import finite_real, positive_real

_MOST_BITS = 48


@dataclass(frozen=True)
class Converter:
    """An ADC or DAC with 2^bits levels, from `low` to one step below `high`.

    It gives the nearest level. The range is in the units of the signal.

    >>> import fracsym as fs
    >>> fs.simulate.Converter(8, -10, 10).step
    0.078125
    """

    bits: int
    low: float
    high: float

    def __post_init__(self) -> None:
        checked_count(self.bits, "bits", _MOST_BITS)
        if not 0 < finite_real(self.high, "high") - finite_real(self.low, "low") < math.inf:
            raise InputError(f"low must be below high, but they are {self.low} and {self.high}")

    @property
    def step(self) -> float:
        return (float(self.high) - float(self.low)) / 2 ** int(self.bits)


@dataclass(frozen=True)
class Encoder:
    """An incremental encoder with `counts` for each unit of position; it starts between two edges.

    With `speed=True` the output is a speed in those units per second, and is measured as the counts
    of the last sampling period. For 1,000 counts a turn and a speed in turns per minute:

    >>> import fracsym as fs
    >>> encoder = fs.simulate.Encoder(1000 / 60, speed=True)
    """

    counts: float
    speed: bool = False

    def __post_init__(self) -> None:
        positive_real(self.counts, "counts")
        checked_flag(self.speed, "speed")


def checked_count(value: Any, name: str, most: int) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, numbers.Integral)
        or not 1 <= int(value) <= most
    ):
        raise InputError(f"{name} must be a whole number from 1 to {most}, not {value!r}")
    return int(value)


def checked_flag(value: Any, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r}")
    return bool(value)


class Quantiser(NamedTuple):
    """The fields of `quantiser` in loop.h."""

    low: float = 0.0
    step: float = 0.0
    first: float = 0.0
    last: float = 0.0

    def __call__(self, x: float) -> float:
        if not self.step:
            return x
        level = (x - self.low) * (1 / self.step)
        return self.low + self.step * round(min(max(level, self.first), self.last), 0)


class Sensor(NamedTuple):
    counts: float = 0.0  # for each unit of what is measured
    carries: bool = False  # whether the rest of a count goes to the next sample
    adc: Quantiser = Quantiser()


class Actuator(NamedTuple):
    low: float = -math.inf
    high: float = math.inf
    dac: Quantiser = Quantiser()

    @property
    def is_limited(self) -> bool:
        return self.low > -math.inf or self.high < math.inf


class Hardware(NamedTuple):
    """As the user gave it: each is for all channels, or a list with an entry for each."""

    adc: Any
    encoder: Any
    dac: Any
    limits: Any

    @property
    def measures_speed(self) -> bool:
        encoders = self.encoder if isinstance(self.encoder, list) else [self.encoder]
        return any(isinstance(x, Encoder) and x.speed for x in encoders)

    def sensors(self, channels: int, dt: float) -> list[Sensor]:
        adcs = _each(self.adc, Converter, channels, "adc")
        encoders = _each(self.encoder, Encoder, channels, "encoder")
        return [
            Sensor(float(x.counts) * (dt if x.speed else 1), bool(x.speed), _quantiser(adc))
            if x
            else Sensor(adc=_quantiser(adc))
            for adc, x in zip(adcs, encoders, strict=True)
        ]

    def actuators(self, channels: int) -> list[Actuator]:
        limits = self.limits.tolist() if isinstance(self.limits, np.ndarray) else self.limits
        is_nested = isinstance(limits, list | tuple) and any(
            np.iterable(x) and not isinstance(x, str) for x in limits
        )
        pairs = _one_each(limits if is_nested else [limits] * channels, channels, "limits")
        dacs = _each(self.dac, Converter, channels, "dac")
        return [_actuator(*_checked_limits(x), dac) for x, dac in zip(pairs, dacs, strict=True)]


def _one_each(values: Any, channels: int, name: str) -> list:
    if len(values) != channels:
        raise InputError(f"{name} has {len(values)} entries, but the loop needs {channels}")
    return list(values)


def _each(value: Any, kind: type, channels: int, name: str) -> list:
    values = value if isinstance(value, list) else [value] * channels
    if not all(x is None or isinstance(x, kind) for x in values):
        usage = "Converter(bits, low, high)" if kind is Converter else "Encoder(counts)"
        raise InputError(f"{name} must be a simulate.{usage}, not {value!r}")
    return _one_each(values, channels, name)


def _checked_limits(pair: Any) -> tuple[float, float]:
    if pair is None:
        return -math.inf, math.inf
    if not isinstance(pair, list | tuple | np.ndarray) or len(pair) != 2:
        raise InputError(f"limits must be a pair (low, high), not {pair!r}")
    low, high = (
        end if x is None or (np.ndim(x) == 0 and x == end) else finite_real(x, "a limit")
        for x, end in zip(pair, (-math.inf, math.inf), strict=True)
    )
    if not low < high:
        raise InputError(f"the lower limit must be below the upper one, but they are {pair!r}")
    return low, high


def _quantiser(converter: Converter | None) -> Quantiser:
    if converter is None:
        return Quantiser()
    return Quantiser(float(converter.low), converter.step, 0.0, 2.0 ** int(converter.bits) - 1)


def _actuator(low: float, high: float, converter: Converter | None) -> Actuator:
    """The range of a DAC limits too, and it keeps to the levels within the limits."""
    dac = _quantiser(converter)
    if not dac.step:
        return Actuator(low, high)
    first = max(float(np.ceil((low - dac.low) / dac.step - 1e-9)), dac.first)
    last = min(float(np.floor((high - dac.low) / dac.step + 1e-9)), dac.last)
    if first >= last:
        raise InputError("the DAC has fewer than two levels within the limits")
    ends = dac.low + dac.step * first, dac.low + dac.step * last
    return Actuator(*ends, dac._replace(first=first, last=last))
