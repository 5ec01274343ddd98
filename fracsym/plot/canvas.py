"""The axes that plots draw on, and the touches that they share."""

from typing import Any

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MultipleLocator
from numpy.typing import NDArray

from fracsym.errors import InputError

GUIDE: dict[str, Any] = {"color": "0.45", "linewidth": 0.8, "zorder": 1.5}
UNSTABLE: dict[str, Any] = {"color": "tab:red", "alpha": 0.08, "linewidth": 0, "zorder": 0}


def stacked_axes(ax: Any, count: int = 1) -> list[Axes]:
    """`count` axes above one another: new ones, those given, or the one given cut into rows."""
    if ax is None:
        figure = pyplot.figure(figsize=(7, 3.6 + count), layout="constrained")
        return list(figure.subplots(count, sharex=True, squeeze=False)[:, 0])
    given = list(np.ravel(ax))
    if not all(isinstance(x, Axes) for x in given) or len(given) not in (1, count):
        several = f", or {count} of them" if count > 1 else ""
        raise InputError(f"ax must be one Matplotlib Axes{several}")
    return given if len(given) == count else _cut(given[0], count)


def _cut(top: Axes, count: int) -> list[Axes]:
    place = top.get_subplotspec()
    if place is None:
        raise InputError(f"this plot needs {count} axes, or one that is a subplot")
    siblings = top.get_shared_x_axes().get_siblings(top)
    grid = place.get_gridspec()
    earlier = [x for x in top.figure.axes if x in siblings and x.get_gridspec() is grid]
    if len(earlier) == count and earlier[0] is top:
        return earlier  # so that a second call adds to the first
    rows = place.subgridspec(count, 1)
    top.set_subplotspec(rows[0])
    axes = [top, *(top.figure.add_subplot(rows[k], sharex=top) for k in range(1, count))]
    for upper in axes[:-1]:
        upper.tick_params(labelbottom=False)
    return axes


def finish(ax: Axes, xlabel: str, ylabel: str) -> Figure:
    ax.set(xlabel=xlabel, ylabel=ylabel)
    ax.grid(True, alpha=0.3)
    entries = len(ax.get_legend_handles_labels()[0])
    if entries:
        ax.legend(loc="best", fontsize="small", ncols=1 + (entries - 1) // 10)
    figure: Any = ax.figure
    return figure.figure  # the whole one, if this is a subfigure


def padded(values: NDArray, least_span: float = 0) -> tuple[float, float]:
    """Limits around the finite values."""
    finite = np.asarray(values)[np.isfinite(values)]
    low, high = (finite.min(), finite.max()) if finite.size else (0, 0)
    half = 0.55 * max(high - low, least_span) or 0.1 * abs(high) or 1
    return (low + high) / 2 - half, (low + high) / 2 + half


def earlier_limits(ax: Axes) -> tuple[NDArray, NDArray]:
    """The x and y ranges of what is drawn already, which new limits must not hide."""
    if not ax.has_data():
        return np.empty(0), np.empty(0)
    x, y = np.array(ax.get_xlim()), np.array(ax.get_ylim())
    return x.mean() + (x - x.mean()) / 1.1, y.mean() + (y - y.mean()) / 1.1


def degree_ticks(axis: Any) -> None:
    span = np.ptp(axis.get_view_interval())
    steps = (x for x in (5, 15, 30, 45, *(90 * 2**k for k in range(20))) if span < 7 * x)
    if span > 15 and (step := next(steps, None)):
        axis.set_major_locator(MultipleLocator(step))


def draw_unit_circle(ax: Axes) -> None:
    angles = np.linspace(0, 2 * np.pi, 721)
    ax.plot(np.cos(angles), np.sin(angles), ":", **GUIDE)
