"""A real polynomial from its phase on the imaginary axis: Valério (2005), 4.100 to 4.102."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

_REWEIGHTINGS = 6
_EXACT = 1e-11  # radians
_SPLIT = 1e-11
_REMOTE = 1e9  # a root this far beside the band is at the origin, or at infinity


def phase_roots(omega: NDArray, phase: NDArray, most: int) -> Iterator[NDArray]:
    """For each degree from 0 to `most`, the roots of p with arg p(j omega) near `phase`.

    A root r stands for a zero at r or for a pole at -r, which have the same phase up to a sign.
    """
    centre = np.sqrt(omega.min()) * np.sqrt(omega.max())
    points, best = 1j * omega / centre, np.ones(1)
    roots = np.empty(0, complex)
    yield roots
    for degree in range(1, most + 1):
        turned = points[:, None] ** np.arange(degree + 1) * np.exp(-1j * phase)[:, None]
        lower = min(np.append(best, 0), -np.append(best, 0), key=lambda x: _misfit(turned, x))
        if _misfit(turned, lower) < _EXACT**2 * omega.size:
            # Any even factor would fit too. Only that of a double integrator is worth a try.
            extra = np.arange(1, most - degree + 2)
            yield from (np.append(roots, np.zeros(k - k % 2)) for k in extra)
            return
        starts = _linear_solution(points, turned), lower
        best = min((_refined(turned, x) for x in starts), key=lambda x: _misfit(turned, x))
        roots = np.roots(best[::-1]).astype(complex) * centre
        roots[np.abs(roots) < omega.min() / _REMOTE] = 0
        roots = _merged(roots[np.abs(roots) < omega.max() * _REMOTE])
        yield roots


def _merged(roots: NDArray) -> NDArray:
    """Rounding splits a repeated root, such as that of a delay, but leaves the mean accurate."""
    for root in roots[roots != 0]:
        nearest = np.argsort(np.abs(roots - root))
        for size in range(np.count_nonzero(np.abs(roots / root - 1) < 0.5), 1, -1):
            cluster = roots[nearest[:size]]
            mean = complex(math.fsum(cluster.real), math.fsum(cluster.imag)) / size
            if np.abs(np.poly(cluster / mean - 1)[1:]).max() < _SPLIT:
                roots[nearest[:size]] = mean
                break
    return roots


def _misfit(turned: NDArray, coefficients: NDArray) -> float:
    return float(np.sum(np.angle(turned @ coefficients) ** 2))


def _linear_solution(points: NDArray, turned: NDArray) -> NDArray:
    """Eq. 4.100 times cos(phase), which says that p(j omega) exp(-j phase) is real.

    The mean of that real value is fixed in place of p(0), so that a root may lie at the origin.
    Each row is divided by the last |p|; unweighted, the condition number grows as band^degree.
    """
    corners = np.geomspace(np.abs(points).min(), np.abs(points).max(), turned.shape[1] + 1)[1:-1]
    sizes, found = np.abs(points[:, None] + corners).prod(axis=1), []
    for _ in range(_REWEIGHTINGS):
        rows = turned / sizes[:, None]
        scales = np.linalg.norm(rows, axis=0)
        matrix = np.vstack([rows.imag, rows.real.mean(axis=0)]) / scales
        found.append(np.linalg.lstsq(matrix, np.eye(1, len(matrix))[0, ::-1])[0] / scales)
        latest = np.abs(turned @ found[-1])
        if not latest.any():
            break
        sizes = np.maximum(latest, 1e-6 * sizes * np.max(latest / sizes))
    return min(found, key=lambda x: _misfit(turned, x))


def _refined(turned: NDArray, coefficients: NDArray) -> NDArray:
    """Gauss-Newton steps on the phase itself, as 4.100 is blind to errors of 180°."""
    lengths = 0.5 ** np.arange(12)
    for _ in range(30):
        values = turned @ coefficients
        if not values.all():
            break
        errors, slopes = np.angle(values), turned / values[:, None]
        scales = np.linalg.norm(slopes, axis=0)
        step = np.linalg.lstsq(slopes.imag / scales, -errors, rcond=1e-11)[0] / scales
        trials = coefficients[:, None] + step[:, None] * lengths
        misfits = np.sum(np.angle(turned @ trials) ** 2, axis=0)
        if not misfits.min() < (1 - 1e-6) * errors @ errors:
            break
        coefficients = trials[:, misfits.argmin()]
    return coefficients
