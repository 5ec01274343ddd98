"""The superposition of step responses at uneven times, in about N log N operations.

Time is halved again and again into boxes. Where the step response is one polynomial over all lags
between two boxes, the changes of the input in one act on the other through a few Chebyshev
moments. The few pairs of boxes that are left, near a kink, are summed directly.
"""

import math
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from fracsym.numerics.bromwich.panels import clenshaw, interpolation
from fracsym.numerics.bromwich.signals import Curve
from fracsym.numerics.bromwich.table import SLACK, ragged

_TERMS = 20
_MAX_LEVELS = 50


@cache
def _separation() -> NDArray:
    """T_k((x - y) / 2) is the sum of [k, a, b] T_a(x) T_b(y)."""
    nodes, to_series = interpolation(_TERMS)
    values = chebyshev.chebvander(np.subtract.outer(nodes, nodes) / 2, _TERMS - 1)
    return np.einsum("ia,jb,ijk->kab", to_series, to_series, values, optimize=True)


class Scattered:
    """The arguments are as for `superpose`."""

    def __init__(
        self, curve: Curve, times: NDArray, u: NDArray, is_held: bool, after: bool
    ) -> None:
        self._slack = SLACK * np.maximum(np.abs(times), abs(times[0]))
        self._curve, self._times, self._u = curve, times - times[0], u
        self._is_held, self._after = is_held, after
        self._changes = np.diff(u, prepend=0) if is_held else np.diff(u)
        self._grid = curve.grid(self._times[-1])
        self._on_grid = curve.values(self._grid)

    def outputs(self) -> tuple[NDArray, float, float]:
        """With the largest error of the polynomials, and a bound on its total variation."""
        times, residuals = self._times, [np.zeros(1)]
        total = np.zeros(times.size)
        if not self._is_held:
            total += self._u[0] * self._curve.values(times, self._slack, self._after)
        width, lags = math.ldexp(1, math.frexp(times[-1])[1]), np.zeros(1)
        for _ in range(_MAX_LEVELS):
            counts = np.unique(times // width, return_counts=True)[1]
            if counts @ counts <= 2 * times.size or lags.size * (counts @ counts) < 5000:
                break
            parents = np.append(lags, times[-1] // width + 1)
            width, lags = width / 2, np.unique(np.add.outer(2 * lags, [-1, 0, 1]))
            lags = lags[(lags >= 0) & (lags <= times[-1] // width)]
            # An odd lag comes from one parent lag in even boxes, and from another in odd ones.
            is_due = np.isin((lags[:, None] + [1, 0]) // 2, parents)
            series, errors, is_smooth = self._polynomials(lags, width)
            residuals.append(errors[is_smooth])
            is_smooth |= ~is_due.all(axis=1)  # it lies within a parent that was smooth
            if is_smooth.any():
                total += self._far(lags[is_smooth], is_due[is_smooth], series[is_smooth], width)
            lags = lags[~is_smooth]
        for lag in lags:
            total += self._near(lag, width)
        errors = np.concatenate(residuals)
        return total, float(errors.max()), float(4 * errors.sum())

    def _polynomials(self, lags: NDArray, width: float) -> tuple[NDArray, NDArray, NDArray]:
        """The step response within `width` of each lag, its error, and whether that will do."""
        nodes, to_series = interpolation(_TERMS)
        points = np.add.outer(lags, nodes) * width
        series = self._curve.values(points.ravel()).reshape(points.shape) @ to_series
        errors = np.abs(series[:, -2:]).sum(axis=1)
        allowed = self._curve.errors(lags * width) / 2
        is_smooth = (errors <= allowed) & ((lags + 1) * width <= self._times[-1])
        # A jump or a short transient may lie between the nodes, but the table's grid has it.
        reach = width + 4 * self._slack.max()
        first, last = (np.searchsorted(self._grid, lags * width + x) for x in (-reach, reach))
        owners, places = ragged(first, (last - first) * is_smooth)
        x = np.clip(self._grid[places] / width - lags[owners], -1, 1)
        misfit = np.abs(clenshaw(series.T.copy(), owners, x) - self._on_grid[places])
        np.maximum.at(errors, owners, misfit)
        return series, errors, is_smooth & (errors <= allowed)

    def _far(self, lags: NDArray, is_due: NDArray, series: NDArray, width: float) -> NDArray:
        """Each lag acts on the even boxes, the odd ones or both, as its row of `is_due` says."""
        targets, places = np.unique(self._times // width, return_inverse=True)
        sources = np.empty(0)
        for some in np.array_split(lags, 1 + lags.size // 32):
            sources = np.union1d(sources, np.subtract.outer(targets, some))
        moments = self._moments(sources, width)
        local = np.zeros((targets.size, _TERMS))
        matrices, parities = np.tensordot(series, _separation(), 1), (targets % 2).astype(int)
        for lag, due, matrix in zip(lags, is_due, matrices, strict=True):
            rows = np.flatnonzero((targets >= lag) & due[parities])
            local[rows] += moments[np.searchsorted(sources, targets[rows] - lag)] @ matrix.T
        return clenshaw(local.T.copy(), places, 2 * (self._times / width - targets[places]) - 1)

    def _moments(self, boxes: NDArray, width: float) -> NDArray:
        """The integrals of T_0, T_1, ... against du over each box."""
        owners, low, high, changes = self._changes_in(boxes, width)
        x, y = (2 * (ends / width - boxes[owners]) - 1 for ends in (low, high))
        # Divided differences of T_k between x and y give the mean of T_k without cancellation.
        at_y, before_y, slopes = y, np.ones_like(y), [np.zeros_like(y), np.ones_like(y)]
        moments = [np.bincount(owners, changes, boxes.size)]
        for k in range(1, _TERMS):
            following = 2 * (x * slopes[1] + at_y) - slopes[0]
            means = following / (2 * k + 2) - slopes[0] / max(2 * k - 2, 1)
            moments.append(np.bincount(owners, changes * means, boxes.size))
            slopes, at_y, before_y = [slopes[1], following], 2 * y * at_y - before_y, at_y
        return np.transpose(moments)

    def _near(self, lag: float, width: float) -> NDArray:
        owners, low, high, changes = self._changes_in(self._times // width - lag, width)
        starts = self._times[owners] - high
        if self._is_held:
            responses = self._curve.values(starts, self._slack[owners], self._after)
        else:
            responses = self._curve.means(starts, high - low)
        return np.bincount(owners, changes * responses, self._times.size)

    def _changes_in(self, boxes: NDArray, width: float) -> tuple[NDArray, ...]:
        """The changes of the input, cut at the boxes: which box, from when to when, how much."""
        times, begins, ends = self._times, boxes * width, (boxes + 1) * width
        first, last = np.searchsorted(times, begins), np.searchsorted(times, ends)
        if self._is_held:
            owners, k = ragged(first, last - first)
            return owners, times[k], times[k], self._changes[k]
        first, last = np.maximum(first - 1, 0), np.minimum(last, times.size - 1)
        owners, k = ragged(first, np.maximum(last - first, 0))
        low, high = np.maximum(times[k], begins[owners]), np.minimum(times[k + 1], ends[owners])
        changes = self._changes[k] * (high - low) / (times[k + 1] - times[k])
        return tuple(x[changes != 0] for x in (owners, low, high, changes))
