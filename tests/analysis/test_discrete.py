import mpmath
import numpy as np
import pytest
import scipy.signal
import sympy
from hypothesis import given
from hypothesis import strategies as st

import fracsym as fs
from fracsym import dtf, z

TINY = sympy.Rational(1, 10**40)


@pytest.mark.parametrize(
    ("system", "is_stable"),
    [
        (1 / (z - 1 + TINY), True),
        (1 / (z + 1 + TINY), False),
        (1 / (z - 1), False),
        (1 / (z**2 - 1.2 * z + 1), False),
        (1 / (z**2 - sympy.sqrt(2) * z + 1), False),
        (1 / (z**2 - 1.2 * z + 1 - TINY), True),
        ((z - 2) / (z**2 - 2.5 * z + 1), True),
        ((z**2 - 2) / (z - sympy.sqrt(2)) / z, True),
        (1 / (z**60 - 1), False),
        (z, False),
        (0, True),
    ],
)
def test_stability_is_exact(system, is_stable):
    assert fs.is_stable(dtf(system, 1, 1)) is is_stable


@given(st.lists(st.integers(-6, 6), min_size=1, max_size=6))
def test_poles_and_stability_agree_with_numpy(rest):
    den = [7.001, *rest]
    G = dtf(1, den, 1)
    poles = np.array(fs.poles(G, digits=15), complex)
    assert np.atleast_1d(np.poly(poles)) * den[0] == pytest.approx(np.trim_zeros(den), abs=1e-10)
    assert fs.is_stable(G) == (abs(np.roots(den)) < 1).all()


def test_symbols():
    G = dtf(1, [1, "-a"], "T")
    assert [str(pole) for pole in fs.poles(G)] == ["a"]
    with pytest.raises(fs.UndecidedError, match="depends on a"):
        fs.is_stable(G)
    with pytest.raises(fs.InputError, match="subs"):
        fs.frequency_response(G.subs({"a": 0.5}), [1])


def test_crowded_poles_of_a_loop_have_their_digits():
    gain = sympy.Rational(1, 10**72)
    poles = fs.poles(fs.feedback(dtf(gain, (z - 1) ** 12, 1)), digits=30)
    assert len(set(poles)) == 12
    with mpmath.workdps(40):
        assert all(abs((pole - 1) ** 12 * 10**72 + 1) < 1e-22 for pole in poles)


def test_zeros_and_gain():
    G = dtf([1, 0.5], [1, -0.5], 1)
    assert fs.zeros(G / (1 - 1 / z)) == [-sympy.S.Half, 0]
    assert [fs.dc_gain(x) for x in (G, G * (z - 1), G / (1 - z))] == [3, 0, -sympy.oo]


def test_frequency_response_agrees_with_scipy():
    num, den = scipy.signal.ellip(4, 1, 40, 0.3)
    omega = np.linspace(-40, 90, 50)
    expected = scipy.signal.freqz(num, den, omega * 0.1)[1]
    assert fs.frequency_response(dtf(num, den, 0.1), omega) == pytest.approx(expected, rel=1e-10)


def test_frequency_response_keeps_its_digits_near_a_repeated_pole():
    G = dtf(1, [1, -4, 6, -4, 1], 1e-3)
    values = fs.frequency_response(G, [0, 1e-4])
    assert np.isinf(values[0])
    assert values[1] == pytest.approx(np.expm1(-1e-7j) ** -4, rel=1e-12)
