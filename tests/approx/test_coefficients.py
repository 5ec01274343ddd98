from fractions import Fraction
from itertools import chain

import mpmath
import pytest
import sympy
from flint import ctx
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import Rational as R

import fracsym as fs
from fracsym.calculus.pade import pade

a, k, x = sympy.symbols("a k x")

GENERATING = {
    "euler": lambda x: 1 - x,
    "bdf2": lambda x: (3 - 4 * x + x**2) / 3,
    "bdf3": lambda x: (11 - 18 * x + 9 * x**2 - 2 * x**3) / 11,
    "bdf4": lambda x: mpmath.polyval([3, -16, 36, -48, 25], x) / 25,
    "bdf5": lambda x: mpmath.polyval([-12, 75, -200, 300, -300, 137], x) / 137,
    "bdf6": lambda x: mpmath.polyval([10, -72, 225, -400, 450, -360, 147], x) / 147,
    "tustin": lambda x: (1 - x) / (1 + x),
    "simpson": lambda x: (1 - x**2) / (1 + 4 * x + x**2),
    "al-alaoui": lambda x: (1 - x) / (1 + x / 7),
    "(z - 1)/(3 z + 1)": lambda x: (1 - x) / (1 + x / 3),
    "(1 - x)/(pi + x)": lambda x: (1 - x) / (1 + x / mpmath.pi),
    "(1 - x) exp(x/2)": lambda x: (1 - x) * mpmath.exp(x / 2),
    "2 + tan(x) + atan(x)": lambda x: (2 + mpmath.tan(x) + mpmath.atan(x)) / 2,
}
NAMED = list(GENERATING)[:9]
orders = st.fractions(-3, 3, max_denominator=12)


def assert_digits(values, expected, digits):
    assert len(values) == len(expected)
    with mpmath.workdps(digits + 20):
        for value, wanted in zip(values, expected, strict=True):
            value, wanted = (mpmath.mpmathify(sympy.N(v, digits + 20)) for v in (value, wanted))
            assert abs(value - wanted) <= abs(wanted) * mpmath.mpf(10) ** -digits


def product(left, right):
    return [sum(left[j] * right[i - j] for j in range(i + 1)) for i in range(len(left))]


@pytest.mark.parametrize(
    ("rule", "terms"),
    [
        ("euler", [1, -a, a * (a - 1) / 2, -a * (a - 1) * (a - 2) / 6]),
        ("tustin", [1, -2 * a, 2 * a**2, -2 * a * (2 * a**2 + 1) / 3]),
        ("simpson", [1, -4 * a, 2 * a * (4 * a + 3), -4 * a * (8 * a**2 + 18 * a + 13) / 3]),
    ],
)
def test_machado_table_3(rule, terms):
    assert fs.maclaurin(a, 3, rule) == [sympy.expand(term) for term in terms]


def test_machado_equation_4_as_corrected():
    assert fs.maclaurin(0.5, 3) == [1, -R(1, 2), -R(1, 8), -R(1, 16)]
    assert fs.maclaurin(0.5, 4, "tustin") == [1, -1, R(1, 2), -R(1, 2), R(3, 8)]
    assert fs.maclaurin(0.5, 3, "simpson") == [1, -2, 5, -16]


@pytest.mark.parametrize("rule", GENERATING)
def test_against_numeric_differentiation(rule):
    with mpmath.workdps(60):
        series = mpmath.taylor(lambda x: GENERATING[rule](x) ** (mpmath.mpf(-3) / 10), 0, 6)
        upper, lower = mpmath.pade(series, 3, 3)
    for digits in (None, 40):
        assert_digits(fs.maclaurin(-0.3, 6, rule, digits=digits), series, 40)
        assert_digits([*chain(*fs.cfe(-0.3, 3, rule, digits=digits))], upper + lower, 40)


@pytest.mark.parametrize("rule", ["bdf6", "simpson", "al-alaoui", "3 - 4 x^2 + x^4"])
@pytest.mark.parametrize("order", [0.5, -2.25, 3, -1])
def test_digits_hold_far_out(rule, order):
    exact = fs.maclaurin(order, 600, rule)
    assert_digits(fs.maclaurin(order, 600, rule, digits=30)[-3:], exact[-3:], 30)


