"""Approximations of the operator s^order, and of a delay (Valério 2005, section 3.3).

Each takes the order, the number n of pole-zero pairs, the band, and the digits to keep.
"""

import math
from collections.abc import Callable

import sympy
from flint import acb, arb, fmpq, fmpq_poly

from fracsym.approx.rational.interpolation import interpolant
from fracsym.approx.rational.ratio import ONE, Ratio, S, rounded, to_sympy
from fracsym.calculus.exact import power
from fracsym.calculus.symbols import s
from fracsym.errors import InputError
from fracsym.numerics.precision import bits_for, working_precision

Band = tuple[fmpq, fmpq]
Operator = Callable[[fmpq, int, Band, int], Ratio]

_REFINEMENT = fmpq(10, 9)  # Xue's b / d


def _real_power(base: fmpq, exponent: fmpq, digits: int, scale: fmpq | int = 1) -> fmpq:
    with working_precision(2 * bits_for(digits)):
        return rounded(scale * arb(base) ** arb(exponent), digits)


def _corner(position: fmpq, n: int, band: Band, digits: int) -> fmpq:
    """The frequency that lies `position` n-ths of the way up the band, in logarithms."""
    return _real_power(band[1] / band[0], position / n, digits, band[0])


def oustaloup(order: fmpq, n: int, band: Band, digits: int) -> Ratio:
    """Eqs. 3.74 to 3.79, with the gain C0 = low^order that is exact at the centre of the band.

    The gain of Caponetto et al. (2016, eq. 10) holds only for a band centred on 1 rad/s.
    """
    zeros, poles = (
        [S + _corner(k + (1 + sign * order) / 2, n, band, digits) for k in range(n)]
        for sign in (-1, 1)
    )
    return Ratio(_real_power(band[1], order, digits)) * Ratio.of(zeros, poles)


def oustaloup_formula(order: sympy.Expr, n: int, band: Band) -> sympy.Expr:
    """The same, exactly, for an order that holds symbols."""
    low, high = map(to_sympy, band)
    zeros, poles = (
        sympy.Mul(*(s + low * power(high / low, (2 * k + 1 + side) / (2 * n)) for k in range(n)))
        for side in (-order, order)
    )
    return power(high, order) * zeros / poles


def refined_oustaloup(order: fmpq, n: int, band: Band, digits: int) -> Ratio:
    """Oustaloup's filter times the first-order correction of its error at the edges.

    This is the filter of Xue's `new_fod` (FOTF toolbox), whose constants hold only on a band
    centred on 1 rad/s, leave a gain error of 0.9^order, and give an unstable pole for a negative
    order. Here they follow from the band, and a negative order is inverted.
    """
    if order < 0:
        return refined_oustaloup(-order, n, band, digits) ** -1
    low, high = band[0] / _REFINEMENT, band[1] * _REFINEMENT
    correction = Ratio.of([S, S + high], [fmpq_poly([order * low * high, high, 1 - order])])
    return oustaloup(order, n, (low, high), digits) * correction


def charef(order: fmpq, n: int, band: Band, digits: int) -> Ratio:
    """The singularity function for low^order (1 + s / low)^order, as in FOMCON's `chapp`.

    Poles and zeros alternate as in Oustaloup's filter, but a falling gain ends in one more pole.
    """
    pairs = oustaloup(order, n, band, digits)
    if order > 0:
        return pairs
    last = _corner(n + (1 + order) / 2, n, band, digits)
    return pairs * Ratio.of([], [1 + S / last])


def carlson(order: fmpq, n: int, band: Band, digits: int) -> Ratio:
    """The last iterate of eq. 3.81 that has at most n pairs, moved to the centre of the band."""
    if abs(order.p) != 1:
        raise InputError(
            f"Carlson's method needs orders such as 1/2 or -1/3, but one is {float(order):.6g}; "
            "use method='oustaloup' or 'matsuda'"
        )
    root, iterate, pairs = int(order.q), Ratio(fmpq(1)), 1
    while pairs <= n:
        upper, lower = (part**root for part in iterate.expanded())
        lower *= S
        step = [(root - 1) * upper + (root + 1) * lower], [(root + 1) * upper + (root - 1) * lower]
        iterate, pairs = iterate * Ratio.of(*step), (root + 1) * pairs + 1
    centre = _corner(fmpq(1), 2, band, 2 * digits)
    return Ratio(_real_power(centre, order, digits)) * iterate.at(S / centre) ** int(order.p)


def matsuda(order: fmpq, n: int, band: Band, digits: int) -> Ratio:
    """Eqs. 3.83 to 3.86."""
    return interpolant(lambda x: x ** acb(order), n, band, digits)


def binomial_convergent(order: fmpq, n: int) -> Ratio:
    """The convergent of (1 + s)^order with n pairs, which is its Padé approximant."""

    def hypergeometric(shift: fmpq) -> fmpq_poly:
        coefficients = [fmpq(1)]
        for k in range(n):
            coefficients.append(
                coefficients[-1] * (n - k) * (n + shift - k) / (2 * n - k) / (k + 1)
            )
        return fmpq_poly(coefficients)

    return Ratio.of([hypergeometric(order)], [hypergeometric(-order)])


def cfe_high(order: fmpq, n: int, band: Band, digits: int) -> Ratio:
    """Eq. 3.89 with lambda = low, cut one term before the unpaired pole, which can be unstable."""
    gain = Ratio(_real_power(band[0], order, digits))
    return gain * binomial_convergent(order, n).at(S / band[0])


def cfe_low(order: fmpq, n: int, band: Band, digits: int) -> Ratio:
    """Eq. 3.90 with lambda = high, cut in the same way."""
    gain = Ratio(_real_power(band[1], order, digits))
    return gain * binomial_convergent(-order, n).at(ONE * band[1], S)


OPERATORS: dict[str, Operator] = {
    "oustaloup": oustaloup,
    "refined-oustaloup": refined_oustaloup,
    "carlson": carlson,
    "matsuda": matsuda,
    "charef": charef,
    "cfe-high": cfe_high,
    "cfe-low": cfe_low,
}


def shifted(method: str, order: fmpq, n: int, top: fmpq, digits: int) -> Ratio:
    """(1 + s)^order up to the frequency `top`."""
    if method == "cfe-high":
        return binomial_convergent(order, n)
    if method in ("oustaloup", "charef"):
        return OPERATORS[method](order, n, (fmpq(1), top), digits)
    if method != "refined-oustaloup":
        return OPERATORS[method](order, n, (fmpq(1), top), digits).at(1 + S)
    size, high = abs(order), top * _REFINEMENT
    correction = Ratio.of([S + high], [(1 - size) * S + high])
    return (oustaloup(size, n, (fmpq(1), high), digits) * correction) ** (1 if order > 0 else -1)


def unit_delay(n: int) -> Ratio:
    """The [n/n] Padé approximant of exp(-s)."""
    lower = fmpq_poly([math.comb(n, k) * math.factorial(2 * n - k) for k in range(n + 1)])
    return Ratio.of([lower(-S)], [lower])
