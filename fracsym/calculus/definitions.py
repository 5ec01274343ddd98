"""Functions that evaluators need not know, because they are written with those that they do."""

from collections.abc import Callable

import sympy


def _of_reciprocal(function: Callable) -> Callable:
    return lambda x: function(1 / x, evaluate=False)


def _reciprocal_of(function: Callable) -> Callable:
    return lambda x: 1 / function(x)


DEFINITIONS: dict[type, Callable[..., sympy.Expr]] = {
    sympy.cot: _reciprocal_of(sympy.tan),
    sympy.sec: _reciprocal_of(sympy.cos),
    sympy.csc: _reciprocal_of(sympy.sin),
    sympy.coth: _reciprocal_of(sympy.tanh),
    sympy.sech: _reciprocal_of(sympy.cosh),
    sympy.csch: _reciprocal_of(sympy.sinh),
    sympy.acot: _of_reciprocal(sympy.atan),
    sympy.asec: _of_reciprocal(sympy.acos),
    sympy.acsc: _of_reciprocal(sympy.asin),
    sympy.acoth: _of_reciprocal(sympy.atanh),
    sympy.asech: _of_reciprocal(sympy.acosh),
    sympy.acsch: _of_reciprocal(sympy.asinh),
    sympy.sinc: lambda x: sympy.Piecewise((1, sympy.Eq(x, 0)), (sympy.sin(x) / x, True)),
    sympy.factorial: lambda x: sympy.gamma(x + 1),
    sympy.beta: lambda x, y: sympy.gamma(x) * sympy.gamma(y) / sympy.gamma(x + y),
    sympy.Mod: lambda x, y: x - y * sympy.floor(x / y),
    sympy.frac: lambda x: x - sympy.floor(x),
    sympy.UnevaluatedExpr: lambda x: x,
}

# Those that FLINT and the kernel both have, under SymPy's name.
ANALYTIC_FUNCTIONS = frozenset(
    getattr(sympy, name)
    for group in ("exp log gamma erf erfc", "sin cos tan sinh cosh tanh")
    for name in group.split()
) | {sympy.asin, sympy.acos, sympy.atan, sympy.asinh, sympy.acosh, sympy.atanh}
