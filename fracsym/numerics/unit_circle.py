"""Counts the roots of a polynomial outside a circle, without finding them."""

from flint import acb, acb_poly, arb

from fracsym.numerics.negligible import Polynomial
from fracsym.numerics.precision import working_precision

HAIR = 2.0**-130 / 3  # a margin that no root meets by design
_DRIFT = 1e-4 / 1.01

Product = list[tuple[Polynomial, int]]  # factors with their powers


def count_outside(polynomial: Polynomial, margin: float = 0) -> int | None:
    """The number of roots with |z| > 1 + margin, given that none is on that circle.

    This is the Schur-Cohn recursion in ball arithmetic. It gives None if a root is on the circle,
    and may if two are mirror images in it.
    """
    with working_precision(64):
        degree = polynomial().degree()
    bits = 128
    while bits <= 1024 + 128 * min(degree, 256):
        with working_precision(bits):
            radius = 1 + arb(margin)
            inside = _count_inside([c * radius**k for k, c in enumerate(polynomial().coeffs())])
        if inside is not None:
            return degree - inside
        bits *= 2
    return None


def _count_inside(coefficients: list[acb]) -> int | None:
    """By Rouché's theorem, P less a multiple of its mirror image has as many roots inside as the
    larger of the two has."""
    count, sign = 0, 1
    while len(coefficients) > 1:
        first, last = coefficients[0], coefficients[-1]
        degree = len(coefficients) - 1
        mirrored = [c.conjugate() for c in reversed(coefficients)]
        if abs(last) > abs(first):
            coefficients, mirrored = mirrored, coefficients
            count, sign = count + sign * degree, -sign
        elif not abs(last) < abs(first):
            return None
        reflection = coefficients[-1] / mirrored[-1]
        reduced = (acb_poly(coefficients) - reflection * acb_poly(mirrored)).coeffs()[:degree]
        coefficients = acb_poly(reduced).coeffs()
    return count


def crosses_circle(exact: Product, rounded: Product) -> bool:
    """Whether rounding has moved a root out of the disc or into it, or one on the circle well out.

    A root on the circle, such as an integrator's, leaves it under almost any rounding.
    """

    def outside(product: Product, margin: float) -> int:
        return sum(power * (count_outside(factor, margin) or 0) for factor, power in product)

    not_inside, beyond = outside(exact, -HAIR), outside(exact, HAIR)
    if outside(rounded, -HAIR) > not_inside or outside(rounded, HAIR) < beyond:
        return True
    return not_inside > beyond and outside(rounded, _DRIFT) > outside(exact, _DRIFT)