@pytest.mark.parametrize("order", ["pi/4", "sqrt(2)", 0.5 + 0.25j, 1j])
def test_irrational_and_complex_orders(order):
    with mpmath.workdps(60):
        value = mpmath.mpmathify(sympy.N(fs.tf(order).expr, 60))
        weights = [(-1) ** j * mpmath.binomial(value, j) for j in range(9)]
        upper, lower = mpmath.pade(weights, 4, 4)
    for digits in (None, 40):
        assert_digits(fs.maclaurin(order, 8, digits=digits), weights, 40)
        assert_digits([*chain(*fs.cfe(order, 4, "euler", digits=digits))], upper + lower, 40)


def test_an_order_beside_an_integer_keeps_its_digits():
    order = 1 + Fraction(1, 10**80)
    assert_digits(fs.maclaurin(order, 9, "bdf2", digits=20), fs.maclaurin(order, 9, "bdf2"), 20)
    assert_digits(fs.cfe(order, 4, "bdf2", digits=20)[1], fs.cfe(order, 4, "bdf2")[1], 20)


def test_zeros_are_exact():
    assert fs.maclaurin(0.5, 4, "(1 - x/3)^2", digits=30)[2:] == [0, 0, 0]
    assert fs.maclaurin("pi", 5, "1 - x^2", digits=30)[1::2] == [0, 0, 0]
    assert fs.maclaurin(2, 5000, "bdf3", digits=30)[7:] == [0] * 4994


def test_a_removable_singularity():
    gregory = [1, -R(1, 2), -R(1, 12), -R(1, 24), -R(19, 720)]
    assert fs.maclaurin(-1, 4, "z log(z/(z - 1))") == gregory
    assert_digits(fs.maclaurin(-1, 4, "-log(1 - x)/x", digits=25), gregory, 25)


def test_the_weight_runs_from_tustin_to_euler():
    assert fs.cfe(a, 3, "al-alaoui", weight=0) == fs.cfe(a, 3, "tustin")
    assert fs.maclaurin(a, 4, "al-alaoui", weight=1) == fs.maclaurin(a, 4, "euler")
    general = fs.maclaurin(0.5, 4, "al-alaoui", weight="w")
    assert [c.subs("w", R(3, 4)) for c in general] == fs.maclaurin(0.5, 4, "al-alaoui")


@settings(max_examples=25)
@given(orders, orders, st.sampled_from(NAMED))
def test_orders_add(p, q, rule):
    assert product(fs.maclaurin(p, 8, rule), fs.maclaurin(q, 8, rule)) == fs.maclaurin(
        p + q, 8, rule
    )


@settings(max_examples=25)
@given(orders, st.integers(0, 6), st.sampled_from(NAMED))
def test_the_convergent_solves_the_pade_equations(order, n, rule):
    upper, lower = fs.cfe(order, n, rule)
    assert (lower, upper) == fs.cfe(-order, n, rule)
    assert (upper, lower) == pade(fs.maclaurin(order, 2 * n, rule), n, n)
    if lower[-1] or upper[-1]:
        assert product(lower + [0] * n, fs.maclaurin(order, 2 * n, rule)) == upper + [0] * n


@pytest.mark.parametrize("rule", ["tustin", "bdf2", "simpson"])
def test_a_symbolic_convergent_specialises(rule):
    general = [[c.subs(a, R(2, 7)) for c in part] for part in fs.cfe(a, 3, rule)]
    assert tuple(general) == fs.cfe(R(2, 7), 3, rule)


@pytest.mark.parametrize("digits", [None, 20])
@pytest.mark.parametrize(
    ("order", "n", "rule", "upper", "lower"),
    [
        (0, 2, "tustin", [1, 0, 0], [1, 0, 0]),
        (2, 3, "tustin", [1, -2, 1, 0], [1, 2, 1, 0]),
        (-1, 3, "euler", [1, 0, 0, 0], [1, -1, 0, 0]),
        (1, 3, "simpson", [1, 0, -1, 0], [1, 4, 1, 0]),
        (0.5, 1, "1 - x^2", [1, 0], [1, 0]),
        (0.5, 3, "1 - x^2", [1, 0, -0.75, 0], [1, 0, -0.25, 0]),
        (0.5, 2, "(1 - x)^2", [1, -1, 0], [1, 0, 0]),
    ],
)
def test_degenerate_tables(order, n, rule, upper, lower, digits):
    assert [[*map(float, part)] for part in fs.cfe(order, n, rule, digits=digits)] == [upper, lower]


