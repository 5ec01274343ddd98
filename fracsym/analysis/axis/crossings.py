"""The frequencies at which the gain passes a level, or the phase passes -180°."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fracsym.analysis.axis.curves import Curve, Samples, subdivided
from fracsym.analysis.axis.evaluation import NARROWEST, TURN

ON_LEVEL = 1e-10  # a logarithm this close to a level is on neither side of it
_MAX_PHASE_STEP = 2.0  # less than half a turn, so that Newton's method cannot slip by a whole one


class Brackets(NamedTuple):
    """Indices of the samples on both sides of `counts` crossings. A count of 0 is a touch."""

    left: NDArray
    right: NDArray
    counts: NDArray


class Crossings(NamedTuple):
    omega: NDArray
    logs: NDArray
    slopes: NDArray


def phase_offsets(logs: NDArray) -> NDArray:
    """The phase above -180°, between minus and plus half a turn."""
    return np.remainder(logs.imag, TURN) - math.pi


def _brackets(samples: Samples, cells: NDArray, is_on_level: NDArray) -> Brackets:
    clear = np.flatnonzero(~is_on_level)
    left, right, counts = clear[:-1], clear[1:], np.abs(np.diff(cells[clear]))
    jumps = np.concatenate(([0], samples.singular.cumsum()))
    found = ((counts > 0) | (right > left + 1)) & (jumps[left] == jumps[right])
    return Brackets(left[found], right[found], counts[found])


def gain_brackets(samples: Samples, level: float) -> Brackets:
    offsets = samples.logs.real - level
    return _brackets(samples, (offsets > 0).astype(float), np.abs(offsets) < ON_LEVEL)


def phase_brackets(samples: Samples) -> Brackets:
    phases = samples.logs.imag
    is_on_level = (np.abs(phase_offsets(samples.logs)) < ON_LEVEL) & (np.abs(phases) < 1e5)
    return _brackets(samples, np.floor(phases / TURN - 0.5), is_on_level)


def _may_hide_crossings(
    samples: Samples, offsets: NDArray, slopes: NDArray, is_first: bool
) -> NDArray:
    """At first every interval near the level; later those in which the curve turns back."""
    reach = samples.widths * np.maximum(np.abs(slopes[1:]), np.abs(slopes[:-1]))
    is_near = np.minimum(np.abs(offsets[1:]), np.abs(offsets[:-1])) < reach
    turns_back = (slopes[1:] > 0) != (slopes[:-1] > 0)
    return is_near & (reach > ON_LEVEL / 4) & ((is_first & (reach < _MAX_PHASE_STEP)) | turns_back)


def sharpened(
    curve: Curve, samples: Samples, level: float, phase_count: int = 0, limit: float = math.inf
) -> Samples:
    """More samples, until each crossing of the gain's level has a bracket of its own.

    So do the first `phase_count` phase crossovers, and then also the one at which the gain is
    nearest to 1, unless that is no nearer than `limit`.
    """
    is_first = True
    while True:
        logs, slopes = samples.logs, samples.slopes
        wanted = _may_hide_crossings(samples, logs.real - level, slopes.real, is_first)
        if phase_count:
            wanted |= _may_hide_crossings(samples, phase_offsets(logs), slopes.imag, is_first)
            brackets = chosen_phase_brackets(samples, phase_count, limit)
            is_wide = np.abs((logs[brackets.right] - logs[brackets.left]).imag) > _MAX_PHASE_STEP
            wanted[brackets.left[is_wide]] = wanted[brackets.right[is_wide] - 1] = True
        wanted &= samples.widths >= NARROWEST
        if not wanted.any():
            return samples
        samples, is_first = curve.sweep(subdivided(samples.omega, wanted, 12)), False


def chosen_phase_brackets(samples: Samples, count: int, limit: float) -> Brackets:
    """The first ones, and those that may hold the smallest gain margin."""
    brackets = left, right, counts = phase_brackets(samples)
    if not counts.size:
        return brackets
    gains, slopes = samples.logs.real[[left, right]], samples.slopes.real[[left, right]]
    reach = np.log(samples.omega[right] / samples.omega[left]) * np.abs(slopes).max(0)
    slack = np.where((slopes[0] > 0) != (slopes[1] > 0), reach, 0)
    least = np.where((gains[0] > 0) != (gains[1] > 0), 0, np.abs(gains).min(0) - slack)
    most = np.abs(gains).max(0) + slack
    before = np.concatenate(([0], counts.cumsum()[:-1]))
    is_chosen = (least < min(most.min(), limit) - ON_LEVEL) | (before < count)
    is_chosen[most.argmin()] |= most.min() < limit - ON_LEVEL
    return Brackets(*(column[is_chosen] for column in brackets))


def gain_crossings(curve: Curve, samples: Samples, level: float) -> Crossings:
    """`samples` must be `sharpened` for this level."""
    brackets = gain_brackets(samples, level)
    return _solved(curve, samples, brackets, lambda logs: logs.real - level, np.real)


def phase_crossings(curve: Curve, samples: Samples, brackets: Brackets) -> Crossings:
    return _solved(curve, samples, brackets, phase_offsets, np.imag)


def _solved(
    curve: Curve, samples: Samples, brackets: Brackets, offset: Callable, part: Callable
) -> Crossings:
    """Newton's method on all brackets at once, which bisects when a step leaves its bracket."""
    left, right, counts = brackets
    low, high = samples.omega[left], samples.omega[right]
    if not left.size:
        return Crossings(low, samples.logs[left], samples.slopes[left])
    start, end = offset(samples.logs[left]), offset(samples.logs[right])
    with np.errstate(all="ignore"):
        omega = low * (high / low) ** np.nan_to_num(start / (start - end)).clip(0, 1)
        for k in np.flatnonzero(counts == 0):
            nearest = np.abs(offset(samples.logs[left[k] : right[k]])).argmin()
            omega[k] = low[k] = high[k] = samples.omega[left[k] + nearest]
        for _ in range(60):
            logs, slopes = curve.logs(omega)
            offsets = offset(logs)
            is_early = (offsets > 0) == (start > 0)
            low, high = np.where(is_early, omega, low), np.where(is_early, high, omega)
            steps = -offsets / part(slopes)
            is_done = (
                (np.abs(steps) < 1e-14) | (np.abs(offsets) < 1e-15) | (high < low * (1 + 1e-14))
            )
            if is_done.all():
                break
            newton = omega * np.exp(steps)
            following = np.where(
                (low < newton) & (newton < high), newton, low * np.sqrt(high / low)
            )
            omega = np.where(is_done, omega, following)
    return Crossings(omega, logs, slopes)
