"""Integer-order approximations of a continuous model."""

import math
from itertools import chain
from typing import Any

import sympy

from fracsym.analysis.axis.curves import curve_of
from fracsym.analysis.frequency_grid import corner_decades
from fracsym.approx.rational.lumped import Lumped
from fracsym.approx.rational.piecewise import Piecewise
from fracsym.approx.rational.quality import is_known_unstable, relative_error
from fracsym.approx.rational.ratio import ratio_of
from fracsym.approx.rational.search import smallest
from fracsym.approx.rational.settings import (
    MAX_PAIRS,
    MAX_ROUNDING_DIGITS,
    Settings,
    checked_band,
    checked_count,
    checked_method,
    checked_switches,
    checked_tolerance,
)
from fracsym.calculus.symbols import s
from fracsym.errors import InputError
from fracsym.models.building import entries, tf, without_parameters
from fracsym.models.transfer_function import TransferFunction
from fracsym.numerics.calls import guarded, warn_of_accuracy

_DECADES_BESIDE = 3
_FAILED_FIT = 0.5  # the zero function has a relative error of 1


@guarded
def approximate(
    G: Any,
    method: str = "oustaloup",
    *,
    band: Any = None,
    n: int | None = None,
    tol: float | None = None,
    form: str | None = None,
    inverted: bool = False,
    split: bool | str = True,
    pade: int | None = None,
    digits: int = 30,
) -> Any:
    """An integer-order model, in factored form, that is close to `G` on a band of frequencies.

    `method` is "oustaloup", "refined-oustaloup", "carlson", "matsuda", "charef", "cfe-high",
    "cfe-low" or "aaa". `band` is (low, high) in rad/s, by default three decades either side of the
    model's corners. `n` counts the pole-zero pairs for each fractional power, or for the whole
    model if `form` is "lumped" rather than "piecewise"; "aaa" is always lumped. In place of `n`,
    `tol` asks for the smallest one whose relative error is below `tol` on all the band; the corners
    may then lie outside it. If the method cannot get there, a `LimitError` says how far it gets.

    `inverted` approximates the reciprocal and inverts the result. `split` keeps the integer part of
    each order exact: True rounds towards zero, "floor" rounds down, and False keeps none. A delay
    becomes its Padé approximant of degree `pade`, by default n. Irrational poles, zeros and gains
    are rounded to `digits` digits. A matrix is approximated entry by entry.

    >>> import fracsym as fs
    >>> fs.approximate("s^0.5", band=(0.01, 100), n=3, digits=4)
    10*(s + 0.02154)*(s + 0.4642)*(s + 10)/((s + 0.1)*(s + 2.154)*(s + 46.42))
    >>> fs.approximate("exp(-s)/s^1.5", "carlson", n=1)
    -(s - 2)*(s + 3)/(3*s*(s + 1/3)*(s + 2))
    """
    model, (method, form) = tf(G), checked_method(method, form)
    settings = Settings(
        method,
        form,
        checked_band(default_band(model, method) if band is None else band),
        *checked_switches(inverted, split),
        pade=None if pade is None else checked_count(pade, "pade"),
        digits=checked_count(digits, "digits", MAX_ROUNDING_DIGITS),
    )
    if tol is None:
        n = default_pairs(settings) if n is None else checked_count(n, "n")
    elif n is None:
        tol, model = checked_tolerance(tol), without_parameters(model)
        if tol < 10.0 ** (2 - settings.digits):
            raise InputError(f"digits={digits} is too few for tol={tol:g}; raise digits")
    else:
        raise InputError("give either n or tol, not both")
    rows = [[_approximated(x.expr, settings, n, tol) for x in row] for row in entries(model)]
    pairs = zip(chain(*entries(model)), chain(*rows), strict=True)
    for doubt in dict.fromkeys(filter(None, (_doubt(x.expr, y, settings) for x, y in pairs))):
        warn_of_accuracy(doubt)
    return tf(rows[0][0] if isinstance(model, TransferFunction) else rows)


def default_band(model: Any, method: str = "oustaloup") -> tuple[float, float]:
    """Whole decades around the corners, or around 1 rad/s if there are none."""
    expressions = (x.expr for row in entries(model) for x in row if x.free_symbols == {s})
    decades = [x for expr in expressions for x in corner_decades(curve_of(expr))] or [0.0]
    low, high = max(round(min(decades)), -25), min(round(max(decades)), 25)
    if method == "cfe-high":
        return 10.0**low, 10.0 ** (high + _DECADES_BESIDE)
    if method == "cfe-low":
        return 10.0 ** (low - _DECADES_BESIDE), 10.0**high
    return 10.0 ** (low - _DECADES_BESIDE), 10.0 ** (high + _DECADES_BESIDE)


def default_pairs(settings: Settings) -> int:
    """About two for each decade, and an odd number."""
    low, high = settings.edges
    return min(max(2 * round(math.log10(high / low)) - 1, 5), MAX_PAIRS - 1)


def _approximated(
    expression: sympy.Expr, settings: Settings, n: int | None, tol: float | None
) -> sympy.Expr:
    if not expression.has(s):
        return expression
    form = (Lumped if settings.form == "lumped" else Piecewise)(expression, settings)
    return form.result(n, settings) if n else smallest(expression, form, settings, tol or 0)


def _doubt(model: sympy.Expr, result: sympy.Expr, settings: Settings) -> str | None:
    if result == model or model.free_symbols != {s}:
        return None
    is_fit = settings.method == "aaa"
    if is_fit and (error := relative_error(result, model, settings.edges)) > _FAILED_FIT:
        low, high = settings.edges
        return (
            f"the fit has a relative error of {error:.2g} between {low:g} and {high:g} rad/s; "
            "raise n, or narrow the band"
        )
    poles = ratio_of(result, 30).split(30, exact_degree=1).factors
    least = min((min(f) for f, count in poles.items() if count < 0 and f != (0, 1)), default=1)
    if least == 0 or (least < 0) == is_known_unstable(model):
        return None
    if least > 0:
        return (
            f"the model has an unstable pole, and its {settings.method} approximation has none; "
            "raise n, or widen the band"
        )
    return (
        f"the {settings.method} approximation has a pole in the right half-plane, and none was "
        "found in the model; change n or the band" + ("" if is_fit else ", or use method='aaa'")
    )
