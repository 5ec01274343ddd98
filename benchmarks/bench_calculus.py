"""How long fractional derivatives, Laplace transforms and equations take to derive."""

import time
from collections.abc import Callable, Iterator

import sympy
from harness import Result, within
from sympy import cosh, exp, log, oo, sin

import fracsym as fs
from fracsym import fracdiff, s, t

LIMIT = 5
a, b, c, k, w = sympy.symbols("a b c k w", positive=True)
y = sympy.Function("y")
MODE = t ** (b - 1) * fs.MittagLeffler(-k * t**a, a, b)
SUM = (1 + t**3) * (exp(-k * t) * sin(w * t) + cosh(t) + log(t) + MODE)


def _caputo(order: object) -> sympy.Expr:
    return fracdiff(y(t), order, t, definition="caputo")


def _bagley_torvik(forcing: sympy.Expr) -> object:
    return fs.solve_fde(a * y(t).diff(t, 2) + b * _caputo(1.5) + c * y(t) - forcing, y, [1, 0])


WORK: dict[str, list[Callable[[], object]]] = {
    "`fracdiff` with a symbolic order": [
        lambda: fracdiff(SUM, c, t),
        lambda: fracdiff(t**3 * sin(w * t), c, t, definition="caputo", lower=1),
        lambda: fracdiff(t**3 * exp(k * t) * sin(w * t), c, t, lower=-oo),
    ],
    "50 digits of an operator without closed form": [
        lambda: fracdiff(exp(-(t**2) / 2), 0.5, t).subs(t, 1).evalf(50),
        lambda: fracdiff(sympy.tanh(t), 0.5, t, definition="marchaud").subs(t, 1).evalf(50),
        lambda: fracdiff(sin(t), 0.5, t, definition="hadamard").subs(t, 1).evalf(50),
    ],
    "`laplace` and `inverse_laplace`": [
        lambda: fs.laplace(SUM),
        lambda: fs.inverse_laplace(fs.laplace(_caputo(a))),
        lambda: fs.inverse_laplace(1 / ((s**2 + w**2) * (s**1.5 + k))),
    ],
    "`solve_fde`, with Bagley-Torvik in symbols": [
        lambda: _bagley_torvik(1 + t),
        lambda: _bagley_torvik(exp(-k * t)),
        lambda: _bagley_torvik(exp(-k * t) * sin(w * t)),
        lambda: fs.solve_fde(39.69 * _caputo(1.26) + 0.598 * y(t) - sin(t), y, 0),
    ],
}


def _seconds(call: Callable[[], object]) -> float:
    sympy.core.cache.clear_cache()
    start = time.process_time()
    call()
    return time.process_time() - start


def results() -> Iterator[Result]:
    for work, calls in WORK.items():
        yield within(f"{work}, the slowest of {len(calls)}", max(map(_seconds, calls)), LIMIT)
