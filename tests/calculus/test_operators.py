import pickle

import mpmath
import pytest
import sympy
from calculus_oracle import caputo, is_close, riemann_liouville
from sympy import I, Rational, exp, oo, sin, sqrt

import fracsym as fs
from fracsym.calculus.operators import FractionalOperator, RiemannLiouville

x, a = sympy.symbols("x a")
y = sympy.Function("y")
HALF, BELL = Rational(1, 2), exp(-(x**2) / 2)


@pytest.mark.parametrize("point", [Rational(1, 10**30), 1, 12])
def test_sixty_digits_match_the_power_series(point):
    value = fs.fracdiff(BELL, 0.5, x).subs(x, point).evalf(60)
    with mpmath.workdps(120):
        z = mpmath.mpmathify(point)
        expected = sum(
            (-z * z / 2) ** n * mpmath.gammaprod([2 * n + 1], [n + 1, 2 * n + 0.5])
            for n in range(400)
        ) / mpmath.sqrt(z)
        assert abs(mpmath.mpf(value) / expected - 1) < 1e-59


def test_every_way_to_a_number_agrees():
    operator, expected = fs.fracdiff(BELL, a, x), 0.024466183450275523
    assert is_close(operator.evalf(20, subs={x: 1, a: 0.5}), expected)
    assert float(operator.subs({a: 0.5, x: 1.0})) == expected
    assert operator.subs(a, 1).doit() == BELL.diff(x)


@pytest.mark.parametrize(
    ("f", "order", "lower", "definition"),
    [
        (sympy.atan(x), Rational(4, 3), -1, "riemann-liouville"),
        (BELL / sympy.cbrt(x), HALF + I, 0, "grunwald-letnikov"),
        (exp(x) * sympy.log(x), -HALF, 0, "riemann-liouville"),
        (sympy.besselj(0, x), HALF, 1, "chen"),
        (BELL, Rational(3, 2), HALF, "caputo"),
        (sympy.cbrt(x) * BELL, Rational(1, 4), 0, "caputo"),
    ],
)
def test_values_match_quadrature(f, order, lower, definition):
    operator = fs.fracdiff(f, order, x, lower=lower, definition=definition)
    oracle = caputo if definition == "caputo" else riemann_liouville
    assert operator.has(FractionalOperator)
    assert is_close(operator.subs(x, 2), oracle(f, x, order, lower, 2))


def _half_integral(g, ends):
    """Of g(distance), with the distance as the square of the variable."""
    with mpmath.workdps(20):
        integral = mpmath.quad(lambda v: g(v * v), [mpmath.sqrt(end) for end in ends])
        return 2 * integral / mpmath.sqrt(mpmath.pi)


def test_marchaud_and_hadamard():
    far = [0, 1, 9, 64]
    marchaud = fs.fracdiff(sympy.tanh(x), 0.5, x, definition="marchaud").subs(x, 1)
    assert is_close(marchaud, _half_integral(lambda d: mpmath.sech(1 - d) ** 2, far))
    hadamard = fs.fracdiff(sin(x), 0.5, x, definition="hadamard").subs(x, 1)
    slope = _half_integral(lambda d: mpmath.exp(-d) * mpmath.cos(mpmath.exp(-d)), far)
    assert is_close(hadamard, slope)
    integral = fs.fracdiff(sin(x), -0.5, x, definition="hadamard", lower=1).subs(x, sympy.E)
    assert is_close(integral, _half_integral(lambda d: mpmath.sin(mpmath.exp(1 - d)), [0, 1]))


def test_kinks_jumps_and_narrow_peaks():
    kinked = fs.fracdiff(abs(sin(x)), -0.5, x).subs(x, 4)
    with mpmath.workdps(20):
        ends = [0, 4 - mpmath.pi, 4]
    assert is_close(kinked, _half_integral(lambda d: abs(mpmath.sin(4 - d)), ends))
    stairs = fs.fracdiff(sympy.floor(x), 0.5, x).subs(x, 2.5)
    assert is_close(stairs, (1.5**-0.5 + 0.5**-0.5) / mpmath.sqrt(mpmath.pi))
    peak = fs.fracdiff(exp(-(10**12) * (x - 1) ** 2), 0.5, x).subs(x, 2)
    assert is_close(peak, -0.5e-6, 1e-11)


def test_waves_from_minus_infinity():
    periodic = RiemannLiouville(sin(x) ** 3, x, HALF, -oo, 1)
    turn = mpmath.pi / 4
    assert is_close(periodic, (3 * mpmath.sin(1 + turn) - 3**0.5 * mpmath.sin(3 + turn)) / 4)
    # At x = 0 the half integral of a chirp is one of Fresnel's kind.
    chirp = fs.fracdiff(sin(x**2), -0.5, x, lower=-oo).subs(x, 0)
    assert is_close(chirp, mpmath.gamma(0.25) * mpmath.sin(turn / 2) / 2 / mpmath.sqrt(mpmath.pi))


def test_the_value_at_the_lower_limit_is_the_limit():
    values = [fs.fracdiff(BELL / sqrt(x), v, x).subs(x, 0).doit() for v in (-1, -0.5, 0.25)]
    assert values == [0, sqrt(sympy.pi), oo]


@pytest.mark.parametrize(
    ("f", "point", "error", "message"),
    [
        (sympy.tan(x), 2, fs.InputError, "diverges"),
        (BELL, -1, fs.InputError, "below the lower limit"),
        (BELL, I, fs.InputError, "must be real"),
        (sympy.zeta(x + 2), 1, fs.LimitError, "no derivative"),
    ],
)
def test_no_number_where_there_is_none(f, point, error, message):
    with pytest.raises(error, match=message):
        fs.fracdiff(f, 0.5, x).subs(x, point).evalf()


def test_printing():
    operator = fs.fracdiff(y(x), a, x, definition="caputo", lower=1)
    assert str(operator) == "fracdiff(y(x), a, x, definition='caputo', lower=1)"
    assert sympy.latex(operator) == r"{}^{\mathrm{C}}_{1}D_{x}^{a}\left[y{\left(x \right)}\right]"
    assert sympy.latex(operator**2).endswith(r"\right)^{2}")
    assert sympy.pretty(operator).split() == ["C", "a", "D", "[y(x)]", "1", "x"]


def test_it_is_an_ordinary_expression():
    operator = fs.fracdiff(y(x), a, x)
    assert pickle.loads(pickle.dumps(operator)) == operator.func(*operator.args) == operator
    assert operator.free_symbols == {x, a}
    assert operator.diff(x) == fs.fracdiff(y(x), a + 1, x)
    assert operator.subs(y(x), x**2).doit() == fs.fracdiff(x**2, a, x)
    assert fs.fracdiff(2 * y(x) + 1, a, x) == 2 * operator + fs.fracdiff(1, a, x)
