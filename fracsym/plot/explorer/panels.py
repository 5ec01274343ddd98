"""The explorer's plots: curves that move over axes that seldom do."""

import math
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec
from numpy.typing import NDArray

from fracsym.analysis.frequency_grid import frequency_grid, frequency_range
from fracsym.analysis.margins import Margin
from fracsym.analysis.time_response import step_response
from fracsym.plot.bode_plots import margin_bars, without_endless_lag
from fracsym.plot.canvas import GUIDE, degree_ticks, padded
from fracsym.plot.nichols_chart import draw_chart, near_crossover
from fracsym.plot.sampling import Trace, trace

_TOLERANCE = 1e-4  # of the peak, which is a twentieth of a pixel
_TIMES = np.union1d(np.linspace(0, 1, 301), np.geomspace(1e-4, 0.03, 20))
_NO_BAND = (0.9, 1.1)
_SLACK = 3  # a view stays until it is this many times too wide


class Curves:
    """One model's line in each panel."""

    def __init__(self, panels: "Panels", **style: Any) -> None:
        self._panels = panels
        self.lines = [ax.plot([], [], animated=True, **style)[0] for ax in panels.axes]
        self.clear()

    def clear(self) -> None:
        self.trace: Trace | None = None
        self._times = self.outputs = np.empty(0)
        for line in self.lines:
            line.set_data([], [])

    def show_frequencies(self, loop: Any) -> None:
        grid = frequency_grid([loop], band=self._panels.gain.get_xlim(), points=250)
        self.trace = curve = trace(loop, grid)
        self.lines[1].set_data(curve.omega, curve.decibels)
        self.lines[2].set_data(curve.omega, curve.degrees)
        self.lines[3].set_data(curve.degrees, curve.decibels)

    def show_step(self, system: Any) -> None:
        times = _TIMES * self._panels.step.get_xlim()[1]
        self._times, self.outputs = step_response(system, times, tolerance=_TOLERANCE)
        self.crop_step()

    def crop_step(self) -> None:
        """Ends a swing that has left the view, and would otherwise paint all of it."""
        reach = 10 * np.abs(self._panels.step.get_ylim()).max()
        is_gone = np.maximum.accumulate(np.abs(np.nan_to_num(self.outputs, posinf=0))) > reach
        count = np.count_nonzero(~is_gone) + 1
        self.lines[0].set_data(self._times[:count], self.outputs[:count])


class Panels:
    def __init__(self, figure: Figure, place: SubplotSpec) -> None:
        grid = place.subgridspec(2, 3, wspace=0.3, hspace=0.1)
        self.step = figure.add_subplot(grid[:, 0], xlabel="time (s)", xlim=(0, 1e-9))
        self.gain = figure.add_subplot(grid[0, 1], xscale="log", ylabel="gain (dB)")
        self.phase = figure.add_subplot(grid[1, 1], sharex=self.gain, ylabel="phase (°)")
        self.nichols = figure.add_subplot(grid[:, 2], xlabel="phase (°)", ylabel="gain (dB)")
        self.axes = [self.step, self.gain, self.phase, self.nichols]
        self.gain.tick_params(labelbottom=False)
        self.gain.set(title="Bode plot", xlim=_NO_BAND)
        self.gain.axhline(0, **GUIDE)
        self.phase.set_xlabel("frequency (rad/s)")
        self.nichols.set_title("Nichols chart")
        for ax in self.axes:
            ax.grid(True, alpha=0.3)
            ax.set_autoscale_on(False)
        self.exact = Curves(self, color="tab:blue", linewidth=1.8)
        self.overlay = Curves(self, color="tab:orange", linestyle="--")
        self._bars = [
            ax.plot([], [], "_-", color="tab:red", animated=True)[0] for ax in self.axes[1:3]
        ]

    @property
    def moving(self) -> list[Artist]:
        return [*self.exact.lines, *self.overlay.lines, *self._bars]

    def show_margins(self, loop: Any, margins: Margin | None) -> None:
        for line in self._bars:
            line.set_data([], [])
        for bar in margin_bars(loop, margins, self.gain.get_xlim()) if margins else ():
            self._bars[not bar.is_gain_margin].set_data([bar.omega] * 2, bar.ends)

    def fit_band(self, loop: Any) -> bool:
        """Each `fit` method returns whether it moved the axes."""
        (low, high), shown = frequency_range([loop]), self.gain.get_xlim()
        is_moved = max(abs(math.log10(low / shown[0])), abs(math.log10(high / shown[1]))) > 1.01
        if is_moved or shown == _NO_BAND:
            self.gain.set_xlim(low, high)
        return shown != self.gain.get_xlim()

    def fit_horizon(self, system: Any) -> bool:
        end = step_response(system, tolerance=_TOLERANCE).time[-1]
        if is_moved := not 1 / _SLACK < end / self.step.get_xlim()[1] < 2:
            self.step.set_xlim(0, end)
        return is_moved

    def fit_values(self) -> bool:
        moves = [_fit(self.step.yaxis, np.append(self.exact.outputs, 0))]
        self.exact.crop_step()
        if (curve := self.exact.trace) is not None:
            near = near_crossover(curve)
            moves += [
                _fit(self.gain.yaxis, curve.decibels, 20),
                _fit(self.phase.yaxis, np.append(without_endless_lag(curve.degrees), -180), 90),
                _fit(self.nichols.xaxis, np.append(curve.degrees[near], [-225, -80])),
                _fit(self.nichols.yaxis, np.append(curve.decibels[near], [-12, 12])),
            ]
            degree_ticks(self.phase.yaxis)
            if any(moves[-2:]):
                draw_chart(self.nichols, ["gain"])
        return any(moves)


def _fit(axis: Any, values: NDArray, least_span: float = 0) -> bool:
    (low, high), (bottom, top) = padded(values, least_span), axis.get_view_interval()
    span = high - low
    if bottom < low + 0.05 * span and high - 0.05 * span < top and top - bottom < _SLACK * span:
        return False
    axis.axes.set(**{f"{axis.axis_name}lim": (low - 0.05 * span, high + 0.1 * span)})
    return True
