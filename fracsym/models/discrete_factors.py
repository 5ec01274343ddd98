"""A rational function of z as a gain, a delay and powers of polynomials in 1/z."""

import math
import zlib
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import sympy
from flint import acb, acb_poly, ctx, fmpq, fmpq_poly

from fracsym.calculus.enclosure import Enclosure, certified_evalf
from fracsym.calculus.symbols import z
from fracsym.errors import InputError
from fracsym.models.delay_polynomials import (
    Expanded,
    Taps,
    TooManyTermsError,
    check_length,
    degree_bound,
    depends_on_z,
    fold,
    over_rationals,
    polynomial,
    rationals_of,
)
from fracsym.numerics.negligible import is_negligible
from fracsym.numerics.precision import working_precision

__all__ = ["Factor", "Factored", "factor_of", "factored", "generic_enclosure", "polynomial"]


def generic_enclosure(symbols: set[sympy.Basic]) -> Enclosure:
    """Gives symbols arbitrary positive values, at which only an identity makes a formula vanish."""
    values = {x: fmpq(2**32 + zlib.crc32(str(x).encode()), 2**33 + 17) for x in symbols}
    return Enclosure({x: acb(value) for x, value in values.items()})


class Factor:
    """A polynomial in 1/z. Its `delay` leading zeros are set aside, so that no end is zero."""

    def __init__(self, expression: sympy.Expr) -> None:
        check_length(degree_bound(expression))
        self.expression, self.symbols = expression, expression.free_symbols - {z}
        self._rational = over_rationals(expression)
        self._known: dict[int, list[acb]] = {}
        with working_precision(128):
            start, stop = 0, len(self._all_balls())
        while start < stop and is_negligible(lambda: self._all_balls()[start]):  # noqa: B023
            start += 1
        while start < stop and is_negligible(lambda: self._all_balls()[stop - 1]):  # noqa: B023
            stop -= 1
        self.delay, self.degree = start, stop - start - 1

    def _all_balls(self) -> list[acb]:
        if ctx.prec not in self._known:
            if self._rational is not None:
                balls = acb_poly(self._rational)
            else:
                enclose = generic_enclosure(self.symbols)
                balls = fold(self.expression, lambda cs: acb_poly([enclose(c) for c in cs]))
            self._known[ctx.prec] = balls.coeffs()
        return self._known[ctx.prec]

    def balls(self) -> list[acb]:
        """The coefficients at the working precision, for generic values of any symbols."""
        balls = self._all_balls()[self.delay : self.delay + self.degree + 1]
        return [acb(c.real) for c in balls] if self._hides_real_coefficients else balls

    @cached_property
    def _hides_real_coefficients(self) -> bool:
        """As a sum over conjugate roots does."""
        with working_precision(128):
            doubtful = [k for k, c in enumerate(self._all_balls()) if not c.imag.is_zero()]
        parts = (lambda k=k: self._all_balls()[k].imag for k in doubtful)
        return bool(doubtful) and all(map(is_negligible, parts))

    def in_z(self) -> acb_poly:
        """The polynomial in z with the same roots."""
        return acb_poly(self.balls()[::-1])

    @property
    def rational(self) -> fmpq_poly | None:
        return None if self._rational is None else self._rational.right_shift(self.delay)

    @cached_property
    def explicit(self) -> list[sympy.Expr] | None:
        """The exact coefficients, unless they have too many terms to write out."""
        if self.rational is not None:
            return rationals_of(self.rational)
        try:
            coefficients = fold(self.expression, Expanded).coefficients
        except TooManyTermsError:
            return None
        return coefficients[self.delay : self.delay + self.degree + 1]

    @property
    def coefficients(self) -> list[sympy.Expr]:
        lags = range(self.delay, self.delay + self.degree + 1)
        return self.explicit or [Coefficient(self.expression, k) for k in lags]

    @cached_property
    def leading(self) -> sympy.Expr:
        """The first coefficient."""
        if self.delay:
            return self.coefficients[0]
        return fold(self.expression, lambda coefficients: coefficients[0])


factor_of = lru_cache(maxsize=2048)(Factor)


