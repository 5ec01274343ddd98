import numpy as np
import pytest
import sympy

import fracsym as fs
from fracsym import design, s

K, L, T, T_B, mu = sympy.symbols("K L T T_B mu")


@pytest.mark.parametrize(
    ("delay", "expected"),
    [
        ("taylor", (1 / s + T / s ** (1 - mu)) / (K * (T_B + L))),
        ("pade", (L / 2 + 1 / s + T / s ** (1 - mu) + T * L / 2 * s**mu) / (K * (T_B + L))),
        ("filtered-pade", (2 + L * s) * (1 + T * s**mu) / (K * s * (2 * (T_B + L) + L * T_B * s))),
        ("exact", (1 + T * s**mu) / (K * (1 + T_B * s - sympy.exp(-L * s)))),
    ],
)
def test_the_corrected_formulas_of_valerio(delay, expected):
    found = design.imc("K exp(-L s)/(1 + T s^mu)", "T_B", delay=delay)
    assert sympy.cancel(sympy.expand(found.controller.expr - expected)) == 0


def test_the_corrected_example_of_valerio():
    found = design.imc("exp(-0.5 s)/(1 + s^0.5)", 0.5)
    assert found.controller == fs.tf("1/4 + 1/s + 1/s^0.5 + s^0.5/4")
    assert found.stable


@pytest.mark.parametrize(
    ("plant", "closed_loop"),
    [
        ("-2/(s + 1)^4", "1/(2 s + 1)^3"),
        ("exp(-s)/(s (s + 1))", "exp(-s)/(2 s + 1)"),
        ("exp(-s)/s^2", "(5 s + 1) exp(-s)/(2 s + 1)^2"),
        ("(s^2 - 1)/(s + 2)^3", "(1 - s)/((1 + s)(2 s + 1))"),
        ("(1 - s^0.5)/(s + 1)", "(1 - s^0.5)/(2 s + 1)^2"),
        ("exp(-sqrt(s))", "exp(-sqrt(s))/(2 s + 1)"),
    ],
)
def test_the_closed_loop_is_the_filter_and_what_cannot_be_inverted(plant, closed_loop):
    found, omega = design.imc(plant, 2, delay="exact"), np.array([0.1, 1, 7])
    actual = fs.frequency_response(fs.feedback(found.plant * found.controller), omega)
    assert actual == pytest.approx(fs.frequency_response(closed_loop, omega))
    assert found.stable


def test_the_corrected_example_responds_without_overshoot():
    found = design.imc("exp(-0.5 s)/(1 + s^0.5)", 0.5)
    closed = fs.feedback(found.plant * found.controller)
    info = fs.step_info(closed, SettlingTimeThreshold=0.05)
    figures = info["RiseTime"], info["Overshoot"], info["SettlingTime"]
    assert figures == pytest.approx((1.44, 0, 2.46), abs=0.01)
    with pytest.warns(design.DesignWarning):  # as printed
        assert design.assess(found.plant, "1/4 + 1/s + 1/s^0.5 + s/4").stable is False


def test_a_double_integrator_gets_a_pd():
    assert design.imc("K/s^2", "T").parameters == {"kp": 1 / (K * T**2), "kd": 2 / (K * T), "mu": 1}


@pytest.mark.parametrize("plant", ["exp(-s)/s^1.5", "(1 - s)/(s^2 (s + 1))", "1/s^3"])
def test_no_integrator_is_cancelled(plant):
    assert design.imc(plant, 3).stable


def test_the_lag_stays_where_a_second_derivative_would_be_left():
    found = design.imc("exp(-s)/(s + 1)^2", 1)
    assert sympy.cancel(found.controller.expr - (s + 2) * (s + 1) ** 2 / (s * (s + 4))) == 0


@pytest.mark.parametrize(
    ("plant", "options", "message"),
    [
        ("K/(T s - 1)", {}, "no unstable pole"),
        ("(1 - s^0.5)/s^2", {}, "integrates more than once"),
        (fs.ss([[-1, 0], [0, 1]], [[1], [0]], [[1, 1]], [[0]], 1), {}, "cannot reach"),
        ("s/(s + 1)^2", {}, "zero at s = 0"),
        ("1/(s + 1)", {"delay": 0.5}, "delay must be one of"),
        ("1/(s + 1)", {"filter_order": 0}, "filter_order"),
    ],
)
def test_refusals(plant, options, message):
    with pytest.raises(fs.InputError, match=message):
        design.imc(plant, 1, **options)
