"""A model as a rational function of w = s^q, in lowest terms (Valério 2005, eq. 3.2).

Only the denominator must be commensurate. The numerator is split into parts that each are.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import sympy

from fracsym.calculus.enclosure import is_real_for_real_symbols, sign_for_positive_symbols
from fracsym.calculus.polynomials import Factors, deflated, lowest_terms, total_degree
from fracsym.calculus.printing import decimal_text
from fracsym.calculus.roots import coefficients_of, degree_of
from fracsym.calculus.symbols import W, s
from fracsym.errors import InputError, LimitError, NoClosedFormError
from fracsym.models.fractions import fraction
from fracsym.models.power_sums import Monomial, PowerSum, multiply, power_sum

MAX_DEGREE = 1000
_ALWAYS_CANCELLED_DEGREE = 200


class Part(NamedTuple):
    """s^offset exp(-delay s) polynomial(w), where the polynomial does not vanish at 0."""

    offset: sympy.Expr
    delay: sympy.Expr
    polynomial: sympy.Expr


@dataclass(frozen=True)
class CommensurateForm:
    """The sum of the parts over the product of the factors, none of which vanishes at w = 0."""

    order: sympy.Expr
    parts: tuple[Part, ...]
    factors: Factors

    @property
    def degree(self) -> int:
        return total_degree(self.factors)

    def numerator(self) -> PowerSum:
        return {
            Monomial(sympy.expand(part.offset + k * self.order), part.delay): coefficient
            for part in self.parts
            for k, coefficient in enumerate(coefficients_of(part.polynomial))
            if coefficient != 0
        }

    def relative_orders(self) -> list[sympy.Expr]:
        """For each part, the power of s by which it falls off at high frequency."""
        return [(self.degree - degree_of(p.polynomial)) * self.order - p.offset for p in self.parts]


@lru_cache(maxsize=128)
def commensurate_form(expression: sympy.Expr) -> CommensurateForm:
    """Raises `NoClosedFormError`, with the reason, if the model has no such form."""
    upper, lower = fraction(expression)
    numerator, denominator = power_sum(upper), []
    for base, count in map(_base_and_count, sympy.Mul.make_args(lower)):
        (order, delay), terms = _split_monomial(power_sum(base))
        numerator = multiply(numerator, {Monomial(-count * order, -count * delay): sympy.S.One})
        denominator.append((terms, count))
    form = _reduced(numerator, denominator, _unit(denominator))
    return _cancelled_across_parts(form) if len(form.parts) > 1 and form.factors else form


_Denominator = list[tuple[dict[sympy.Expr, sympy.Expr], int]]  # factors as {order: coefficient}


def _base_and_count(factor: sympy.Expr) -> tuple[sympy.Expr, int]:
    is_repeated = factor.is_Pow and factor.base.is_Add and factor.exp.is_Integer
    return (factor.base, int(factor.exp)) if is_repeated else (factor, 1)


def _split_monomial(terms: PowerSum) -> tuple[Monomial, dict[sympy.Expr, sympy.Expr]]:
    """Draws the lowest term's power of s, and the delay, out of a factor of the denominator."""
    if not terms:
        raise InputError("the denominator of the model is zero for every s")
    if len({monomial.delay for monomial in terms}) > 1:
        raise NoClosedFormError("the denominator holds a delay, so it has infinitely many roots")
    for lowest in terms:
        if all(
            sign_for_positive_symbols(x.order - lowest.order) == 1 for x in terms if x != lowest
        ):
            return lowest, {x.order - lowest.order: c for x, c in terms.items()}
    raise _not_commensurate([monomial.order for monomial in terms])


def _not_commensurate(orders: list[sympy.Expr]) -> NoClosedFormError:
    shown = ", ".join(sorted({decimal_text(order) for order in orders if order != 0}))
    return NoClosedFormError(
        f"the orders {shown} of the denominator are not multiples of one positive order"
    )


def _ratio(order: sympy.Expr, unit: sympy.Expr) -> sympy.Expr:
    ratio = order / unit
    return ratio if ratio.is_Rational or ratio.is_Atom else sympy.cancel(ratio)


def _greatest_divisor(unit: sympy.Expr, ratios: list[sympy.Rational]) -> sympy.Expr:
    return unit * sympy.Rational(math.gcd(*(r.p for r in ratios)), math.lcm(*(r.q for r in ratios)))


def _unit(denominator: _Denominator) -> sympy.Expr:
    """The largest order of which all are multiples; 1 if they are all integers."""
    orders = [order for terms, _ in denominator for order in terms if order != 0]
    if all(order.is_Integer for order in orders):
        return sympy.S.One
    ratios = [_ratio(order, orders[0]) for order in orders]
    if not all(ratio.is_Rational for ratio in ratios) or not is_real_for_real_symbols(orders[0]):
        raise _not_commensurate(orders)
    return _greatest_divisor(orders[0], ratios)


def _degree(denominator: _Denominator, unit: sympy.Expr) -> int:
    return sum(max(int(_ratio(o, unit)) for o in terms) * count for terms, count in denominator)


def _checked_degree(denominator: _Denominator, unit: sympy.Expr) -> int:
    if (degree := _degree(denominator, unit)) > MAX_DEGREE:
        raise LimitError(
            f"the model has degree {degree} in s^{decimal_text(unit)}; the limit for exact "
            f"analysis is {MAX_DEGREE}"
        )
    return degree


def _in_w(terms: dict[sympy.Expr, sympy.Expr], unit: sympy.Expr) -> sympy.Expr:
    return sympy.Add(*(c * W ** _ratio(order, unit) for order, c in terms.items()))


