"""Cuts a power series in X = 1/z down to a filter."""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import sympy
from flint import acb

from fracsym.calculus.computed import computed
from fracsym.calculus.enclosure import enclose
from fracsym.calculus.exact import power
from fracsym.calculus.pade import enclose_power_pade, pade, power_pade
from fracsym.calculus.power_series import (
    enclose_power,
    monic_parts,
    power_coefficients,
    value_at_zero,
)
from fracsym.calculus.series_expansion import X, ball_series, exact_series
from fracsym.errors import InputError, LimitError
from fracsym.models.delay_polynomials import polynomial
from fracsym.numerics.precision import log2_size
from fracsym.numerics.series import certified_list, pade_balls

Series = list[sympy.Expr]

# Up to these degrees coefficients are written out. Past them they are `Computed`.
_RATIONAL_DEGREE = {"maclaurin": 1024, "cfe": 24}


@dataclass
class Expansion:
    kind: str
    n: int
    inverted: bool
    is_used: bool = False
    doubts: list[str] = field(default_factory=list)

    @property
    def last_term(self) -> int:
        """The last term of the series that the filter reproduces."""
        return self.n if self.kind == "maclaurin" else 2 * self.n

    def of_power(self, base: sympy.Expr, order: sympy.Expr) -> sympy.Expr:
        """The filter for base^order, where the base is a rational function of X."""
        gain, order = power(value_at_zero(base), order), -order if self.inverted else order
        numbers = [order, *(c for part in monic_parts(base) or () for c in part)]
        is_written = any(x.free_symbols for x in numbers) or self._are_short(numbers)
        if self.kind == "maclaurin":
            terms = _listed(is_written, _power_terms, power_coefficients, base, order, self.n)
            return gain * self._filter(terms, [sympy.S.One])
        both = _listed(is_written, _power_pade, _exact_power_pade, base, order, self.n)
        return gain * self._filter(both[: self.n + 1], both[self.n + 1 :])

    def of_function(self, function: sympy.Expr) -> sympy.Expr:
        """The filter for any function of X."""
        function = 1 / function if self.inverted else function
        has_symbols = bool(function.free_symbols - {X})
        return self.of_series(_listed(has_symbols, _terms, exact_series, function, self.last_term))

    def of_series(self, terms: Series) -> sympy.Expr:
        """The filter for the terms up to `last_term`: of the reciprocal, if it is inverted."""
        if self.kind == "maclaurin":
            return self._filter(terms, [sympy.S.One])
        is_written = any(c.free_symbols for c in terms) or self._are_short(terms)
        both = _listed(is_written, _pade, _exact_pade, sympy.Tuple(*terms), self.n)
        return self._filter(both[: self.n + 1], both[self.n + 1 :])

    def _are_short(self, numbers: Sequence[sympy.Expr]) -> bool:
        are_simple = all(x.is_Rational and max(abs(x.p), x.q) < 1 << 32 for x in numbers)
        return are_simple and self.n <= _RATIONAL_DEGREE[self.kind]

    def _filter(self, upper: Series, lower: Series) -> sympy.Expr:
        self.is_used = True
        if self.kind == "maclaurin" and _is_growing(upper):
            self.doubts.append(
                f"the series diverges, or is cut too early: its terms still grow at n = {self.n}; "
                'try expansion="cfe", split=True or another rule'
            )
        if not self.inverted:
            return polynomial(upper) / polynomial(lower)
        if upper[0] == 0:
            raise InputError("the inverted filter is not causal; leave out inverted")
        return polynomial(lower) / polynomial(upper)


def _listed(is_written: bool, routine: Callable, exact: Callable, *inputs: Any) -> Series:
    """Balls cannot show an exact zero or a degenerate Padé table, so those are written out too."""
    if not is_written:
        with contextlib.suppress(LimitError):
            return computed(routine, *inputs)
    return exact(*inputs)


def _is_growing(terms: Series) -> bool:
    if len(terms) < 5 or any(c.free_symbols for c in terms):
        return False
    sizes = [log2_size(ball) for ball in certified_list(lambda: [*map(enclose, terms)], 32)]
    return max(sizes[-2:]) > max(sizes[:-2]) + 1e-8


def _power_terms(base: sympy.Expr, order: sympy.Expr, n: sympy.Integer) -> list[acb]:
    return enclose_power(base, order, int(n))


def _power_pade(base: sympy.Expr, order: sympy.Expr, n: sympy.Integer) -> list[acb]:
    return enclose_power_pade(base, order, int(n))


def _exact_power_pade(base: sympy.Expr, order: sympy.Expr, n: int) -> Series:
    upper, lower = power_pade(base, order, n)
    return upper + lower


def _terms(function: sympy.Expr, n: sympy.Integer) -> list[acb]:
    return ball_series(function, int(n))


def _pade(terms: sympy.Tuple, n: sympy.Integer) -> list[acb]:
    return pade_balls([enclose(term) for term in terms], int(n))


def _exact_pade(terms: sympy.Tuple, n: int) -> Series:
    upper, lower = pade(list(terms), n, n)
    return upper + lower
