"""A function of a real variable on balls: on the real line, and continued off it."""

from collections.abc import Mapping
from functools import cached_property, lru_cache
from typing import Any

import sympy
from flint import acb, arb, ctx

from fracsym.calculus.definitions import ANALYTIC_FUNCTIONS, DEFINITIONS
from fracsym.calculus.enclosure import Enclosure
from fracsym.calculus.exact import substitute
from fracsym.calculus.mittag_leffler import MittagLeffler
from fracsym.calculus.root_sums import SumOverRoots
from fracsym.calculus.special_functions import (
    SPECIAL_FUNCTIONS,
    cut_of,
    special_ball,
    touches_negative_axis,
)
from fracsym.calculus.symbols import W
from fracsym.errors import LimitError
from fracsym.numerics.precision import UNKNOWN, raw_midpoint

Values = Mapping[sympy.Basic, acb]

_STEPS = (sympy.Heaviside, sympy.sign, sympy.floor, sympy.ceiling)
_MIRRORED = (sympy.re, sympy.im, sympy.conjugate, sympy.Abs)
_MAX_OPERATIONS = 20_000


class Signal:
    """An expression in the real variable x, with balls for its other symbols."""

    def __init__(self, expression: sympy.Expr, x: sympy.Symbol, values: Values) -> None:
        self.expression, self.x, self.values = expression, x, values

    def __call__(self, z: acb, continued: bool = False) -> acb:
        """The value for a real z. If `continued`, that of the analytic continuation from the real
        part of z, and not finite unless there is one on all of z."""
        if not continued:
            return _OnRealLine({**self.values, self.x: z})(self.expression)
        return _Continued(self.values, self.x, z)(self.expression) if self.continues else UNKNOWN

    @cached_property
    def continues(self) -> bool:
        return _continues(self.expression, self.x)

    def bound(self, centre: arb, radius: arb) -> arb:
        """Of the modulus on a square; not finite if the function may be singular there."""
        margin = arb(0, radius.upper())
        return self(acb(centre + margin, margin), True).abs_upper()

    def derivatives(self, count: int) -> list["Signal"]:
        """Those of the orders 0 to `count`, away from jumps."""
        found = [self.expression]
        for _ in range(count):
            slope = found[-1].diff(self.x).replace(_is_flat, lambda _: sympy.S.Zero)
            if slope.has(sympy.Derivative):
                raise LimitError("the function has no derivative that SymPy can write out")
            found.append(sympy.expand_mul(slope))
            if sympy.count_ops(found[-1]) > _MAX_OPERATIONS:
                raise LimitError(f"a derivative has more than {_MAX_OPERATIONS} operations")
        return [Signal(expression, self.x, self.values) for expression in found]

    def beside(self, anchor: sympy.Expr, direction: int) -> "Signal":
        """The function of the distance from the anchor, with what vanishes there cancelled."""
        u = sympy.Dummy(positive=True)
        shifted = substitute(self.expression, {self.x: anchor + direction * u})
        if anchor != 0:
            shifted = shifted.replace(lambda y: y.is_Add and y.is_polynomial(u), sympy.expand)
        return Signal(shifted, u, self.values)


def _is_flat(node: sympy.Basic) -> bool:
    if isinstance(node, sympy.Derivative):
        return isinstance(node.expr, _STEPS)
    return isinstance(node, sympy.DiracDelta) or (isinstance(node, sympy.Subs) and node.expr == 0)


def _continues(node: Any, x: sympy.Symbol) -> bool:
    if not node.has(x) or node == x:
        return True
    if isinstance(node, SumOverRoots):
        return (
            not node.args[0].has(x)
            and all(_continues(part, x) for part in node.fixed_parts)
            and node.is_paired
        )
    if isinstance(node, MittagLeffler) or type(node) in SPECIAL_FUNCTIONS:
        variable = node.args[0 if isinstance(node, MittagLeffler) else -1]
        is_fixed = not any(a.has(x) for a in node.args if a is not variable)
        return is_fixed and _continues(variable, x)
    if isinstance(node, sympy.Piecewise):
        return all(_continues(value, x) for value, _ in node.args)
    known = node.is_Add or node.is_Mul or node.is_Pow or isinstance(node, _STEPS + _MIRRORED)
    known = known or type(node) in ANALYTIC_FUNCTIONS or type(node) in DEFINITIONS
    return known and all(_continues(argument, x) for argument in node.args)


