"""The continued fraction of a number, a function or a series."""

import itertools
from collections.abc import Iterable
from typing import Any

import numpy as np
import sympy

from fracsym.approx.arguments import finite_constant, term_count
from fracsym.calculus.continued_fractions import ContinuedFraction, of_number, partial_numerators
from fracsym.calculus.enclosure import is_real_constant, is_zero
from fracsym.calculus.exact import substitute
from fracsym.calculus.polynomials import tidy
from fracsym.calculus.power_series import rational_parts
from fracsym.calculus.series_expansion import MAX_EXACT_TERMS, NotAnalyticError, X, exact_series
from fracsym.errors import InputError
from fracsym.models.discrete import DiscreteTransferFunction
from fracsym.models.transfer_function import expression_of
from fracsym.numerics.calls import guarded

_DEFAULT_LEVELS = 10
_MAX_NUMBER_LEVELS = 100_000
_MAX_LEVELS = 200


@guarded
def continued_fraction(
    value: Any, n: int | None = None, *, variable: Any = None, about: Any = None
) -> ContinuedFraction:
    """Expands `value` to `n` levels: by default all of them if they end, and otherwise 10.

    A real number gives its regular continued fraction. A function, or a list of the coefficients
    of a series, gives c0/(1 + c1 u/(1 + c2 u/(1 + ...))), where u is `variable` - `about`, or
    1/`variable` if `about` is infinite. `variable` defaults to the only symbol, or else s, z or x;
    `about` is 0, but infinite for z.

    The result has `.leading`, `.numerators`, `.denominators`, `.is_complete`, `.convergents` and
    `.latex()`.

    >>> import fracsym as fs
    >>> fs.continued_fraction("pi", 3).convergents
    [3, 22/7, 333/106, 355/113]
    >>> fs.continued_fraction("exp(x)", 3)
    1/(1 + (-x)/(1 + (x/2)/(1 + ...)))
    """
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim == 1):
        return _of_series([finite_constant(c, "a coefficient") for c in value], n, variable, about)
    is_discrete = isinstance(value, DiscreteTransferFunction)
    expression = value.expr if is_discrete else expression_of(value, "value")
    if expression.has(sympy.oo, -sympy.oo, sympy.zoo, sympy.nan):
        raise InputError(f"value must be finite, not {value}")
    if expression.free_symbols:
        return _of_function(expression, n, _variable(variable, expression.free_symbols), about)
    if not is_real_constant(expression):
        raise InputError(f"a regular continued fraction needs a real number, not {expression}")
    default = _MAX_NUMBER_LEVELS if expression.is_Rational else _DEFAULT_LEVELS
    return of_number(expression, default if n is None else term_count(n, _MAX_NUMBER_LEVELS))


def _variable(given: Any, symbols: set[sympy.Symbol]) -> sympy.Symbol:
    by_name = {str(symbol): symbol for symbol in symbols}
    if given is not None:
        symbol = expression_of(given, "variable")
        if not symbol.is_Symbol or (symbols and str(symbol) not in by_name):
            raise InputError(f"variable must be a symbol of the function, not {given!r}")
        return by_name.get(str(symbol), symbol)
    candidates = [x for name, x in by_name.items() if len(symbols) == 1 or name in ("s", "z", "x")]
    if len(candidates) != 1:
        raise InputError(f"pass variable, to choose among {', '.join(sorted(by_name))}")
    return candidates[0]


def _change_of_variable(variable: sympy.Symbol, about: Any) -> tuple[sympy.Expr, sympy.Expr]:
    """X in terms of the variable, and the variable in terms of X."""
    if about is None:
        about = sympy.oo if str(variable) == "z" else 0
    if isinstance(about, str | float | sympy.Expr) and about in (sympy.oo, "oo", "inf"):
        return 1 / variable, 1 / X
    centre = finite_constant(about, "about")
    return variable - centre, X + centre


def _of_series(terms: list, n: int | None, variable: Any, about: Any) -> ContinuedFraction:
    if not terms:
        raise InputError("the list of coefficients is empty")
    symbol = _variable("x" if variable is None else variable, set())
    if any(str(x) == str(symbol) for c in terms for x in c.free_symbols):
        raise InputError(f"the coefficients hold {symbol}; pass another variable")
    term_count(len(terms), MAX_EXACT_TERMS, "the number of coefficients")
    levels = partial_numerators(terms, [sympy.S.One], is_truncated=True)
    chosen = itertools.islice(levels, None if n is None else term_count(n))
    return _assembled(chosen, _change_of_variable(symbol, about)[0], is_complete=False)


def _of_function(
    expression: sympy.Expr, n: int | None, variable: sympy.Symbol, about: Any
) -> ContinuedFraction:
    unit, inverse = _change_of_variable(variable, about)
    function = substitute(expression, {variable: inverse})
    parts = rational_parts(function)
    default = _DEFAULT_LEVELS if parts is None else _MAX_LEVELS
    count = default if n is None else term_count(n, _MAX_LEVELS)
    if parts is not None:
        pole = next(k for k, c in enumerate(parts[1]) if not is_zero(c))
        upper, lower = ([tidy(c / parts[1][pole]) for c in p] for p in (parts[0], parts[1][pole:]))
        levels = list(itertools.islice(partial_numerators(upper, lower, False), count + 1))
        levels[:1] = [(c, k - pole) for c, k in levels[:1]]
        return _assembled(levels[:count], unit, is_complete=len(levels) <= count)
    try:
        return _assembled(_levels_of(sympy.together(function, deep=True), count), unit, False)
    except NotAnalyticError as error:
        raise InputError(
            f"{expression} has no power series where {unit} = 0: {error}; pass another about"
        ) from None


def _levels_of(function: sympy.Expr, count: int) -> list[tuple[sympy.Expr, int]]:
    """A level uses up several terms where the series has gaps, as those of odd functions do."""
    for last in (count, 2 * count + 2, 4 * count + 16):
        terms = exact_series(function, min(last, MAX_EXACT_TERMS))
        levels = list(itertools.islice(partial_numerators(terms, [sympy.S.One], True), count))
        if len(levels) == count:
            break
    return levels


def _assembled(
    levels: Iterable[tuple[sympy.Expr, int]], unit: sympy.Expr, is_complete: bool
) -> ContinuedFraction:
    # Unevaluated, or SymPy would multiply out (s - 1)/2.
    numerators = tuple(
        sympy.Mul(c, unit, evaluate=False) if k == 1 and unit.is_Add and c != 1 else c * unit**k
        for c, k in levels
    )
    ones = (sympy.S.One,) * len(numerators)
    return ContinuedFraction(sympy.S.Zero, numerators, ones, is_complete)
