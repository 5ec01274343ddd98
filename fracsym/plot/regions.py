"""Stabilising regions in the plane of two parameters."""

from typing import Any

from matplotlib.figure import Figure

from fracsym.analysis.stability_region import StabilityRegion
from fracsym.errors import InputError
from fracsym.plot.canvas import finish, stacked_axes
from fracsym.plot.systems import named_items


def stability_region(*regions: Any, ax: Any = None) -> Figure:
    """Shades what `fracsym.stability_region` found stable, and draws its boundaries.

    >>> import fracsym as fs
    >>> over = {"kp": (-2, 6), "ki": (0, 4)}
    >>> region = fs.stability_region("exp(-0.5 s)/(s + 1)", "kp + ki/s^0.8", over)
    >>> figure = fs.plot.stability_region(region)
    """
    named = [pair for item in regions for pair in named_items(item)]
    if not named or not all(isinstance(region, StabilityRegion) for _, region in named):
        raise InputError("pass what fracsym.stability_region(plant, controller, over) returns")
    names = {tuple(map(str, region.parameters)) for _, region in named}
    if len(names) > 1:
        raise InputError("the regions must have the same two parameters, in the same order")
    (axes,) = stacked_axes(ax)
    for number, (name, region) in enumerate(named, 1):
        label = name or ("stable" if len(named) == 1 else f"region {number}")
        label += "" if region.stable.any() else " (none)"
        colour = axes.fill([], [], alpha=0.3, label=label)[0].get_facecolor()[:3]
        shade = region.stable.astype(float)
        axes.contourf(region.x, region.y, shade, [0.5, 1.5], colors=[colour], alpha=0.3)
        for curve in region.boundaries:
            axes.plot(*curve.T, color=colour, linewidth=1.2)
    xs, ys = ([v for _, r in named for v in getattr(r, axis)[[0, -1]]] for axis in "xy")
    axes.set(xlim=(min(xs), max(xs)), ylim=(min(ys), max(ys)))
    return finish(axes, *names.pop())
