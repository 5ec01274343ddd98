"""Number formats, as exact roundings of the coefficients that are stored together."""

import math
import re
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from fracsym.errors import InputError
from fracsym.numerics.arrays import is_whole_number

_FLOATS = {"float32": (24, -126), "float64": (53, -1022)}
_MOST_DECIMALS = 300


def _to_step(value: Fraction, step: Fraction) -> Fraction:
    return round(value / step) * step


def _exponent(value: Fraction, base: int) -> int:
    """The e with base^e <= |value| < base^(e + 1), or anything for zero."""
    above, below = abs(value.numerator) or 1, value.denominator
    guess = math.floor(math.log(above, base) - math.log(below, base)) - 1
    while Fraction(base) ** (guess + 1) <= Fraction(above, below):
        guess += 1
    return guess


class Word(NamedTuple):
    kind: str  # "decimals", "fixed" or "float"
    length: int
    lowest: int = 0  # the exponent of the smallest normal float

    def rounded(self, group: list[Fraction]) -> list[Fraction]:
        """In fixed point, the group has one binary point, where its largest number just fits."""
        if self.kind == "decimals":
            return [_to_step(x, Fraction(1, 10**self.length)) for x in group]
        if self.kind == "float":
            exponents = (max(_exponent(x, 2), self.lowest) + 1 - self.length for x in group)
            return [_to_step(x, Fraction(2) ** e) for x, e in zip(group, exponents, strict=True)]
        end = 2 ** (self.length - 1)
        step = Fraction(2) ** _exponent(max(map(abs, group), default=Fraction(0)), 2) / end
        while not all(-end <= round(x / step) < end for x in group):
            step *= 2
        return [_to_step(x, step) for x in group]

    def rounded_gain(self, gain: Fraction) -> Fraction:
        """A gain that stands alone has an exponent of its own."""
        base = 10 if self.kind == "decimals" else 2
        scale = Fraction(base) ** _exponent(gain, base)
        return self.rounded([gain / scale])[0] * scale


def label_of(format: Any) -> Any:
    if any(format is x for x in (np.float32, np.float64)) or isinstance(format, np.dtype):
        return np.dtype(format).name
    return int(format) if isinstance(format, np.integer) else format


def word_of(format: Any) -> Word:
    if is_whole_number(format):
        if 0 <= int(format) <= _MOST_DECIMALS:
            return Word("decimals", int(format))
    elif isinstance(format, str):
        if format in _FLOATS:
            return Word("float", *_FLOATS[format])
        if (fixed := re.fullmatch("fixed([0-9]{1,2})", format)) and 2 <= int(fixed[1]) <= 64:
            return Word("fixed", int(fixed[1]))
    raise InputError(
        'a format is "float32", "float64", "fixed2" to "fixed64", or a number of decimals from 0 '
        f"to {_MOST_DECIMALS}, not {format!r}"
    )
