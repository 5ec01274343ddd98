"""Series in real powers of a small variable x, with exact terms and a proven remainder.

x is s at the origin and 1/s at infinity, where a term may also carry a delay.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cmp_to_key, lru_cache
from typing import NamedTuple

import sympy
from flint import arb, ctx

from fracsym.calculus.enclosure import enclose, is_zero, sign_for_positive_symbols
from fracsym.errors import NoClosedFormError, UndecidedError
from fracsym.models.power_sums import Monomial, PowerSum

ZERO, ONE = sympy.S.Zero, sympy.S.One
CONSTANT = Monomial(ZERO, ZERO)
DELAY_ORDER = -ONE  # of x in the exponent of a delay

Growth = dict[sympy.Expr, sympy.Expr]  # the sum of c x^order, as {order: c}, with orders below 0


class Zone(NamedTuple):
    """The points with log |x| <= log_size, |arg s| <= angle and Re s >= abscissa."""

    log_size: arb
    angle: arb
    abscissa: arb


def _no_error(zone: Zone) -> arb:
    return arb(0)


@dataclass(frozen=True)
class Series:
    """exp(growth) (sum of c x^order exp(-delay s) + remainder), with no delay below 0.

    Throughout a zone of size r, |remainder| <= error(zone) (|x| / r)^cutoff. The error is not
    finite where the series may not hold, as across a branch cut.
    """

    terms: PowerSum
    cutoff: sympy.Expr = sympy.oo
    error: Callable[[Zone], arb] = _no_error
    growth: Growth = field(default_factory=dict)

    @property
    def lowest(self) -> sympy.Expr:
        return least([self.cutoff, *(monomial.order for monomial in self.terms)])

    @property
    def principal(self) -> PowerSum:
        """The terms of the lowest order."""
        lowest = self.lowest
        return {monomial: c for monomial, c in self.terms.items() if monomial.order == lowest}

    def size(self, zone: Zone) -> arb:
        """A bound without the growth, which scales as (|x| / r)^lowest."""
        return total_size(self.terms, zone) + self.error(zone)


def compare(a: sympy.Expr, b: sympy.Expr) -> int:
    """The sign of a - b, where symbols stand for positive numbers."""
    if a.is_Rational and b.is_Rational:
        gap = a.p * b.q - b.p * a.q
        return (gap > 0) - (gap < 0)
    return (a is sympy.oo) - (b is sympy.oo) if a is sympy.oo or b is sympy.oo else _sign(a, b)


@lru_cache(maxsize=4096)
def _sign(a: sympy.Expr, b: sympy.Expr) -> int:
    sign = sign_for_positive_symbols(a - b)
    if sign is None:
        hint = "; substitute numbers with subs" if (a - b).free_symbols else ""
        raise UndecidedError(f"the answer depends on which of {a} and {b} is larger{hint}")
    return sign


by_size = cmp_to_key(compare)


def least(values: Iterable[sympy.Expr]) -> sympy.Expr:
    return min(values, key=by_size)


@lru_cache(maxsize=4096)
def _real_ball(number: sympy.Expr, precision: int) -> arb:
    return enclose(number).real


def real_ball(number: sympy.Expr) -> arb:
    return arb(number.p) / number.q if number.is_Rational else _real_ball(number, ctx.prec)


def magnitude(number: sympy.Expr) -> arb:
    return abs(real_ball(number) if number.is_Rational else enclose(number))


def term_size(monomial: Monomial, coefficient: sympy.Expr, zone: Zone) -> arb:
    exponent = real_ball(monomial.order) * zone.log_size
    if monomial.delay is not ZERO:
        exponent -= real_ball(monomial.delay) * zone.abscissa
    return magnitude(coefficient) * exponent.exp()


def total_size(terms: PowerSum, zone: Zone) -> arb:
    return sum((term_size(*term, zone) for term in terms.items()), arb(0))


def collected(terms: Iterable[tuple[Monomial, sympy.Expr]]) -> PowerSum:
    """Like terms added up, without those that cancel."""
    totals: PowerSum = {}
    for monomial, c in terms:
        totals[monomial] = totals[monomial] + c if monomial in totals else c
    tidied = ((m, sympy.expand_mul(c) if c.args else c) for m, c in totals.items())
    return {m: c for m, c in tidied if c is not ZERO and not (c.is_Add and is_zero(c))}


def products(left: PowerSum, right: PowerSum, cutoff: sympy.Expr = sympy.oo) -> PowerSum:
    """The terms of the product whose order is below the cutoff."""
    return collected(
        (Monomial(order, a.delay + b.delay), x * y)
        for a, x in left.items()
        for b, y in right.items()
        if compare(order := a.order + b.order, cutoff) < 0
    )


def cutoff_after(count: int, terms: PowerSum, cutoff: sympy.Expr) -> sympy.Expr:
    """The cutoff, lowered so as to leave at most `count` different orders."""
    orders = {monomial.order for monomial in terms}
    return least([cutoff, sorted(orders, key=by_size)[count]]) if len(orders) > count else cutoff


def truncated(series: Series, cutoff: sympy.Expr) -> Series:
    """The terms from the cutoff on join the remainder."""
    kept = {m: c for m, c in series.terms.items() if compare(m.order, cutoff) < 0}
    dropped = {m: c for m, c in series.terms.items() if m not in kept}

    def error(zone: Zone) -> arb:
        return series.error(zone) + total_size(dropped, zone)

    return Series(kept, cutoff, error, series.growth)


def combined(left: Growth, right: Growth, factor: sympy.Expr = ONE) -> Growth:
    """left + factor right."""
    total = {a: left.get(a, ZERO) + factor * right.get(a, ZERO) for a in left | right}
    return {order: c for order, c in total.items() if not is_zero(c)}


def multiply(left: Series, right: Series, count: int) -> Series:
    def error(zone: Zone) -> arb:
        return left.error(zone) * right.size(zone) + right.error(zone) * total_size(
            left.terms, zone
        )

    terms = products(left.terms, right.terms)
    pairs = ((left, right), (right, left))
    cutoff = least(b.cutoff if b.cutoff is sympy.oo else a.lowest + b.cutoff for a, b in pairs)
    product = Series(terms, cutoff, error, combined(left.growth, right.growth))
    return truncated(product, cutoff_after(count, terms, cutoff))


def add(parts: Sequence[Series], count: int) -> Series:
    """The sum, with the least delay and the least damping drawn out as its growth."""
    growth = _common_growth([part.growth for part in parts])
    relative = [replace(part, growth=combined(part.growth, growth, -ONE)) for part in parts]
    plain = [_delayed(part) for part in relative if not damping_of(part.growth)]
    terms = collected(term for part in plain for term in part.terms.items())
    cutoff = least(part.cutoff for part in plain)
    if damped := [part for part in relative if damping_of(part.growth)]:
        cutoff = least([cutoff, least(part.lowest for part in plain) + count])

    def error(zone: Zone) -> arb:
        total = sum((part.error(zone) for part in plain), arb(0))
        return sum((_damped_size(part, cutoff, zone) for part in damped), total)

    return _undelayed(truncated(Series(terms, cutoff, error, growth), cutoff))


def damping_of(growth: Growth) -> Growth:
    """The part of the growth that is no delay."""
    return {order: c for order, c in growth.items() if order != DELAY_ORDER}


def _common_growth(growths: list[Growth]) -> Growth:
    def outgrows(left: Growth, right: Growth) -> int:
        gap = combined(left, right, -ONE)
        if gap and compare(least(gap), DELAY_ORDER) < 0:
            raise NoClosedFormError("an exponential in a sum grows faster than a delay")
        return compare(gap[least(gap)], ZERO) if gap else 0

    if not any(growths):
        return {}
    lead = max((growth.get(DELAY_ORDER, ZERO) for growth in growths), key=by_size)
    return combined(max(map(damping_of, growths), key=cmp_to_key(outgrows)), {DELAY_ORDER: lead})


def _delayed(series: Series) -> Series:
    """A growth that is a delay moves into the terms."""
    if not series.growth:
        return series
    lag = Monomial(ZERO, -series.growth[DELAY_ORDER])
    terms = products(series.terms, {lag: ONE})
    return Series(terms, series.cutoff, lambda zone: series.error(zone) * term_size(lag, ONE, zone))


def _undelayed(series: Series) -> Series:
    """Where the undelayed terms of a finite sum have cancelled, the next delay is drawn out."""
    if series.cutoff is not sympy.oo or not series.terms:
        return series
    if (delay := least(monomial.delay for monomial in series.terms)) is ZERO:
        return series
    terms = products(series.terms, {Monomial(ZERO, -delay): ONE})
    return replace(series, terms=terms, growth=combined(series.growth, {DELAY_ORDER: -delay}))


def _damped_size(series: Series, cutoff: sympy.Expr, zone: Zone) -> arb:
    """A bound on a series whose growth, such as -sqrt(s), outweighs every power."""
    damping = damping_of(series.growth)
    order = least(damping)
    sizes = {a: term_size(Monomial(a, ZERO), c, zone) for a, c in damping.items()}
    rate = -real_ball(order)
    decay = sizes.pop(order) * (rate * zone.angle).cos() - sum(sizes.values())
    # Only past its peak does the bound fall as fast as the remainder must.
    if not (decay > 0 and decay * rate > real_ball(cutoff - series.lowest)):
        return arb.nan()
    lag = Monomial(ZERO, -series.growth.get(DELAY_ORDER, ZERO))
    return series.size(zone) * (-decay.lower()).exp() * term_size(lag, ONE, zone)
