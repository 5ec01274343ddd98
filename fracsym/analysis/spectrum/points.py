"""A point at which a model vanishes or is singular, and the order with which it does."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import sympy
from flint import acb, arb

from fracsym.calculus.enclosure import Enclosure, enclose, sign_of
from fracsym.calculus.exact import substitute
from fracsym.calculus.symbols import s
from fracsym.errors import LimitError, NoClosedFormError, UndecidedError
from fracsym.models.asymptotics import expansion_at_origin
from fracsym.models.quasipolynomials import Quasipolynomial
from fracsym.numerics.precision import (
    certify,
    log2_size,
    nearest_double,
    to_mpmath,
    working_precision,
)
from fracsym.reports import cell_text

_PRECISIONS = (128, 256, 1024)
_GUESS_BITS = 256
_GUESS_DENOMINATOR = 10**20


@dataclass
class Point:
    """A zero of `source`. `ball()` encloses it at the working precision."""

    ball: Callable[[], acb]
    source: Quasipolynomial | None
    closed_form: sympy.Expr | None = None

    @classmethod
    def at(cls, value: sympy.Expr, source: Quasipolynomial | None = None) -> "Point":
        return cls(lambda: enclose(value), source, value)

    @cached_property
    def value(self) -> complex:
        try:
            return complex(self.to_bits(53))
        except LimitError:
            return nearest_double(self.ball)

    def to_bits(self, bits: int) -> Any:
        return to_mpmath(certify(self.ball, bits), bits)

    def conjugate(self) -> "Point":
        return Point(lambda: self.ball().conjugate(exact=True), self.source)

    def _precisions(self) -> Iterator[int]:
        with working_precision(64):
            size = int(max(0, log2_size(self.ball())))
        return (precision + size for precision in _PRECISIONS)

    @cached_property
    def exact(self) -> sympy.Expr | None:
        """The closed form, or a simple number that is proved to be this zero."""
        if self.closed_form is not None or self.source is None:
            return self.closed_form
        with working_precision(_GUESS_BITS):
            ball = self.ball()
            real, imaginary = _simple_number(ball.real), _simple_number(ball.imag)
        if real is None or imaginary is None:
            return None
        guess = real + sympy.I * imaginary
        return guess if _exact_order(self.source, guess) else None

    def side(self) -> int:
        """The sign of the real part."""
        for precision in self._precisions():
            with working_precision(precision):
                if not (real := self.ball().real).contains(0):
                    return 1 if real > 0 else -1
        if self.exact is None or (sign := sign_of(sympy.re(self.exact))) is None:
            raise UndecidedError(
                f"a pole near {cell_text(self.value)} can neither be told from the imaginary axis "
                "nor proved to lie on it"
            )
        return sign

    def order_of(self, function: Quasipolynomial) -> sympy.Expr:
        """The a for which another function behaves as (s - point)^a here."""
        for precision in self._precisions():
            with working_precision(precision):
                value = Enclosure({s: self.ball()})(function.expr)
                if value.is_finite() and not value.contains(0):
                    return sympy.S.Zero
        if self.exact is None or (order := _exact_order(function, self.exact)) is None:
            raise UndecidedError(
                f"a pole and a zero seem to cancel at {cell_text(self.value)}, but that cannot be "
                "proved; cancel the factor in the model"
            )
        return order


def _exact_order(function: Quasipolynomial, point: sympy.Expr) -> sympy.Expr | None:
    def is_on_cut(node: sympy.Expr) -> bool:
        is_fractional = node.is_Pow and not node.exp.is_Integer and node.base.has(s)
        return bool(is_fractional and substitute(node.base, {s: point}).is_negative)

    def from_above(node: sympy.Expr) -> sympy.Expr:
        whole = sympy.floor(node.exp)  # apart, so that s^0.3 and s^1.3 can cancel
        turn = (-1) ** whole * sympy.exp(sympy.I * sympy.pi * (node.exp - whole))
        return turn * (-node.base) ** node.exp

    shifted = substitute(function.expr.replace(is_on_cut, from_above), {s: s + point})
    try:
        expansion = expansion_at_origin(sympy.expand_mul(shifted))
    except (NoClosedFormError, UndecidedError):
        return None
    return expansion.terms[0].order if expansion.terms and expansion.exponent == 0 else None


def _simple_number(x: arb) -> sympy.Expr | None:
    """A fraction, a fraction of pi, or a low root of a fraction, that lies in the ball."""
    if x.contains(0):
        return sympy.S.Zero
    if abs(log2_size(x)) > 64:
        return None
    for unit, degree in [(sympy.pi, 1), *((sympy.S.One, k) for k in range(1, 7))]:
        raised = abs(x / enclose(unit).real) ** degree
        mantissa, exponent = map(int, raised.mid().man_exp())
        near = (mantissa * Fraction(2) ** exponent).limit_denominator(_GUESS_DENOMINATOR)
        if near < _GUESS_DENOMINATOR and raised.overlaps(arb(near.numerator) / near.denominator):
            return (1 if x > 0 else -1) * unit * sympy.root(sympy.Rational(near), degree)
    return None


@dataclass(frozen=True)
class Pole:
    """A point near which a model behaves as (s - value)^order."""

    point: Point
    order: sympy.Expr
    is_branch_point: bool = False

    @property
    def value(self) -> complex:
        return self.point.value

    @property
    def multiplicity(self) -> int:
        """Once for each whole power, and at least once."""
        return max(1, int(-self.order))

    def ball(self) -> acb:
        return self.point.ball()
