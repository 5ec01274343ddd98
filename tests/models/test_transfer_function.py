import cmath
from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from sympy import Rational as R

import fracsym as fs
from fracsym import s


@pytest.mark.parametrize(
    ("order", "meant"),
    [
        (1.26, R(63, 50)),
        (0.1 + 0.2, R(3, 10)),
        (1 / 3, R(1, 3)),
        (1 - 1 / 7, R(6, 7)),
        (1.4277, R(14277, 10000)),
        (0.3333, R(3333, 10000)),
        (0.50000000000001, R(50000000000001, 10**14)),
        (np.float32(1.26), R(63, 50)),
        (Decimal("1.26"), R(63, 50)),
        (Fraction(2, 7), R(2, 7)),
        (mpmath.mpf("1.26"), R(63, 50)),
    ],
)
def test_numbers_mean_what_was_typed(order, meant):
    assert (fs.tf(s) ** order).expr == s**meant


def test_orders_add_exactly():
    assert fs.tf(s**0.1 * s**0.2) == fs.tf(s**0.3) == fs.tf("s^0.1") * fs.tf("s^0.2")


def test_typed_decimals_print_as_decimals():
    model = fs.tf("1/(0.598 + 39.69 s^1.26)")
    assert str(model) == "1/(39.69*s**1.26 + 0.598)"
    assert sympy.latex(model) == r"\frac{1}{39.69 s^{1.26} + 0.598}"


def test_a_symbol_named_s_is_s_whatever_its_assumptions():
    assert fs.tf(1 / (sympy.Symbol("s", positive=True) + 1)) == fs.tf("1/(s + 1)")


def test_arithmetic_agrees_with_that_of_the_values():
    G, H, x = fs.tf("exp(-0.2 s)/(s^1.3 + 2)"), fs.tf("(1 + 0.0583 s)^0.4277"), -0.7 + 1.9j
    g, h = cmath.exp(-0.2 * x) / (x**1.3 + 2), (1 + 0.0583 * x) ** 0.4277
    for model, value in [
        (G + H, g + h),
        (2 - G, 2 - g),
        (np.float64(0.5) * G * s, 0.5 * g * x),
        (G / H, g / h),
        (1 / G**2, g**-2),
        (H**0.37, h**0.37),
        (fs.feedback(G, H), g / (1 + g * h)),
        (fs.feedback(G, sign=1), g / (1 - g)),
        (fs.pid(kp=1, ki=2, kd=3, lam=0.4, mu=1.1), 1 + 2 / x**0.4 + 3 * x**1.1),
    ]:
        assert model(x) == pytest.approx(value, rel=1e-14)


def test_values_are_exact_at_exact_points_and_on_the_principal_sheet():
    model = fs.tf("1/(s^0.5 + 1)")
    assert model(4) == R(1, 3)
    assert model(-4.0) == pytest.approx(1 / (1 + 2j), rel=1e-15)
    assert fs.tf("(1 - exp(-s))/s")(0) == 1


def test_subs_takes_names_symbols_and_floats():
    model = fs.tf("K/(τ s^α + 1)")
    assert model.subs({"K": 2, "tau": 0.1, sympy.Symbol("alpha"): 1.26}) == fs.tf(
        "2/(0.1 s^1.26 + 1)"
    )
    with pytest.raises(fs.InputError, match="'k' does not name"):
        model.subs("k", 1)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: fs.tf(None), "not NoneType"),
        (lambda: fs.tf(float("nan")), "finite"),
        (lambda: fs.tf("1", "0"), "divides by zero"),
        (lambda: fs.tf("1/(z - 0.5)"), "written in s"),
        (lambda: fs.tf("1/s", delay=-1), "delay"),
        (lambda: fs.feedback(-1), "no solution"),
        (lambda: fs.feedback("1/s", sign=2), "sign"),
        (lambda: fs.pid(kp="s"), "kp must not depend on s"),
    ],
)
def test_bad_models_are_refused(build, message):
    with pytest.raises(fs.InputError, match=message):
        build()


@pytest.mark.parametrize(
    "text",
    [
        "exp(-0.1 s)/(s^1.26 + (1 + 2 s)^0.7)",
        "(s^0.5 - 1)/(s - 1) + 1e-30",
        "((s + 1)^2 - s^2 - 2 s - 1 + 1e-25)/s^(1 + 2j)",
        "tanh(s)/s",
    ],
)
def test_an_array_gives_the_values_of_its_points(text):
    G = fs.tf(text)
    points = np.array([1, 1 + 1e-12, -2, complex(-2, -0.0), -0.25, 1e-9j, 3j, 1e7j, 2 - 5j, 1e200])
    assert G(points) == pytest.approx([G(complex(x)) for x in points], rel=5e-16, abs=0)


def test_a_typed_divisor_prints_as_typed():
    for text in ("1/(0.00023*s**0.5)", "-K/0.37", "1/(0.3**0.77*s**0.77 + 1)"):
        assert str(fs.tf(text)) == text
