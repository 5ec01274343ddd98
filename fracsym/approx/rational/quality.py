"""How good an approximation is, and the smallest one that is good enough."""

import math
from collections.abc import Callable
from functools import cache
from typing import Protocol

import numpy as np
import sympy
from flint import fmpq
from numpy.typing import NDArray

from fracsym.analysis.frequency_grid import frequency_grid
from fracsym.analysis.frequency_response import frequency_response
from fracsym.analysis.stability import has_unstable_pole
from fracsym.approx.rational.settings import MAX_PAIRS, Settings
from fracsym.errors import LimitError, NoClosedFormError, UndecidedError

# On their own band, the error of these does not fall with n: it is large at an edge.
_WIDENED = ("oustaloup", "refined-oustaloup", "charef", "cfe-high", "cfe-low")
_POINTS = 1200
_LOOK_BACK = 3  # the error does not fall at every step, so a few smaller n are tried too

Function = Callable[[NDArray], NDArray]


class Form(Protocol):
    def response(self, n: int, settings: Settings) -> Function: ...

    def result(self, n: int, settings: Settings) -> sympy.Expr: ...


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


def smallest(model: sympy.Expr, form: Form, settings: Settings, tol: float) -> sympy.Expr:
    """The approximation with the least n whose relative error on the band is below `tol`."""
    omega = error_grid([model], settings.edges)
    exact = frequency_response(model, omega)

    def error(n: int, trial: Settings) -> float:
        with np.errstate(all="ignore"):
            return float(np.nan_to_num(np.abs(form.response(n, trial)(omega) / exact - 1)).max())

    @cache
    def best(n: int) -> tuple[float, Settings]:
        plain = error(n, settings)
        if plain < tol or settings.method not in _WIDENED:
            return plain, settings
        return min((plain, settings), _widened(lambda x: error(n, x), settings, tol), key=_first)

    tried = _first_success(lambda n: best(n)[0] < tol)
    for n in range(tried, MAX_PAIRS + 1):
        if best(n)[0] < tol:
            result = form.result(n, best(n)[1])
            if relative_error(result, model, settings.edges) < tol:
                return result
        if n > tried + 10:
            break
    least, n = min((best(n)[0], n) for n in _doubling())
    raise LimitError(
        f"{settings.method} cannot reach tol={tol:g} on this band with n up to {MAX_PAIRS}: the "
        f"least error found is {least:.2g}, at n={n}; narrow the band, or "
        + ("raise tol" if settings.method == "aaa" else "try method='aaa'")
    )


def _first(pair: tuple) -> float:
    return pair[0]


def _doubling() -> list[int]:
    return [*(2**k for k in range(MAX_PAIRS.bit_length())), MAX_PAIRS]


def _first_success(succeeds: Callable[[int], bool]) -> int:
    """By doubling and bisection; past `MAX_PAIRS` if there is none."""
    high = next(filter(succeeds, _doubling()), None)
    if high is None:
        return MAX_PAIRS + 1
    low = high // 2
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if succeeds(middle) else (middle, high)
    while lower := next(filter(succeeds, range(max(1, high - _LOOK_BACK), high)), None):
        high = lower
    return high


def _widened(
    error: Callable[[Settings], float], settings: Settings, tol: float
) -> tuple[float, Settings]:
    """The least error on the band, of designs for a wider one."""
    from scipy.optimize import minimize_scalar

    def trial(decades: float) -> Settings:
        whole = math.floor(decades)
        return settings.widened(fmpq(round(10 ** (decades - whole + 1)), 10) * 10**whole)

    found = minimize_scalar(
        lambda decades: math.log(error(trial(decades)) + 1e-300),
        bounds=(0, 1.5 - math.log10(tol)),
        method="bounded",
        options={"xatol": 0.02},
    )
    return math.exp(found.fun), trial(found.x)
