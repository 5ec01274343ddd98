import pickle

import mpmath
import numpy as np
import pytest
import scipy.signal
import sympy
from hypothesis import given
from hypothesis import strategies as st

import fracsym as fs
from fracsym import dtf, z

LEAD, INTEGRATOR = dtf([1, 0.5], [1, -0.5], 0.1), dtf([1], [1, -1], 0.1)
whole_numbers = st.lists(st.integers(-5, 5), min_size=1, max_size=4).filter(any)


@given(whole_numbers, whole_numbers, whole_numbers)
def test_arithmetic_is_that_of_the_values(a, b, c):
    G, H, point = dtf(a, b, 1), dtf(c, a, 1), sympy.Rational(17, 13)
    g, h = G(point), H(point)
    assert g == sympy.Poly(a[::-1], z)(1 / point) / sympy.Poly(b[::-1], z)(1 / point)
    combined = (2 - G) * H + G**-2 / H
    assert combined(point) == (2 - g) * h + g**-2 / h
    assert dtf(*combined.coefficients(), 1)(point) == combined(point)
    if g * h != -1:
        assert fs.feedback(G, H)(point) == g / (1 + g * h)


def test_text_lists_and_arrays_mean_the_same():
    expected = ([0, sympy.Rational(1, 10)], [1, sympy.Rational(-9, 10)])
    for sides in (("0.2", "2z - 1.8"), (np.array([0, 0.1]), (1, -0.9)), (0.1 / z, "1 - 0.9 z^-1")):
        assert dtf(*sides, dt=1).coefficients() == expected


@pytest.mark.parametrize("G", [LEAD, dtf(["K"], [1, "-a"], "T"), dtf(range(1, 99), 1, 1)])
def test_a_model_is_a_sympy_object(G):
    for other in (G.func(*G.args), pickle.loads(pickle.dumps(G)), G.subs({})):
        assert other == G and hash(other) == hash(G)
    assert r"\Delta t" in sympy.latex(G)


def test_values_at_special_points():
    assert [LEAD(x) for x in (0, sympy.oo, sympy.S.Half)] == [-1, 1, sympy.zoo]
    assert LEAD([2j, 0.5]).tolist() == [pytest.approx((2j + 0.5) / (2j - 0.5)), np.inf]
    assert dtf([1, 0, -1], [1, -1], 1)(1) == 2


def test_digits_survive_cancellation():
    G = dtf(1, [1, "-exp(-10^-30)"], 1) - dtf(1, [1, -1], 1)
    with mpmath.workdps(60):
        assert abs(G.coefficients(digits=40)[0][1] / mpmath.expm1("-1e-30") - 1) < 1e-40


def test_a_vanishing_coefficient_is_not_written_out():
    den = dtf(1, [1, "-exp(-10^8)"], 1).coefficients(digits=20)[1]
    assert mpmath.log(-den[1]) == pytest.approx(-1e8)


def test_zpk_and_sections_agree_with_scipy():
    num, den = scipy.signal.cheby1(5, 1, 0.3)
    G, x = dtf(num, den, 1) / z**3, np.random.default_rng(0).standard_normal(200)
    _, poles, gain = G.zpk(digits=20)
    assert np.poly(np.array(poles, complex)) == pytest.approx([*den, 0, 0, 0])
    assert gain == pytest.approx(num[0])
    expected = scipy.signal.lfilter([0, 0, 0, *num], den, x)
    assert scipy.signal.sosfilt(G.sos(), x) == pytest.approx(expected, abs=1e-12)


def test_rounding_that_moves_a_pole_out_warns():
    G = dtf(1, [1, -0.99], 1) ** 5
    assert abs(np.roots(G.coefficients(dtype=float)[1])).max() < 1
    for options in ({"dtype": np.float32}, {"digits": 5}):
        with pytest.warns(fs.AccuracyWarning, match="unit circle"):
            G.coefficients(**options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: dtf([], [1], 1), "empty"),
        (lambda: dtf([1], [0, 0], 1), "den must not be zero"),
        (lambda: dtf([1], [1], -1), "dt must be"),
        (lambda: dtf("s", 1, 1), "discretize"),
        (lambda: LEAD**0.5, "ratio of polynomials"),
        (lambda: LEAD * dtf(1, 1, 0.2), "different sampling periods"),
        (lambda: fs.tf("1/s") * LEAD, "continuous"),
        (lambda: LEAD / (INTEGRATOR - INTEGRATOR), "divides by zero"),
        (lambda: fs.feedback(dtf(1, 1, 1), sign=1), "no solution"),
        (lambda: dtf("K", 1, 1).sos(), "symbols K"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(fs.InputError, match=message):
        call()
