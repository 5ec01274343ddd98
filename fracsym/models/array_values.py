"""A model's values at many points, in extended precision with a running bound on the error."""

from collections.abc import Callable

import numpy as np
import sympy
from flint import acb
from numpy.typing import NDArray

from fracsym.calculus.enclosure import enclose
from fracsym.calculus.symbols import s
from fracsym.numerics.precision import working_precision

_ROUNDING = 4 * float(np.finfo(np.longdouble).eps)
_TOLERANCE = 2e-16
_FEW = 8  # points, for which balls are as quick


def values_at(expression: sympy.Expr, points: NDArray, careful: Callable) -> NDArray:
    """Complex doubles. `careful(point)` gives those whose bound is too wide."""
    flat = points.astype(complex).ravel() + 0.0  # -0j would pick the other side of the cut
    values, is_sure = np.zeros(flat.size, complex), np.zeros(flat.size, bool)
    if flat.size > _FEW:
        with np.errstate(all="ignore"):
            wide, errors = _bounded(expression, flat.astype(np.clongdouble))
            values[:] = wide
            is_sure = (errors < _TOLERANCE * np.abs(wide)) & np.isfinite(values)
    values[~is_sure] = [careful(complex(x)) for x in flat[~is_sure]]
    return values.reshape(points.shape)


def _bounded(node: sympy.Expr, points: NDArray) -> tuple[NDArray, NDArray]:
    """Values and a first-order bound on their absolute errors; NaN for an unknown function."""
    if node == s:
        return points, np.zeros(())
    if not node.has(s):
        return _constant(node)
    if not (node.is_Add or node.is_Mul or node.is_Pow or isinstance(node, sympy.exp)):
        return points * np.nan, np.zeros(())
    (value, error), *others = (_bounded(x, points) for x in node.args)
    if node.is_Pow:
        (exponent, doubt), logarithm = others[0], np.log(value)
        # An error may carry a base across the cut, where the power jumps.
        is_near_cut = (value.real < 0) & (np.abs(value.imag) < error) & (not node.exp.is_Integer)
        error = np.where(is_near_cut, np.nan, error / np.abs(value)) + _ROUNDING * np.abs(logarithm)
        error = np.abs(exponent) * error + np.abs(logarithm) * doubt
        value = value ** int(node.exp) if node.exp.is_Integer else np.exp(exponent * logarithm)
        return value, np.abs(value) * (error + _ROUNDING)
    if not others:
        return np.exp(value), np.exp(value.real) * (error + _ROUNDING)
    for other, doubt in others:
        if node.is_Add:
            value, error = value + other, error + doubt
        else:
            value, error = value * other, error * (np.abs(other) + doubt) + doubt * np.abs(value)
        error = error + _ROUNDING * np.abs(value)
    return value, error


def _constant(number: sympy.Expr) -> tuple[NDArray, NDArray]:
    with working_precision(192):
        ball = enclose(number)
        head = complex(ball)
        value = np.asarray(np.clongdouble(head) + complex(ball - acb(head)))
        # Twice the smallest double stands for what underflows.
        return value, np.asarray(_ROUNDING * np.abs(value) + float(ball.rad()) + 1e-323)
