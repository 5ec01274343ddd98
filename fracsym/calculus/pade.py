"""Padé approximants, exact or in ball arithmetic. Degenerate tables are allowed."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import sympy
from flint import acb, fmpq, fmpq_poly

from fracsym.calculus.enclosure import enclose, is_zero
from fracsym.calculus.polynomials import Ring
from fracsym.calculus.power_series import (
    check_exact_size,
    enclose_power,
    monic_parts,
    power_coefficients,
    rational,
    ring_elements,
)
from fracsym.errors import LimitError
from fracsym.numerics.series import pade_balls

Pair = tuple[list[sympy.Expr], list[sympy.Expr]]

MAX_DEGREE = 1000
MAX_SOLVED_DEGREE = 200
_MAX_RATIONAL_WORK = 1 << 28
_MAX_SYMBOLIC_WORK = 1 << 20


def pade(series: Sequence[sympy.Expr], m: int, n: int) -> Pair:
    """[m/n] from m + n + 1 coefficients, in rising powers. The denominator starts with 1.

    The result is in lowest terms and padded with zeros. Euclid's algorithm on x^(m + n + 1) and
    the series needs no case for a degenerate table, where eq. A.115 of Valério (2005) divides by 0.
    """
    series = series[: m + n + 1]
    upper, lower = (_over_rationals if all(c.is_Rational for c in series) else _over_ring)(
        series, m
    )
    return _padded(upper, m), _padded(lower, n)


def _padded(coefficients: list[sympy.Expr], degree: int) -> list[sympy.Expr]:
    return coefficients + [sympy.S.Zero] * (degree + 1 - len(coefficients))


def _too_long() -> LimitError:
    return LimitError(
        "the exact Padé approximant is too long to write down; "
        "take a lower degree, or give numbers for any symbols and pass digits"
    )


def _over_rationals(series: Sequence[sympy.Expr], m: int) -> Pair:
    last = fmpq_poly([1]).left_shift(len(series)), fmpq_poly([])
    upper, lower = fmpq_poly([fmpq(c.p, c.q) for c in series]), fmpq_poly([1])
    work = 0
    while upper.degree() > m:
        lead = upper.leading_coefficient()
        upper, lower = upper / lead, lower / lead
        quotient, remainder = divmod(last[0], upper)
        last, upper, lower = (upper, lower), remainder, last[1] - quotient * lower
        work += len(series) * upper.numer().height_bits()
        if work > _MAX_RATIONAL_WORK:
            raise _too_long()
    shift = next(k for k, c in enumerate(lower.coeffs()) if c)
    above, below = (
        [rational(c / lower[shift]) for c in p.coeffs()[shift:]] for p in (upper, lower)
    )
    return above, below


def _over_ring(series: Sequence[sympy.Expr], m: int) -> Pair:
    ring = Ring(series)
    are_independent = all(generator.is_Symbol for generator in ring.generators)

    def vanishes(c: Any) -> bool:
        return c.is_zero() or (not are_independent and is_zero(ring.expression(c)))

    fractions = [ring.fraction(c) for c in series]
    common = functools.reduce(lambda a, b: a * (b / a.gcd(b)), (below for _, below in fractions))
    upper, lower = _euclid([above * (common / below) for above, below in fractions], m, vanishes)
    shift = next(k for k, c in enumerate(lower) if not vanishes(c))

    def quotient(c: Any, divisor: Any) -> sympy.Expr:
        shared = c.gcd(divisor)
        return sympy.S.Zero if vanishes(c) else ring.factored(c / shared, divisor / shared)

    above = [quotient(c, lower[shift] * common) for c in upper[shift:]]
    return above, [quotient(c, lower[shift]) for c in lower[shift:]]


def _euclid(series: list, m: int, vanishes: Callable[[Any], bool]) -> tuple[list, list]:
    """Euclid's algorithm without fractions, on pairs of a remainder and its cofactor."""
    zero = series[0] * 0

    def trimmed(polynomial: list) -> list:
        while polynomial and vanishes(polynomial[-1]):
            polynomial = polynomial[:-1]
        return polynomial

    def combined(a: Any, first: list, b: Any, second: list) -> list:
        size = max(len(first), len(second))
        first, second = (p + [zero] * (size - len(p)) for p in (first, second))
        return trimmed([a * x - b * y for x, y in zip(first, second, strict=True)])

    old: tuple[list, list] = [zero] * len(series) + [zero + 1], []
    new = trimmed(series), [zero + 1]
    while len(new[0]) > m + 1:
        while len(old[0]) >= len(new[0]):
            if len(series) * len(new[0][-1]) * len(old[0][-1]) > _MAX_SYMBOLIC_WORK:
                raise _too_long()
            lift = [zero] * (len(old[0]) - len(new[0]))
            shared = new[0][-1].gcd(old[0][-1])
            a, b = new[0][-1] / shared, old[0][-1] / shared
            old = combined(a, old[0], b, lift + new[0]), combined(a, old[1], b, lift + new[1])
        content = functools.reduce(lambda x, y: x.gcd(y), old[1] + old[0])
        old, new = new, ([c / content for c in old[0]], [c / content for c in old[1]])
    return new


