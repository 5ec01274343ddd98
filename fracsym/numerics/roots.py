"""Certified roots of squarefree polynomials, and exact tests on their angles."""

from collections.abc import Callable
from fractions import Fraction

from flint import acb, acb_poly, arb, ctx, fmpq_mpoly_ctx, fmpq_poly, fmpz

from fracsym.errors import UndecidedError
from fracsym.numerics.precision import rising_precisions, working_precision
from fracsym.numerics.rational_roots import RootFinder

_REFERENCE_BITS = 128


class Roots:
    """The roots of a squarefree polynomial at any precision, always in the same order.

    Real roots come first and have an imaginary part of exactly zero. Within each kind they rise by
    real part, then by imaginary part.
    """

    def __init__(self, polynomial: fmpq_poly | Callable[[], list[acb]]) -> None:
        """`polynomial` is exact, or gives its coefficients, constant first, as balls."""
        self._source = RootFinder(polynomial) if isinstance(polynomial, fmpq_poly) else polynomial
        with working_precision(_REFERENCE_BITS):
            self._known = {_REFERENCE_BITS: sorted(self._isolate(), key=_position)}

    def balls(self) -> list[acb]:
        """The roots at the working precision."""
        precision = max(ctx.prec, _REFERENCE_BITS)
        if precision not in self._known:
            refined = self._isolate()
            self._known[precision] = [
                min(filter(coarse.overlaps, refined), key=lambda ball: abs(ball - coarse).mid())
                for coarse in self._known[_REFERENCE_BITS]
            ]
        return self._known[precision]

    def _isolate(self) -> list[acb]:
        if isinstance(self._source, RootFinder):
            return self._source.roots()
        tolerance = arb(2) ** -ctx.prec
        for precision in rising_precisions(2 * ctx.prec, extra=1024):
            with working_precision(precision):
                coefficients = self._source()
                try:
                    roots = acb_poly(coefficients).roots(tol=tolerance, maxprec=precision)
                except ValueError:
                    continue
                if any(not c.imag.is_zero() for c in coefficients):
                    return roots
                # A root whose mirror image meets no other root is its own conjugate.
                mirrored = [sum(map(root.conjugate().overlaps, roots)) for root in roots]
                if all(count == 1 for count in mirrored):
                    return [acb(root.real) if root.imag.contains(0) else root for root in roots]
        raise UndecidedError(
            "two roots of a polynomial with irrational coefficients can neither be told apart nor "
            "proved equal; write the model with its repeated factor as a power"
        )


def _position(root: acb) -> tuple:
    # Rounded, so that roots with the same real part are not ordered by their rounding errors.
    with working_precision(80):
        real = arb(0) if root.real.contains(0) else (+root.real.mid()).mid()
    return not root.imag.is_zero(), real, root.imag.mid()


def is_rotation(
    polynomial: fmpq_poly, pair: Callable[[], tuple[acb, acb]], half_turns: Fraction
) -> bool:
    """Whether the second of two nonzero roots is exactly the first times exp(i pi half_turns).

    If so, their m-th powers agree, where m is the order of that root of unity. Both powers are
    roots of one polynomial with rational coefficients, whose roots can be isolated.
    """

    def gap_of(first: acb, second: acb) -> acb:
        angle = acb(half_turns.numerator) / half_turns.denominator
        return second / (first * angle.exp_pi_i()) - 1

    # Long coefficients allow a near miss, whose powers would take very long to tell apart.
    with working_precision(_REFERENCE_BITS + 64 * (polynomial.numer().height_bits() // 16)):
        if not gap_of(*pair()).contains(0):
            return False
    order = (half_turns / 2).denominator
    powers = Roots(_with_roots_raised(polynomial, order))
    for precision in rising_precisions(_REFERENCE_BITS):
        with working_precision(precision):
            first, second = pair()
            if not (gap := gap_of(first, second)).contains(0):
                return False
            candidates = [root for root in powers.balls() if root.overlaps(first**order)]
            others = [root for root in powers.balls() if root.overlaps(second**order)]
            if len(candidates) == len(others) == 1 and abs(gap) * order < 1:
                return candidates[0] is others[0]
    raise UndecidedError("two roots are too close for their angles to be compared")


def _with_roots_raised(polynomial: fmpq_poly, exponent: int) -> fmpq_poly:
    """The squarefree polynomial whose roots are the powers of the given one's."""
    ring = fmpq_mpoly_ctx.get(("w", "x"))
    w, x = ring.gens()
    polynomial = _squarefree(polynomial)
    for prime, count in fmpz(exponent).factor():
        for _ in range(count):
            in_w = ring.from_dict({(k, 0): c for k, c in enumerate(polynomial.coeffs()) if c})
            in_x = in_w.resultant(x - w**prime, "w")
            degree = in_x.degrees()[1]
            polynomial = _squarefree(fmpq_poly([in_x[0, k] for k in range(degree + 1)]))
    return polynomial


def _squarefree(polynomial: fmpq_poly) -> fmpq_poly:
    return polynomial // polynomial.gcd(polynomial.derivative())
