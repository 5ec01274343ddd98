"""Responses of continuous models, channel by channel."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray

from fracsym.analysis.responses.cancellation import cancelled
from fracsym.analysis.responses.horizon import horizon_of
from fracsym.analysis.responses.transforms import branches_of
from fracsym.errors import InputError
from fracsym.models.building import entries, tf, without_parameters
from fracsym.models.state_space import StateSpace
from fracsym.numerics.bromwich.convolution import superpose
from fracsym.numerics.bromwich.signals import Signal
from fracsym.numerics.calls import warn_of_accuracy

STEP, IMPULSE = 1, 0  # integrations of an impulse
_TIGHTEST = 1e-12


def channels_of(G: Any) -> list[list[sympy.Expr]]:
    """A row for each output."""
    return [[entry.expr for entry in row] for row in entries(without_parameters(tf(G)))]


def free_motions(G: Any, state: Any, derivatives: Any, outputs: int) -> list[sympy.Expr]:
    """For each output, the transform of the response to the initial state alone."""
    if state is None and derivatives is None:
        return [sympy.S.Zero] * outputs
    if not isinstance(G, StateSpace):
        raise InputError("only a state space has an initial state; build one with ss")
    state = [0] * G.A.rows if state is None else state
    free = G.initial_transform(state, derivatives=() if derivatives is None else derivatives)
    return [row[0] for row in channels_of(free)]


def signal_of(expression: sympy.Expr, integrations: int, tolerance: float) -> Signal:
    return Signal(branches_of(expression, integrations), tolerance)


def unit_response(
    channel: sympy.Expr, integrations: int, free: sympy.Expr, times: NDArray, tolerance: float
) -> tuple[NDArray, float]:
    """The values and their error, with a warning for whatever they leave out."""
    forced = branches_of(channel, integrations)
    if has_impulses := any(transform.has_impulses for transform, _ in forced):
        warn_of_accuracy("the response holds impulses, which the outputs leave out")
    if any(transform.echo_order > 0 for transform, _ in forced):
        warn_of_accuracy(
            "the loop is of advanced type and not stable: its response is unbounded just after "
            "every echo of the delay, and the outputs hold only between those instants"
        )
    signal = Signal(forced + branches_of(free, IMPULSE), tolerance)
    values, errors = signal(times)
    if not errors.max(initial=0) <= tolerance * _peak(values):
        reduced = cancelled(channel), cancelled(free)
        if reduced != (channel, free):
            parts = branches_of(reduced[0], integrations) + branches_of(reduced[1], IMPULSE)
            values, errors = (signal := Signal(parts, tolerance))(times)
    error = float(np.nan_to_num(errors, nan=math.inf, posinf=math.inf).max(initial=0))

    def peak_elsewhere() -> float:
        until = max(times.max(), horizon_of(signal))
        others, doubts = signal(until * np.append(np.geomspace(1e-9, 1, 200), np.linspace(0, 1)))
        return _peak(np.maximum(np.abs(others) - doubts, 0))

    if not (has_impulses and _peak(values) <= error):  # else there is nothing but impulses
        check_accuracy(values, error, tolerance, peak_elsewhere)
    return values, error


def driven_response(
    channel: sympy.Expr, times: NDArray, u: NDArray, is_held: bool, tolerance: float
) -> tuple[NDArray, float]:
    # Errors of the step response add up over the samples, so it is always made as exact as can be.
    step = signal_of(cancelled(channel), STEP, _TIGHTEST)
    if step.order <= 0 or not u.any():
        return superpose(step, times, u, is_held, tolerance)
    if step.order == math.inf:
        raise InputError(
            "the loop is of advanced type, so it turns every corner of the input into ever "
            "sharper spikes; give its derivative a filter"
        )
    if is_held:
        raise InputError(
            "the model is improper, so its response to every jump of a held input is unbounded; "
            'use hold="linear"'
        )
    # Only what is unbounded goes by its ramp response, as the growth of that costs digits.
    terms = sympy.Add.make_args(channel)
    tame = sympy.Add(*(x for x in terms if signal_of(x, STEP, _TIGHTEST).order <= 0))
    slopes = np.append(np.diff(u) / np.diff(times), 0)
    ramp = signal_of(channel - tame, STEP + 1, _TIGHTEST)
    parts = [
        superpose(signal_of(tame, STEP, _TIGHTEST), times, u, False, tolerance),
        superpose(ramp, times, slopes, True, tolerance, after=False),
    ]
    if u[0]:
        start, error = unit_response(channel - tame, STEP, sympy.S.Zero, times - times[0], 1e-10)
        parts.append((u[0] * start, abs(u[0]) * error))
    return np.sum([values for values, _ in parts], axis=0), sum(error for _, error in parts)


def check_accuracy(
    values: NDArray, error: float, tolerance: float, peak_elsewhere: Callable[[], float] = float
) -> None:
    if not math.isfinite(error):
        warn_of_accuracy(
            "the response grows past the range of floating point; those outputs are NaN"
        )
    elif error > tolerance * _peak(values) and error > tolerance * peak_elsewhere():
        warn_of_accuracy(
            f"the error may reach {error:.1e}, which is more than the tolerance of {tolerance:g} "
            f"of the peak, {_peak(values):.3g}"
        )


def _peak(values: NDArray) -> float:
    return float(np.abs(values[np.isfinite(values)]).max(initial=0))
