"""Tuning any template for an error integral, under limits on robustness and overshoot."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fracsym.analysis.axis.curves import siso_curve
from fracsym.analysis.error_integrals import error_integral
from fracsym.analysis.frequency_grid import corner_decades
from fracsym.design.arguments import one_of, plant_of
from fracsym.design.optimal.limits import Limits
from fracsym.design.optimal.loops import Sampled
from fracsym.design.optimal.search import Problem, Verdict, optimum
from fracsym.design.optimal.space import Space
from fracsym.design.optimal.steps import response_times, step_matrix
from fracsym.design.optimal.values import values_of
from fracsym.design.result import Design, achieved
from fracsym.errors import InputError
from fracsym.models.building import feedback, siso, without_parameters
from fracsym.numerics.arrays import is_infinity, positive_real
from fracsym.numerics.calls import guarded

# The powers of |e| and of t under the integral.
_CRITERIA = {"ise": (2, 0), "iae": (1, 0), "itse": (2, 1), "itae": (1, 1)}
_SLOWEST_DECAY = 0.02
_LEAST_RESONANCE = 30  # the loop's gain beside an undamped pole


@guarded
def tune_template(
    plant: Any,
    template: Any,
    criterion: str = "ISE",
    *,
    horizon: float | None = None,
    phase_margin: float | None = None,
    gain_margin: float | None = None,
    sensitivity_peak: float | None = None,
    overshoot: float | None = None,
    bounds: Any = None,
    guess: Any = None,
    seed: Any = 0,
    workers: Any = 1,
) -> Design:
    """The values of the symbols of `template` that minimise the error after a reference step.

    `criterion` is "ISE", "IAE", "ITSE" or "ITAE", taken over `horizon` seconds; by default that is
    20 times the plant's slowest time constant, and for "ISE" it may be `inf`. `phase_margin`
    (degrees) and `gain_margin` (a ratio) are lower limits; `sensitivity_peak` (a ratio) and
    `overshoot` (percent) are upper ones. They all hold on the exact loop, which is stable.
    `bounds` is {name: (low, high)} and `guess` is {name: value}; neither is needed.

    >>> import fracsym as fs
    >>> design = fs.design.tune_template("exp(-s)/s", "k", "ISE")
    >>> round(design.parameters["k"], 3), round(design.details["ISE"], 4)
    (0.739, 1.5319)
    """
    plant, criterion = (
        without_parameters(plant_of(plant)),
        one_of(criterion, "criterion", _CRITERIA),
    )
    limits = Limits(phase_margin, gain_margin, sensitivity_peak, overshoot)
    problem = _StepError(plant, Space(siso(template), bounds, guess), criterion, horizon, limits)
    return achieved(f"least {criterion.upper()}", plant, *optimum(problem, seed, workers))


class _StepError(Problem):
    def __init__(self, plant: Any, space: Space, name: str, horizon: Any, limits: Limits) -> None:
        curve = siso_curve(plant)
        if curve.delay < 0:
            raise InputError("the plant has a negative delay, so it is not causal")
        corners = [10.0**x for x in corner_decades(curve)]
        if horizon is None:
            horizon = float(f"{20 / min(corners, default=1):.1g}")
        elif not (name == "ise" and is_infinity(horizon)):
            horizon = positive_real(horizon, "horizon")
        if horizon <= curve.delay:
            raise InputError(f"the horizon must be longer than the delay of {curve.delay:g} s")
        self._name, self._horizon, self._limits, self._delay = name, horizon, limits, curve.delay
        corners = corners or [20 / horizon or 1.0]
        super().__init__(plant, space, (min(corners) / 10, max(corners) * 30))

    def sample_at(self, fineness: int, band: tuple[float, float] | None = None) -> None:
        super().sample_at(fineness, band)
        omega, (low, high) = self.loops.omega, self.band
        end = self._horizon - self._delay if math.isfinite(self._horizon) else 2 / low
        times = response_times(10 * high, end, fineness)
        # Overshoot counts after the horizon too.
        later = end * np.geomspace(1, 1e4 * max(1, 2 / low / end), 40 + 12 * fineness)[1:]
        self._steps = step_matrix(omega, np.append(times, later))
        self._all_times = np.append(times, later) + self._delay
        self._times = np.append(0, times) + self._delay
        self._advance = np.exp(1j * omega * self._delay)
        plant = values_of(self.plant, 1j * omega)[0, 0, 0]
        is_jump = ((plant[1:] * plant[:-1].conj()).real < 0) & (np.diff(np.log(omega)) < 1e-3)
        is_jump[1:] &= (np.diff(np.abs(plant[:-1])) > 0) & ~self.loops.is_aliased[2:]
        self._undamped = np.flatnonzero(is_jump)
        self._taper = np.cos(np.pi / 2 * (2 * omega / self.loops.ripple_end - 1).clip(0, 1)) ** 2

    def measure(self, sampled: Sampled) -> tuple[NDArray, dict[str, NDArray]]:
        loop, omega = sampled.loop[0, 0], self.loops.omega
        # Without its delay, and without the echoes too fast to follow, the closed loop is smooth.
        closed = (loop * self._advance / (1 + self._taper * loop)).real
        outputs = closed @ self._steps
        shares = outputs / closed[:, :1]
        limits = self._limits.excesses(loop, self.loops, shares, self._all_times, self.fineness)
        if self._undamped.size:  # a zero that all but cancels such a pole hides between frequencies
            limits["cancellation"] = np.log(_LEAST_RESONANCE / np.abs(loop[:, self._undamped]))
        if math.isinf(self._horizon):  # by Parseval's theorem
            mean = 1 - np.abs(loop).clip(max=0.99) ** 2
            squares = self._taper / np.abs(1 + loop) ** 2 + (1 - self._taper) / mean
            growth = self.loops.growth(density := squares / omega)[:, 0]
            tail = density[:, 0] / np.maximum(-growth, _SLOWEST_DECAY / 2)
            cost = (np.trapezoid(density, np.log(omega)) + tail) / np.pi
            return np.log(cost)[:, None], limits | {"growth": growth + _SLOWEST_DECAY}
        power, weight = _CRITERIA[self._name]
        errors = np.abs(1 - outputs[:, np.arange(-1, self._times.size - 1).clip(0)]) ** power
        cost = np.trapezoid(errors * self._times**weight, self._times)
        return np.log(cost + self._delay ** (weight + 1) / (weight + 1))[:, None], limits

    def judge(self, controller: Any, values: NDArray) -> Verdict:
        loop, name = self.plant * controller, self._name.upper()
        with np.errstate(all="ignore"):
            expected = self.measure(self.loops(values[None]))[1]
        figures, fault, retry = self._limits.checked(loop, expected)
        if fault:
            return Verdict({}, fault, retry)
        cost = error_integral(feedback(loop), name, horizon=self._horizon)
        if math.isinf(cost):
            fault = "the ISE is infinite without an integrator of order over 0.5; give a horizon"
        return Verdict({name: cost, "horizon": self._horizon, **figures}, fault, retry)