def test_a_degeneracy_that_rests_on_an_algebraic_relation():
    root = sympy.sqrt(2)
    assert pade([root**j for j in range(5)], 2, 2) == ([1, 0, 0], [1, -root, 0])


@pytest.mark.parametrize("rule", ["euler", "bdf2", "bdf3", "tustin", "simpson", "al-alaoui"])
@pytest.mark.parametrize("order", [R(1, 2), 1, -2])
def test_the_general_term(rule, order):
    term = fs.maclaurin_term(a, k, rule).subs(a, order)
    wanted = fs.maclaurin(order, 4, rule)
    assert [sympy.expand(term.subs(k, j).doit()) for j in (0, 3, 4)] == [wanted[0], *wanted[3:]]
    assert fs.maclaurin_term(order, 4, rule) == wanted[4]
    assert_digits([term.subs(k, 3).evalf(30)], [wanted[3]], 29)


def test_the_index_of_the_sum_captures_no_symbol():
    term = fs.maclaurin_term("j", "m", "tustin")
    assert sympy.expand(term.subs("m", 2).doit()) == 2 * sympy.Symbol("j") ** 2


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: fs.maclaurin(0.5, -1), fs.InputError, "n must be"),
        (lambda: fs.maclaurin(0.5, 2.0), fs.InputError, "n must be"),
        (lambda: fs.maclaurin(sympy.oo, 2), fs.InputError, "finite"),
        (lambda: fs.maclaurin(0.5, 3, "tusitn"), fs.InputError, "choose from euler"),
        (lambda: fs.maclaurin(0.5, 3, "z - 1"), fs.InputError, "not causal"),
        (lambda: fs.maclaurin(0.5, 3, "x - x^2"), fs.InputError, "vanishes"),
        (lambda: fs.maclaurin(0.5, 3, "1 + sqrt(x)"), fs.InputError, "branch point"),
        (lambda: fs.maclaurin(0.5, 3, weight=0.5), fs.InputError, "al-alaoui"),
        (lambda: fs.cfe(0.5, 3, "al-alaoui", weight=2), fs.InputError, "from 0"),
        (lambda: fs.cfe(a, 3, digits=10), fs.InputError, "needs numbers"),
        (lambda: fs.cfe(0.5, 3, digits=0), fs.InputError, "digits"),
        (lambda: fs.maclaurin(0.5, 10**9), fs.LimitError, "limit"),
        (lambda: fs.maclaurin(0.5, 10**6), fs.LimitError, "pass digits"),
        (lambda: fs.maclaurin(a, 10**4), fs.LimitError, "too long"),
        (lambda: fs.maclaurin(0.5, 10**6, digits=10**5), fs.LimitError, "512 MB"),
        (lambda: fs.cfe(0.5, 500, "bdf2", digits=10), fs.LimitError, "200"),
        (lambda: fs.maclaurin_term(a, k, "bdf4"), fs.NoClosedFormError, "call maclaurin"),
    ],
)
def test_refusals(call, error, words):
    before = mpmath.mp.prec, ctx.prec, ctx.cap
    with pytest.raises(error, match=words):
        call()
    assert (mpmath.mp.prec, ctx.prec, ctx.cap) == before


@pytest.mark.parametrize(
    "rule",
    [
        [1.5, -2, 0.5],
        lambda x: (1 - x) * (3 - x),
        lambda z: 3 - 4 / z + z**-2,
        fs.dtf([3, -4, 1], [2], 0.1),
    ],
)
def test_other_spellings_of_a_generating_function(rule):
    assert fs.maclaurin(0.3, 4, rule) == fs.maclaurin(0.3, 4, "bdf2")


def test_a_generating_function_that_takes_only_floats():
    with pytest.raises(fs.InputError, match="SymPy"):
        fs.maclaurin(0.3, 4, lambda x: float(x) + 1)
