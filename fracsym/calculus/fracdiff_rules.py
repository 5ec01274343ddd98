"""Derivatives of single terms in u = x - lower, for a finite lower limit.

Each rule is Valério 2005, eq. 2.31, applied to a series of powers and summed again:

    D^v u^q = Gamma(q + 1) / Gamma(q + 1 - v) u^(q - v).

The Caputo derivative, with n = ceil(Re v), is that of the series without its powers q <= n - 1.
Riemann-Liouville is the case n = 0. A whole power q >= 0 vanishes rightly; any other is a flaw,
which makes the defining integral diverge unless another term cancels it.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import sympy

from fracsym.calculus.exact import power
from fracsym.calculus.mittag_leffler import MittagLeffler
from fracsym.calculus.terms import MAX_TERMS, Term, U, is_natural, mode_parts, shifted_parts
from fracsym.errors import LimitError

_ZERO, _ONE = sympy.S.Zero, sympy.S.One
_MAX_DROPPED = 10 * MAX_TERMS


class Order(NamedTuple):
    value: sympy.Expr
    whole: sympy.Expr  # n


class Outcome(NamedTuple):
    """A derivative that holds under a condition. Flaws are pairs (function of U, coefficient)."""

    value: sympy.Expr
    flaws: tuple[tuple[sympy.Expr, sympy.Expr], ...] = ()
    condition: Any = sympy.true

    def mapped(self, linear: Callable[[sympy.Expr], sympy.Expr]) -> "Outcome":
        flaws = tuple((shape, linear(coefficient)) for shape, coefficient in self.flaws)
        return Outcome(linear(self.value), flaws, self.condition)

    def times(self, factor: sympy.Expr) -> "Outcome":
        return self.mapped(lambda x: sympy.Add(*(factor * y for y in sympy.Add.make_args(x))))


def total(outcomes: list[Outcome | None]) -> Outcome | None:
    known = [outcome for outcome in outcomes if outcome is not None]
    if len(known) < len(outcomes):
        return None
    flaws = tuple(flaw for outcome in known for flaw in outcome.flaws)
    condition = sympy.And(*(outcome.condition for outcome in known))
    return Outcome(sympy.Add(*(outcome.value for outcome in known)), flaws, condition)


def derivative_of_term(term: Term, order: Order) -> Outcome | None:
    """None if the tables do not have it."""
    is_exponential = term.rate != 0 or term.frequency != 0
    if term.rest != 1:
        outcome = None if is_exponential or term.logs else _with_rest(term, order)
    elif not is_exponential:
        outcome = _power(term.power, term.logs, order)
    elif term.logs:
        return None
    elif term.frequency == 0:
        outcome = _exponential(term.power, term.rate, order)
    elif term.rate == 0 and is_natural(term.power):
        outcome = _wave(term, order)
    else:
        return total([derivative_of_term(half, order) for half in term.as_exponentials()])
    return outcome and outcome.times(term.coefficient)


def _is_pole(number: sympy.Expr) -> bool:
    return is_natural(-number)


def _gamma_ratio(upper: sympy.Expr, lower: sympy.Expr) -> sympy.Expr:
    return sympy.gamma(sympy.expand(upper)) / sympy.gamma(sympy.expand(lower))


def _power(exponent: sympy.Expr, logs: int, order: Order) -> Outcome:
    is_dropped = sympy.re(exponent) <= order.whole - 1
    if is_natural(exponent) and order.whole != 0:
        is_dropped = sympy.re(order.value) > exponent
    if is_natural(exponent) and not logs:
        value = _power_with_logs(exponent, 0, order.value)
        return Outcome(sympy.Piecewise((0, is_dropped), (value, True)))
    if is_dropped is sympy.true and (exponent.is_number or order.whole == 0):
        return Outcome(_ZERO, ((U**exponent * sympy.log(U) ** logs, _ONE),))
    value = _power_with_logs(exponent, logs, order.value)
    if logs or order.whole == 0 or exponent.is_number:
        return Outcome(value)
    if order.whole == 1:
        return Outcome(sympy.Piecewise((0, sympy.Eq(exponent, 0)), (value, True)))
    is_whole = sympy.Eq(exponent, sympy.floor(sympy.re(exponent)))
    return Outcome(sympy.Piecewise((0, is_whole & is_dropped), (value, True)))


def _power_with_logs(exponent: sympy.Expr, logs: int, order: sympy.Expr) -> sympy.Expr:
    """Each logarithm is a derivative with respect to the exponent."""
    lower = sympy.expand(exponent + 1 - order)
    if logs and _is_pole(lower):  # the digamma function would be infinite
        return sympy.expand(_power_with_logs(exponent, logs, exponent).diff(U, 1 - lower))
    shift, factor = sympy.Dummy(), _ONE
    growth = sympy.log(U) + sympy.digamma(exponent + 1 + shift) - sympy.digamma(lower + shift)
    for _ in range(logs):
        factor = factor * growth + factor.diff(shift)
    factor = factor.xreplace({shift: _ZERO})
    if lower.is_Rational and lower.q <= 2:
        factor = sympy.expand_func(factor)
    return _gamma_ratio(exponent + 1, lower) * U ** (lower - 1) * factor


def _cut(first: sympy.Expr, step: sympy.Expr, order: Order) -> tuple[sympy.Expr, Any]:
    """How many of the powers first + k step drop out, and the condition for that count."""
    if is_natural(first) and step.is_Integer:
        if (first, step) == (0, 1):
            return order.whole, sympy.true
        return sympy.Max(0, sympy.ceiling((order.whole - first) / step)), sympy.true
    # The order of a Mittag-Leffler function is positive, however it was declared.
    positive = {step: sympy.Dummy(positive=True)} if step.is_Symbol else {}
    for count in map(sympy.Integer, range(_MAX_DROPPED)):
        exponent = sympy.re(sympy.expand(first + count * step).xreplace(positive))
        bound, whole = (sympy.re(x.xreplace(positive)) for x in order)
        if is_natural(exponent) and whole != 0:
            is_kept = exponent >= bound
        else:
            is_kept = sympy.true if (exponent - bound).is_nonnegative and whole != 0 else None
            is_kept = is_kept or exponent > whole - 1
        if is_kept is sympy.false:
            continue
        if is_kept is sympy.true or whole == 0 or exponent.is_integer is False:
            return count, sympy.true
        condition = is_kept.xreplace({dummy: x for x, dummy in positive.items()})
        if exponent == 0:
            later, further = _cut(first + (count + 1) * step, step, order)
            return count + 1 + later, ~condition & further
        return count, condition
    raise LimitError(f"more than the limit of {_MAX_DROPPED} terms of a series drop out")


def _mode(z: sympy.Expr, alpha: sympy.Expr, beta: sympy.Expr, gamma: sympy.Expr) -> sympy.Expr:
    """u^(beta - 1) E(z u^alpha), written so that its first term is not zero."""
    beta = sympy.expand(beta)
    if gamma == 1 and _is_pole(beta):
        return z * _mode(z, alpha, beta + alpha, gamma)
    return U ** (beta - 1) * MittagLeffler(z * U**alpha, alpha, beta, gamma)


def _mittag_leffler(
    degree: int, z: Any, alpha: Any, beta: Any, gamma: Any, order: Order
) -> Outcome:
    """Of u^degree u^(beta - 1) E(z u^alpha), by Leibniz's rule. The second factor only has its
    beta lowered by the order."""
    first = beta - 1 + degree
    count, condition = _cut(first, alpha, order)
    if gamma != 1 and not count.is_Integer:
        count = _cut(first, alpha, Order(_ONE, _ONE))[0]
        condition = sympy.Eq(order.whole, 1) if count else order.whole <= first
    start, lead = (beta + alpha * count, z**count) if gamma == 1 else (beta, _ONE)
    parts = [
        _binomial(order.value, j) * sympy.ff(degree, j) * U ** (degree - j) * lead
        * _mode(z, alpha, start - order.value + j, gamma)
        for j in range(degree + 1)
    ]  # fmt: skip
    flaws = []
    for k in range(count if count.is_Integer else 0):
        weight, argument = sympy.rf(gamma, k) / sympy.factorial(k) * z**k, alpha * k + beta
        exponent = sympy.expand(first + alpha * k)
        if gamma != 1:
            scale = sympy.rf(argument, degree) / sympy.gamma(exponent + 1 - order.value)
            parts.append(-weight * scale * U ** (exponent - order.value))
        if not is_natural(exponent):
            flaws.append((U**exponent, weight / sympy.gamma(argument)))
    return Outcome(sympy.Add(*parts), tuple(flaws), condition)


def _binomial(order: sympy.Expr, k: int) -> sympy.Expr:
    product = sympy.Mul(*(order - j for j in range(k))) / sympy.factorial(k)
    return sympy.expand(product) if product.is_number else product


def _exponential(exponent: sympy.Expr, rate: sympy.Expr, order: Order) -> Outcome | None:
    """u^p exp(r u) is Gamma(p + 1) u^p E^(p + 1)_(1, p + 1)(r u)."""
    if is_natural(exponent) and _cut(exponent, _ONE, order)[0] != 0:
        return _mittag_leffler(int(exponent), rate, _ONE, _ONE, _ONE, order)
    if _is_pole(exponent + 1):
        return None
    outcome = _mittag_leffler(0, rate, _ONE, exponent + 1, exponent + 1, order)
    return outcome.times(sympy.gamma(exponent + 1))


def _wave(term: Term, order: Order) -> Outcome | None:
    """cos(w u) is E_(2,1)(-w^2 u^2), and sin(w u) is w u E_(2,2)(-w^2 u^2)."""
    weights = sympy.cos(term.phase), -term.frequency * sympy.sin(term.phase)
    degree, z, two = int(term.power), -(term.frequency**2), sympy.Integer(2)
    return total([
        _mittag_leffler(degree, z, two, beta, _ONE, order).times(weight)
        for beta, weight in zip((_ONE, two), weights, strict=True)
        if weight != 0
    ])  # fmt: skip


def _with_rest(term: Term, order: Order) -> Outcome | None:
    if mode := mode_parts(term):
        return _mittag_leffler(*mode, order)
    if not (shifted := shifted_parts(term.rest)):
        return None
    start, ratio, exponent = shifted
    if exponent is not None:
        return _binomial_series(term.power, ratio, exponent, order).times(power(start, exponent))
    constant = _power(term.power, 0, order).times(sympy.log(start))
    return total([constant, _binomial_series(term.power, ratio, None, order)])


def _binomial_series(first: Any, ratio: Any, exponent: Any, order: Order) -> Outcome:
    """Of u^first (1 + ratio u)^exponent, or with log(1 + ratio u) if the exponent is None."""

    def coefficient(k: sympy.Expr) -> sympy.Expr:
        if exponent is None:
            return -((-ratio) ** k) / k
        return (-ratio) ** k * sympy.rf(-exponent, k) / sympy.factorial(k)

    skipped = int(exponent is None)
    count, condition = _cut(first + skipped, _ONE, order)
    count += skipped
    dropped = map(sympy.Integer, range(skipped, count if count.is_Integer else 0))
    flaws = tuple((U ** (first + k), coefficient(k)) for k in dropped if not is_natural(first + k))
    while _is_pole(sympy.expand(first + count + 1 - order.value)):
        count += 1
    top = first + count + 1
    series = sympy.hyper(
        [1, count - (exponent or 0), top], [count + 1, top - order.value], -ratio * U
    )
    value = coefficient(count) * _power_with_logs(top - 1, 0, order.value) * series
    return Outcome(value, flaws, condition)
