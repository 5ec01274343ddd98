"""The Mittag-Leffler function and a compiled step response against pymittagleffler."""

from collections.abc import Callable, Iterator

import numpy as np
import pymittagleffler
import sympy
from harness import Result, best_times, kernel_speedup, speedup, two_workers
from numpy.typing import NDArray

import fracsym as fs

_TIMES = np.linspace(0, 50, 10**5)
_CHECKED = range(1, _TIMES.size, 3331)


def _compared(work: str, formula: sympy.Expr, calls: list[Callable], at_least: int) -> Result:
    """Errors are the largest among some points, over the peak, against 25 digits."""
    precise = [float(formula.subs(fs.t, sympy.Float(_TIMES[k], 30)).evalf(25)) for k in _CHECKED]

    def error(values: NDArray) -> float:
        return np.abs(values[_CHECKED] - precise).max() / np.abs(precise).max()

    return kernel_speedup(work, calls[0], {"pymittagleffler": calls[1]}, at_least, error, rounds=3)


def _scattered_points(count: int, reach: float) -> NDArray:
    return np.random.default_rng(0).uniform(-reach, reach, 2 * count).view(complex)


def _relative_error(z: NDArray, alpha: float, beta: float) -> Callable[[NDArray], float]:
    """The largest at the first points, against 25 digits."""
    exact = [sympy.Rational(x.real) + sympy.I * sympy.Rational(x.imag) for x in z[:30]]
    parameters = sympy.Rational(alpha), sympy.Rational(beta)
    precise = np.array([complex(fs.MittagLeffler(x, *parameters).evalf(25)) for x in exact])
    return lambda values: np.abs(np.ravel(values)[:30] / precise - 1).max()


def _scattered(alpha: float, beta: float, reach: float) -> Result:
    z = _scattered_points(10**5, reach)
    return kernel_speedup(
        f"`mittag_leffler`, α = {alpha}, β = {beta}, 10⁵ complex points with parts up to {reach}",
        lambda: fs.mittag_leffler(z, alpha, beta),
        {"pymittagleffler": lambda: pymittagleffler.mittag_leffler(z, alpha, beta)},
        50,
        _relative_error(z, alpha, beta),
        rounds=3,
    )


def _one_point(z: complex, alpha: float) -> Result:
    functions = fs.mittag_leffler, pymittagleffler.mittag_leffler
    error = _relative_error(np.array([z]), alpha, 1)
    seconds = best_times(*(lambda f=f: [f(z, alpha, 1) for _ in range(1000)] for f in functions))
    ours, theirs = (error(f(z, alpha, 1)) for f in functions)
    work = f"`mittag_leffler({z}, {alpha})`"
    return speedup(work, "pymittagleffler", [x / 1000 for x in seconds], 1, (ours, theirs))


def _function(alpha: float) -> Result:
    z, order = -(_TIMES**alpha), sympy.nsimplify(alpha)
    calls = [
        lambda: fs.mittag_leffler(z, alpha),
        lambda: pymittagleffler.mittag_leffler(z, alpha, 1),
    ]
    work = f"`mittag_leffler`, α = {alpha}, 10⁵ real points, planning included"
    return _compared(work, fs.MittagLeffler(-(fs.t**order), order), calls, 200)


def _step_response() -> Result:
    formula = fs.step_formula("1/(s^2 + 0.5 s^1.5 + 0.5)")
    denominator = np.array([1, 0.5, 0, 0, 0.5])
    upper_roots = [root for root in np.roots(denominator) if root.imag > 0]

    def through_peer() -> NDArray:
        """Like ours, it evaluates only one root of each conjugate pair."""
        x = np.sqrt(_TIMES)
        terms = (
            pymittagleffler.mittag_leffler(p * x, 0.5, 1.5) / np.polyval(np.polyder(denominator), p)
            for p in upper_roots
        )
        return 2 * x * sum(terms).real

    calls = [lambda: fs.compile(formula, fs.t)(_TIMES), through_peer]
    work = "`compile` of a step formula with four complex roots, 10⁵ times, compiling included"
    return _compared(work, formula, calls, 20)


def results() -> Iterator[Result]:
    yield from map(_function, (0.5, 0.8, 1.5))
    for case in [(0.5, 1, 5), (0.8, 1, 10), (0.8, 0.8, 10), (1.5, 1, 20)]:
        yield _scattered(*case)
    yield from (_one_point(z, 0.8) for z in (-2.5, 2 + 1j))
    yield _step_response()
    z, x = _scattered_points(10**6, 10), -np.linspace(0, 50, 10**7)
    for work, points in (("10⁶ complex", z), ("10⁷ real", x)):
        yield two_workers(
            f"`mittag_leffler`, {work} points",
            lambda n, points=points: fs.mittag_leffler(points, 0.8, workers=n),
        )
