"""Reading the parameters of a model, and giving them values."""

from typing import Any

import numpy as np
import sympy

from fracsym.errors import InputError, LimitError
from fracsym.models.parser import parse_matrix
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


def unpacked(value: Any) -> Any:
    """The rows of text that is a matrix; anything else as it is."""
    return (parse_matrix(value) or value) if isinstance(value, str) else value


def items_of(array: Any) -> list:
    """The rows of a matrix or the items of a vector. NumPy numbers keep their type."""
    if isinstance(array, sympy.MatrixBase):
        return array.tolist()
    return list(np.asarray(array) if isinstance(array, np.ndarray) else array)


def rows_of(array: Any, name: str, most: int = 1_000_000) -> list[list]:
    """The entries of nested lists or of a matrix, checked to form a rectangle."""
    rows = items_of(array)
    if not all(map(is_array, rows)):
        raise InputError(f"{name} must be a list of rows, such as [[1, 2], [3, 4]]")
    if (count := sum(map(len, rows))) > most:
        raise LimitError(f"{name} has {count} entries; the limit is {most}")
    rows = [items_of(row) for row in rows]
    if len(lengths := {len(row) for row in rows}) > 1:
        raise InputError(f"the rows of {name} have different lengths: {sorted(lengths)}")
    return rows
