"""The closed forms, against the trapezoidal rule in log omega and against published values."""

import pickle

import mpmath
import numpy as np
import pytest
import scipy.linalg
import sympy

import fracsym as fs

K, a, b, c, p = sympy.symbols("K a b c p")


def integrated(model, reach=100):
    omega = np.exp(np.linspace(-reach, reach, 100 * reach + 1))
    values = sympy.lambdify(fs.s, fs.tf(model).expr)(1j * omega)
    return np.sqrt(np.sum(abs(values) ** 2 * omega) / 50 / np.pi)


def exact(model):
    norm = fs.h2_norm(model)
    assert not norm.has(sympy.Float)
    return norm


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ("1/(s^1.5 + 1)", 0.8773826753016616),
        ("1/(s^0.75 + 1)", 0.7985759187254944),
        ("1/(s^0.5 + 1)^2", 0.3696211200237093),
        ("1/(s^0.5 + 1)^3", 0.213950263985527),
        ("1/(39.69 s^1.25 + 0.598)", 0.234452386729839),
        ("1/(0.8 s^2.2 + 0.5 s^0.9 + 1)", 1.534584268194412),
        ("1/(s^0.25 (s + 1))", 0.8408964152537145),
        ("-3 exp(-2 s)/(s^1.5 + 1)", 3 * 0.8773826753016616),
    ],
)
def test_reference_values(model, expected):
    assert float(exact(model)) == pytest.approx(expected, rel=5e-15)


@pytest.mark.parametrize(
    ("model", "square"),
    [
        ("1/(s^2 + s + 1)", 0.5),
        ("1/(s - s^0.5 + 1)", 2.5396007),
        ("1/((s^0.5 + 1)(s^0.5 + 2))", 0.06476272),
        ("1/(s^0.25 + 1)^3", 0.069572048),
        ("1/(s^0.4 + 1)^2", 0.18163563),
        ("(s^(10/33) + 3)/((s^(10/33) + 1)^2 (s^(10/33) + 2))", 0.83763652),
    ],
)
def test_cases_that_expose_the_misprints_of_valerio(model, square):
    assert float(exact(model)) ** 2 == pytest.approx(square, rel=2e-7)


@pytest.mark.parametrize(
    "model",
    [
        "1/(s^0.5 + 2)^5",
        "(s^0.7 - 1)/((s^0.7 + 1)^2 (s^1.4 + s^0.7 + 1)^2)",
        "1/(s^(4/3) + s^(2/3) + 1)",  # the two factors of the integrand share a pole
        "1/((s^(4/3) + s^(2/3) + 1)(s^(2/3) + 3))",
        "1/((s^0.6 + 1)(s^0.6 + 1.000000000001)(s^0.6 + 2))",
        "(s^0.3 + 2)/(s^1.5 + 2 s + 3 s^0.5 + sqrt(2))",
        "1/(s^(pi/2) + 1)^3",
        "(s^0.5 - 1)/((s - 1)(s^0.5 + 2))",  # the unstable pole cancels
    ],
)
def test_repeated_shared_and_close_poles(model):
    assert float(exact(model)) == pytest.approx(integrated(model), rel=1e-12)


def test_a_sum_of_residues_has_any_precision_and_pickles():
    norm = pickle.loads(pickle.dumps(exact("1/(s^1.5 + 2 s + 3 s^0.5 + 1)")))
    with mpmath.workdps(35):
        u = mpmath.expjpi(0.25)
        square = mpmath.quad(
            lambda x: 2 * x / abs(((x * u + 2) * x * u + 3) * x * u + 1) ** 2, [0, 1, 4, mpmath.inf]
        )
        assert abs(mpmath.mpf(norm.evalf(35)) ** 2 * mpmath.pi / square - 1) < 1e-30


