"""Checks on the arguments of the design methods, which may be numbers or symbols."""

from collections.abc import Callable, Collection
from typing import Any

import sympy

from fracsym.calculus.exact import exact, substitute
from fracsym.calculus.symbols import s
from fracsym.errors import InputError
from fracsym.models.building import siso
from fracsym.models.parameters import constant_of
from fracsym.models.quasipolynomials import is_nil
from fracsym.models.transfer_function import TransferFunction


def plant_of(plant: Any) -> TransferFunction:
    model = siso(plant)
    if model.expr == 0 or (model.free_symbols <= {s} and is_nil(model.expr)):
        raise InputError("the plant is zero, so no controller can act on it")
    if model.expr.has(sympy.I):
        raise InputError("the plant must have real coefficients and orders")
    return model


def real(value: Any, name: str) -> sympy.Expr:
    """An exact real number, or a formula."""
    number = constant_of(value, name)
    if number.is_real is False or number.has(sympy.nan):
        raise InputError(f"{name} must be a finite real number or a symbol, not {value!r}")
    return number


def positive(value: Any, name: str, *, or_zero: bool = False) -> sympy.Expr:
    number = real(value, name)
    if number.is_negative or (number.is_zero and not or_zero):
        raise InputError(f"{name} must be {'0 or more' if or_zero else 'positive'}, not {value}")
    return number


def nonzero(value: Any, name: str) -> sympy.Expr:
    if (number := real(value, name)).is_zero:
        raise InputError(f"{name} must not be 0")
    return number


def between(value: Any, name: str, low: float, high: float, unit: str = "") -> sympy.Expr:
    number = real(value, name)
    if number.is_number and not low < number < high:
        raise InputError(f"{name} must lie between {low:g} and {high:g}{unit}, not {value}")
    return number


def one_of(value: Any, name: str, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value.lower() not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
    return value.lower()


def rounded(value: Any) -> sympy.Expr:
    """A number as a decimal of 12 digits, which keeps a controller short; a formula as it is."""
    number = exact(value)
    return sympy.Rational(f"{float(number):.12g}") if number.is_number else number


def with_positive_symbols(derive: Callable[..., Any], *formulas: sympy.Expr) -> list[sympy.Expr]:
    """The formulas that `derive` gives when every symbol of unknown sign counts as positive."""
    symbols = set().union(*(formula.free_symbols for formula in formulas)) - {s}
    stand_ins = {x: sympy.Dummy(x.name, positive=True) for x in symbols if x.is_positive is None}
    originals = {new: old for old, new in stand_ins.items()}
    derived = derive(*(substitute(formula, stand_ins) for formula in formulas))
    return [substitute(formula, originals) for formula in derived]
