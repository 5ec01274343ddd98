"""Bode formulas, resonance and expansions."""

import pickle

import mpmath
import numpy as np
import pytest
import sympy

import fracsym as fs

OMEGA = sympy.Symbol("omega", positive=True)
a, p = sympy.symbols("a p")


@pytest.mark.parametrize(
    ("model", "values", "start"),
    [
        ("1/(s^a + p s^0.4 + 1)", {a: 4.3, p: 2}, 0),
        ("(1 - s)/(s^5 + 5 s^4 + 10 s^3 + 10 s^2 + 5 s + 1)", {}, 0),
        ("-2/(s^0.5 (1 + 3 s)^a)", {a: 2.6}, -1.25 * np.pi),
        ("1/(1 + 2 exp(-s))", {}, 0),
        ("1/(s^(1.5 + 0.3j) + 1)", {}, 0),
        ("cos(a log(s))", {a: -0.7}, None),
    ],
)
def test_bode_formulas_follow_a_dense_sweep(model, values, start):
    omega = np.geomspace(1e-12, 20, 20001)
    response = sympy.lambdify(fs.s, fs.tf(model).subs(values).expr)(1j * omega)
    phase = np.unwrap(np.angle(response))
    formulas = [f(model).subs(values) for f in (fs.magnitude_formula, fs.phase_formula)]
    picks = [0, 17000, 18500, 20000]
    gains, angles = ([float(f.subs(OMEGA, omega[k])) for k in picks] for f in formulas)
    assert gains == pytest.approx(abs(response[picks]), rel=1e-10)
    turns = (angles - phase[picks]) / (2 * np.pi)
    assert turns == pytest.approx([round(turns[0])] * 4, abs=1e-9)
    assert start is None or angles[0] == pytest.approx(start, abs=1e-4)


def test_only_the_zero_entry_of_a_matrix_has_no_phase():
    assert list(fs.phase_formula("[[1/(s + 1), 0]]")) == [-sympy.atan(OMEGA), sympy.nan]
    with pytest.raises(fs.InputError, match="no phase"):
        fs.phase_formula(0)


@pytest.mark.parametrize(
    "model", ["1/(0.8 s^2.2 + 0.5 s^0.9 + 1)", "3/(2 s^1.26 + 5)", "1/(s^2 + 0.2 s + 3)"]
)
def test_resonance_to_forty_digits(model):
    peak, frequency = fs.resonance(model, digits=40)
    with mpmath.workdps(60):
        response = sympy.lambdify(fs.s, fs.tf(model).expr, "mpmath")
        top = mpmath.findroot(
            lambda w: mpmath.diff(lambda v: abs(response(1j * v)), w), float(frequency), tol=1e-100
        )
        assert abs(frequency / top - 1) < 1e-39
        assert abs(peak / abs(response(1j * top)) - 1) < 1e-39


def test_a_located_resonance_pickles():
    result = fs.resonance("1/(s^2.2 + s + 1)")
    assert pickle.loads(pickle.dumps(result)) == result


def test_a_resonance_formula_claims_nothing_outside_its_conditions():
    peak = fs.resonance("1/(s^(1 + a) + p)").peak
    assert peak.subs({a: sympy.S.Half, p: 2}) == sympy.sqrt(2) / 2
    assert peak.subs({a: -sympy.S.Half, p: 2}) is sympy.nan
    assert peak.subs({a: sympy.S.Half, p: -2}) is sympy.nan
    assert fs.resonance("1/(s^2 + 4)") == (sympy.oo, 2)
    with pytest.raises(fs.NoClosedFormError, match="substitute numbers for a"):
        fs.resonance("1/(s^a + s + 1)")


@pytest.mark.parametrize(("at", "time"), [(0, 1e-6), (sympy.oo, 1e6)])
@pytest.mark.parametrize("model", ["(s^0.3 + 2)/(s^1.4 + s^0.9 + 1)", "1/(s^0.5 (1 + 2 s)^0.7)"])
def test_expansions_approach_the_inverted_transform(model, at, time):
    with mpmath.workdps(25):
        transform = sympy.lambdify(fs.s, fs.tf(model).expr / fs.s, "mpmath")
        true = mpmath.invertlaplace(transform, time)
    sums = [float(fs.step_expansion(model, n, at=at).subs(fs.t, time)) for n in (1, 9)]
    errors = [abs(value / true - 1) for value in sums]
    assert errors[1] < 1e-7 * errors[0]


def test_long_time_expansions_need_decay():
    with pytest.raises(fs.NoClosedFormError, match="outlasts"):
        fs.step_expansion("1/(s^1.5 - 1)", at=sympy.oo)
    with pytest.warns(fs.AccuracyWarning, match="stable"):
        fs.step_expansion("1/(s^2 + a^2)", at=sympy.oo)