class OfPolynomial(sympy.Expr):
    """A constant that belongs to a polynomial in 1/z, the first argument, in which z is bound."""

    is_commutative = True

    def __new__(cls, expression: sympy.Expr, index: int) -> Any:
        return super().__new__(cls, expression, sympy.Integer(index))

    @property
    def free_symbols(self) -> set[sympy.Basic]:
        return set(factor_of(self.args[0]).symbols)

    @property
    def is_number(self) -> bool:
        return not self.free_symbols

    def _eval_subs(self, old: sympy.Basic, new: sympy.Basic) -> sympy.Expr | None:
        return self if old.has(z) else None

    def _eval_evalf(self, prec: int) -> sympy.Expr | None:
        return certified_evalf(self, prec)


class Coefficient(OfPolynomial):
    """The coefficient of z^-index, where it has too many terms to write out."""

    def _enclose(self, enclose: Enclosure) -> acb:
        if self.free_symbols:
            return fold(self.args[0], lambda cs: acb_poly([enclose(c) for c in cs]))[self.args[1]]
        factor = factor_of(self.args[0])
        return acb_poly(factor.balls())[int(self.args[1]) - factor.delay]


class Factored(NamedTuple):
    """gain z^-delay times each factor to its power, which is negative in the denominator."""

    gain: sympy.Expr
    delay: int
    powers: dict[Factor, int]

    def side(self, sign: int) -> dict[Factor, int]:
        """The factors of the numerator (1) or the denominator (-1), with positive powers."""
        return {factor: sign * n for factor, n in self.powers.items() if sign * n > 0}

    def inverted(self) -> "Factored":
        return _power(self, -1)

    def expression(self) -> sympy.Expr:
        delay = self.delay - sum(factor.delay * n for factor, n in self.powers.items())
        parts = (factor.expression**n for factor, n in self.powers.items())
        return sympy.Mul(self.gain, z**-delay, *parts)

    def balls(self, sign: int) -> acb_poly:
        """One side multiplied out, without the gain."""
        parts = (acb_poly(factor.balls()) ** n for factor, n in self.side(sign).items())
        return math.prod(parts, start=acb_poly([1]))


_ZERO = Factored(sympy.S.Zero, 0, {})


@lru_cache(maxsize=1024)
def factored(node: sympy.Expr) -> Factored:
    """Over the common denominator, with equal factors cancelled and no product expanded."""
    if not depends_on_z(node):
        enclose = lambda: generic_enclosure(node.free_symbols)(node)  # noqa: E731
        return _ZERO if not node.is_Rational and is_negligible(enclose) else Factored(node, 0, {})
    if node == z:
        return Factored(sympy.S.One, -1, {})
    if isinstance(node, Taps):
        return _single(node)
    if node.is_Pow:
        return _power(factored(node.base), int(node.exp))
    parts = [factored(argument) for argument in node.args]
    return _product(parts) if node.is_Mul else _sum([part for part in parts if part.gain != 0])


def _single(expression: sympy.Expr) -> Factored:
    factor = factor_of(expression)
    if factor.degree < 1:
        return _ZERO if factor.degree < 0 else Factored(factor.leading, factor.delay, {})
    return Factored(sympy.S.One, factor.delay, {factor: 1})


def _power(base: Factored, count: int) -> Factored:
    if base.gain == 0 and count < 0:
        raise InputError("the model is not finite: it divides by a sum that is zero for every z")
    powers = {factor: n * count for factor, n in base.powers.items()}
    return Factored(base.gain**count, base.delay * count, powers)


def _product(parts: list[Factored]) -> Factored:
    powers: dict[Factor, int] = {}
    for factor, n in (item for part in parts for item in part.powers.items()):
        powers[factor] = powers.get(factor, 0) + n
    gain, delay = sympy.Mul(*(part.gain for part in parts)), sum(part.delay for part in parts)
    return _ZERO if gain == 0 else Factored(gain, delay, {f: n for f, n in powers.items() if n})


def _sum(parts: list[Factored]) -> Factored:
    if len(parts) < 2:
        return parts[0] if parts else _ZERO
    factors = dict.fromkeys(factor for part in parts for factor in part.powers)
    lowest = {factor: min(part.powers.get(factor, 0) for part in parts) for factor in factors}
    common = Factored(sympy.S.One, min(part.delay for part in parts), lowest)
    rest = sympy.Add(*(_product([part, common.inverted()]).expression() for part in parts))
    return _product([common, _single(rest)])
