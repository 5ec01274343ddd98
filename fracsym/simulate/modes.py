"""A state space that has a fractional plant's response from one sample on.

That response is a term for each pole, plus an integral of decaying exponentials along the cut. So
the states are the true poles and real ones at even ratios, and only their weights are fitted. The
fit is to G(s) on the line Re s = 1/duration, where an unstable plant is no harder than a stable
one. Time is counted in samples.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from flint import acb, arb
from numpy.typing import NDArray

from fracsym.numerics.cascade import cascade

FLOOR = 1e-5  # of the largest gain: where the gain is less, errors count against this
_SPACINGS = 0.3, 0.2, 0.12  # of the logarithms of the rates; the error falls as exp(-c / spacing)
_BAND = 100.0  # what lies above has died out after one sample, unless it rings
_DEAD = -40.0


class Modes(NamedTuple):
    A: NDArray
    B: NDArray
    C: NDArray
    error: float  # of the frequency response, relative to `scale`
    scale: Callable[[float], float]  # of a frequency


def fitted_modes(
    G: Callable[[NDArray], NDArray], poles: NDArray, samples: int, goal: float
) -> Modes:
    """The first fit that meets the goal, or else the best."""
    top = max(_BAND, 10 * abs(poles[poles.real > _DEAD]).max(initial=0))
    poles = poles[(poles.imag >= 0) & (poles != 0) & (abs(poles) < 30 * top)]
    fits = []
    for spacing in _SPACINGS:
        fits.append(_fit(G, poles, 1 / (samples + 16), top, spacing))
        if fits[-1].error <= goal:
            break
    return min(fits, key=lambda fit: fit.error)


def _ladder(low: float, high: float, spacing: float) -> NDArray:
    return np.exp(np.arange(math.log(low), math.log(high) + spacing, spacing))


def _fit(G: Callable, poles: NDArray, line: float, top: float, spacing: float) -> Modes:
    base = _ladder(line / 30, top, spacing / 4)
    near = [
        p.imag + side * _ladder(max(abs(p.real - line), 1e-9 * abs(p)) / 4, abs(p), 0.2)
        for p in poles[abs(poles.real) < poles.imag]
        for side in (-1, 1)
    ]
    omega = np.concatenate([base, *near])
    points = line + 1j * omega[(omega > 0) & (omega < 2 * top)]
    low = abs(G(np.array([line, 2 * line])))
    # Whole integrators are taken out, or the slow modes would cancel at short lags.
    sums = max(math.floor(math.log2(low[0] / low[1]) + 0.25), 0) if low.all() else 0
    values = G(points) * points**sums
    sizes = np.maximum(abs(values), FLOOR * abs(values[: base.size]).max() or 1.0)

    rates = _ladder(line / 8, 30 * top, spacing)
    blocks = [_chain(cluster) for cluster in _clusters(poles)]
    columns = [np.ones((points.size, 1)), 1 / (points[:, None] + rates)]
    columns += [np.linalg.solve(points[:, None, None] * np.eye(len(a)) - a, b) for a, b in blocks]
    weights, error = _least_squares(np.hstack(columns) / sizes[:, None], values / sizes)

    def scale(frequency: float) -> float:
        k = np.searchsorted(base, frequency)
        return float(sizes[k] / abs(points[k]) ** sums)

    blocks.insert(0, (np.diag(-rates), np.ones(rates.size)))
    return Modes(*_assembled(blocks, weights, sums), error, scale)


def _clusters(poles: NDArray) -> list[list[complex]]:
    """Poles whose separate modes would cancel."""
    clusters: list[list[complex]] = []
    for pole in poles:
        near = (x for x in clusters if any(abs(pole - p) < 0.02 * abs(p) for p in x))
        if (cluster := next(near, None)) is None:
            clusters.append(cluster := [])
        cluster.append(pole)
    return clusters


def _chain(poles: list[complex]) -> tuple[NDArray, NDArray]:
    roots = [*poles, *(p.conjugate() for p in poles if p.imag)]
    A, B, _, _ = cascade([], [acb(complex(p)) for p in roots], arb(1), 0)
    return A, B[:, 0]


def _least_squares(matrix: NDArray, target: NDArray) -> tuple[NDArray, float]:
    """Real weights from every other row, and the largest error in all of them."""
    norms = np.linalg.norm(matrix, axis=0)
    rows = np.vstack([matrix[::2].real, matrix[::2].imag]) / norms
    left, singular, right = np.linalg.svd(rows, full_matrices=False)
    inverse = singular / (singular**2 + (1e-15 * singular[0]) ** 2)
    weights, rest = np.zeros(norms.size), target
    for _ in range(2):
        projected = np.concatenate([rest[::2].real, rest[::2].imag]) @ left
        weights = weights + projected * inverse @ right / norms
        rest = target - matrix @ weights
    return weights, float(abs(rest).max())


def _assembled(
    blocks: list[tuple[NDArray, NDArray]], weights: NDArray, sums: int
) -> tuple[NDArray, NDArray, NDArray]:
    """The modes side by side, and then the integrators. The first weight is a direct term."""
    size = weights.size - 1
    A, start = np.zeros((size + sums, size + sums)), 0
    for a, _ in blocks:
        states = slice(start, start := start + len(a))
        A[states, states] = a
    B = np.concatenate([*(b for _, b in blocks), weights[0] * np.eye(1, sums)[0]])
    if not sums:
        return A, B, weights[1:]
    A[size, :size], A[size:, size:] = weights[1:], np.eye(sums, k=-1)
    return A, B, np.eye(size + sums)[-1]
