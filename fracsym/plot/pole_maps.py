"""Poles and zeros in the complex plane."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from fracsym.plot.canvas import earlier_limits, stacked_axes
from fracsym.plot.planes import choose_plane, draw_roots, finish_plane
from fracsym.plot.systems import labelled


def pole_map(*systems: Any, plane: str | None = None, ax: Any = None) -> Figure:
    """Poles as crosses and zeros as rings, with the unstable region shaded.

    `plane` is "s", "z", or "w" for the roots in w = s^q with Matignon's sector. By default it is
    "w" for commensurate fractional systems up to degree 30. Of endless poles, the dominant show.

    >>> import fracsym as fs
    >>> figure = fs.plot.pole_map("(s^0.5 + 2)/(s - s^0.5 + 1)")
    """
    shown = labelled(systems)
    chosen = choose_plane([x.model for x in shown], plane, prefers_w=True)
    found = [chosen.roots(x.model) for x in shown]
    (axes,) = stacked_axes(ax)
    x, y = earlier_limits(axes)
    for (label, _), roots in zip(shown, found, strict=True):
        draw_roots(axes, roots, None, label)
    points = np.concatenate([part for roots in found for part in roots])
    if not points.size and not x.size:
        axes.text(0.5, 0.6, "no poles or zeros", ha="center", transform=axes.transAxes)
    return finish_plane(axes, chosen, np.concatenate((points, x + 1j * y)))
