"""Linear fractional differential equations with constant coefficients."""

from typing import Any

import sympy
from sympy.core.function import AppliedUndef, UndefinedFunction

from fracsym.analysis.initial_values import Condition, conditions_of, satisfying
from fracsym.analysis.time_functions import with_route
from fracsym.analysis.transformed_equations import TransformedEquations
from fracsym.calculus.exact import exact
from fracsym.calculus.operators import FractionalOperator, Hadamard
from fracsym.calculus.terms import at
from fracsym.errors import InputError, LimitError, NoClosedFormError
from fracsym.numerics.calls import guarded

_SEQUENCES = (list, tuple, sympy.Tuple, sympy.MatrixBase)


@guarded
def solve_fde(equation: Any, y: Any = None, initial: Any = None, *, ics: Any = None) -> Any:
    """The solution of a linear equation with constant coefficients, as an expression.

    `equation` is an `Eq`, or an expression that equals zero, in the unknown function `y`, its
    derivatives and its `fracdiff`. Lists of equations and functions give a list of solutions.
    `initial` is a dictionary as for `sympy.dsolve`, a list of y(0), y'(0) and so on, or 0 for a
    system at rest; `ics` is SymPy's name for it. Values that it leaves open become C1, C2, ...

    >>> import sympy, fracsym as fs
    >>> t, y = fs.t, sympy.Function("y")
    >>> a, k = sympy.symbols("a k", positive=True)
    >>> relaxation = fs.fracdiff(y(t), a, t, definition="caputo") + k * y(t)
    >>> fs.solve_fde(relaxation, y(t), {y(0): 1})
    MittagLeffler(-k*t**a, a)
    >>> damping = fs.fracdiff(y(t), 1.5, t, definition="caputo")
    >>> fs.solve_fde(sympy.Eq(y(t).diff(t, 2) + damping + y(t), 1 + t), y, [1, 1])
    t + 1
    """
    if initial is not None and ics is not None:
        raise InputError("initial and ics mean the same; give one of them")
    residuals = _residuals(equation)
    functions, x = _unknowns(residuals, y)
    if len(functions) != len(residuals):
        raise InputError(
            f"there are {len(residuals)} equations for the {len(functions)} functions "
            f"{', '.join(map(str, functions))}; name the unknown ones with y"
        )
    variable = sympy.Dummy(x.name, real=True)
    residuals = [_in_one_variable(residual, variable) for residual in residuals]
    conditions = conditions_of(ics if initial is None else initial, functions, x)
    origin = _origin(residuals, conditions, functions)
    if conditions:
        conditions = [c._replace(place=origin) if c.place is None else c for c in conditions]
    shifted = [_translated(residual, variable, origin, functions) for residual in residuals]
    at_origin = [c._replace(place=0) for c in conditions or () if c.place == origin]
    at_origin = [c._replace(function=_from_zero(c.function, origin)) for c in at_origin]
    try:
        system = TransformedEquations(
            shifted, functions, variable, x, at_origin, conditions is None
        )
        solutions = system.solutions(x - origin)
    except (NoClosedFormError, LimitError) as error:
        route = "forced_response or step_response with the transfer function of the equation"
        raise type(error)(with_route(error, "solution", route)) from None
    elsewhere = [c for c in conditions or () if c.place != origin]
    solutions = satisfying(elsewhere, dict(zip(functions, solutions, strict=True)), system.free, x)
    return solutions if isinstance(equation, _SEQUENCES) or _is_matrix(equation) else solutions[0]


def _is_matrix(equation: Any) -> bool:
    return isinstance(equation, sympy.Eq) and isinstance(equation.lhs, sympy.MatrixBase)


def _residuals(equation: Any) -> list[sympy.Expr]:
    if isinstance(equation, _SEQUENCES):
        return [residual for part in equation for residual in _residuals(part)]
    if isinstance(equation, sympy.Eq):
        return _residuals(equation.lhs - equation.rhs)
    if not isinstance(equation, sympy.Expr) or equation.has(sympy.nan, sympy.zoo):
        raise InputError(
            "equation must be a finite SymPy expression or an Eq(lhs, rhs) in an unknown function "
            f"such as sympy.Function('y')(t), not {equation!r}"
        )
    return [exact(equation)]


