"""Gain and phase over a logarithmic frequency axis."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from fracsym.analysis import singular_values as principal_gains
from fracsym.analysis.margins import Margin, margin
from fracsym.errors import InputError
from fracsym.models.discrete import DiscreteTransferFunction
from fracsym.plot.canvas import GUIDE, degree_ticks, earlier_limits, finish, padded, stacked_axes
from fracsym.plot.sampling import Trace, below_nyquist, decibels, frequencies, trace
from fracsym.plot.systems import Shown, channels, joined, labelled, named_items

_FREQUENCY = "frequency (rad/s)"
_FARTHEST_CROSSOVER = 1e6  # beyond the corners; to show one further out would flatten the rest
_MOST_LAG = 540  # degrees shown below the first -180°, since a delay's lag has no end


def bode(*systems: Any, omega: Any = None, margins: bool = False, ax: Any = None) -> Figure:
    """Gain in dB and continuous phase in degrees.

    `omega` holds the frequencies in rad/s, or their range `(low, high)`. With `margins`, the gain
    and phase margins of each system as an open loop are marked. `ax` is a pair of axes, or one to
    cut in two.

    >>> import fracsym as fs
    >>> figure = fs.plot.bode("exp(-0.1 s)/s^1.5", "1/(s^0.5 (s + 1))", margins=True)
    """
    shown = channels(systems)
    found = [margin(x.model) if margins else None for x in shown]
    grid = frequencies(shown, omega)
    low, high = grid[0] / _FARTHEST_CROSSOVER, grid[-1] * _FARTHEST_CROSSOVER
    crossovers = [w for x in found if x for w in (x.wcg, x.wcp) if low < w < high]
    if omega is None and crossovers and not grid[0] < min(crossovers) <= max(crossovers) < grid[-1]:
        grid = frequencies(
            shown, (min(grid[0], min(crossovers) / 3), max(grid[-1], 3 * max(crossovers)))
        )
    traces = [trace(x.model, grid) for x in shown]
    gain, phase = stacked_axes(ax, 2)
    earlier = earlier_limits(gain)[1], earlier_limits(phase)[1]
    for (label, model), curve, loop in zip(shown, traces, found, strict=True):
        colour = _draw(gain, phase, curve, label=joined(label, margins_text(loop) if loop else ""))
        if loop:
            _mark_margins(gain, phase, margin_bars(model, loop, (grid[0], grid[-1])), colour)
    return _finish(gain, phase, traces, earlier, is_clipped=omega is None)


def _draw(gain: Axes, phase: Axes, curve: Trace, label: str, style: dict | None = None) -> Any:
    (line,) = gain.semilogx(curve.omega, curve.decibels, label=label, **(style or {}))
    look = {"color": line.get_color(), "linestyle": line.get_linestyle()} | (style or {})
    phase.semilogx(curve.omega, curve.degrees, **look)
    return line.get_color()


def _finish(
    gain: Axes, phase: Axes, traces: list[Trace], earlier: tuple[NDArray, NDArray], is_clipped: bool
) -> Figure:
    angles = [x.degrees for x in traces if x.degrees.size]
    if is_clipped:
        angles = [without_endless_lag(x) for x in angles]
    gain.set_ylim(padded(np.concatenate([earlier[0], *(x.decibels for x in traces)]), 6))
    phase.set_ylim(padded(np.concatenate([earlier[1], *angles]), 20))
    degree_ticks(phase.yaxis)
    for ax in (gain, phase):
        ax.margins(x=0)
        ax.grid(True, which="minor", axis="x", alpha=0.1)
    finish(gain, "", "gain (dB)")
    return finish(phase, _FREQUENCY, "phase (°)")


def without_endless_lag(degrees: NDArray) -> NDArray:
    is_falling = degrees.size > 9 and degrees[-1] < degrees[-9] - 20
    return degrees.clip(min(degrees[0], -180) - _MOST_LAG) if is_falling else degrees


def margins_text(loop: Margin) -> str:
    gain = f"{decibels(np.array(loop.gm)):.3g} dB at {loop.wcg:.3g} rad/s"
    phase = f"{loop.pm:.3g}° at {loop.wcp:.3g} rad/s"
    return (
        f"GM {'∞' if math.isnan(loop.wcg) else gain}, PM {'∞' if math.isnan(loop.wcp) else phase}"
    )


class Bar(NamedTuple):
    """A margin, from the critical level to the curve."""

    is_gain_margin: bool
    omega: float
    ends: tuple[float, float]
    critical_phase: float


def margin_bars(model: Any, loop: Margin, band: tuple[float, float]) -> Iterator[Bar]:
    for omega, is_gain_margin in ((loop.wcg, True), (loop.wcp, False)):
        if band[0] <= omega <= band[1] * (1 + 1e-5):
            # Just inside, as a discrete loop often crosses at the Nyquist frequency itself.
            point = trace(model, np.array([omega * (1 - 1e-5)]))
            critical = point.degrees[0] - (0 if is_gain_margin else loop.pm)
            ends = (0, point.decibels[0]) if is_gain_margin else (critical, point.degrees[0])
            yield Bar(is_gain_margin, omega, ends, critical)


def _mark_margins(gain: Axes, phase: Axes, bars: Iterator[Bar], colour: Any) -> None:
    gain.axhline(0, **GUIDE)
    for is_gain_margin, omega, ends, critical in bars:
        phase.axhline(critical, **GUIDE)
        (gain if is_gain_margin else phase).plot([omega] * 2, ends, "_-", color=colour, lw=2)
        for ax in (gain, phase):
            ax.axvline(omega, color=colour, linestyle=":", linewidth=0.9)


def approximation(
    ideal: Any, *approximations: Any, omega: Any = None, band: Any = None, ax: Any = None
) -> Figure:
    """The gain, phase and relative error of continuous or discrete `approximations` of `ideal`.

    `omega` is as for `bode`, and a `band` (low, high) is shaded. `ax` is three axes, or one to cut.

    >>> import fracsym as fs
    >>> fits = {f"n = {n}": fs.approximate("s^0.5", band=(0.01, 100), n=n) for n in (3, 7)}
    >>> figure = fs.plot.approximation("s^0.5", fits, band=(0.01, 100))
    """
    exact, shown = channels([ideal]), channels(approximations)
    if len(exact) != 1:
        raise InputError("the ideal must be one system with one input and one output")
    if not any(name for item in approximations for name, _ in named_items(item)):
        shown = [
            Shown(_order_text(x.model, k, len(shown)), x.model) for k, x in enumerate(shown, 1)
        ]
    edges = None if band is None else frequencies(exact, band)[[0, -1]]
    if omega is None and edges is not None:
        omega = edges * [0.03, 30]
    grid = frequencies(shown, omega)
    traces = [trace(x.model, grid) for x in (*exact, *shown)]
    gain, phase, error = stacked_axes(ax, 3)
    earlier = earlier_limits(gain)[1], earlier_limits(phase)[1]
    _draw(gain, phase, traces[0], exact[0].label or "ideal", {"color": "0.75", "linewidth": 4})
    for (label, _), curve in zip(shown, traces[1:], strict=True):
        count = min(curve.omega.size, traces[0].omega.size)
        with np.errstate(all="ignore"):
            gap = np.abs(curve.values[:count] / traces[0].values[:count] - 1).clip(1e-16)
        error.loglog(curve.omega[:count], gap, color=_draw(gain, phase, curve, label))
    if edges is not None:
        for panel in (gain, phase, error):
            panel.axvspan(edges[0], edges[1], color="tab:green", alpha=0.07, linewidth=0)
    _finish(gain, phase, traces, earlier, is_clipped=False)
    phase.set_xlabel("")
    error.margins(x=0)
    return finish(error, _FREQUENCY, "relative error")


def _order_text(model: Any, number: int, count: int) -> str:
    name = "approximation" if count == 1 else f"approximation {number}"
    is_discrete = isinstance(model, DiscreteTransferFunction)
    return joined(name, f"dt = {float(model.dt):g} s" if is_discrete else "")


def singular_values(*systems: Any, omega: Any = None, ax: Any = None) -> Figure:
    """All singular values of each system in dB, in one colour. `omega` is as for `bode`.

    >>> import fracsym as fs
    >>> figure = fs.plot.singular_values([["1/(s^1.5 + 1)", 0.1], [0, "2/(s^0.5 + 1)"]])
    """
    shown = labelled(systems)
    grid = frequencies(shown, omega)
    grids = [below_nyquist(x.model, grid) for x in shown]
    gains = [principal_gains.singular_values(x.model, w) for x, w in zip(shown, grids, strict=True)]
    (axes,) = stacked_axes(ax)
    for (label, _), w, values in zip(shown, grids, gains, strict=True):
        values = decibels(np.where(values < 1e-13 * values[0], 0, values))  # rank is lost there
        (line,) = axes.semilogx(w, values[0], label=label)
        for smaller in values[1:]:
            axes.semilogx(w, smaller, "--", color=line.get_color())
    axes.margins(x=0)
    return finish(axes, _FREQUENCY, "singular values (dB)")
