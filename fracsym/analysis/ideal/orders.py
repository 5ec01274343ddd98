"""The orders of the ideal loop that have a given peak, rise or settling time or time constant."""

import itertools
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cache
from typing import Any

import sympy
from flint import acb

from fracsym.analysis.ideal import figures
from fracsym.analysis.verification.axes import Axis
from fracsym.calculus.enclosure import Enclosure, enclose
from fracsym.calculus.exact import substitute
from fracsym.calculus.located import AtRoot, X
from fracsym.calculus.mittag_leffler import MittagLeffler
from fracsym.errors import InputError, LimitError
from fracsym.models.transfer_function import expression_of
from fracsym.numerics.calls import guarded
from fracsym.numerics.line_search import climb, summits
from fracsym.numerics.precision import nearest_double

_ORDERS = Axis(Fraction(1), Fraction(2), [Fraction(1), Fraction(2)])
_TIMES = (figures.PeakTime, figures.RiseTime, figures.TimeConstant)


@guarded
def orders_for(figure: Callable[[Any], sympy.Expr], value: Any) -> list[sympy.Expr]:
    """All orders between 1 and 2 at which `figure`, a function of the order, takes the `value`.

    Only the overshoot and the rise time are monotone, so the others may have several. Each order
    prints as 15 digits and has any number through `evalf`.

    >>> import fracsym as fs
    >>> fs.ideal_loop.orders_for(fs.ideal_loop.peak_time, 3)
    [1.42449941593624..., 1.79331832979703...]
    """
    target = expression_of(value, "value")
    if not (target.is_number and target.is_positive):
        raise InputError(f"value must be a positive number, not {value}")
    scale, core = figure(X).as_independent(X, as_Add=False) if callable(figure) else (0, None)
    kinds = (*_TIMES, figures.Overshoot, figures.SettlingTime)
    if (
        not isinstance(core, kinds)
        or core.args[0] != X
        or core.free_symbols | scale.free_symbols != {X}
    ):
        raise InputError(
            "figure must be a figure of ideal_loop as a function of the order alone, such as "
            "peak_time or lambda order: settling_time(order, 10, band=0.05)"
        )
    time = target / scale
    _check_reach(core, time)
    if not isinstance(core, figures.SettlingTime):
        return list(_roots(core - time))
    # The settling time jumps, but the error at that time is smooth in the order.
    error, band = MittagLeffler(-(time**X), X), core.args[1]
    touching = sorted([*_roots(error - band), *_roots(error + band)], key=float)
    return [x for x in touching if abs(_double(core.func(X, band) / time, x) - 1) < 1e-13]


def _double(expression: sympy.Expr, order: sympy.Expr) -> float:
    return nearest_double(lambda: Enclosure({X: enclose(order)})(expression)).real


def _check_reach(core: sympy.Expr, value: sympy.Expr) -> None:
    for end, corner in zip((1, 2), _ORDERS.corners(), strict=True):
        limit, last = (
            substitute(core, {X: sympy.Integer(end)}),
            _double(core, sympy.Rational(corner)),
        )
        if min(float(limit), last) < float(value) < max(float(limit), last):
            raise LimitError(f"that value needs an order within 1e-12 of {end}")


def _roots(gap: sympy.Expr) -> Iterator[sympy.Expr]:
    """From the changes of sign on a grid, which is given a point at each near miss."""

    @cache
    def at(order: Fraction) -> float:
        def ball() -> acb:
            return Enclosure({X: acb(order.numerator) / order.denominator})(gap)

        return nearest_double(ball).real

    grid = _ORDERS.line(48)
    for k in summits([-abs(at(order)) for order in grid]):
        if at(grid[k - 1]) * at(grid[k + 1]) > 0:
            side = 1 if at(grid[k + 1]) > 0 else -1
            dip = climb(lambda x, side=side: -side * at(x), grid[k - 1 : k + 2], Fraction(1, 10**9))  # type: ignore[misc]
            grid.append(dip)
    for low, high in itertools.pairwise(sorted(x for x in set(grid) if at(x) != 0)):
        if at(low) * at(high) < 0:
            yield AtRoot(X, gap, sympy.Rational(low), sympy.Rational(high))
