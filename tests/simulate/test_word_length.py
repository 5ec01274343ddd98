import pickle
from fractions import Fraction

import numpy as np
import pytest
import scipy.optimize
import scipy.signal
from hypothesis import given
from hypothesis import strategies as st

import fracsym as fs
from fracsym.simulate import word_length
from fracsym.simulate.rounding.words import word_of

MOTOR = "1.6862 exp(-0.025 s)/(0.0583 s + 1)"
LAG = fs.dtf([1], [1, -0.5], 0.1)


def caponetto(dt):
    third = fs.approximate("s^(1/3)", band=(0.01, 100), n=5)
    return fs.discretize(0.8080585359 + 28.3334255148 / (fs.tf("s") * third), dt)


@pytest.mark.parametrize(
    ("dt", "exact", "printed", "single"),
    [(0.02, 0.999317, 1.1410, 1.032), (0.04, 0.998635, 1.0618, 1.021)],
)
def test_four_decimals_destabilise_caponettos_loop(dt, exact, printed, single):
    report = word_length(caponetto(dt), MOTOR, formats=[4, np.float32], samples=100)
    assert report.exact.stable and report.exact.radius == pytest.approx(exact, abs=1e-6)
    assert not report["direct", 4].stable
    assert report["direct", 4].radius == pytest.approx(printed, abs=1e-4)
    assert abs(report["direct", "float32"].poles[0]) == pytest.approx(single, abs=1e-3)
    assert report["delta", "float32"].stable


def test_direct_form_agrees_with_numpy_and_scipy():
    controller, plant = fs.discretize("2 + 1/s^0.6", 0.02, n=4), fs.dtf([0, 0.1], [1, -0.9], 0.02)
    report = word_length(controller, plant, formats=range(9), computation_delay=0.02, samples=300)
    b, a = controller.coefficients(dtype=float)

    def loop(b, a):
        forward = np.convolve(b, [0, 0, 0.1])
        lower = forward + np.convolve(a, [1, -0.9, 0])
        return abs(np.roots(lower)).max(), scipy.signal.lfilter(forward, lower, np.ones(300))

    exact, radii = loop(b, a)[1], []
    for digits in range(1, 9):
        radius, response = loop(b.round(digits), a.round(digits))
        case, error = report["direct", digits], abs(response - exact).max() / exact.max()
        assert (case.radius, case.response_error) == pytest.approx((radius, error), rel=1e-3)
        radii.append(radius)
    assert [report["direct", d].stable for d in range(1, 9)] == [x < 1 - 1e-12 for x in radii]


def test_every_structure_is_the_same_filter_in_a_long_word():
    controller = fs.discretize("exp(-0.2 s) (s^2 + s + 4)/(s (s^2 + s + 1) (s + 50))", 0.1)
    report = word_length(controller, formats="float64", samples=200)
    assert list(report.fewest_digits) == ["direct", "sections", "zpk", "parallel", "delta"]
    assert all(x.response_error < 1e-10 and x.pole_shift < 1e-12 for x in report.cases.values())
    assert all(case.stable for case in report.cases.values())
    assert repr(pickle.loads(pickle.dumps(report))) == repr(report)


def test_fewest_digits_passes_over_a_lucky_short_word():
    # At z = 1 the denominator is 0.1 with one decimal, 0 with two and 0.003 with three.
    report = word_length(fs.dtf([1], [1, -0.346, -0.348, -0.303], 1), formats=[1, 2, 3])
    assert [report["direct", d].stable for d in (1, 2, 3)] == [True, False, True]
    assert report.fewest_digits["direct"] == 3


def test_a_zero_that_rounds_onto_the_integrator_is_not_stable():
    report = word_length(fs.dtf([1, -0.996], [1, -1], 0.1), "1/(s + 1)", formats=2)
    assert (report["zpk", 2].stable, report["zpk", 2].radius) == (False, 1)
    assert report.fewest_digits["zpk"] == 3


def critical_gain():
    """Of exp(-0.1 s)/(s^1.3 + 1) behind a hold of 0.1 s, by summing the aliases of its response."""

    def sampled(omega):
        s = 1j * (omega + 20 * np.pi * np.arange(-5000, 5001))
        return np.exp(-0.1j * omega) * (1 - np.exp(-0.1j * omega)) * sum(10 / s / (s**1.3 + 1))

    return -1 / sampled(scipy.optimize.brentq(lambda omega: sampled(omega).imag, 3, 12)).real


@pytest.mark.parametrize(("share", "stable"), [(0.99, True), (1.01, False)])
def test_a_fractional_plant_has_the_verdict_of_the_simulated_loop(share, stable):
    controller, plant = fs.dtf([share * critical_gain()], [1], 0.1), "exp(-0.1 s)/(s^1.3 + 1)"
    report = word_length(controller, plant, formats=[], samples=10)
    outputs = fs.simulate.sampled_loop(controller, plant, 100).outputs
    assert report.exact.stable == (abs(outputs[-50:] - 1).max() < 0.5) == stable
    assert report.fewest_digits == {"direct": 0 if stable else None}


def test_a_direct_term_of_the_plant_is_read_a_sample_late():
    assert word_length(fs.dtf([0.4], [1], 1), 2, formats=[]).exact.radius == pytest.approx(0.8)


@given(st.floats(-1e30, 1e30))
def test_float32_rounds_as_numpy_does(x):
    assert word_of("float32").rounded([Fraction(x)]) == [Fraction(float(np.float32(x)))]


def test_fixed_point_shares_its_binary_point():
    eighths = word_of("fixed8").rounded
    assert eighths([Fraction(-2), Fraction(3, 10)]) == [-2, Fraction(19, 64)]
    assert eighths([Fraction(2), Fraction(3, 10)]) == [2, Fraction(10, 32)]


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (["1/s"], {}, "discretize"),
        ([fs.dtf(["K"], [1], 1)], {}, "symbols K"),
        ([fs.dtf([1], [1], "T"), "1/s"], {}, "sampling period"),
        ([LAG], {"formats": [1.5]}, "format"),
        ([LAG], {"formats": "fixed99"}, "format"),
        ([LAG], {"samples": 0}, "samples"),
        ([LAG], {"computation_delay": 0.1}, "needs a plant"),
        ([LAG, LAG], {"computation_delay": 0.05}, "whole samples"),
        ([LAG, "1/s"], {"computation_delay": -1}, "computation_delay must not"),
        ([LAG, fs.simulate.NonlinearPlant(lambda t, x, u: u, 0)], {}, "linear plant"),
        ([LAG, -LAG], {}, "no solution"),
        ([LAG, "exp(-100 s)/s"], {}, "limit"),
        ([LAG, "exp(-sqrt(s))"], {}, "approximate"),
    ],
)
def test_bad_input(arguments, options, message):
    with pytest.raises(fs.FracsymError, match=message):
        word_length(*arguments, **options)
