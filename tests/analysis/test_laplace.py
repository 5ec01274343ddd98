import pytest
import sympy
from calculus_oracle import is_close, laplace_integral, talbot
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import Heaviside, Rational, cos, exp, log, sin, sqrt

import fracsym as fs
from fracsym import MittagLeffler, s, t
from fracsym.calculus.root_sums import SumOverRoots

a, b, g, k = sympy.symbols("a b g k", positive=True)
y = sympy.Function("y")
Y = sympy.LaplaceTransform(y(t), t, s)
HALF, TIME = Rational(1, 2), Rational(3, 2)


def test_initial_terms_are_those_of_valerio():
    def start(order):
        return fs.fracdiff(y(t), order, t).subs(t, 0)

    def transform(order, definition):
        return fs.laplace(fs.fracdiff(y(t), order, t, definition=definition))

    whole, slope = s ** Rational(3, 2) * Y, y(t).diff(t).subs(t, 0)
    assert transform(1.5, "riemann-liouville") == whole - start(0.5) - s * start(-0.5)  # 2.77
    assert transform(1.5, "caputo") == whole - sqrt(s) * y(0) - slope / sqrt(s)  # 2.84
    assert transform(1.5, "grunwald-letnikov") == whole
    assert transform(-a, "riemann-liouville") == Y / s**a


@pytest.mark.parametrize("definition", ["riemann-liouville", "caputo", "grunwald-letnikov"])
@pytest.mark.parametrize("order", [1.5, a])
def test_operators_come_back(definition, order):
    f = 3 * fs.fracdiff(y(t), order, t, definition=definition) + y(t)
    assert fs.inverse_laplace(fs.laplace(f)) == f


def test_an_operator_without_closed_form_has_a_transform():
    bell = exp(-(t**2))
    transform = fs.laplace(fs.fracdiff(bell, 0.5, t, definition="caputo"))
    assert is_close(transform.subs(s, 4), laplace_integral(bell.diff(t), t, 4) / 2)


def test_a_power_of_time_is_a_derivative_of_the_transform():
    f = t ** (b - 1) * MittagLeffler(-k * t**a, a, b, g)
    values = {a: Rational(7, 10), b: Rational(4, 3), g: Rational(5, 2), k: 2, s: 3}
    expected = -(s ** (a * g - b) / (s**a + k) ** g).diff(s, 3).subs(values)
    assert is_close(fs.laplace(t**3 * f).subs(values), complex(expected))


def test_mittag_leffler_pair_with_symbols():
    f = t ** (b - 1) * MittagLeffler(-k * t**a, a, b, g)
    assert fs.laplace(f) == s ** (a * g - b) / (s**a + k) ** g
    assert fs.inverse_laplace(fs.laplace(f)) == f


@pytest.mark.parametrize(
    "f",
    [
        t ** Rational(7, 10) * sin(3 * t + 1),
        t * log(t) * exp(-t),
        (exp(-t) - 1) / t ** Rational(3, 2),
        sympy.sinh(t) * sqrt(t),
        exp(-1 / t) / t ** Rational(3, 2),
        sympy.erf(sqrt(t)) * exp(t),
        sympy.besselj(0, 2 * sqrt(t)),
        sympy.Piecewise((t, t < 1), (log(t), True)),
    ],
)
def test_transforms_match_quadrature(f):
    assert is_close(fs.laplace(f).subs(s, 3), laplace_integral(f, t, 3))


@pytest.mark.parametrize(
    "transform",
    [
        log(s) ** 2 / s ** Rational(3, 2),
        log((s + 1) / (s + 2)),
        exp(-2 * sqrt(s)) / (s * (sqrt(s) + 3)),
        exp(2 / s) / s,
        1 / (sqrt(s + 1) * (s + 2) ** 2),
        1 / ((s**2 + k) * (sqrt(s) + k)),
        s ** Rational(1, 5) / ((3 * s + 1) * (2 * s ** Rational(9, 10) + 3) ** 2),
    ],
)
def test_inverses_match_talbot(transform):
    f = fs.inverse_laplace(transform)
    assert is_close(f.subs(k, 2).subs(t, TIME), talbot(transform.subs(k, 2), TIME))


@pytest.mark.parametrize("order", [HALF, 1, Rational(13, 10)])
def test_either_of_two_orders_may_be_the_higher(order):
    f = fs.inverse_laplace(1 / (s + 2 * s**a))
    assert is_close(f.subs(a, order).subs(t, TIME), talbot(1 / (s + 2 * s**order), TIME))


def test_many_modes_with_symbols_stay_apart():
    rates = sympy.symbols("p:10")
    assert fs.laplace(sum(exp(-p * t) for p in rates)) == sum(1 / (s + p) for p in rates)


def test_typed_factors_stay_whole():
    f = fs.inverse_laplace("1/((s + 1) (s^0.9 + 1))")
    assert {sympy.Poly(x.args[0]).length() for x in f.atoms(SumOverRoots)} == {2}


def test_models_delays_and_impulses():
    model = fs.tf("exp(-2 s)/(s^1.5 + 2 s^0.5 + 1)")
    assert sympy.simplify(fs.laplace(fs.inverse_laplace(model)) - model.expr) == 0
    assert fs.inverse_laplace(1 / sqrt(s**2 + 1)) == sympy.besselj(0, t)
    assert fs.laplace(y(t - 1) * Heaviside(t - 1)) == exp(-s) * Y
    time = sympy.Symbol("t")
    assert fs.laplace(sympy.DiracDelta(time) + cos(time)) == 1 + s / (s**2 + 1)
    assert fs.inverse_laplace(sympy.Matrix([1 / s, 1 / s**2])) == sympy.Matrix([1, t])


@settings(max_examples=6)
@given(*[st.fractions("1/4", 2, max_denominator=5).map(Rational)] * 2, st.integers(1, 3))
def test_the_transform_undoes_the_inverse(order, offset, count):
    transform = 1 / (s**offset * (s**order + 2) ** count)
    back = fs.laplace(fs.inverse_laplace(transform))
    assert is_close(back.subs(s, 3), complex(transform.subs(s, 3)))


@pytest.mark.parametrize(
    ("function", "argument", "error", "message"),
    [
        (fs.laplace, t**-1.5, fs.InputError, "diverges"),
        (fs.laplace, fs.fracdiff(exp(-(t**2)), 1.5, t), fs.InputError, "diverges"),
        (fs.laplace, sympy.Symbol("x") ** 2, fs.InputError, "name it with t="),
        (fs.laplace, sympy.tan(t), fs.NoClosedFormError, "mpmath.quad"),
        (fs.inverse_laplace, "1/(s^a + s^b + 1)", fs.NoClosedFormError, "impulse_response"),
        (fs.inverse_laplace, exp(s) / s, fs.InputError, "not causal"),
        (fs.inverse_laplace, t / s, fs.InputError, "variable of the result"),
    ],
)
def test_failures_name_the_cause(function, argument, error, message):
    with pytest.raises(error, match=message):
        function(argument)
