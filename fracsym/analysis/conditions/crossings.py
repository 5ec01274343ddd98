"""The values of one parameter at which a root may reach the imaginary axis.

A denominator is a mapping from orders to coefficients. If it is P + k Q, a root lies at s = j x for
k = -P / Q wherever that is real. For other polynomials in k, a resultant eliminates x.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import sympy
from flint import arb, fmpq, fmpq_mpoly_ctx, fmpq_poly, fmpz_poly

from fracsym.calculus.enclosure import enclose, is_zero
from fracsym.calculus.exact import power, substitute
from fracsym.calculus.fields import simplest
from fracsym.calculus.located import AtRoot, X
from fracsym.calculus.roots import PolynomialRoot, coefficients_of, exact_roots
from fracsym.calculus.trigonometry import cos_pi, sin_pi
from fracsym.errors import LimitError, UndecidedError
from fracsym.models.polynomial_fractions import polynomial_of
from fracsym.models.power_sums import sorted_orders
from fracsym.numerics.positive_roots import log_root_brackets
from fracsym.numerics.precision import rising_precisions, working_precision
from fracsym.numerics.rational_roots import complex_roots

Terms = dict[sympy.Expr, sympy.Expr]

TIE_BITS = 512  # two values that agree this far are one
_MAX_RESULTANT_WORK = 400


class Frequency(NamedTuple):
    """A positive root of a sum of powers of X."""

    value: sympy.Expr
    at: Callable[[sympy.Expr], sympy.Expr]  # gives a function of X its value there


def axis_product(P: Terms, Q: Terms, part: Callable) -> Terms:
    """The real part of P(j x) Q(-j x) for `cos_pi`, or its imaginary part for `sin_pi`."""
    gathered: dict[sympy.Expr, list[sympy.Expr]] = {}
    for a, p in P.items():
        for b, q in Q.items():
            gathered.setdefault(a + b, []).append(p * q * part((a - b) / 2))
    return nonzero({order: sympy.Add(*parts) for order, parts in gathered.items()})


def nonzero(terms: Terms) -> Terms:
    return {order: c for order, c in terms.items() if not is_zero(c)}


def power_sum_in(variable: sympy.Expr, terms: Terms) -> sympy.Expr:
    return sympy.Add(*(c * variable**order for order, c in terms.items()))


def frequencies(equation: Terms) -> list[Frequency]:
    """The positive roots, rising. They must be simple."""
    orders = sorted_orders(equation)
    for precision in rising_precisions(64, extra=1024):
        with working_precision(precision):
            terms = [(enclose(order).real, enclose(equation[order]).real) for order in orders]
            if (brackets := log_root_brackets(terms)) is not None:
                ends = [[as_rational(end.exp()) for end in bracket] for bracket in brackets]
                break
    else:
        raise UndecidedError("a root seems to touch the imaginary axis without crossing it")
    if len(orders) == 2 and ends:
        low, high = orders
        root = power(simplest(-equation[low] / equation[high]), 1 / (high - low))
        return [Frequency(root, lambda value: substitute(value, {X: root}))]
    return [_located(power_sum_in(X, equation), *bracket) for bracket in ends]


def _located(equation: sympy.Expr, low: sympy.Expr, high: sympy.Expr) -> Frequency:
    def at(value: sympy.Expr) -> sympy.Expr:
        return AtRoot(value, equation, low, high) if value.has(X) else value

    return Frequency(at(X), at)


def as_rational(ball: arb) -> sympy.Rational:
    mantissa, exponent = ball.mid().man_exp()
    return int(mantissa) * sympy.Integer(2) ** int(exponent)


def seems_zero(number: sympy.Expr) -> bool:
    for bits in (128, TIE_BITS):
        with working_precision(bits):
            if not enclose(number).contains(0):
                return False
    return True


def linear_crossings(P: Terms, Q: Terms) -> list[sympy.Expr]:
    """Each k at which P + k Q has a root j x with x > 0.

    If P / Q is real on the whole axis, the roots are symmetric about it, and no k is stable.
    """
    equation = axis_product(P, Q, sin_pi)
    if len(equation) < 2:
        return []
    size = power_sum_in(X, axis_product(Q, Q, cos_pi))
    gain = -power_sum_in(X, axis_product(P, Q, cos_pi)) / size
    if len(Q) == 1 and len(equation) == 2 and len(P) == 2:
        # The part of the equation at right angles to one term of P has only two terms.
        ((b, q),), (low, high) = Q.items(), sorted_orders(P)
        sines = [sin_pi((high - order) / 2) for order in (low, b)]
        gain = -P[low] / q * sines[0] / sines[1] * X ** (low - b)
    return [x.at(gain) for x in frequencies(equation) if not seems_zero(x.at(size))]


def resultant_work(order: sympy.Expr, coefficients: list[sympy.Expr]) -> float:
    """About the degree of the resultant; infinite if there is none over the rationals."""
    numbers = [c for polynomial in coefficients for c in coefficients_of(polynomial)]
    if not order.is_Rational or not all(c.is_Rational for c in numbers):
        return float("inf")
    in_k = max(len(coefficients_of(c)) for c in coefficients) - 1
    return (len(coefficients) - 1) * in_k * max(1, int(sympy.totient((order / 2).q)) // 2)


def algebraic_candidates(order: sympy.Rational, coefficients: list[sympy.Expr]) -> list[sympy.Expr]:
    """Real numbers among which are all crossings, for coefficients that are polynomials in W."""
    if (work := resultant_work(order, coefficients)) > _MAX_RESULTANT_WORK:
        raise LimitError(
            f"eliminating the frequency gives degree {work}; the limit is {_MAX_RESULTANT_WORK}"
        )
    ring = fmpq_mpoly_ctx.get(("x", "k", "tau"))
    x, k, tau = ring.gens()
    # On the boundary w = x v, where v^2 = tau (v - 1) and tau = 2 + 2 cos(pi order).
    field = fmpz_poly.cos_minpoly((order / 2).q).coeffs()
    modulus = sum(c * (tau - 2) ** j for j, c in enumerate(field))
    trace, norm = (0, 1) if order == 1 else (tau, tau)
    slope, constant, odd, even = 0 * x, 0 * x + 1, 0 * x, 0 * x  # v^j = slope v + constant
    for j, polynomial in enumerate(coefficients):
        a = sum(fmpq(c.p, c.q) * k**i for i, c in enumerate(coefficients_of(polynomial))) * x**j
        odd, even = odd + a * slope, even + a * constant
        slope, constant = (trace * slope + constant) % modulus, -norm * slope % modulus
    in_k = ((odd / x).resultant(even, "x") % modulus).resultant(modulus, "tau")
    if in_k.is_zero():
        raise UndecidedError("the roots keep a symmetry that hides where they cross the axis")
    return list(real_roots(fmpq_poly([in_k[0, i, 0] for i in range(in_k.degrees()[1] + 1)])))


def real_roots(polynomial: fmpq_poly) -> Iterator[sympy.Expr]:
    """In radicals where a factor is quadratic or has two terms."""
    for factor, _ in polynomial.factor()[1]:
        coefficients = [sympy.Integer(int(c)) for c in factor.numer().coeffs()]
        count = sum(root.imag.is_zero() for root, _ in complex_roots(factor))
        in_w: Any = polynomial_of(coefficients)
        if count and len(coefficients) <= 3:
            yield from exact_roots(in_w)
        elif not any(coefficients[1:-1]):
            ratio = -coefficients[0] / coefficients[-1]
            size = power(abs(ratio), sympy.Rational(1, len(coefficients) - 1))
            yield from [sympy.sign(ratio) * size, -size][:count]
        else:
            yield from (PolynomialRoot(in_w, index) for index in range(count))
