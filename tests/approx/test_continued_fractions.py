import pickle
from fractions import Fraction

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import Rational as R

import fracsym as fs

a, x = sympy.symbols("a x")


def test_numbers():
    assert repr(fs.continued_fraction("pi", 4)) == "[3; 7, 15, 1, 292, ...]"
    assert repr(fs.continued_fraction(3.14)) == "[3; 7, 7]"
    assert repr(fs.continued_fraction(-0.5)) == "[-1; 2]"
    assert repr(fs.continued_fraction("(1 + sqrt(2))^2 - 2 sqrt(2)")) == "[3]"
    assert not fs.continued_fraction(3.14, 1).is_complete


def test_far_quotients_are_right():
    euler = [2 * (k + 1) // 3 if k % 3 == 2 else 1 for k in range(1, 2001)]
    assert list(fs.continued_fraction(sympy.E, 2000).denominators) == euler
    assert fs.continued_fraction(1 + sympy.sqrt(2) / 10**100, 1).denominators == (
        sympy.integer_nthroot(10**200 // 2, 2)[0],
    )


@settings(max_examples=12)
@given(st.fractions(max_denominator=10**9))
def test_a_fraction_is_its_last_convergent(number):
    expansion = fs.continued_fraction(number)
    assert expansion.is_complete
    assert Fraction(expansion.convergents[-1]) == number
    assert [expansion.leading, *expansion.denominators] == sympy.continued_fraction(R(number))


polynomials = st.lists(st.integers(-2, 2), min_size=1, max_size=4).filter(any)


@settings(max_examples=12)
@given(polynomials, polynomials, st.sampled_from([0, 1, sympy.oo]))
def test_a_rational_function_is_its_last_convergent(upper, lower, about):
    function = x**2 * sympy.Poly(upper, x).as_expr() / sympy.Poly(lower, x).as_expr()
    expansion = fs.continued_fraction(function, about=about)
    assert expansion.is_complete
    assert sympy.cancel(expansion.convergents[-1] - function) == 0


def test_a_pole_at_the_centre():
    assert fs.continued_fraction("1/(s^2 (s + 2))").numerators == (1 / (2 * fs.s**2), fs.s / 2)


def test_valerio_equation_3_112():
    numerators = fs.continued_fraction("(1 - 1/z)^a", 6).numerators
    wanted = [a]
    for i in (1, 2):
        wanted += [-i * (i + a) / ((2 * i - 1) * 2 * i), -i * (i - a) / (2 * i * (2 * i + 1))]
    assert [sympy.expand(b * fs.z) for b in numerators[1:]] == [*map(sympy.expand, wanted)]


def test_lamberts_fraction_has_gaps():
    wanted = (x, -(x**2) / 3, -(x**2) / 15, -(x**2) / 35)
    assert fs.continued_fraction("tan(x)", 4).numerators == wanted


def test_a_series_gives_the_pade_staircase():
    expansion = fs.continued_fraction(fs.maclaurin(0.5, 6, "bdf2"))
    upper, lower = (sympy.Poly(part[::-1], x).as_expr() for part in fs.cfe(0.5, 3, "bdf2"))
    assert len(expansion.numerators) == 7
    assert sympy.cancel(expansion.convergents[7] - upper / lower) == 0


def test_another_centre():
    carlson = (3 * fs.s + 1) / (fs.s + 3)
    assert sympy.cancel(fs.continued_fraction("s^0.5", 3, about=1).convergents[-1] - carlson) == 0


def test_latex_and_pickle():
    expansion = fs.continued_fraction(R(22, 7))
    assert expansion.latex() == sympy.latex(expansion) == r"3 + \cfrac{1}{7}"
    assert fs.continued_fraction("exp(x)", 2).latex() == r"\cfrac{1}{1 + \cfrac{- x}{1 + \ddots}}"
    assert pickle.loads(pickle.dumps(expansion)) == expansion


@pytest.mark.parametrize(
    ("value", "options", "words"),
    [
        (1j, {}, "real number"),
        ([], {}, "empty"),
        ("s^0.5", {}, "another about"),
        ("a + b", {}, "pass variable"),
        ("a + b", {"variable": "c"}, "symbol of the function"),
        ("pi", {"n": -1}, "n must be"),
    ],
)
def test_refusals(value, options, words):
    with pytest.raises(fs.InputError, match=words):
        fs.continued_fraction(value, **options)
