"""Rectangles in the plane of log s, and the discs that cover them."""

import itertools
from typing import NamedTuple

import sympy
from flint import acb, arb, fmpq

from fracsym.analysis.spectrum.taylor import OnCut, Patch, Sides
from fracsym.calculus.enclosure import Enclosure, enclose
from fracsym.calculus.symbols import s
from fracsym.models.quasipolynomials import Quasipolynomial
from fracsym.models.series import real_ball

_SLACK = 1.125  # without it, a zero at a corner would stay on the rim of every disc


class Cell(NamedTuple):
    """inner <= log |s| <= outer, and low <= arg s / pi <= high, within one quadrant."""

    inner: fmpq
    outer: fmpq
    low: fmpq
    high: fmpq

    @property
    def depth(self) -> int:
        return int((self.high - self.low).q).bit_length()

    def halves(self) -> list["Cell"]:
        """Two or four, so that the cells tend to squares."""
        length, width = self.outer - self.inner, 3 * (self.high - self.low)
        radial = _halved(self.inner, self.outer, 3 * length > 2 * width)
        angular = _halved(self.low, self.high, 3 * width > 2 * length)
        return [Cell(*radii, *angles) for radii, angles in itertools.product(radial, angular)]

    def real_range(self) -> tuple[arb, arb]:
        near, far = sorted((abs(self.low), abs(self.high)))
        left = arb(far).cos_pi() * arb(self.outer if 2 * far > 1 else self.inner).exp()
        right = arb(near).cos_pi() * arb(self.inner if 2 * near > 1 else self.outer).exp()
        return left.lower(), right.upper()

    def log_ball(self) -> acb:
        return acb(arb(self.inner).union(self.outer), arb(self.low).union(self.high) * arb.pi())

    def patches(self, function: Quasipolynomial, scale: int, sides: Sides) -> list[Patch]:
        """The function on a disc round the cell; once for each side of each cut that crosses it."""
        length, width = arb(self.outer - self.inner), arb(self.high - self.low) * arb.pi()
        radius = ((length**2 + width**2).sqrt() * (scale * _SLACK / 2)).upper()
        centre = arb((self.inner + self.outer) / 2), arb((self.low + self.high) / 2)
        try:
            return [Patch(function, *centre, radius, sides=sides)]
        except OnCut as cut:
            forks = ({**sides, cut.args[0]: side} for side in (1, -1))
            return [patch for fork in forks for patch in self.patches(function, scale, fork)]

    def is_empty_by_sizes(self, function: Quasipolynomial) -> bool:
        """Whether the terms with one implicit factor outweigh the rest, even at a branch point."""
        log_point = self.log_ball()
        point = log_point.exp()
        cofactors: dict[sympy.Expr, acb] = {}
        for c, order, delay, implicit in function.summands:
            term = enclose(c) * (real_ball(order) * log_point - real_ball(delay) * point).exp()
            cofactors[implicit] = cofactors.get(implicit, 0) + term
        values = Enclosure({s: point})
        ranges = [
            (low * cofactor.abs_lower(), high * cofactor.abs_upper())
            for implicit, cofactor in cofactors.items()
            for low, high in [_size_range(implicit, values)]
        ]
        return any(
            low > sum(high for j, (_, high) in enumerate(ranges) if j != k)
            for k, (low, _) in enumerate(ranges)
        )


def _halved(low: fmpq, high: fmpq, is_long: bool) -> list[tuple[fmpq, fmpq]]:
    return [(low, (low + high) / 2), ((low + high) / 2, high)] if is_long else [(low, high)]


def _size_range(node: sympy.Expr, values: Enclosure) -> tuple[arb, arb]:
    """Bounds on the modulus. The upper one is not finite near a pole."""
    if node.is_Mul:
        low = high = arb(1)
        for least, most in (_size_range(factor, values) for factor in node.args):
            low, high = low * least, high * most
        return low, high
    if node.is_Pow and node.exp.is_real:
        exponent = real_ball(node.exp)
        ends = _size_range(node.base, values)
        low, high = ends if exponent > 0 else ends[::-1]
        is_known = low.is_finite() and low > 0
        return low**exponent if is_known else arb(0), high**exponent
    ball = values(node)
    return (ball.abs_lower(), ball.abs_upper()) if ball.is_finite() else (arb(0), arb.nan())
