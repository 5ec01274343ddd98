"""H2 and H-infinity synthesis without a template or a guess."""

import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from harness import Result, within
from scipy.linalg import solve_continuous_are

import fracsym as fs

# Valério (2005), eqs. 6.112 to 6.114, without the factor 1/0.01, as in his norms.
_HEATER = "1/(39.69 s^1.25 + 0.598)"
_WEIGHTS = {
    "disturbance_weight": "(0.1 s^0.25 + 10)/(s^0.25 + 1.25)",
    "noise_weight": "(1429 s^0.25 + 5000)/(s^0.25 + 1000)",
}
_A, _B = np.diag([-1.0, 1]), np.array([[1, 0.5], [0, 2]])  # both states are measured
_LIMIT = 60


def _riccati_pair(gamma: float) -> list[np.ndarray]:
    weight = np.eye(2) / (1 - gamma**-2)
    return [
        solve_continuous_are(_A, _B, np.eye(2), weight),
        solve_continuous_are(_A.T, np.eye(2), _B @ _B.T, weight),
    ]


def _least_h2() -> float:
    X, Y = _riccati_pair(np.inf)
    return np.sqrt(np.trace(_B.T @ (X + X @ Y @ X) @ _B))


def _least_hinf() -> float:
    low, high = 1.0, 100.0
    while high - low > 1e-9:
        X, Y = _riccati_pair(gamma := (low + high) / 2)
        is_met = np.abs(np.linalg.eigvals(X @ Y)).max() < gamma**2
        low, high = (low, gamma) if is_met else (gamma, high)
    return high


def _result(name: str, plant: Any, options: dict, norm: float, source: str) -> Result:
    """A design counts only if it is internally stable, and within 1 % of `norm` or below it."""
    synthesis: Callable = getattr(fs.design, name)
    start = time.process_time()
    design = synthesis(plant, **options)
    what = "the heater" if plant is _HEATER else "an unstable 2×2 plant"
    result = within(f"`{name}`, {what}", time.process_time() - start, _LIMIT)
    found = design.details["norm"]
    return result._replace(
        is_met=result.is_met and design.stable and found < 1.01 * norm,
        accuracy=f"norm {found:.6g} against {norm:.6g} {source}",
    )


def results() -> Iterator[Result]:
    for name, norm in (("h2_synthesis", 1.79065), ("hinf_synthesis", 6.8701)):
        yield _result(name, _HEATER, _WEIGHTS, norm, "for the published, unstable loop")
    plant = fs.tf(fs.ss(_A, _B, np.eye(2), np.zeros((2, 2)), 1))
    for name, norm in (("h2_synthesis", _least_h2()), ("hinf_synthesis", _least_hinf())):
        yield _result(name, plant, {}, norm, "from the Riccati equations")
