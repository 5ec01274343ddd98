"""The Grünwald-Letnikov weights and the kernel that sums them; _core/c/gl_plan.c has the scheme."""

import math

import numpy as np
from numpy.typing import NDArray

from fracsym._core import kernel
from fracsym.errors import InputError, LimitError

MAX_ORDER = 500


def gl_weights(order: float, count: int) -> NDArray:
    lags = np.arange(1, count)
    # Far out, lags - order would be rounded the same way each time, and the errors would add up.
    ratios = np.where(lags < 2 * abs(order) + 4, (lags - 1 - order) / lags, 1 - (1 + order) / lags)
    return np.concatenate(([1.0], np.cumprod(ratios)))


def gl_scale(order: float, dt: float) -> float:
    if abs(order) > MAX_ORDER:
        raise LimitError(f"the order is {order:g}; the limit is ±{MAX_ORDER}")
    if abs(order * math.log10(dt)) > 300:
        raise InputError(f"dt^-order = {dt:g}^{-order:g} is outside the range of a double")
    return dt**-order


def plan_gl(order: float, dt: float, samples: float = math.inf) -> kernel.GLKernel:
    """A kernel for a run of at most so many samples."""
    return kernel.GLKernel(order, gl_scale(order, dt), samples <= kernel.GL_SHORT)