class _OnRealLine(Enclosure):
    def _evaluate(self, node: Any) -> acb:
        if type(node) in SPECIAL_FUNCTIONS:
            return special_ball(node, self)
        if isinstance(node, sympy.Piecewise):
            return self._cases(node)
        return super()._evaluate(node)

    def _cases(self, node: sympy.Piecewise) -> acb:
        """The union of the cases that may apply."""
        union = None
        for value, condition in node.args:
            if (holds := self._truth(condition)) is not False:
                union = self(value) if union is None else union.union(self(value))
                if holds:
                    return union
        return UNKNOWN

    def _by_sympy(self, node: sympy.Expr) -> acb:
        """For a function that FLINT lacks. It is only asked for at narrow balls."""
        balls = {symbol: self.known[symbol] for symbol in node.free_symbols - {W}}
        numbers = {x: midpoint(z, ctx.prec + 32) for x, z in balls.items()}
        return super()._by_sympy(node.xreplace(numbers))


def midpoint(z: acb, bits: int) -> sympy.Expr:
    real, imaginary = (sympy.Float._new(raw_midpoint(x, bits), bits) for x in (z.real, z.imag))
    return real + sympy.I * imaginary


class _Continued(_OnRealLine):
    """Switches are set as they are on the real part of the ball."""

    def __init__(self, values: Values, x: sympy.Symbol, z: acb) -> None:
        super().__init__({**values, x: z})
        self._values, self._x, self._z = values, x, z

    @cached_property
    def _below(self) -> Enclosure:
        return _OnRealLine({**self._values, self._x: acb(self._z.real)})

    @cached_property
    def _opposite(self) -> Enclosure:
        return _Continued(self._values, self._x, self._z.conjugate())

    def _evaluate(self, node: Any) -> acb:
        if node.is_Atom or node.is_Add or node.is_Mul:
            return super()._evaluate(node)
        if not _depends(node, self._x):
            return self._below(node)
        if isinstance(node, sympy.log) or (node.is_Pow and not node.exp.is_Integer):
            logarithm = self._log(node.args[0])
            return (logarithm * self(node.exp)).exp() if node.is_Pow else logarithm
        if isinstance(node, _STEPS):
            return value if (value := self._below(node)).is_exact() else UNKNOWN
        if isinstance(node, _MIRRORED):
            return self._mirrored(node)
        if isinstance(node, sympy.Piecewise):
            cases = ((value, self._below._truth(condition)) for value, condition in node.args)
            value, holds = next((case for case in cases if case[1] is not False), (None, None))
            return self(value) if holds else UNKNOWN
        if (cut := cut_of(node)) and cut(self(node.args[-1])):
            return UNKNOWN
        return super()._evaluate(node)

    def _log(self, argument: sympy.Expr) -> acb:
        z = self(argument)
        if not touches_negative_axis(z):
            return z.log()
        runs_along_cut = z.real < 0 and self._below(argument).imag.is_zero()
        return (-z).log() + acb(0, arb.pi()) if runs_along_cut else UNKNOWN

    def _mirrored(self, node: sympy.Expr) -> acb:
        value = self(node.args[0])
        if isinstance(node, sympy.Abs) and (real := self._below(node.args[0])).imag.is_zero():
            return UNKNOWN if real.contains(0) else value * real.real.sgn()
        conjugate = self._opposite(node.args[0]).conjugate()
        if isinstance(node, sympy.Abs):
            square = value * conjugate
            return UNKNOWN if touches_negative_axis(square) else square.sqrt()
        if isinstance(node, sympy.conjugate):
            return conjugate
        is_real_part = isinstance(node, sympy.re)
        return (value + conjugate) / 2 if is_real_part else (value - conjugate) / acb(0, 2)


@lru_cache(maxsize=4096)
def _depends(node: sympy.Basic, x: sympy.Symbol) -> bool:
    return node.has(x)
