import pickle
from concurrent.futures import ThreadPoolExecutor

import mpmath
import numpy as np
import pytest
import sympy
from sympy import Rational as R

import fracsym as fs

x, y = sympy.symbols("x y")

FUNCTIONS = (
    "exp log sqrt sin cos tan cot sec sinh cosh tanh coth asin acos atan acot asinh acosh atanh "
    "gamma erf erfc Abs re im arg sign conjugate"
)


def precise(expression, point):
    exact = R(complex(point).real) + sympy.I * R(complex(point).imag)
    return complex(expression.subs(x, exact).evalf(40, maxn=400))


@pytest.mark.parametrize("name", FUNCTIONS.split())
def test_functions_on_sympys_branches(name):
    expression = getattr(sympy, name)(x)
    function = fs.compile(expression, x)
    for points in ([-2.5, -0.25, 0.75, 3.0], [0.5 - 1.5j, -2.5 + 0j, 2.5 + 0j, 2j, -2j]):
        expected = [precise(expression, point) for point in points]
        assert function(points) == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize(
    ("expression", "point"),
    [
        ((sympy.exp(x) - 1 - x) / x**2, 1e-9),
        (sympy.log(1 + x), 1e-13),
        (sympy.acos(sympy.exp(-x)), 1e-12),
        (sympy.atanh(2 ** (-x)), 1e-10),
        (sympy.sin(sympy.pi * sympy.cosh(x)), 1e-5),
        (sympy.cosh(x) ** (1 / x**2), 1e-7),
        (sympy.gamma(x - 3), 1e-11),
        (sympy.im(x ** R(1, 3)), -8.0),
        (sympy.exp(x**2) * sympy.erfc(x), 40.0),
        (sympy.gamma(x + 1) / sympy.gamma(x), 500.5),
    ],
)
def test_cancellation_and_overflow_are_repaired(expression, point):
    expected = precise(expression, point)
    assert fs.compile(expression, x)(point) == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("expression", "points"),
    [
        (x**40 * sympy.exp(-x), [30, 740, 800, 740 - 400j]),
        (10**300 * sympy.exp(-x), [740, 1000]),
        (x**100 / sympy.cosh(x), [700, 800]),
        (x**60 * sympy.erfc(x), [27, 28]),
        (x**90 * sympy.exp(-x) * sympy.exp(-x / 2 * sympy.sqrt(2)), [500]),
        (sympy.sqrt(x**2 + x**4), [0, 1e-160, 1e-200]),
        (sympy.log(x**2), [1e-160, 1e-200]),
    ],
)
def test_an_underflow_that_is_magnified_is_repaired(variant, expression, points):
    expected = [precise(expression, point) for point in points]
    assert fs.compile(expression, x)(points) == pytest.approx(expected, rel=1e-12, abs=0)


def test_a_harmless_underflow_is_left_to_the_kernel(monkeypatch):
    monkeypatch.setattr("fracsym.compiler.function.Repair", None)
    points = np.linspace(0, 1000, 500)
    values = fs.compile(x**3 * sympy.exp(-x) * sympy.cos(x), x)(points)
    expected = points**3 * np.exp(-points) * np.cos(points)
    assert values == pytest.approx(expected, rel=1e-14, abs=1e-280)


def test_one_finite_value_among_many_overflows():
    points = np.linspace(800, 900, 1000)
    points[333] = 711
    values = fs.compile(sympy.sinh(x) / x, x)(points)
    assert values[333] == pytest.approx(precise(sympy.sinh(x) / x, 711), rel=1e-12)
    assert np.isinf(values).sum() == 999


def test_a_long_run_of_cancelling_points():
    points = np.geomspace(1e-12, 1, 20_000)
    values = fs.compile((1 - sympy.cos(x)) / x**2, x)(points)
    assert values == pytest.approx(2 * (np.sin(points / 2) / points) ** 2, rel=1e-11)


def test_several_variables_broadcast(variant):
    a, b = np.linspace(0.1, 2, 1001)[::-3, None], np.array([1, 2, 3], ">i4")
    values = fs.compile(x**y * sympy.exp(-x) + sympy.Max(x, y) / y, x, y)(a, b)
    assert values.dtype == float
    assert values == pytest.approx(a**b * np.exp(-a) + np.maximum(a, b) / b, rel=1e-14)


