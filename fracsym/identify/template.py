"""A model with free symbols, evaluated with its Jacobian for many parameter sets at once."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import sympy
from numpy.typing import NDArray

from fracsym.calculus.symbols import s
from fracsym.compiler.arithmetic import Arithmetic, Value
from fracsym.compiler.graph import Graph, Schedule
from fracsym.compiler.lowering import Lowering
from fracsym.errors import InputError
from fracsym.numerics.calls import guarded


class Template:
    """An expression in s and the `symbols`, with the part that each of them plays."""

    def __init__(self, expression: sympy.Expr, symbols: Sequence[sympy.Symbol]) -> None:
        self.expr, self.symbols = expression, tuple(symbols)
        powers = [x for x in expression.atoms(sympy.Pow) if not x.exp.is_Integer]
        self.is_order = self._among([x.exp for x in powers if not x.exp.has(s)])
        lags = [x.exp for x in expression.atoms(sympy.exp) if x.has(s)]
        self.is_delay = self._among(lags) & ~self.is_order
        self.is_under_power = self._among([x.base for x in powers]) & ~self.is_order
        self.has_delay = bool(lags)
        self.is_linear = np.zeros(len(self.symbols), bool)
        for k, slope in enumerate(_slopes(expression, self.symbols)):
            self.is_linear[k] = not (self._among([slope])[self.is_linear].any())
            self.is_linear[k] &= not slope.has(self.symbols[k])
        _schedule(expression, self.symbols, True)  # so that a lack in the kernel shows at once

    def _among(self, parts: Sequence[sympy.Expr]) -> NDArray:
        return np.array([any(part.has(x) for part in parts) for x in self.symbols], bool)

    def __call__(self, points: NDArray, sets: NDArray) -> NDArray:
        """The value, then each derivative: of shape (sets, 1 + symbols, points)."""
        return evaluate(self.expr, self.symbols, points, sets, with_slopes=True)


def evaluate(
    expression: sympy.Expr,
    symbols: tuple[sympy.Symbol, ...],
    points: NDArray,
    sets: NDArray,
    with_slopes: bool = False,
) -> NDArray:
    """In plain doubles: unlike `compile`, a search has no use for repairing its bad points."""
    results = np.empty((1 + with_slopes * len(symbols), len(sets) * points.size), complex)
    tiled = np.tile(points, len(sets))
    inputs = [tiled.real, tiled.imag, *np.repeat(sets.T[: len(symbols)], points.size, axis=1)]
    outputs = [part for row in results for part in (row.real, row.imag)]
    if results.size:
        _schedule(expression, symbols, with_slopes).run(inputs, outputs)
    return results.reshape(len(results), len(sets), points.size).swapaxes(0, 1)


@lru_cache(maxsize=32)
def _slopes(expression: sympy.Expr, symbols: tuple[sympy.Symbol, ...]) -> list[sympy.Expr]:
    real = {x: sympy.Symbol(f"{x.name} ", real=True) for x in symbols}
    back = {new: old for old, new in real.items()}
    slopes = [expression.xreplace(real).diff(real[x]).xreplace(back) for x in symbols]
    for symbol, slope in zip(symbols, slopes, strict=True):
        if slope.has(sympy.Derivative):
            raise InputError(f"the template has no formula for its derivative by {symbol}; fix it")
    return slopes


@lru_cache(maxsize=32)
@guarded
def _schedule(
    expression: sympy.Expr, symbols: tuple[sympy.Symbol, ...], with_slopes: bool
) -> Schedule:
    """One program for the value and the derivatives, which share most of their work."""
    graph = Graph()
    math = Arithmetic(graph)
    variables = {s: Value(graph("input", 0), graph("input", 1))}
    variables |= {x: Value(graph("input", k)) for k, x in enumerate(symbols, 2)}
    lowered = Lowering(math, variables, widen=False)
    values = map(lowered, [expression, *(_slopes(expression, symbols) if with_slopes else ())])
    return Schedule(graph, [part for x in values for part in (x.real, math.imag_of(x))])