@pytest.mark.parametrize(
    "model",
    [
        "1/(s^0.5 + 1)",
        "1/(s^0.4 + 1)",
        "s/(s^1.5 + 1)",
        "1/(s^0.5 (s + 1))",
        "1/(s^(2/3) - 1)",
        "1/(s - 2 s^0.5 + 2)",
        "1/(s^2 + 1)",
        "1/s^0.75",
        "exp(s)/(s + 1)",
        "K/(s^0.5 + p)",
        "2",
    ],
)
def test_infinite_norms(model):
    assert fs.h2_norm(model) is sympy.oo


def test_the_first_degree_formula():
    (at_one, _), (general, holds), _ = (norm := fs.h2_norm("K/(s^a + p)")).args
    cotangent, sine = sympy.cot(sympy.pi * a / 2), sympy.sin(sympy.pi / a)
    assert general**2 == -(abs(K) ** 2) * p ** (1 / a - 2) * cotangent / (a * sine)
    assert holds == (a > sympy.S.Half) & (a < 2) & (p > 0)
    assert at_one**2 == abs(K) ** 2 / (2 * p)
    assert norm.subs({K: -4, a: 1, p: 2}) == 2
    assert [norm.subs({K: 1, a: x, p: y}) for x, y in ((0.5, 1), (2, 1), (1, 0))] == [sympy.oo] * 3


@pytest.mark.parametrize(
    "model", ["2/(s^(2a) + b s^a + c)", "(s^0.2 + a)/((s^0.6 + b)(s^0.6 + c))"]
)
def test_the_second_degree_formula_in_every_case(model):
    """In real doubles: real, repeated, complex and shared roots, at plain and special orders."""
    formula = sympy.lambdify((a, b, c), fs.h2_norm(model))
    cases = [(x, y, z) for x in (1, 0.5, 1 / 3, 1.3) for y, z in ((5, 2), (4, 4), (2, 3))]
    for point in [*cases, (2 / 3, 1, 1), (0.5, 2**0.5, 1)]:
        with np.errstate(all="ignore"):
            value = formula(*map(np.float64, point))
        numeric = fs.tf(model).subs(dict(zip("abc", point, strict=True)))
        assert value == pytest.approx(integrated(numeric, 120), rel=1e-12)


def test_the_second_degree_formula_knows_its_domain():
    norm = fs.h2_norm("1/(s + b s^0.5 + c)")
    assert float(norm.subs({b: -1, c: 1})) ** 2 == pytest.approx(2.5396007, rel=2e-8)
    assert norm.subs({b: -2, c: 2}) is norm.subs({b: 1, c: -1}) is sympy.oo


def test_integer_order_with_symbols_against_a_gramian():
    norm = fs.h2_norm("(K s + 1)/(s^3 + a s^2 + b s + c)").subs({K: 2, a: 3, b: 4, c: 5})
    A = np.array([[-3, -4, -5], [1, 0, 0], [0, 1, 0]])
    gramian = scipy.linalg.solve_continuous_lyapunov(A, -np.diag([1, 0, 0]))
    assert float(norm) ** 2 == pytest.approx([0, 2, 1] @ gramian @ [0, 2, 1], rel=1e-13)


def test_symbols_in_a_numerator_and_in_a_matrix():
    model = fs.tf([["(K s^0.5 + p)/(s^0.5 + 1)^4", "1/(s^a + 2)"]])
    values = {K: 2, p: -3, a: sympy.Rational(5, 4)}
    expected = np.hypot(*map(integrated, model.subs(values).tolist()[0]))
    assert float(fs.h2_norm(model).subs(values)) == pytest.approx(expected, rel=1e-12)


def test_no_closed_form_names_the_numeric_route():
    with pytest.raises(fs.NoClosedFormError, match="with numbers for the symbols"):
        fs.h2_norm("1/(s^1.5 + k s^0.5 + 1)")


def test_a_hidden_mode_with_a_symbol_counts():
    norm = fs.h2_norm(fs.ss([[-2, 0], [0, p]], [1, 0], [1, 0], 0, 1))
    assert (norm.subs(p, -1), norm.subs(p, 1)) == (sympy.S.Half, sympy.oo)
