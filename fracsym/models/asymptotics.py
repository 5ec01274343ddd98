"""How a model behaves at s = 0 and at infinity, as a series in real powers of s."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import NamedTuple

import sympy
from flint import arb

from fracsym.calculus.printing import decimal_text
from fracsym.calculus.symbols import s
from fracsym.errors import LimitError, NoClosedFormError
from fracsym.models.fractions import fraction
from fracsym.models.power_sums import power_sum
from fracsym.models.series import (
    DELAY_ORDER,
    ZERO,
    Series,
    Zone,
    add,
    by_size,
    compare,
    damping_of,
    multiply,
    real_ball,
)
from fracsym.models.series_functions import (
    TooFewTerms,
    exponential,
    logarithm,
    monomial_series,
    raised,
)

ORIGIN, INFINITY = 1, -1  # the power of s that is small there
MAX_TERMS = 512
_MAX_CANCELLED_TERMS = 32

_AS_EXPONENTIALS: dict[type, Callable[[sympy.Expr], sympy.Expr]] = {
    sympy.sinh: lambda x: sympy.exp(x) * (1 - sympy.exp(-2 * x)) / 2,
    sympy.cosh: lambda x: sympy.exp(x) * (1 + sympy.exp(-2 * x)) / 2,
    sympy.tanh: lambda x: (1 - sympy.exp(-2 * x)) / (1 + sympy.exp(-2 * x)),
    sympy.coth: lambda x: (1 + sympy.exp(-2 * x)) / (1 - sympy.exp(-2 * x)),
    sympy.sech: lambda x: 2 * sympy.exp(-x) / (1 + sympy.exp(-2 * x)),
    sympy.csch: lambda x: 2 * sympy.exp(-x) / (1 - sympy.exp(-2 * x)),
    sympy.sin: lambda x: -sympy.I * _AS_EXPONENTIALS[sympy.sinh](sympy.I * x),
    sympy.cos: lambda x: _AS_EXPONENTIALS[sympy.cosh](sympy.I * x),
    sympy.tan: lambda x: -sympy.I * _AS_EXPONENTIALS[sympy.tanh](sympy.I * x),
    sympy.cot: lambda x: sympy.I * _AS_EXPONENTIALS[sympy.coth](sympy.I * x),
}


class Term(NamedTuple):
    """coefficient s^order exp(-delay s)."""

    coefficient: sympy.Expr
    order: sympy.Expr
    delay: sympy.Expr


@dataclass(frozen=True)
class Expansion:
    """exp(exponent) (sum of the terms + O(s^remainder)), with the largest term first.

    `remainder` is infinite if the terms are all there is. `exponent` is 0 unless the whole model
    has a factor such as exp(-sqrt(s)) at infinity.
    """

    terms: tuple[Term, ...]
    remainder: sympy.Expr
    exponent: sympy.Expr


def expansion_at_origin(
    expression: sympy.Expr, count: int = 1, *, through: sympy.Expr | None = None
) -> Expansion:
    """The terms of the `count` lowest orders, or else all those with order <= `through`.

    Delays are expanded too. Symbols count as positive. Raises `NoClosedFormError` if there is no
    such series, as for log(s), and `UndecidedError` if symbolic orders cannot be sorted.

    >>> expansion_at_origin(sympy.exp(-s) / (s + sympy.sqrt(s)), 2).terms
    (Term(coefficient=1, order=-1/2, delay=0), Term(coefficient=-1, order=0, delay=0))
    """
    return _expansion(expression, ORIGIN, count, through)


def expansion_at_infinity(
    expression: sympy.Expr, count: int = 1, *, through: sympy.Expr | None = None
) -> Expansion:
    """The terms of the `count` highest orders, or else all those with order >= `through`.

    It holds in the right half-plane, so terms of one order may differ in their delay. A loop of
    neutral or advanced type has no such series and raises `NoClosedFormError`; its numerator and
    its denominator each have one.

    >>> expansion_at_infinity(1 / (s + sympy.exp(-s)), 2).terms
    (Term(coefficient=1, order=-1, delay=0), Term(coefficient=-1, order=-2, delay=1))
    """
    return _expansion(expression, INFINITY, count, through)


def _expansion(
    expression: sympy.Expr, end: int, count: int, through: sympy.Expr | None
) -> Expansion:
    last = None if through is None else end * sympy.sympify(through, strict=True)
    series = series_of(expression, end, count, last)
    orders = sorted({monomial.order for monomial in series.terms}, key=by_size)
    if last is not None:
        count = sum(compare(order, last) <= 0 for order in orders)
    elif not orders and series.cutoff is not sympy.oo:
        raise NoClosedFormError(_no_series(expression, end, "no leading power was found"))
    growth = damping_of(series.growth) if end == INFINITY else series.growth
    lag = -series.growth.get(DELAY_ORDER, ZERO) if end == INFINITY else ZERO
    ranks = {order: rank for rank, order in enumerate(orders[:count])}
    kept = [monomial for monomial in series.terms if monomial.order in ranks]
    kept.sort(key=lambda monomial: (ranks[monomial.order], by_size(monomial.delay)))
    return Expansion(
        tuple(Term(series.terms[m], end * m.order, m.delay + lag) for m in kept),
        end * [*orders, series.cutoff][min(count, len(orders))],
        sympy.Add(*(c * s ** (end * order) for order, c in growth.items())),
    )


def series_of(
    expression: sympy.Expr, end: int, count: int = 1, last: sympy.Expr | None = None
) -> Series:
    """A series that reaches past the order `last` in x, or has `count` orders if that many show."""
    if count > MAX_TERMS:
        raise LimitError(f"an expansion of {count} terms is past the limit of {MAX_TERMS}")
    expression, kept, reached = with_exponentials(expression), count, None
    while True:
        is_last_try = kept >= 2 * count + _MAX_CANCELLED_TERMS
        try:
            series = _series(expression, end, kept)
        except NoClosedFormError as error:
            if is_last_try or not isinstance(error, TooFewTerms):
                raise NoClosedFormError(_no_series(expression, end, str(error))) from None
        else:
            if last is None:
                if is_last_try or len({monomial.order for monomial in series.terms}) >= count:
                    return series
            elif compare(series.cutoff, last) > 0:
                return series
            elif is_last_try and series.cutoff == reached:
                raise NoClosedFormError(_no_series(expression, end, "a term is no real power"))
            if (reached := series.cutoff) is sympy.oo:
                return series
        if kept >= MAX_TERMS:
            raise LimitError(f"the expansion takes more than the limit of {MAX_TERMS} terms")
        kept *= 2


def _no_series(expression: sympy.Expr, end: int, reason: str) -> str:
    place = "s = 0" if end == ORIGIN else "infinity"
    return f"{decimal_text(expression)} has no series in powers of s at {place}: {reason}"


@lru_cache(maxsize=1024)
def with_exponentials(expression: sympy.Expr) -> sympy.Expr:
    """Hyperbolic and circular functions of s, and powers such as 2^s, written with exp.

    A power of a lead or a lag becomes a quotient of powers, whose bases are never infinite.
    """
    if expression.is_Atom or not expression.has(s):
        return expression
    arguments = tuple(map(with_exponentials, expression.args))
    if type(expression) in _AS_EXPONENTIALS:
        return _AS_EXPONENTIALS[type(expression)](*arguments)
    if expression.is_Pow and expression.exp.has(s):
        return sympy.exp(arguments[1] * sympy.log(arguments[0]))
    if expression.is_Pow and not expression.exp.is_Integer:
        upper, lower = fraction(arguments[0])
        if lower.has(s) and _turns_no_further_than_s(upper) and _turns_no_further_than_s(lower):
            return upper**expression.exp * lower**-expression.exp
    return expression if arguments == expression.args else expression.func(*arguments)


def _turns_no_further_than_s(expression: sympy.Expr) -> bool:
    """Whether its argument lies between 0 and that of s. No quotient of two such meets the cut."""
    try:
        terms = power_sum(expression)
    except NoClosedFormError:
        return False
    return all(
        delay == 0 and c.is_positive and order.is_nonnegative and (1 - order).is_nonnegative
        for (order, delay), c in terms.items()
    )


@lru_cache(maxsize=1024)
def _series(node: sympy.Expr, end: int, count: int) -> Series:
    if not node.has(s):
        return monomial_series(ZERO, node)
    if node == s or (node.is_Pow and node.base == s):
        return monomial_series(end * node.as_base_exp()[1])
    if node.is_Pow:
        return raised(_series(node.base, end, count), node.exp, count, _uncut_test(node.base))
    if not isinstance(node, sympy.Add | sympy.Mul | sympy.exp | sympy.log):
        raise NoClosedFormError(f"the function {node.func} is not supported")
    parts = [_series(argument, end, count) for argument in node.args]
    if node.is_Mul:
        return reduce(lambda left, right: multiply(left, right, count), parts)
    if node.is_Add:
        return add(parts, count)
    if isinstance(node, sympy.log):
        return logarithm(parts[0], count, _uncut_test(node.args[0]))
    series = exponential(parts[0], count)
    if end == ORIGIN and any(compare(order, DELAY_ORDER) <= 0 for order in series.growth):
        raise NoClosedFormError("it has an essential singularity there")
    return series


def _uncut_test(base: sympy.Expr) -> Callable[[Zone], bool]:
    """Knows the bases that come as close to the cut as they like without crossing it."""

    def is_uncut(zone: Zone) -> bool:
        try:
            terms = power_sum(1 / base if base.as_numer_denom()[1].has(s) else base)
        except NoClosedFormError:
            return False
        by_order = {m.order: c for m, c in terms.items() if m.delay == 0 and c.is_positive}
        if len(by_order) < len(terms) or not set(by_order) <= {0, 1, 2}:
            return False
        if 2 not in by_order:
            return True
        # The imaginary part of a s^2 + b s + c changes sign only at Re s = -b / (2 a).
        axis = -real_ball(by_order.get(sympy.S.One, ZERO) / by_order[sympy.Integer(2)]) / arb(2)
        return bool(zone.abscissa > axis)

    return is_uncut
