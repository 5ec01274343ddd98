"""Root loci, found as the curves on which the open loop is real and negative.

That needs no polynomial, so it serves any orders and delays, and filters of high degree.
"""

from collections.abc import Callable
from typing import Any

import contourpy
import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from fracsym.analysis.axis.curves import siso_curve
from fracsym.analysis.frequency_grid import corner_decades
from fracsym.calculus.symbols import s
from fracsym.compiler.function import compile
from fracsym.errors import InputError
from fracsym.models.building import feedback, siso
from fracsym.numerics.arrays import numeric_array
from fracsym.plot.canvas import earlier_limits, stacked_axes
from fracsym.plot.planes import Plane, choose_plane, draw_roots, finish_plane
from fracsym.plot.systems import labelled

_RADII, _ANGLES = 600, 720
_DECADES = 5

Logarithm = Callable[[NDArray], NDArray]  # of minus the open loop


def root_locus(*systems: Any, plane: str | None = None, gains: Any = (), ax: Any = None) -> Figure:
    """The roots of 1 + k L for k from 0 to infinity, for each open loop L.

    `plane` is "s", "z", or "w" for all sheets of a commensurate loop in w = s^q. The closed-loop
    poles for each k in `gains` are marked.

    >>> import fracsym as fs
    >>> figure = fs.plot.root_locus("1/(s^1.5 (0.1 s + 1))", gains=[1, 10])
    """
    marked = np.ravel(numeric_array(gains, "gains"))
    if marked.dtype.kind == "c" or not (marked > 0).all():
        raise InputError("gains must be positive")
    shown = labelled(systems)
    chosen = choose_plane([x.model for x in shown], plane)
    loops = [x.model if chosen.name == "z" else siso(x.model) for x in shown]
    found = [chosen.roots(loop) for loop in loops]
    closed = [[chosen.roots(feedback(k * loop))[0] for k in marked] for loop in loops]
    reach = max(_reach(chosen, *x) for x in zip(loops, found, closed, strict=True))
    (axes,) = stacked_axes(ax)
    x, y = earlier_limits(axes)
    view = [x + 1j * y]
    for (label, _), loop, roots, at_gains in zip(shown, loops, found, closed, strict=True):
        points = locus_points(_logarithm(chosen, loop, roots), chosen, 3 * reach)
        colour = axes.plot(points.real, points.imag, label=label)[0].get_color()
        draw_roots(axes, roots, colour)
        for k, poles, marker in zip(marked, at_gains, "sD^v<>" * marked.size, strict=False):
            name = f"k = {k:g}" if loop is loops[-1] else ""
            axes.plot(poles.real, poles.imag, marker, color="black", markersize=4, label=name)
        view += [part[np.abs(part) <= reach] for part in (points, *roots, *at_gains)]
    return finish_plane(axes, chosen, np.concatenate(view))


def _reach(plane: Plane, loop: Any, roots: tuple, closed: list[NDArray]) -> float:
    """The radius that holds what there is to see."""
    sizes = np.abs(np.concatenate([*roots, *closed]))
    if plane.name == "z":
        return max(1.6, 1.3 * sizes[sizes < 4].max(initial=0))
    curve = siso_curve(loop)
    corner = 10 ** (float(plane.order) * max(corner_decades(curve, crossovers=True), default=0))
    if curve.delay or curve.span:  # the roots have no end
        return max(corner, 9 / max(abs(curve.delay), curve.span))
    return 1.6 * max(corner, sizes.max(initial=0))


def _logarithm(plane: Plane, loop: Any, roots: tuple[NDArray, NDArray]) -> Logarithm:
    if plane.name == "z":
        poles, zeros = roots
        gain = complex(loop.zpk(17)[2])
        return lambda z: (
            np.log(-gain) + sum(np.log(z - x) for x in zeros) - sum(np.log(z - x) for x in poles)
        )
    function = compile(plane.rational(loop).expr, s)
    return lambda points: np.log(-function.evaluate(points).astype(complex))


def locus_points(logarithm: Logarithm, plane: Plane, radius: float) -> NDArray:
    """The branches, parted by NaN. The grid is polar about where the roots crowd."""
    centre = 1 if plane.name == "z" else 0
    inner = np.geomspace(10.0**-_DECADES, 0.03, _RADII // 2, endpoint=False)
    radii = radius * np.concatenate((inner, np.linspace(0.03, 1, _RADII)))
    # Half a cell past the negative axis, so that a branch along it is straddled.
    angles = (np.arange(_ANGLES + 1) + 0.5) * 2 * np.pi / _ANGLES - np.pi

    def turn(points: NDArray) -> NDArray:
        with np.errstate(all="ignore"):
            return np.remainder(logarithm(centre + points).imag + np.pi, 2 * np.pi) - np.pi

    turns = turn(radii * np.exp(1j * angles[:, None]))
    heights = np.ma.masked_where(~(np.abs(turns) < np.pi / 2), turns)
    branches: Any = contourpy.contour_generator(radii, angles, heights).lines(0)
    points = np.concatenate([[], *([*b[:, 0] * np.exp(1j * b[:, 1]), np.nan] for b in branches)])
    # Across a branch cut the phase changes sign without passing through zero.
    known = np.flatnonzero(np.isfinite(points))
    points[known[np.abs(turn(points[known])) > 0.03]] = np.nan
    return np.where(np.isnan(points), complex(np.nan, np.nan), centre + points)
