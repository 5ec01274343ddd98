import math

import control
import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar

import fracsym as fs
from fracsym.analysis.axis.curves import siso_curve
from fracsym.analysis.axis.peaks import gain_peaks
from fracsym.analysis.h2_quadrature import continuous_norm
from fracsym.analysis.norms import h2_norm


def peak_on(gain, grid):
    """By brute force, then Brent's method around the highest samples."""
    values = gain(grid)
    return max(
        -minimize_scalar(
            lambda x, k=k: -gain(np.array([grid[k] + x]))[0],
            bounds=(grid[k - 1] - grid[k], grid[k + 1] - grid[k]),
            options={"xatol": 1e-12},
        ).fun
        for k in np.argsort(values[1:-1])[-6:] + 1
    )


@given(st.floats(1.01, 1.9999), st.floats(-20, 20))
def test_the_peak_of_bodes_loop(order, decades):
    order = round(order, 5)
    peak = gain_peaks(1 / (10.0**decades * fs.s**order + 1))[0]
    assert peak.gain == pytest.approx(1 / math.sin(order * math.pi / 2), rel=1e-11)


@pytest.mark.parametrize("exponent", [2, 6, 10, 14, 25])
def test_narrow_peaks(exponent):
    damping = sympy.Rational(1, 10**exponent)
    model = 3 / (fs.s**2 + 2 * damping * sympy.sqrt(3) * fs.s + 3)
    assert fs.hinf_norm(model) == pytest.approx(0.5 / damping / math.sqrt(1 - damping**2), 1e-12)


def test_a_narrow_peak_that_a_zero_nearly_hides():
    model = "(s^2 + 3e-9 s + 49)/((s^2 + 1e-9 s + 49)(1 + s)^0.5)"
    assert fs.hinf_norm(model) == pytest.approx(3 / 50**0.25, rel=1e-10)


@pytest.mark.parametrize(
    ("model", "gain", "frequency"),
    [
        ("2/(s^0.001 + 1)", 2, 0),
        ("(3 s^0.001 + 1)/(s^0.001 + 1)", 3, math.inf),
        ("(1 - exp(-2 s))/s", 2, 0),
        ("exp(-sqrt(s))", 1, 0),
        ("tanh(sqrt(s))/sqrt(s)", 1, 0),
        ("(s + 2)/(s + 2 + 0.6 (s + 1) exp(-s))", 2.5, math.inf),
        ("1 + exp(-s) - exp(-2 s)", math.sqrt(5), math.pi / 2),
        ("1/(s^2 + 4)", math.inf, 2),
    ],
)
def test_limits_and_ripple(model, gain, frequency):
    assert gain_peaks(model)[0] == pytest.approx((gain, frequency), rel=1e-12)


def test_a_peak_in_the_ripple_a_thousand_turns_up():
    def gain(omega):
        s = 1j * omega
        return np.abs(1 / (1 + 1e3 * s * np.exp(-s) / (s**2 + 2e3 * s + 4e7)))

    expected = peak_on(gain, np.linspace(6200, 6450, 50_001))
    found = gain_peaks(fs.feedback(1, "1e3 s exp(-s)/(s^2 + 2e3 s + 4e7)"))[0]
    assert found.gain == pytest.approx(expected, rel=1e-11)


def test_complex_coefficients_may_peak_at_a_negative_frequency():
    assert gain_peaks(1 / (fs.s + 0.5 + 3j))[0] == pytest.approx((2, -3))


def test_a_matrix_whose_delays_interfere():
    def gain(omega):
        s = 1j * omega
        matrix = [[s / (s + 1), np.exp(-s) / (s**0.5 + 1)], [1 / (s + 2), -s / (s**1.5 + 1)]]
        return np.linalg.norm(np.moveaxis(matrix, -1, 0), 2, (1, 2))

    model = [["s/(s + 1)", "exp(-s)/(s^0.5 + 1)"], ["1/(s + 2)", "-s/(s^1.5 + 1)"]]
    assert fs.hinf_norm(model) == pytest.approx(peak_on(gain, np.linspace(0, 60, 6000)), 1e-11)


def test_a_peak_under_delays_without_a_common_period():
    def gain(omega):
        x = 1j * omega
        return np.abs(1 / (x + 1.2 * np.exp(-x) + 0.1 * np.exp(-(2**0.5) * x)))

    model = "1/(s + 1.2 exp(-s) + 0.1 exp(-sqrt(2) s))"
    assert fs.hinf_norm(model) == pytest.approx(gain(np.linspace(1, 2, 400_001)).max(), rel=1e-10)


def test_a_state_space_against_python_control():
    A, B, C, D = [[-0.1, 2], [-2, -0.3]], [[1, 0], [0.5, 2]], [[1, 1], [0, 3]], [[0, 0], [0, 0]]
    model, peer = fs.ss(A, B, C, D, 1), control.ss(A, B, C, D)
    assert fs.hinf_norm(model) == pytest.approx(control.norm(peer, "inf", tol=1e-10), rel=1e-8)
    assert float(h2_norm(model)) == pytest.approx(control.norm(peer, 2), rel=1e-13)


@pytest.mark.parametrize(
    "model",
    [
        "1/(s^1.5 - 1)",
        "1/(s^(pi/2) - s^0.5 - 1)",
        fs.feedback("exp(-0.8 s)/s^1.5"),
        "exp(s)/(1 + s)^0.7",
        [["1/(s + 1)", "1/(s - 1)"]],
        fs.ss([[-1, 0], [0, 1]], [[1], [0]], [[1, 0]], [[0]], 1),
        fs.dtf([1], [1, -1.01], 1),
    ],
)
def test_an_unstable_model_has_no_finite_norm(model):
    assert fs.hinf_norm(model) == math.inf
    assert h2_norm(model) == sympy.oo


