"""Powers, exponentials and logarithms of series, with bounds from their majorants."""

from collections.abc import Callable
from dataclasses import replace

import sympy
from flint import arb

from fracsym.calculus.enclosure import enclose, is_real_for_real_symbols
from fracsym.calculus.exact import power
from fracsym.errors import NoClosedFormError
from fracsym.models.power_sums import Monomial
from fracsym.models.series import (
    CONSTANT,
    ONE,
    ZERO,
    Series,
    Zone,
    add,
    collected,
    combined,
    compare,
    cutoff_after,
    least,
    magnitude,
    multiply,
    products,
    real_ball,
    term_size,
    truncated,
)

_LOG_ORDER = sympy.Rational(-1, 64)  # log x grows more slowly than this power


class TooFewTerms(NoClosedFormError):
    """All the terms that were kept have cancelled; keeping more may help."""


def monomial_series(order: sympy.Expr, coefficient: sympy.Expr = ONE) -> Series:
    """c x^order. A complex order has no limit, so that only its size is kept."""
    if is_real_for_real_symbols(order):
        return Series({Monomial(order, ZERO): coefficient} if coefficient != 0 else {})
    real, imaginary = order.as_real_imag()

    def error(zone: Zone) -> arb:
        swing = (magnitude(imaginary) * zone.angle).exp()
        return term_size(Monomial(real, ZERO), coefficient, zone) * swing

    return Series({}, real, error)


def raised(
    base: Series, exponent: sympy.Expr, count: int, is_uncut: Callable[[Zone], bool]
) -> Series:
    """The principal power. `is_uncut` may vouch that the base is never negative in a zone."""
    if exponent.is_Integer and exponent > 0:
        if exponent == 1:
            return base
        half = raised(base, exponent // 2, count, is_uncut)
        square = multiply(half, half, count)
        return multiply(square, base, count) if exponent % 2 else square
    if base.growth and not exponent.is_Integer:
        raise NoClosedFormError("a fractional power of an exponential has infinitely many cuts")
    order, coefficient, rest = _split(base)

    def majorant(size: arb) -> arb:
        return (-magnitude(exponent) * (1 - size).log()).exp()

    binomial = _composed(rest, lambda k: (exponent - k + 1) / k, majorant, count)
    lead = monomial_series(sympy.expand(order * exponent), power(coefficient, exponent))
    result = multiply(lead, binomial, count)
    result = replace(result, growth=combined({}, base.growth, exponent))
    return result if exponent.is_Integer else _off_the_cut(result, base, is_uncut)


def exponential(argument: Series, count: int) -> Series:
    large = {m: c for m, c in argument.terms.items() if compare(m.order, ZERO) <= 0}
    if argument.growth or any(monomial.delay != 0 for monomial in large):
        raise NoClosedFormError("an exponent holds an exponential")
    if compare(argument.cutoff, ZERO) <= 0:
        raise TooFewTerms("an exponent has no expansion in real powers")
    small = replace(argument, terms={m: c for m, c in argument.terms.items() if m not in large})
    gain = monomial_series(ZERO, sympy.exp(large.pop(CONSTANT, ZERO)))
    if not all(map(is_real_for_real_symbols, large.values())):
        raise NoClosedFormError("an exponent grows with a complex coefficient")
    result = multiply(gain, _composed(small, lambda k: ONE / k, arb.exp, count), count)
    return replace(result, growth={monomial.order: c for monomial, c in large.items()})


def logarithm(argument: Series, count: int, is_uncut: Callable[[Zone], bool]) -> Series:
    """log x itself is no power, so it goes into the remainder."""
    if argument.growth:
        raise NoClosedFormError("a logarithm holds an exponential")
    order, coefficient, rest = _split(argument)

    def ratio(k: int) -> sympy.Expr:
        return sympy.Rational(1 - k, k) if k > 1 else ONE

    def size_of_log(zone: Zone) -> arb:
        return magnitude(order) * (abs(zone.log_size) + zone.angle - 1 / real_ball(_LOG_ORDER))

    parts = [
        _composed(rest, ratio, lambda size: 1 - (1 - size).log(), count),  # 1 + log(1 + rest)
        monomial_series(ZERO, sympy.log(coefficient) - 1),
        Series({}, _LOG_ORDER, size_of_log) if order != 0 else Series({}),
    ]
    return _off_the_cut(add(parts, count), argument, is_uncut)


def _split(series: Series) -> tuple[sympy.Expr, sympy.Expr, Series]:
    """(a, c, u) such that the series is c x^a (1 + u), and u tends to zero."""
    if not series.terms:
        raise TooFewTerms("no leading power was found")
    (lead, coefficient), *others = series.principal.items()
    if others or lead.delay != 0:
        raise NoClosedFormError("a delayed term is as large as the undelayed ones")
    inverse = Monomial(-lead.order, ZERO), 1 / coefficient
    rest = products({m: c for m, c in series.terms.items() if m != lead}, dict([inverse]))

    def error(zone: Zone) -> arb:
        return series.error(zone) * term_size(*inverse, zone)

    cutoff = series.cutoff if series.cutoff is sympy.oo else series.cutoff - lead.order
    return lead.order, coefficient, Series(rest, cutoff, error)


def _off_the_cut(result: Series, base: Series, is_uncut: Callable[[Zone], bool]) -> Series:
    """The result, valid only where the angles of the base's factors add up to less than pi."""
    order, coefficient, rest = _split(base)

    def error(zone: Zone) -> arb:
        angle = abs(enclose(coefficient).arg()) + magnitude(order) * zone.angle
        holds = is_uncut(zone) or angle + rest.size(zone).asin() < arb.pi()
        return result.error(zone) if holds else arb.nan()

    return replace(result, error=error)


def _composed(
    small: Series, ratio: Callable[[int], sympy.Expr], majorant: Callable[[arb], arb], count: int
) -> Series:
    """f(small), where f_0 = 1, f_k = ratio(k) f_(k-1), and `majorant` sums |f_k| u^k or more."""
    if small.lowest is sympy.oo:
        return Series({CONSTANT: ONE}, error=small.error)
    cutoff = least([small.cutoff, count * small.lowest])
    total = term = {CONSTANT: ONE}
    for k in range(1, count):
        term = products({m: c * ratio(k) for m, c in term.items()}, small.terms, cutoff)
        total = collected([*total.items(), *term.items()])
        cutoff = cutoff_after(count, total, cutoff)

    def error(zone: Zone) -> arb:
        # Cauchy's estimate on a circle wider than the zone, where the majorant still converges.
        sizes = [(term_size(m, c, zone), real_ball(m.order)) for m, c in small.terms.items()]
        if not (remainder := small.error(zone)).is_zero():
            sizes.append((remainder, real_ball(small.cutoff)))
        sizes = [(size.upper(), order) for size, order in sizes]
        if not all(size.is_finite() and order.is_finite() for size, order in sizes):
            return arb.nan()
        reaches = [(-(2 * len(sizes) * size).log() / order).mid() for size, order in sizes]
        reach = max(arb(0), min(reaches, default=arb(0)))
        widest = sum((size * (order * reach).exp() for size, order in sizes), arb(0))
        return (majorant(widest) - 1) * (-real_ball(cutoff) * reach).exp()

    return Series(truncated(Series(total), cutoff).terms, cutoff, error)
