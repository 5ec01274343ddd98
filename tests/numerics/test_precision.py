import mpmath
import sympy
from flint import acb, arb

from fracsym.calculus.enclosure import to_digits
from fracsym.numerics.precision import certify


def test_a_real_value_that_cancels_gets_all_its_digits():
    tiny = sympy.Rational(1, 10**30)
    with mpmath.workdps(50):
        expected = mpmath.expm1(mpmath.mpf(10) ** -30)
        assert abs(to_digits(sympy.exp(tiny) - 1, 40) / expected - 1) < 1e-40


def test_a_part_that_cannot_be_told_from_zero_is_dropped():
    assert certify(lambda: acb(0, arb.pi()).exp(), 53).imag.is_zero()
