"""The fits of Barbosa et al. 2004, eqs. 12 to 17, to the ideal loop's figures, and their errors."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, partial
from typing import Any, NamedTuple

import sympy
from flint import acb

from fracsym.analysis.ideal import figures
from fracsym.analysis.ideal.figures import checked
from fracsym.analysis.verification.axes import Axis
from fracsym.calculus.enclosure import Enclosure
from fracsym.calculus.exact import exact, substitute
from fracsym.errors import InputError
from fracsym.models.parser import parse
from fracsym.numerics.calls import guarded
from fracsym.numerics.line_search import climb, summits
from fracsym.numerics.precision import nearest_double
from fracsym.reports import Report

_G = sympy.Symbol("g")
_GRID_POINTS = 48
_RESOLUTION = Fraction(1, 10**6)  # of the order at which an error is largest


class _Fit(NamedTuple):
    formula: str
    figure: Callable[[Any], sympy.Expr]
    lowest_order: float = 1.01
    claimed: float | None = None


_FITS = {
    12: _Fit("0.8 (g - 1) (g - 0.75)", figures.overshoot),
    13: _Fit("1.106 (g - 0.255)^2 / (g - 0.921)", figures.peak_time, claimed=0.01),
    14: _Fit("0.131 (g + 1.157)^2 / (g - 0.724)", figures.rise_time, claimed=0.01),
    15: _Fit("0.2 (g - 1)^2 + 1", figures.time_constant, claimed=0.02),
    16: _Fit("4 / cos(pi - pi/g)", figures.settling_time, 1.39),
    17: _Fit("3 / cos(pi - pi/g)", partial(figures.settling_time, band=0.05), 1.44),
}


class Extreme(NamedTuple):
    error: float
    order: float


@dataclass(frozen=True, repr=False)
class FitError(Report):
    """`lowest` and `highest` are extremes of fit / true - 1, and `absolute` of |fit - true|.

    The settling times grow without bound, so they have no `absolute`.
    """

    equation: int
    orders: tuple[float, float]
    claimed: float | None
    lowest: Extreme
    highest: Extreme
    absolute: Extreme | None

    def _rows(self) -> Sequence[Sequence[Any]]:
        figure = _FITS[self.equation].figure(_G)
        return [
            (f"eq. {self.equation}", "{}, for g from {:g} to {:g}".format(figure, *self.orders)),
            ("claimed", "no bound" if self.claimed is None else f"{100 * self.claimed:g} %"),
            ("lowest", f"{100 * self.lowest.error:+.3g} % at {self.lowest.order:.5g}"),
            ("highest", f"{100 * self.highest.error:+.3g} % at {self.highest.order:.5g}"),
            *([("absolute", "{:.3g} at {:.5g}".format(*self.absolute))] if self.absolute else []),
        ]


def _fit_of(equation: Any) -> _Fit:
    if not isinstance(equation, int) or equation not in _FITS:
        raise InputError(f"equation must be one of the numbers 12 to 17, not {equation!r}")
    return _FITS[equation]


@guarded
def fit(equation: int, order: Any, crossover: Any = 1) -> sympy.Expr:
    """Barbosa's approximate formula with that `equation` number, at an `order` and `crossover`.

    12 is the overshoot, 13 the peak time, 14 the rise time, 15 the time constant, and 16 and 17
    the settling times to 2 % and 5 %. `fit_error` tells how good each is.

    >>> import fracsym as fs
    >>> fs.ideal_loop.fit(12, 1.5)
    3/10
    """
    formula, value = parse(_fit_of(equation).formula), checked(order, "order")
    if value.is_number and not 1 <= value <= 2:
        raise InputError(f"the fits are for orders from 1 to 2, not {order}")
    scale = checked(crossover, "crossover")
    return substitute(formula, {_G: value}) / (1 if equation == 12 else scale)


@guarded
def fit_error(equation: int, orders: tuple[float, float] | None = None) -> FitError:
    """The real errors of the fit with that `equation` number, searched out over (low, high).

    By default `orders` is the paper's range, but no closer than 0.01 to 1 or 2.

    >>> import fracsym as fs
    >>> fs.ideal_loop.fit_error(12)
    eq. 12    overshoot(g), for g from 1.01 to 1.99
    claimed   no bound
    lowest    -3.24 % at 1.2168
    highest   +44.2 % at 1.01
    absolute  0.00887 at 1.8136
    """
    chosen = _fit_of(equation)
    low, high = _checked_orders((chosen.lowest_order, 1.99) if orders is None else orders)
    sides = parse(chosen.formula), chosen.figure(_G)

    @cache
    def errors(order: Fraction) -> tuple[float, float]:
        def value(side: sympy.Expr) -> acb:
            return Enclosure({_G: acb(order.numerator) / order.denominator})(side)

        fitted, true = (nearest_double(partial(value, side)).real for side in sides)
        return fitted / true - 1, abs(fitted - true)

    grid = sorted({low, high, *Axis(low, high).grid(_GRID_POINTS)})
    lowest = _highest(lambda order: -errors(order)[0], grid)
    highest = _highest(lambda order: errors(order)[0], grid)
    absolute = _highest(lambda order: errors(order)[1], grid) if equation < 16 else None
    extremes = Extreme(-lowest.error, lowest.order), highest, absolute
    return FitError(equation, (float(low), float(high)), chosen.claimed, *extremes)


def _checked_orders(orders: Any) -> tuple[Fraction, Fraction]:
    ends = [exact(x, "an order") for x in orders] if isinstance(orders, tuple | list) else []
    if len(ends) != 2 or not all(x.is_Rational for x in ends) or not 1 < ends[0] < ends[1] < 2:
        raise InputError(f"orders must be (low, high) with 1 < low < high < 2, not {orders!r}")
    return Fraction(ends[0].p, ends[0].q), Fraction(ends[1].p, ends[1].q)


def _highest(error: Callable[[Fraction], float], grid: list[Fraction]) -> Extreme:
    peaks = summits([error(order) for order in grid])[:2]
    tops = [climb(error, grid[k - 1 : k + 2], _RESOLUTION) for k in peaks]
    best = max([*tops, grid[0], grid[-1]], key=error)
    return Extreme(error(best), float(best))