def test_switches_hide_branches_without_a_value():
    gated = sympy.Heaviside(x - 1) * sympy.sqrt(x - 1) + sympy.Heaviside(x)
    np.testing.assert_array_equal(fs.compile(gated, x)([-1, 0, 5]), [0, 0.5, 3])
    pieces = sympy.Piecewise((sympy.log(x), (x > 0) & (x < 2)), (7, sympy.Eq(x, 0)), (x, True))
    np.testing.assert_array_equal(fs.compile(pieces, x)([-1, 0, 1, 2]), [-1, 7, 0, 2])


def test_one_side_decides_a_condition_whose_other_side_has_no_value():
    both, either = (f(x > 0, sympy.sqrt(x) > 1) for f in (sympy.And, lambda a, b: ~a | b))
    for condition, expected in ((both, [2, 2, 1]), (either, [1, 2, 1])):
        values = fs.compile(sympy.Piecewise((1, condition), (2, True)), x)([-4, 0.25, 4])
        np.testing.assert_array_equal(values, expected)
    norm = fs.compile(fs.h2_norm("2/(s^(2a) + b s^a + c)"), "a", "b", "c")
    assert norm(0.75, -2, -3) == np.inf


@pytest.mark.parametrize(
    "expression", [1 / x, (x + 1) / x, sympy.sqrt(x), x ** R(-1, 2), sympy.tanh(x)]
)
def test_complex_numbers_of_extreme_size(expression):
    points = [1e-300 - 3e-301j, -1e-160 + 1e-300j, -3e200 + 1j, 1.5e308 + 1j, -2e-308 - 1e-308j]
    with mpmath.workdps(40):
        expected = [complex(sympy.lambdify(x, expression, "mpmath")(mpmath.mpc(p))) for p in points]
    assert fs.compile(expression, x)(points) == pytest.approx(expected, rel=1e-14, abs=0)


@pytest.mark.parametrize("decay", [fs.MittagLeffler(-x, 0.7), sympy.exp(-x * sympy.log(x + 2))])
def test_workers_give_the_same_bits(decay):
    function = fs.compile(decay * sympy.sin(x) - x / 9, x)
    points = np.linspace(0, 9, 600_001)
    assert function(points, workers=2).tobytes() == function(points).tobytes()


def test_too_deep_a_formula_is_refused():
    expression = x
    for _ in range(300):
        expression = sympy.sin(expression, evaluate=False)
    with pytest.raises(fs.LimitError, match="nested"):
        fs.compile(expression, x)


def test_sympys_root_objects():
    root = sympy.CRootOf(y**5 - y + 1, 0)
    assert fs.compile(root * x, x)(1) == pytest.approx(-1.1673039782614187, rel=1e-15)
    total = sympy.RootSum(y**3 + y + 1, sympy.Lambda(y, sympy.exp(y * x)))
    expected = sum(mpmath.exp(2 * r) for r in mpmath.polyroots([1, 0, 1, 1])).real
    assert fs.compile(total, x)(2) == pytest.approx(float(expected), rel=1e-13)


def test_mittag_leffler_with_a_varying_order():
    values = fs.compile(fs.MittagLeffler(-(x**y), y), x, y)(2, [1, 2])
    assert values == pytest.approx([np.exp(-2), np.cos(2)], rel=1e-13)


def test_constants_text_and_empty_arrays():
    np.testing.assert_array_equal(fs.compile(sympy.Integer(3), x)(np.zeros(2)), [3, 3])
    assert fs.compile("K s^0.5", "K", "s")(2, 9) == 6
    assert fs.compile(sympy.sin(x), x)(np.empty((0, 2))).shape == (0, 2)


def test_a_point_without_a_value_warns():
    with pytest.warns(fs.AccuracyWarning, match="no value at 1 of"):
        assert np.isnan(fs.compile(sympy.sin(x) / x, x)([0, 1])[0])


def test_pickles_and_runs_in_threads():
    function = fs.compile(fs.step_formula("1/(s^1.5 + s^0.5 + 3)"), fs.t)
    times = np.linspace(0, 20, 2000)
    with ThreadPoolExecutor(3) as pool:
        for values in pool.map(pickle.loads(pickle.dumps(function)), [times] * 3):
            np.testing.assert_array_equal(values, function(times))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fs.compile(1 + sympy.besselj(0, x), x), "no besselj"),
        (lambda: fs.compile(sympy.Function("exp")(x), x), "no exp"),
        (lambda: fs.compile(x + y, x), "depends on y"),
        (lambda: fs.compile(x, x, x), "twice"),
        (lambda: fs.compile(x, x)(1, 2), "an argument for each"),
        (lambda: fs.compile(x + y, x, y)([1, 2], [1, 2, 3]), "shapes"),
    ],
)
def test_errors_name_the_cause(call, message):
    with pytest.raises(fs.InputError, match=message):
        call()
