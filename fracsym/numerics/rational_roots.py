"""Certified roots of rational polynomials, in steps that Ctrl-C can come between.

FLINT's solver is one call, which takes minutes at a high degree or for roots of very different
sizes. So it gets only the polynomials that it is quick on.
"""

from collections.abc import Callable
from contextlib import suppress

from flint import acb, acb_poly, arb, ctx, fmpq_poly

from fracsym.errors import LimitError, UndecidedError
from fracsym.numerics.precision import log2_size, rising_precisions, working_precision
from fracsym.numerics.secular_roots import is_noise
from fracsym.numerics.z_roots import MAX_DEGREE, Curve, all_roots, starting_points

_QUICK_DEGREE = 64
_QUICK_SPREAD = 8000  # the degree times the bits between the largest and the least coefficient
_QUICK_WORK = 4_000_000  # the square of the degree times the precision
_DOUBLE_RANGE = 400  # bits; the square of a root this large or small is still a double
_SWEEPS = 300


def complex_roots(polynomial: fmpq_poly) -> list[tuple[acb, int]]:
    """The roots at the working precision, with their multiplicities."""
    factors = polynomial.factor_squarefree()[1]
    return [(root, count) for factor, count in factors for root in RootFinder(factor).roots()]


class RootFinder:
    """For a squarefree polynomial. Real roots are exactly real, and the others come in pairs."""

    def __init__(self, polynomial: fmpq_poly) -> None:
        if (degree := polynomial.degree()) > MAX_DEGREE:
            raise LimitError(f"roots of degree {degree} are needed; the limit is {MAX_DEGREE}")
        self._origin = [acb(0)] * (polynomial[0] == 0)
        self._polynomial = polynomial.right_shift(len(self._origin))
        self._fast: Callable[[], list[acb]] | None = None

    def roots(self) -> list[acb]:
        if self._is_quick():
            return self._origin + [root for root, _ in self._polynomial.complex_roots()]
        return self._origin + (self._paired(self._through_doubles()) or self._through_balls())

    def _balls(self) -> acb_poly:
        return acb_poly(self._polynomial.coeffs())

    def _is_quick(self) -> bool:
        degree = self._polynomial.degree()
        sizes = [c.p.bit_length() - c.q.bit_length() for c in self._polynomial.coeffs() if c]
        is_small = degree <= _QUICK_DEGREE and degree**2 * ctx.prec <= _QUICK_WORK
        return degree < 2 or (is_small and degree * (max(sizes) - min(sizes)) <= _QUICK_SPREAD)

    def _through_doubles(self) -> list[acb]:
        if self._fast is None:
            self._fast = list
            if all(abs(log2_size(x)) < _DOUBLE_RANGE for x in starting_points(self._balls())):
                with suppress(UndecidedError):
                    self._fast = all_roots(self._balls)
        return self._fast()

    def _through_balls(self) -> list[acb]:
        """Aberth's iteration without doubles: slow, but for roots of any size."""
        points = starting_points(self._balls())
        for precision in rising_precisions(ctx.prec, extra=1 << 17):
            with working_precision(precision):
                curve = Curve(self._balls())
                _settle(curve, points)
                discs = [curve.disc(point) for point in points]
                discs = [curve.disc(acb(d.real.mid())) if d.imag.contains(0) else d for d in discs]
            # A disc about a real point that holds just one root holds its conjugate too.
            if all(sum(map(disc.overlaps, discs)) == 1 for disc in discs) and (
                found := self._paired([acb(d.real) if d.imag.contains(0) else d for d in discs])
            ):
                return found
        raise LimitError("the roots of a polynomial are too close to be told apart")

    def _paired(self, roots: list[acb]) -> list[acb]:
        """With exact mirror images; nothing unless all are there and sharp."""
        upper = [root for root in roots if root.imag > 0]
        found = [root for root in roots if root.imag.is_zero()] + upper
        found += [root.conjugate(exact=True) for root in upper]
        is_sharp = all(root.rel_accuracy_bits() >= ctx.prec for root in found)
        return found if is_sharp and len(found) == self._polynomial.degree() else []


def _settle(curve: Curve, points: list[acb]) -> None:
    least = arb(2) ** (8 - ctx.prec)
    active = list(range(len(points)))
    for _ in range(_SWEEPS):
        for k in list(active):
            point = points[k].mid()
            value = curve.value(point)
            repulsion = sum(1 / (point - other).mid() for j, other in enumerate(points) if j != k)
            step = (1 / (curve.slope(point).mid() / value.mid() - repulsion).mid()).mid()
            if is_noise(value) or not step.is_finite() or abs(step) < least * abs(point):
                active.remove(k)
            else:
                point = (point - step).mid()
            points[k] = point
        if not active:
            return
