"""The Laplace transform and its inverse, as formulas."""

import math
from collections.abc import Callable
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from fracsym.analysis.time_functions import in_variable, time_function, with_route
from fracsym.calculus import symbols
from fracsym.calculus.exact import exact
from fracsym.calculus.laplace_transform import Transform
from fracsym.calculus.operators import FractionalOperator
from fracsym.calculus.symbols import W
from fracsym.calculus.terms import at, is_natural
from fracsym.errors import FracsymError, InputError, LimitError, NoClosedFormError
from fracsym.models.building import tf
from fracsym.models.commensurate import commensurate_form
from fracsym.models.fractions import fraction
from fracsym.models.power_sums import power_sum
from fracsym.models.transfer_function import expression_of
from fracsym.numerics.calls import guarded

_MAX_JOINED = 16
# Terms to multiply out. Without symbols most of them merge, so that more are affordable.
_MAX_EXPANDED, _MAX_EXPANDED_WITH_SYMBOLS = 5000, 300


@guarded
def laplace(f: Any, *, t: sympy.Symbol | None = None, s: sympy.Symbol | None = None) -> sympy.Expr:
    """The Laplace transform of `f`, which is text, an expression or a matrix.

    `t` is the time, by default any symbol of that name, and `s` the variable of the result, by
    default `fracsym.s`. Derivatives of unknown functions bring their initial terms. An impulse at
    t = 0 counts in full.

    >>> import sympy, fracsym as fs
    >>> t, y = fs.t, sympy.Function("y")
    >>> fs.laplace(fs.MittagLeffler(-2 * t**0.5, 0.5))
    1/(sqrt(s)*(sqrt(s) + 2))
    >>> fs.laplace(fs.fracdiff(y(t), 0.5, t, definition="caputo"))
    sqrt(s)*LaplaceTransform(y(t), t, s) - y(0)/sqrt(s)
    """
    if isinstance(f, sympy.MatrixBase):
        return f.applyfunc(lambda entry: laplace(entry, t=t, s=s))
    if not isinstance(f, sympy.Expr) and hasattr(f, "subs"):
        raise InputError("f must be a function of time, not a model; see inverse_laplace")
    function, target = expression_of(f, "f"), _symbol(s, "s") or symbols.s
    if function in (sympy.oo, -sympy.oo, sympy.zoo, sympy.nan):
        raise InputError(f"f must be finite, not {function}")
    times = _variables(function, _symbol(t, "t") or _time_of(function), target)
    x = sympy.Dummy("t", real=True)
    function, restore = _hiding(function, "s", times)
    for time in times:
        function = at(function, time, x)
    try:
        transform = Transform(times[0])(function, x)
    except NoClosedFormError as error:
        raise NoClosedFormError(f"{error}; integrate numerically with mpmath.quad") from None
    return restore(at(_simplest(transform), symbols.s, target))


@guarded
def inverse_laplace(
    F: Any, *, s: sympy.Symbol | None = None, t: sympy.Symbol | None = None
) -> sympy.Expr:
    """The function of t >= 0 whose transform is `F`: text, an expression, a matrix or a model.

    `s` is the variable of `F`, by default any symbol of that name, and `t` that of the result, by
    default `fracsym.t`. The transform of an unknown function gives an operator or a convolution.

    >>> import sympy, fracsym as fs
    >>> fs.inverse_laplace("s^(a - 1)/(s^a + k)")
    MittagLeffler(-k*t**a, a)
    >>> fs.inverse_laplace("exp(-sqrt(s))/s")
    erfc(1/(2*sqrt(t)))
    """
    if not isinstance(F, str | sympy.Expr | sympy.MatrixBase | int | float | complex):
        F = tf(F).expr
    if isinstance(F, sympy.MatrixBase):
        return F.applyfunc(lambda entry: inverse_laplace(entry, s=s, t=t))
    transform, target = expression_of(F, "F"), _symbol(t, "t") or symbols.t
    variables = _variables(transform, _symbol(s, "s") or symbols.s, target)
    if s is None and symbols.z in transform.free_symbols and not transform.has(*variables):
        raise InputError("F is written in z; name its variable with s=")
    transform, restore = _hiding(transform, "s", variables)
    for variable in variables:
        transform = at(transform, variable, symbols.s)
    transform, restore_time = _hiding(transform, "t", [])
    try:
        function = time_function(transform)
    except (NoClosedFormError, LimitError) as error:
        reason = with_route(error, "inverse", "impulse_response or mpmath.invertlaplace")
        raise type(error)(reason) from None
    return restore(restore_time(in_variable(function, target)))


