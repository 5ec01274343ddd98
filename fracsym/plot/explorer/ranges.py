"""The range and the starting value of each slider."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import sympy
from numpy.typing import NDArray

from fracsym.calculus.symbols import s
from fracsym.errors import InputError, LimitError
from fracsym.models.parameters import is_array
from fracsym.models.transfer_function import TransferFunction, symbol_named
from fracsym.numerics.arrays import finite_real

MAX_SLIDERS = 12
_ORDER, _DELAY, _OTHER = (0.05, 1.95, 0.8), (0, 2, 0.1), (0.01, 100, 1)
_STOPS = 500


class Knob(NamedTuple):
    symbol: sympy.Symbol
    low: float
    high: float
    start: float

    @property
    def is_logarithmic(self) -> bool:
        return self.low > 0 and self.high >= 100 * self.low

    def stops(self) -> NDArray:
        """Short decimals, so that the label shows the very value that is analysed."""
        if self.is_logarithmic:
            inner = [float(f"{x:.3g}") for x in np.geomspace(self.low, self.high, _STOPS)]
        else:
            places = -math.floor(math.log10((self.high - self.low) / _STOPS) + 0.5)
            inner = [
                round(x, places) for x in np.linspace(self.low, self.high, _STOPS + 1).tolist()
            ]
        return np.unique(np.clip([self.low, self.start, self.high, *inner], self.low, self.high))


def knobs_of(
    model: TransferFunction, ranges: Mapping[str, Any]
) -> tuple[TransferFunction, list[Knob]]:
    """The model with its fixed symbols substituted, and a knob for each of the others."""
    symbols = model.free_symbols - {s}
    given = {symbol_named(name, symbols): value for name, value in ranges.items()}
    model = model.subs({x: value for x, value in given.items() if not is_array(value)})
    order = dict.fromkeys([*given, *sorted(symbols, key=str)])
    knobs = [_knob(x, given.get(x, _default(x, model))) for x in order if model.has(x)]
    if len(knobs) > MAX_SLIDERS:
        raise LimitError(f"there is room for {MAX_SLIDERS} sliders; fix some symbols with numbers")
    return model, knobs


def _default(symbol: sympy.Symbol, model: TransferFunction) -> tuple[float, ...]:
    if any(power.exp.has(symbol) for power in model.expr.atoms(sympy.Pow)):
        return _ORDER
    return _DELAY if any(x.has(symbol) for x in model.expr.atoms(sympy.exp)) else _OTHER


def _knob(symbol: sympy.Symbol, extent: Any) -> Knob:
    numbers = [finite_real(x, f"each value in the range of {symbol}") for x in extent]
    if len(numbers) not in (2, 3) or not 0 < numbers[1] - numbers[0] < math.inf:
        raise InputError(
            f"the range of {symbol} must be (low, high) or (low, high, start) with low < high, "
            f"not {extent!r}"
        )
    knob = Knob(symbol, numbers[0], numbers[1], numbers[-1])
    if len(numbers) == 2:
        stops = knob.stops()
        middle = math.sqrt(knob.low * knob.high) if knob.is_logarithmic else np.mean(numbers)
        return knob._replace(start=float(stops[np.argmin(np.abs(stops - middle))]))
    if not knob.low <= knob.start <= knob.high:
        raise InputError(f"the start of {symbol}, {knob.start:g}, is outside its range")
    return knob
