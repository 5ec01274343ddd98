"""The response to a sampled input, as a sum of shifted step responses."""

import math

import numpy as np
from numpy.typing import NDArray

from fracsym.numerics.bromwich.scattered import Scattered
from fracsym.numerics.bromwich.signals import Curve, Signal
from fracsym.numerics.bromwich.table import SLACK
from fracsym.numerics.bromwich.terms import EPSILON

_FLOOR = 1e-13  # of the shortest step: the start of a step response that is taken as constant
_DIRECT_LENGTH = 400


def superpose(
    step: Signal, times: NDArray, u: NDArray, is_held: bool, tolerance: float, after: bool = True
) -> tuple[NDArray, float]:
    """The output, and a bound on its error, of the system with the bounded `step` response.

    The input starts at `times[0]`, and is constant or else linear between the rising `times`. At
    a jump the output has its value just `after`, or else just before.
    """
    if not u.any() or not step.parts:
        return np.zeros(times.size), 0.0
    slack, elapsed = SLACK * np.abs(times[[0, -1]]).max(), times - times[0]
    shortest = np.diff(times).min(initial=elapsed[-1]) or 1.0
    curve = step.curve(_floor(step, shortest, elapsed[-1]), elapsed[-1] + slack)
    with np.errstate(all="ignore"):
        path = curve.values(curve.grid(elapsed[-1]), after=after)
        changes, residual, variation = np.abs(np.diff(u, prepend=0)), 0.0, 0.0
        lattice = np.linspace(0, elapsed[-1], times.size)
        drift = np.abs(elapsed - lattice).max()
        # Times that were added up step by step are nearly even; that may be near enough.
        error = 4 * drift / shortest * changes.max() * np.abs(np.diff(path, prepend=0)).sum()
        is_even = drift <= slack
        if is_even or drift < 1e-5 * shortest:
            outputs, rounding = _on_lattice(curve, lattice, u, is_held, slack + drift, after)
            error = rounding if is_even else rounding + error
            is_even = is_even or error < tolerance / 2 * np.abs(outputs).max()
        if not is_even:
            scattered, error = Scattered(curve, times, u, is_held, after), 0.0
            outputs, residual, variation = scattered.outputs()
        # The error of the step response acts on the changes of u; by parts, its changes act on u.
        residual += sum(table.errors.max() for table in curve.tables)
        variation += residual + sum(table.error_variation(shortest) for table in curve.tables)
        error += 32 * EPSILON * np.abs(path).max() * _norm(changes)
        return outputs, float(error + min(residual * changes.sum(), variation * np.abs(u).max()))


def _floor(step: Signal, shortest: float, span: float) -> float:
    """A time so short that the response has hardly moved by then, or that it hardly counts."""
    size = np.abs(step.spectrum(np.array([1 / max(span, shortest)]), 1.0)[0][0])
    quiet = step.quiet_time(EPSILON * size) if step.order <= 0 and size > 0 else 0
    return min(max(quiet, _FLOOR * shortest), shortest / 16)


def _on_lattice(
    curve: Curve, lags: NDArray, u: NDArray, is_held: bool, slack: float, after: bool
) -> tuple[NDArray, float]:
    if is_held or lags.size == 1:
        return _convolved(np.diff(curve.values(lags, slack, after), prepend=0), u)
    means = curve.means(lags[:-1], np.full(lags.size - 1, lags[1]))
    outputs, error = _convolved(np.diff(means, prepend=0), u[1:] - u[0])
    start = u[0] * curve.values(lags, slack, after) if u[0] else np.zeros(u.size)
    return start + np.append(0, outputs), error


def _convolved(weights: NDArray, u: NDArray) -> tuple[NDArray, float]:
    """The first samples of the convolution, and its rounding error; NaN from an overflow on."""
    outputs = np.zeros(u.size)
    if not (weights.any() and u.any()):
        return outputs, 0.0
    lag, onset = int(np.argmax(weights != 0)), int(np.argmax(u != 0))
    count = max(
        min(u.size - lag - onset, int(np.argmin(np.append(weights[lag:], np.nan) * 0 == 0))), 0
    )
    outputs[lag + onset + count :] = np.nan
    if not count:
        return outputs, 0.0
    weights, u = weights[lag : lag + count], u[onset : onset + count]
    growth = _growth(weights) if count > _DIRECT_LENGTH else np.ones(1)
    weights, u = weights / growth, u / growth
    outputs[lag + onset :][:count] = _product(weights, u) * growth
    return outputs, 8 * EPSILON * _norm(weights) * _norm(u) * growth[-1]


def _product(a: NDArray, b: NDArray) -> NDArray:
    if a.size <= _DIRECT_LENGTH:
        return np.convolve(a, b)[: a.size]
    size = min(n << (-(-2 * a.size // n) - 1).bit_length() for n in (8, 9, 10, 12, 15))
    return np.fft.irfft(np.fft.rfft(a, size) * np.fft.rfft(b, size), size)[: a.size]


def _growth(weights: NDArray) -> NDArray:
    """An exponential to divide out, lest the FFT spread the rounding of late samples over early."""
    first, _, third, last = (np.abs(quarter).max() for quarter in np.array_split(weights, 4))
    if not (last > 1e3 * first and last > 10 * third > 0):
        return np.ones(1)
    return np.exp(np.linspace(0, min(4 * math.log(last / third), 700), weights.size))


def _norm(x: NDArray) -> float:
    largest = np.abs(x).max()
    return float(largest and largest * np.linalg.norm(x / largest))
