"""The ripple that delays inside sums cause, at frequencies too high to follow turn by turn.

There the delays turn much faster than anything else changes. So the response is a function of two
variables, omega and the delays' phase, and it meets its extremes over that phase in every period.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
import sympy
from numpy.typing import NDArray

from fracsym.analysis.axis.curves import Curve
from fracsym.analysis.axis.evaluation import TURN
from fracsym.analysis.axis.terms import double

FIRST_TURNS = 20  # of the longest delay, that are always followed one by one
MAX_TURNS = 20_000
_MAX_HARMONIC = 256
_PHASES_PER_TURN = 16
_SCATTERED_PHASES = 2048
_ZOOM = np.linspace(-1, 1, 9)
_CHUNK = 1 << 17

# Maps frequencies, and those that the delays see, to real values.
Figure = Callable[[NDArray, NDArray], NDArray]


@dataclass(frozen=True)
class Ripple:
    span: float  # the longest delay
    unit: float | None  # of which all delays are multiples, unless that is too short to be of use
    gap: float  # the shortest delay or difference of delays

    @staticmethod
    def of(delays: Iterable[sympy.Expr], span: float) -> "Ripple":
        first, *_ = delays = sorted(delays, key=double)
        ratios = [x / first for x in delays]
        ratios = [x if x.is_Rational else sympy.cancel(x) for x in ratios]
        gap = float(np.diff(np.unique([0, *map(double, delays)])).min())
        if not all(ratio.is_Rational for ratio in ratios):
            return Ripple(span, None, gap)
        unit = abs(double(first)) / math.lcm(*(ratio.q for ratio in ratios))
        return Ripple(span, unit if span <= _MAX_HARMONIC * unit else None, gap)

    @property
    def period(self) -> float:
        """In rad/s; without a true period, a range over which the delays take most phases."""
        return TURN / (self.unit or self.span / _MAX_HARMONIC)

    def phases(self, density: int = _PHASES_PER_TURN) -> NDArray:
        """Frequencies for the delays to see. None is 0, where 1 - exp(-s) would vanish."""
        if self.unit is None:
            golden = (np.arange(1, _SCATTERED_PHASES) * (math.sqrt(5) - 1) / 2) % 1
            return 1e4 * TURN / self.gap * golden**2
        count = density * math.ceil(self.span / self.unit - 1e-9)
        return (np.arange(count) + 0.382) * (self.period / count)

    def tail_grid(self, curves: Iterable[Curve], low: float) -> NDArray:
        """Frequencies from `low` up that resolve all that is not ripple."""
        phases = self.phases()
        probes = phases[np.arange(4) * phases.size // 4]
        grids = (curve.sweep(curve.grid(low), x).omega for curve in curves for x in probes)
        return np.unique(np.concatenate(list(grids)))

    def envelope_above(self, floor: float, figure: Figure, omega: NDArray) -> NDArray:
        """The `envelope`, but only roughly where a few phases show it to be well below a floor."""
        if self.unit is not None:
            return self.envelope(figure, omega)
        values = table(figure, omega, self.phases()[:: _SCATTERED_PHASES // 64])
        best = values.max(1)
        with np.errstate(invalid="ignore"):
            rise = best - np.median(values, 1)
        if (matters := (rise > 1e-12) & (best + 4 * rise > floor)).any():
            best[matters] = self.envelope(figure, omega[matters])
        return best

    def envelope(self, figure: Figure, omega: NDArray) -> NDArray:
        """The largest value of the figure over all phases, at each frequency."""
        phases = self.phases()
        values = table(figure, omega, phases)
        is_crest = (values >= np.roll(values, 1, 1)) & (values >= np.roll(values, -1, 1))
        count = int(np.clip(is_crest.sum(1).max(), 1, min(8, phases.size // 8)))
        centres = phases[np.argsort(np.where(is_crest, -values, np.inf), 1)[:, :count]].ravel()
        rows, radius = np.arange(omega.size).repeat(count), TURN / self.span / _PHASES_PER_TURN
        largest = np.full(omega.size, -np.inf)
        for _ in range(20):
            trials = centres[:, None] + radius * _ZOOM
            values = table(figure, omega[rows], trials)
            best = values.max(1)
            np.maximum.at(largest, rows, best)
            with np.errstate(invalid="ignore"):
                spread = best - values.min(1)
                is_open = (spread > 1e-11) & (best + 4 * spread >= largest[rows])
            if not is_open.any():
                break
            centres = trials[np.arange(rows.size), values.argmax(1)][is_open]
            rows, radius = rows[is_open], radius / 4
        return largest


def table(figure: Figure, omega: NDArray, phases: NDArray) -> NDArray:
    """A row for each frequency and a column for each phase. Minus infinity stands for no value."""
    grids = [x.ravel() for x in np.broadcast_arrays(omega[:, None], phases)]
    starts = range(0, grids[0].size, _CHUNK)
    values = np.concatenate([figure(*(x[k : k + _CHUNK] for x in grids)) for k in starts])
    return np.where(np.isnan(values), -np.inf, values).reshape(omega.size, -1)
