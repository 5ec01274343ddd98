"""The s-, w- and z-planes: which one a system is drawn in, its roots there, and the backdrop."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Wedge
from numpy.typing import NDArray

from fracsym.analysis.poles import poles, zeros
from fracsym.calculus.enclosure import enclose
from fracsym.calculus.printing import decimal_text
from fracsym.errors import InputError, LimitError, NoClosedFormError
from fracsym.models.building import without_parameters
from fracsym.models.commensurate import common_order, in_powers_of
from fracsym.models.discrete import DiscreteTransferFunction
from fracsym.models.multivariable import pole_model, zero_model
from fracsym.models.transfer_function import TransferFunction
from fracsym.numerics.precision import nearest_double
from fracsym.plot.canvas import GUIDE, UNSTABLE, draw_unit_circle, finish, padded

_CROWDED_DEGREE = 30


@dataclass(frozen=True)
class Plane:
    name: str
    order: sympy.Expr = sympy.S.One  # w = s^order

    def rational(self, model: TransferFunction) -> TransferFunction:
        """The model as a function of this plane's variable, for which s stands."""
        return TransferFunction(in_powers_of(model.expr, self.order)) if self.name == "w" else model

    def roots(self, model: Any) -> tuple[NDArray, NDArray]:
        """The poles and the zeros."""
        above, below = self._sides(model)
        has_zeros = above.expr != 0
        return _doubles(poles(below)), _doubles(zeros(above) if has_zeros else [])

    def _sides(self, model: Any) -> tuple[Any, Any]:
        if self.name == "z":
            return model, model
        above, below = _scalar_models(model)
        return self.rational(above), self.rational(below)


def _scalar_models(model: Any) -> tuple[TransferFunction, TransferFunction]:
    if isinstance(without_parameters(model), TransferFunction):
        return model, model
    return zero_model(model), pole_model(model)


def _doubles(roots: Sequence[sympy.Expr]) -> NDArray:
    return np.array([nearest_double(lambda x=x: enclose(x)) for x in roots], complex)  # type: ignore[misc]


def choose_plane(models: Sequence[Any], name: str | None, prefers_w: bool = False) -> Plane:
    if name not in (None, "s", "w", "z"):
        raise InputError(f"plane must be 's', 'w' or 'z', not {name!r}")
    discrete = [isinstance(model, DiscreteTransferFunction) for model in models]
    if any(discrete) or name == "z":
        if not all(discrete) or name not in (None, "z"):
            raise InputError("discrete models, and only those, are drawn in the z-plane")
        return Plane("z")
    if name == "s" or (name is None and not prefers_w):
        return Plane("s")
    try:
        sides = [side.expr for model in models for side in _scalar_models(model)]
        order, degree = common_order(sides)
    except (NoClosedFormError, LimitError) as error:
        if name == "w":
            raise InputError(f"there is no w-plane: {error}; use plane='s'") from None
        return Plane("s")
    return Plane("w", order) if name or (order != 1 and degree <= _CROWDED_DEGREE) else Plane("s")


def draw_roots(axes: Axes, roots: tuple[NDArray, NDArray], colour: Any, label: str = "") -> Any:
    """Crosses for poles and rings for zeros, with any multiplicity beside them."""
    for points, marker in zip(roots, "xo", strict=True):
        style = {"markersize": 8, "markeredgewidth": 1.6, "fillstyle": "none", "color": colour}
        (line,) = axes.plot(points.real, points.imag, marker, label=label, zorder=3, **style)
        colour, label = line.get_color(), ""
        for point, count in zip(*np.unique(points, return_counts=True), strict=True):
            if count > 1:
                where = point.real, point.imag
                axes.annotate(str(count), where, (6, 5), textcoords="offset points", color=colour)
    return colour


def finish_plane(axes: Axes, plane: Plane, view: NDArray) -> Figure:
    """Sets limits around the points in `view`, and shades where a pole is unstable."""
    landmarks = [1, -1, 1j, -1j] if plane.name == "z" else [0]
    view = np.concatenate((view[np.isfinite(view)], landmarks))
    size = np.abs(view).max() or 1.0
    # As a chain of poles is. Equal scales would press it against the axis.
    is_tall = plane.name == "s" and 0 < 8 * np.ptp(view.real) < np.ptp(view.imag)
    if plane.name != "z":
        view = np.append(view, np.array([0.25, -0.25]) * (np.ptp(view.real) if is_tall else size))
    width, height = np.ptp(view.real), np.ptp(view.imag)
    axes.set(xlim=padded(view.real, 0 if is_tall else height), ylim=padded(view.imag, 0.6 * width))
    axes.set_aspect("auto" if is_tall else "equal")
    axes.locator_params(nbins=6)
    if not any(patch.get_gid() == "unstable" for patch in axes.patches):
        _draw_backdrop(axes, plane, 100 * size)
    variable = f"w = s^{decimal_text(plane.order)}" if plane.name == "w" else plane.name
    if plane.name == "w" and "/" in variable:
        variable = f"w = s^({decimal_text(plane.order)})"
    unit = " (1/s)" if plane.name == "s" else ""
    return finish(axes, f"real part of {variable}{unit}", f"imaginary part of {plane.name}{unit}")


def _draw_backdrop(axes: Axes, plane: Plane, far: float) -> None:
    if plane.name == "z":
        draw_unit_circle(axes)
        axes.add_artist(Wedge((0, 0), far, 0, 360, width=far - 1, gid="unstable", **UNSTABLE))
        return
    # Matignon's sector (Valério 2005, eq. 3.16), and the edges of the principal sheet.
    edge = min(90 * float(plane.order), 180)
    label = f"unstable: |arg w| ≤ {edge:.4g}°" if plane.name == "w" else ""
    axes.add_artist(Wedge((0, 0), far, -edge, edge, gid="unstable", label=label, **UNSTABLE))
    for degrees, style in [(edge, "-")] + ([(2 * edge, ":")] if edge < 90 else []):
        ray = far * np.exp(1j * math.radians(degrees) * np.array([1, 0, -1])) * [1, 0, 1]
        name = "edge of the principal sheet" if style == ":" else ""
        axes.plot(ray.real, ray.imag, style, label=name, **GUIDE)
