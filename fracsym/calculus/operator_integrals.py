"""The Riemann-Liouville integral of any complex order, piece by piece, in ball arithmetic.

For every order v the operator is the finite part of the integral of f(y) (x - y)^(-v - 1) /
Gamma(-v) (Valério 2005, eq. 2.39, continued in v). Only the stretch next to x is singular.
"""

from collections.abc import Callable

from flint import acb, arb, ctx

from fracsym.calculus.breakpoints import Cutter, Piece
from fracsym.calculus.continuation import Signal
from fracsym.numerics.ball_quadrature import (
    certified_integral,
    endpoint_integral,
    goal_bits,
    with_error,
)
from fracsym.numerics.precision import UNKNOWN, log2_size

Kernel = Callable[[acb], acb]  # of the distance x - y, and holomorphic where its real part is > 0

_END_BITS = 16  # a singular end gets 2^-16 of its piece


def power_kernel(order: acb) -> Kernel:
    factor, exponent = (-order).rgamma(), -order - 1
    return lambda distance: distance**exponent * factor


class Memory:
    """Adds up the contributions of the past to the operator at `point`."""

    def __init__(self, cutter: Cutter, point: object, order: acb) -> None:
        self.cutter, self.point, self.order = cutter, point, order
        self.x = cutter.ball(point)
        self.scale = arb(0)  # of the largest contribution so far

    def piece(self, piece: Piece, kernel: Kernel, initial_values: int = 0) -> acb:
        """With `initial_values`, less the derivative of that many terms of the Taylor series at
        the lower end, as in Caputo's definition."""
        if piece.signal.expression == 0:
            return acb(0)
        for bits in (_END_BITS, 1) if piece.signal.continues else (1,):
            value = self._with_ends(piece, kernel, initial_values, bits)
            if value.is_finite():
                break
        return value

    def _with_ends(self, piece: Piece, kernel: Kernel, initial_values: int, bits: int) -> acb:
        """Ends of 2^-bits of the piece get the tanh-sinh rule if they are singular. Ends of one
        half leave nothing to the certified rule, for functions that it cannot bound."""
        low, high, signal = piece
        far, near = self.cutter.ball(self.point - low), self.cutter.ball(self.point - high)
        length = self.cutter.ball(high - low)
        is_last = high == self.point
        margin = (length if is_last or bits == 1 else length.min(near)) / 2**bits

        def is_singular(distance: arb) -> bool:
            return bits == 1 or not signal.bound(self.x - distance, margin).is_finite()

        has_start, has_end = is_singular(far), is_singular(near)
        total, inner = acb(0), near + margin if has_end else near
        if is_last and not has_end:
            inner, total = self._by_taylor_series(signal, length / 2)
        outer = far - margin if has_start else far
        if bits > 1:
            total += self.smooth(signal, kernel, inner, outer)
        if not total.is_finite():
            return UNKNOWN
        if has_end and is_last:
            total += self._singular_point(signal, margin)
        elif has_end:
            total += self._end(signal.beside(high, -1), lambda u: kernel(near + u), margin)
        if initial_values:
            derivatives = signal.derivatives(initial_values - (not has_start))
            total -= self._taylor_terms(derivatives[:initial_values], outer)
            signal, kernel = derivatives[-1], power_kernel(self.order - initial_values)
        if has_start:
            total += self._end(signal.beside(low, 1), lambda u: kernel(far - u), margin)
        return total

    def smooth(self, signal: Signal, kernel: Kernel, near: arb, far: arb) -> acb:
        """The integral between two distances from x."""

        def integrand(distance: acb, analytic: bool) -> acb:
            if not distance.real > 0:
                return UNKNOWN
            return signal(self.x - distance, analytic) * kernel(distance)

        if kernel(acb(far)).is_zero():
            return acb(0)
        return self._noted(certified_integral(integrand, near, far, self.scale))

    def _noted(self, value: acb) -> acb:
        if value.is_finite():
            self.scale = self.scale.max(value.abs_lower())
        return value

    def _end(self, signal: Signal, weight: Kernel, length: arb) -> acb:
        if weight(acb(length)).is_zero():
            return acb(0)
        return self._noted(endpoint_integral(lambda u: signal(u) * weight(u), length, self.scale))

    def _taylor_terms(self, derivatives: list[Signal], distance: arb) -> acb:
        """The operator, from x - distance on, of the first terms of the Taylor series there."""
        values = (derivative(acb(self.x - distance)) for derivative in derivatives)
        kernels = (power_kernel(self.order - k - 1) for k in range(len(derivatives)))
        terms = (
            value * kernel(acb(distance)) for value, kernel in zip(values, kernels, strict=True)
        )
        return sum(terms, acb(0))

    def _singular_point(self, signal: Signal, length: arb) -> acb:
        """The last stretch, integrated by parts until the kernel is integrable."""
        count = max(0, int(self.order.real.upper().floor().unique_fmpz()) + 1)
        *lower, highest = signal.derivatives(count)
        kernel = power_kernel(self.order - count)
        terms = self._noted(self._taylor_terms(lower, length))
        return terms + self._end(highest.beside(self.point, -1), kernel, length)

    def _by_taylor_series(self, signal: Signal, longest: arb) -> tuple[arb, acb]:
        """A length, and the last stretch of that length, from samples on a circle around x."""
        radius, bound = self._radius(signal, longest)
        count = goal_bits() // 2 + 16 + int(float(self.order.abs_upper()))
        turns = (acb(arb(2 * k) / count).exp_pi_i() for k in range(count))
        samples = [signal(self.x - radius * turn, True) for turn in turns]
        is_real = signal(acb(self.x + arb(0, radius))).imag.is_zero()
        total, rising, sizes = acb(0), acb(1), (-self.order).rgamma().abs_upper()
        for k, sample_sum in enumerate(acb.dft(samples)):
            weight = rising * (k + 1 - self.order).rgamma()
            total += weight * (acb(sample_sum.real) if is_real else sample_sum) / count
            rising, sizes = rising * (k - self.order), sizes + weight.abs_upper()
        # By Cauchy's estimate on a circle four times as wide, for aliased and omitted terms.
        total = with_error(total, 4 * bound * sizes / arb(4) ** count)
        return radius, self._noted(total * acb(radius) ** -self.order)

    def _radius(self, signal: Signal, longest: arb) -> tuple[arb, arb]:
        """One at which the function neither is singular nor grows much, with its bound there."""
        radius = longest.lower()
        for halvings in range(4 * ctx.prec):
            bound = signal.bound(self.x, 4 * radius)
            growth = log2_size(bound) - log2_size(signal.bound(self.x, radius))
            if bound.is_zero() or (bound.is_finite() and growth <= 12 + halvings):
                break
            radius /= 2
        return radius, bound
