"""Turns whatever is compared into pairs of expressions in the same symbols."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy
from sympy.logic.boolalg import Boolean

from fracsym.analysis.ideal import figures
from fracsym.analysis.verification.corners import valid_throughout
from fracsym.analysis.verification.region import name_of
from fracsym.calculus.exact import exact, substitute
from fracsym.calculus.fracdiff import fracdiff
from fracsym.calculus.symbols import s, z
from fracsym.errors import InputError
from fracsym.models.building import tf
from fracsym.models.discrete import DiscreteTransferFunction
from fracsym.models.functions import Function
from fracsym.models.parameters import is_array, items_of
from fracsym.models.parser import parse, parse_matrix
from fracsym.models.state_space import StateSpace
from fracsym.models.transfer_function import expression_of
from fracsym.models.transfer_matrix import TransferMatrix

Index = tuple[int, ...]

_FIGURES = ("peak_time", "rise_time", "time_constant", "settling_time")
_TEXT_FUNCTIONS = {
    **{name: Function(getattr(figures, name), range(1, 3)) for name in _FIGURES},
    "overshoot": Function(figures.overshoot),
}


def paired(lhs: Any, rhs: Any, ranges: dict) -> dict[Index, tuple[sympy.Expr, sympy.Expr]]:
    """The two sides of each entry. A discrete model is written in s if need be."""
    in_s = "omega" in ranges and "z" not in ranges
    periods = {x.dt for x in (lhs, rhs) if isinstance(x, DiscreteTransferFunction)}
    left, right = _entries(lhs, in_s, ranges), _entries(rhs, in_s, ranges)
    if len(periods) > 1 or (periods and any(x.has(s) for x in [*left.values(), *right.values()])):
        left, right = _entries(lhs, True, ranges), _entries(rhs, True, ranges)
    if len(left) == len(right) == 1:
        return {(): (*left.values(), *right.values())}
    if left.keys() != right.keys() or not left:
        raise InputError(f"the sides have the shapes {_shape(left)} and {_shape(right)}")
    return {index: (left[index], right[index]) for index in left}


def _shape(entries: Mapping[Index, Any]) -> Index:
    return tuple(k + 1 for k in max(entries, default=(-1,)))


def _entries(side: Any, in_s: bool, ranges: dict) -> dict[Index, sympy.Expr]:
    if isinstance(side, str):
        side = parse_matrix(side) or _parsed(side, ranges)
    if isinstance(side, StateSpace | TransferMatrix):
        side = tf(side).expr
    if isinstance(side, DiscreteTransferFunction):
        expression = side.expr.doit()
        side = expression.xreplace({z: sympy.exp(s * side.dt)}) if in_s else expression
    if not (is_array(side) or isinstance(side, sympy.Tuple)):
        return {(): _expression(side)}
    items = enumerate(_entries(item, in_s, ranges) for item in items_of(side))
    return {(k, *index): entry for k, inner in items for index, entry in inner.items()}


def _parsed(text: str, ranges: Mapping[str, Any]) -> sympy.Expr:
    def derivative(f: sympy.Expr, order: sympy.Expr, x: sympy.Expr) -> sympy.Expr:
        parameters = {name: given for name, given in ranges.items() if name != str(x)}
        return valid_throughout(
            lambda pair: fracdiff(pair[0], pair[1], x), sympy.Tuple(f, order), parameters
        )

    return parse(text, _TEXT_FUNCTIONS | {"fracdiff": Function(derivative, range(3, 4))})


def _expression(side: Any) -> sympy.Expr:
    if isinstance(side, bool | np.bool_) or (isinstance(side, Boolean) and not side.is_Symbol):
        side = sympy.Piecewise((1, side if isinstance(side, Boolean) else bool(side)), (0, True))
    if isinstance(side, float) and np.isinf(side):
        return sympy.oo if side > 0 else -sympy.oo
    expression = expression_of(side, "a side")
    if expression.has(sympy.Order):
        raise InputError("a side holds an O(...) term; drop it with removeO and give a tolerance")
    if expression is sympy.nan:
        raise InputError("a side is NaN")
    lazy = sympy.Derivative | sympy.Subs | sympy.Limit | sympy.RootSum
    return exact(expression.replace(lambda x: isinstance(x, lazy), lambda x: x.doit(deep=False)))


def unified(expressions: list[sympy.Expr]) -> dict[sympy.Symbol, sympy.Symbol]:
    """One symbol for each name, since the t of a text is not the positive t of a formula."""
    symbols = sorted(sympy.Tuple(*expressions).free_symbols, key=sympy.default_sort_key)
    chosen: dict[str, sympy.Symbol] = {}
    for symbol in symbols:
        if not isinstance(symbol, sympy.Symbol):
            raise InputError(f"{symbol} is no plain symbol, so it cannot be given a range")
        rival = chosen.setdefault(name_of(symbol), symbol)
        if len(symbol.assumptions0) > len(rival.assumptions0):
            chosen[name_of(symbol)] = symbol
    return {symbol: chosen[name_of(symbol)] for symbol in symbols}


def on_frequency_axis(expression: sympy.Expr, omega: sympy.Symbol) -> sympy.Expr:
    laplace_variables = (x for x in expression.free_symbols if name_of(x) == "s")
    return substitute(expression, dict.fromkeys(laplace_variables, sympy.I * omega))
