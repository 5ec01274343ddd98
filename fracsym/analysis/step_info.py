"""Rise time, overshoot and settling time."""

import math
from contextlib import suppress
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray

from fracsym.analysis.poles import dc_gain
from fracsym.analysis.responses import sampled
from fracsym.analysis.responses.cancellation import cancelled
from fracsym.analysis.responses.continuous import STEP, channels_of, check_accuracy, signal_of
from fracsym.analysis.responses.tails import Survey
from fracsym.analysis.stability import is_stable, stability
from fracsym.errors import InputError, LimitError
from fracsym.models.discrete import DiscreteTransferFunction
from fracsym.models.parameters import is_array
from fracsym.numerics.arrays import finite_real, positive_real
from fracsym.numerics.bromwich.outline import Outline
from fracsym.numerics.bromwich.signals import Signal
from fracsym.numerics.calls import guarded

_TOLERANCE = 1e-11
_LEAST_OVERSHOOT = 1e-9  # a smaller one, relative to the size of the response, counts as none
_ACCEPTED_ERROR = 1e-8

_Path = Outline | sampled.Samples  # points between which a response is monotone


@guarded
def step_info(
    G: Any,
    *,
    SettlingTimeThreshold: float = 0.02,
    RiseTimeLimits: tuple[float, float] = (0.1, 0.9),
) -> Any:
    """The figures of the step response of the stable model G, as a dict like python-control's.

    They are found by root finding, against the exact final value. `SettlingTimeThreshold` and
    `RiseTimeLimits` are fractions of it; overshoot and undershoot are in percent. A peak that is
    only approached has the time `inf`. With several inputs or outputs, `[i][j]` is the dict for
    output i and input j. A model that is not stable has no figures, and raises `InputError`.

    >>> import fracsym as fs
    >>> info = fs.step_info("1/(s^1.5 + 1)")
    >>> [round(info[key], 8) for key in ("RiseTime", "Overshoot", "SettlingTime")]
    [1.19253814, 30.01953952, 7.34377439]
    """
    band = positive_real(SettlingTimeThreshold, "SettlingTimeThreshold")
    if not 1e-8 <= band < 1:
        raise InputError(f"SettlingTimeThreshold must be a fraction from 1e-8 to below 1: {band}")
    limits = _checked_limits(RiseTimeLimits)
    if isinstance(G, DiscreteTransferFunction):
        final = _final_value(G, "the model")
        samples = sampled.settled(G, final, _deepest(band, limits))
        finite_part = samples.times[: 1 + max(map(len, G.coefficients()))]
        return _figures(samples, finite_part, final, band, limits)
    rows = channels_of(G)
    if len(rows) == len(rows[0]) == 1:
        return _continuous(rows[0][0], "the model", band, limits)
    return [
        [_continuous(entry, f"entry [{i}, {j}]", band, limits) for j, entry in enumerate(row)]
        for i, row in enumerate(rows)
    ]


def _checked_limits(limits: Any) -> tuple[float, float]:
    if is_array(limits) and len(limits) == 2:
        lower, upper = (finite_real(limit, "each of RiseTimeLimits") for limit in limits)
        if 0 <= lower < upper <= 1:
            return lower, upper
    raise InputError(f"RiseTimeLimits must be two rising fractions from 0 to 1, not {limits!r}")


def _deepest(band: float, limits: tuple[float, float]) -> float:
    """The least distance from the final value, as a fraction of it, at which a figure is read."""
    return min(band, 1 - limits[1] or 1 - limits[0])


def _final_value(model: Any, name: str) -> float:
    if not is_stable(model):
        raise InputError(
            f"{name} has no step figures, as it is not stable: {stability(model).reason}; "
            "step_response shows what it does"
        )
    return complex(dc_gain(model)).real


def _continuous(
    expression: sympy.Expr, name: str, band: float, limits: tuple[float, float]
) -> dict[str, float]:
    step = signal_of(cancelled(expression), STEP, _TOLERANCE)
    final = _final_value(expression, name)
    outline, kinks = _outline(step, final, _deepest(band, limits))
    check_accuracy(outline.values, outline.error, _ACCEPTED_ERROR)
    return _figures(outline, kinks, final, band, limits)


