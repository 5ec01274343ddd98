"""Formulas at fixed points of the s-plane, for many sets of parameters at once.

A matrix of values has the shape (rows, columns, sets, points).
"""

import operator
from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray

from fracsym.calculus.symbols import s
from fracsym.compiler.function import compile


class Values:
    """Unlike a compiled function, it works out only once what the parameters leave alone."""

    def __init__(self, points: NDArray, symbols: Sequence[sympy.Symbol] = ()) -> None:
        self.points, self._symbols = points, list(symbols)
        self._fixed: dict[sympy.Expr, Any] = {}

    def __call__(self, node: sympy.Expr, sets: NDArray, known: dict | None = None) -> Any:
        """It broadcasts to (sets, points). `known` keeps parts that several formulas share."""
        known = {} if known is None else known
        if node in self._fixed:
            return self._fixed[node]
        if node not in known:
            if not node.has(*self._symbols):
                self._fixed[node] = self._without_parameters(node)
                return self._fixed[node]
            known[node] = self._with_parameters(node, sets, known)
        return known[node]

    def matrix(self, entries: Any, sets: Any = None, known: dict | None = None) -> NDArray:
        shape = 1 if sets is None else len(sets), self.points.size
        known = {} if known is None else known
        found = [np.broadcast_to(self(x, sets, known), shape) for x in entries]
        return np.array(found, complex).reshape(*entries.shape, *shape)

    def _without_parameters(self, node: sympy.Expr) -> Any:
        if not node.has(s):
            return float(node)
        if node.is_Add or node.is_Mul or node.is_Pow or isinstance(node, sympy.exp):
            return self._with_parameters(node, np.empty(0), {})
        return self.points if node == s else compile(node, s).evaluate(self.points)

    def _with_parameters(self, node: sympy.Expr, sets: NDArray, known: dict) -> Any:
        if node.is_Symbol:
            return sets[:, self._symbols.index(node), None]
        if not (node.is_Add or node.is_Mul or node.is_Pow or isinstance(node, sympy.exp)):
            return compile(node, s, *self._symbols).evaluate(self.points, *sets.T[..., None])
        parts = [self(x, sets, known) for x in node.args]
        if node.is_Pow:
            if node.exp.is_Integer:
                return 1 / parts[0] if node.exp == -1 else parts[0] ** int(node.exp)
            return np.exp(parts[1] * np.log(parts[0]))
        if isinstance(node, sympy.exp):
            return np.exp(parts[0])
        return reduce(operator.add if node.is_Add else operator.mul, sorted(parts, key=np.size))


def product(*factors: NDArray) -> NDArray:
    """The matrix product, in which a 1 by 1 factor is a scalar."""

    def times(left: NDArray, right: NDArray) -> NDArray:
        if (1, 1) in (left.shape[:2], right.shape[:2]):
            return left * right
        return reduce(operator.add, (left[:, k, None] * right[k] for k in range(len(right))))

    return reduce(times, factors)


def inverse_and_determinant(matrix: NDArray) -> tuple[NDArray, NDArray]:
    if len(matrix) == 1:
        return 1 / matrix, matrix[0, 0]
    if len(matrix) == 2:
        (a, b), (c, d) = matrix
        determinant = a * d - b * c
        return np.array([[d, -b], [-c, a]]) / determinant, determinant
    stack = np.moveaxis(matrix, (0, 1), (2, 3)).copy()
    determinant = np.linalg.det(stack)
    is_regular = np.isfinite(determinant) & (determinant != 0)
    stack[~is_regular] = np.eye(len(matrix))
    inverse = np.moveaxis(np.linalg.inv(stack), (2, 3), (0, 1))
    return np.where(is_regular, inverse, np.nan), determinant


def squared_size(matrix: NDArray) -> NDArray:
    """The sum of the squared singular values."""
    return (matrix.real**2 + matrix.imag**2).sum(axis=(0, 1))


def largest_square(matrix: NDArray) -> NDArray:
    """The largest of the squared singular values."""
    wide = matrix if len(matrix) <= matrix.shape[1] else matrix.swapaxes(0, 1)
    if len(wide) == 1:
        return squared_size(wide)
    if len(wide) == 2:
        first, second = squared_size(wide[:1]), squared_size(wide[1:])
        cross = np.abs((wide[0] * wide[1].conj()).sum(axis=0))
        return (first + second) / 2 + np.hypot((first - second) / 2, cross)
    gram = np.moveaxis(product(wide, wide.conj().swapaxes(0, 1)), (0, 1), (2, 3))
    is_finite = np.isfinite(gram).all(axis=(2, 3))
    gram[~is_finite] = 0
    return np.where(is_finite, np.linalg.eigvalsh(gram)[..., -1], np.nan)
