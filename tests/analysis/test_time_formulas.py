from fractions import Fraction as F

import mpmath
import numpy as np
import pytest
import scipy.signal
import sympy
from hypothesis import given
from hypothesis import strategies as st
from series_oracle import response_series
from sympy import Rational as R

import fracsym as fs
from fracsym import s, t

w = sympy.Symbol("w")


@pytest.mark.parametrize(
    ("model", "values"),
    [
        ("1/(s^1.5 + 1)", {1: 0.6033706346819119, 10: 1.015300515030893}),
        ("1/(39.69 s^1.26 + 0.598)", {10: 0.367258173513039, 100: 1.851105970915358}),
        ("1/(s^2 + 0.5 s^1.5 + 0.5)", {1: 0.3690729850048726, 10: 1.365876139305381}),
        ("1/(s^0.5 + 1)^3", {1: 0.144832847688386, 10: 0.5338898904891029}),
        ("1/(0.8 s^2.2 + 0.5 s^0.9 + 1)", {1: 0.423976252450147, 10: 0.8203325185879344}),
        (
            "1/(14994 s^1.31 + 6009.5 s^0.97 + 1.69)",
            {100: 0.009149129699856255, 10000: 0.5079439556696261},
        ),
        ("1/(1 + 2s)^0.7", {1: 0.5575152928771886, 10: 0.9969537579688733}),
    ],
)
def test_reference_step_responses(model, values):
    y = fs.step_formula(model)
    assert y.subs(t, 0) == 0
    for time, value in values.items():
        assert float(y.subs(t, time).evalf(20)) == pytest.approx(value, rel=2e-15)
    assert fs.compile(y, t)(list(values)) == pytest.approx(list(values.values()), rel=1e-11)


def assert_matches_series(numerator, denominator, order, is_step, times):
    model = sum(R(c) * s ** R(b) for b, c in numerator.items()) / denominator.subs(w, s ** R(order))
    y = (fs.step_formula if is_step else fs.impulse_formula)(model)
    lower = [F(c.p, c.q) for c in sympy.Poly(denominator, w).all_coeffs()]
    upper = {b - is_step: c for b, c in numerator.items()}
    compiled = fs.compile(y, t)([float(time) for time in times])
    assert compiled.dtype == float
    for time, double in zip(times, compiled, strict=True):
        expected, value = response_series(upper, lower, order, time), y.subs(t, R(time)).evalf(25)
        with mpmath.workdps(30):
            assert abs(mpmath.mpf(value) / expected - 1) < 1e-24
        assert double == pytest.approx(float(expected), rel=1e-10, abs=0)


factors = st.lists(st.fractions(-1, 2, max_denominator=4), min_size=1, max_size=3).map(
    lambda c: w ** len(c) + sum(R(x) * w**k for k, x in enumerate(c))
)


@given(
    st.lists(st.tuples(factors, st.integers(1, 2)), min_size=1, max_size=2),
    st.sampled_from([F(1, 2), F(1), F(1, 3), F(63, 50), F(2)]),
    st.sampled_from([{0: 1}, {F(3, 10): 2, 0: -1}, {F(1, 4): 1}]),
    st.booleans(),
)
def test_any_roots_against_the_series_at_infinity(powers, order, numerator, is_step):
    denominator = sympy.Mul(*(factor**count for factor, count in powers))
    assert_matches_series(numerator, denominator, order, is_step, [F(1, 64), F(3, 2)])


@pytest.mark.parametrize("gap", [R(1, 10**5), R(1, 10**12)])
@pytest.mark.parametrize("order", [F(1, 2), F(1)])
def test_nearly_repeated_roots_keep_their_accuracy(gap, order):
    for denominator in ((w + 1) * (w + 1 + gap), (w + 1) ** 3 + 2 * gap, (w + 1) ** 2 + gap):
        assert_matches_series({0: 1}, denominator, order, True, [F(1, 8), F(5)])


def test_many_roots_that_cancel_at_short_times():
    denominator = 8 * w**22 + 5 * w**9 + 10
    assert_matches_series({0: 10}, denominator**2, F(1, 10), True, [F(1, 1024), F(1, 2)])


