"""Cheap estimates of |f'(x)|, by which a function magnifies the error of its argument."""

import sympy

from fracsym.compiler.arithmetic import Arithmetic, Value
from fracsym.compiler.graph import Node

# The derivative is (1 + sign x^2)^-exponent.
_INVERSE = {
    **dict.fromkeys((sympy.asin, sympy.acos, sympy.acosh), (-1, 0.5)),
    sympy.asinh: (1, 0.5),
    sympy.atanh: (-1, 1),
    sympy.atan: (1, 1),
}


def slope(math: Arithmetic, function: type, x: Value, value: Value) -> Node:
    graph, one = math.graph, math.constant(1)

    def beside_one(y: Value, sign: int) -> Node:
        """|1 + sign y^2|, kept from zero."""
        square = math.multiply(math.constant(sign), math.multiply(y, y))
        return graph("max", math.size(math.add([one, square])), graph.constant(1e-300))

    if function is sympy.exp:
        return math.size(value)
    if function is sympy.log:
        return math.ratio(one.real, math.size(x))
    if function in (sympy.tan, sympy.tanh):
        return beside_one(value, 1 if function is sympy.tan else -1)
    if function in _INVERSE:
        sign, exponent = _INVERSE[function]
        gap = beside_one(x, sign)
        return math.ratio(one.real, gap if exponent == 1 else graph("sqrt", gap))
    if function is sympy.gamma:
        nearest = graph("floor", graph("add", x.real, graph.constant(0.5)))
        offset = graph("subtract", x.real, graph("min", nearest, graph.constant(0)))
        return graph("divide", math.size(value), math.size(Value(offset, x.imag)))
    if function in (sympy.erf, sympy.erfc):
        return graph("divide", math.size(value), graph("add", one.real, math.size(x)))
    return graph("add", one.real, math.size(value))


def is_monomial(expression: sympy.Expr, varying: set[sympy.Basic]) -> bool:
    """If so, rounding it costs no more than rounding its variables, which is no loss."""
    factors = (f for f in sympy.Mul.make_args(expression) if f.free_symbols & varying)
    return all(f.is_Symbol or (f.is_Pow and f.base.is_Symbol and f.exp.is_number) for f in factors)
