"""Proven radii inside and outside which a quasipolynomial has no zero."""

import math
from collections.abc import Callable
from typing import NamedTuple

import sympy
from flint import acb, arb

from fracsym.analysis.spectrum.chains import chains_of
from fracsym.calculus.enclosure import enclose
from fracsym.calculus.symbols import s
from fracsym.errors import UndecidedError
from fracsym.models.asymptotics import INFINITY, ORIGIN, series_of
from fracsym.models.power_sums import Monomial
from fracsym.models.quasipolynomials import Quasipolynomial, Summand
from fracsym.models.series import (
    ZERO,
    Series,
    Zone,
    collected,
    compare,
    least,
    real_ball,
    total_size,
)
from fracsym.numerics.precision import working_precision

_BITS = 128
_MAX_LOG_RADIUS = 1 << 70  # orders that differ in their 17th digit part only this far out


class Region(NamedTuple):
    """The points of the principal sheet with Re s >= abscissa, |arg s| <= angle, |s| <= radius."""

    abscissa: float = -math.inf
    angle: float = math.inf
    radius: float = math.inf


RIGHT_HALF_PLANE = Region(abscissa=0.0)


def inner_log_radius(function: Quasipolynomial, region: Region) -> int | None:
    """A negative u such that the lowest power of s outweighs the rest for |s| <= exp(u)."""
    series = _at_origin(function)

    def holds(depth: int) -> bool:
        angle = _widest_angle(region, arb(0))
        abscissa = arb(max(region.abscissa, -2 * math.exp(-min(depth, 700))))
        zone = Zone(arb(-depth), angle, abscissa)
        return bool(total_size(series.principal, zone) > _rest(series, zone))

    depth = _first(holds)
    return None if depth is None else -depth


def outer_log_radius(function: Quasipolynomial, region: Region) -> int | None:
    """A positive u such that the highest power of s outweighs the rest for |s| >= exp(u)."""
    found = _outer_log_radius(function, region, [])
    if found is None and (fading := list(filter(_is_fading, function.summands))):
        others = tuple(x for x in function.summands if x not in fading)
        return _outer_log_radius(Quasipolynomial(others), region, fading) if others else None
    return found


def _is_fading(summand: Summand) -> bool:
    """exp(-c s^a) is at most 1 on the whole sheet if a <= 1/2, though it has no series there."""
    if summand.delay != 0 or not isinstance(summand.implicit, sympy.exp):
        return False
    rate, varying = summand.implicit.args[0].as_independent(s, as_Add=False)
    base, order = varying.as_base_exp()
    return bool(base == s and rate.is_negative and order.is_positive and 2 * order <= 1)


def _outer_log_radius(
    function: Quasipolynomial, region: Region, fading: list[Summand]
) -> int | None:
    chains = chains_of(function)
    series, extra = chains.series, collected((Monomial(-x.order, ZERO), abs(x[0])) for x in fading)
    if extra and (series.growth or compare(least(a for a, _ in extra), series.lowest) < 0):
        return None
    abscissa = arb(max(region.abscissa, 0.0) if region.angle < math.pi / 2 else region.abscissa)
    with working_precision(_BITS):
        floor = chains.floor(abscissa)

    def holds(height: int) -> bool:
        zone = Zone(arb(-height), _widest_angle(region, arb(height).exp()), abscissa)
        lead = floor * (-real_ball(series.lowest) * height).exp()
        return bool(lead > _rest(series, zone) + total_size(extra, zone))

    return _first(holds) if floor > 0 else None


def _at_origin(function: Quasipolynomial) -> Series:
    series = series_of(function.expr, ORIGIN)
    if not series.terms:
        raise UndecidedError("the model has no leading power of s at s = 0")
    return series


def _widest_angle(region: Region, radius: arb) -> arb:
    """A bound on |arg s| in the region, beyond a radius."""
    if region.abscissa >= 0:
        angle = arb.pi() / 2
    else:
        angle = (region.abscissa / radius).acos() if radius > -region.abscissa else arb.pi()
    return arb(region.angle) if angle > region.angle else angle


def _rest(series: Series, zone: Zone) -> arb:
    lowest = series.lowest
    later = {monomial: c for monomial, c in series.terms.items() if monomial.order != lowest}
    return total_size(later, zone) + series.error(zone)


def _first(holds: Callable[[int], bool]) -> int | None:
    """About the least positive integer for which a test holds."""
    with working_precision(_BITS):
        low, high = 0, 1
        while not holds(high):
            low, high = high, 2 * high
            if high > _MAX_LOG_RADIUS or (high == 64 and not holds(_MAX_LOG_RADIUS)):
                return None
        while high - low > 1 + high // 32:
            middle = (low + high) // 2
            low, high = (low, middle) if holds(middle) else (middle, high)
        return high


def inner_phase(function: Quasipolynomial, log_point: acb) -> arb:
    """Within a right angle of a branch of arg F that is continuous on the inner arc."""
    series = _at_origin(function)
    (coefficient,) = series.principal.values()
    return enclose(coefficient).arg() + _power_phase(series, ORIGIN * log_point)


def outer_phase(function: Quasipolynomial, log_point: acb) -> arb:
    """The same on the outer arc."""
    chains = chains_of(function)
    return chains.phase(log_point.exp()) + _power_phase(chains.series, INFINITY * log_point)


def _power_phase(series: Series, log_x: acb) -> arb:
    growth = (enclose(c) * (real_ball(order) * log_x).exp() for order, c in series.growth.items())
    return sum(growth, real_ball(series.lowest) * log_x).imag
