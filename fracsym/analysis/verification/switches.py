"""Finds where an expression changes branch, has a pole or peaks sharply, however narrow the spot.

Each such place is a zero, or a near miss, of a subexpression: its switch.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cache, partial
from typing import Any

import sympy
from flint import acb

from fracsym.calculus.enclosure import Enclosure
from fracsym.numerics.line_search import climb, crossing, summits

_RESOLUTION = Fraction(1, 10**26)  # relative to the step of the grid
_MAX_PLACES = 24  # of one kind, for one switch on one line

_AT_ZERO = (
    *(sympy.Abs, sympy.sign, sympy.arg, sympy.Heaviside, sympy.DiracDelta, sympy.log, sympy.acot),
    *(sympy.exp, sympy.erf, sympy.erfc, sympy.tanh, sympy.coth, sympy.atan, sympy.cosh, sympy.sech),
    *(sympy.sinc, sympy.atan2),
)
_THROUGH: dict[tuple, Callable[..., Any]] = {
    (sympy.floor, sympy.ceiling, sympy.frac): lambda x: sympy.sin(sympy.pi * x),
    (sympy.Mod,): lambda x, y: sympy.sin(sympy.pi * x / y),
    (sympy.tan, sympy.sec): sympy.cos,
    (sympy.cot, sympy.csc): sympy.sin,
    (sympy.gamma,): lambda x: 1 / sympy.gamma(x),
    (sympy.asin, sympy.acos, sympy.acosh, sympy.atanh): lambda x: 1 - x**2,
    (sympy.core.relational.Relational,): lambda x, y: x - y,
}


def switches_of(expression: sympy.Basic) -> list[sympy.Expr]:
    """Simplest first, and only those whose symbols are all free in the expression."""
    nodes = sympy.preorder_traversal(expression)
    found = {part for node in nodes for switch in _switches(node) for part in _factors(switch)}
    free = expression.free_symbols
    kept = (x for x in found if x.free_symbols and x.free_symbols <= free and not x.is_Symbol)
    return sorted(kept, key=sympy.default_sort_key)


def _switches(node: Any) -> Iterator[sympy.Expr]:
    if isinstance(node, _AT_ZERO) or (node.is_Pow and not (node.exp.is_Integer and node.exp > 0)):
        yield from node.args
    elif isinstance(node, sympy.Max | sympy.Min):
        yield from (x - y for x, y in itertools.combinations(node.args, 2))
    for kinds, switch in _THROUGH.items():
        if isinstance(node, kinds):
            yield switch(*node.args)


def _factors(switch: sympy.Expr) -> list[sympy.Expr]:
    """A real product vanishes with a factor, but a complex one can cross a cut without."""
    factors = [x.base if x.is_Pow and x.base.is_Add else x for x in sympy.Mul.make_args(switch)]
    varying = [x for x in factors if x.free_symbols]
    return varying if len(varying) == 1 and not switch.has(sympy.I) else [switch, *varying]


def places(
    switch: sympy.Expr, enclosure_at: Callable[[Fraction], Enclosure], grid: Sequence[Fraction]
) -> Iterator[Fraction]:
    """Where on a line a part of the switch changes sign, or its size has a dip."""

    @cache
    def value(x: Fraction) -> acb:
        return enclosure_at(x)(switch)

    def sign(part: str, x: Fraction) -> int:
        ball = getattr(value(x), part)
        return int(ball > 0) - int(ball < 0)

    def depth(x: Fraction) -> float:
        size = value(x).abs_upper()
        return math.inf if size.is_zero() else -float(size.log()) if size.is_finite() else -math.inf

    explained: set[Fraction] = set()
    for part in ("real", "imag"):
        signed = [(x, found) for x in grid if (found := sign(part, x))]
        changes = [(x, y) for (x, a), (y, b) in itertools.pairwise(signed) if a != b]
        for low, high in changes[:: len(changes) // _MAX_PLACES + 1]:
            yield _tidied(crossing(partial(sign, part), low, high, (high - low) * _RESOLUTION))
        explained.update(*changes)
    dips = [k for k in summits([depth(x) for x in grid]) if grid[k] not in explained]
    for k in dips[:_MAX_PLACES]:
        yield _tidied(climb(depth, grid[k - 1 : k + 2], (grid[k + 1] - grid[k - 1]) * _RESOLUTION))


def _tidied(x: Fraction) -> Fraction:
    """The simple fraction that x stands for, if any, so that the place itself can be tested."""
    simple = x.limit_denominator(10**6)
    return simple if abs(simple - x) <= abs(x) / 10**20 else x
