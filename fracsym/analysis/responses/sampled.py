"""Responses of discrete models."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fracsym.analysis.discrete import discrete_dc_gain, discrete_is_stable, discrete_poles
from fracsym.analysis.responses.continuous import check_accuracy
from fracsym.analysis.responses.horizon import rounded_up
from fracsym.analysis.responses.result import TimeResponse
from fracsym.calculus.enclosure import is_zero
from fracsym.compiler.filter import Filter
from fracsym.errors import InputError, LimitError
from fracsym.models.discrete import DiscreteTransferFunction

MAX_SAMPLES = 50_000_000
_FILTER_ACCURACY = 1e-10  # of the peak, as Filter promises


def period_of(G: DiscreteTransferFunction) -> float:
    if not G.dt.is_number:
        raise InputError(f"the sampling period is {G.dt}; substitute a number with subs")
    return float(G.dt)


def run(G: DiscreteTransferFunction, u: NDArray) -> NDArray:
    return Filter(G).process(u)


def unit_response(
    G: DiscreteTransferFunction, times: Any, horizon: Any, is_step: bool, tolerance: float
) -> TimeResponse:
    dt = period_of(G)
    if times is None:
        times = dt * np.arange(_count(horizon / dt + 1e-9 if horizon else _horizon(G)))
    steps = _sample_numbers(times, 0, dt)
    u = np.full(_count(steps.max(initial=0)), float(is_step))
    u[0] = 1 if is_step else 1 / dt
    return _result(times, run(G, u), steps, tolerance)


def forced(
    G: DiscreteTransferFunction, times: NDArray, u: NDArray, hold: str, tolerance: float
) -> TimeResponse:
    steps = _sample_numbers(times, times[0], period_of(G))
    every = np.arange(_count(steps[-1]))
    filled = (
        u[np.searchsorted(steps, every, "right") - 1]
        if hold == "zoh"
        else np.interp(every, steps, u)
    )
    return _result(times, run(G, filled), steps, tolerance)


def _result(times: NDArray, outputs: NDArray, steps: NDArray, tolerance: float) -> TimeResponse:
    error = _FILTER_ACCURACY * float(
        np.nan_to_num(np.abs(outputs), nan=np.inf, posinf=np.inf).max()
    )
    check_accuracy(outputs, error, tolerance)
    return TimeResponse(
        times, np.where(steps < 0, 0, outputs[np.maximum(steps, 0).astype(int)]), error
    )


def _sample_numbers(times: NDArray, start: float, dt: float) -> NDArray:
    steps = np.round((times - start) / dt)
    if (off := np.abs(times - start - steps * dt) > 1e-6 * dt + 1e-9 * np.abs(times - start)).any():
        raise InputError(f"the model has samples every {dt:g} s, so none at t = {times[off][0]:g}")
    return steps


def _count(last: float) -> int:
    if last >= MAX_SAMPLES:
        raise LimitError(f"the response needs more than the limit of {MAX_SAMPLES} samples")
    return int(last) + 1


def _horizon(G: DiscreteTransferFunction) -> float:
    """In samples: until the step response settles, grows large, or has shown its kind."""
    for count in (1 << 10, 1 << 14, 1 << 18):
        y = run(G, np.ones(count))
        with np.errstate(all="ignore"):
            gaps = np.abs(y - y[-1])
            size = abs(y[-1]) if abs(y[-1]) > 0.01 * gaps.max() else gaps.max()
        if not (
            np.isfinite(y).all() and gaps.max() < 1e30 * np.abs(y[: count // 4]).max() + 1e-300
        ):
            first = np.abs(y[np.argmax(y != 0) :][:10]).max()
            return rounded_up(max(int(np.argmax(~(np.abs(y) < 1e3 * first))), 10))
        if y.any() and (last := np.flatnonzero(gaps > 0.02 * size).max(initial=0)) < count / 4:
            return rounded_up(max(1.5 * last, 10))
    return rounded_up(100 + 2 * int(np.argmax(y != 0)))


class Samples(NamedTuple):
    """A step response, after the zero that precedes it."""

    times: NDArray
    values: NDArray

    def crossings(self, indices: NDArray, level: float) -> NDArray:
        """A level counts as reached at the first sample past it."""
        return self.times[indices + 1]


def settled(G: DiscreteTransferFunction, final: float, depth: float) -> Samples:
    """The step response of a stable model, until it stays well within `depth` of `final`."""
    count = _transient(G, 20)
    while True:
        y = run(G, np.ones(_count(count)))
        if np.abs(y[count // 2 :] - final).max() <= depth / 2 * (abs(final) or np.abs(y).max()):
            return Samples(period_of(G) * np.append(0, np.arange(y.size)), np.append(0, y))
        count *= 2


def error_sum(
    G: DiscreteTransferFunction, reference: Any, powers: tuple[int, int], horizon: float | None
) -> float:
    """The sum of t^weight |e|^power dt over the samples before the `horizon`."""
    difference, dt = reference - G, period_of(G)

    def terms(count: float) -> NDArray:
        errors = np.abs(run(difference, np.ones(_count(count))))
        if horizon is None:  # rounding must not add up over the endless rest
            errors[errors < 1e-14 * errors.max()] = 0
        return errors ** powers[0] * (dt * np.arange(errors.size)) ** powers[1] * dt

    if horizon is not None:
        return float(terms(horizon / dt - 1e-9).sum())
    if not (discrete_is_stable(G) and discrete_is_stable(difference)):
        return math.inf
    if not is_zero(discrete_dc_gain(difference)):
        return math.inf
    count = _transient(difference, 40)
    while (parts := terms(count))[3 * count // 4 :].sum() > 1e-10 * parts.sum():
        count *= 2
    return float(parts.sum())


def _transient(G: DiscreteTransferFunction, time_constants: int) -> int:
    """A first guess at the samples that a stable model takes to settle."""
    radius = max((float(abs(pole)) for pole in discrete_poles(G, digits=17)), default=0)
    decay = min(time_constants / max(1 - radius, 1e-16), 1 << 22)
    return 2 * sum(map(len, G.coefficients())) + int(decay)
