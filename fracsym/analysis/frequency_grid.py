"""Frequencies and phases for plots."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fracsym.analysis.axis.curves import LOWEST, Curve, Samples, curves_of, ripple_grid, siso_curve
from fracsym.analysis.axis.evaluation import TURN
from fracsym.analysis.frequency_response import real_frequencies
from fracsym.errors import InputError

_MARGIN = 1.4  # decades beside the outermost corners, before rounding outwards
_WIDEST_GAP = 8  # decades; a corner further than this from all others is left out
_PLOTTED_TURNS = 200
_FINEST = 1e-9  # relative spacing of a plot's frequencies


def frequency_range(models: Sequence[Any]) -> tuple[float, float]:
    """Whole decades around the corners and gain crossovers of the models, in rad/s."""
    curves = _all_curves(models)
    decades = [x for curve in curves for x in corner_decades(curve, crossovers=True)] or [0.0]
    low, high = math.floor(min(decades) - _MARGIN), math.ceil(max(decades) + _MARGIN)
    top = max((curve.nyquist for curve in curves), default=math.inf)
    if top < math.inf:
        return 10.0 ** min(low, math.floor(math.log10(top)) - 2), top
    return 10.0**low, 10.0**high


def corner_decades(curve: Curve, *, crossovers: bool = False) -> list[float]:
    """log10 of the frequencies at which one term takes over from another, or a delay sets in."""
    samples = curve.sweep(
        curve.grid(), frozen=0.1 / curve.span if curve.has_endless_ripple else None
    )
    decades = np.log10(samples.omega)
    found = list(((decades[1:] + decades[:-1]) / 2)[samples.corners])
    if crossovers:
        gains = samples.logs.real
        for k in np.flatnonzero(np.diff(gains > 0) & (np.abs(np.diff(gains)) > 1e-6)):
            found.append(
                decades[k] + (decades[k + 1] - decades[k]) * gains[k] / (gains[k] - gains[k + 1])
            )
    # A delay turns the phase so fast that a plot should end soon after it sets in.
    found += [-math.log10(abs(x)) - 0.45 for x in (curve.delay, curve.span) if x]
    groups = np.split(np.sort(found), np.flatnonzero(np.diff(np.sort(found)) > _WIDEST_GAP) + 1)
    near = [group for group in groups if group.size and np.abs(group).min() < _WIDEST_GAP]
    return np.concatenate(near or [min(groups, key=lambda x: np.abs(x).min(initial=999))]).tolist()


def frequency_grid(
    models: Sequence[Any], *, band: tuple[float, float] | None = None, points: int = 400
) -> NDArray:
    """About `points` rising frequencies on the band, and more at narrow peaks and in ripple."""
    low, high = frequency_range(models) if band is None else band
    grids = [np.geomspace(low, high, points)]
    poles = [np.empty(0)]
    for curve in _all_curves(models):
        top = min(high, curve.top)
        if top > low:
            turns = min(top, low + _PLOTTED_TURNS * TURN / curve.span) if curve.span else low
            ripple = ripple_grid(2 * curve.span, low, turns)
            start = np.union1d(np.geomspace(low, top, points), ripple)
            samples = curve.sweep(start)
            grids.append(_with_peaks_filled(samples, math.log(top / low) / points))
            poles += [np.setdiff1d(start, samples.omega), samples.omega[1:][samples.singular]]
    return _thinned(np.unique(np.concatenate(grids)), np.concatenate(poles))


def _with_peaks_filled(samples: Samples, spacing: float) -> NDArray:
    """A sweep has few points across a narrow peak: enough to find it, but not to draw it."""
    omega, is_bent = samples.omega, samples.widths * np.abs(np.diff(samples.slopes.real)) > 0.01
    is_bent &= (samples.widths < spacing) & ~samples.singular
    steps = np.diff(omega)[is_bent, None] * np.arange(1, 4) / 4
    return np.concatenate((omega, (omega[:-1][is_bent, None] + steps).ravel()))


def _thinned(omega: NDArray, poles: NDArray) -> NDArray:
    """Without repeats, and no nearer to a pole or zero on the axis than a plot can show."""
    is_kept = np.concatenate(([True], np.diff(omega) > _FINEST * omega[1:]))
    for pole in poles:
        is_kept &= np.abs(omega / pole - 1) > 1e-4
    return omega[is_kept]


def continuous_phase(G: Any, omega: ArrayLike) -> Any:
    """The phase of G(j omega) in radians, followed from omega = 0, whatever the grid.

    It starts at a pi/2 if G behaves as s^a there, and at pi less if that has a negative sign. A
    pole on the axis takes pi away, as a lightly damped one does.
    """
    curve, frequencies = siso_curve(G), real_frequencies(omega)
    if (frequencies < 0).any():
        raise InputError("omega must not be negative")
    if curve.is_zero or not frequencies.size:
        return np.zeros(frequencies.shape)[()]
    wanted = frequencies.clip(LOWEST)
    start = np.union1d(curve.grid(high=max(wanted.max(), 2 * LOWEST)), wanted)
    samples = curve.sweep(start)
    sign = samples.logs[0].imag - samples.slopes[0].real * math.pi / 2
    phases = samples.logs.imag - TURN * math.floor((sign + math.pi + 0.5) / TURN)
    return np.interp(wanted, samples.omega, phases)[()]


def _all_curves(models: Sequence[Any]) -> list[Curve]:
    return [curve for G in models for row in curves_of(G) for curve in row if not curve.is_zero]
