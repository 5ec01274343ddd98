"""A model as nested products of sums, which is the shape that a sweep follows.

Only a sum can vanish, so every narrow peak or notch is a near zero of one of them.
"""

import cmath
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import sympy
from flint import acb, acb_poly
from numpy.typing import NDArray

from fracsym.calculus.enclosure import Enclosure, enclose, is_real_constant
from fracsym.calculus.symbols import s
from fracsym.compiler.function import compile
from fracsym.errors import LimitError
from fracsym.models.discrete_factors import Factor
from fracsym.models.quasipolynomials import Quasipolynomial, summands_of
from fracsym.numerics.precision import nearest_double, working_precision

_ZERO, _ONE = sympy.S.Zero, sympy.S.One
# Written with exponentials, whose logarithms do not overflow.
_REWRITTEN: dict[type, Callable[[sympy.Expr], sympy.Expr]] = {
    sympy.sinh: lambda x: (sympy.exp(x) - sympy.exp(-x)) / 2,
    sympy.cosh: lambda x: (sympy.exp(x) + sympy.exp(-x)) / 2,
    sympy.tanh: lambda x: (1 - sympy.exp(-2 * x)) / (1 + sympy.exp(-2 * x)),
    sympy.coth: lambda x: (1 + sympy.exp(-2 * x)) / (1 - sympy.exp(-2 * x)),
}
_MAX_PRODUCTS = 2_000_000_000
_MAX_UNNESTED = 24  # terms

Repaired = dict[tuple, tuple[complex, complex]]  # logarithms and slopes that came from balls


class Point(NamedTuple):
    """Where to take balls. Delays see `lagged`, which follows s if `is_live`."""

    s: acb
    lagged: acb
    is_live: bool
    constant: Enclosure


def double(number: sympy.Expr) -> Any:
    if number.is_Rational:
        return number.p / number.q
    value = nearest_double(lambda: enclose(number))
    return value if value.imag else value.real


def _logarithm(number: sympy.Expr) -> complex:
    if number.is_Rational and abs(number.p.bit_length() - number.q.bit_length()) < 1000:
        return cmath.log(number.p / number.q)
    return nearest_double(lambda: enclose(number).log())


@dataclass(frozen=True, eq=False)
class Term:
    """coefficient s^order exp(-delay s) times a product of node^exponent."""

    coefficient: sympy.Expr
    order: sympy.Expr
    delay: sympy.Expr
    factors: tuple[tuple["Node", sympy.Expr], ...]

    @cached_property
    def doubles(self) -> tuple[complex, complex, float]:
        """The logarithm of coefficient j^order, the order and the delay."""
        order = double(self.order)
        return _logarithm(self.coefficient) + 0.5j * math.pi * order, order, double(self.delay)

    def ball(self, point: Point) -> tuple[acb, acb]:
        """The value f, and s f'."""
        order, lag = point.constant(self.order), point.constant(self.delay) * point.lagged
        value = point.constant(self.coefficient) * point.s**order * (-lag).exp()
        rate = value * (order - lag if point.is_live else order)
        for node, exponent in self.factors:
            (base, base_rate), power = node.ball(point), point.constant(exponent)
            lower = base ** (power - 1)
            value, rate = value * lower * base, lower * (rate * base + value * power * base_rate)
        return value, rate

    def sums(self) -> Iterator["Sum"]:
        for node, _ in self.factors:
            inner = node.argument if isinstance(node, Exponential) else node
            if isinstance(inner, Sum):
                yield inner
                yield from (total for term in inner.terms for total in term.sums())


class Sum:
    def __init__(self, terms: list[Term]) -> None:
        self.terms = terms
        logs, orders, delays = zip(*(term.doubles for term in terms), strict=True)
        self.logs, self.orders = np.array(logs)[:, None], np.array(orders)[:, None]
        self.delays = np.array(delays)[:, None]
        self.repaired: Repaired = {}

    @cached_property
    def span(self) -> float:
        """The longest delay in any term, were the sum multiplied out."""
        return max(
            abs(term.doubles[2])
            + sum(abs(double(k)) * x.span for x, k in term.factors if isinstance(x, Sum))
            for term in self.terms
        )

    def ball(self, point: Point) -> tuple[acb, acb]:
        values, rates = zip(*(term.ball(point) for term in self.terms), strict=True)
        return sum(values, acb(0)), sum(rates, acb(0))


@dataclass(frozen=True, eq=False)
class Exponential:
    """Of something that is no delay, as in exp(-sqrt(s))."""

    argument: Sum

    def ball(self, point: Point) -> tuple[acb, acb]:
        value, rate = self.argument.ball(point)
        return value.exp(), value.exp() * rate


