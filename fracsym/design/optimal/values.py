"""Formulas at fixed points of the s-plane, for many sets of parameters at once.

A matrix of values has the shape (rows, columns, sets, points).
"""

import operator
from collections.abc import Callable, Iterable, Sequence
from functools import partial, reduce
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray

from fracsym.calculus.symbols import s
from fracsym.compiler.function import compile
from fracsym.models.building import entries


class Values:
    """Unlike a compiled function, it works out only once what the parameters leave alone."""

    def __init__(
        self, formulas: Iterable, points: NDArray, symbols: Sequence[sympy.Symbol] = ()
    ) -> None:
        self._size, self._count = points.size, len(symbols)
        self._places = {x: k for k, x in enumerate([*symbols, s])}
        self._fixed: list[Any] = [None] * len(symbols) + [points]
        self._steps: list[tuple[int, Callable, list[int]]] = []
        with np.errstate(all="ignore"):
            self._results = [self._place(x) for x in formulas]

    def _place(self, node: sympy.Expr) -> int:
        if node not in self._places:
            function, arguments = self._operation(node)
            is_fixed = all(self._fixed[k] is not None for k in arguments)
            if node.is_Add or node.is_Mul:  # fixed parts first, as their arrays are small
                arguments.sort(key=lambda k: self._fixed[k] is None)
            self._places[node] = len(self._fixed)
            self._fixed.append(function(*(self._fixed[k] for k in arguments)) if is_fixed else None)
            if not is_fixed:
                self._steps.append((self._places[node], function, arguments))
        return self._places[node]

    def _operation(self, node: sympy.Expr) -> tuple[Callable, list[int]]:
        if node.is_number:
            return partial(float, node), []
        if node.is_Pow and node.exp.is_Integer:
            return partial(_whole_power, int(node.exp)), [self._place(node.base)]
        if node.func in _OPERATIONS:
            return _OPERATIONS[node.func], [self._place(x) for x in node.args]
        variables = list(node.free_symbols)
        return compile(node, variables).evaluate, [self._places[x] for x in variables]

    def __call__(self, sets: NDArray | None = None) -> NDArray:
        """Of the shape (formulas, sets, points)."""
        sets = np.empty((1, 0)) if sets is None else sets
        values = [*sets.T[..., None], *self._fixed[self._count :]]
        for place, function, arguments in self._steps:
            values[place] = function(*[values[k] for k in arguments])
        found = np.empty((len(self._results), len(sets), self._size), complex)
        for row, place in zip(found, self._results, strict=True):
            row[:] = values[place]
        return found


def _sum(*terms: Any) -> Any:
    return reduce(operator.add, terms)


def _product(*factors: Any) -> Any:
    return reduce(operator.mul, factors)


def _whole_power(exponent: int, base: Any) -> Any:
    return np.reciprocal(base) if exponent == -1 else np.asarray(base) ** exponent


def _power(base: Any, exponent: Any) -> Any:
    return np.exp(exponent * np.log(base))


_OPERATIONS: dict[Any, Callable] = {
    sympy.Add: _sum,
    sympy.Mul: _product,
    sympy.Pow: _power,
    sympy.exp: np.exp,
}


def matrix_of(model: Any) -> sympy.ImmutableMatrix:
    return sympy.ImmutableMatrix([[x.expr for x in row] for row in entries(model)])


def values_of(model: Any, points: NDArray) -> NDArray:
    """A model without parameters, as a matrix of values with one set."""
    matrix = matrix_of(model)
    return Values(matrix, points)().reshape(*matrix.shape, 1, points.size)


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
