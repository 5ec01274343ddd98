"""The stable values of one parameter.

Stability changes only where a root crosses the imaginary axis, the origin or infinity. Between
two such values one exact test decides.
"""

import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import sympy
from flint import arb

from fracsym.analysis.conditions.crossings import (
    TIE_BITS,
    Terms,
    algebraic_candidates,
    as_rational,
    linear_crossings,
    nonzero,
    power_sum_in,
    real_roots,
    resultant_work,
    seems_zero,
)
from fracsym.analysis.conditions.inequalities import as_polynomial
from fracsym.analysis.matignon import has_unstable_pole
from fracsym.analysis.stability import is_stable
from fracsym.calculus.enclosure import enclose, sign_of
from fracsym.calculus.fields import simplest
from fracsym.calculus.roots import PolynomialRoot, coefficients_of, degree_of, rational_polynomial
from fracsym.calculus.symbols import W, s
from fracsym.errors import NoClosedFormError, UndecidedError
from fracsym.models.power_sums import sorted_orders
from fracsym.numerics.precision import certify, working_precision
from fracsym.numerics.roots import Roots

_SMALL_RESULTANT = 16
_READABLE_DEGREE = 6
_FEW_ROOTS = 50


class Interval(NamedTuple):
    low: sympy.Expr
    high: sympy.Expr
    has_low: bool = False
    has_high: bool = False

    def holding(self, x: sympy.Expr, scale: sympy.Expr = sympy.S.One) -> sympy.Basic:
        """The condition that x / scale lies inside, for a positive scale."""
        low, high = self.low * scale, self.high * scale
        if low == high:
            return sympy.Eq(x, low)
        above = self.low.is_infinite or (x >= low if self.has_low else x > low)
        return sympy.And(above, self.high.is_infinite or (x <= high if self.has_high else x < high))


class _Point(NamedTuple):
    value: sympy.Expr
    is_stable: Callable[[bool], bool]  # given whether both sides are


def stable_intervals(
    factors: list[Terms], is_stable_with_lower_degree: Callable[[sympy.Expr], bool] | None = None
) -> list[Interval]:
    """The values of W for which all factors are stable, whose coefficients are polynomials in W.

    The callback judges the values at which a leading coefficient vanishes.
    """
    points = [x for terms in factors for x in _points(terms, is_stable_with_lower_degree)]
    groups = in_rising_groups([point.value for point in points])
    values = [min((points[k].value for k in group), key=_length) for group in groups]
    ends = [-sympy.oo, *values, sympy.oo]
    inside = [_is_stable_at(factors, between(*pair)) for pair in itertools.pairwise(ends)]
    intervals = [Interval(*ends[:2])] if inside[0] else []
    for k, group in enumerate(groups):
        closed = all(points[j].is_stable(inside[k] and inside[k + 1]) for j in group)
        if closed and inside[k]:
            intervals[-1] = intervals[-1]._replace(has_high=True)
        elif closed:
            intervals.append(Interval(values[k], values[k], True, True))
        if inside[k + 1] and closed:
            intervals[-1] = intervals[-1]._replace(high=ends[k + 2], has_high=False)
        elif inside[k + 1]:
            intervals.append(Interval(values[k], ends[k + 2]))
    return intervals


def _length(number: sympy.Expr) -> tuple[bool, int]:
    return not number.is_Rational, sum(1 for _ in sympy.preorder_traversal(number))


def _is_stable_at(factors: list[Terms], value: sympy.Expr) -> bool:
    def is_stable_factor(terms: Terms) -> bool:
        low, *_, high = sorted_orders(terms)
        if sign_of((terms[low] * terms[high]).xreplace({W: value})) != 1:
            return False  # a real root
        model, polynomial = 1 / power_sum_in(s, terms).xreplace({W: value}), as_polynomial(terms)
        if polynomial and len(polynomial[1]) <= _FEW_ROOTS:
            return not has_unstable_pole(model)  # quicker than the winding number
        return is_stable(model)

    return all(map(is_stable_factor, factors))


