"""The searches among the PID methods, each with its exact check of the loop."""

import math
import time
from collections.abc import Iterator

from harness import Result, within

import fracsym as fs

# The lags of the plant, the ideal loop's order and crossover, and the optimal K, Ti and Td.
_BARBOSA = [
    (2, 1.5, 0.6, (0.450857, 0.445662, 1.046487)),
    (3, 1.5, 0.6, (1.154536, 1.023360, 1.100711)),
    (4, 1.5, 0.6, (1.690647, 1.425240, 1.557507)),
    (3, 1.5, 0.8, (1.911111, 1.143708, 0.901866)),
    (4, 4 / 3, 0.5, (1.375113, 1.705109, 1.717542)),
]
_SPECIFICATIONS = [
    ("exp(-0.1 s)/(s + 1)", 0.5, 57, {"noise": (10, -20), "disturbance": (0.01, -20)}),
    ("1/(0.8 s^2.2 + 0.5 s^0.9 + 1)", 3, 50, {}),
    ("exp(-0.2 s)/(s - 1)", 2.5, 55, {}),
]


def _judged(work: str, start: float, limit: float, error: float, tolerance: float) -> Result:
    result = within(work, time.process_time() - start, limit)
    return result._replace(is_met=result.is_met and error <= tolerance, accuracy=f"{error:.0e}")


def results() -> Iterator[Result]:
    for lags, order, crossover, optimum in _BARBOSA:
        plant, start = f"1/(s + 1)^{lags}", time.process_time()
        gains = fs.design.match_ideal_loop(plant, order, crossover).parameters.values()
        error = max(abs(x - y) for x, y in zip(gains, optimum, strict=True))
        work = f"`match_ideal_loop`, {plant}, order {order:.3g} at {crossover} rad/s"
        yield _judged(work, start, 2, error, 1e-4)

    for plant, crossover, margin, bounds in _SPECIFICATIONS:
        start = time.process_time()
        found = fs.design.fopid_from_specs(plant, crossover, margin, **bounds)
        misses = found.crossover - crossover, found.phase_margin - margin, found.phase_slope
        error = max(map(abs, misses)) if found.stable else math.inf
        yield _judged(f"`fopid_from_specs`, {plant}", start, 10, error, 1e-6)
