import pickle

import numpy as np
import pytest
import sympy
from scipy.optimize import curve_fit

import fracsym as fs
from fracsym.identify import fit_frequency

OMEGA = np.geomspace(0.01, 100, 40)
S, LAG = 1j * OMEGA, "K/(1 + T s^a)"


def noisy(values, size=0.01):
    return values * (1 + [size, size * 1j] @ np.random.default_rng(0).normal(size=(2, len(values))))


DATA = noisy(2 / (1 + 3 * S**0.7))


@pytest.fixture(scope="module")
def fit():
    return fit_frequency(OMEGA, DATA, LAG)


@pytest.mark.parametrize(
    ("template", "response", "truth"),
    [
        # The phase turns by many circles from one of the last points to the next.
        ("K exp(-L s)/(1 + T s^a)", -4 * np.exp(-2 * S) / (1 + 5 * S**1.6), [-4, 2, 5, 1.6]),
        ("K/(s^a + p)", 3 / (S**0.8 - 1), [3, 0.8, -1]),
        ("K/(s^2 + 2 c w s + w^2)", 1 / (S**2 + 0.06 * S + 9), [1, 0.01, 3]),
        ("R tanh(sqrt(T s))/sqrt(T s)", np.tanh(np.sqrt(7 * S)) / np.sqrt(7 * S), [1, 7]),
    ],
)
def test_exact_data_give_the_parameters_without_a_guess(template, response, truth):
    found = fit_frequency(OMEGA, response, template)
    np.testing.assert_allclose([*found.parameters.values()], truth, 1e-9)
    assert not found.undetermined and not found.notes


def test_parameters_that_span_eighteen_decades():
    s = 1j * np.geomspace(1, 1e9, 50)
    response = 2e-9 * s + 0.5 + 3e9 / (1 + 3e9 * 1e-9 * s**0.85)
    found = fit_frequency(s.imag, response, "R0 + L s + 1/(1/R + Q s^a)").parameters
    assert found == pytest.approx({"L": 2e-9, "Q": 1e-9, "R": 3e9, "R0": 0.5, "a": 0.85}, 1e-8)


def test_estimates_and_covariance_agree_with_scipy(fit):
    def stacked(_, gain, constant, order):
        values = gain / (1 + constant * S**order)
        return np.r_[values.real, values.imag]

    sigma = np.tile(abs(DATA), 2)
    best, covariance = curve_fit(stacked, None, np.r_[DATA.real, DATA.imag], [2, 3, 0.7], sigma)
    np.testing.assert_allclose([*fit.parameters.values()], best, 1e-7)
    np.testing.assert_allclose(fit.covariance, covariance, 1e-4)
    assert fit.relative_error == pytest.approx(np.sqrt(np.mean(abs(fit.residuals / DATA) ** 2)))
    low, high = fit.intervals(0.99)["a"]
    assert (high - low) / 2 == pytest.approx(2.6412 * fit.standard_errors["a"], 1e-4)  # t, 77


def test_validation_plot_and_pickle(fit):
    omega = np.array([300, 0.003])
    exact = fs.frequency_response(fit.model, omega)
    assert fit.validate(omega, 1.25 * exact).relative_error == pytest.approx(0.2)
    points = fit.plot().axes[0].lines[0]
    np.testing.assert_allclose(points.get_xydata().T, [OMEGA, abs(DATA)])
    assert repr(pickle.loads(pickle.dumps(fit))) == repr(fit)
    assert fit_frequency(OMEGA, DATA, LAG, workers=2).parameters == fit.parameters


def test_parameters_that_the_data_do_not_determine():
    found = fit_frequency(OMEGA, DATA, "J K exp(-L s)/(1 + T s^a)")
    assert found.undetermined == ("J", "K", "L") and found.standard_errors["J"] == np.inf
    assert found.parameters["J"] * found.parameters["K"] == pytest.approx(2, 0.01)


def test_bounds_fixed_values_and_weights():
    found = fit_frequency(OMEGA, DATA, LAG, bounds={"a": (0.8, None)}, fixed={sympy.Symbol("T"): 3})
    assert (found.parameters["a"], found.at_bounds, found.fixed) == (0.8, ("a",), ("T",))
    assert "pattern" in found.notes[0] and found.intervals()["T"] == (3, 3)
    spoilt = np.where(OMEGA > 10, 5, 2 / (1 + 3 * S**0.7))
    assert fit_frequency(OMEGA, spoilt, LAG, weights=OMEGA <= 10).model == fs.tf("2/(1 + 3 s^0.7)")


def test_a_guess_says_which_of_two_like_terms_is_which():
    response = 1 / (1 + 10 * S) + 1 / (1 + 0.1 * S)
    for first in (10, 0.1):
        found = fit_frequency(OMEGA, response, "1/(1 + P s) + 1/(1 + Q s)", guess={"P": 2 * first})
        assert found.parameters["P"] == pytest.approx(first)


def test_the_stable_fit_lies_on_the_boundary_next_to_the_unstable_one():
    found = fit_frequency(OMEGA, 1 / (1 + S**2.1), "1/(1 + s^a)", stable=True)
    assert fs.is_stable(found.model) and 1.999 < found.parameters["a"] < 2
    assert "not stable" in found.notes[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"omega": OMEGA - 0.01}, r"omega\[0\] is 0"),
        ({"response": DATA[1:]}, "39 values"),
        ({"response": np.r_[DATA[1:], np.nan]}, r"response\[39\]"),
        ({"response": np.r_[0, DATA[1:]]}, "uniform"),
        ({"omega": [1], "response": [1j]}, "3 parameters"),
        ({"template": "1/s"}, "no free symbols"),
        ({"template": "MittagLeffler(-s, a)"}, "derivative by a"),
        ({"template": "K/s", "stable": True}, "no stable model"),
        ({"guess": {"k": 1}}, "symbols are K, T, a"),
        ({"guess": [1, 2, 3]}, "dict"),
        ({"guess": {"a": 2}, "bounds": {"a": (0, 1)}}, "outside"),
        ({"bounds": {"a": (1, 0)}}, "no value"),
        ({"weights": "heavy"}, "modulus"),
        ({"workers": 0}, "workers"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(fs.InputError, match=message):
        fit_frequency(**{"omega": OMEGA, "response": DATA, "template": LAG} | change)
