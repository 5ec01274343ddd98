"""The Mittag-Leffler function and a compiled step response against pymittagleffler."""

from collections.abc import Callable, Iterator

import numpy as np
import pymittagleffler
import sympy
from harness import Result, best_times, speedup
from numpy.typing import NDArray

import fracsym as fs

_TIMES = np.linspace(0, 50, 10**5)
_CHECKED = range(1, _TIMES.size, 3331)


def _compared(work: str, formula: sympy.Expr, calls: list[Callable], at_least: int) -> Result:
    """Errors are the largest among some points, over the peak, against 25 digits."""
    precise = [float(formula.subs(fs.t, sympy.Float(_TIMES[k], 30)).evalf(25)) for k in _CHECKED]
    ours, theirs = (np.abs(f()[_CHECKED] - precise).max() / np.abs(precise).max() for f in calls)
    seconds = best_times(*calls, rounds=5)
    return speedup(work, "pymittagleffler", seconds, at_least, (ours, theirs))


def _function(alpha: float) -> Result:
    z, order = -(_TIMES**alpha), sympy.nsimplify(alpha)
    calls = [
        lambda: fs.mittag_leffler(z, alpha),
        lambda: pymittagleffler.mittag_leffler(z, alpha, 1),
    ]
    work = f"`mittag_leffler`, α = {alpha}, 10⁵ points, planning included"
    return _compared(work, fs.MittagLeffler(-(fs.t**order), order), calls, 50)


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
    yield _step_response()
