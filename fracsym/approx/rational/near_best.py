"""The method `aaa`: a fit of the whole frequency response, with stable poles if it has them."""

import math

import numpy as np
import sympy
from flint import fmpq, fmpq_poly
from numpy.typing import NDArray

from fracsym.analysis.frequency_grid import frequency_grid
from fracsym.analysis.frequency_response import frequency_response
from fracsym.approx.rational.ratio import ONE, Ratio, S
from fracsym.errors import InputError
from fracsym.numerics.rational_fit import Fit, Polynomial, aaa, extra_powers, lawson, numerators

_RELOCATIONS = 8
_DIGITS = 17


def near_best(
    expression: sympy.Expr, n: int, band: tuple[float, float], excess: int, is_stable: bool
) -> Ratio:
    """With n poles, or fewer if those reach double precision, and `excess` more zeros."""
    # Errors of a best fit swing fastest near the edges.
    crowded = band[0] * (band[1] / band[0]) ** np.sin(np.linspace(0, np.pi / 2, 100 + 10 * n)) ** 2
    omega = frequency_grid([expression], band=band, points=100 + 6 * n)
    omega = np.union1d(omega, crowded[1:-1])
    omega = np.sort(np.concatenate((omega, np.sqrt(omega[1:] * omega[:-1]))))
    omega = omega[np.append(True, np.diff(omega) > 0)]
    values = frequency_response(expression, omega)
    if not (np.isfinite(values) & (np.abs(values) > 1e-150) & (np.abs(values) < 1e150)).all():
        raise InputError("the gain leaves the range of a fit on this band; choose a narrower one")
    fit = aaa(omega, values, n, excess)
    ratio = _ratio(fit)
    if is_stable and not ratio.is_hurwitz(-1):
        return _stabilised(ratio, omega[::2], values[::2], excess, 2 * fit.error)
    return ratio


def _stabilised(ratio: Ratio, omega: NDArray, values: NDArray, excess: int, goal: float) -> Ratio:
    """Mirrors the unstable poles, fits the zeros, moves the poles again, and keeps the best."""
    fits = []
    for _ in range(_RELOCATIONS):
        supports = [*_mirrored_poles(ratio, omega), (1.0,)]
        fits.append(lawson(supports, omega, values, excess, keep_poles=True, steps=25))
        if fits[-1].error < goal:
            break
        ratio = _ratio(lawson(supports, omega, values, excess, steps=4))
    return _ratio(min(fits, key=lambda fit: fit.error))


def _mirrored_poles(ratio: Ratio, omega: NDArray) -> list[Polynomial]:
    poles: list[Polynomial] = []
    for factor, count in ratio.factors.items():
        if count < 0:
            constant, *rest = (abs(float(c)) for c in factor)
            constant = constant or 1e-6 * omega[0]
            damping = [max(c, 1e-12 * math.sqrt(constant)) for c in rest[:-1]]
            poles.append((constant, *damping, 1.0))
    return poles


def _exact(coefficients: Polynomial) -> fmpq_poly:
    return fmpq_poly([fmpq(*float(c).as_integer_ratio()) for c in coefficients])


def _ratio(fit: Fit) -> Ratio:
    """Multiplied out exactly, so that finding the roots costs no accuracy."""
    common = math.prod(map(_exact, fit.supports), start=ONE)
    columns = [_exact(p) * (common // _exact(q)) for q in fit.supports for p in numerators(q)]
    columns += [S**k * common for k in extra_powers(fit.supports, fit.upper.size - fit.lower.size)]
    upper, lower = (
        sum((column * _exact((c,)) for column, c in zip(columns, side, strict=False)), 0 * ONE)
        for side in (fit.upper, fit.lower)
    )
    return Ratio.of([upper], [lower]).split(_DIGITS, exact_degree=1)
