"""Limits on margins, sensitivity and overshoot: estimated for many loops, and checked for one."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fracsym.analysis.margins import margin
from fracsym.analysis.norms import sensitivity_peaks
from fracsym.analysis.step_info import step_info
from fracsym.design.optimal.loops import Loops
from fracsym.errors import InputError
from fracsym.models.building import feedback
from fracsym.numerics.arrays import finite_real

# The range of each limit, and its unit.
_RANGES = {
    "phase_margin": (0, 180, "°"),
    "gain_margin": (1, math.inf, ""),
    "sensitivity_peak": (1, math.inf, ""),
    "overshoot": (0, math.inf, " %"),
}
_SLACK = 2e-5
_LEAST_OVERSHOOT = 0.001  # percent, under which it counts as none
_CORRECTABLE = 0.05


class Limits:
    """An excess is positive where a limit is broken: about the relative size of the breach."""

    def __init__(self, *values: Any) -> None:
        given = zip(_RANGES, values, strict=True)
        self._values = {name: finite_real(x, name) for name, x in given if x is not None}
        for name, value in self._values.items():
            low, high, unit = _RANGES[name]
            if not low <= value < high:
                upper = f" and under {high}{unit}" if high < math.inf else ""
                kind = "" if unit else ", as a ratio"
                raise InputError(f"{name} must be at least {low}{unit}{upper}{kind}, not {value:g}")
        self._offsets = dict.fromkeys(self._values, 0.0)
        self._peak_time = 0.0

    def excesses(
        self, loop: NDArray, loops: Loops, outputs: NDArray, times: NDArray, fineness: int
    ) -> dict[str, NDArray]:
        """`outputs` are step responses at `times`, over their final values."""

        def peaks(values: NDArray) -> NDArray:
            return np.maximum.reduceat(values, np.arange(0, values.shape[1], 8 * fineness), axis=1)

        # Where the ripple of a delay is too fast to follow, the loop has every phase.
        worst = np.where(loops.is_aliased, -np.abs(loop).clip(max=0.999), loop)
        estimates = {
            "phase_margin": lambda: _phase_margins(loop),
            "gain_margin": lambda: _gain_margins(worst, loops.is_aliased),
            "sensitivity_peak": lambda: peaks(1 / np.abs(1 + worst)),
            "overshoot": lambda: 100 * (peaks(outputs) - 1),
        }
        offsets: dict[str, Any] = dict(self._offsets)
        if "overshoot" in offsets:  # past the peak, it would forbid settling at the final value
            offsets["overshoot"] *= times[:: 8 * fineness] <= 1.2 * self._peak_time
        return {x: self._excess(x, estimates[x]()) + offsets[x] for x in self._values}

    def _excess(self, name: str, figure: Any) -> Any:
        limit = self._values[name]
        if name == "overshoot":
            return (figure - max(limit, _LEAST_OVERSHOOT)) / 100
        if name == "phase_margin":
            return (limit - figure) / 60
        return np.log(figure / limit) * (1 if name == "sensitivity_peak" else -1)

    def checked(self, loop: Any, expected: dict[str, NDArray]) -> tuple[dict, str, bool]:
        """The overshoot, any breach, and whether the estimates have been shifted to avoid it."""
        figures = {name: self._exact_figure(name, loop) for name in self._values}
        broken = {x: excess for x in figures if not (excess := self._excess(x, figures[x])) <= 0}
        errors = {name: excess - expected[name].max() for name, excess in broken.items()}
        retry = bool(broken) and all(
            expected[x].max() < 1e-3 and errors[x] < _CORRECTABLE for x in broken
        )
        for name in broken if retry else ():
            self._offsets[name] += 1.2 * max(errors[name], 0) + _SLACK
        missed = " and ".join(
            f"{x} = {self._values[x]:g}{_RANGES[x][2]} (the nearest has {figures[x]:.6g})"
            for x in broken
        )
        fault = (
            missed and f"no stable loop was found that meets {missed}; ease the limits or bounds"
        )
        return {x: figures[x] for x in figures if x == "overshoot"}, fault, retry

    def _exact_figure(self, name: str, loop: Any) -> float:
        if name == "overshoot":
            info = step_info(feedback(loop))
            if math.isnan(info["Overshoot"]):
                raise InputError("overshoot cannot be limited, as the step response settles at 0")
            if info["Overshoot"] > 0:
                self._peak_time = max(self._peak_time, info["PeakTime"])
            return info["Overshoot"]
        if name == "sensitivity_peak":
            return sensitivity_peaks(loop).ms
        found = margin(loop)
        if name == "phase_margin":
            return abs(found.pm)
        return max(found.gm, 1 / (found.gm or 1e-300))


def _least_at_zeros(function: NDArray, values: NDArray, is_zero: NDArray, most: float) -> NDArray:
    """The least size of `values` over the marked intervals, where `function` passes through 0."""
    rows, left = np.nonzero(is_zero)
    share = function[rows, left] / (function[rows, left] - function[rows, left + 1])
    found = np.full(len(function), most)
    np.fmin.at(
        found, rows, np.abs(values[rows, left] * (1 - share) + values[rows, left + 1] * share)
    )
    return found


def _phase_margins(loop: NDArray) -> NDArray:
    gains, angles = np.log(np.abs(loop)), np.abs(np.angle(-loop, deg=True))
    return _least_at_zeros(gains, angles, np.diff(gains > 0), 180.0)


def _gain_margins(loop: NDArray, is_aliased: NDArray) -> NDArray:
    """The factor, up or down, that first takes the loop through -1."""
    gains, angles = np.log(np.abs(loop)), np.angle(-loop)
    is_crossing = np.diff(angles > 0) & (np.abs(np.diff(angles)) < np.pi) & ~is_aliased[1:]
    is_real = np.abs(angles) < 1e-3
    is_real[:, 1:-1] = is_aliased[1:-1]
    at_ends = np.where(is_real, np.abs(gains), 10).min(axis=1)
    return np.exp(np.fmin(_least_at_zeros(angles, gains, is_crossing, 10.0), at_ends))
