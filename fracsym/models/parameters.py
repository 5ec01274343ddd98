"""Reading the parameters of a model, and giving them values."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy

from fracsym.calculus.exact import substitute
from fracsym.errors import InputError
from fracsym.models.tokens import canonical_name
from fracsym.models.transfer_function import expression_of


def constant_of(value: Any, name: str) -> sympy.Expr:
    """A parameter, given as a number, a symbol or text."""
    constant = expression_of(value, name)
    if any(str(symbol) == "s" for symbol in constant.free_symbols):
        raise InputError(f"{name} must not depend on s")
    return constant


def is_array(value: Any) -> bool:
    is_numpy = isinstance(value, np.ndarray) and value.ndim > 0
    return is_numpy or isinstance(value, list | tuple | sympy.MatrixBase)


def items_of(array: Any) -> list:
    """The rows of a matrix or the items of a vector. NumPy numbers keep their type."""
    if isinstance(array, sympy.MatrixBase):
        return array.tolist()
    return list(np.asarray(array) if isinstance(array, np.ndarray) else array)


def rows_of(array: Any, name: str) -> list[list]:
    """The entries of nested lists or of a matrix, checked to form a rectangle."""
    rows = items_of(array)
    if not all(map(is_array, rows)):
        raise InputError(f"{name} must be a list of rows, such as [[1, 2], [3, 4]]")
    rows = [items_of(row) for row in rows]
    if len(lengths := {len(row) for row in rows}) > 1:
        raise InputError(f"the rows of {name} have different lengths: {sorted(lengths)}")
    return rows


def substituted(formula: sympy.Basic, arguments: tuple, simultaneous: bool = False) -> Any:
    """SymPy's `subs`, except that floats become exact and a parameter may be given by name."""
    pairs = [arguments] if len(arguments) == 2 else arguments[0]
    replacements = [
        (_target(old, formula.free_symbols), expression_of(new, f"the value of {old}"))
        for old, new in (pairs.items() if isinstance(pairs, Mapping) else pairs)
    ]
    if simultaneous:
        return substitute(formula, dict(replacements))
    for old, new in replacements:
        formula = substitute(formula, {old: new}) if old.is_Symbol else formula.subs(old, new)
    return formula


def _target(old: Any, symbols: set[sympy.Symbol]) -> sympy.Expr:
    if not isinstance(old, str | sympy.Symbol) or old in symbols:
        return expression_of(old, "what to replace")
    matches = [x for x in symbols if canonical_name(str(x)) == canonical_name(str(old))]
    if len(matches) == 1:
        return matches[0]
    if isinstance(old, str):
        known = ", ".join(sorted(map(str, symbols))) or "none"
        raise InputError(f"{old!r} does not name one symbol of the model, which has {known}")
    return old
