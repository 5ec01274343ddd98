"""Each derivation with symbols, and each check of a printed formula, must return within 5 s."""

import time
from collections.abc import Callable, Iterator

import sympy
from harness import Result, within

import fracsym as fs
from fracsym import ideal_loop

_LIMIT = 5
_LOOP = "1/((s/omega_c)^g + 1)"
_PLANT = "1/(0.8 s^2.2 + 0.5 s^0.9 + 1)"
_FIGURES = ("overshoot", "peak_time", "rise_time", "time_constant", "settling_time")
_G = sympy.Symbol("g")

_GROUPS: dict[str, list[Callable[[], object]]] = {
    "magnitude and phase formulas": [
        lambda: fs.magnitude_formula("kp + ki/s^lam + kd s^mu"),
        lambda: fs.phase_formula("s^a cos(b log(s))"),
        lambda: fs.phase_formula(_PLANT),
    ],
    "`resonance`, with symbols and to 100 digits": [
        lambda: fs.resonance(_LOOP),
        lambda: fs.resonance(_PLANT, digits=100),
    ],
    "expansions of 10 terms": [
        lambda: fs.step_expansion(_LOOP, 10, at=sympy.oo),
        lambda: fs.step_expansion(_PLANT, 10),
    ],
    "the ideal loop's figures and inverses, to 100 digits": [
        *(lambda name=name: getattr(ideal_loop, name)(1.7).evalf(100) for name in _FIGURES),
        lambda: ideal_loop.order_for_overshoot(0.2).evalf(100),
        lambda: ideal_loop.orders_for(ideal_loop.settling_time, 7)[0].evalf(100),
    ],
    "the errors of fits 12 to 17": [lambda n=n: ideal_loop.fit_error(n) for n in range(12, 18)],
    "`verify` of a fit, an identity and a Laplace pair": [
        lambda: fs.verify(
            ideal_loop.fit(14, _G), ideal_loop.rise_time(_G), {_G: (1, 2)}, rtol=0.01
        ),
        lambda: fs.verify(
            "MittagLeffler(x, a) + MittagLeffler(-x, a)",
            "2 MittagLeffler(x^2, 2 a)",
            {"x": (-5, 5), "a": (0.3, 2)},
        ),
        lambda: fs.verify("1 - MittagLeffler(-t^g, g)", "1/(s (s^g + 1))", {_G: (1, 2)}),
    ],
}


def _seconds(call: Callable[[], object]) -> float:
    """Of the first call, so that no cache helps."""
    start = time.process_time()
    call()
    return time.process_time() - start


def results() -> Iterator[Result]:
    for work, calls in _GROUPS.items():
        yield within(f"The slowest of {work}", max(map(_seconds, calls)), _LIMIT)
