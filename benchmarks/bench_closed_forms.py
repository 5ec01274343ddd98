"""How long the exact derivations take as the degree rises."""

import time
from collections.abc import Iterator

import numpy as np
import sympy
from harness import Result, within

import fracsym as fs


def _stable_model(degree: int, rng: np.random.Generator) -> fs.TransferFunction:
    """Dense, and stable because no term turns by a right angle across the right half-plane."""
    order = sympy.Rational(9, 10 * degree)
    coefficients = rng.integers(1, 1000, degree + 1)
    return fs.tf(1000, sum(int(c) * fs.s ** (k * order) for k, c in enumerate(coefficients)))


def results() -> Iterator[Result]:
    rng = np.random.default_rng(0)
    for degree, limit in ((25, 2), (150, 30)):
        slowest = 0.0
        for function in (fs.step_formula, fs.impulse_formula, fs.is_stable, fs.h2_norm):
            model = _stable_model(degree, rng)  # a new one each time, so that no cache helps
            start = time.process_time()
            function(model)
            slowest = max(slowest, time.process_time() - start)
        names = "`step_formula`, `impulse_formula`, `is_stable` and `h2_norm`"
        yield within(f"The slowest of {names} at degree {degree}", slowest, limit)