def _parts(numerator: PowerSum, unit: sympy.Expr) -> list[Part]:
    """Groups the terms that have one delay, and orders that differ by multiples of the unit."""
    groups: dict[Monomial, dict[sympy.Expr, sympy.Expr]] = {}
    for monomial, coefficient in numerator.items():
        related = (
            first
            for first in groups
            if first.delay == monomial.delay
            and _ratio(monomial.order - first.order, unit).is_Integer
        )
        first = next(related, monomial)
        groups.setdefault(first, {})[_ratio(monomial.order - first.order, unit)] = coefficient
    parts = []
    for first, terms in groups.items():
        lowest = min(terms)
        if max(terms) - lowest > 100 * MAX_DEGREE:
            raise LimitError(f"the numerator's degree is past the limit of {100 * MAX_DEGREE}")
        polynomial = sympy.Add(*(c * W ** (k - lowest) for k, c in terms.items()))
        parts.append(Part(sympy.expand(first.order + lowest * unit), first.delay, polynomial))
    return parts


def _reduced(numerator: PowerSum, denominator: _Denominator, unit: sympy.Expr) -> CommensurateForm:
    if not numerator:
        return CommensurateForm(sympy.S.One, (), ())
    degree = _checked_degree(denominator, unit)
    parts = _parts(numerator, unit)
    product = tuple((_in_w(terms, unit), count) for terms, count in denominator)
    polynomials, factors = lowest_terms([part.polynomial for part in parts], product)
    reduced = (part._replace(polynomial=p) for part, p in zip(parts, polynomials, strict=True))
    form = CommensurateForm(unit, tuple(reduced), factors)
    # What is left after cancelling may be commensurate in a larger order.
    if form.degree < degree and _unit(_denominator_of(form)) != unit:
        return _reduced(form.numerator(), _denominator_of(form), _unit(_denominator_of(form)))
    return form


def _denominator_of(form: CommensurateForm) -> _Denominator:
    return [
        ({k * form.order: c for k, c in enumerate(coefficients_of(factor)) if c != 0}, count)
        for factor, count in form.factors
    ]


def _cancelled_across_parts(form: CommensurateForm) -> CommensurateForm:
    """Finds the common factors that show only in a finer order, as in (s^0.5 - 1) / (s - 1)."""
    ratios = [
        _ratio(a.offset - b.offset, form.order)
        for a in form.parts
        for b in form.parts
        if a.delay == b.delay
    ]
    fine = _greatest_divisor(form.order, [sympy.S.One, *(r for r in ratios if r.is_Rational)])
    degree = _degree(_denominator_of(form), fine)
    if fine == form.order or degree > max(form.degree, _ALWAYS_CANCELLED_DEGREE):
        return form
    finer = _reduced(form.numerator(), _denominator_of(form), fine)
    return finer if _ratio(finer.degree * finer.order, fine) < degree else form


def typed_factors(expression: sympy.Expr) -> list[tuple[sympy.Expr, sympy.Expr, int]]:
    """The denominator as (polynomial, its own order, multiplicity), in the plainest orders.

    Next to s^1.26 + 1, the factor s^2 + 1 splits into polynomials in s^0.02 whose roots have no
    short form. Such pieces are put back together.
    """
    form = commensurate_form(expression)
    remaining, whole = dict(form.factors), []
    for factor in sympy.Mul.make_args(fraction(expression)[1]):
        base = factor.base if factor.is_Pow and factor.base.is_Add else factor
        own = commensurate_form(1 / base) if base.is_Add and base.has(s) else form
        step = _ratio(own.order, form.order)
        for piece, _ in own.factors if step.is_Integer and step > 1 else ():
            members = [f for f, _ in lowest_terms([sympy.S.One], ((piece.subs(W, W**step), 1),))[1]]
            counts = {remaining.get(member) for member in members}
            if len(counts) == 1 and (count := counts.pop()):
                whole.append((piece, own.order, count))
                remaining = {f: m for f, m in remaining.items() if f not in members}
    whole += [(factor, form.order, count) for factor, count in remaining.items()]
    return [(g, order * k, count) for f, order, count in whole for g, k in [deflated(f)]]


def _power_sums(expression: sympy.Expr) -> list[tuple[dict[sympy.Expr, sympy.Expr], int]]:
    """Each factor of the numerator and the denominator, with its signed multiplicity."""
    factors = []
    for product, direction in zip(fraction(expression), (1, -1), strict=True):
        for base, count in map(_base_and_count, sympy.Mul.make_args(product)):
            terms = power_sum(base)
            if any(monomial.delay != 0 for monomial in terms):
                raise NoClosedFormError("the model holds a delay")
            factors.append(({m.order: c for m, c in terms.items()}, direction * count))
    return factors


def common_order(expressions: list[sympy.Expr]) -> tuple[sympy.Expr, int]:
    """The largest q such that all are rational in s^q, and their highest degree in it."""
    factored = [_power_sums(x) for x in expressions if x != 0]
    unit = _unit([factor for factors in factored for factor in factors])
    sides = [
        [(terms, sign * n) for terms, n in x if sign * n > 0] for x in factored for sign in (1, -1)
    ]
    return unit, _checked_degree(max(sides, key=lambda side: _degree(side, unit), default=[]), unit)


def in_powers_of(expression: sympy.Expr, order: sympy.Expr) -> sympy.Expr:
    """The expression with s in place of s^order, for an order from `common_order`."""
    factors = (_in_w(terms, order) ** count for terms, count in _power_sums(expression))
    return sympy.Mul(*factors).xreplace({W: s})
