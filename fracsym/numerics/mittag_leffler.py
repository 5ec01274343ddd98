"""The Mittag-Leffler function on arrays, in double precision."""

from functools import partial
from typing import Any

import numpy as np
from flint import acb
from numpy.typing import ArrayLike, NDArray

from fracsym._core import kernel
from fracsym.errors import InputError, LimitError
from fracsym.numerics.arrays import as_doubles, numeric_array, thread_count
from fracsym.numerics.mittag_leffler_balls import mittag_leffler_ball
from fracsym.numerics.precision import nearest_double
from fracsym.numerics.tables import evaluate_tabulated
from fracsym.numerics.threads import in_pieces

_TABLE_TOLERANCE = 2e-13
_WORTH_A_TABLE = 5000  # points, where the vector methods apply
_SORTED = 1 << 19  # points at a time, as Ctrl-C cannot stop a sort
_PIECE = 1 << 12  # points that a thread takes at a time


def mittag_leffler(
    z: ArrayLike, alpha: ArrayLike, beta: ArrayLike = 1, gamma: ArrayLike = 1, *, workers: int = 1
) -> Any:
    """The sum of (gamma)_k z^k / (k! Gamma(alpha k + beta)) over k >= 0, in double precision.

    `z` is real or complex, `alpha` >= 0, `beta` is real and `gamma` > 0; all four broadcast. The
    result is real for real `z`. Its relative error is at most 1e-12 max(1, |z E'(z) / E(z)|).
    For `alpha` = 0 it is the geometric series, continued as (1 - z)^-gamma / Gamma(beta).
    `workers` threads share the points, and give the same bits as one; -1 is one for each processor.

    >>> import fracsym as fs
    >>> fs.mittag_leffler([-27, -5, 0], 0.5)
    array([0.02088161, 0.11070464, 1.        ])
    """
    threads = 1 if type(workers) is int and workers == 1 else thread_count(workers)
    if (value := kernel.mittag_leffler_at(z, alpha, beta, gamma)) is not None:
        return value
    points = as_doubles(numeric_array(z, "z"))
    if points.size == 1 and (value := kernel.mittag_leffler_at(points.item(), alpha, beta, gamma)):
        return np.array(value, ndmin=points.ndim)[()]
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
    points = (points if points.shape == shape else np.broadcast_to(points, shape)).ravel()
    if points.size == 0:
        return np.empty(shape, points.dtype)
    if all(p.size == 1 or p.min() == p.max() for p in parameters):
        values = _with_fixed_parameters(points, np.array([p.flat[0] for p in parameters]), threads)
    else:
        table = np.array([np.broadcast_to(p, shape).ravel() for p in parameters])
        values = np.concatenate(
            in_pieces(
                lambda part: _with_varying_parameters(points[part], table[:, part], threads),
                points.size,
                _SORTED,
                threads=1,
            )
        )
    return values.reshape(shape)[()]


def _real(value: ArrayLike, name: str) -> NDArray:
    array = numeric_array(value, name)
    if array.dtype.kind == "c":
        raise InputError(f"{name} must be real; MittagLeffler(...).evalf() takes a complex {name}")
    if not np.isfinite(array).all():
        raise InputError(f"{name} must be finite")
    return as_doubles(array)


def _with_varying_parameters(z: NDArray, table: NDArray, threads: int) -> NDArray:
    """Groups the points by their parameters, so that each group shares its coefficients."""
    order = np.lexsort(table)
    table = table[:, order]
    edges = np.flatnonzero(np.r_[True, np.diff(table).any(axis=0), True])
    values, pending = np.empty_like(z), np.ones(z.size, bool)
    for group in np.flatnonzero((np.diff(edges) > _WORTH_A_TABLE) | (table[0, edges[:-1]] == 0)):
        span = slice(edges[group], edges[group + 1])
        values[order[span]] = _with_fixed_parameters(z[order[span]], table[:, span.start], threads)
        pending[span] = False
    values[order[pending]] = _pointwise(z[order[pending]], table[:, pending], threads)[0]
    return values


def _with_fixed_parameters(z: NDArray, parameters: NDArray, threads: int) -> NDArray:
    if parameters[0] == 0:
        return _geometric(z, *parameters[1:])
    sample = partial(_pointwise, table=parameters[:, None], threads=threads)
    if z.size < (_WORTH_A_TABLE if parameters[2] == 1 else 200):
        return sample(z)[0]
    if z.dtype == np.float64:
        return evaluate_tabulated(z, sample, _TABLE_TOLERANCE, np.float64, threads)
    # The argument p t^alpha of a time response stays on one line through the origin.
    probes = z[:: -(z.size // 16)]
    probes = probes[(abs(probes) > 1e-290) & (abs(probes) < 1e290)]
    if probes.size:
        direction, distances = probes[0] / abs(probes[0]), np.empty(z.size)
        if kernel.project_on_line(z, direction, distances):
            return evaluate_tabulated(
                distances, lambda x: sample(direction * x), _TABLE_TOLERANCE, np.complex128, threads
            )
    return sample(z)[0]


def _geometric(z: NDArray, beta: float, gamma: float) -> NDArray:
    if z.dtype == np.float64 and gamma % 1 and (z > 1).any():
        raise InputError("for alpha = 0 and this gamma the value at z > 1 is complex; pass z + 0j")
    with np.errstate(all="ignore"):
        values = (1 - z) ** -gamma * nearest_double(lambda: acb(beta).rgamma()).real
    return np.where(z == 1, np.inf, values)


def _pointwise(z: NDArray, table: NDArray, threads: int) -> tuple[NDArray, NDArray]:
    """The values, and max(|E|, |z E'|) or a lower bound on it.

    `table` has rows for alpha, beta and gamma, and one column or one for each point.
    """
    points, varies = z.astype(complex, copy=False), table.shape[1] > 1
    values, scales = np.empty(z.size, complex), np.empty(z.size)

    def evaluate(part: slice) -> None:
        own = table[:, part] if varies else table
        kernel.mittag_leffler(points[part], own, values[part], scales[part])

    in_pieces(evaluate, z.size, _PIECE, threads)
    for i in (scales < 0).nonzero()[0]:
        kernel.check_interrupt()
        values[i] = value = _from_balls(points[i], *table[:, i if varies else 0])
        scales[i] = max(abs(value.real), abs(value.imag))
    return (values if z.dtype == np.complex128 else values.real.copy()), scales


def _from_balls(*arguments: complex) -> complex:
    balls = [acb(complex(x)) for x in arguments]
    value = nearest_double(lambda: mittag_leffler_ball(*balls), first_bits=128)
    if value != value:
        shown = ", ".join(f"{x:g}" for x in arguments)
        raise LimitError(f"mittag_leffler({shown}) needs more precision than the limit allows")
    return value
