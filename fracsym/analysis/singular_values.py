"""The gains of a model with several inputs and outputs."""

from typing import Any

import numpy as np
from flint import acb, acb_mat
from numpy.typing import ArrayLike, NDArray

from fracsym.analysis.axis.curves import Curve, curves_of
from fracsym.analysis.frequency_response import frequency_response, real_frequencies
from fracsym.numerics.calls import guarded
from fracsym.numerics.precision import working_precision

_MAX_CONDITION = 1e6  # past it, rounding the entries costs the smallest value its tenth digit
_PRECISIONS = (256, 1024)


@guarded
def singular_values(G: Any, omega: ArrayLike) -> NDArray:
    """The singular values of G(j omega), largest first, at the frequencies `omega` in rad/s.

    The shape is (min(outputs, inputs), *omega.shape). Small values keep their relative accuracy.
    At a pole the largest is infinite and the others are NaN.

    >>> import fracsym as fs
    >>> fs.singular_values([["1/(s^0.5 + 1)", 0], [1, "exp(-s)"]], [0, 2])
    array([[1.61803399, 1.45085753],
           [0.61803399, 0.30824088]])
    """
    frequencies, curves = real_frequencies(omega), curves_of(G)
    shape, flat = (len(curves), len(curves[0])), frequencies.ravel()
    matrices = np.moveaxis(np.reshape(frequency_response(G, flat), (*shape, flat.size)), -1, 0)
    is_finite = np.isfinite(matrices).all((1, 2))
    values = np.full((flat.size, min(shape)), np.nan)
    values[np.isinf(matrices).any((1, 2)), 0] = np.inf
    values[is_finite] = np.linalg.svd(matrices[is_finite], compute_uv=False)
    for k in np.flatnonzero(values[:, 0] > _MAX_CONDITION * values[:, -1]):
        values[k] = _in_balls(curves, flat[k], values[k])
    return values.T.reshape(min(shape), *frequencies.shape)


def _in_balls(curves: list[list[Curve]], omega: float, rough: NDArray) -> NDArray:
    """From the characteristic polynomial of G G*. What vanishes to 1024 bits is zero."""
    for precision in _PRECISIONS:
        with working_precision(precision):
            matrix = acb_mat([[curve.ball(acb(omega).real) for curve in row] for row in curves])
            adjoint = matrix.conjugate().transpose()
            gram = matrix * adjoint if matrix.nrows() < matrix.ncols() else adjoint * matrix
            if not all(entry.is_finite() for entry in gram.entries()):
                return rough  # the model has only a limit here
            coefficients = gram.charpoly().coeffs()
            nullity = next(k for k, c in enumerate(coefficients) if not c.contains(0))
            is_sharp = not nullity and coefficients[0].rel_accuracy_bits() > 64
            if is_sharp or precision == _PRECISIONS[-1]:
                squares = gram.mid().eig(algorithm="approx")
                values = np.sort([float(abs(square.mid()).sqrt()) for square in squares])
                values[:nullity] = 0
                return values[::-1]
    return rough
