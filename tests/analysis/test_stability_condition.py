"""Conditions, against NumPy's roots and against crossings found by mpmath."""

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import fracsym as fs

L, a, b, c, d, k, q = sympy.symbols("L a b c d k q")
HALF = sympy.S.Half


def has_stable_roots(coefficients, order):
    """None if doubles cannot tell."""
    angles = abs(np.angle(np.roots(np.array(coefficients, float))))
    margin = angles.min() - float(order) * np.pi / 2
    return None if abs(margin) < 1e-7 else bool(margin > 0)


def model_of(coefficients, order):
    return 1 / sum(x * fs.s ** (n * order) for n, x in enumerate(coefficients[::-1]))


def bounds(condition):
    relations = condition.atoms(sympy.core.relational.Relational)
    return sorted((x.rhs for x in relations), key=float)


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ("1/(s^1.5 + k s^0.5 + 1)", k > -(2 ** sympy.Rational(-1, 3))),
        ("k/(s (s + 1)(s + 2) + k)", (k > 0) & (k < 6)),
        ("1/(s^1.5 + s^0.5/k + 1)", (k > 0) | (k < -sympy.cbrt(2))),
        ("1/(k s + 1)", k >= 0),
        ("1/(s^q + k)", (q > 0) & (q < 2) & (k > 0)),
        ("1/(s^(2q) + s^q + 1)", (q > 0) & (q < sympy.Rational(4, 3))),
        ("1/(s - b s^0.5 + c)", (c > 0) & (b < sympy.sqrt(2) * sympy.sqrt(c))),
        ("1/(s^3 + a s^2 + b s + c)", (a > 0) & (b > 0) & (c > 0) & (a * b > c)),
        ("s^b exp(-L s)/(s + 1)", (b >= 0) & (b <= 1) & (L >= 0)),
        ("1/(s^1.5 + exp(-L s))", (L >= 0) & sympy.Lt(L, sympy.pi / 4)),
        ("1/(s + k exp(-s))", (k > 0) & (k < sympy.pi / 2)),
        ("1/(s^1.5 - k exp(-s))", (k < 0) & (k > -((sympy.pi / 4) ** (3 * HALF)))),
        ("1/(s^2 + 1 + k exp(-s))", (k > -1) & (k < 0)),
        ("1/(s - 1 + k exp(-s))", False),
        ("1/(s^2 + k exp(-s))", False),
        ("k/s", False),
        ("(s + k)/(s^0.5 + 1)", False),
        ("1/(s - 2 s^0.5 + 2)", False),
        ("k/(s - s^0.5 + 1)", True),
        ("[[1/(s^0.5 + k), 1/(s + 2 - k)]]", (k > 0) & (k < 2)),
    ],
)
def test_known_conditions(model, expected):
    assert fs.stability_condition(model) == expected


@settings(max_examples=8)
@given(
    st.lists(st.integers(-1, 6), min_size=2, max_size=5),
    st.integers(1, 6),
    st.sampled_from([k, -2 * k, k**2]),
    st.sampled_from(["1/2", "2/3", "1", "6/5"]).map(sympy.Rational),
)
def test_one_coefficient_on_both_sides_of_each_bound(middle, place, free, order):
    coefficients = [sympy.Integer(x) for x in (1, *middle, 2)]
    coefficients[min(place, len(coefficients) - 1)] += free
    condition = fs.stability_condition(model_of(coefficients, order))
    near = [float(x) + step for x in bounds(condition) for step in (-1e-3, 1e-3)]
    for value in [*near, -30.1, -1.3, 0.2, 2.7, 40.1]:
        expected = has_stable_roots([x.subs(k, value) for x in coefficients], order)
        assert expected in (None, bool(condition.xreplace({k: sympy.Rational(value)})))


