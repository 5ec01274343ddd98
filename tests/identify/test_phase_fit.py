import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fracsym as fs

OMEGA = np.geomspace(0.03, 100, 30)
ANGLES = np.array([0.1, 0.5, 1, 2.5, 3])  # Valério (2005), eq. 4.140


def continuous(zeros, poles, gain=1, omega=OMEGA):
    upper, lower = (np.subtract.outer(1j * omega, x).prod(axis=1) for x in (zeros, poles))
    return gain * upper / lower


def digital(num, den, angles):
    delay = np.exp(-1j * angles)
    return np.polyval(num[::-1], delay) / np.polyval(den[::-1], delay)


def assert_coefficients(model, num, den):
    found = [[float(x) for x in part] for part in model.coefficients()]
    assert found == [pytest.approx(num, abs=1e-9), pytest.approx(den, abs=1e-9)]


@pytest.mark.parametrize("n", [2, 3, 5, (2, 0), (3, 2)])
def test_example_4_139_has_no_spurious_roots_at_any_size(n):
    fit = fs.identify.fit_phase(ANGLES, digital([1, 0.6, -0.16], [1], ANGLES), n, dt=1)
    assert_coefficients(fit.model, [1, 0.6, -0.16], [1])
    assert max(fit.phase_error, fit.gain_error) < 1e-9


@pytest.mark.parametrize(
    ("num", "den", "n"),
    [
        ([2, -1, 0.5, 3], [1], (3, 0)),
        ([0.3], [1, -1.2, 0.72], (0, 2)),
        ([-0.5, 0.2], [1, -1.5, 0.7], (1, 2)),
        ([-0.5, 0.2], [1, -1.5, 0.7], 3),
        ([0, 0, 1, 2], [1, -1], 4),
        ([1, 0.5], [1, -1.25], 2),
    ],
)
def test_the_three_digital_cases(num, den, n):
    angles = np.linspace(0.1, np.pi, 12)
    fit = fs.identify.fit_phase(angles / 0.02, digital(num, den, angles), n, dt=0.02)
    assert_coefficients(fit.model, num, den)
    assert float(fit.model.dt) == 0.02


@pytest.mark.parametrize(
    ("zeros", "poles", "gain"),
    [
        ([-3], [-0.5, -20], 10 / 3),
        ([3], [-0.5, -20], -2),
        ([], [0.5, -0.1 + 2j, -0.1 - 2j], 1),
        ([-1], [0, -10], 4),
        ([-1], [0, 0, -10], 4),
        ([], [-2, -2, -2], 1),
        ([], [], -7),
    ],
)
@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
def test_a_continuous_model_is_recovered_beyond_the_data(zeros, poles, gain, scale):
    fit = fs.identify.fit_phase(OMEGA * scale, continuous(zeros, poles, gain), 5)
    wide = np.geomspace(1e-3, 1e3, 7)
    expected = continuous(zeros, poles, gain, wide)
    assert fs.frequency_response(fit.model, wide * scale) == pytest.approx(expected, rel=1e-6)


@given(st.lists(st.tuples(st.booleans(), st.sampled_from([-1, 1])), min_size=1, max_size=5))
def test_the_gain_tells_poles_from_zeros_on_either_side(kinds):
    roots = [(is_pole, side * 0.1 * 4**k) for k, (is_pole, side) in enumerate(kinds)]
    response = continuous(*([x for is_pole, x in roots if is_pole == k] for k in (0, 1)))
    fit = fs.identify.fit_phase(OMEGA, response, len(kinds))
    assert fit.fitted == pytest.approx(response, rel=1e-7)


def test_minimum_phase_keeps_the_phase_and_gives_up_the_gain():
    fit = fs.identify.fit_phase(OMEGA, continuous([3], [-20], -1), 2, minimum_phase=True)
    assert sorted(complex(x).real for x in fs.poles(fit.model)) == pytest.approx([-20, -3])
    assert fit.phase_error < 1e-8 and fit.gain_error > 10
    fit = fs.identify.fit_phase(OMEGA, continuous([-1], [0, 0, -10]), 5, minimum_phase=True)
    assert fit.model == fs.tf("(s + 1)/(s^2 (s + 10))")


def test_noise_and_a_fractional_response_are_fitted_closely():
    noise = [0.005, 0.005j] @ np.random.default_rng(0).normal(size=(2, OMEGA.size))
    clean = continuous([-3], [-0.5, -20])
    fit = fs.identify.fit_phase(OMEGA, clean * (1 + noise), 3)
    assert fit.fitted == pytest.approx(clean, rel=0.01)
    fit = pickle.loads(pickle.dumps(fs.identify.fit_phase(OMEGA, (1j * OMEGA) ** -0.5, 11)))
    assert fit.phase_error < 0.5 and fit.gain_error < 0.5


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"n": -1}, "whole number"),
        ({"n": 2.5}, "whole number"),
        ({"n": (1, 2, 3)}, "pair"),
        ({"n": 6}, "there are 5"),
        ({"n": 17}, "16 poles and zeros"),
        ({"dt": 2}, "Nyquist"),
        ({"dt": 0}, "dt"),
        ({"response": [1, 0, 1, 1, 1]}, r"response\[1\] is zero"),
        ({"omega": -ANGLES}, "positive"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(fs.FracsymError, match=message):
        fs.identify.fit_phase(**{"omega": ANGLES, "response": 1j + ANGLES, "n": 2} | change)
