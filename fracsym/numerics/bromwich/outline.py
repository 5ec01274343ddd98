"""Extrema, crossings and integrals of a response, by root finding between its turning points."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from fracsym.numerics.bromwich.signals import Curve

_GAUSS = legendre.leggauss(6)


def roots(function: Callable[[NDArray], NDArray], low: NDArray, high: NDArray) -> NDArray:
    """A sign change in each bracket; where rounding has closed a bracket, its end."""
    from scipy.optimize.elementwise import find_root

    if not low.size:
        return low
    found = find_root(
        lambda x: function(x.ravel()).reshape(x.shape),
        (low, high),
        tolerances={"xatol": 0, "xrtol": 1e-14, "fatol": 0},
    )
    nearer = np.where(np.abs(found.f_bracket[0]) < np.abs(found.f_bracket[1]), *found.bracket)
    return np.where(found.success, found.x, nearer)


class Outline:
    """The curve from 0 to `until` is monotone between neighbours of (`times`, `values`).

    Each time is there twice: with the value just before it, and with that just after.
    """

    def __init__(self, curve: Curve, until: float) -> None:
        self._curve, grid = curve, curve.grid(until)
        slopes, errors = curve.slopes(grid), curve.errors(grid)
        change = np.maximum(np.abs(slopes[:-1]), np.abs(slopes[1:])) * np.diff(grid)
        turns = (np.sign(slopes[:-1]) * np.sign(slopes[1:]) < 0) & (change > errors[1:] / 10)
        self.extrema = roots(curve.slopes, grid[:-1][turns], grid[1:][turns])
        self.error = float(errors.max())
        times = np.union1d(grid, self.extrema)
        before = curve.values(times, after=False)
        self.times = np.repeat(times, 2)
        self.values = np.ravel([before, before + curve.jumps(times)], "F")

    def crossings(self, indices: NDArray, level: float) -> NDArray:
        """The times of `level` between the points `indices` and the following ones."""
        low, high = self.times[indices], self.times[indices + 1]
        moves = low < high
        inside = roots(
            lambda x: self._curve.values(x, 0.0, after=False) - level,
            np.nextafter(low[moves] * (1 + 1e-15), np.inf),
            high[moves] * (1 - 1e-15),
        )
        high[moves] = inside
        return high

    def integral(self, power: int, weight: int) -> tuple[float, float]:
        """Of t^weight |curve|^power, with a bound on the error."""
        edges = self.times[::2]
        if power % 2:
            sizes, signs = np.abs(self.values), np.sign(self.values)
            changes = (signs[:-1] != signs[1:]) & (sizes[:-1] + sizes[1:] > self.error / 10)
            edges = np.union1d(edges, self.crossings(np.flatnonzero(changes), 0))
        halves = np.diff(edges)[:, None] / 2
        times = edges[:-1, None] + halves * (1 + _GAUSS[0])
        sizes = np.abs(self._curve.values(times.ravel(), after=False)).reshape(times.shape)
        weights = halves * _GAUSS[1] * times**weight
        errors = self._curve.errors(times[:, 0].copy())[:, None] * power * sizes ** (power - 1)
        return float((weights * sizes**power).sum()), float((weights * errors).sum())
