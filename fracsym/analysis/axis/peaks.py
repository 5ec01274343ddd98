"""The supremum over frequency of the largest singular value."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import sympy
from flint import arb
from numpy.typing import NDArray

from fracsym.analysis.axis.curves import (
    HIGHEST,
    Curve,
    curve_of,
    curves_of,
    ripple_grid,
    subdivided,
)
from fracsym.analysis.axis.evaluation import TURN, Pair
from fracsym.analysis.axis.ripple import FIRST_TURNS, Ripple
from fracsym.errors import NoClosedFormError, UndecidedError
from fracsym.numerics.calls import warn_of_accuracy
from fracsym.numerics.precision import nearest_double, working_precision

_RIVAL = 1e-8  # peaks this close to the highest are reported too
_NOISE = 1e-12
_NEAR_TOP = 0.1
_MAX_LAG = 1e9  # radians; past it the envelope is the response's upper edge to all digits
_TOO_NARROW = 1e-8  # for a double to hit the top of the peak


class Peak(NamedTuple):
    gain: float
    frequency: float


def gain_peaks(G: Any) -> list[Peak]:
    """The highest peak first, then all others within 1e-8 of it. Stability is not tested.

    A limit has the frequency 0 or infinity, and a pole on the axis has an infinite gain.
    """
    curves = curves_of(G)
    peaks = _Gain(curves).peaks()
    if any(len(curve.halves()) > 1 for row in curves for curve in row):
        mirrored = _Gain([[curve.halves()[-1] for curve in row] for row in curves])
        peaks += [Peak(gain, -frequency) for gain, frequency in mirrored.peaks()]
    top = max(peak.gain for peak in peaks)
    rivals = (peak for peak in peaks if peak.gain >= top * (1 - _RIVAL))
    # Of equal peaks, the one at the lowest frequency.
    return sorted(rivals, key=lambda x: (-min(x.gain, top * (1 - 1e-14)), abs(x.frequency)))


class _Gain:
    """The logarithm of the largest singular value, as a function of positive frequency."""

    def __init__(self, curves: list[list[Curve]]) -> None:
        self._rows, self._shape = curves, (len(curves), len(curves[0]))
        self._curves = [curve for row in curves for curve in row if not curve.is_zero]
        self._is_discrete = any(curve.is_discrete for curve in self._curves)
        delays = {x for curve in self._curves for x in curve.inner_delays}
        self._span = max((curve.span for curve in self._curves), default=0.0)
        if min(self._shape) > 1:  # the entries' own delays interfere too
            outer = {curve.term.delay for curve in self._curves}
            if len(outer) > 1:
                delays |= outer - {0}
                self._span += float(np.ptp([curve.delay for curve in self._curves]))
        self._ripple = Ripple.of(delays, self._span) if delays and not self._is_discrete else None

    def __call__(self, omega: NDArray, frozen: NDArray | None = None) -> Pair:
        """The values and their slopes."""
        pairs = [[curve.logs(omega, frozen) for curve in row] for row in self._rows]
        if self._shape == (1, 1):
            return pairs[0][0][0].real, pairs[0][0][1].real
        logs, slopes = np.array(pairs).transpose(2, 3, 0, 1)
        logs[~np.isfinite(logs)] = -1e300
        scales = logs.real.max((1, 2))
        matrices = np.exp(logs - scales[:, None, None])
        if frozen is not None:
            return scales + np.log(np.linalg.svd(matrices, compute_uv=False)[:, 0]), scales
        left, values, right = np.linalg.svd(matrices, full_matrices=False)
        rates = matrices * np.nan_to_num(slopes)
        change = np.einsum("ki,kij,kj->k", left[:, :, 0].conj(), rates, right[:, 0].conj()).real
        return scales + np.log(values[:, 0]), change / values[:, 0]

    def peaks(self) -> list[Peak]:
        if not self._curves:
            return [Peak(0.0, 0.0)]
        top = FIRST_TURNS * TURN / self._span if self._ripple else HIGHEST
        grids = [curve.grid(high=top) for curve in self._curves]
        peaks = [self._limit(0.0), self._limit(self._curves[0].nyquist)]
        peaks += self._peaks_between(np.concatenate(grids), _logarithm(max(peaks).gain))
        if self._ripple and max(peaks).gain < math.inf:
            peaks += self._peaks_of_ripple(self._ripple, top, _logarithm(max(peaks).gain))
        return peaks

    def _peaks_between(self, omega: NDArray, floor: float) -> list[Peak]:
        """The local maxima within a grid's range that may reach both `floor` and each other."""
        from scipy.optimize.elementwise import find_root

        span = self._span if self._ripple or self._is_discrete else 0
        start = np.union1d(omega, ripple_grid(span, omega.min(), omega.max()))
        omega = np.unique(np.concatenate([curve.sweep(start).omega for curve in self._curves]))
        values, _ = self(omega)
        known, floor = floor, max(floor if floor < math.inf else 0, np.nanmax(values))
        omega = subdivided(omega, np.fmax(values[1:], values[:-1]) > floor - _NEAR_TOP, 8)
        values, slopes = self(omega)
        reach = np.log(omega[1:] / omega[:-1]) * np.fmax(slopes[:-1], -slopes[1:])
        is_crest = (slopes[:-1] > 0) & (slopes[1:] <= 0)
        is_crest &= np.fmax(values[1:], values[:-1]) + reach > floor - _RIVAL
        is_flat = is_crest & (reach < _NOISE)  # there the slope is rounding error
        crests = np.flatnonzero(is_crest & ~is_flat)
        low, high = omega[crests], omega[crests + 1]
        peaks = [self._peak_at(omega[np.nanargmax(values)])] if is_flat.any() else []
        peaks = [peak for peak in peaks if _logarithm(peak.gain) > known + _NOISE]
        if not crests.size:
            return peaks
        is_narrow = high < low * (1 + _TOO_NARROW)
        peaks += map(self._narrow_peak, low[is_narrow], high[is_narrow])
        if not is_narrow.all():
            bracket = low[~is_narrow], high[~is_narrow]
            found = find_root(lambda x: self(x)[1], bracket, tolerances={"xrtol": 1e-14}).x
            heights = self(found)[0]
            peaks += map(self._peak_at, found[heights > np.nanmax(heights) - 2 * _RIVAL])
        return peaks

    def _peak_at(self, omega: float | arb) -> Peak:
        point = arb(omega)
        values = [[nearest_double(partial(x.ball, point)) for x in row] for row in self._rows]
        gain = np.linalg.norm(values, 2) if np.isfinite(values).all() else math.inf
        return Peak(float(gain), float(point))

    def _narrow_peak(self, low: float, high: float) -> Peak:
        """By ternary search in balls. A gain that still grows at 40 digits belongs to a pole."""
        with working_precision(256):
            left, right = arb(low) * (1 - 1e-13), arb(high) * (1 + 1e-13)
            while right - left > right * 1e-40:
                points = [((k * right + (20 - k) * left) / 20).mid() for k in (9, 11)]
                first, second = map(self._peak_at, points)
                left, right = (left, points[1]) if first.gain >= second.gain else (points[0], right)
                if abs(first.gain / second.gain - 1) < 1e-15 and self._is_level(left, first.gain):
                    return first
        return Peak(math.inf, first.frequency)

    def _is_level(self, edge: arb, gain: float) -> bool:
        return self._peak_at(edge).gain > gain * (1 - 1e-13)

    def _limit(self, end: float) -> Peak:
        try:
            limits = [[curve.limit(end) for curve in row] for row in self._rows]
        except (NoClosedFormError, UndecidedError):
            return self._sampled_limit(end)
        if any(limit is sympy.oo for row in limits for limit in row):
            return Peak(math.inf, end)
        rest = _Gain([[curve_of(limit) for limit in row] for row in limits])
        return Peak(rest._largest_over_phases(), end)

    def _sampled_limit(self, end: float) -> Peak:
        """For a model without an expansion, such as one with a logarithm or a complex order."""
        grids = [curve.sweep(curve.grid(), frozen=1.0).omega for curve in self._curves]
        omega = np.array([min(x[-1] for x in grids) if end else max(x[0] for x in grids)])
        value = (
            self._ripple.envelope(self._figure, omega) if self._ripple and end else self(omega)[0]
        )
        return Peak(math.exp(value[0]) if value[0] < 200 else math.inf, end)

    def _figure(self, omega: NDArray, frozen: NDArray) -> NDArray:
        return self(omega, frozen)[0]

    def _largest_over_phases(self) -> float:
        """Of a model that holds nothing but constants and delays."""
        if self._ripple is None:
            return self._peak_at(1.0).gain
        if self._ripple.unit is None:
            return self._largest_over_unrelated_phases(self._ripple)
        omega = self._ripple.period * np.array([0.9, 2.1])
        return max(self._peaks_between(omega, -math.inf), default=self._peak_at(1.0)).gain

    def _largest_over_unrelated_phases(self, ripple: Ripple) -> float:
        message = (
            "the gain at high frequency depends on several delays without a common period, so its "
            "peak is found by sampling, and may be higher"
        )
        warn_of_accuracy(message)
        return math.exp(ripple.envelope(self._figure, np.ones(1))[0])

    def _peaks_of_ripple(self, ripple: Ripple, low: float, floor: float) -> Iterator[Peak]:
        """Past the first turns, a peak lies within a few periods of a crest of the envelope."""
        omega = ripple.tail_grid(self._curves, low)
        values = ripple.envelope_above(floor, self._figure, omega)
        before, after = np.append(values[0], values[:-1]), np.append(values[1:], values[-1])
        bounds = 2 * values - np.minimum(before, after)
        crests = np.flatnonzero((values >= np.maximum(before, after)) & (omega < omega[-1]))
        for k in crests[np.argsort(-bounds[crests])]:
            if bounds[k] < floor + 10 * _NOISE:
                return
            centre, height = self._crest(ripple, omega[max(k - 1, 0)], omega[k + 1])
            if centre * self._span > _MAX_LAG:
                peaks = [Peak(math.exp(height), centre)]
            else:
                window = centre + 4 * ripple.period * np.array([-1.0, 1.0])
                peaks = self._peaks_between(window.clip(low / 2), floor)
            floor = max([floor, *(_logarithm(peak.gain) for peak in peaks)])
            yield from peaks

    def _crest(self, ripple: Ripple, low: float, high: float) -> tuple[float, float]:
        while True:
            omega = np.geomspace(low, high, 17)
            values = ripple.envelope(self._figure, omega)
            k = int(values.argmax())
            if high - low < ripple.period or np.ptp(values) < _NOISE or high < low * (1 + _NOISE):
                return float(omega[k]), float(values[k])
            low, high = omega[max(k - 1, 0)], omega[min(k + 1, 16)]


def _logarithm(gain: float) -> float:
    return math.log(gain) if gain else -math.inf
