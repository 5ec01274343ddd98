"""Cuts an interval where a function may jump, bend or be singular."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import sympy
from flint import acb, arb

from fracsym.calculus.continuation import Signal, Values
from fracsym.calculus.definitions import DEFINITIONS
from fracsym.calculus.enclosure import Enclosure
from fracsym.calculus.roots import exact_roots
from fracsym.calculus.special_functions import SPECIAL_FUNCTIONS
from fracsym.calculus.switches import gap_of, on_branch
from fracsym.calculus.symbols import W
from fracsym.calculus.terms import linear_parts
from fracsym.errors import LimitError

MAX_PIECES = 2000
_MAX_DEGREE = 40


class Unresolved(Exception):
    """Two places cannot be told apart at the working precision."""


class Piece(NamedTuple):
    """An open interval, and the function with its switches set as they are inside."""

    low: sympy.Expr
    high: sympy.Expr
    signal: Signal


class _Places(NamedTuple):
    """first + k period for all whole k; a single place if the period is zero."""

    first: sympy.Expr
    period: sympy.Expr = sympy.S.Zero


class Cutter:
    def __init__(self, x: sympy.Symbol, values: Values) -> None:
        self._x, self._values, self._enclose = x, values, Enclosure(values)

    def ball(self, place: sympy.Expr) -> arb:
        return self._enclose(place).real

    def compare(self, a: sympy.Expr, b: sympy.Expr) -> int:
        gap = self.ball(a - b)
        if not gap.contains(0):
            return 1 if gap > 0 else -1
        if gap.is_zero() or sympy.expand(sympy.expand_log(a - b, factor=True)) == 0:
            return 0
        raise Unresolved

    def pieces(self, f: sympy.Expr, low: sympy.Expr, high: sympy.Expr) -> Iterator[Piece]:
        places = [low, *self._between(f, low, high), high]
        for start, end in pairwise(places):
            inside = self.on_branch_at(f, (self.ball(start) * 5 + self.ball(end) * 3) / 8)
            if inside == f:
                yield Piece(start, end, Signal(f, self._x, self._values))
            else:
                yield from self.pieces(inside, start, end)

    def lowest(self, f: sympy.Expr, high: sympy.Expr) -> sympy.Expr:
        """The lowest of `high` and the places that do not recur."""
        places = [p.first for p in self._places(f) if p.period == 0]
        return min([high, *places], key=lambda place: self.ball(place).mid())

    def on_branch_at(self, f: sympy.Expr, point: arb, recurring: bool = True) -> sympy.Expr:
        """Sets the switches whose places are all known as they are at the point."""

        def value(gap: sympy.Expr, places: list[_Places] | None) -> acb | None:
            if places is None or not (recurring or all(p.period == 0 for p in places)):
                return None
            ball = Signal(gap, self._x, self._values)(acb(point))
            return ball if ball.imag.is_zero() else None

        def side(gap: sympy.Expr) -> int | None:
            ball = value(gap, self._zeros(gap))
            return None if ball is None or ball.contains(0) else 1 if ball.real > 0 else -1

        stairs = {}
        for step in f.atoms(sympy.floor, sympy.ceiling):
            if (ball := value(step, self._stairs(step))) is not None and ball.is_exact():
                stairs[step] = sympy.Integer(int(ball.real.unique_fmpz()))
        return on_branch(f.xreplace(stairs), side)

    def _between(self, f: sympy.Expr, low: sympy.Expr, high: sympy.Expr) -> list[sympy.Expr]:
        candidates = set()
        for first, period in self._places(f):
            counts = range(1)
            if period != 0:
                a, b = sorted(float(self.ball((end - first) / period)) for end in (low, high))
                if not b - a < MAX_PIECES:
                    raise LimitError(f"the function has more than the limit of {MAX_PIECES} pieces")
                counts = range(int(a) - 1, int(b) + 2)
            candidates |= {first + k * period for k in counts}
        found = [low]
        for place in sorted(candidates, key=lambda c: self.ball(c).mid()):
            if self.compare(place, found[-1]) > 0 and self.compare(high, place) > 0:
                found.append(place)
        return found[1:]

    def _places(self, f: sympy.Expr) -> Iterator[_Places]:
        for node in set(sympy.preorder_traversal(f)):
            if node.has(self._x) and node.free_symbols <= f.free_symbols:
                if isinstance(node, sympy.floor | sympy.ceiling):
                    yield from self._stairs(node) or ()
                for gap in _critical_quantities(node):
                    yield from self._zeros(gap) or ()

    def _stairs(self, step: sympy.Expr) -> list[_Places] | None:
        linear = linear_parts(step.args[0], self._x)
        return linear and [_Places(-linear[0] / linear[1], 1 / linear[1])]

    def _zeros(self, gap: sympy.Expr) -> list[_Places] | None:
        """All real places where the gap is zero or infinite; None if they are not known."""
        x = self._x
        if not gap.has(x) or (isinstance(gap, sympy.exp) and gap.args[0].is_polynomial(x)):
            return []
        if gap.is_Mul or (gap.is_Pow and not gap.exp.has(x)):
            parts = [self._zeros(factor) for factor in (gap.args if gap.is_Mul else [gap.base])]
            return None if None in parts else [place for part in parts for place in part or ()]
        for inner in [x, *(call for call in gap.atoms(*_INVERSES) if call.has(x))]:
            linear = (0, sympy.S.One) if inner == x else linear_parts(inner.args[0], x)
            polynomial = gap.xreplace({inner: W})
            if linear and not polynomial.has(x) and polynomial.is_polynomial(W):
                roots = self._real_roots(polynomial)
                invert = _INVERSES.get(type(inner), lambda y: [_Places(y)])
                return roots and [
                    _Places((first - linear[0]) / linear[1], period / linear[1])
                    for root in roots
                    for first, period in invert(root)
                    if self._is_real((first - linear[0]) / linear[1])
                ]
        return None

    def _real_roots(self, polynomial: sympy.Expr) -> list[Any] | None:
        poly = sympy.Poly(polynomial, W)
        if poly.degree() > (2 if poly.free_symbols - {W} else _MAX_DEGREE):
            return None
        factors = [poly] if poly.degree() == 1 else [f for f, _ in poly.factor_list()[1]]
        roots = (root for factor in factors for root in exact_roots(factor.as_expr()))
        return [root for root in roots if self._is_real(root)]

    def _is_real(self, place: sympy.Expr) -> bool:
        ball = self._enclose(place)
        return ball.is_finite() and ball.imag.contains(0)


_TURN = 2 * sympy.pi
_INVERSES: dict[type, Callable[[sympy.Expr], list[_Places]]] = {
    sympy.exp: lambda y: [_Places(sympy.log(y))],
    sympy.log: lambda y: [_Places(sympy.exp(y)), _Places(sympy.S.Zero)],
    sympy.sin: lambda y: [_Places(sympy.asin(y), _TURN), _Places(sympy.pi - sympy.asin(y), _TURN)],
    sympy.cos: lambda y: [_Places(sympy.acos(y), _TURN), _Places(-sympy.acos(y), _TURN)],
    sympy.sinh: lambda y: [_Places(sympy.asinh(y))],
    sympy.tanh: lambda y: [_Places(sympy.atanh(y))],
}


def _critical_quantities(node: Any) -> list[sympy.Expr]:
    """Those at whose zeros the node may fail to be analytic."""
    if (gap := gap_of(node)) is not None:
        return [gap]
    if isinstance(node, sympy.log) or (node.is_Pow and not (node.exp.is_Integer and node.exp > 0)):
        return [node.args[0]]
    if isinstance(node, sympy.asin | sympy.acos | sympy.atanh | sympy.acosh):
        return [node.args[0] - 1, node.args[0] + 1]
    if isinstance(node, sympy.tan):
        return [sympy.cos(node.args[0])]
    special = SPECIAL_FUNCTIONS.get(type(node))
    return [node.args[-1], node.args[-1] - 1] if special and special.cut else []


def in_basic_functions(f: sympy.Expr) -> sympy.Expr:
    """Without Mod, frac, sec and the others that are defined by simpler functions."""
    kinds = DEFINITIONS.keys() - SPECIAL_FUNCTIONS.keys()
    return f.replace(lambda y: type(y) in kinds, lambda y: DEFINITIONS[type(y)](*y.args))
