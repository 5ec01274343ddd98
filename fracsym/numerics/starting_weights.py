"""A convolution rule for D^order that is exact on polynomials from the first sample on.

With d = 1 - 1/z, the operator s^order is d^order L^order, where L = -log(1 - d) / d. The first
terms of L^order make a short filter that raises the order of the Grünwald-Letnikov sum. What that
misses on the polynomial through the first samples is d^order times a power series in d, up to an
error that falls off faster than any power of time. A few terms of that series are added to the
first inputs of the sum, and what is left over to its first outputs. Nothing large is subtracted.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from flint import arb, arb_poly, arb_series
from numpy.typing import NDArray

from fracsym.numerics.precision import working_precision

_OUTPUTS = 96  # that are corrected
_SPARE_TERMS = 8


class Rule(NamedTuple):
    """The matrices have a row for each forward difference at the first sample; dt is 1."""

    taps: NDArray
    to_inputs: NDArray
    to_outputs: NDArray
    to_derivatives: NDArray  # of the polynomial, at the first sample


@lru_cache(maxsize=32)
def polynomial_rule(order: float, degree: int) -> Rule:
    nu, terms = arb(order), degree + 1 + _SPARE_TERMS
    with working_precision(320, series_terms=_OUTPUTS):
        d = arb_series([0, 1])  # also stands for 1/z where a name says so
        ratio = arb_series([1 / arb(k + 1) for k in range(_OUTPUTS)])
        short = _first(ratio**nu, degree + 1)
        taps = _in_delays(short)
        rows = []
        for j in range(degree + 1):
            slopes = _derivatives_of_binomial(j, degree)
            exact = sum(
                c * d ** (j - i) * ratio ** (nu - i - 1) for i, c in enumerate(slopes[: j + 1])
            )
            missed = _first(exact - arb_series(short) * (1 - d) ** j, j + 1 + terms)[j + 1 :]
            inputs = _in_delays(missed)
            in_delays = arb_series(taps) * d**j / (1 - d) ** (j + 1) + arb_series(inputs)
            got = _first(in_delays * (1 - d) ** nu, _OUTPUTS)
            outputs = [_derivative(slopes, nu, n) - value for n, value in enumerate(got)]
            rows.append((inputs, outputs, slopes))
    matrices = (
        np.array(matrix, object).astype(float) for matrix in (taps, *zip(*rows, strict=True))
    )
    return Rule(*matrices)


def _first(series: arb_series | arb_poly, count: int) -> list[arb]:
    return [series[k] for k in range(count)]


def _in_delays(coefficients: list[arb]) -> list[arb]:
    """A polynomial in d as one in 1/z."""
    return _first(arb_poly(coefficients)(arb_poly([1, -1])), len(coefficients))


def _derivatives_of_binomial(j: int, degree: int) -> list[arb]:
    """Of binomial(t, j) at t = 0."""
    falling = arb_poly.from_roots(list(range(j)))
    return [falling[i] * math.factorial(i) / math.factorial(j) for i in range(degree + 1)]


def _derivative(slopes: list[arb], nu: arb, time: int) -> arb:
    """Riemann-Liouville's, of the polynomial with these slopes; at 0, less its infinite terms."""
    if time == 0:
        return sum((c for i, c in enumerate(slopes) if nu == i), arb(0))
    return sum(c * arb(time) ** (i - nu) * (i + 1 - nu).rgamma() for i, c in enumerate(slopes))
