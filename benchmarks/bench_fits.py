"""Fits without a guess, on synthetic data like a battery's spectrum and a slow process's record."""

import time
from collections.abc import Iterator

import numpy as np
from harness import Result, within

import fracsym as fs

_BATTERY = "R0 + L s + R1/(1 + (T1 s)^a) + R2/(1 + (T2 s)^b) + 1/(Q s^c)"
_CELL = {"R0": 0.015, "L": 2e-7, "R1": 0.006, "T1": 5e-4, "R2": 0.012, "T2": 0.03, "Q": 300}
_ORDERS = {"a": 0.8, "b": 0.75, "c": 0.55}
_LIMIT = 10


def _result(work: str, start: float, error: float, truth: float) -> Result:
    """A fit counts only if it is as close to the data as the model that made them."""
    result = within(work, time.process_time() - start, _LIMIT)
    accuracy = f"rms {error:.3g} against {truth:.3g} for the true model"
    return result._replace(is_met=result.is_met and error <= truth, accuracy=accuracy)


def results() -> Iterator[Result]:
    rng = np.random.default_rng(0)
    omega = 2 * np.pi * np.geomspace(3e-3, 1e4, 66)
    clean = fs.frequency_response(fs.tf(_BATTERY).subs(_CELL | _ORDERS), omega)
    response = clean * (1 + [0.006, 0.006j] @ rng.normal(size=(2, omega.size)))
    truth = np.sqrt(np.mean(np.abs(1 - clean / response) ** 2))
    start = time.process_time()
    fit = fs.identify.fit_frequency(omega, response, _BATTERY)
    yield _result("`fit_frequency`, 10 parameters at 66 points", start, fit.relative_error, truth)

    t = np.linspace(0, 50, 1001)
    u, noise = np.interp(t, [0, 10, 15, 25], [0, 1, 1, 0]), rng.normal(0, 0.01, t.size)
    y = fs.forced_response("3.7/(1 + 17 s^0.64 + 19 s^2.1)", t, u).outputs + noise
    start = time.process_time()
    fit = fs.identify.fit_time(t, u, y, "K/(1 + A s^a + B s^b)")
    truth = np.sqrt(np.mean(noise**2))
    yield _result("`fit_time`, 5 parameters at 1001 samples", start, fit.rms_error, truth)
