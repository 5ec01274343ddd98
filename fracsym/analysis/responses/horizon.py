"""A span of time that shows what a system does."""

import math

import numpy as np
from numpy.typing import NDArray

from fracsym.numerics.bromwich.signals import Signal

_RADII = 10.0 ** np.arange(-24, 24.1, 0.125)
_ROUND = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)
_DEFAULT = 10.0


def horizon_of(step: Signal) -> float:
    """From the `step` response: until it settles, or else for some of its time constants."""
    if not step.parts:
        return 0.0
    delay = max(part.delay for part in step.parts)
    return max(delay + _transient(step, delay), 1.25 * delay)


def _transient(step: Signal, delay: float) -> float:
    """How long it takes after its last `delay`."""
    scale, final = _slowest_feature(step)
    if scale is None:
        return 3 * delay or _DEFAULT
    if rate := step.growth_rate(1e3 * scale):
        return min(5 / rate, 100 * scale)
    if final is None:
        return 10 * scale
    times = np.geomspace(1e-5 * scale, 300 * scale, 400)
    values = step(delay + times)[0]
    gaps = np.abs(values - final)
    size = abs(final) if abs(final) > 0.01 * gaps.max() else gaps.max()
    if gaps[-20:].max() > 0.25 * size:  # it keeps swinging, or it creeps
        return (10 if np.ptp(values[-20:]) > 0.25 * size else 300) * scale
    # An algebraic tail would take so long to settle that it would hide all the rest.
    settled = min(1.5 * _last(times, gaps > 0.02 * size), 50 * _last(times, gaps > 0.25 * size))
    return max(settled or min(1.5 * _last(times, gaps > 0.02 * size), 50 * scale), scale)


def impulse_horizon(impulse: Signal, longest: float) -> float:
    """Until the response has died down, which may be well before the step response has settled."""
    delay = max((part.delay for part in impulse.parts), default=math.inf)
    if delay >= longest:
        return longest
    times = (longest - delay) * np.geomspace(1e-6, 1, 300)
    sizes = np.abs(impulse(delay + times)[0])
    # The start may be unbounded, so the size is taken from where most of the area lies.
    if not (bulk := np.argmax(times * sizes)):
        return longest
    size = sizes[times >= times[bulk] / 4].max()
    return min(delay + 1.5 * (_last(times, sizes > 0.02 * size) or longest), longest)


def rounded_up(time: float) -> float:
    time = time or _DEFAULT
    exponent = math.floor(math.log10(time))
    return next(x for m in _ROUND if (x := float(f"{m}e{exponent}")) >= time or m == 10)


def _last(times: NDArray, condition: NDArray) -> float:
    return times[condition].max(initial=0)


def _slowest_feature(step: Signal) -> tuple[float | None, float | None]:
    """The time scale at which the model leaves its low-frequency asymptote, and any final value."""
    values, errors = step.spectrum(_RADII, math.pi / 3, min(part.delay for part in step.parts))
    usable = np.isfinite(values) & (errors < 1e-4 * np.abs(values))
    if usable.sum() < 9:
        return None, None
    radii, values = _RADII[usable], values[usable]
    slope = math.log(abs(values[8] / values[0])) / math.log(radii[8] / radii[0])
    slope = 0 if abs(slope) < 0.004 else slope
    with np.errstate(all="ignore"):
        departs = np.abs(values / values[0] * (radii / radii[0]) ** -slope - 1) > 0.25
    final = None if slope < 0 else 0.0 if slope else values[0].real
    return (1 / radii[departs][0] if departs.any() else None), final
