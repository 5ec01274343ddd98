"""A continuous linear plant behind a zero-order hold, as a discrete system.

Time is counted in samples. A response to a held sample is the difference of two step responses;
the first few come from the step response itself, and the others from a state space.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy
from numpy.typing import NDArray

from fracsym.analysis.poles import poles
from fracsym.analysis.responses.cancellation import cancelled
from fracsym.analysis.responses.continuous import STEP, signal_of
from fracsym.approx.digital.delays import by_delay, delays_in, in_samples
from fracsym.calculus.symbols import s, z
from fracsym.errors import FracsymError, InputError, LimitError
from fracsym.models.building import tf
from fracsym.models.discrete import DiscreteTransferFunction
from fracsym.models.discrete_forms import require_numbers
from fracsym.simulate.linear import Linear, check_real, realised, with_head
from fracsym.simulate.modes import fitted_modes

RATIONAL_ERROR = 1e-13
_HEAD = 3  # taps, so that the state space is not asked about the first sample
_CHECKED = 16  # lags at which a fit is compared with the step response
_MOST_GROWTH = 10.0  # the logarithm of that of a plant that has no state space
_IMPROPER = "the plant is improper, so its response to a held input is unbounded"

Levels = Callable[[NDArray, bool], NDArray]  # a step response, or its means over the last sample


class Reading(NamedTuple):
    """The output at a sample plus `phase`, which is above -1 and at most 0; or its mean over the
    period up to the sample."""

    phase: float = 0.0
    is_mean: bool = False


@lru_cache(maxsize=32)
def held(
    G: sympy.Expr, dt: sympy.Expr, readings: tuple[Reading, ...], samples: int, tolerance: float
) -> Linear:
    """Its delay is at least 1: a plant without delay is read just before the hold changes."""
    branches = by_delay(G)
    least = min(branches)
    whole, offset = in_samples(least, dt)
    rest = sympy.Add(*(x * sympy.exp((least - lag) * s) for lag, x in branches.items()))
    rest = rest.xreplace({s: s / dt}) if rest.is_rational_function(s) else rest
    since = [Reading(float(offset) + (not whole) + x.phase, x.is_mean) for x in readings]
    if rest.is_rational_function(s):
        system = _rational(DiscreteTransferFunction(rest.xreplace({s: z}), 1), since)
    else:
        system = _irrational(cancelled(rest), float(dt), since, samples, tolerance)
    if not all(np.isfinite(x).all() for x in (system.change, system.exits, system.direct)):
        raise LimitError("the plant's response leaves the range of a double within a few samples")
    # Feedback cancels the growth of an unstable plant over the first taps, but not their rounding.
    rounding = 1e-15 * min(system.growth, 1e10) ** (_HEAD + 1)
    return replace(system, delay=max(whole, 1), error=system.error + rounding)


@np.errstate(all="ignore")
def _flow(A: NDArray, time: float) -> tuple[NDArray, NDArray]:
    """exp(A time) - I and the integral of exp(A t). Squared in this form, slow modes keep their
    digits beside fast ones, which they lose in `scipy.linalg.expm`."""
    halvings = max(math.frexp(abs(A).sum(axis=1).max(initial=0) * time)[1] + 4, 0)
    step, identity = math.ldexp(time, -halvings), np.eye(len(A))
    integral = identity
    for k in range(12, 1, -1):
        integral = identity + A @ integral * (step / k)
    integral = integral * step
    change = A @ integral
    for _ in range(halvings):
        integral, change = 2 * integral + change @ integral, 2 * change + change @ change
    return change, integral


@np.errstate(all="ignore")
def _tail(A: NDArray, B: NDArray, C: NDArray, readings: list[Reading]) -> Linear:
    """The lags from _HEAD on, less the states that die within a sample."""
    change, integral = _flow(A, 1.0)
    advance = np.eye(len(A)) + change
    exits = []
    for time, is_mean in readings:
        row = C @ integral if is_mean else C
        exits.append(row + row @ _flow(A, time + _HEAD - 2 - is_mean)[0])
    alive = ~(abs(advance).max(axis=1, initial=0) < 1e-15)
    entry = advance @ (integral @ B)
    return Linear(
        change[np.ix_(alive, alive)], entry[alive], np.array(exits)[:, alive], np.zeros(1)
    )


def _steps(levels: Levels, readings: list[Reading], count: int) -> NDArray:
    return np.array([levels(time + np.arange(count), is_mean) for time, is_mean in readings])


@np.errstate(all="ignore")
def _rational(model: DiscreteTransferFunction, readings: list[Reading]) -> Linear:
    check_real(model)
    if require_numbers(model.args[0]).delay < 0:
        raise InputError(_IMPROPER)
    A, B, C, D = realised(model)
    integrating = np.block([[np.zeros((1, 1)), C], [np.zeros((len(A), 1)), A]])

    def level(time: float, is_mean: bool) -> float:
        if not is_mean:
            return (D + C @ _flow(A, time)[1] @ B).item() if time > -1e-15 else 0.0
        ends = (_flow(integrating, max(t, 0))[1][0] for t in (time, time - 1))
        return ((next(ends) - next(ends)) @ np.vstack([D, B])).item()

    head = _steps(lambda times, kind: np.array([level(t, kind) for t in times]), readings, _HEAD)
    system = with_head(np.diff(head, prepend=0), _tail(A, B[:, 0], C[0], readings))
    return replace(system, error=RATIONAL_ERROR)


def _irrational(
    G: sympy.Expr, dt: float, readings: list[Reading], samples: int, tolerance: float
) -> Linear:
    signal = signal_of(G, STEP, 1e-12)
    if signal.order > 0:
        raise InputError(_IMPROPER)

    def tabled(count: int) -> tuple[NDArray, float]:
        curve = signal.curve(1e-13 * dt, (count + 1) * dt)

        def levels(times: NDArray, is_mean: bool) -> NDArray:
            if is_mean:
                return curve.means((times - 1) * dt, np.full(times.size, dt))
            return curve.values(times * dt)

        with np.errstate(all="ignore"):
            return _steps(levels, readings, count), sum(x.errors.max() for x in curve.tables)

    fitted = None if delays_in(G) else _by_modes(G, dt, readings, samples, tolerance, tabled)
    if fitted and fitted.error <= tolerance:
        return fitted
    if signal.growth_rate(samples * dt) * samples * dt > _MOST_GROWTH:
        if fitted and fitted.error < 1e-3:
            return fitted
        raise LimitError(
            "the plant is unstable, and has several delays or a branch point off the negative "
            "axis; for so long a run, call approximate on it first"
        )
    steps, error = tabled(samples)
    peak = abs(steps).max() or 1.0
    moving = np.flatnonzero(abs(steps - steps[:, -1:]).max(axis=0) > 1e-12 * peak)
    taps = np.diff(steps[:, : moving.max(initial=0) + 2], prepend=0)
    summed = replace(with_head(taps), error=error / peak + 1e-12)
    return fitted if fitted and fitted.error < summed.error else summed


def _by_modes(
    G: sympy.Expr, dt: float, readings: list[Reading], samples: int, goal: float, tabled: Callable
) -> Linear | None:
    model = tf(G)
    try:
        known = np.array(poles(model, digits=17), complex) * dt
        modes = fitted_modes(lambda x: model(x / dt), known, samples, goal / 10)
    except FracsymError:
        return None
    tail = _tail(modes.A, modes.B, modes.C, readings)
    steps, doubt = tabled(_CHECKED)
    # The fit cannot see a singularity far above its band, but the step response shows it.
    state, level, gap = tail.entry, steps[:, _HEAD - 1], 0.0
    with np.errstate(all="ignore"):
        for exact in steps.T[_HEAD:]:
            state, level = state + tail.change @ state, level + tail.exits @ state
            gap = np.maximum(gap, abs(level - exact).max())
        error = modes.error + (gap + doubt) / max(abs(steps).max(), modes.scale(1 / _CHECKED))
    system = with_head(np.diff(steps[:, :_HEAD], prepend=0), tail)
    return replace(system, error=float(error)) if math.isfinite(error) else None
