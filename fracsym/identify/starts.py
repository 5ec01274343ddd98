"""Random starting values that put every feature of a template where the data can see it.

In logarithms, a product of powers is linear in its parameters. So "these two terms cross at this
frequency" and "this branch is as large as the data here" are linear equations for them.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import sympy
from numpy.typing import NDArray

from fracsym.calculus.symbols import s
from fracsym.identify.template import evaluate
from fracsym.identify.unknowns import Unknowns

# From a log frequency for each start, to the factors of each log parameter, of log omega and of 1.
Size = Callable[[NDArray], NDArray]


class Outline(NamedTuple):
    """Roughly how large the response is, at rising frequencies."""

    log_omega: NDArray
    log_size: NDArray


def draw(unknowns: Unknowns, outline: Outline, count: int, rng: np.random.Generator) -> NDArray:
    """Values of the symbols, a row for each start. They are positive unless a bound forbids it."""
    low, high = unknowns.low[: unknowns.size], unknowns.high[: unknowns.size]
    shape = count, unknowns.size
    orders = rng.uniform(0.3, 1.1, shape)
    orders = np.where(rng.random((count, 1)) < 0.5, orders, rng.uniform(0.1, 2.6, shape))
    orders = _within(orders, low, high, rng)
    sizes = _Balance(unknowns, outline, orders, rng).solved()
    return np.where(unknowns.template.is_order, orders, _within(sizes, low, high, rng))


def _within(values: NDArray, low: NDArray, high: NDArray, rng: np.random.Generator) -> NDArray:
    values = np.where(high <= 0, -values, values)
    least = np.maximum(low, np.where(high > 0, 0, high - np.abs(high) - np.abs(values)))
    most = np.minimum(high, least + np.abs(least) + np.abs(values))
    inside = least + (most - least) * rng.uniform(0.02, 0.98, values.shape)
    return np.where((low < values) & (values < high), values, inside)


class _Balance:
    def __init__(
        self, unknowns: Unknowns, outline: Outline, orders: NDArray, rng: np.random.Generator
    ) -> None:
        self._template, self._outline, self._orders = unknowns.template, outline, orders
        self._rng, self._rows = rng, np.arange(len(orders))
        self._equations: list[NDArray] = []
        self._known: dict[sympy.Expr, Size] = {}

    def solved(self) -> NDArray:
        for branch in sympy.Add.make_args(self._template.expr):
            where = self._frequencies()
            level = np.interp(where, *self._outline) - self._rng.exponential(0.7, where.size)
            self._require(self._size(branch)(where), where, level)
        system = np.nan_to_num(np.stack(self._equations, axis=1), posinf=0, neginf=0)
        logs = np.linalg.pinv(system[..., :-1], 1e-8) @ system[..., -1:]
        return np.exp(
            np.clip(logs[..., 0] + self._rng.normal(0, 0.2, self._orders.shape), -300, 300)
        )

    def _frequencies(self) -> NDArray:
        low, high = self._outline.log_omega[[0, -1]]
        return self._rng.uniform(low - 1, high + 0.5, self._rows.size)

    def _require(self, form: NDArray, where: NDArray, level: NDArray | float = 0) -> None:
        rest = level - form[:, -2] * where - form[:, -1]
        self._equations.append(np.column_stack([form[:, :-2], rest]))

    def _size(self, node: sympy.Expr) -> Size:
        if node not in self._known:
            self._known[node] = self._new_size(node)
        return self._known[node]

    def _new_size(self, node: sympy.Expr) -> Size:
        symbols = self._template.symbols
        form = np.zeros((self._rows.size, len(symbols) + 2))
        if not node.free_symbols - {
            x for x, o in zip(symbols, self._template.is_order, strict=True) if o
        }:
            form[:, -1] = np.log(np.abs(self._value(node)))
        elif node.is_Symbol:
            form[:, -2 if node == s else symbols.index(node)] = 1
        elif node.is_Add:
            return self._largest([self._size(term) for term in node.args])
        elif node.is_Mul:
            factors = [self._size(factor) for factor in node.args]
            return lambda where: np.sum([factor(where) for factor in factors], axis=0)
        elif node.is_Pow and not node.exp.has(s):
            base, exponent = self._size(node.base), self._value(node.exp).real
            return lambda where: exponent[:, None] * base(where)
        else:  # a function does what it is there for where its argument is near 1
            for argument in (x for x in node.args if x.has(s)):
                where = self._frequencies()
                self._require(self._size(argument)(where), where)
        return lambda _: form

    def _value(self, node: sympy.Expr) -> NDArray:
        return evaluate(node, self._template.symbols, np.array([1j]), self._orders)[:, 0, 0]

    def _largest(self, terms: list[Size]) -> Size:
        """The terms of a sum take over from one another in the order of their slopes."""
        corners = np.sort([self._frequencies() for _ in terms[1:]], axis=0)
        is_resonant = self._rng.random(self._rows.size) < 0.25
        corners = np.where(is_resonant, self._rng.choice(corners), corners)
        ranks = np.argsort([term(corners[0])[:, -2] for term in terms], axis=0)

        def term_at(rank: NDArray, where: NDArray) -> NDArray:
            return np.array([term(where) for term in terms])[rank, self._rows]

        for (lower, upper), where in zip(pairwise(ranks), corners, strict=True):
            self._require(term_at(upper, where) - term_at(lower, where), where)
        return lambda where: term_at(ranks[(corners < where).sum(axis=0), self._rows], where)