@pytest.mark.parametrize(
    ("coefficients", "order"),
    [
        ([a, b, c], q),
        ([1, 2, 3, 5], q),
        ([1, 0, a, b], HALF),
        ([1, a, b, c], 1.2),
        ([d, a, 9 * b, c, 1], 1),
    ],
)
def test_several_symbols_at_random_points(coefficients, order):
    order = sympy.nsimplify(order)
    condition = fs.stability_condition(model_of(coefficients, order))
    functions = sympy.lambdify((a, b, c, d, q), [coefficients, order])
    holds, verdicts = sympy.lambdify((a, b, c, d, q), condition), set()
    for point in np.random.default_rng(0).uniform([-2, -1, -1, -1, 0], [5, 5, 3, 2, 2.2], (60, 5)):
        verdicts.add(expected := has_stable_roots(*functions(*point)))
        with np.errstate(invalid="ignore"):
            assert holds(*point) == expected
    assert verdicts == {True, False}


def power(s, order):
    return s ** mpmath.mpf(order)


@pytest.mark.parametrize(
    ("denominator", "gain", "frequency", "index"),
    [
        (
            "s^2.4277 + 3 s^1.31 + k",
            lambda s: -power(s, "2.4277") - 3 * power(s, "1.31"),
            3.6,
            1,
        ),
        ("s - 1 + k exp(-0.5 s)", lambda s: (1 - s) * mpmath.exp(s / 2), 2.3, 1),
        ("s + 1000 + k exp(-s)", lambda s: -(s + 1000) * mpmath.exp(s), 3.1, 1),
        ("s + k + 2 exp(-s)", lambda s: -s - 2 * mpmath.exp(-s), 1.9, 0),
        (
            "s^2 + s/10 + 1 + k exp(-10 s)",
            lambda s: -(s * s + s / 10 + 1) * mpmath.exp(10 * s),
            1.03,
            0,
        ),
        (
            "s^0.5 (s + 1) + (k s^0.5 + 2) exp(-s/2)",
            lambda s: -(s + 1) * mpmath.exp(s / 2) - 2 / mpmath.sqrt(s),
            3.2,
            1,
        ),
    ],
)
def test_a_bound_without_a_formula_has_any_precision(denominator, gain, frequency, index):
    model = fs.tf(1, denominator)
    condition = fs.stability_condition(model)
    bound = bounds(condition)[index]
    with mpmath.workdps(40):
        crossing = mpmath.findroot(lambda x: gain(1j * x).imag, (frequency, frequency + 0.01))
        assert abs(mpmath.mpf(bound.evalf(40)) / gain(1j * crossing).real - 1) < 1e-35
    for value in (float(bound) * 0.999, float(bound) * 1.001):
        assert bool(condition.subs(k, value)) == fs.is_stable(model.subs(k, value))


def test_a_delay_that_switches_stability():
    model = fs.tf("1/(s^2 + 0.1 s + 1 + 0.5 exp(-L s))")
    condition = fs.stability_condition(model)
    verdicts = [fs.is_stable(model.subs(L, x)) for x in (0.1, 2, 5, 7)]
    assert verdicts == [True, False, True, False]
    assert [bool(condition.subs(L, x)) for x in (0.1, 2, 5, 7)] == verdicts


def test_a_state_space_counts_its_hidden_modes():
    system = fs.ss([[-1, 0], [0, k]], [1, 0], [1, 1], 0, 0.5)
    assert fs.stability_condition(system) == (k < 0)
    assert fs.stability_condition(fs.tf(system)) is sympy.true


@pytest.mark.parametrize(
    "model",
    [
        "1/(s^1.5 + a s + b s^0.5 + 1)",
        "1/(s^a + s^b + 1)",
        "1/(s + k exp(-L s))",
        "1/(s + 1 + k s exp(-s))",
        "1/(s^2 + s + k + 2 exp(-s))",
        "1/(1 + k s)^0.5",
    ],
)
def test_no_closed_form_names_the_numeric_route(model):
    with pytest.raises(fs.NoClosedFormError, match="is_stable"):
        fs.stability_condition(model)


def test_inequalities_too_long_to_read_are_refused():
    with pytest.raises(fs.LimitError, match="500 terms"):
        fs.stability_condition(model_of([1, *sympy.symbols("a:10")], 1))


@pytest.mark.parametrize("order", ["0.3", "1.2", "1.245", "1.9"])
def test_the_delay_margin_of_the_ideal_loop_is_its_phase_margin(order):
    condition = fs.stability_condition(fs.feedback(f"exp(-L s)/s^{order}"))
    assert condition == (L >= 0) & sympy.Lt(L, sympy.pi * (1 - sympy.Rational(order) / 2))
