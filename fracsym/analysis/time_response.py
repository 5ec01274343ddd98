"""Responses in time to a step, an impulse and any sampled input."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from fracsym.analysis.responses import continuous, sampled
from fracsym.analysis.responses.cancellation import cancelled
from fracsym.analysis.responses.continuous import IMPULSE, STEP
from fracsym.analysis.responses.horizon import horizon_of, impulse_horizon, rounded_up
from fracsym.analysis.responses.result import (
    TimeResponse,
    checked_inputs,
    checked_times,
    checked_tolerance,
)
from fracsym.errors import InputError
from fracsym.models.discrete import DiscreteTransferFunction
from fracsym.numerics.arrays import positive_real
from fracsym.numerics.bromwich.signals import Signal
from fracsym.numerics.calls import guarded

DEFAULT_SAMPLES = 1001


@guarded
def step_response(
    G: Any,
    times: ArrayLike | None = None,
    *,
    initial_state: Any = None,
    initial_derivatives: Any = None,
    tolerance: float = 1e-8,
) -> TimeResponse:
    """The response of the model G to a unit step at t = 0, to `tolerance` of its peak.

    `times` are any times in any order, or one number, the horizon; without them a horizon is
    chosen. At a jump the output has the value just after it. With several inputs or outputs,
    `outputs[i, j]` is output i for a step in input j. A state space may have an `initial_state`,
    and above order 1 a list of `initial_derivatives` x'(0), x''(0), ..., in Caputo's sense.

    >>> import fracsym as fs
    >>> loop = fs.feedback("(1.2507 + 1.3106/s^1.123 - 0.2589 s^0.1533) exp(-0.1 s)/(1 + s)")
    >>> response = fs.step_response(loop, [0.25, 1, 3])
    >>> response.outputs, response.error < 1e-8
    (array([0.1326145 , 0.67670084, 1.08468549]), True)
    """
    return _unit_response(G, times, STEP, (initial_state, initial_derivatives), tolerance)


@guarded
def impulse_response(
    G: Any,
    times: ArrayLike | None = None,
    *,
    initial_state: Any = None,
    initial_derivatives: Any = None,
    tolerance: float = 1e-8,
) -> TimeResponse:
    """The response of the model G to an impulse of unit area at t = 0.

    `times`, `initial_state`, `initial_derivatives` and `tolerance` are as for `step_response`. An
    unbounded start is `inf`. Impulses that pass straight through are left out, with a warning.

    >>> import fracsym as fs
    >>> t, y = fs.impulse_response("1/(s^0.5 + 1)", [0, 1, 10])
    >>> y
    array([       inf, 0.13660601, 0.00783469])
    """
    return _unit_response(G, times, IMPULSE, (initial_state, initial_derivatives), tolerance)


@guarded
def forced_response(
    G: Any,
    times: ArrayLike,
    u: ArrayLike,
    *,
    hold: Literal["linear", "zoh"] = "linear",
    initial_state: Any = None,
    initial_derivatives: Any = None,
    tolerance: float = 1e-8,
) -> TimeResponse:
    """The response of the model G to the samples `u` at the rising `times`, even or not.

    The input is zero before the first time. Between samples it is a straight line, or with
    `hold="zoh"` it keeps its last value. With several inputs or outputs, `u` has a row for each
    input and `outputs` one for each output. `initial_state` and `initial_derivatives` hold at the
    first time; they and `tolerance` are as for `step_response`.

    >>> import fracsym as fs
    >>> fs.forced_response("exp(-s)/s^0.5", [0, 1, 2, 3.25], [0, 1, 1, 0]).outputs
    array([0.        , 0.        , 0.75225278, 1.41232263])
    """
    tolerance, times = checked_tolerance(tolerance), checked_times(times)
    if not isinstance(hold, str) or hold not in ("linear", "zoh"):
        raise InputError(f'hold must be "linear" or "zoh", not {hold!r}')
    if not times.size or (np.diff(times) <= 0).any():
        raise InputError('times must be one or more, and rise strictly; for jumps use hold="zoh"')
    if isinstance(G, DiscreteTransferFunction):
        continuous.free_motions(G, initial_state, initial_derivatives, 1)
        return sampled.forced(G, times, checked_inputs(u, 1, times.size)[0], hold, tolerance)
    channels = continuous.channels_of(G)
    inputs = checked_inputs(u, len(channels[0]), times.size)
    motions = continuous.free_motions(G, initial_state, initial_derivatives, len(channels))
    outputs, errors = [], []
    for row, free in zip(channels, motions, strict=True):
        values, doubts = continuous.signal_of(cancelled(free), IMPULSE, tolerance / 10)(
            times - times[0]
        )
        error = float(doubts.max())
        for channel, samples in zip(row, inputs, strict=True):
            more, more_error = continuous.driven_response(
                channel, times, samples, hold == "zoh", tolerance
            )
            values, error = values + more, error + more_error
        outputs.append(values)
        errors.append(np.inf if np.isnan(values).any() or np.isnan(error) else error)
    continuous.check_accuracy(np.array(outputs), max(errors), tolerance)
    is_siso = len(channels) == len(inputs) == 1
    return TimeResponse(times, outputs[0] if is_siso else np.array(outputs), max(errors))


def _unit_response(
    G: Any, times: Any, integrations: int, initial: tuple[Any, Any], tolerance: float
) -> TimeResponse:
    tolerance, horizon = checked_tolerance(tolerance), None
    if times is not None:
        if np.isscalar(times) or getattr(times, "ndim", 1) == 0 or hasattr(times, "is_number"):
            times, horizon = None, positive_real(times, "the horizon")
        else:
            times = checked_times(times)
    if isinstance(G, DiscreteTransferFunction):
        continuous.free_motions(G, *initial, 1)
        return sampled.unit_response(G, times, horizon, integrations == STEP, tolerance)
    channels = continuous.channels_of(G)
    motions = continuous.free_motions(G, *initial, len(channels))
    if times is None:
        times = np.linspace(
            0, horizon or _horizon(channels, motions, integrations), DEFAULT_SAMPLES
        )
    if any(motions) and (times < 0).any():
        raise InputError("the initial state holds at t = 0, so times must not be negative")
    outputs, error = np.empty((len(channels), len(channels[0]), times.size)), 0.0
    for i, j in np.ndindex(outputs.shape[:2]):
        outputs[i, j], doubt = continuous.unit_response(
            channels[i][j], integrations, motions[i], times, tolerance
        )
        error = max(error, doubt)
    return TimeResponse(times, outputs[0, 0] if outputs.shape[:2] == (1, 1) else outputs, error)


def _horizon(channels: list[list[Any]], motions: list[Any], integrations: int) -> float:
    def signal(expression: Any, count: int) -> Signal:
        return continuous.signal_of(cancelled(expression), count, 1e-4)

    spans = [horizon_of(signal(free, IMPULSE)) for free in motions]
    for channel in (x for row in channels for x in row):
        span = horizon_of(signal(channel, STEP))
        spans.append(span if integrations else impulse_horizon(signal(channel, IMPULSE), span))
    return rounded_up(max(spans))