def test_sensitivity_peaks():
    root = (1 + math.sqrt(1 + 8 * 0.7**2)) / 2  # of u^2 - u - 2 zeta^2, in u = omega^2
    found = fs.sensitivity_peaks("1/(s (s + 1.4))")
    assert found.ms == pytest.approx(1.27644, abs=5e-6)
    assert found.ms_frequency == pytest.approx(math.sqrt(root), rel=1e-12)
    assert found.mt == pytest.approx(1 / (1.4 * math.sqrt(0.51)), rel=1e-12)
    assert tuple(fs.sensitivity_peaks("exp(-0.8 s)/s^1.5")) == (math.inf, math.inf)
    assert tuple(fs.sensitivity_peaks([["1/s^1.5", 0], [0, "1/s"]])) == pytest.approx([2**0.5] * 2)
    assert tuple(fs.sensitivity_peaks(fs.dtf([0, 0.5], [1, -1], 1))) == pytest.approx((4 / 3, 1))


def test_discrete_norms():
    assert fs.hinf_norm(fs.dtf([1], [1, 0.999999], 0.1)) == pytest.approx(1e6, rel=1e-12)
    assert h2_norm(fs.dtf([0, 1], [1, -0.6], 0.1)) == sympy.Rational(5, 4)
    taps = np.round(np.random.default_rng(0).normal(size=100), 3)
    model = fs.dtf(list(taps), [1], 0.01)
    assert float(h2_norm(model)) == pytest.approx(np.linalg.norm(taps), rel=1e-12)
    expected = peak_on(lambda x: np.abs(np.polyval(taps, np.exp(1j * x))), np.linspace(0, 4, 9999))
    assert fs.hinf_norm(model) == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ("1/(s^1.5 + 1)", 0.8773826753016616),
        ("1/(s^0.5 + 1)^3", 0.213950263985527),
        ("1/(0.8 s^2.2 + 0.5 s^0.9 + 1)", 1.534584268194412),
        ("1/(s^0.25 (s + 1))", 0.8408964152537145),
    ],
)
def test_quadrature_reproduces_closed_forms(model, expected):
    assert float(continuous_norm(siso_curve(model), None)) == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize("order", ["0.501", "0.7", "3.3"])
def test_an_implicit_power_and_its_slow_tail(order):
    with mpmath.workdps(40):
        a = mpmath.mpf(order)
        expected = mpmath.sqrt(mpmath.gamma(2 * a - 1) / 2 ** (2 * a - 1)) / mpmath.gamma(a)
        assert float(h2_norm(f"1/(1 + s)^{order}")) == pytest.approx(float(expected), rel=1e-12)
        if order == "0.7":
            assert abs(h2_norm(f"1/(1 + s)^{order}", digits=25) / expected - 1) < 1e-25


@pytest.mark.parametrize(
    ("model", "square"),
    [
        ("exp(-sqrt(s))", 1 / math.pi),
        ("(1 - 0.5 exp(-3 s))/(s + 1)", 0.625 - math.exp(-3) / 2),
        ("1/(s + exp(-s))", (1 + math.sin(1)) / (2 * math.cos(1))),
        ("1/((s + 1)(1 + 0.9 exp(-s)))", (1 - 0.9 / math.e) / (1 + 0.9 / math.e) / 0.38),
        (1 / (fs.s + 0.5 + 3j), 1),
    ],
)
def test_energies_known_from_the_impulse_response(model, square):
    assert float(h2_norm(model)) ** 2 == pytest.approx(square, rel=1e-11)


def test_irrational_orders_against_mpmath():
    def density(u):
        s = 1j * mpmath.exp(u)
        return abs(s) / abs(s ** (mpmath.pi / 2) + s ** (mpmath.sqrt(2) / 2) + 1) ** 2

    expected = mpmath.sqrt(mpmath.quad(density, [-45, -10, -2, 0, 2, 25]) / mpmath.pi)
    norm = h2_norm("1/(s^(pi/2) + s^(sqrt(2)/2) + 1)")
    assert isinstance(norm, sympy.Float)
    assert float(norm) == pytest.approx(float(expected), rel=1e-12)


@pytest.mark.parametrize("model", ["1/(1 + s)^0.5", "1/(s^0.5 (1 + s)^0.7)", "1/(1 + 0.5 exp(-s))"])
def test_divergent_ends(model):
    assert h2_norm(model) == sympy.oo


def test_a_matrix_adds_the_energies_of_its_entries():
    assert h2_norm([["1/(s + 1)", "1/(s + 2)"]]) == sympy.sqrt(3) / 2
    mixed = h2_norm([["1/(s + 1)"], ["exp(-sqrt(s))"]])
    assert float(mixed) == pytest.approx(math.sqrt(0.5 + 1 / math.pi), rel=1e-13)


def test_a_hidden_mode_counts_with_symbols_too():
    norm = h2_norm(fs.ss([["-p", 0], [0, "k"]], [1, 0], [1, 0], 0, 1))
    assert [norm.subs({"p": 2, "k": k}) for k in (-1, 1)] == [sympy.S.Half, sympy.oo]


def test_refusals():
    with pytest.raises(fs.LimitError, match="10 digits"):
        h2_norm("1/(s + exp(-s))", digits=20)
    with pytest.raises(fs.InputError, match="symbols K"):
        fs.hinf_norm("K/(s + 1)")
    with pytest.raises(fs.UndecidedError):
        h2_norm("1/((s^2 + 1)^0.25 (s + 1))")
