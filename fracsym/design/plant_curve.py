"""A plant's frequency response with its phase unwound, as the tuning methods need it."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from fracsym.analysis.axis.curves import siso_curve
from fracsym.analysis.axis.evaluation import TURN
from fracsym.analysis.axis.limits import infinity_term
from fracsym.analysis.poles import poles
from fracsym.analysis.verdicts import has_unstable_pole
from fracsym.errors import InputError, NoClosedFormError
from fracsym.models.transfer_function import TransferFunction


class PlantCurve:
    """log(sign G(j omega)), where `sign` is the one that a controller's integral gain must have.

    The phase starts 180° lower for each unstable pole. A loop with one crossover is then stable
    exactly if its phase there lies between -180° and 180°.
    """

    def __init__(self, plant: TransferFunction) -> None:
        self._curve = siso_curve(plant)
        self.delay = self._curve.delay
        if self.delay < 0:
            raise InputError("the plant has a negative delay, so it is not causal")
        self.longest_delay = self.delay + self._curve.span
        samples = self._curve.sweep(self._curve.grid())
        self.omega, slopes = samples.omega, samples.slopes.real
        self.integrators, self.relative_order = (round(-x, 6) + 0.0 for x in slopes[[0, -1]])
        if self._curve.span:  # the ripple of inner delays never leaves the slope
            with suppress(NoClosedFormError):
                self.relative_order = -float(infinity_term(plant.expr)[1])
        self.unstable_poles = _unstable_poles(plant)
        start = samples.logs[0].imag + self.integrators * math.pi / 2
        half_turns = round(start / math.pi) + self.unstable_poles
        self.sign, self._shift = (-1) ** (half_turns % 2), math.pi * half_turns
        self._phases = samples.logs.imag + self.delay * self.omega

    def logs(self, omega: NDArray) -> NDArray:
        logs = self._curve.logs(omega)[0]
        near = np.interp(np.log(omega), np.log(self.omega), self._phases) - self.delay * omega
        return logs + 1j * (TURN * np.rint((near - logs.imag) / TURN) - self._shift)

    def at(self, frequency: float) -> tuple[complex, complex]:
        """The logarithm, and its slope in log omega."""
        omega = np.array([frequency])
        log, slope = complex(self.logs(omega)[0]), complex(self._curve.logs(omega)[1][0])
        if not (abs(log.real) < 600 and math.isfinite(abs(slope))):
            raise InputError(f"the plant's gain is 0 or infinite at {frequency:.6g} rad/s")
        return log, slope

    def crossings(self, offset: Callable[[NDArray], NDArray]) -> list[float]:
        """The first frequencies at which `offset`, a function of the logarithm, changes sign."""
        from scipy.optimize import brentq

        def along(log_omega: float) -> float:
            return offset(self.logs(np.exp([log_omega])))[0]

        nodes = np.log(self.omega)
        if self.delay:
            nodes = np.union1d(nodes, np.log(np.arange(1, 200) * 0.1 / self.delay))
        nodes = np.interp(np.arange(0, nodes.size - 1, 0.125), np.arange(nodes.size), nodes)
        with np.errstate(all="ignore"):
            values = offset(self.logs(np.exp(nodes)))
            nodes, values = nodes[clear := np.abs(values) > 1e-12], values[clear]
            places = np.flatnonzero(np.diff(values > 0))[:8]
            return [math.exp(brentq(along, *nodes[k : k + 2], xtol=1e-15)) for k in places]

    @property
    def obstacle(self) -> str:
        """The end of a refusal, if the plant itself rules integral action out."""
        return "; the plant's zero at s = 0 cancels any integral" if self.integrators < 0 else ""

    def ultimate_frequency(self) -> float | None:
        """Where the phase first falls through -180°."""
        found = self.crossings(lambda logs: logs.imag + math.pi)
        return next((x for x in found if self._falls_smoothly(x)), None)

    def _falls_smoothly(self, frequency: float) -> bool:
        """An undamped pole makes the phase jump instead."""
        before, after = self.logs(frequency * np.array([1 - 1e-9, 1 + 1e-9])).imag
        return bool(0 < before - after < 1)


def _unstable_poles(plant: TransferFunction) -> int:
    if not has_unstable_pole(plant.expr):
        return 0
    return sum(x.real > 1e-14 * abs(x) for x in map(complex, poles(plant, right_of=0)))
