"""Gain over phase, on curves of constant closed-loop gain or damping."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from fracsym.errors import InputError
from fracsym.plot.canvas import degree_ticks, earlier_limits, finish, padded, stacked_axes
from fracsym.plot.sampling import Trace, decibels, frequencies, smooth_trace
from fracsym.plot.systems import channels

_GRIDS = {"gain": ["gain"], "damping": ["damping"], "both": ["gain", "damping"], None: []}
_GAINS = [-40, -20, -12, -6, -3, -1, 0, 0.5, 1, 3, 6]
_DAMPINGS = np.array([0.2, 0.4, 0.6, 0.8, 1.0])
_REACH = 40  # dB on each side of the critical point


def nichols(*systems: Any, omega: Any = None, grid: str | None = "both", ax: Any = None) -> Figure:
    """The Nichols chart of open loops, with the critical points at 0 dB marked.

    `grid` is "gain" for curves of constant closed-loop gain, "damping" for those of nearly constant
    damping ratio ζ, "both" or None. `omega` is as for `bode`.

    >>> import fracsym as fs
    >>> figure = fs.plot.nichols("1/s^1.5", "1/(s (s + 1))", grid="damping")
    """
    if not isinstance(grid, str | None) or grid not in _GRIDS:
        raise InputError(f"grid must be one of {', '.join(map(repr, _GRIDS))}, not {grid!r}")
    shown = channels(systems)
    traces = [smooth_trace(x.model, frequencies([x], omega, extra_decades=2)) for x in shown]
    (axes,) = stacked_axes(ax)
    angles, gains = ([limits] for limits in earlier_limits(axes))
    for (label, _), curve in zip(shown, traces, strict=True):
        axes.plot(curve.degrees, curve.decibels, label=label, linewidth=1.8)
        visible = near_crossover(curve) if omega is None else np.isfinite(curve.decibels)
        angles.append(curve.degrees[visible])
        gains.append(curve.decibels[visible])
    middle = np.median(np.concatenate(angles)) if any(x.size for x in angles) else -180
    critical = min(360 * np.round((middle + 180) / 360) - 180, 180 if middle > 90 else -180)
    xlim = padded(np.concatenate([*angles, [critical - 45, critical + 100]]))
    ylim = padded(np.concatenate([*gains, [-12, 12]]))
    axes.set(xlim=xlim, ylim=ylim)
    draw_chart(axes, _GRIDS[grid])
    return finish(axes, "open-loop phase (°)", "open-loop gain (dB)")


def near_crossover(curve: Trace) -> NDArray:
    finite = np.isfinite(curve.decibels)
    if not finite.any():
        return finite
    nearest = np.argmin(np.abs(np.where(finite, curve.decibels, np.inf)))
    in_reach = np.abs(curve.decibels - curve.decibels[nearest]) < _REACH
    return in_reach & (curve.degrees > min(curve.degrees[nearest], -180) - 150)


def damping_level(zeta: NDArray) -> NDArray:
    """|1 + L|^2 / (2 |L|) where the damping ratio is about zeta (Valério 2005, eq. 5.10)."""
    return 1 + np.cos(np.pi**2 / (2 * np.arccos(-zeta)))


def draw_chart(axes: Axes, kinds: list[str]) -> None:
    """The critical points and the curves of the given kinds, within the limits of the axes."""
    for artist in [x for x in (*axes.collections, *axes.lines) if x.get_gid() == "nichols"]:
        artist.remove()  # of an earlier call, for other limits
    left, right = axes.get_xlim()
    points = np.arange(360 * np.ceil((left + 180) / 360) - 180, right, 360)
    axes.plot(points, 0 * points, "+", color="tab:red", markersize=11, mew=2, gid="nichols")
    degree_ticks(axes.xaxis)
    degrees, gains = np.linspace(left, right, 300), np.linspace(*axes.get_ylim(), 250)
    loop = 10 ** (gains[:, None] / 20) * np.exp(1j * np.radians(degrees))

    def draw(values: NDArray, labels: dict[float, str], colour: str, style: str) -> None:
        look: Any = {"colors": colour, "linewidths": 0.6, "linestyles": style, "zorder": 1}
        levels = [level for level in labels if values.min() < level < values.max()]
        if levels:
            curves = axes.contour(degrees, gains, values, levels, **look)
            curves.set_gid("nichols")
            axes.clabel(curves, fmt=labels, fontsize=7, inline_spacing=2)

    if "gain" in kinds:  # Valério 2005, eq. 5.8
        draw(-decibels(1 + 1 / loop), {x: f"{x:g} dB" for x in _GAINS}, "0.55", "solid")
    if "damping" in kinds:
        labels = {float(damping_level(x)): f"ζ {x:g}" for x in _DAMPINGS}
        draw(np.abs(1 + loop) ** 2 / (2 * np.abs(loop)), labels, "tab:olive", "dashed")
