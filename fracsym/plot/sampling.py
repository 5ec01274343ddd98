"""The frequency response of a system at the points that a plot needs."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fracsym.analysis.frequency_grid import continuous_phase, frequency_grid, frequency_range
from fracsym.analysis.frequency_response import frequency_response, real_frequencies
from fracsym.errors import InputError
from fracsym.models.discrete import DiscreteTransferFunction
from fracsym.plot.systems import Shown

_PHASE_STEP = math.radians(4)
_MAX_ADDED = 20_000


class Trace(NamedTuple):
    omega: NDArray
    values: NDArray
    decibels: NDArray
    degrees: NDArray


def frequencies(shown: Sequence[Shown], omega: Any, extra_decades: int = 0) -> NDArray:
    """Those given, or a grid on a given `(low, high)`, or on a band that shows all corners."""
    models = [x.model for x in shown]
    if omega is None:
        low, high = frequency_range(models)
        return frequency_grid(models, band=(low / 10**extra_decades, high * 10**extra_decades))
    given = np.unique(real_frequencies(omega))
    if given.size < 2 or given[0] <= 0:
        raise InputError("omega must be positive frequencies, or their range (low, high), in rad/s")
    return frequency_grid(models, band=tuple(given)) if given.size == 2 else given


def below_nyquist(model: Any, omega: NDArray) -> NDArray:
    if isinstance(model, DiscreteTransferFunction):
        return omega[omega < math.pi / float(model.dt) * (1 - 1e-6)]
    return omega


def trace(model: Any, omega: NDArray) -> Trace:
    omega = below_nyquist(model, omega)
    values = frequency_response(model, omega)
    return Trace(omega, values, decibels(values), np.degrees(continuous_phase(model, omega)))


def smooth_trace(model: Any, omega: NDArray) -> Trace:
    """With more points wherever the phase turns fast, as a delay makes it, until it fades out."""
    rough = trace(model, omega)
    gains = rough.decibels[np.isfinite(rough.decibels)]
    is_visible = rough.decibels > min(gains.max(initial=-np.inf), 0) - 70
    omega = rough.omega[: np.flatnonzero(is_visible).max(initial=0) + 2]
    turns = np.abs(np.diff(np.radians(rough.degrees[: omega.size]))) / _PHASE_STEP
    count = np.searchsorted(np.cumsum(turns), _MAX_ADDED)
    # Not across a pole or zero on the axis, where the phase jumps between close neighbours.
    turns[np.diff(omega) < 1e-3 * omega[1:]] = 0
    parts = [np.linspace(omega[k], omega[k + 1], int(turns[k]) + 2) for k in range(count)]
    return trace(model, np.unique(np.concatenate([omega[: count + 1], *parts])))


def decibels(values: NDArray) -> NDArray:
    with np.errstate(divide="ignore"):
        return 20 * np.log10(np.abs(values))
