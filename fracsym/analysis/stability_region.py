"""The values of two parameters for which a loop is internally stable."""

import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray

from fracsym.analysis.decomposition import Decomposition, affine_parts, clipped, decomposition
from fracsym.analysis.grid_parts import by_halving, by_parts
from fracsym.analysis.internal_stability import is_internally_stable
from fracsym.calculus.exact import exact
from fracsym.calculus.symbols import s, z
from fracsym.errors import (
    InputError,
    LimitError,
    NoClosedFormError,
    UndecidedError,
)
from fracsym.models.building import feedback, tf
from fracsym.models.discrete import DiscreteTransferFunction
from fracsym.models.state_space import StateSpace
from fracsym.models.tokens import canonical_name
from fracsym.models.transfer_function import TransferFunction
from fracsym.numerics.arrays import finite_real
from fracsym.numerics.calls import guarded, warn_of_accuracy
from fracsym.reports import Report, cell_text

MAX_POINTS = 2001
_POINTS_WITH_BOUNDARIES, _POINTS_WITHOUT = 201, 41


@dataclass(frozen=True, repr=False, eq=False)
class StabilityRegion(Report):
    """`stable[j, i]` tells whether the loop is stable where the `parameters` are `x[i]`, `y[j]`.

    `boundaries` are arrays of points (x, y) at which a pole is on the imaginary axis, at 0 or at
    infinity. `interior_point` maps the parameters to stable values far from the edge, or is None.
    """

    parameters: tuple[sympy.Symbol, sympy.Symbol]
    x: NDArray
    y: NDArray
    stable: NDArray
    boundaries: tuple[NDArray, ...]
    interior_point: dict[sympy.Symbol, float] | None

    def _rows(self) -> list[tuple[str, Any]]:
        rows: list[tuple[str, Any]] = [("stable share", f"{self.stable.mean():.1%}")]
        if self.interior_point is not None:
            spans = self.x[self.stable.any(axis=0)], self.y[self.stable.any(axis=1)]
            for name, span in zip(self.parameters, spans, strict=True):
                rows.append((str(name), f"{cell_text(span[0])} to {cell_text(span[-1])}"))
            point = [f"{name} = {cell_text(x)}" for name, x in self.interior_point.items()]
            rows.append(("interior point", point))
        return rows


@guarded
def stability_region(
    plant: Any, controller: Any, over: Mapping[Any, Any], *, points: int | None = None
) -> StabilityRegion:
    """Where the negative feedback loop of a plant and a controller is internally stable.

    `over` maps the two free symbols, or their names, to ranges (low, high). Each range has `points`
    grid values. Two gains that enter linearly have their boundaries traced, each part between
    them gets a proved verdict, and `points` is 201. Other parameters, such as orders or delays, are
    tested on a grid that is refined where the verdict changes, and `points` is 41.

    >>> import fracsym as fs
    >>> region = fs.stability_region("1/(s + 1)^3", "kp + ki/s", {"kp": (-2, 9), "ki": (0, 3)})
    >>> float(region.y[region.stable.any(axis=1)].max())  # the exact limit is 2.25
    2.235
    """
    models = [_model(plant), _model(controller)]
    parameters, ranges = _parameters(models, over)
    _check_points(points)
    parts = _affine_parts(models[0], models[1], parameters)
    count = points or (_POINTS_WITH_BOUNDARIES if parts else _POINTS_WITHOUT)
    steps = [sympy.Rational(k, count - 1) for k in range(count)]
    grids = [[low + (high - low) * step for step in steps] for low, high in ranges]
    x, y = (np.array(grid, float) for grid in grids)
    undecided = []

    @cache
    def test(row: int, column: int) -> bool:
        values = dict(zip(parameters, (grids[0][column], grids[1][row]), strict=True))
        try:
            return is_internally_stable(*(model.subs(values) for model in models))
        except UndecidedError:
            undecided.append(values)
        except InputError:
            pass  # the loop has no solution at this point
        return False

    found = _boundaries(parts, x, y)
    stable = by_parts(test, x, y, found) if found is not None else None
    stable = by_halving(test, (count, count)) if stable is None else stable
    if undecided:
        message = f"stability is undecided at {undecided[0]}; such points count as not stable"
        warn_of_accuracy(message)
    curves, lines = found or ([], [])
    segments = [segment for line in lines if (segment := clipped(line, x, y)) is not None]
    centre = _centre(stable)
    point = None
    if centre is not None and test(*centre):
        point = dict(zip(parameters, (float(x[centre[1]]), float(y[centre[0]])), strict=True))
    return StabilityRegion(parameters, x, y, stable, (*curves, *segments), point)


def _model(system: Any) -> Any:
    return system if isinstance(system, StateSpace | DiscreteTransferFunction) else tf(system)


def _parameters(models: list, over: Any) -> tuple[Any, list[tuple[sympy.Expr, sympy.Expr]]]:
    feedback(*models)  # refuses models that cannot be connected
    if not isinstance(over, Mapping) or len(over) != 2:
        raise InputError('over must give two ranges, as in {"kp": (0, 5), "ki": (0, 2)}')
    free = set().union(*(model.free_symbols for model in models)) - {s, z}
    by_name = {canonical_name(str(symbol)): symbol for symbol in free}
    names = [canonical_name(str(key)) for key in over]
    if len(free) != 2 or set(names) != set(by_name):
        shown = ", ".join(sorted(map(str, free))) or "none"
        raise InputError(
            f"over names {' and '.join(map(str, over))}, but the free symbols of the loop are "
            f"{shown}; substitute numbers for all others with subs"
        )
    return tuple(by_name[name] for name in names), [_range(*item) for item in over.items()]


def _range(name: Any, bounds: Any) -> tuple[sympy.Expr, sympy.Expr]:
    if not isinstance(bounds, tuple | list | np.ndarray) or np.shape(bounds) != (2,):
        raise InputError(f"the range of {name} must be a pair (low, high), not {bounds!r}")
    low, high = (finite_real(bound, f"a bound of {name}") for bound in bounds)
    if not low < high:
        raise InputError(f"the range of {name} must rise, but it is {bounds!r}")
    return exact(low), exact(high)


def _check_points(points: Any) -> None:
    if points is None:
        return
    if not isinstance(points, numbers.Integral) or int(points) < 2:
        raise InputError(f"points must be an integer of at least 2, not {points!r}")
    if int(points) > MAX_POINTS:
        raise LimitError(f"points is {points}; the limit is {MAX_POINTS}")


def _affine_parts(plant: Any, controller: Any, parameters: Any) -> list[sympy.Expr] | None:
    P, C = (tf(x) if isinstance(x, StateSpace) else x for x in (plant, controller))
    if not (isinstance(P, TransferFunction) and isinstance(C, TransferFunction)):
        return None
    return affine_parts(P.den * C.den + P.num * C.num, parameters)


def _boundaries(parts: list[sympy.Expr] | None, x: NDArray, y: NDArray) -> Decomposition | None:
    try:
        return decomposition(parts, x, y) if parts else None
    except (NoClosedFormError, UndecidedError):
        return None


def _centre(stable: NDArray) -> tuple[int, int] | None:
    """The row and column of the stable point that is farthest from any other kind."""
    from scipy import ndimage

    depth = ndimage.distance_transform_edt(np.pad(stable, 1))[1:-1, 1:-1]
    row, column = np.unravel_index(np.argmax(depth), depth.shape)
    return (int(row), int(column)) if stable.any() else None
