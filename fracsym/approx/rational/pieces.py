"""The approximations of single terms, as functions of n and of the settings."""

from flint import arb, fmpq, fmpq_poly

from fracsym.approx.rational.operators import (
    OPERATORS,
    matsuda,
    oustaloup,
    shifted,
    unit_delay,
)
from fracsym.approx.rational.ratio import Factor, Ratio, S, rounded
from fracsym.approx.rational.settings import Settings
from fracsym.numerics.precision import working_precision

GUARD_DIGITS = 20
_LEAST_REACH = 10  # of an approximation of (1 + s / corner)^order, in units of the corner


def pade_delay(time: fmpq, n: int, settings: Settings) -> Ratio:
    return unit_delay(settings.pade or n).at(time * S)


def between(corners: tuple[fmpq, fmpq], order: fmpq, n: int, settings: Settings) -> Ratio:
    """((1 + s/a) / (1 + s/b))^order, to which Oustaloup's filter on (a, b) tends."""
    if settings.method in ("carlson", "matsuda"):
        low, high = sorted((fmpq(1), corners[1] / corners[0]))  # the values that the base takes
        unit = OPERATORS[settings.method](order, n, (low, high), settings.digits + GUARD_DIGITS)
        return unit.at(1 + S / corners[0], 1 + S / corners[1])
    pairs = Ratio(fmpq(1), oustaloup(order, n, corners, settings.digits).factors)
    upper, lower = pairs.expanded()
    return Ratio(lower[0] / upper[0]) * pairs


def from_corner(factor: Factor, order: fmpq, n: int, settings: Settings) -> Ratio:
    """s^order, or (1 + s/a)^order for the factor s + a."""
    if factor[0] == 0:
        return OPERATORS[settings.method](order, n, settings.band, settings.digits)
    top = max(settings.band[1] / abs(factor[0]), fmpq(_LEAST_REACH))
    return shifted(settings.method, order, n, top, settings.digits + GUARD_DIGITS).at(S / factor[0])


def natural_corner(factor: Factor) -> fmpq:
    """About the natural frequency of a quadratic, and negative if its roots are unstable."""
    with working_precision(64):
        return rounded(arb(factor[0]).sqrt(), 6) * (1 if factor[1] > 0 else -1)


def resonance(factor: Factor, order: fmpq, n: int, settings: Settings) -> Ratio:
    """x^order, where x is the quadratic over (1 + s/a)^2, and a is its natural corner.

    Along the axis x circles between the damping ratio and 1, far from the cut of its power. The
    quadratic's own linear factors would pass close to theirs.
    """
    corner = natural_corner(factor)
    ends = min(factor[1] / corner / 2, fmpq(9, 10)), fmpq(1)
    unit = matsuda(order, (n + 1) // 2, ends, settings.digits + GUARD_DIGITS)
    return unit.at(fmpq_poly(list(factor)) / factor[0], (1 + S / corner) ** 2)
