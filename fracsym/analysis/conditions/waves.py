"""Sums of terms c x^order exp(j (pi turn + rate x)), and where their imaginary part is zero."""

import math
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import sympy
from flint import acb, arb

from fracsym.analysis.conditions.crossings import as_rational, nonzero
from fracsym.calculus.enclosure import enclose
from fracsym.calculus.located import X
from fracsym.calculus.trigonometry import sin_pi
from fracsym.errors import LimitError, UndecidedError
from fracsym.models.power_sums import sorted_orders

MAX_DOUBLINGS = 64
MAX_SIGN_CHANGES = 200
_MAX_CELLS = 20_000
_TAYLOR_TERMS = 6


class Wave(NamedTuple):
    c: sympy.Expr
    order: sympy.Expr
    turn: sympy.Expr
    rate: sympy.Expr


def on_axis(waves: list[Wave], part: Callable) -> sympy.Expr:
    """The real part of the sum at X for `cos_pi`, or its imaginary part for `sin_pi`."""
    return sympy.Add(
        *(
            c * X**order * part(turn + shift) * function(rate * X)
            for c, order, turn, rate in waves
            for shift, function in ((0, sympy.cos), (sympy.S.Half, sympy.sin))
        )
    )


def sign_changes(waves: list[Wave], end: arb) -> list[tuple[sympy.Expr, sympy.Expr, int]]:
    """The ends of an interval for each root from 0 to `end`, and the sign of the slope there."""
    balls = [
        (enclose(c) * enclose(turn).exp_pi_i(), enclose(order).real, acb(0, enclose(rate).real))
        for c, order, turn, rate in waves
    ]

    def value(x: arb) -> arb:
        return sum(c * x**order * (rate * x).exp() for c, order, rate in balls).imag

    def slope(x: arb) -> arb:
        return sum(c * x**n * (rate * x).exp() * (n / x + rate) for c, n, rate in balls).imag

    cells, found = [(_first_frequency(waves, end), end)], list[tuple]()
    for _ in range(_MAX_CELLS):
        if not cells:
            return found
        if len(found) > MAX_SIGN_CHANGES:
            raise LimitError(
                f"roots cross the axis more than the limit of {MAX_SIGN_CHANGES} times"
            )
        low, high = cells.pop()
        middle, whole = (low * (high / low) ** 0.4931).mid(), low.union(high)  # off centre
        rise = slope(whole)
        if not (value(middle) + rise * (whole - middle)).contains(0):
            continue
        if rise.contains(0) or (product := value(low) * value(high)).contains(0):
            cells += [(middle, high), (low, middle)]
        elif product < 0:
            found.append((as_rational(low), as_rational(high), 1 if rise > 0 else -1))
    raise UndecidedError("a root seems to touch the imaginary axis without crossing it")


def _first_frequency(waves: list[Wave], end: arb) -> arb:
    """Up to it, the first term of the series at 0 outweighs the others and the remainder."""
    gathered: dict[sympy.Expr, sympy.Expr] = defaultdict(int)
    for c, order, turn, rate in waves:
        for k in range(_TAYLOR_TERMS):
            gathered[order + k] += c * rate**k / math.factorial(k) * sin_pi(turn + sympy.S.Half * k)
    n = _TAYLOR_TERMS
    rest = [(x.order + n, x.c * x.rate**n / math.factorial(n)) for x in waves if x.rate != 0]
    if series := nonzero(gathered):
        lead = series.pop(first := sorted_orders(series)[0])
        ratios = [(enclose(a - first).real, c / lead) for a, c in (*series.items(), *rest)]
        if all(gap > 0 for gap, _ in ratios):
            reach = ((2 * len(ratios) * enclose(c).abs_upper()) ** (-1 / gap) for gap, c in ratios)
            return min((end / 2).mid(), *(x.lower() for x in reach))
    raise UndecidedError("the roots keep a symmetry that hides where they cross the axis")
