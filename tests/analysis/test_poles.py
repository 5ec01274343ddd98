import control
import mpmath
import numpy as np
import pytest
import sympy
from scipy.special import lambertw

import fracsym as fs
from fracsym import dc_gain, feedback, frequency_response, poles, zeros


def upper(values):
    return [complex(x) for x in values if complex(x).imag >= 0]


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ("1/(s^0.5 + 1)", []),
        ("1/(s^0.5 - 3)^2", [9, 9]),
        ("1/(s - 2 s^0.5 + 2)", [-2 * sympy.I, 2 * sympy.I]),
        ("(s^0.5 - 1)/((s - 1)(s + 2))", [-2]),
        ("exp(-s)/(s^2.5 (s + 1))", [0, 0, -1]),
        ("(1 - exp(-s))/s", []),
        ("1/(1 + 2 s)^0.7", [-sympy.S.Half]),
        ("((1 + s)/(1 + 0.1 s))^0.5", [-10]),
        ("exp(-sqrt(s))/((s^0.2 + 1)(s + 2))", [-2]),
        ("K/(s + a)", [-sympy.Symbol("a")]),
        ([["1/(s + 1)", 0], [0, "1/(s + 1)"]], [-1, -1]),
    ],
)
def test_exact_poles(model, expected):
    assert poles(model) == expected


def test_integer_orders_agree_with_python_control():
    num, den = [2, -1, 3.5], [1, 2.5, 7, 3, 0.25]
    model, peer, omega = fs.tf(num, den), control.tf(num, den), np.geomspace(1e-3, 1e3, 13)
    for ours, theirs in ((poles(model), peer.poles()), (zeros(model), peer.zeros())):
        assert upper(ours) == pytest.approx(sorted(upper(theirs), key=lambda x: -x.real))
    assert frequency_response(model, omega) == pytest.approx(peer(1j * omega), rel=1e-13)
    assert dc_gain(model) == 14


def test_a_delay_gives_the_branches_of_lamberts_function():
    branches = [lambertw(-1, k) for k in range(5)]
    assert upper(poles("1/(s + exp(-s))")) == pytest.approx(branches, rel=1e-14)
    assert upper(zeros("s + exp(-s)", right_of=-2.7)) == pytest.approx(branches[:3], rel=1e-14)
    pair = poles("1/(s + exp(-s))", count=1, digits=40)
    with mpmath.workdps(50):
        assert abs(pair[1] - mpmath.lambertw(-1)) < 1e-40


def test_a_double_pole_of_a_delay_equation():
    assert upper(poles("1/(s + exp(-1 - s))", count=2)) == [-1, -1]


def test_diffusion():
    expected = [-(((k + 0.5) * np.pi) ** 2) for k in range(3)]
    assert upper(poles("1/cosh(sqrt(s))", count=3)) == pytest.approx(expected, rel=1e-14)


def test_irrational_orders():
    root = mpmath.findroot(lambda x: x ** (mpmath.pi / 2) + x ** mpmath.sqrt(0.5) + 1, -1 + 0.5j)
    assert upper(poles("1/(s^(pi/2) + s^(sqrt(2)/2) + 1)")) == pytest.approx([root], rel=1e-14)


def test_a_zero_and_a_pole_at_one_branch_point_on_the_cut():
    assert poles("((1 + s)^0.5 + s^0.3 (s + 1))/(s + 1)^3") == [-1, -1]


def test_the_rightmost_poles_of_a_neutral_loop_need_not_be_the_nearest():
    model = feedback("(12 + 60/s + 0.6 s) exp(-0.1 s)/(1 + s)")
    root = mpmath.findroot(
        lambda x: 1 + (12 + 60 / x + 0.6 * x) * mpmath.exp(-x / 10) / (1 + x), 23j
    )
    assert upper(poles(model, count=2)) == pytest.approx([root])


def test_a_nearly_neutral_chain_is_not_followed_to_its_turn():
    found = upper(poles("1/(s + 5 + 0.5 s^0.9999999999 exp(-s))"))
    assert len(found) >= 5
    assert max(abs(x + 5 + 0.5 * x**0.9999999999 * np.exp(-x)) for x in found) < 1e-12


def test_an_advanced_model_shows_an_unstable_pair_however_far_out():
    first = complex(poles("1/(1 + 0.001 s exp(-s))", count=2)[1])
    assert first.real > 0
    assert 1000 < first.imag < 1000 + 2 * np.pi


def test_a_pole_below_the_range_of_a_double():
    pole = poles("1/(s^0.001 + s^sqrt(2) - 0.1)")[0]
    assert abs(pole * 10**1000 - 1) < 1e-14


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ("1/(39.69 s^1.26 + 0.598)", sympy.Rational(500, 299)),
        ("(1 - exp(-3 s))/s", 3),
        ("tanh(sqrt(s))/sqrt(s)", 1),
        ("s^0.1/(s + 1)", 0),
        ("-2/s^0.1", -sympy.oo),
        (feedback("exp(-s)/s^1.123"), 1),
        ([["1/(s + 2)", "1/s"]], sympy.Matrix([[sympy.S.Half, sympy.oo]])),
    ],
)
def test_dc_gain(model, expected):
    assert dc_gain(model) == expected


def test_frequency_response_of_an_exact_model():
    omega = np.array([[-3, 1e-6], [0.7, 50]])
    x = 1j * omega
    expected = np.exp(-0.3 * x - np.sqrt(x)) / (x**np.pi + (1 + 2 * x) ** 0.7)
    found = frequency_response("exp(-0.3 s - sqrt(s))/(s^pi + (1 + 2 s)^0.7)", omega)
    assert found == pytest.approx(expected, rel=1e-13, abs=0)


def test_frequency_response_at_poles_and_limits():
    found = frequency_response([["(1 - exp(-2 s))/s", "1/(s^2 + 1)"]], [0, 1])
    assert found.shape == (1, 2, 2)
    assert found[0, 0, 0] == 2
    assert np.isinf(found[0, 1, 1])


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: poles("1/s", count=0), fs.InputError, "positive integer"),
        (lambda: poles("1/(1 + exp(-s)/2)", right_of=-1), fs.LimitError, "infinitely many"),
        (lambda: poles("1/(s + exp(-L s))"), fs.NoClosedFormError, "substitute"),
        (lambda: zeros(0), fs.InputError, "zero everywhere"),
        (lambda: frequency_response("1/s", [1j]), fs.InputError, "must be real"),
        (lambda: frequency_response("K/s", 1), fs.InputError, "K"),
    ],
)
def test_refusals(call, error, message):
    with pytest.raises(error, match=message):
        call()