@pytest.mark.parametrize(
    ("upper", "lower"),
    [([1], [1, 2, 5]), ([1, 3], [1, 0, 2, 0, 1]), ([2, 0, 1], [1, 1, 0]), ([1], [1, 0, 1, 1])],
)
def test_integer_orders_are_elementary_and_agree_with_scipy(upper, lower):
    y = fs.step_formula(fs.tf(upper, lower))
    assert not y.has(fs.MittagLeffler, sympy.I)
    times, expected = scipy.signal.step((upper, lower), T=np.linspace(0, 8, 33))
    assert fs.compile(y, t)(times) == pytest.approx(expected, rel=1e-10, abs=1e-12)


def test_symbolic_coefficients_and_orders():
    for text in ("K/(s^a + p)^2", "K/(s^(2a) + p s^a + 3)", "K/(s^2 + p s + a)", "s^a/(s + p)"):
        model = fs.tf(text)
        for p in (1, 5):  # complex roots, then real ones
            values = dict(zip(sympy.symbols("K a p"), (2, R(7, 10), p), strict=True))
            late = fs.step_formula(model).subs(values).subs(t, 2).evalf(30)
            early = fs.step_formula(model.subs(values)).subs(t, 2).evalf(30)
            assert late.is_Float and abs(late / early - 1) < 1e-28


def test_values_that_merge_two_roots_are_refused():
    with pytest.raises(fs.InputError, match="two roots equal"):
        fs.step_formula("1/(s + b s^0.5 + 1)").subs(sympy.Symbol("b"), 2)


def test_a_delay_shifts_the_response():
    y = fs.step_formula(fs.tf("1/(s^1.5 + 1)", delay=0.5))
    assert y.subs(t, R(1, 4)) == 0
    assert fs.compile(y, t)([0, 0.5, 1.5]) == pytest.approx([0, 0, 0.6033706346819119], rel=1e-13)


def test_the_start_is_the_limit_from_the_right():
    assert fs.step_formula("(2 s^1.5 + 1)/(s^1.5 + s^0.5 + 3)").subs(t, 0) == 2
    assert fs.impulse_formula("3/(s + s^0.5 + 1)").subs(t, 0) == 3
    assert fs.impulse_formula("1/(s^1.5 + s^0.5 + 3)").subs(t, 0) == 0
    for gain in ("pi", "k"):
        assert fs.impulse_formula(f"1/(s^3 + {gain} s + 1)").subs(t, 0) == 0
        assert fs.impulse_formula(f"s^2/(2 s^3 + {gain} s + 1)").subs(t, 0) == R(1, 2)
    singular = fs.impulse_formula("-s^0.5/(s + s^0.5 + 1)")
    assert singular.subs(t, 0).is_infinite and fs.compile(singular, t)(0) == -np.inf


@pytest.mark.parametrize(
    ("model", "impulse", "rest"),
    [
        ("s^0.5/(s^0.5 + 1)", 1, "-1/(s^0.5 + 1)"),
        ("2 s/(s + s^0.5 + 1)", 2, "-2 (s^0.5 + 1)/(s + s^0.5 + 1)"),
        ("s/(s^0.5 + 1)^2", 1, "-(2 s^0.5 + 1)/(s^0.5 + 1)^2"),
        ("s/(s^0.5 + 1)", -1, "s^0.5 + 1/(s^0.5 + 1)"),
    ],
)
def test_a_feedthrough_shows_as_an_impulse(model, impulse, rest):
    smooth, spike = fs.impulse_formula(model).as_independent(sympy.DiracDelta, as_Add=True)
    assert spike.as_coeff_Mul()[0] == impulse
    expected = fs.impulse_formula(rest).subs(t, 2)
    assert float(smooth.subs(t, 2)) == pytest.approx(float(expected), rel=1e-14)


def test_formulas_expand_and_lambdify():
    for model in ("1/(s + s^0.5 + 2)", "s^0.5/(s^1.5 + s + 3)"):
        y = fs.step_formula(model)
        assert y.series(t, 0, 2).removeO().expand() == t - t ** R(3, 2) / sympy.gamma(R(5, 2))
        for module in ("math", "numpy", "mpmath"):
            assert sympy.lambdify(t, y, module)(2.0) == pytest.approx(float(y.subs(t, 2)), 1e-13)


def test_a_matrix_gives_a_matrix():
    assert fs.step_formula([["1/s", "1/(s + 1)"]]) == sympy.Matrix([[t, 1 - sympy.exp(-t)]])


@pytest.mark.parametrize("model", ["1/(s^(pi/2) + s + 1)", "1/(s + exp(-s))", "tanh(s)/s"])
def test_no_closed_form_names_the_numeric_route(model):
    with pytest.raises(fs.NoClosedFormError, match="step_response"):
        fs.step_formula(model)
