"""Exact, factored models from computed poles and zeros."""

from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray

from fracsym.calculus.exact import exact
from fracsym.calculus.symbols import s, z
from fracsym.models.discrete import DiscreteTransferFunction
from fracsym.models.transfer_function import TransferFunction


def factored_model(
    zeros: NDArray, poles: NDArray, gain: float, dt: Any = None, lags: int = 0
) -> Any:
    """`gain` times a ratio of monic factors.

    With `dt` the roots are in w = (z - 1)/(z + 1), and the model has the factor (1 + w)^lags.
    """
    if dt is None:
        upper, lower = _factors_in_s(zeros), _factors_in_s(poles)
        return TransferFunction(sympy.Mul(_rounded(gain), *upper, *(1 / x for x in lower)))
    upper, lower = _factors_in_z(zeros), _factors_in_z(poles)
    at_infinity = (1 + 1 / z) ** (poles.size - zeros.size - lags)
    ratio = sympy.Mul(_rounded(gain), at_infinity, *upper, *(1 / x for x in lower))
    return DiscreteTransferFunction(ratio, dt)


def _rounded(value: float, digits: int = 12) -> sympy.Expr:
    return exact(float(f"{value:.{digits}g}"))


def _factors_in_s(roots: NDArray) -> list[sympy.Expr]:
    pairs = roots[roots.imag > 0]
    return [
        *(s - _rounded(x) for x in roots[roots.imag == 0].real),
        *(s**2 - _rounded(2 * x.real) * s + _rounded(abs(x) ** 2) for x in pairs),
    ]


def _factors_in_z(roots: NDArray) -> list[sympy.Expr]:
    """Each 1 - b/z has the root (b - 1)/(b + 1), and a delay has the root 1."""
    is_delay = np.abs(roots - 1) < 1e-9
    places = (1 + roots[~is_delay]) / (1 - roots[~is_delay])
    places[np.abs(places) < 1e-13] = 0
    # Slow roots crowd at z = 1, where they need more digits.
    digits = 15 if ((np.abs(roots) < 1e-2) & (roots != 0)).any() else 12
    pairs = places[places.imag > 0]
    return [
        z ** -int(is_delay.sum()),
        *(1 - _rounded(x, digits) / z for x in places[places.imag == 0].real),
        *(
            1 - _rounded(2 * x.real, digits) / z + _rounded(abs(x) ** 2, digits) / z**2
            for x in pairs
        ),
    ]