class Opaque:
    """Any other function of s."""

    def __init__(self, expression: sympy.Expr) -> None:
        self._expressions = expression, s * expression.diff(s)
        self._functions = [compile(x, s) for x in self._expressions]
        self.repaired: Repaired = {}

    def doubles(self, omega: NDArray) -> tuple[NDArray, NDArray, float]:
        """The value f, s f', and the size of the terms that were added up to give f."""
        value, rate = (function.evaluate(1j * omega) + 0j for function in self._functions)
        return value, rate, 0.0

    def ball(self, point: Point) -> tuple[acb, acb]:
        value, rate = map(Enclosure({s: point.s}), self._expressions)
        return value, rate


class Polynomial:
    """A factor of a discrete model: a polynomial in exp(-s dt)."""

    def __init__(self, factor: Factor, dt: sympy.Expr) -> None:
        self._factor, self._dt = factor, dt
        with working_precision(128):
            self._coefficients = np.array([complex(c) for c in factor.balls()])
        self.repaired: Repaired = {}

    def doubles(self, omega: NDArray) -> tuple[NDArray, NDArray, float]:
        taps, lag = self._coefficients, 1j * omega * double(self._dt)
        if taps.size * omega.size > _MAX_PRODUCTS:
            raise LimitError(f"a filter with {taps.size} taps is too long to sweep")
        shift = np.exp(-lag)
        value, weighted = (np.polyval(c[::-1], shift) for c in (taps, taps * np.arange(taps.size)))
        return value, -lag * weighted, float(np.abs(taps).sum())

    def ball(self, point: Point) -> tuple[acb, acb]:
        polynomial, lag = acb_poly(self._factor.balls()), point.s * point.constant(self._dt)
        shift = (-lag).exp()
        return polynomial(shift), -lag * shift * polynomial.derivative()(shift)


Leaf = Opaque | Polynomial
Node = Sum | Exponential | Leaf


def term_of(expression: sympy.Expr) -> Term:
    """The structure of a nonzero expression in s alone."""
    constants, order, delay = [], _ZERO, _ZERO
    factors: list[tuple[Node, sympy.Expr]] = []
    waiting = [(expression, _ONE)]
    while waiting:
        node, count = waiting.pop()
        if node == s:
            order += count
        elif not node.has(s):
            constants.append(node**count)
        elif node.is_Mul:
            waiting += [(factor, count) for factor in node.args]
        elif node.is_Pow and not node.exp.has(s):
            if node.exp.is_Integer or node.base == s:
                waiting.append((node.base, node.exp * count))
            else:
                factors.append((Sum(_terms_of(node.base)), node.exp * count))
        elif node.is_Add:
            total, shared = _without_shared_delay(_terms_of(_unnested(node)))
            factors.append((total, count))
            delay += shared * count
        elif isinstance(node, sympy.exp):
            constant, time, rest = _parts_of_exponent(node.args[0] * count)
            constants.append(sympy.exp(constant))
            delay += time
            factors += [(Exponential(Sum(_terms_of(rest))), _ONE)] if rest != 0 else []
        elif type(node) in _REWRITTEN:
            waiting.append((_REWRITTEN[type(node)](node.args[0]), count))
        else:
            factors.append((Opaque(node), count))
    return Term(sympy.Mul(*constants), order, delay, tuple(factors))


def _terms_of(expression: sympy.Expr) -> list[Term]:
    return [term_of(term) for term in sympy.Add.make_args(expression)]


def _unnested(total: sympy.Expr) -> sympy.Expr:
    """Multiplies out inner sums with delays, such as 1 - exp(-s), whose zeros do not matter."""
    factors = (factor for term in total.args for factor in sympy.Mul.make_args(term))
    if not any(factor.is_Add and factor.has(sympy.exp) for factor in factors):
        return total
    try:
        summands = summands_of(total)
    except LimitError:
        return total
    return Quasipolynomial(summands).expr if 0 < len(summands) <= _MAX_UNNESTED else total


def _without_shared_delay(terms: list[Term]) -> tuple[Sum, sympy.Expr]:
    shared = min((term.delay for term in terms), key=double)
    if shared != 0:
        terms = [Term(x.coefficient, x.order, x.delay - shared, x.factors) for x in terms]
    return Sum(terms), shared


def _parts_of_exponent(exponent: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr, sympy.Expr]:
    """(c, L, rest) with exponent = c - L s + rest."""
    slope, variable = exponent.as_coeff_Mul()
    if variable == s:
        return _ZERO, -slope, _ZERO
    constant, varying = sympy.expand_mul(exponent, deep=False).as_independent(s, as_Add=True)
    slopes = (term / s for term in sympy.Add.make_args(varying))
    slope = sympy.Add(*(x for x in slopes if not x.has(s) and is_real_constant(x)))
    return constant, -slope, varying - sympy.expand_mul(slope * s)
