"""The series of (g(X) / g(0))^order for a generating function g."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import sympy
from flint import acb, acb_poly, fmpq, fmpq_poly

from fracsym.calculus.enclosure import enclose, is_zero
from fracsym.calculus.polynomials import Ring, generators_of, tidy
from fracsym.calculus.series_expansion import X, ball_series, exact_series
from fracsym.calculus.symbols import W
from fracsym.errors import LimitError
from fracsym.numerics.series import power_balls, power_steps, recurrence

Coefficients = tuple[sympy.Expr, ...]

_MAX_EXACT_BITS = 1 << 30
_MAX_SYMBOLIC_TERMS = 50_000  # of all coefficients together
_MAX_DEGREE = 1000


def rational(number: fmpq) -> sympy.Rational:
    return sympy.Rational.from_coprime_ints(int(number.p), int(number.q))


def coefficient_list(polynomial: Any) -> list:
    """The coefficients of the powers of W in a polynomial of a `Ring`, as such polynomials."""
    parts: list[dict] = [{} for _ in range(max(polynomial.degrees()[0], 0) + 1)]
    for (degree, *powers), c in polynomial.terms():
        parts[degree][(0, *powers)] = c
    return [polynomial.context().from_dict(part) for part in parts]


@lru_cache(maxsize=128)
def rational_parts(function: sympy.Expr) -> tuple[Coefficients, Coefficients] | None:
    """The coefficients above and below the line, in lowest terms; None unless rational in X."""
    in_w = function.xreplace({X: W})
    if any(W in generator.free_symbols for generator in generators_of([in_w])):
        return None
    if any(p.has(W) and abs(p.exp) > _MAX_DEGREE for p in in_w.atoms(sympy.Pow)):
        raise LimitError(f"the function's degree is past the limit of {_MAX_DEGREE}")
    ring = Ring([in_w])
    upper, lower = ring.fraction(in_w)
    common = upper.gcd(lower)
    above, below = (map(ring.expression, coefficient_list(p / common)) for p in (upper, lower))
    return tuple(above), tuple(below)


@lru_cache(maxsize=128)
def monic_parts(function: sympy.Expr) -> tuple[Coefficients, Coefficients] | None:
    """`rational_parts`, each divided by its constant term."""
    parts = rational_parts(function)
    if parts is None:
        return None
    upper, lower = (tuple(tidy(c / part[0]) for c in part) for part in parts)
    return upper, lower


def value_at_zero(function: sympy.Expr) -> sympy.Expr:
    """Infinite at a pole of a rational function."""
    parts = rational_parts(function)
    if parts is None:
        return exact_series(function, 0)[0]
    return sympy.zoo if is_zero(parts[1][0]) else tidy(parts[0][0] / parts[1][0])


def ring_elements(values: Sequence[sympy.Expr]) -> tuple[list, Callable[[Any], sympy.Expr]]:
    """The values as FLINT numbers or polynomials, and the way back."""
    if all(value.is_Rational for value in values):
        return [fmpq(value.p, value.q) for value in values], rational
    powers = set().union(*(value.atoms(sympy.Pow) for value in values))
    hidden = {p: sympy.Dummy() for p in powers if p.exp.is_Integer and p.exp < 0}
    shown = {dummy: p for p, dummy in hidden.items()}
    polynomials = [value.xreplace(hidden) for value in values]
    ring = Ring(polynomials)

    def restored(element: Any) -> sympy.Expr:
        expression = ring.expression(element)
        return tidy(expression.xreplace(shown)) if shown else expression

    return [ring.fraction(polynomial)[0] for polynomial in polynomials], restored


def power_coefficients(function: sympy.Expr, order: sympy.Expr, n: int) -> list[sympy.Expr]:
    """The exact coefficients of X^0 to X^n."""
    upper, lower = monic_parts(function) or (_scaled_series(function, n), (sympy.S.One,))
    is_finite = order.is_Integer and len(lower if order > 0 else upper) == 1
    last = min(n, (len(upper) + len(lower) - 2) * abs(int(order))) if is_finite else n
    check_exact_size([*upper, *lower], order, last)
    (exponent, *elements), restored = ring_elements([order, *upper, *lower])
    steps = power_steps(elements[: len(upper)], elements[len(upper) :], exponent)
    known = [elements[0]]
    for term in recurrence(steps, known, last):
        known.append(term)
    return [restored(term) for term in known] + [sympy.S.Zero] * (n - last)


def _scaled_series(function: sympy.Expr, n: int) -> Coefficients:
    series = exact_series(function, n)
    return tuple(tidy(c / series[0]) for c in series)


def check_exact_size(coefficients: Sequence[sympy.Expr], order: sympy.Expr, n: int) -> None:
    """Refuses n terms whose exact form would be too long."""
    numbers = [x for c in coefficients[:16] for x in c.atoms(sympy.Rational)]
    growth = math.log2(math.lcm(*(x.q for x in numbers)) * max(abs(x.p) for x in numbers))
    growth += sum(2 * math.log2(x.q) for x in order.atoms(sympy.Rational))
    symbols = len(generators_of([order, *coefficients]))
    terms = math.comb(n + symbols + 1, symbols + 1) if symbols else 0
    if n * n * growth > _MAX_EXACT_BITS or terms > _MAX_SYMBOLIC_TERMS:
        raise LimitError(
            f"the exact coefficients up to term {n} are too long to write down; "
            "take fewer, or give numbers for any symbols and pass digits"
        )


def enclose_power(function: sympy.Expr, order: sympy.Expr, n: int) -> list[acb]:
    """The coefficients of X^0 to X^n, at the working precision."""
    parts = monic_parts(function)
    if parts and all(c.is_Rational for part in parts for c in part):
        upper, lower = (fmpq_poly([fmpq(c.p, c.q) for c in part]) for part in parts)
        if not order.is_Integer:
            return power_balls(upper, lower, lambda: enclose(order), n)
        # The zeros are no singularities now, and would only add parasitic solutions.
        upper, lower = (upper, lower) if order > 0 else (lower, upper)
        tail = power_balls(fmpq_poly([1]), lower, lambda: enclose(abs(order)), n)
        product = acb_poly(upper.pow_trunc(abs(int(order)), n + 1)) * acb_poly(tail)
        return [product[k] for k in range(n + 1)]
    scaled = sympy.Mul(function, 1 / value_at_zero(function), evaluate=False)
    return [acb(1), *ball_series(sympy.Pow(scaled, order, evaluate=False), n)[1:]]
