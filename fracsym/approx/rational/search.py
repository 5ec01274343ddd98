"""The smallest approximation that meets a tolerance."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np
import sympy
from flint import fmpq
from numpy.typing import NDArray

from fracsym.analysis.frequency_response import frequency_response
from fracsym.approx.rational.lumped import Lumped
from fracsym.approx.rational.piecewise import Piecewise
from fracsym.approx.rational.quality import error_grid, relative_error
from fracsym.approx.rational.settings import MAX_PAIRS, Settings
from fracsym.errors import LimitError

# On their own band, the error of these does not fall with n: it is large at an edge.
_WIDENED = ("oustaloup", "refined-oustaloup", "charef", "cfe-high", "cfe-low")
_LOOK_BACK = 2  # the error does not fall at every step, so a few smaller n are tried too
_LOOK_AHEAD = 6  # past an n that passes on the grid, but not between its points
_NOISE = 1e-10  # a fit that stops improving below this has met the rounding of its samples


def smallest(
    model: sympy.Expr, form: Lumped | Piecewise, settings: Settings, tol: float
) -> sympy.Expr:
    """The approximation with the least n whose relative error on the band is below `tol`."""
    omega = error_grid([model], settings.edges)
    exact = frequency_response(model, omega)
    found: dict[int, tuple[float, Settings]] = {}

    def error(n: int, trial: Settings, points: NDArray | slice = slice(None)) -> float:
        with np.errstate(all="ignore"):
            errors = np.abs(form.response(n, trial)(omega[points]) / exact[points] - 1)
        return float(np.nan_to_num(errors).max()) + 1e-300

    def least_error(n: int) -> float:
        if n not in found:
            found[n] = error(n, settings), settings
            if found[n][0] >= tol and settings.method in _WIDENED:
                sparse = np.linspace(0, omega.size - 1, 100 + 2 * n).astype(int)
                wider = _widened(lambda trial: error(n, trial, sparse), settings, tol)
                found[n] = min(found[n], (error(n, wider), wider), key=lambda pair: pair[0])
        return found[n][0]

    def candidates(n: int) -> list[Settings]:
        """A short delay needs a lower degree than the fractional powers do."""
        best = found[n][1]
        if best.pade or best.method == "aaa" or not model.has(sympy.exp):
            return [best]
        pade = _first_success(cache(lambda k: error(n, replace(best, pade=k))), tol)
        return [replace(best, pade=k) for k in range(pade, n)[:2]] + [best]

    first = _first_success(least_error, tol, _NOISE if settings.method == "aaa" else 0)
    for n in range(first, MAX_PAIRS + 1)[:_LOOK_AHEAD]:
        for trial in candidates(n) if least_error(n) < tol else ():
            result = form.result(n, trial)
            if relative_error(result, model, settings.edges) < tol:
                return result
    least = min(pair[0] for pair in found.values())
    if least < tol:
        reason = "the error is larger between the frequencies of the search; raise tol or digits"
    else:
        advice = "raise tol" if settings.method == "aaa" else "try method='aaa'"
        reason = f"the least error found is {least:.2g}; narrow the band, or {advice}"
    goal = f"tol={tol:g} on this band with n up to {MAX_PAIRS}"
    raise LimitError(f"{settings.method} cannot reach {goal}: {reason}")


def _first_success(error: Callable[[int], float], tol: float, noise: float = 0) -> int:
    """The least n whose error is below `tol`; past `MAX_PAIRS` if there is none."""

    def crossing(a: int, b: int) -> int:
        """Errors fall about geometrically in n."""
        fall = math.log(error(a)) - math.log(error(b))
        steps = (math.log(error(a)) - math.log(tol)) / fall if fall > 0 else 3
        return a + math.ceil((b - a) * steps)

    low, high = 0, 1
    while error(high) >= tol:
        if high == MAX_PAIRS:
            return MAX_PAIRS + 1
        ahead = max(crossing(low, high), high + 1 + high // 4) if low else 2
        has_stalled = low and error(low) < min(2 * error(high), noise)
        low, high = high, MAX_PAIRS if has_stalled else min(ahead, 2 * high, MAX_PAIRS)
    while high - low > 1:
        margin = max(1, (high - low) // 4)
        middle = min(max(crossing(low, high), low + margin), high - margin)
        low, high = (low, middle) if error(middle) < tol else (middle, high)
    while lower := [n for n in range(max(1, high - _LOOK_BACK), high) if error(n) < tol]:
        high = lower[0]
    return high


def _widened(error: Callable[[Settings], float], settings: Settings, tol: float) -> Settings:
    """The wider band whose design has the least error on the given one."""
    from scipy.optimize import minimize_scalar

    def trial(decades: float) -> Settings:
        whole = math.floor(decades)
        return settings.widened(fmpq(round(10 ** (decades - whole + 1)), 10) * 10**whole)

    found = minimize_scalar(
        lambda decades: math.log(error(trial(decades))),
        bounds=(0, 1.5 - math.log10(tol)),
        method="bounded",
        options={"xatol": 0.02},
    )
    return trial(found.x)
