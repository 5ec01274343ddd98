import cmath
import math
import pickle

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

import fracsym as fs
from fracsym import design


def loop_of(found, omega):
    """By plain NumPy, from the formulas."""
    dt = getattr(found.controller, "dt", None)
    variable, points = (fs.z, np.exp(1j * omega * float(dt))) if dt else (fs.s, 1j * omega)
    return sympy.lambdify(variable, found.plant.expr * found.controller.expr)(points)


def polynomials(model):
    parts = sympy.fraction(sympy.together(model.expr))
    return [np.array(sympy.Poly(x, fs.s).all_coeffs(), float) for x in parts]


def assert_holds_phase(found, crossover, margin):
    wanted = -cmath.exp(1j * math.radians(margin))
    assert loop_of(found, np.array(crossover)) == pytest.approx(wanted, abs=1e-6)
    loop = loop_of(found, np.geomspace(*found.details["band"], 400))
    error = np.abs(np.angle(loop / wanted, deg=True)).max()
    assert error < 1 and found.details["phase_error"] == pytest.approx(error, abs=0.005)
    assert found.stable


@pytest.mark.parametrize(
    ("plant", "crossover", "margin", "band"),
    [
        ("1/(s (0.01 s + 1))", 1, 50, None),
        ("1/s^2", 1e6, 50, None),
        ("1/(s - 1)", 10, 60, None),
        ("s/(s + 1)^2", 10, 60, None),
        ("-2/(s^0.5 + 1)", 100, 60, (1, 1e4)),
    ],
)
def test_first_generation_meets_the_margin(plant, crossover, margin, band):
    found = design.crone1(plant, crossover, margin, band=band)
    assert loop_of(found, crossover) == pytest.approx(-cmath.exp(1j * math.radians(margin)))
    assert found.stable


def test_first_generation_gives_formulas():
    K, a, w = sympy.symbols("K a w")
    found = design.crone1("K/s^a", "w", 45).parameters
    assert found == {"K": w ** sympy.Rational(3, 2) / K, "order": a - sympy.Rational(3, 2)}


def test_first_generation_says_when_it_fails():
    with pytest.warns(design.DesignWarning, match="does not stabilise"):
        assert design.crone1("1/(s (s^2 + 0.01 s + 4))", 1, 60).stable is False
    with pytest.raises(fs.InputError, match="outside the limits -2 and 2"):
        design.crone1("1/(s + 1)^5", 10, 60)


def test_overshoot_hardly_depends_on_the_gain():
    found = design.crone2("1/(s (s + 1))", 2, 50)
    num, den = polynomials(found.plant * found.controller)
    times = np.linspace(0, 10, 1000)
    peaks = [
        signal.step((k * num, np.polyadd(den, k * num)), T=times)[1].max()
        for k in (0.1, 0.3, 1, 3, 10)
    ]
    ideal = 1 + float(fs.ideal_loop.overshoot(2 - 50 / 90))
    assert peaks == pytest.approx([ideal] * 5, abs=0.005)


@pytest.mark.parametrize(
    ("plant", "crossover", "margin"),
    [
        ("1/(39.69 s^1.26 + 0.598)", 0.5, 60),
        ("exp(-0.1 s)/(s + 1)", 1, 60),
        ("-1e-9/(1e6 s + 1)^2", 2e-6, 50),
        ("1/(1e-12 s^2 - 1)", 1e7, 50),
        ("1/(s^2 + 0.02 s + 1)", 3, 50),
    ],
)
def test_second_generation_holds_the_phase(plant, crossover, margin):
    found = design.crone2(plant, crossover, margin)
    assert_holds_phase(found, crossover, margin)
    assert found.details["band"][0] == pytest.approx(crossover / 30)
    assert all(complex(x).real <= 0 for x in fs.poles(found.controller))


@pytest.mark.parametrize("pole", [-1, 1])
def test_discrete_second_generation_against_scipy(pole):
    found = design.crone2(f"1/(s - ({pole}))", 10, 50, dt=0.005, band=(2, 50))
    assert_holds_phase(found, 10, 50)
    num, den, _ = signal.cont2discrete(([1], [1, -pole]), 0.005)
    upper, lower = (np.array(x, float) for x in found.controller.coefficients())
    closed = np.polynomial.polynomial.polyadd(np.convolve(den, lower), np.convolve(num[0], upper))
    assert np.abs(np.roots(closed)).max() < 1
    again = design.crone2(found.plant, 10, 50, band=(2, 50))
    assert pickle.loads(pickle.dumps(again)).controller == found.controller


def test_more_poles_hold_the_phase_better():
    designs = [design.crone2("1/(s + 1)", 1, 60, band=(0.1, 10), n=n) for n in (2, 3, 5)]
    assert [len(fs.poles(x.controller)) for x in designs] == [2, 3, 5]
    errors = [x.details["phase_error"] for x in designs]
    assert errors[0] > 1.5 * errors[1] > 3 * errors[2]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"plant": "1/(s - 1)", "crossover": 0.1, "band": (0.05, 0.2)}, "phase cannot be held"),
        ({"plant": "1/(s^2 + 1)"}, "0 or infinite at 1 rad/s"),
        ({"plant": "K/s"}, "K"),
        ({"plant": 0}, "plant is zero"),
        ({"phase_margin": 180}, "between 0 and 180"),
        ({"band": (2, 3)}, "must hold the crossover"),
        ({"band": (3, 0.1)}, "must rise"),
        ({"band": 3}, r"\(low, high\)"),
        ({"band": [(1, 2), 3]}, "band"),
        ({"n": 13}, "from 1 to 12"),
        ({"dt": 4}, "crossover must lie below the Nyquist"),
        ({"dt": 1, "band": (0.1, 4)}, "band must lie below the Nyquist"),
        ({"plant": fs.dtf([0, 1], [1, -1], 0.1), "dt": 0.2}, "sampled every 0.1 s"),
    ],
)
def test_second_generation_refusals(change, message):
    with pytest.raises(fs.InputError, match=message):
        design.crone2(**{"plant": "1/s", "crossover": 1, "phase_margin": 50} | change)


@settings(max_examples=10)
@given(st.integers(-120, 120), st.integers(-100, 100), st.sampled_from([1e-6, 1, 1e6]))
def test_log_phase_is_a_straight_line(phase, slope, centre):
    decades = np.linspace(-1, 1, 41)
    model = design.log_phase(phase, slope, (centre / 10, centre * 10))
    values = sympy.lambdify(fs.s, model.expr, "mpmath")
    values = np.array([complex(values(1j * centre * 10**x)) for x in decades])
    errors = np.angle(values / np.exp(1j * np.radians(phase + slope * decades)), deg=True)
    assert np.abs(errors).max() < 1
    assert abs(values[20]) == pytest.approx(1, rel=1e-9)


def test_log_phase_follows_equation_5_26():
    model = design.log_phase(0, -45, (0.01, 100))
    zeros, poles = (np.sort([-complex(x).real for x in f(model)]) for f in (fs.zeros, fs.poles))
    zeta, beta = (np.diff(np.log10(x)) for x in (zeros, poles))
    assert max(np.ptp(zeta), np.ptp(beta)) < 1e-9
    assert 90 / zeta[0] - 90 / beta[0] == pytest.approx(-45, abs=1.5)
    assert min(zeros[0], poles[0]) > 0 and len(zeros) <= len(poles)