def _outline(step: Signal, final: float, depth: float) -> tuple[Outline, NDArray]:
    """Up to a time after which nothing changes a figure; with the kinks."""
    survey = Survey(step, final)
    level = depth * (abs(final) or survey.size)
    until = survey.last_time(lambda: np.abs(survey.values - final) > level / 2, level / 8)

    def excess() -> NDArray:
        return np.abs(survey.values) - abs(final) - survey.errors

    # A slow tail may yet creep past the final value, by less than the band.
    if (overshoot := excess().max()) < level:
        least = max(overshoot, _LEAST_OVERSHOOT * (abs(final) or survey.size))
        with suppress(LimitError):  # a tiny order creeps on past the range of floating point
            survey.last_time(lambda: np.abs(survey.values - final) > least, least / 8)
        until = max(until, survey.times[excess() > max(excess().max(), least) / 2].max(initial=0))
    floor = step.quiet_time(_TOLERANCE * survey.size)
    until = 1.5 * until + 2 * step.memory or 1.0
    while True:
        curve = step.curve(min(floor, until / 16), until)
        outline = Outline(curve, until)
        last = outline.times[np.abs(outline.values - final) > level].max(initial=0)
        if 1.25 * last + step.memory < until:
            return outline, np.append(0, curve.kinks())
        until *= 2


def _figures(
    path: _Path, kinks: NDArray, final: float, band: float, limits: tuple[float, float]
) -> dict[str, float]:
    """Without overshoot, a peak can be reached in finite time only at one of the `kinks`."""
    times, values = path.times, path.values
    peak = float(np.abs(values).max())
    if peak > abs(final) * (1 + _LEAST_OVERSHOOT):
        is_peak = np.abs(values) == peak
        is_peak |= np.isin(times, kinks) & (np.abs(values) > peak * (1 - _TOLERANCE))
    else:
        peak = abs(final)
        is_peak = np.isin(times, kinks) & (np.abs(values) >= peak * (1 - 1e-13))
    figures = dict.fromkeys(
        ("RiseTime", "SettlingTime", "SettlingMin", "SettlingMax", "Overshoot", "Undershoot"),
        math.nan,
    )
    if final:
        figures |= _relative_figures(path, final, band, limits)
    peak_time = float(times[is_peak].min(initial=math.inf))
    return figures | {"Peak": peak, "PeakTime": peak_time, "SteadyStateValue": final}


def _relative_figures(
    path: _Path, final: float, band: float, limits: tuple[float, float]
) -> dict[str, float]:
    ratios = path.values / final

    def crossing(index: Any, ratio: float) -> float:
        return float(path.crossings(np.array([index]), ratio * final)[0])

    def first_reached(ratio: float) -> tuple[float, int]:
        reached = np.flatnonzero(ratios >= ratio * (1 - 1e-13))
        if not reached.size:
            return math.inf, ratios.size
        return (crossing(reached[0] - 1, ratio) if reached[0] else 0.0), reached[0]

    (start, _), (end, index) = map(first_reached, limits)
    last = np.flatnonzero(np.abs(ratios - 1) > band * (1 + 1e-12))[-1]
    later = np.append(path.values[index:], final)
    if index < ratios.size and end < path.times[index]:
        later = np.append(later, limits[1] * final)
    overshoot, undershoot = ratios.max() - 1, -ratios.min()
    return {
        "RiseTime": end - start,
        "SettlingTime": crossing(last, 1 + math.copysign(band, ratios[last] - 1)),
        "SettlingMin": float(later.min()),
        "SettlingMax": float(later.max()),
        "Overshoot": 100 * float(overshoot) if overshoot > _LEAST_OVERSHOOT else 0.0,
        "Undershoot": 100 * float(undershoot) if undershoot > _LEAST_OVERSHOOT else 0.0,
    }
