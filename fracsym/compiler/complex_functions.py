"""Functions of a complex argument that NumPy and SciPy supply, on SymPy's side of each cut."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray


@cache
def complex_function(name: str) -> Callable[[NDArray], NDArray]:
    def evaluate(argument: NDArray) -> NDArray:
        z = np.array(argument, complex, ndmin=1) + 0.0  # no negative zeros
        if name in ("asin", "acos", "atanh"):
            z.imag[(z.imag == 0) & (z.real > 1)] = -0.0
        elif name in ("atan", "asinh"):
            z.real[(z.real == 0) & (z.imag < -1)] = -0.0
        with np.errstate(all="ignore"):
            return _implementation(name)(z)

    return evaluate


def _implementation(name: str) -> Callable[[NDArray], NDArray]:
    if name in ("gamma", "erf", "erfc"):
        import scipy.special

        return getattr(scipy.special, name)
    return getattr(np, name)
