"""Derivatives of single terms from minus infinity, as the limit of a receding lower limit.

Machado 2001, Table 2, rows 2 to 4, with these conditions in place of the printed ones: a growth
rate needs a positive real part, and an undamped wave an order with a real part above -1.
"""

from typing import Any

import sympy

from fracsym.calculus.enclosure import is_real_for_real_symbols, sign_for_positive_symbols
from fracsym.calculus.exact import power
from fracsym.calculus.fracdiff_rules import Outcome, total
from fracsym.calculus.terms import Term, linear_parts

X = sympy.Dummy("x", real=True)
_ZERO, _ONE = sympy.S.Zero, sympy.S.One


def liouville_derivative(term: Term, order: sympy.Expr) -> Outcome | None:
    """None if the tables do not have the term. A term that does not fade is returned as a flaw."""
    if term.is_hyperbolic or not is_real_for_real_symbols(term.frequency):
        return total([liouville_derivative(half, order) for half in term.as_exponentials()])
    if term.rate == 0 and term.frequency == 0:
        return _algebraic(term, order)
    if term.rest != 1 or not (term.power.is_Integer and term.power >= 0):
        return None
    growth = _real_sign(term.rate)
    if growth == -1 or (growth == 0 and _real_sign(order + 1 - term.power) in (0, -1)):
        return _flaw(term)
    # Leibniz's rule ends with the degree of the polynomial.
    degree = int(term.power)
    parts = (
        sympy.binomial(degree, j) * sympy.Mul(*(order - i for i in range(j))) * X ** (degree - j)
        * _exponential(term, order - j)
        for j in range(degree + 1)
    )  # fmt: skip
    return Outcome(sympy.Add(*parts)).times(term.coefficient)


def _real_sign(number: sympy.Expr) -> int | None:
    unsigned = {x: sympy.Dummy(positive=True) for x in number.free_symbols if x.is_real is None}
    return sign_for_positive_symbols(sympy.re(number.xreplace(unsigned)))


def _flaw(term: Term) -> Outcome:
    return Outcome(_ZERO, ((term._replace(coefficient=_ONE).expression(X), term.coefficient),))


def _exponential(term: Term, order: sympy.Expr) -> sympy.Expr:
    """Of exp(r x) cos(w x + phi)."""
    rate, frequency = term.rate, term.frequency
    if frequency == 0:
        return power(rate, order) * sympy.exp(rate * X)
    if not is_real_for_real_symbols(rate):
        halves = term._replace(coefficient=_ONE).as_exponentials()
        return sympy.Add(*(half.coefficient * _exponential(half, order) for half in halves))
    if rate != 0:
        gain, angle = power(rate**2 + frequency**2, order / 2), sympy.atan(frequency / rate)
    else:
        sign = sympy.sign(frequency) if frequency.is_real else _real_sign(frequency)
        sign = sympy.sign(frequency) if sign is None else sign
        gain, angle = power(sympy.refine(sign * frequency), order), sign * sympy.pi / 2
    return gain * sympy.exp(rate * X) * sympy.cos(frequency * X + term.phase + order * angle)


def _algebraic(term: Term, order: sympy.Expr) -> Outcome | None:
    """Of a polynomial times a power or the logarithm of b - k x, for x < b / k."""
    rest, degree = term.rest, term.power
    if rest == 1 and degree >= 0:
        # A symbolic order may be on either side of the degree.
        fades = sympy.re(order) > degree
        return _flaw(term) if fades is sympy.false else Outcome(_ZERO, condition=fades)
    if rest == 1:
        rest, degree = X**degree, _ZERO
    is_log = isinstance(rest, sympy.log)
    if degree < 0 or not (is_log or (rest.is_Pow and not rest.exp.has(X))):
        return None
    base, exponent = rest.args[0], _ZERO if is_log else rest.exp
    if not (linear := linear_parts(base, X)):
        return None
    start, slope, scale = linear[0], -linear[1], term.coefficient
    if exponent.is_Integer and not is_log and _real_sign(slope) == -1:
        base, start, slope, scale = -base, -start, -slope, scale * (-1) ** exponent
    if not is_real_for_real_symbols(base) or _real_sign(slope) != 1:
        return None
    parts: list[Outcome | None] = []
    for j in range(degree + 1):  # x is (start - base) / slope
        weight = scale * sympy.binomial(degree, j) * start ** (degree - j) * (-1) ** j
        outcome = _falling_power(base, slope, exponent + j, is_log, order)
        parts.append(outcome.times(weight / slope**degree))
    return total(parts)


def _falling_power(base: Any, slope: Any, exponent: Any, is_log: bool, order: Any) -> Outcome:
    """Of base^exponent, or of that times log(base) for a whole exponent."""
    if (sympy.re(order - exponent) > 0) is sympy.false:
        return Outcome(_ZERO, ((base**exponent * (sympy.log(base) if is_log else 1), _ONE),))
    weight = 1 / sympy.gamma(-exponent)
    if is_log:  # the derivative of that weight with respect to the exponent
        weight = -((-1) ** exponent) * sympy.factorial(exponent)
    gain = weight * sympy.gamma(order - exponent) * power(slope, order)
    return Outcome(gain * base ** (exponent - order))
