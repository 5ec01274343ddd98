"""Compiled elementary expressions against `lambdify` with NumPy, at a million points."""

from collections.abc import Iterator

import mpmath
import numpy as np
import sympy
from harness import Result, kernel_speedup, two_workers
from numpy.typing import NDArray
from sympy import atan, cos, exp, log, sin, sqrt, tanh

import fracsym as fs

x, y, z, s = sympy.symbols("x y z s")
_R = sympy.Rational
_COUNT = 10**6
_EXPRESSIONS = [
    3 * x**5 - 2 * x**4 + x**3 - 7 * x**2 + x - 5,
    (x**2 + 3 * x + 1) / (x**3 + 2 * x + 5),
    exp(-x / 4) * sin(3 * x) + cos(x),
    log(1 + x**2) * sqrt(x) + tanh(x / 3),
    1 / (x ** _R(63, 50) + 2 * x ** _R(3, 10) + 1),
    x * exp(-(x**2)),
    exp(x),
    atan(y / x) + sqrt(x**2 + y**2 + z**2),
    x**y * exp(-z) + x * y * z,
    (s**2 + 3 * s + 1) / (s**3 + 2 * s + 5),
    exp(-s / 10) / (s ** _R(63, 50) + 2 * sqrt(s) + 1),
    tanh(s) * sin(s) + log(s),
]


def _points(symbol: sympy.Symbol, count: int = _COUNT) -> NDArray:
    rng = np.random.default_rng(ord(symbol.name))
    return (
        rng.uniform(-5, 5, 2 * count).view(complex) if symbol == s else rng.uniform(0.1, 5, count)
    )


def _compared(expression: sympy.Expr) -> Result:
    """Errors are the largest relative ones among some points, against 30 digits."""
    symbols = sorted(expression.free_symbols, key=str)
    points = [_points(symbol) for symbol in symbols]
    ours, theirs = fs.compile(expression, symbols), sympy.lambdify(symbols, expression, "numpy")
    in_mpmath = sympy.lambdify(symbols, expression, "mpmath")
    with mpmath.workdps(30):
        rows = ([mpmath.mpmathify(column[k]) for column in points] for k in range(100))
        precise = np.array([complex(in_mpmath(*row)) for row in rows])
    return kernel_speedup(
        f"`compile`, `{expression}`, 10⁶ {'complex' if s in symbols else 'real'} points",
        lambda: ours(*points),
        {"`lambdify`": lambda: theirs(*points)},
        2,
        lambda values: np.abs(values[:100] / precise - 1).max(),
    )


def results() -> Iterator[Result]:
    yield from map(_compared, _EXPRESSIONS)
    function, points = fs.compile(_EXPRESSIONS[-2], s), _points(s)
    yield two_workers("`compile`, 10⁶ complex points", lambda n: function(points, workers=n))
