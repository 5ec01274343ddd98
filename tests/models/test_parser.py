import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import Rational as R
from sympy import exp, pi, sqrt

import fracsym as fs
from fracsym import s
from fracsym.models.parser import parse

K, L, a, tau, alpha = sympy.symbols("K L a tau alpha")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1/(39.69 s^1.26 + 0.598)", 1 / (R(3969, 100) * s ** R(63, 50) + R(299, 500))),
        ("2s^0.5", 2 * sqrt(s)),
        ("s**.5", sqrt(s)),
        ("s^{1/2}", sqrt(s)),
        ("s^-0.5", 1 / sqrt(s)),
        ("√s + sqrt(s) + s^½", 3 * sqrt(s)),
        ("(s+1)(s+2)", (s + 1) * (s + 2)),
        ("1e-3 s", s / 1000),
        ("1.5E−3s", 3 * s / 2000),
        ("2×10^-3 s", s / 500),
        ("exp(-0.1s)", exp(-s / 10)),
        ("e^{-L s}", exp(-L * s)),
        ("s − 1", s - 1),
        ("K/(τs^α + 1)", K / (tau * s**alpha + 1)),
        (r"\frac{K}{\tau s^{\alpha} + 1}", K / (tau * s**alpha + 1)),
        (r"$\left(s + 1\right)\cdot\sqrt[3]{s}$", (s + 1) * s ** R(1, 3)),
        ("G(s) = s² + s⁻¹", s**2 + 1 / s),
        ("１/(𝑠＋1)", 1 / (s + 1)),
        ("-s^2", -(s**2)),
        ("s^2^3", s**8),
        ("1/2*s", s / 2),
        ("s^(π/2) + s^(√2/2)", s ** (pi / 2) + s ** (sqrt(2) / 2)),
        ("s^(1+2j)", s ** (1 + 2 * sympy.I)),
        ("gamma(a+1) + Γ(a)", sympy.gamma(a + 1) + sympy.gamma(a)),
        ("MittagLeffler(-a, 0.5, 2)", fs.MittagLeffler(-a, R(1, 2), 2)),
        ("atan2(1,2) + abs(a)", sympy.atan(R(1, 2)) + abs(a)),
    ],
)
def test_text_as_people_write_it(text, expected):
    assert parse(text) == expected


@pytest.mark.parametrize("name", ["gamma", "lambda", "beta", "I", "N", "S", "E", "O", "Q", "re"])
def test_names_that_sympy_reserves_are_parameters(name):
    assert parse(f"{name}/(s + 1)") == sympy.Symbol(name) / (s + 1)


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("s^1/2", 4),
        ("1/2s", 4),
        ("1/(s+1)(s+2)", 8),
        ("s + 0,5", 6),
        ("1/(s^0,5 + 1)", 7),
        ("MittagLeffler(-1, 0,5)", 20),
        ("e^-0.1s", 7),
        ("1/(Ts + 1)", 4),
        ("s2 + 1", 1),
        ("√2s", 3),
        ("gamma(s + 1)", 1),
    ],
)
def test_ambiguous_text_is_not_guessed_at(text, column):
    with pytest.raises(fs.InputError, match=f"column {column}: .*ambiguous"):
        parse(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "column 1: expected"),
        ("1/(s + 1", "column 3: .*never closed"),
        ("1/(s + 1))", "column 10: .*closes nothing"),
        ("(s + 1]", "column 7: expected '\\)'"),
        ("s 2", "column 3: an operator is missing"),
        ("1/(s - s)", "column 2: division by zero"),
        ("bessel(s)", "column 1: bessel is not a known function"),
        ("atan2(1)", "column 1: atan2 does not take 1"),
        ("gamma * gamma(2)", "both a parameter and a function"),
        ("s +\n1 ?", "line 2, column 3: unexpected character"),
        ("__import__('os').getcwd()", "column 1: unexpected character"),
    ],
)
def test_errors_point_at_the_column(text, message):
    with pytest.raises(fs.InputError, match=message):
        parse(text)


@pytest.mark.parametrize(
    "text", ["s^(10^10^10)", "(s+1)^1000000", "(" * 1000, "1e999999", "Gamma(10^9)", "s" * 200_000]
)
def test_absurd_sizes_are_refused(text):
    with pytest.raises(fs.LimitError):
        parse(text)


@settings(max_examples=300)
@given(st.text("s12.0e()^*/+-, {}√²K", max_size=12))
def test_any_text_parses_or_raises_a_clear_error(text):
    try:
        assert isinstance(parse(text), sympy.Expr)
    except fs.FracsymError as error:
        assert "column" in str(error) or "limit" in str(error)


numbers = st.fractions(-20, 20, max_denominator=1000).filter(bool).map(R)
sums = st.lists(st.tuples(numbers, numbers), min_size=1, max_size=3).map(
    lambda terms: 1 + sum(c * s**order for c, order in terms)
)


@given(sums, sums, numbers)
def test_a_printed_model_parses_back(upper, lower, delay):
    model = fs.tf(upper, lower, delay=abs(delay))
    assert fs.tf(str(model))(1 + 1j) == pytest.approx(model(1 + 1j), rel=1e-15)
    assert fs.tf(sympy.latex(model))(1 + 1j) == pytest.approx(model(1 + 1j), rel=1e-15)


def test_a_matrix_as_text():
    assert fs.tf("[[1/s, 0], [K, 2/(s + 1)]]") == fs.tf([["1/s", 0], ["K", "2/(s + 1)"]])
    with pytest.raises(fs.InputError, match="both a parameter and a function"):
        fs.tf("[[gamma(2), gamma], [1, 1]]")
    assert fs.tf("[[0,1], [2,3]]") == fs.tf([[0, 1], [2, 3]])
    for doubtful in ("[[0,5, 1]]", "[[1/(s+0,5),1]]"):
        with pytest.raises(fs.InputError, match="ambiguous"):
            fs.tf(doubtful)


def test_an_impulse_at_the_origin_survives_the_positive_time():
    assert fs.laplace("DiracDelta(t) + DiracDelta(t - 1)") == 1 + exp(-s)
