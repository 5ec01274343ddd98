"""The parameters of a fit, with what the user and the template say about each."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray

from fracsym.calculus.symbols import s
from fracsym.errors import InputError, LimitError
from fracsym.identify.template import Template
from fracsym.models.building import siso
from fracsym.models.parameters import constant_of
from fracsym.models.tokens import canonical_name
from fracsym.models.transfer_function import TransferFunction
from fracsym.numerics.arrays import finite_real
from fracsym.numerics.calls import guarded

MAX_PARAMETERS = 40
_ORDER_UNIT = 0.25
_LARGEST_ORDER = 20.0
_DIGITS = 12


class Unknowns:
    """Vectors with an entry for each free symbol, and then for each offset of a record.

    A parameter with a `unit` moves by multiples of it. The others move by factors, so that their
    sizes do not matter.
    """

    @guarded
    def __init__(self, template: Any, guess: Any, bounds: Any, fixed: Any) -> None:
        self.whole = siso(template)
        symbols = sorted(self.whole.free_symbols - {s}, key=str)
        self.all_names = [str(x) for x in symbols]
        if len(set(self.all_names)) < len(symbols):
            raise InputError("the template has two different symbols of the same name")
        guess, bounds, fixed = map(
            self._named, (guess, bounds, fixed), ("guess", "bounds", "fixed")
        )
        ranges = {name: _range(pair, name) for name, pair in bounds.items()}
        guess = {name: finite_real(x, f"the guess for {name}") for name, x in guess.items()}
        fixed = {name: low for name, (low, high) in ranges.items() if low == high} | fixed
        self._fixed = {x: constant_of(fixed[str(x)], str(x)) for x in symbols if str(x) in fixed}
        self.fixed = {str(x): finite_real(v, f"the fixed {x}") for x, v in self._fixed.items()}
        for name, value in (guess | self.fixed).items():
            if name in ranges and not ranges[name][0] <= value <= ranges[name][1]:
                raise InputError(f"{name} = {value:g} lies outside its bounds {ranges[name]}")
        self.template = self._free_template([x for x in symbols if x not in self._fixed])
        self.names = [str(x) for x in self.template.symbols]
        self.guess = np.array([guess.get(name, np.nan) for name in self.names])
        self.unit = _ORDER_UNIT * self.template.is_order
        self.low, self.high = self._natural_bounds()
        self.low[self.guess < self.low] = -np.inf
        for k, name in enumerate(self.names):
            if name in ranges:
                low, high = ranges[name]
                is_open = low == -np.inf and high > self.low[k]
                self.low[k], self.high[k] = self.low[k] if is_open else low, high

    def _named(self, values: Any, argument: str) -> dict[str, Any]:
        if values is None:
            return {}
        if not isinstance(values, Mapping):
            raise InputError(f"{argument} must be a dict with the names of parameters as keys")
        known = {canonical_name(name): name for name in self.all_names}
        for key in values:
            if canonical_name(str(key)) not in known:
                names = ", ".join(self.all_names) or "none"
                raise InputError(f"{argument} names {key}, but the template's symbols are {names}")
        return {known[canonical_name(str(key))]: value for key, value in values.items()}

    def _free_template(self, symbols: list[sympy.Symbol]) -> Template:
        if not symbols:
            raise InputError('the template has no free symbols to fit, as "K/(1 + T s^a)" has')
        if len(symbols) > MAX_PARAMETERS:
            raise LimitError(f"a template may have {MAX_PARAMETERS} free symbols at most")
        return Template(self.whole.subs(self._fixed).expr, symbols)

    def _natural_bounds(self) -> tuple[NDArray, NDArray]:
        template = self.template
        high = np.where(template.is_order, _LARGEST_ORDER, np.inf)
        low = np.where(template.is_delay | template.is_under_power, 0, -high)
        for k, symbol in enumerate(template.symbols):
            if symbol.is_nonnegative:
                low[k] = 0
            elif symbol.is_nonpositive:
                low[k], high[k] = -high[k], 0
        return low, high

    def add_offset(self, name: str, unit: float, value: float | None) -> None:
        self.names.append(name)
        self.guess, self.unit = np.append(self.guess, np.nan), np.append(self.unit, unit)
        self.low = np.append(self.low, -np.inf if value is None else value)
        self.high = np.append(self.high, np.inf if value is None else value)

    @property
    def size(self) -> int:
        """How many are symbols of the template."""
        return len(self.template.symbols)

    def rounded(self, values: NDArray) -> NDArray:
        return np.clip([float(f"{x:.{_DIGITS}g}") for x in values], self.low, self.high)

    @guarded
    def model(self, values: NDArray) -> TransferFunction:
        found = dict(zip(self.template.symbols, self.rounded(values).tolist(), strict=False))
        return self.whole.subs(self._fixed | found)


def _range(pair: Any, name: str) -> tuple[float, float]:
    try:
        low, high = pair
        low, high = (
            -math.inf if low is None else float(low),
            math.inf if high is None else float(high),
        )
    except (TypeError, ValueError):
        raise InputError(f"the bounds of {name} must be (low, high), not {pair!r}") from None
    if not low <= high or low == math.inf or high == -math.inf:
        raise InputError(f"the bounds of {name} leave no value: {pair!r}")
    return low, high
