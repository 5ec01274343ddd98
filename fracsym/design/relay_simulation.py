"""A relay with hysteresis around a plant, simulated switch by switch with no time step.

The input is a sum of steps, so the output is a sum of shifted step responses of the exact model.
"""

import math

import numpy as np
import sympy
from numpy.typing import NDArray

from fracsym.analysis.responses.cancellation import cancelled
from fracsym.analysis.responses.continuous import STEP, signal_of
from fracsym.errors import InputError
from fracsym.numerics.calls import warn_of_accuracy

_MAX_SWITCHES = 600
_SETTLED, _ACCEPTED, _REGULAR, _NO_CYCLE = 1e-7, 1e-5, 1e-3, 1e-2  # values of `drift`
_SCAN = np.append(np.geomspace(1e-4, 0.04, 8), np.linspace(0.08, 1.5, 36))


class _Loop:
    """The relay gives 1 from t = 0, and changes sign at each of the later `switches`."""

    def __init__(self, plant: sympy.Expr, scale: float) -> None:
        self._step = signal_of(cancelled(plant), STEP, 1e-12)
        if self._step.order > 0:
            raise InputError("the plant is improper, so its response to a relay is unbounded")
        self._floor = min(self._step.quiet_time(1e-12 * self._size(scale)), 1e-6 * scale)
        self._until, self.switches = 0.0, [0.0]

    def _size(self, time: float) -> float:
        return float(np.abs(self._step.spectrum(np.array([1 / time]), 1.0)[0][0]))

    def output(self, times: NDArray) -> NDArray:
        """With the sign that makes the present input positive."""
        if times.max() > self._until:
            self._until = 4 * times.max()
            self._curve = self._step.curve(self._floor, self._until)
        steps = 2 * (-1.0) ** np.arange(len(self.switches))[::-1]
        steps[0] /= 2
        ages = times[:, None] - self.switches
        return self._curve.values(ages.ravel()).reshape(ages.shape) @ steps

    def error(self) -> float:
        return 2 * float(self._curve.errors(self.switches[-1] - np.array(self.switches)).sum())

    def drift(self) -> float:
        """The relative change of the period over the last quarter of the experiment."""
        switches = np.array(self.switches[-max(len(self.switches) // 4, 6) :])
        periods = switches[2:] - switches[:-2]
        return float(np.ptp(periods) / periods[-1]) if len(self.switches) > 6 else math.inf

    def next_switch(self, level: float, span: float, wait: float = 0) -> float | None:
        """When, after `wait`, the output first exceeds `level`. `span` guesses how long that is."""
        from scipy.optimize import brentq

        def excess(time: float) -> float:
            return self.output(np.array([time]))[0] - level or -1e-300

        start = self.switches[-1] + wait
        if self.drift() < _REGULAR:
            before, after = near = start + span * np.array([0.98, 1.02])
            if (np.sign(self.output(near) - level) == [-1, 1]).all():
                return brentq(excess, before, after, xtol=1e-12 * span)
        for _ in range(12):
            times = start + span * _SCAN
            values = self.output(times)
            if (is_past := values > level).any():
                k = int(is_past.argmax())
                low = times[k - 1] if k else start
                if excess(low) > 0:
                    return low
                return brentq(excess, low, times[k], xtol=1e-12 * span)
            if not values[-1] > -1e6 * (level + abs(values[0])) - 1e6 * self._size(span):
                break  # an unstable plant has run away
            start, span = times[-1], 3 * span
        return None

    def swing(self) -> float:
        """Half the output's range over the last period."""
        times = np.linspace(self.switches[-3], self.switches[-1], 257)
        values = self.output(times)
        return sum(self._extreme(times, values, sign) for sign in (1, -1)) / 2

    def _extreme(self, times: NDArray, values: NDArray, sign: int) -> float:
        for _ in range(12):  # by zooming in, as the peak may be a corner or a cusp
            k = int((sign * values).argmax())
            times = np.linspace(times[max(k - 1, 0)], times[min(k + 1, times.size - 1)], 25)
            values = self.output(times)
        return float((sign * values).max())


def limit_cycle(plant: sympy.Expr, level: float, span: float, kick: bool) -> tuple[float, float]:
    """The period and amplitude under a unit relay that switches where |output| passes `level`.

    `span` is a guess of the half period. With `kick` the first switch waits for half of that, as a
    loop with neither hysteresis nor delay would never leave its rest.
    """
    loop, size = _Loop(plant, span), 0.0
    switches = loop.switches
    while len(switches) < _MAX_SWITCHES and loop.drift() > _SETTLED:
        time = loop.next_switch(level, span, span / 2 * (kick and len(switches) == 1))
        if time is None:
            raise InputError(
                "the relay stops switching, as the output does not reach its threshold; lower the "
                "hysteresis or raise the relay's amplitude, unless the plant is too unstable"
            )
        if not time - switches[-1] > 1e-9 * span:
            raise InputError("the relay chatters; raise the hysteresis")
        span = time - switches[-1]
        switches.append(time)
        if loop.drift() < _NO_CYCLE and loop.error() > 1e-4 * (size := size or loop.swing()):
            break  # an unstable plant's step response has grown too far to go on
    if (drift := loop.drift()) > _NO_CYCLE:
        raise InputError(
            f"the relay loop settles into no simple cycle in {len(switches)} switches; try another "
            "hysteresis"
        )
    if drift > _ACCEPTED:
        warn_of_accuracy(f"the relay's period is still changing, by {drift:.1e} of itself")
    return switches[-1] - switches[-3], loop.swing()
