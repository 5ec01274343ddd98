"""The conditions of a differential equation: reading them, and meeting those past the origin."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import sympy
from sympy.core.function import AppliedUndef

from fracsym.calculus.enclosure import is_real_for_real_symbols, is_zero, sign_for_positive_symbols
from fracsym.calculus.exact import exact
from fracsym.calculus.operators import Caputo, FractionalOperator
from fracsym.calculus.terms import U, at
from fracsym.errors import InputError


class Condition(NamedTuple):
    """The function of U, such as y'(U), has the value at the place."""

    function: sympy.Expr
    place: sympy.Expr
    value: sympy.Expr


def conditions_of(initial: Any, functions: list, x: sympy.Symbol) -> list[Condition] | None:
    """None for a system at rest."""
    if initial is None:
        return []
    if isinstance(initial, list | tuple | np.ndarray | sympy.MatrixBase):
        items = list(initial)
        if not (items and all(isinstance(item, sympy.Eq) for item in items)):
            return _in_order(items, functions, x)
        initial = {item.lhs: item.rhs for item in items}
    if isinstance(initial, Mapping | sympy.Dict):
        return [Condition(*_read(key, functions), _value(v, x)) for key, v in initial.items()]
    return None if _value(initial, x) == 0 else _in_order([initial], functions, x)


def _value(value: Any, x: sympy.Symbol) -> sympy.Expr:
    value = exact(value, "an initial value")
    if value.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo):
        raise InputError(f"an initial value must be finite, not {value}")
    if any(symbol.name == x.name for symbol in value.free_symbols):
        raise InputError(f"an initial value must not depend on {x}")
    return value


def _in_order(values: list, functions: list, x: sympy.Symbol) -> list[Condition]:
    """The place is left open: it is the lower limit of the operators."""
    if len(functions) == 1:
        subjects = [sympy.Derivative(functions[0](U), (U, k)) for k in range(len(values))]
    elif len(values) == len(functions):
        subjects = [function(U) for function in functions]
    else:
        raise InputError("for a system, initial lists one value a function, or is a dictionary")
    return [Condition(f, None, _value(value, x)) for f, value in zip(subjects, values, strict=True)]


def _read(key: Any, functions: list) -> tuple[sympy.Expr, sympy.Expr]:
    function = place = None
    if isinstance(key, AppliedUndef) and len(key.args) == 1:
        function, place = key.func(U), key.args[0]
    elif isinstance(key, sympy.Subs) and len(key.point) == 1:
        function, place = at(key.expr, key.variables[0], U), key.point[0]
    elif isinstance(key, FractionalOperator):
        function, place = key.func(*key.args[:4], U), key.point
    if function is None or not function.has(*functions):
        raise InputError(
            "a key of initial must be like y(0), y(t).diff(t).subs(t, 0) or "
            f"fracdiff(y(t), order, t).subs(t, 0), not {key!r}"
        )
    return function, exact(place)


def validity(equations: Sequence[sympy.Expr], given: list[Condition]) -> Any:
    """The condition on symbolic Riemann-Liouville orders. If y^(k)(0) is not zero, such a
    derivative of y starts like t^(k - order), which must be integrable."""
    bounds = []
    for operator in sympy.Tuple(*equations).atoms(FractionalOperator):
        order = operator.order
        if order.is_number or isinstance(operator, Caputo) or not is_real_for_real_symbols(order):
            continue
        for function, _, value in given:
            count = function.derivative_count if isinstance(function, sympy.Derivative) else 0
            is_own = sympy.Derivative(operator.function_of(U), (U, count)) == function
            if is_own and value != 0 and sign_for_positive_symbols(count + 1 - order) != 1:
                bounds.append(order < count + 1)
    return sympy.And(*bounds)


def solved(equations: Sequence[sympy.Expr], unknowns: Sequence[sympy.Symbol]) -> dict | None:
    """Solves linear equations, for the last unknowns first. None if they contradict each other."""
    values: dict[sympy.Symbol, sympy.Expr] = {}
    for equation in equations:
        equation = equation.xreplace(values)
        slopes = ((x, equation.diff(x)) for x in reversed(unknowns))
        unknown, slope = next(((x, k) for x, k in slopes if not is_zero(k)), (None, None))
        constant = equation.xreplace(dict.fromkeys(unknowns, sympy.S.Zero))
        if unknown is None and not is_zero(constant):
            return None
        if unknown is not None:
            step = {unknown: -equation.xreplace({unknown: sympy.S.Zero}) / slope}
            values = {x: value.xreplace(step) for x, value in values.items()} | step
    return values


def satisfying(
    conditions: list[Condition], solutions: dict, free: list[sympy.Symbol], x: sympy.Symbol
) -> list[sympy.Expr]:
    """Fixes free constants by the conditions, and names those that are left."""
    equations = []
    for function, place, value in conditions:
        for unknown, solution in solutions.items():
            function = function.replace(unknown, lambda y, f=solution: at(f, x, y))
        equations.append(at(function.doit(), U, place) - value)
    if any(equation.has(sympy.nan, sympy.zoo) for equation in equations):
        raise InputError("the solution is singular at the place of a condition")
    if (values := solved(equations, free)) is None:
        raise InputError("the conditions contradict each other or the equation")
    results = sympy.Tuple(*solutions.values()).xreplace(values)
    names = sympy.numbered_symbols("C", start=1, exclude=results.free_symbols)
    return list(results.xreplace({c: next(names) for c in free if results.has(c)}))
