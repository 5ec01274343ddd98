import math
import pickle

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import Integral, Interval, Piecewise, Sum, exp, oo, sqrt

import fracsym as fs

x, y, k = sympy.symbols("x y k")
SWIFT = 2 ** -(k**2)
UNIT = {"x": (0, 1)}


@pytest.mark.parametrize(
    ("lhs", "rhs", "over", "status"),
    [
        ("Gamma(x + 1)", "x Gamma(x)", {"x": (0.5, 2)}, "proved"),
        ("sin(pi n)", 0, {"n": range(20)}, "proved"),
        ("MittagLeffler(x, a)", "1 + x MittagLeffler(x, a, a + 1)", UNIT | {"a": 0.7}, "proved"),
        (fs.ss("1/(s^1.5 + 2 s^0.5 + 1)"), "1/(s^1.5 + 2 s^0.5 + 1)", None, "proved"),
        ("floor(x)", 0, {"x": Interval.Ropen(0, 1)}, "holds"),
        ("floor(x)", 0, UNIT, "refuted"),
        ("sqrt(x^2)", "x", {"x": (-1e-30, 1)}, "refuted"),
        ("atan(tan(x))", "x", {"x": (0, 1.5708)}, "refuted"),
        ("(s^3)^0.5", "s^1.5", None, "refuted"),
        ("erf(x)", 1, {"x": (30, 40)}, "refuted"),
        ("exp(pi sqrt(163))", 262537412640768744, None, "refuted"),
        (k >= 0.3, k > 0.3, {k: (0, 1)}, "refuted"),
        (Piecewise((y * (1 - y), x <= 0), (0, True)), 0, {x: (0, 1), y: (0, 1)}, "refuted"),
        (Sum(exp(-((k - 90) ** 2)) + SWIFT, (k, 0, oo)), Sum(SWIFT, (k, 0, oo)), None, "refuted"),
    ],
)
def test_identities(lhs, rhs, over, status):
    assert fs.verify(lhs, rhs, over).status == status


@pytest.mark.parametrize(
    ("lhs", "rhs"),
    [(Piecewise((x, x < 0.999)), x), (sympy.DiracDelta(x), 0), (Integral(y**-2, (y, -1, 1)), -2)],
)
def test_a_side_without_a_value_is_undecided(lhs, rhs):
    assert fs.verify(lhs, rhs, UNIT, seconds=0.3).status == "undecided"


def test_a_bound_is_told_from_a_strict_one_at_an_irrational_point():
    assert fs.verify(k >= sqrt(2), k > sqrt(2), {k: (1, 2)}, seconds=0.5).counterexample == {
        k: sqrt(2)
    }


def test_a_narrow_peak_in_an_integrand_counts():
    area = Integral(exp(-(10**6) * (x - sympy.Rational(3137, 10**4)) ** 2) + 1, (x, 0, 1))
    verdict = fs.verify(area, 1, digits=10, seconds=0.1)
    assert verdict.max_error == pytest.approx(math.sqrt(math.pi) / 1000)


@settings(max_examples=3)
@given(st.integers(1, 55))
def test_a_small_error_is_seen_behind_cancellation(decade):
    verdict = fs.verify(
        "(1 - cos(x))/x^2", f"2 sin(x/2)^2/x^2 + 1e-{decade}", {"x": (1e-40, 1e-30)}
    )
    assert verdict.status == "refuted"
    assert verdict.max_error == pytest.approx(10.0**-decade, rel=1e-9, abs=0)


def test_the_worst_error_is_found_between_samples():
    verdict = fs.verify("x exp(-x)", 0, {"x": (0.1, 7.3)}, atol=0.37)
    assert verdict.status == "holds"
    assert verdict.max_error == pytest.approx(1 / math.e, rel=1e-12)
    assert verdict.counterexample is None
    assert verdict.points > 100


@pytest.mark.parametrize(
    ("lhs", "rhs", "over", "tolerance", "status"),
    [
        ("exp(-1e12 (x - 0.3137)^2)", 0, UNIT, {"atol": 0.5}, "refuted"),
        ("log(x)", 0, UNIT, {"atol": 200}, "refuted"),
        ("log(x)", 0, {"x": (1, oo)}, {"atol": 1e6}, "undecided"),
        ("log(abs(x - 1/pi))", 0, UNIT, {"atol": 100}, "refuted"),
        ("1.001 cos(x) + 1e-30", "cos(x)", {"x": (0, 3)}, {"rtol": 0.01}, "refuted"),
        ("1.001 cos(x)", "cos(x)", {"x": (0, 3)}, {"rtol": 0.01}, "holds"),
        ("x^0.01", 1, {"x": Interval.Lopen(0, 1)}, {"atol": 1}, "holds"),
    ],
)
def test_errors_that_hide_in_a_narrow_place(lhs, rhs, over, tolerance, status):
    assert fs.verify(lhs, rhs, over, **tolerance, seconds=math.inf).status == status


def test_frequency_responses_of_a_discrete_and_a_continuous_model():
    verdict = fs.verify(fs.dtf([10, -10], [1], 0.1), "s", {"omega": (0.1, 2)}, rtol=0.2)
    difference = 10 * (1 - complex(math.cos(0.2), -math.sin(0.2)))
    assert verdict.max_error == pytest.approx(abs(difference / 2j - 1))


def test_matrices_name_the_entry_that_differs():
    assert "entry [1, 1]" in fs.verify("[[1/s, 1], [0, s]]", [["1/s", 1], [0, "s + 1e-20"]]).reason


def test_a_laplace_pair_must_hold_throughout_the_ranges():
    pair = "Heaviside(t - L)", "exp(-L s)/s"
    assert fs.verify(*pair, {"L": (0, 1)}).status == "proved"
    verdict = fs.verify(*pair, {"L": (-1, -0.5), "s": 2}, digits=10, seconds=0.3)
    lead = float(verdict.counterexample["L"])
    assert verdict.max_error == pytest.approx((math.exp(-2 * lead) - 1) / 2)
    assert fs.verify("exp(-t)", "1/(s + 1) + 1e-20").status == "refuted"


def test_a_derivative_that_diverges_on_part_of_the_range_is_not_proved():
    rule = "Gamma(b + 1) x^(b - 0.5)/Gamma(b + 0.5)"
    with pytest.raises(fs.NoClosedFormError, match="diverge"):
        fs.verify("fracdiff(x^b, 0.5, x)", rule, UNIT | {"b": (-3, 1)})


def test_verdicts_pickle_and_undecided_is_not_false():
    verdict = fs.verify("x", "x + 1", UNIT)
    assert not verdict
    assert pickle.loads(pickle.dumps(verdict)) == verdict
    with pytest.raises(fs.UndecidedError):
        bool(fs.verify(sympy.Function("f")(1), 1))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "no range is given for x"),
        ({"over": {"x": (1, 0)}}, "from 1 down to 0"),
        ({"over": {"x": (0, 1, 2)}}, "give a set"),
        ({"over": [0, 1]}, "must map"),
        ({"over": UNIT, "rtol": -1}, "not negative"),
        ({"over": UNIT, "seconds": 0}, "seconds"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(fs.InputError, match=message):
        fs.verify("x", "x + 1", **options)
