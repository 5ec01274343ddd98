"""The Mittag-Leffler function on arrays, in double precision."""

from functools import partial
from typing import Any

import numpy as np
from flint import acb
from numpy.typing import ArrayLike, NDArray

from fracsym._core import kernel
from fracsym.errors import InputError, LimitError
from fracsym.numerics.arrays import as_doubles, numeric_array
from fracsym.numerics.mittag_leffler_balls import mittag_leffler_ball
from fracsym.numerics.precision import nearest_double
from fracsym.numerics.tables import evaluate_tabulated

_TABLE_TOLERANCE = 2e-13
_CHUNK = 1 << 14  # points between two chances for Ctrl-C


def mittag_leffler(
    z: ArrayLike, alpha: ArrayLike, beta: ArrayLike = 1, gamma: ArrayLike = 1
) -> Any:
    """The sum of (gamma)_k z^k / (k! Gamma(alpha k + beta)) over k >= 0, in double precision.

    `z` is real or complex, `alpha` >= 0, `beta` is real and `gamma` > 0; all four broadcast. The
    result is real for real `z`. Its relative error is at most 1e-12 max(1, |z E'(z) / E(z)|).
    For `alpha` = 0 it is the geometric series, continued as (1 - z)^-gamma / Gamma(beta).

    >>> import fracsym as fs
    >>> fs.mittag_leffler([-27, -5, 0], 0.5)
    array([0.02088161, 0.11070464, 1.        ])
    """
    points = as_doubles(numeric_array(z, "z"))
    parameters = [_real(alpha, "alpha"), _real(beta, "beta"), _real(gamma, "gamma")]
    if (parameters[0] < 0).any():
        raise InputError(f"alpha must not be negative, but it is {parameters[0].min()}")
    if (parameters[2] <= 0).any():
        raise InputError(
            f"gamma must be positive, but it is {parameters[2].min()}; "
            "MittagLeffler(...).evalf() takes any gamma"
        )
    try:
        shape = np.broadcast(points, *parameters).shape
    except ValueError:
        shapes = ", ".join(str(array.shape) for array in (points, *parameters))
        raise InputError(f"the shapes of z, alpha, beta and gamma do not match: {shapes}") from None
    points = np.broadcast_to(points, shape).ravel()
    if points.size == 0:
        return np.empty(shape, points.dtype)
    if all(p.size == 1 or p.min() == p.max() for p in parameters):
        values = _with_fixed_parameters(points, *(p.flat[0] for p in parameters))
    else:
        values = _with_varying_parameters(points, *(np.broadcast_to(p, shape) for p in parameters))
    return values.reshape(shape)[()]


def _real(value: ArrayLike, name: str) -> NDArray:
    array = numeric_array(value, name)
    if array.dtype.kind == "c":
        raise InputError(f"{name} must be real; MittagLeffler(...).evalf() takes a complex {name}")
    if not np.isfinite(array).all():
        raise InputError(f"{name} must be finite")
    return as_doubles(array)


def _with_varying_parameters(z: NDArray, *parameters: NDArray) -> NDArray:
    """Groups the points by their parameters, so that each group shares its coefficients."""
    order = np.lexsort([p.ravel() for p in parameters])
    table = np.array([p.ravel()[order] for p in parameters])
    edges = np.flatnonzero(np.r_[True, np.diff(table).any(axis=0), True])
    values, pending = np.empty_like(z), np.ones(z.size, bool)
    for group in np.flatnonzero((np.diff(edges) > 1000) | (table[0, edges[:-1]] == 0)):
        span = slice(edges[group], edges[group + 1])
        values[order[span]] = _with_fixed_parameters(z[order[span]], *table[:, span.start])
        pending[span] = False
    values[order[pending]] = _pointwise(z[order[pending]], *table[:, pending])[0]
    return values


def _with_fixed_parameters(z: NDArray, alpha: float, beta: float, gamma: float) -> NDArray:
    if alpha == 0:
        return _geometric(z, beta, gamma)
    sample = partial(_pointwise, alpha=alpha, beta=beta, gamma=gamma)
    if z.dtype == np.float64:
        return evaluate_tabulated(z, sample, _TABLE_TOLERANCE, np.float64)
    # The argument p t^alpha of a time response stays on one line through the origin.
    probes = z[:: -max(z.size // 16, 1)]
    probes = probes[(abs(probes) > 1e-290) & (abs(probes) < 1e290)]
    if z.size > 200 and probes.size:
        direction, distances = probes[0] / abs(probes[0]), np.empty(z.size)
        if kernel.project_on_line(z, direction, distances):
            return evaluate_tabulated(
                distances, lambda x: sample(direction * x), _TABLE_TOLERANCE, np.complex128
            )
    return sample(z)[0]


def _geometric(z: NDArray, beta: float, gamma: float) -> NDArray:
    if z.dtype == np.float64 and gamma % 1 and (z > 1).any():
        raise InputError("for alpha = 0 and this gamma the value at z > 1 is complex; pass z + 0j")
    with np.errstate(all="ignore"):
        values = (1 - z) ** -gamma * nearest_double(lambda: acb(beta).rgamma()).real
    return np.where(z == 1, np.inf, values)


def _pointwise(z: NDArray, alpha: Any, beta: Any, gamma: Any) -> tuple[NDArray, NDArray]:
    """The values, and max(|E|, |z E'|) or a lower bound on it."""
    points = z.astype(complex, copy=False)
    alphas, betas, gammas = (np.broadcast_to(p, z.shape) for p in (alpha, beta, gamma))
    values, scales = np.empty(z.size, complex), np.empty(z.size)
    for start in range(0, z.size, _CHUNK):
        part = slice(start, start + _CHUNK)
        kernel.mittag_leffler(
            points[part], alphas[part], betas[part], gammas[part], values[part], scales[part]
        )
    for i in np.flatnonzero(scales < 0):
        values[i] = value = _from_balls(points[i], alphas[i], betas[i], gammas[i])
        scales[i] = max(abs(value.real), abs(value.imag))
    return (values if z.dtype == np.complex128 else values.real.copy()), scales


def _from_balls(*arguments: complex) -> complex:
    balls = [acb(complex(x)) for x in arguments]
    value = nearest_double(lambda: mittag_leffler_ball(*balls), first_bits=128)
    if value != value:
        shown = ", ".join(f"{x:g}" for x in arguments)
        raise LimitError(f"mittag_leffler({shown}) needs more precision than the limit allows")
    return value