def _points(terms: Terms, at_lower_degree: Callable[[sympy.Expr], bool] | None) -> Iterator[_Point]:
    orders = sorted_orders(terms)
    drops = _real_zeros(terms[orders[-1]])

    def judged(value: sympy.Expr, is_crossing: bool) -> _Point:
        def verdict(between_stable: bool) -> bool:
            if any(seems_zero(value - drop) for drop in drops):
                return at_lower_degree is not None and at_lower_degree(value)
            return between_stable and not is_crossing and _avoids_the_axis(terms, value)

        return _Point(value, verdict)

    yield from (judged(x, True) for x in (*_real_zeros(terms[orders[0]]), *drops))
    yield from (judged(*pair) for pair in _crossings(terms))


def _real_zeros(polynomial: sympy.Expr) -> list[sympy.Expr]:
    coefficients = coefficients_of(polynomial)
    if len(coefficients) <= 2:
        return [simplest(-coefficients[0] / slope) for slope in coefficients[1:]]
    if (rational := rational_polynomial(polynomial)) is None:
        raise _not_linear()
    return list(real_roots(rational))


def _not_linear() -> NoClosedFormError:
    return NoClosedFormError("its parameter enters nonlinearly, beside irrational numbers")


def _crossings(terms: Terms) -> list[tuple[sympy.Expr, bool]]:
    """Values, each with whether it surely is a crossing."""
    polynomial = as_polynomial(terms)
    work = float("inf") if polynomial is None else resultant_work(*polynomial)
    if all(degree_of(c) <= 1 for c in terms.values()):
        P, Q = (
            nonzero({order: (*coefficients_of(c), sympy.S.Zero)[k] for order, c in terms.items()})
            for k in (0, 1)
        )
        try:
            values = linear_crossings(P, Q)
        except UndecidedError:
            if work == float("inf"):
                raise
        else:
            if values and polynomial is not None and work <= _SMALL_RESULTANT:
                values = _plainer(values, polynomial)
            return [(value, True) for value in values]
    if polynomial is None or work == float("inf"):
        raise _not_linear()
    return [(value, False) for value in algebraic_candidates(*polynomial)]


def _plainer(values: list[sympy.Expr], polynomial: tuple) -> list[sympy.Expr]:
    """The values through their minimal polynomials, where that is shorter."""
    try:
        known = algebraic_candidates(*polynomial)
    except UndecidedError:
        return values
    roots = [x for x in known if not isinstance(x, PolynomialRoot)]
    roots += [x for x in known if x not in roots and degree_of(x.args[0]) <= _READABLE_DEGREE]
    return [min([*(x for x in roots if seems_zero(x - v)), v], key=_length) for v in values]


def _avoids_the_axis(terms: Terms, value: sympy.Expr) -> bool:
    if value.is_Rational:
        return _is_stable_at([terms], value)
    order, coefficients = as_polynomial(terms)  # type: ignore[misc]
    roots = Roots(lambda: [enclose(c.xreplace({W: value})) for c in coefficients])
    with working_precision(TIE_BITS):
        limit = enclose(sympy.pi * order / 2).real
        return all(abs((-root).arg()) < arb.pi() - limit for root in roots.balls())


def in_rising_groups(values: list[sympy.Expr]) -> list[list[int]]:
    """The indices of equal values, by rising value."""
    balls = [_ball(value) for value in values]
    groups: list[list[int]] = []
    for k in sorted(range(len(values)), key=lambda k: balls[k].mid()):
        if groups and balls[k].overlaps(balls[groups[-1][0]]):
            groups[-1].append(k)
        else:
            groups.append([k])
    return groups


def _ball(value: sympy.Expr) -> arb:
    return arb(0) if seems_zero(value) else certify(lambda: enclose(value), TIE_BITS // 2).real


def between(low: sympy.Expr, high: sympy.Expr) -> sympy.Rational:
    """A short number that is well clear of both ends, and as near to 1 as that allows."""
    pairs = (1, low), (-1, high)
    ends = {side: as_rational(_ball(x)) for side, x in pairs if not x.is_infinite}
    third = (ends[-1] - ends[1]) / 3 if len(ends) == 2 else sympy.oo
    target, step = sympy.S.One, sympy.S.One
    for side, end in ends.items():
        margin = min(third, 1 + abs(end))
        if side * (end - target) + margin > 0:
            target, step = end + side * margin, margin
    unit = sympy.Integer(2) ** (step.p.bit_length() - step.q.bit_length() - 3)
    return target // unit * unit