def _free_symbols(f: sympy.Expr) -> set[sympy.Symbol]:
    """SymPy counts s + 1 as a symbol of LaplaceTransform(y(t), t, s + 1)."""
    return {symbol for part in f.free_symbols for symbol in part.free_symbols}


def _symbol(value: Any, name: str) -> sympy.Symbol | None:
    if value is not None and not isinstance(value, sympy.Symbol):
        raise InputError(f"{name} must be a SymPy symbol, not {value!r}")
    return value


def _time_of(f: sympy.Expr) -> sympy.Symbol:
    """Guards against taking a function of another variable for a constant."""
    names = {symbol.name for symbol in _free_symbols(f)}
    arguments = [x for call in f.atoms(AppliedUndef) for x in call.free_symbols]
    arguments += [operator.point for operator in f.atoms(FractionalOperator)]
    if "t" not in names and (others := names & {"x", *map(str, arguments)}):
        raise InputError(f"f has no symbol t; if {min(others)} is the time, name it with t=")
    return symbols.t


def _variables(f: sympy.Expr, variable: sympy.Symbol, target: sympy.Symbol) -> list[sympy.Symbol]:
    """The symbols in f with the variable's name, whatever their assumptions."""
    if f.has(sympy.nan, sympy.zoo):
        raise InputError("the expression is not finite")
    if variable.name == target.name or any(x.name == target.name for x in _free_symbols(f)):
        raise InputError(f"{target} is the variable of the result, so the input must not hold it")
    found = [x for x in _free_symbols(f) if x.name == variable.name]
    return sorted(found, key=lambda x: x != variable) or [variable]


def _hiding(f: sympy.Expr, name: str, variables: list) -> tuple[sympy.Expr, Callable]:
    """Renames parameters called `name`. Also returns the way back."""
    hidden = {
        x: sympy.Dummy(**x.assumptions0)
        for x in _free_symbols(f)
        if x.name == name and x not in variables
    }
    return f.xreplace(hidden), lambda g: g.xreplace({dummy: x for x, dummy in hidden.items()})


def _simplest(transform: sympy.Expr) -> sympy.Expr:
    """Joins partial fractions where that is shorter, or where it removes imaginary numbers."""
    summands = sympy.Add.make_args(transform)
    if transform.has(AppliedUndef) or len(summands) > _MAX_JOINED:
        return transform
    limit = _MAX_EXPANDED_WITH_SYMBOLS if transform.free_symbols - {symbols.s} else _MAX_EXPANDED
    try:
        if max(map(_expanded_length, fraction(transform))) > limit:
            return transform
        joined = _joined(transform)
    except FracsymError:
        return transform
    return min(transform, joined, key=lambda x: (x.has(sympy.I), sympy.count_ops(x)))


def _expanded_length(expression: sympy.Expr) -> int:
    if expression.is_Add or expression.is_Mul:
        lengths = map(_expanded_length, expression.args)
        return sum(lengths) if expression.is_Add else math.prod(lengths)
    if expression.is_Pow and is_natural(count := expression.exp):
        return math.comb(_expanded_length(expression.base) + int(count) - 1, int(count))
    return 1


def _joined(transform: sympy.Expr) -> sympy.Expr:
    s = symbols.s

    def multiplied_out(product: sympy.Expr) -> sympy.Expr:
        terms = power_sum(product).items()
        return sympy.Add(*(sympy.expand(c) * s**k * sympy.exp(-lag * s) for (k, lag), c in terms))

    upper, lower = map(multiplied_out, fraction(transform))
    form = commensurate_form(exact(upper / lower))
    parts = (
        s**offset * sympy.exp(-delay * s) * sympy.factor_terms(polynomial)
        for offset, delay, polynomial in form.parts
    )
    quotient = sympy.Add(*parts) / sympy.Mul(*(factor**count for factor, count in form.factors))
    return sympy.powsimp(quotient.xreplace({W: s**form.order}), combine="exp")
