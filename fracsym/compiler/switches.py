"""Lowers the functions that jump or choose, and their conditions."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import sympy

from fracsym.compiler.arithmetic import Arithmetic, Value
from fracsym.compiler.graph import Node
from fracsym.errors import InputError


def cannot_lower(node: sympy.Basic) -> InputError:
    return InputError(f"cannot compile {node}: the kernel has no {type(node).__name__}")


class Switches:
    """A method for each SymPy class. `value` and `real` lower the arguments."""

    def __init__(
        self,
        arithmetic: Arithmetic,
        value: Callable[[sympy.Basic], Value],
        real: Callable[[sympy.Expr, sympy.Basic], Value],
    ) -> None:
        self._math, self._graph, self._value, self._real = arithmetic, arithmetic.graph, value, real

    def lower_sign(self, node: sympy.Expr) -> Value:
        x = self._value(node.args[0])
        if x.imag is None:
            return Value(self._graph("sign", x.real))
        modulus = self._math.modulus(x)
        return self._math.select(modulus, self._math.divide(x, Value(modulus)), x)

    def lower_RoundFunction(self, node: sympy.Expr) -> Value:
        parts = self._value(node.args[0])[:2]
        return Value(*(self._graph(type(node).__name__, x) for x in parts if x is not None))

    def lower_MinMaxBase(self, node: sympy.Expr) -> Value:
        def better(x: Value, y: Value) -> Value:
            pair = (x.real, y.real) if isinstance(node, sympy.Min) else (y.real, x.real)
            return self._math.select(self._graph("less", *pair), x, y)

        return reduce(better, (self._real(x, node) for x in node.args))

    def lower_Heaviside(self, node: sympy.Expr) -> Value:
        x, zero = self._real(node.args[0], node).real, self._graph.constant(0)
        return self._math.select(x, Value(self._graph("less", zero, x)), self._value(node.args[1]))

    def lower_DiracDelta(self, node: sympy.Expr) -> Value:
        x = self._real(node.args[0], node).real
        return self._math.select(x, self._value(sympy.S.Zero), self._value(sympy.oo))

    def lower_Piecewise(self, node: sympy.Piecewise) -> Value:
        value = self._value(sympy.nan)
        for branch, condition in reversed(node.args):
            if condition is sympy.true:
                value = self._value(branch)
            else:
                value = self._math.select(self._truth(condition), self._value(branch), value)
        return value

    def _truth(self, condition: Any) -> Node:
        graph, one = self._graph, self._graph.constant(1)
        if condition in (sympy.true, sympy.false):
            return graph.constant(bool(condition))
        if isinstance(condition, sympy.Not):
            return graph("subtract", one, self._truth(condition.args[0]))
        if isinstance(condition, sympy.And | sympy.Or):
            operation = "and" if isinstance(condition, sympy.And) else "or"
            return reduce(lambda a, b: graph(operation, a, b), map(self._truth, condition.args))
        if isinstance(condition, sympy.Eq | sympy.Ne):
            x, y = map(self._value, condition.args)
            imag = graph("equal", self._math.imag_of(x), self._math.imag_of(y))
            equal = graph("and", graph("equal", x.real, y.real), imag)
            return equal if isinstance(condition, sympy.Eq) else graph("subtract", one, equal)
        if condition.is_Relational:
            low, high = (self._real(x, condition).real for x in (condition.lts, condition.gts))
            return graph("less" if condition.rel_op in "<>" else "less_equal", low, high)
        if isinstance(condition, sympy.ITE | sympy.Xor | sympy.Implies):
            return self._truth(condition.to_nnf())
        raise cannot_lower(condition)
