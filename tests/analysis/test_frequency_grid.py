import math

import numpy as np
import pytest

import fracsym as fs
from fracsym.analysis.frequency_grid import continuous_phase, frequency_grid, frequency_range


@pytest.mark.parametrize(
    ("model", "phase"),
    [
        ("1/s^2.5", lambda w: -1.25 * np.pi + 0 * w),
        ("exp(-2 s)/(1 + s)^7.5", lambda w: -2 * w - 7.5 * np.arctan(w)),
        ("1/(s - 1)", lambda w: np.arctan(w) - np.pi),
        ("1/(s^2 + 1e-9 s + 4)^2", lambda w: -2 * np.arctan2(1e-9 * w, 4 - w**2)),
        ("1/(s^4 + 8 s^2 + 16)", lambda w: -2 * np.pi * (w > 2)),
        ("exp(-sqrt(s))", lambda w: -np.sqrt(w / 2)),
        ("1/(1 + 0.5 exp(-s))", lambda w: -np.angle(1 + 0.5 * np.exp(-1j * w))),
        ("1/(0.5 + exp(-s))", lambda w: w - np.angle(1 + 0.5 * np.exp(1j * w))),
        (fs.dtf([0, 0, 1], [1, -1], 1e-4), lambda w: -np.pi / 2 - 1.5e-4 * w),
    ],
)
def test_the_phase_does_not_depend_on_the_grid(model, phase):
    omega = np.array([3000, 0, 0.5, 20])
    assert continuous_phase(model, omega) == pytest.approx(phase(omega), abs=1e-10)
    assert continuous_phase(model, 3000) == pytest.approx(phase(omega)[0], abs=1e-10)


def test_each_zero_on_the_axis_adds_half_a_turn():
    assert continuous_phase("(1 - exp(-s))/s", 20) == pytest.approx(3 * math.pi - 10)


def test_the_range_covers_corners_and_crossovers():
    assert frequency_range(["1/(s + 1)"]) == (0.01, 100)
    assert frequency_range(["1/(s + 1)", "1e8/s^2"]) == (0.01, 1e6)
    assert frequency_range([fs.dtf([1], [1, -0.9], 0.1)])[1] == pytest.approx(10 * math.pi)


def test_the_grid_resolves_a_narrow_peak_and_avoids_poles():
    model = "1/((s^2 + 2e-6 s + 9)(s^2 + 1))"
    omega = frequency_grid([model], band=(0.1, 10), points=401)
    gains = np.abs(fs.frequency_response(model, omega))
    assert (np.diff(omega) > 0).all()
    assert gains.max() == pytest.approx(1 / (6e-6 * 8), rel=0.01)