def _bilinear_slopes(function: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr] | None:
    """(p, q) if the function is a multiple of (1 + p X) / (1 + q X)."""
    parts = monic_parts(function)
    if parts is None or max(map(len, parts)) != 2:
        return None
    p, q = (_padded(list(part), 1)[1] for part in parts)
    return p, q


def _bilinear_numerator(p: Any, q: Any, order: Any, n: int) -> list:
    """Of [n/n] for ((1 + p X) / (1 + q X))^order, in any ring. The denominator is that for -order.

    These are the convergents of eq. 3.113 of Valério (2005), which is for p = -1 and q = 1. A
    bilinear change of variable keeps the diagonal of a Padé table, and gives all other p and q.
    """
    mean, gap, zero = (p + q) / 2, (q - p) / 2, order * 0
    old, new = [zero + 1], [zero + 1, mean - order * gap]
    for k in range(1, n):
        link = gap * gap * (order * order - k * k) / (4 * k * k - 1)
        columns = zip([*new, zero], [zero, *new], [zero, zero, *old], strict=True)
        old, new = new, [a + mean * b + link * c for a, b, c in columns]
    return new if n else old


def power_pade(function: sympy.Expr, order: sympy.Expr, n: int) -> Pair:
    """The exact [n/n] of (function / function(0))^order."""
    slopes = _bilinear_slopes(function)
    _check_degree(n, slopes)
    if slopes is None:
        return pade(power_coefficients(function, order, 2 * n), n, n)
    check_exact_size([*slopes, sympy.S.One], order, n)
    (p, q, exponent), restored = ring_elements([*slopes, order])
    degree = min(n, abs(int(order))) if order.is_Integer else n
    upper, lower = (_bilinear_numerator(p, q, x, degree) for x in (exponent, -exponent))
    return _padded([*map(restored, upper)], n), _padded([*map(restored, lower)], n)


def enclose_power_pade(function: sympy.Expr, order: sympy.Expr, n: int) -> list[acb]:
    """The numerator, then the denominator, of `power_pade` for an order that is no integer."""
    slopes = _bilinear_slopes(function)
    _check_degree(n, slopes)
    if slopes is None:
        return pade_balls(enclose_power(function, order, 2 * n), n)
    p, q, exponent = map(enclose, (*slopes, order))
    return _bilinear_numerator(p, q, exponent, n) + _bilinear_numerator(p, q, -exponent, n)


def _check_degree(n: int, slopes: Any) -> None:
    limit = MAX_SOLVED_DEGREE if slopes is None else MAX_DEGREE
    if n > limit:
        raise LimitError(f"n is {n}; the limit for a continued fraction of this rule is {limit}")
