"""Checks on the arguments that series and discretisations share."""

import inspect
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy

from fracsym.calculus.enclosure import is_zero
from fracsym.calculus.power_series import value_at_zero
from fracsym.calculus.rules import ALIASES, RULES, al_alaoui
from fracsym.calculus.series_expansion import NotAnalyticError, X
from fracsym.calculus.sizes import MAX_EXPONENT
from fracsym.calculus.symbols import z
from fracsym.errors import InputError, LimitError
from fracsym.models.building import constant_of
from fracsym.models.discrete import DiscreteTransferFunction
from fracsym.models.transfer_function import expression_of
from fracsym.numerics.arrays import is_whole_number

MAX_TERMS = 1_000_000


def term_count(n: Any, limit: int = MAX_TERMS, name: str = "n") -> int:
    if not is_whole_number(n) or int(n) < 0:
        raise InputError(f"{name} must be an integer that is not negative, not {n!r}")
    if int(n) > limit:
        raise LimitError(f"{name} is past the limit of {limit}")
    return int(n)


def finite_constant(value: Any, name: str) -> sympy.Expr:
    constant = constant_of(value, name)
    if constant.has(sympy.oo, -sympy.oo, sympy.zoo, sympy.nan):
        raise InputError(f"{name} must be finite, not {value}")
    return constant


def order_of(value: Any) -> sympy.Expr:
    order = finite_constant(value, "order")
    if order.is_number and abs(order) > MAX_EXPONENT:
        raise LimitError(f"the order is larger than the limit of {MAX_EXPONENT}")
    return order


def rule_name(rule: Any) -> str | None:
    """The name in its one spelling, if the rule is text."""
    if not isinstance(rule, str):
        return None
    name = rule.strip().lower().replace("_", "-")
    return ALIASES.get(name, name)


def generating_function(rule: Any, weight: Any, other_names: Sequence[str] = ()) -> sympy.Expr:
    """The function of X for a rule's name, or for the user's own formula in z or in x = 1/z."""
    name = rule_name(rule)
    if weight is not None:
        if name != "al-alaoui":
            raise InputError('weight belongs to the rule "al-alaoui" only')
        share = finite_constant(weight, "weight")
        if share.is_number and not (share.is_real and 0 <= share <= 1):
            raise InputError(f"weight must be from 0 (Tustin) to 1 (Euler), not {weight}")
        return al_alaoui(share)
    if name in RULES:
        return RULES[name]
    unknown = InputError(
        f"unknown rule {rule!r}; choose from {', '.join([*RULES, *other_names])}, "
        "or give a generating function in z or in x = 1/z"
    )
    if name is not None and re.fullmatch(r"[a-z]{2}[\w -]*", name):
        raise unknown
    formula = _formula_of(rule)
    meanings = {"x": X, "z": 1 / X}
    variables = {v: meanings[str(v)] for v in formula.free_symbols if str(v) in meanings}
    if len(variables) != 1:
        raise unknown
    return sympy.together(formula.xreplace(variables), deep=True)


def _formula_of(rule: Any) -> sympy.Expr:
    """A list has rising powers of x. A function takes x, unless its parameter is named z."""
    x = sympy.Symbol("x")
    if isinstance(rule, DiscreteTransferFunction):
        return rule.args[0]
    if isinstance(rule, list | tuple) or (isinstance(rule, np.ndarray) and rule.ndim == 1):
        return sympy.Add(*(finite_constant(c, "rule") * x**k for k, c in enumerate(rule)))
    if inspect.isfunction(rule):
        try:
            rule = rule(z if "z" in inspect.signature(rule).parameters else x)
        except (TypeError, AttributeError) as error:
            raise InputError(
                f"rule must take one SymPy symbol, and use SymPy's functions on it: {error}"
            ) from None
    return expression_of(rule, "rule")


def expandable(function: sympy.Expr) -> sympy.Expr:
    """The generating function itself, if its powers have series."""
    try:
        start = value_at_zero(function)
        if start.has(sympy.zoo, sympy.nan):
            raise NotAnalyticError("it has a pole there, so the rule is not causal")
        if is_zero(start):
            raise NotAnalyticError("it vanishes there")
    except NotAnalyticError as error:
        raise InputError(
            f"the powers of the generating function have no series at 1/z = 0: {error}"
        ) from None
    return function
