"""The free symbols of a controller: their ranges, and values of a sensible size to start from."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray

from fracsym.calculus.symbols import s
from fracsym.design.optimal.values import Values, matrix_of
from fracsym.errors import InputError, LimitError
from fracsym.models.transfer_function import symbol_named
from fracsym.numerics.arrays import finite_real

MAX_PARAMETERS = 60
_LARGEST_POWER = 2
_ROOM = 100  # how far a search may go beyond the sizes that are sampled
_ORDER_DECIMALS, _DIGITS = 6, 8
_NEARLY_WHOLE = 1e-5


class Space:
    """`low` and `high` hold the range of each of the `symbols`, and may be infinite."""

    def __init__(self, template: Any, bounds: Any, guess: Any) -> None:
        self.template, self._matrix = template, matrix_of(template)
        self.symbols = sorted(template.free_symbols - {s}, key=str)
        if not self.symbols:
            raise InputError('the template has no free symbols to tune, as "kp + ki/s^lam" has')
        if self._matrix.has(sympy.I):
            raise InputError("the template must have real coefficients and orders")
        if len(set(map(str, self.symbols))) < len(self.symbols):
            raise InputError("the template has two different symbols of the same name")
        if len(self.symbols) > MAX_PARAMETERS:
            raise LimitError(f"a template may have {MAX_PARAMETERS} free symbols at most")
        self._powers = [x for x in self._matrix.atoms(sympy.Pow) if not x.exp.is_Integer]
        self.is_order = self._among([x.exp for x in self._powers])
        self.low, self.high = np.array([self._natural_range(x) for x in self.symbols]).T
        self.guess = np.full(len(self.symbols), np.nan)
        for k, value in self._by_place(guess, "guess").items():
            self.guess[k] = finite_real(value, f"the guess for {self.symbols[k]}")
        self.low, self.high = np.fmin(self.low, self.guess), np.fmax(self.high, self.guess)
        for k, pair in self._by_place(bounds, "bounds").items():
            self._restrict(k, pair)

    def _constants(self, node: sympy.Expr, sets: NDArray) -> NDArray:
        return Values([node], np.ones(1), self.symbols)(sets)[0].real

    def _among(self, parts: list[sympy.Expr]) -> NDArray:
        return np.array([any(part.has(x) for part in parts) for x in self.symbols])

    def _by_place(self, given: Any, name: str) -> dict[int, Any]:
        if given is not None and not isinstance(given, Mapping):
            raise InputError(f"{name} must be a dict with the template's symbols as keys")
        named = ((symbol_named(str(key), {*self.symbols}), x) for key, x in (given or {}).items())
        return {self.symbols.index(symbol): x for symbol, x in named}

    def _natural_range(self, symbol: sympy.Symbol) -> tuple[float, float]:
        sign = -1 if symbol.is_nonpositive else 1
        if exponents := [x.exp for x in self._powers if x.exp.has(symbol)]:
            trials = np.ones((1000, len(self.symbols)))
            trials[:, self.symbols.index(symbol)] = values = sign * np.arange(1, 1001) / 100
            with np.errstate(all="ignore"):
                sizes = np.max([np.abs(self._constants(x, trials)) for x in exponents], axis=0)
            is_mild = sizes.ravel() <= _LARGEST_POWER
            values = values[is_mild] if is_mild.sum() > 1 else values[:200]
            return values.min(), values.max()
        inner = [x.base for x in self._powers] + list(self._matrix.atoms(sympy.exp))
        if sign < 0:
            return -math.inf, 0
        return 0 if symbol.is_nonnegative or any(
            x.has(symbol) for x in inner
        ) else -math.inf, math.inf

    def _restrict(self, k: int, pair: Any) -> None:
        name = f"the bounds of {self.symbols[k]}"
        try:
            low, high = (math.nan if x is None else float(x) for x in pair)
            if isinstance(pair, str) or any(x != x for x in pair):
                raise ValueError
        except (TypeError, ValueError):
            raise InputError(f"{name} must be (low, high), not {pair!r}") from None
        if low > high or low == math.inf or high == -math.inf:
            raise InputError(f"{name} leave no value: {pair!r}")
        if self.guess[k] < low or self.guess[k] > high:
            raise InputError(f"the guess {self.guess[k]:g} lies outside {name}, {pair!r}")
        span = self.high[k] - self.low[k] if self.is_order[k] else math.inf
        if not math.isfinite(low) and (self.is_order[k] or math.isnan(low)):
            low = self.low[k] if self.low[k] < high or math.isnan(high) else high - span
        if not math.isfinite(high) and (self.is_order[k] or math.isnan(high)):
            high = self.high[k] if self.high[k] > low else low + span
        self.low[k], self.high[k] = low, high

    def samples(self, omega: NDArray, gains: NDArray, rng: np.random.Generator) -> NDArray:
        """A set for each frequency. There, all terms of a sum are of about the same size, and
        the entries of the controller are about as large as `gains[:, :, k]`."""
        shape, is_order = (omega.size, len(self.symbols)), self.is_order
        sets = np.ones(shape)
        low, high = self.low[is_order], self.high[is_order]
        sets[:, is_order] = low + (high - low) * rng.beta(1.5, 1.5, sets[:, is_order].shape)
        rows = [np.zeros((omega.size, 1 + shape[1]))]
        for entry, gain in zip(self._matrix, gains.reshape(-1, omega.size), strict=True):
            rows.append(self._log_size(entry, omega, sets, rows).copy())
            rows[-1][:, 0] -= np.log(gain)
        system = np.nan_to_num(np.stack(rows, axis=1), posinf=0, neginf=0)
        logs = -(np.linalg.pinv(system[..., 1:], 1e-9) @ system[..., :1])[..., 0]
        sizes = np.exp(
            (logs + rng.normal(size=shape) * rng.uniform(0, 2, (len(sets), 1))).clip(-200, 200)
        )
        sets = np.where(is_order, sets, sizes * self._signs(omega.size, rng))
        sets = np.where((sets < self.low) | (sets > self.high), -sets, sets)
        is_outside = (sets < self.low) | (sets > self.high)
        inside = self.low + (self.high - self.low) * rng.random(shape) ** 2
        beside = np.where(np.isfinite(self.low), self.low + sizes, self.high - sizes)
        return np.where(is_outside, np.where(np.isfinite(inside), inside, beside), sets)

    def _signs(self, count: int, rng: np.random.Generator) -> NDArray:
        """Mostly those of a stable controller whose gains agree in sign."""
        is_gain = ~self._among([x.base for x in self._matrix.atoms(sympy.Pow)])
        kind, chance = rng.random((count, 1)), rng.random((count, len(self.symbols)))
        share = np.select([kind < 0.35, kind < 0.6, kind < 0.85], [0, is_gain, is_gain / 2], 0.4)
        return np.where(chance < share, -1, 1)

    def _log_size(self, node: sympy.Expr, omega: NDArray, sets: NDArray, rows: list) -> NDArray:
        """A constant, then the factor on the logarithm of each symbol. Each sum adds to `rows`."""
        found = np.zeros((omega.size, 1 + len(self.symbols)))
        if not node.has(s) and not self._among([node])[~self.is_order].any():
            found[:, :1] = np.log(np.abs(self._constants(node, sets)))
        elif node == s:
            found[:, 0] = np.log(omega)
        elif node.is_Symbol:
            found[:, 1 + self.symbols.index(node)] = 1
        elif node.is_Pow and not node.exp.has(s):
            found = self._log_size(node.base, omega, sets, rows) * self._constants(node.exp, sets)
        else:
            parts = [self._log_size(x, omega, sets, rows) for x in node.args]
            if node.is_Mul:
                return np.sum(parts, axis=0)
            found = np.mean(parts, axis=0) if node.is_Add else found
            rows += [part - found for part in parts]
        return found

    def box(self, sets: NDArray) -> tuple[NDArray, NDArray, NDArray]:
        """Finite bounds around the samples, and the size below which a parameter is negligible."""
        sizes = np.abs(sets) + 1e-300
        low = np.where(np.isinf(self.low), -_ROOM * sizes.max(axis=0), self.low)
        high = np.where(np.isinf(self.high), _ROOM * sizes.max(axis=0), self.high)
        return low, high, np.where(self.is_order, 100, np.quantile(sizes, 0.02, axis=0) / 10)

    def parameters(self, values: NDArray) -> dict[str, float]:
        """Rounded, which keeps a controller short and lets an order be whole."""
        short = np.array([float(f"{x:.{_DIGITS}g}") for x in values])
        is_whole = np.abs(values - values.round()) < _NEARLY_WHOLE
        orders = np.where(is_whole, values.round(), values.round(_ORDER_DECIMALS))
        short = np.where(self.is_order, orders, short)
        return dict(
            zip(map(str, self.symbols), short.clip(self.low, self.high).tolist(), strict=True)
        )

    def controller(self, values: NDArray) -> Any:
        found = zip(self.symbols, self.parameters(values).values(), strict=True)
        return self.template.subs(dict(found), simultaneous=True)
