"""The frequency response in the complex plane."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from fracsym.analysis.frequency_response import frequency_response
from fracsym.plot.canvas import draw_unit_circle, earlier_limits, finish, padded, stacked_axes
from fracsym.plot.sampling import Trace, frequencies, smooth_trace
from fracsym.plot.systems import channels

_EXTRA_DECADES = 5  # a fractional curve nears its ends slowly
_LARGEST_WHOLE = 30
_NEAR = 2.5


def nyquist(*systems: Any, omega: Any = None, ax: Any = None) -> Figure:
    """The Nyquist curve, dashed for negative frequencies, with -1 and the unit circle.

    An arrow points to rising frequency. Of a curve that is large or unbounded, the view holds the
    part around -1. `omega` is as for `bode`.

    >>> import fracsym as fs
    >>> figure = fs.plot.nyquist("exp(-0.5 s)/s^1.5")
    """
    shown = channels(systems)
    traces = [smooth_trace(x.model, frequencies([x], omega, _EXTRA_DECADES)) for x in shown]
    (axes,) = stacked_axes(ax)
    x, y = earlier_limits(axes)
    views = [x + 1j * y, np.array([-1.1, 1, 1j, -1j])]
    for (label, model), curve in zip(shown, traces, strict=True):
        values, mirrored = (_broken(curve, v) for v in (curve.values, _mirror(model, curve)))
        (line,) = axes.plot(values.real, values.imag, label=label)
        axes.plot(mirrored.real, mirrored.imag, "--", color=line.get_color(), linewidth=0.9)
        reach = _reach(curve.values)
        views += [part[np.abs(part) <= reach] for part in (values, mirrored)]
        _draw_arrow(axes, np.where(np.abs(values) <= reach, values, np.nan), line.get_color())
    draw_unit_circle(axes)
    axes.plot(-1, 0, "+", color="tab:red", markersize=11, markeredgewidth=2)
    view = np.concatenate(views)
    width = np.ptp(view.real)
    axes.set(xlim=padded(view.real, 0.8 * np.ptp(view.imag)), ylim=padded(view.imag, 0.6 * width))
    axes.set_aspect("equal")
    return finish(axes, "real part", "imaginary part")


def _mirror(model: Any, curve: Trace) -> NDArray:
    return frequency_response(model, -curve.omega)


def _broken(curve: Trace, values: NDArray) -> NDArray:
    """With a gap at each pole on the axis, where the curve passes through infinity."""
    jumps = (np.diff(curve.degrees) < -80) & (np.diff(curve.omega) < 1e-3 * curve.omega[1:])
    return np.insert(values, np.flatnonzero(jumps) + 1, complex(np.nan, np.nan))


def _reach(values: NDArray) -> float:
    sizes = np.abs(values)
    if sizes.max() <= _LARGEST_WHOLE:
        return sizes.max()
    crossings = sizes[1:][np.diff(values.imag > 0) & (values.real[1:] < 0)]
    return max(_NEAR, 1.5 * crossings[crossings < _LARGEST_WHOLE].max(initial=0), 2 * sizes.min())


def _draw_arrow(axes: Axes, values: NDArray, colour: Any) -> None:
    steps = np.nan_to_num(np.abs(np.diff(values)))
    if steps.any():
        k = np.searchsorted(np.cumsum(steps), 0.3 * steps.sum())
        tail, head = ((x.real, x.imag) for x in values[k : k + 2])
        style = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0}
        axes.annotate("", head, tail, arrowprops=style | {"mutation_scale": 16})
