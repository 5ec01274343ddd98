"""Checks on the arguments of the design methods, which may be numbers or symbols."""

from collections.abc import Callable, Collection
from fractions import Fraction
from typing import Any

import sympy

from fracsym.analysis.stability import is_stable
from fracsym.calculus.exact import exact, substitute
from fracsym.calculus.symbols import s
from fracsym.errors import InputError, LimitError
from fracsym.models.building import entries, siso
from fracsym.models.multivariable import pole_model
from fracsym.models.parameters import constant_of
from fracsym.models.quasipolynomials import is_nil
from fracsym.models.state_space import StateSpace
from fracsym.models.transfer_function import TransferFunction
from fracsym.numerics.arrays import positive_real
from fracsym.reports import Report


def plant_of(plant: Any) -> TransferFunction:
    if isinstance(plant, Report):
        raise InputError(f"this needs a plant, not the {type(plant).__name__} that was given")
    model = siso(plant)
    if model.expr == 0 or (model.free_symbols <= {s} and is_nil(model.expr)):
        raise InputError("the plant is zero, so no controller can act on it")
    if model.expr.has(sympy.I):
        raise InputError("the plant must have real coefficients and orders")
    if isinstance(plant, StateSpace) and not _is_stabilisable(plant):
        raise InputError("the plant has an unstable mode that feedback cannot reach")
    return model


def _is_stabilisable(plant: StateSpace) -> bool:
    """The transfer function, which the methods work on, has lost the hidden modes."""
    hidden = pole_model(plant) / pole_model(entries(plant))
    return bool(hidden.free_symbols - {s}) or is_stable(hidden)


def crossover_of(value: Any) -> float:
    """Gains hold its square, which must not leave the range of a double."""
    if not 1e-100 <= (crossover := positive_real(value, "crossover")) <= 1e100:
        raise LimitError(f"crossover is {crossover:g} rad/s; the limits are 1e-100 and 1e100")
    return crossover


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


def simple_order(order: float, largest_denominator: int) -> sympy.Expr:
    """1/3 rather than 0.333333333333, which would leave the loop with no closed forms."""
    near = Fraction(order).limit_denominator(largest_denominator)
    return exact(near) if abs(near - order) < 1e-12 else rounded(order)


def symbolic_gain(plant: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    """The plant as a gain with symbols, or else 1, times the rest."""
    gain, rest = plant.as_independent(s, as_Add=False)
    return (sympy.S.One, plant) if gain.is_number else (gain, rest)


def with_positive_symbols(derive: Callable[..., Any], *formulas: sympy.Expr) -> list[sympy.Expr]:
    """The formulas that `derive` gives when every symbol of unknown sign counts as positive."""
    symbols = set().union(*(formula.free_symbols for formula in formulas)) - {s}
    stand_ins = {x: sympy.Dummy(x.name, positive=True) for x in symbols if x.is_positive is None}
    originals = {new: old for old, new in stand_ins.items()}
    derived = derive(*(substitute(formula, stand_ins) for formula in formulas))
    return [substitute(formula, originals) for formula in derived]
