import math
import random

import pytest
from flint import acb, acb_mat, fmpq, fmpq_poly

from fracsym import LimitError, poles
from fracsym.numerics.ball_systems import solution
from fracsym.numerics.precision import working_precision
from fracsym.numerics.rational_roots import complex_roots

X = fmpq_poly([0, 1])


def assert_matches(found, expected, bits):
    assert len(found) == len(expected)
    for root, count in expected:
        ((ball, repeats),) = [x for x in found if x[0].overlaps(root)]
        assert repeats == count and ball.imag.is_zero() == root.imag.is_zero()
        assert ball.rel_accuracy_bits() >= bits


@pytest.mark.parametrize(
    "polynomial",
    [
        X**101 + 2 * X**43 + 3 * X**7 + 1,
        X * (X**70 - 1) * (X + 3) ** 2,
        (X + 1) ** 66 + 1,
        X**70 - 2 * (5 * X - 1) ** 2,  # Mignotte's: two real roots agree to 24 digits
    ],
)
def test_roots_agree_with_flint(polynomial):
    with working_precision(128):
        assert_matches(complex_roots(polynomial), polynomial.complex_roots(), 128)


@pytest.mark.parametrize("decades", [40, 3000])
def test_roots_of_very_different_sizes(decades):
    sizes = [fmpq(10) ** (decades * k) for k in range(-2, 3)]
    polynomial = math.prod((X + a) * (X**2 + 9 * a**2) for a in sizes)
    with working_precision(200):
        expected = [(acb(a) * unit, 1) for a in sizes for unit in (-1, 3j, -3j)]
        assert_matches(complex_roots(polynomial), expected, 200)


def test_the_degree_has_a_limit():
    with pytest.raises(LimitError, match="degree 9999"):
        complex_roots(X**9999 + X + 1)


def test_elimination_by_rows():
    draw = random.Random(0).randint
    rows = [[acb(draw(-9, 9), draw(-9, 9)) for _ in range(24)] for _ in range(24)]
    rows[0][0], expected = acb(0), [acb(k, 1) for k in range(24)]
    with working_precision(10_000):
        right = (acb_mat(rows) * acb_mat([[x] for x in expected])).entries()
        found = solution(rows, right)
        assert all(map(acb.contains, found, expected))
        assert min(x.rel_accuracy_bits() for x in found) > 9500
        assert not solution([rows[1], *rows[1:]], right)[0].is_finite()


def test_poles_that_miss_the_cut_by_a_hair():
    # In w = s^0.5 the small roots are ±1e-150 j + 5e-601, just inside the principal sheet.
    found = poles("1/(s^1.5 + 1e300 s + 1)")
    assert [complex(pole) * 1e300 for pole in found] == pytest.approx([-1, -1])
