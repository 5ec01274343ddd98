"""Lowers the largest relative error of a quotient of two linear forms, step by safe step.

Lawson's iteration solves a linearised problem. When the errors are large that problem is far from
the true one, and the iteration wanders, so that rounding decides where it ends. Here every step
lowers a p-norm of the true errors, and p rises towards the maximum norm.
"""

import numpy as np
from numpy.typing import NDArray

_POWERS = 2, 4, 8, 16, 32, 64, 128
_STEPS = 12  # for each power
_HALVINGS = 12
_SETTLED = 1e-3  # a smaller relative gain ends the work on a power


def descend(above: NDArray, below: NDArray, start: NDArray) -> tuple[NDArray, float]:
    """Real weights w that bring (above @ w) / (below @ w) near 1, and the largest distance."""
    weights = start
    with np.errstate(all="ignore"):
        for power in _POWERS:
            weights = _minimum(above, below, weights, power)
        return weights, float(_errors(above, below, weights).max())


def _errors(above: NDArray, below: NDArray, weights: NDArray) -> NDArray:
    return np.nan_to_num(np.abs(above @ weights / (below @ weights) - 1), nan=np.inf, posinf=np.inf)


def _minimum(above: NDArray, below: NDArray, weights: NDArray, power: int) -> NDArray:
    def norm(weights: NDArray) -> float:
        errors = _errors(above, below, weights)
        return float(errors.max() * np.linalg.norm(errors / errors.max(), power))

    size = norm(weights)
    for _ in range(_STEPS if np.isfinite(size) else 0):
        step = _gauss_newton_step(above, below, weights, power)
        trials = (weights + step / 2**k for k in range(_HALVINGS))
        weights, before = next((x for x in trials if norm(x) < size), weights), size
        if (size := norm(weights)) > (1 - _SETTLED) * before:
            break
    return weights


def _gauss_newton_step(above: NDArray, below: NDArray, weights: NDArray, power: int) -> NDArray:
    """|error|^p curves p - 1 times as much along an error as across it."""
    denominator = below @ weights
    quotient = above @ weights / denominator
    errors, stiffness = np.abs(quotient - 1), np.sqrt(power - 1)
    shares = (errors / errors.max()) ** (power / 2 - 1)
    turned = shares * np.exp(-1j * np.angle(quotient - 1)) / denominator
    slopes = (above - quotient[:, None] * below) * turned[:, None]
    rows = np.vstack((stiffness * slopes.real, slopes.imag))
    lengths = np.linalg.norm(rows, axis=0)
    if not np.isfinite(lengths).all():
        return np.zeros_like(weights)
    lengths[lengths == 0] = 1
    target = np.append(-shares * errors / stiffness, np.zeros(errors.size))
    return np.linalg.lstsq(rows / lengths, target, 1e-12)[0] / lengths
