from fractions import Fraction as F

import flint
import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from mittag_leffler_table import VALUES
from series_oracle import mittag_leffler_series
from sympy import I
from sympy import Rational as R

import fracsym as fs
from fracsym import MittagLeffler as E
from fracsym import t, z


def relative_gap(value, expected):
    return float(abs((value - sympy.N(expected, 80)).evalf(5)) / abs(value.evalf(5)))


@pytest.mark.parametrize("row", VALUES)
def test_reference_values(row):
    assert complex(E(*row[:4]).evalf(20)) == pytest.approx(row[4], rel=1e-15, abs=0)


@pytest.mark.parametrize(
    "arguments",
    [
        (-12, F(1, 2), 1, 1),
        (F(-9, 8), F(1, 32), 1, 1),
        (-40, F(3, 4), F(7, 5), F(5, 2)),
        (-6000, F(19, 10), F(-3, 2), 1),
        (8 + 60j, F(7, 8), 2, 3),
        (30 - 40j, F(3, 4), F(1, 3), F(1, 2)),
        (-(10**9), 4, 1, 1),
        (2 + 1j, 1 + 0.5j, 1 - 1j, 0.5),
        (7, F(1, 3), 1, -3),
    ],
)
def test_sixty_digits_against_the_series(arguments):
    expected = mittag_leffler_series(*arguments, digits=70)
    parts = (sympy.Float(part, 70) for part in (expected.real, expected.imag))
    assert relative_gap(E(*arguments).evalf(60), next(parts) + I * next(parts)) < 1e-59


@pytest.mark.parametrize("point", [-(10**12), 20, 10**4 * I, 300 - 300 * I])
def test_large_arguments_against_erfc(point):
    expected = (sympy.exp(point**2) * sympy.erfc(-point, evaluate=False)).evalf(80)
    assert relative_gap(E(point, 0.5).evalf(40), expected) < 1e-39


def test_tiny_alpha_against_numeric_inversion():
    with mpmath.workdps(30):
        a = mpmath.mpf(1) / 1000
        expected = mpmath.invertlaplace(lambda s: s ** (a - 1) / (s**a + 2), 1)
        assert relative_gap(E(-2, 0.001).evalf(30), expected) < 1e-28


def test_evalf_leaves_global_precision_alone():
    before = mpmath.mp.prec, flint.ctx.prec
    E(-3, 0.7).evalf(200)
    with pytest.raises(fs.InputError, match="Re alpha"):
        E(1, -1 + I).evalf()
    with pytest.warns(fs.AccuracyWarning, match="cannot be told from zero"):
        assert E(-(sympy.pi**2) / 4, 2).evalf() == 0
    assert (mpmath.mp.prec, flint.ctx.prec) == before


def test_special_values_and_defaults():
    assert E(z, 0.5) == E(z, R(1, 2), 1, 1)
    assert (E(z, 1), E(z, 0), E(0, 0.3, 4)) == (sympy.exp(z), 1 / (1 - z), R(1, 6))
    assert (E(-sympy.oo, 1.5), E(sympy.oo, 0.5)) == (0, sympy.oo)
    assert E(-(t**2), 2).rewrite(sympy.cosh) == sympy.cos(t)
    with pytest.raises(fs.InputError, match="alpha"):
        E(z, -1)


@pytest.mark.parametrize(
    ("parameters", "target"),
    [
        ((0.5, 1), sympy.erfc),
        ((0.5, 2.5, 3), sympy.erfc),
        ((0.5, -1), sympy.erf),
        ((1, 3), sympy.exp),
        ((1, 0.5, 2), sympy.erfc),
        ((2, 1), sympy.exp),
        ((2, 4, 2), sympy.cosh),
    ],
)
def test_rewriting_keeps_the_value(parameters, target):
    rewritten = E(z, *parameters).rewrite(target)
    assert not rewritten.has(E)
    for point in (R(7, 10), -2 + I):
        assert relative_gap(E(point, *parameters).evalf(30), rewritten.subs(z, point)) < 1e-28


def test_series_at_zero_and_at_infinity():
    a = sympy.Symbol("a", positive=True)
    expected = 1 + z / sympy.gamma(a + 1) + z**2 / sympy.gamma(2 * a + 1)
    assert E(z, a).series(z, 0, 3).removeO() == expected
    tail = E(-t, 0.5).series(t, sympy.oo, 4).removeO()
    assert sympy.expand(tail * sympy.sqrt(sympy.pi)) == 1 / t - 1 / (2 * t**3)


@given(
    st.fractions(-6, 6, max_denominator=8).map(R),
    st.fractions(F(1, 4), 3, max_denominator=8).map(R),
    st.fractions(F(1, 8), 3, max_denominator=8).map(R),
)
def test_recurrence_and_derivative(x, alpha, beta):
    value = E(x, alpha, beta).evalf(60)
    shifted = 1 / sympy.gamma(beta) + x * E(x, alpha, alpha + beta).evalf(60)
    assert abs(value - shifted).evalf() < 1e-55 * max(1, abs(value))
    step = R(1, 10**25)
    slope = (E(x + step, alpha, beta).evalf(60) - value) / step
    assert relative_gap(E(z, alpha, beta).diff(z).subs(z, x).evalf(30), slope) < 1e-18


def test_latex_and_lambdify():
    assert sympy.latex(E(z, 2, 3, 4) ** 2) == r"\left(E_{2,3}^{4}\left(z\right)\right)^{2}"
    on_arrays = sympy.lambdify(z, E(z, 0.5))(np.array([-27.0, -5.0]))
    assert on_arrays == pytest.approx([VALUES[0][4], VALUES[1][4]], rel=1e-13)
    with mpmath.workdps(50):
        value = sympy.lambdify(z, E(z, R(1, 3)), "mpmath")(-2)
        assert abs(value / mittag_leffler_series(-2, F(1, 3), digits=60) - 1) < 1e-48
