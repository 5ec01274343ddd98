"""Which errors of an argument matter, and cheap estimates of the |f'(x)| that magnifies them."""

from functools import lru_cache

import sympy

from fracsym.calculus.mittag_leffler import MittagLeffler
from fracsym.compiler.arithmetic import Arithmetic, Value
from fracsym.compiler.graph import Node

# The derivative is (1 + sign x^2)^-exponent.
_INVERSE = {
    **dict.fromkeys((sympy.asin, sympy.acos, sympy.acosh), (-1, 0.5)),
    sympy.asinh: (1, 0.5),
    sympy.atanh: (-1, 1),
    sympy.atan: (1, 1),
}
_STEEP = (sympy.exp, sympy.sinh, sympy.cosh, sympy.gamma, sympy.erfc, MittagLeffler)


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


@lru_cache(maxsize=4096)
def may_leave_range(node: sympy.Basic) -> bool:
    """Whether it could underflow or overflow where its variables are normal numbers."""
    varying = [x for x in node.args if not x.is_number]
    if not varying or (node.is_Add and len(varying) < len(node.args)):
        return False  # a constant term covers an underflow, and a sum's noise shows an overflow
    if isinstance(node, _STEEP) or node.is_Pow or (node.is_Mul and len(varying) > 1):
        return True
    return any(map(may_leave_range, varying))
