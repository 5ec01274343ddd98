"""Products of polynomials in 1/z on the unit circle, in double precision with an error bound."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from flint import acb, acb_poly, arb
from numpy.typing import NDArray

from fracsym.numerics.negligible import sharpened
from fracsym.numerics.precision import log2_size

_TOLERANCE = 1e-11
_EPSILON = 2.0**-52
_LONGEST_SHIFTED = 256

Coefficients = Callable[[], list[acb]]


def product_on_circle(
    factors: list[tuple[Coefficients, int]], delay: int, angles: NDArray
) -> NDArray:
    """z^-delay times each polynomial to its power, at z = exp(j angles).

    The value is NaN where its relative error may exceed 1e-11.
    """
    with np.errstate(all="ignore"):
        values, errors = np.exp(-1j * delay * angles), abs(delay * angles)
        exponents = np.zeros(angles.shape, int)  # kept apart, as the product may leave the range
        for coefficients, power in factors:
            value, error, exponent = _polynomial_on_circle(coefficients, angles)
            own = np.frexp(abs(value))[1]
            values *= _scaled(value, -own) ** power
            drift = np.frexp(abs(values))[1]
            values = _scaled(values, -drift)
            exponents += (own.astype(int) + exponent) * power + drift
            errors += abs(power) * error + (math.inf if abs(power) > 1000 else 0)
        return np.where(errors * _EPSILON < _TOLERANCE, _scaled(values, exponents), np.nan)


def _scaled(values: NDArray, exponents: NDArray) -> NDArray:
    return np.ldexp(values.real, exponents) + 1j * np.ldexp(values.imag, exponents)


def _polynomial_on_circle(
    coefficients: Coefficients, angles: NDArray
) -> tuple[NDArray, NDArray, int]:
    """Values over 2^exponent, their relative errors in ulp, and the exponent."""
    best, least = np.zeros(angles.shape, complex), np.full(angles.shape, np.inf)
    exponent = None
    for balls, points in _expansions(coefficients, angles):
        exponent = round(max(map(log2_size, balls))) if exponent is None else exponent
        terms = np.array([complex(c * arb(2) ** -exponent) for c in balls])
        values, slopes, roundings = _horner(terms, points)
        errors = roundings + abs(slopes) * (abs(points) + abs(angles) / 2) + 1e-280
        errors = np.nan_to_num(errors / abs(values), nan=np.inf, posinf=np.inf)
        best, least = np.where(errors < least, values, best), np.minimum(errors, least)
    return best, least, exponent or 0


def _horner(terms: NDArray, points: NDArray) -> tuple[NDArray, NDArray, NDArray]:
    """Values, derivatives and a running bound on the rounding errors."""
    values, slopes = np.zeros_like(points), np.zeros_like(points)
    bounds, sizes = np.zeros(points.shape), abs(points)
    for term in terms[::-1]:
        slopes = slopes * points + values
        values = values * points + term
        bounds = bounds * sizes + (abs(values) + abs(term) / 2)
    return values, slopes, bounds


def _expansions(coefficients: Coefficients, angles: NDArray) -> Iterator[tuple[list[acb], NDArray]]:
    """The polynomial in 1/z, and in 1/z - 1 for the roots that crowd towards z = 1."""
    plain = sharpened(coefficients, 53)
    yield plain, np.exp(-1j * angles)
    if 1 < len(plain) <= _LONGEST_SHIFTED:
        shifted = sharpened(lambda: acb_poly(coefficients())(acb_poly([1, 1])).coeffs(), 53)
        yield shifted, np.expm1(-1j * angles)
