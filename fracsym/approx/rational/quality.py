"""How good an approximation is."""

from collections.abc import Callable

import numpy as np
import sympy
from numpy.typing import NDArray

from fracsym.analysis.frequency_grid import frequency_grid
from fracsym.analysis.frequency_response import frequency_response
from fracsym.analysis.verdicts import has_unstable_pole
from fracsym.errors import LimitError, NoClosedFormError, UndecidedError

_POINTS = 1200

Function = Callable[[NDArray], NDArray]


def is_known_unstable(expression: sympy.Expr) -> bool:
    """True only if a pole other than 0 is known to lie on or right of the axis."""
    try:
        return has_unstable_pole(expression)
    except (LimitError, NoClosedFormError, UndecidedError):
        return False


def supremum(function: Function, omega: NDArray) -> float:
    """The maximum, from a grid that resolves the function and finer ones around its top crests."""
    values = np.nan_to_num(function(omega))
    padded = np.pad(values, 1)
    crests = np.flatnonzero((values >= padded[2:]) & (values >= padded[:-2]))
    crests = crests[np.argsort(-values[crests])[:40]]
    low, high = (omega[np.clip(crests + side, 0, omega.size - 1)] for side in (-1, 1))
    best, rows = values.max(), np.arange(crests.size)
    for _ in range(4):
        trials = np.geomspace(low, high, 10, axis=1)
        values = np.nan_to_num(function(trials.ravel())).reshape(trials.shape)
        best, columns = max(best, values.max()), values.argmax(1).clip(1, 8)
        low, high = trials[rows, columns - 1], trials[rows, columns + 1]
    return float(best)


def quotient(approximation: sympy.Expr, model: sympy.Expr) -> Function:
    def values(omega: NDArray) -> NDArray:
        with np.errstate(all="ignore"):
            return frequency_response(approximation, omega) / frequency_response(model, omega)

    return values


def error_grid(models: list[sympy.Expr], band: tuple[float, float]) -> NDArray:
    return frequency_grid(models, band=band, points=_POINTS)


def relative_error(
    approximation: sympy.Expr, model: sympy.Expr, band: tuple[float, float]
) -> float:
    ratio = quotient(approximation, model)
    return supremum(
        lambda omega: np.abs(ratio(omega) - 1), error_grid([model, approximation], band)
    )
