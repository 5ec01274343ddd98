"""Matsuda's approximation: a continued fraction through real points (Valério 2005, 3.3.3).

The printed method feeds in the gain |G(j omega)| and reads the result at s = omega, which is right
only for a pure power of s. Here the values are G(omega), which is the same for a pure power.
"""

from collections.abc import Callable

from flint import acb, arb, arb_poly, fmpq, fmpq_poly

from fracsym.approx.rational.ratio import Ratio, rounded
from fracsym.errors import InputError
from fracsym.numerics.precision import bits_for, rising_precisions, working_precision


def interpolant(
    function: Callable[[acb], acb], n: int, band: tuple[fmpq, fmpq], digits: int
) -> Ratio:
    """The function with n pairs that agrees at 2n + 1 points, spread evenly in logarithms."""
    digits += 10 + 2 * n  # the roots are more sensitive than the coefficients
    bits = bits_for(digits)
    for precision in rising_precisions(2 * bits, extra=16 * bits):
        with working_precision(precision):
            ratio = arb(band[1] / band[0])
            nodes = [band[0] * ratio ** (arb(k) / (2 * n)) for k in range(2 * n + 1)]
            values = [function(acb(node)) for node in nodes]
            if not all(value.imag.contains(0) for value in values):
                raise InputError("the model is not real at real s; use method='aaa'")
            parts = _convergent(nodes, [value.real for value in values], bits)
            if parts and all(c.rel_accuracy_bits() >= bits for part in parts for c in part):
                upper, lower = (fmpq_poly([rounded(c, digits) for c in part]) for part in parts)
                return Ratio.of([upper], [lower])
    raise InputError("Matsuda's continued fraction breaks down on this band; change band or n")


def _convergent(nodes: list[arb], values: list[arb], bits: int) -> list[list[arb]] | None:
    """Numerator and denominator of eq. 3.86; None if the precision is too low.

    The inverse differences of eq. 3.83 are kept as fractions, since one may be infinite. The order
    of the points does not matter, so such a point waits for its turn.
    """
    waiting = [(node, value, arb(1)) for node, value in zip(nodes, values, strict=True)]
    before, current = [arb_poly([0]), arb_poly([1])], [arb_poly([1]), arb_poly([0])]
    step = arb_poly([1])
    while ready := [k for k, (_, _, lower) in enumerate(waiting) if not lower.contains(0)]:
        node, upper, lower = waiting.pop(ready[0])
        alpha = upper / lower
        following = [alpha * a + step * b for a, b in zip(current, before, strict=True)]
        before, current, step = current, following, arb_poly([-node, 1])
        waiting = [(x, (x - node) * q, p - alpha * q) for x, p, q in waiting]
    if any(not abs(q) < abs(p) * arb(2) ** -bits for _, p, q in waiting):
        return None
    return [polynomial.coeffs() for polynomial in current]
