"""Poles, stability and the step response of a loop whose coefficients are exact fractions."""

from collections.abc import Callable
from functools import partial

import numpy as np
from flint import acb, acb_poly, fmpq_poly
from numpy.typing import NDArray

from fracsym.compiler.channels import StreamingFilter
from fracsym.errors import LimitError
from fracsym.numerics.filter_plan import Ratio, plan_filter
from fracsym.numerics.negligible import sharpened
from fracsym.numerics.unit_circle import HAIR, count_outside
from fracsym.numerics.z_roots import all_roots
from fracsym.simulate.rounding.structures import Sides

DRIFT = 1e-9  # by which a pole that belongs on the unit circle may leave it


def _in_z(polynomial: fmpq_poly) -> acb_poly:
    return acb_poly(polynomial.coeffs()[::-1])


def _finder(polynomial: fmpq_poly) -> Callable[[], list[acb]]:
    parts = polynomial.factor_squarefree()[1]
    finders = [(all_roots(partial(_in_z, fmpq_poly(part))), n) for part, n in parts]
    return lambda: [root for finder, n in finders for root in finder() * n]


def roots(polynomial: fmpq_poly) -> NDArray:
    """In z, of a polynomial in 1/z; those at the origin are left out."""
    return np.array([complex(x) for x in sharpened(_finder(polynomial), 64)], complex)


def outside(polynomial: fmpq_poly, margin: float) -> int:
    """How many roots have |z| > 1 + margin."""
    count = count_outside(partial(_in_z, polynomial), margin)
    if count is None:
        count = sum(abs(x).mid() - 1 > margin for x in sharpened(_finder(polynomial), 192))
    return count


def is_stable(polynomial: fmpq_poly, on_circle: int) -> bool:
    """Whether the roots are inside the unit circle, but for so many that may be on it."""
    count = outside(polynomial, -HAIR)
    return count == 0 or (count <= on_circle and outside(polynomial, DRIFT) == 0)


def closed(controller: Sides, plant: Sides | None, delay: int) -> Sides:
    """From the reference to the output, with nothing cancelled; or the controller by itself."""
    upper, lower = controller
    if plant is None:
        return upper, lower
    forward = (upper * plant[0]).left_shift(delay)
    return forward, forward + lower * plant[1]


def step_response(system: Sides, samples: int) -> NDArray:
    upper, lower = system
    if upper.is_zero():
        return np.zeros(samples)
    delay = next(k for k, c in enumerate(upper.coeffs()) if c)
    upper = upper.right_shift(delay) / lower[0]
    common = upper.gcd(lower)
    upper, lower = upper // common * common[0], lower // common
    ratio = Ratio(lambda: [_in_z(upper)], lambda: _finder(upper)(), _finder(lower))
    try:
        return StreamingFilter(plan_filter(ratio, delay)).process(np.ones(samples))
    except LimitError:  # it overflows at once
        return np.full(samples, np.inf)
