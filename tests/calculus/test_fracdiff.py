import mpmath
import numpy as np
import pytest
import sympy
from calculus_oracle import caputo, is_close, riemann_liouville
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import I, Rational, cos, cosh, exp, gamma, log, oo, pi, sin, sinh, sqrt

import fracsym as fs
from fracsym.calculus.operators import FractionalOperator

x, order = sympy.symbols("x alpha")
a, b, k = sympy.symbols("a b k", positive=True)
HALF, POINT = Rational(1, 2), Rational(7, 4)


@pytest.mark.parametrize(
    ("f", "value", "lower"),
    [
        (x**2 - 3 / sympy.cbrt(x), Rational(7, 3), 0),
        (x ** (1 + I), HALF + I, 0),
        (x**2 * exp(-x), -HALF + I / 3, 0),
        (sqrt(x) * exp(2 * x), Rational(3, 2), 0),
        (x * sin(2 * x + 1), HALF, -2),
        (exp(-x) * cos(3 * x), Rational(-4, 3), 1),
        (sinh(x) + x * cosh(2 * x), I, 0),
        (x * log(x) ** 2, Rational(1, 3), 0),
        (x * log(x), HALF, 1),
        (1 / (x + 4), Rational(5, 2), 0),
    ],
)
def test_closed_forms_match_quadrature(f, value, lower):
    expected = riemann_liouville(f, x, value, lower, POINT)
    for asked in (value, order):
        result = fs.fracdiff(f, asked, x, lower=lower)
        assert not result.has(FractionalOperator)
        assert is_close(result.subs(order, value).subs(x, POINT), expected)


@pytest.mark.parametrize(
    ("f", "value", "lower"),
    [
        (x**3 + x + 5, Rational(3, 2), 0),
        (x * exp(-x), Rational(7, 3), 0),
        (sin(x), Rational(3, 2), 1),
        (cos(x), HALF + I, 0),
        (log(x + 1), Rational(5, 4), 0),
    ],
)
def test_caputo_matches_quadrature(f, value, lower):
    expected = caputo(f, x, value, lower, POINT)
    for asked in (value, order):
        result = fs.fracdiff(f, asked, x, definition="caputo", lower=lower)
        assert not result.has(FractionalOperator)
        assert is_close(result.subs(order, value).subs(x, POINT), expected)


def test_mittag_leffler_times_a_polynomial_matches_its_series():
    f = x ** Rational(5, 2) * fs.MittagLeffler(-(x ** Rational(3, 4)), 0.75, 1.5, 2)
    with mpmath.workdps(25):
        powers = (mpmath.mpf(10 + 3 * n) / 4 for n in range(90))
        expected = sum(
            (-1) ** n * (n + 1) * mpmath.gammaprod([p + 1], [p - 1, p + 0.5]) * 1.75 ** (p - 0.5)
            for n, p in enumerate(powers)
        )
    result = fs.fracdiff(f, HALF, x)
    assert not result.has(FractionalOperator)
    assert is_close(result.subs(x, POINT), expected)


def test_grunwald_letnikov_is_the_limit_of_its_sum():
    def difference(count):
        weights = np.cumprod([1, *(1 - 1.5 / np.arange(1, count + 1))])
        return weights @ np.sin(np.linspace(1, 0, count + 1)) * count**0.5

    result = fs.fracdiff(sin(x), 0.5, x, definition="grunwald-letnikov")
    assert is_close(result.subs(x, 1), 2 * difference(8000) - difference(4000), 1e-6)


def test_textbook_forms():
    assert fs.fracdiff(1, 0.5, x) == 1 / sqrt(pi) / sqrt(x)
    assert fs.fracdiff(5, a, x, definition="caputo") == 0
    assert fs.fracdiff(1 / sqrt(x), 0.5, x) == 0
    assert fs.fracdiff(sin(x), -2, x) == x - sin(x)
    relaxation = fs.MittagLeffler(-k * x**a, a)
    assert fs.fracdiff(relaxation, a, x, definition="caputo") == -k * relaxation
    assert fs.fracdiff(x**b, a, x, definition="hadamard") == b**a * x**b
    hadamard = fs.fracdiff(log(x) ** 2, a, x, definition="hadamard", lower=1)
    assert hadamard == 2 * log(x) ** (2 - a) / gamma(3 - a)


def test_table_2_of_machado():
    def integral(f, lower=-oo):
        return fs.fracdiff(f, -a, x, lower=lower)

    assert integral((x - k) ** (b - 1), k) == gamma(b) / gamma(a + b) * (x - k) ** (a + b - 1)
    assert integral(exp(k * x)) == exp(k * x) / k**a
    assert integral(sin(k * x)) == sin(k * x - a * pi / 2) / k**a
    turned = cos(b * x - a * sympy.atan(b / k))
    assert integral(exp(k * x) * cos(b * x)) == exp(k * x) * turned / (k**2 + b**2) ** (a / 2)


@pytest.mark.parametrize("f", [x**2 * exp(x) * sin(2 * x), x / (3 - x) ** 3])
def test_liouville_matches_quadrature(f):
    slope = sympy.lambdify(x, f.diff(x), "mpmath")
    with mpmath.workdps(20):
        integral = mpmath.quad(lambda v: slope(1 - v * v), [0, 2, 4, 8, mpmath.inf])
    result = fs.fracdiff(f, HALF, x, definition="liouville")
    assert not result.has(FractionalOperator)
    assert is_close(result.subs(x, 1), 2 * integral / mpmath.sqrt(mpmath.pi))


@pytest.mark.parametrize("f", [sin(x), x * exp(x), exp(-x) * sin(x), x * exp(-(x**2))])
def test_two_half_derivatives_give_the_elementary_derivative(f):
    assert sympy.expand(fs.fracdiff(fs.fracdiff(f, 0.5, x), 0.5, x) - f.diff(x)) == 0


def test_a_switch_is_a_later_lower_limit():
    result = fs.fracdiff((x - 1) * sympy.Heaviside(x - 1), 0.5, x)
    assert (result.subs(x, HALF), result.subs(x, 5)) == (0, 4 / sqrt(pi))


@settings(max_examples=8)
@given(st.integers(0, 4), *[st.fractions(0, 3, max_denominator=6).map(Rational)] * 2)
def test_a_derivative_after_an_integral_adds_the_orders(degree, first, second):
    twice = fs.fracdiff(fs.fracdiff(x**degree, -first, x), second, x)
    assert sympy.expand_func(twice - fs.fracdiff(x**degree, second - first, x)) == 0


@pytest.mark.parametrize(
    ("f", "options", "message"),
    [
        (1 / x, {}, "1/x makes its integral diverge"),
        (log(x), {"definition": "caputo"}, "use 'riemann-liouville'"),
        (cosh(x), {"lower": -oo}, r"exp\(-x\) makes"),
        (x, {"definition": "marchaud"}, "diverge"),
        (x, {"definition": "weyl"}, "definition must be one of"),
        (x, {"definition": "hadamard", "lower": -1}, "must not be negative"),
        (x, {"definition": "liouville", "lower": 0}, "-oo"),
        (x, {"lower": I}, "must be real"),
        (x, {"lower": x}, "must not depend"),
        (sympy.nan, {}, "finite"),
        ("x^2", {}, "SymPy expression"),
    ],
)
def test_bad_input_names_its_cause(f, options, message):
    with pytest.raises(fs.InputError, match=message):
        fs.fracdiff(f, 0.5, x, **options)
