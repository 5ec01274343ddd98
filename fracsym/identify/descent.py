"""The Levenberg-Marquardt method, run from many starts side by side."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# From rows of parameters to an array (rows, 1 + parameters, points): residuals, then derivatives.
Residuals = Callable[[NDArray], NDArray]

_LONGEST_STEP = 2.0
_NO_CROSSING = 1e-9
_FACTORS = np.array([6, 2, 0.5, 0.1])  # on the damping, from a failed step to a well foretold one


class Box(NamedTuple):
    """Bounds and units of parameters. Each broadcasts against the rows of starts."""

    low: NDArray
    high: NDArray
    unit: NDArray


def descend(
    residuals: Residuals,
    starts: NDArray,
    box: Box,
    steps: int,
    tolerance: float,
    floor: float = 0,
    may_cross: bool = False,
) -> tuple[NDArray, NDArray]:
    """Where each start ends, and its sum of squares, which is infinite if it has no value.

    A parameter without a unit moves in its logarithm, so it keeps its sign unless it `may_cross`.
    """
    low, high, unit = (np.broadcast_to(part, starts.shape) for part in box)
    x = np.clip(starts, low, high)
    products = _products(residuals(x))
    damping, calm = 0.1 * products[:, 0, 0], np.zeros(len(x))
    for _ in range(steps):
        live = np.flatnonzero(
            np.isfinite(products[:, 0, 0]) & (calm < 3) & (products[:, 0, 0] > floor)
        )
        if not live.size:
            break
        here = Box(low[live], high[live], unit[live])
        trial, hope = _step(x[live], products[live], here, damping[live], may_cross)
        found, cost = _products(residuals(trial)), products[live, 0, 0]
        gain = cost - found[:, 0, 0]
        damping[live] *= _FACTORS[(gain > 0) * (1 + (gain > 0.2 * hope) + (gain > 0.6 * hope))]
        calm[live] = np.where(np.maximum(gain, hope) < tolerance * cost, calm[live] + 1, 0)
        x[live[gain > 0]], products[live[gain > 0]] = trial[gain > 0], found[gain > 0]
    return x, products[:, 0, 0]


def with_best_gains(residuals: Residuals, x: NDArray, is_linear: NDArray) -> NDArray:
    """The rows with their linear parameters solved for."""
    products, chosen = _products(residuals(x)), 1 + np.flatnonzero(is_linear)
    normal, slope = products[:, chosen[:, None], chosen], products[:, chosen, 0]
    solved = x.copy()
    solved[:, is_linear] -= _solve(normal, slope, np.zeros(len(x)))
    return solved


def _products(table: NDArray) -> NDArray:
    """The sum of squares, the gradient and the normal matrix, in one array."""
    products = table @ table.swapaxes(1, 2)
    is_bad = ~np.isfinite(products).all(axis=(1, 2))
    products[is_bad] = 0
    products[is_bad, 0, 0] = np.inf
    return products


def _solve(normal: NDArray, slope: NDArray, damping: NDArray) -> NDArray:
    diagonal = np.diagonal(normal, axis1=1, axis2=2) + damping[:, None]
    scale = np.where(diagonal > 1e-300, diagonal, np.inf) ** -0.5
    matrix = normal * scale[:, None] * scale[:, :, None]
    matrix[~np.isfinite(matrix)] = 0
    np.einsum("kii->ki", matrix)[:] = 1 + 1e-14
    return scale * np.linalg.solve(matrix, (scale * slope)[..., None])[..., 0]


def _step(
    x: NDArray, products: NDArray, box: Box, damping: NDArray, may_cross: bool
) -> tuple[NDArray, NDArray]:
    """The next points, and the fall in the sum of squares that they promise."""
    slope, normal = products[:, 1:, 0], products[:, 1:, 1:]
    # Within `floor` of zero the logarithm gives way to a straight line, as in arsinh(x / floor).
    floor = _NO_CROSSING * np.abs(x) + 1e-300
    if may_cross:
        reach = np.sqrt(products[:, :1, 0] / np.diagonal(normal, axis1=1, axis2=2))
        floor = np.maximum(floor, np.where(np.isfinite(reach), 0.1 * reach, 0))
    is_pinned = ((x <= box.low) & (slope >= 0)) | ((x >= box.high) & (slope <= 0))
    scale = np.where(box.unit > 0, box.unit, np.hypot(x, floor)) * ~is_pinned
    slope, normal = slope * scale, normal * scale[:, None] * scale[:, :, None]
    step = -_solve(normal, slope, damping)
    step /= np.maximum(np.abs(step).max(axis=1, keepdims=True) / _LONGEST_STEP, 1)
    hope = -np.sum(step * (2 * slope + (normal @ step[..., None])[..., 0]), axis=1)
    curved = x * np.cosh(step) + scale * np.sinh(step)
    return np.clip(np.where(box.unit > 0, x + scale * step, curved), box.low, box.high), hope