def _unknowns(residuals: list[sympy.Expr], y: Any) -> tuple[list[Any], sympy.Symbol]:
    """The unknown functions, without arguments, and their variable."""
    whole = sympy.Tuple(*residuals)
    calls = sorted(whole.atoms(AppliedUndef), key=sympy.default_sort_key)
    operators = whole.atoms(FractionalOperator)
    if y is None:
        derived = [
            call
            for node in whole.atoms(sympy.Derivative) | operators
            for call in calls
            if node.has(call)
        ]
        y = list(dict.fromkeys(call.func for call in calls if call in derived or not derived))
    given = list(y) if isinstance(y, _SEQUENCES) else [y]
    if not all(isinstance(f, AppliedUndef | UndefinedFunction) for f in given):
        raise InputError(f"y must be an unknown function such as sympy.Function('y')(t), not {y!r}")
    functions = [f.func if isinstance(f, AppliedUndef) else f for f in given]
    for function in functions:
        if not whole.has(function):
            raise InputError(f"the equation does not hold the function {function}")
    calls = [call for call in calls if call.func in functions]
    places = [x for call in (*given, *calls) if isinstance(call, AppliedUndef) for x in call.args]
    places += [operator.point for operator in operators]
    bound = {operator.variable for operator in operators}
    variables = [x for x in places if x.is_Symbol and x not in bound]
    variables = [x for x in variables if x.name in {v.name for v in whole.free_symbols}]
    if len({x.name for x in variables}) != 1 or any(len(call.args) != 1 for call in calls):
        raise InputError("the unknown functions must all depend on one and the same variable")
    return functions, variables[0]


def _in_one_variable(residual: sympy.Expr, variable: sympy.Symbol) -> sympy.Expr:
    for x in residual.free_symbols:
        if x.name == variable.name:
            residual = at(residual, x, variable)
    return residual.replace(lambda node: isinstance(node, sympy.Derivative), _spread)


def _spread(derivative: sympy.Derivative) -> sympy.Expr:
    """Over sums and products, but not into an operator, which has its own initial values."""
    is_plain = isinstance(derivative.expr, AppliedUndef | FractionalOperator)
    return derivative if is_plain else derivative.doit(deep=False)


def _origin(residuals: list, conditions: list[Condition] | None, functions: list) -> sympy.Expr:
    """The lower limit of the operators; without any, the first place with a condition."""
    operators = [x for x in sympy.Tuple(*residuals).atoms(FractionalOperator) if x.has(*functions)]
    limits = {operator.lower for operator in operators}
    if len(limits) > 1 or -sympy.oo in limits or any(isinstance(x, Hadamard) for x in operators):
        raise NoClosedFormError(
            "the operators must share one finite lower limit, and not be Hadamard's; for the "
            "steady response to a sinusoid use frequency_response"
        )
    places = [c.place for c in conditions or () if c.place is not None] or [sympy.S.Zero]
    if limits:
        return limits.pop()
    return min(places) if all(place.is_number for place in places) else places[0]


def _translated(node: Any, x: sympy.Symbol, origin: sympy.Expr, functions: list) -> sympy.Expr:
    """The expression at x + origin, where each unknown function now counts from the origin."""
    if origin == 0 or (isinstance(node, AppliedUndef) and node.func in functions):
        return node
    if not node.has(*functions):
        return at(node, x, x + origin)
    if isinstance(node, FractionalOperator):
        inner = _translated(node.function, node.variable, origin, functions)
        return node.func(inner, node.variable, node.order, node.lower - origin, node.point)
    if isinstance(node, sympy.Derivative):
        return sympy.Derivative(_translated(node.expr, x, origin, functions), *node.variable_count)
    return node.func(*(_translated(argument, x, origin, functions) for argument in node.args))


def _from_zero(function: sympy.Expr, origin: sympy.Expr) -> sympy.Expr:
    return function.replace(
        lambda node: isinstance(node, FractionalOperator),
        lambda node: node.func(*node.args[:3], node.lower - origin, node.point),
    )
