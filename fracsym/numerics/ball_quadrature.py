"""Integrals over real intervals in ball arithmetic, at the working precision."""

import math
from collections.abc import Callable

from flint import acb, arb, ctx

from fracsym.errors import InputError, LimitError
from fracsym.numerics.precision import UNKNOWN, widened, working_precision

_SPARE_BITS = 24
_LAST_NODE = 36  # in half steps: there the distance to the end is 2^-(10^8)
_MAX_PRECISION = 1 << 16


def goal_bits() -> int:
    """The relative accuracy that the rules aim at."""
    return ctx.prec - _SPARE_BITS


def with_error(ball: acb, error: arb) -> acb:
    """`widened`, except that a real ball stays real."""
    wide = widened(ball, error)
    return acb(wide.real) if ball.imag.is_zero() else wide


def certified_integral(f: Callable[[acb, bool], acb], a: arb, b: arb, scale: arb) -> acb:
    """FLINT's adaptive Gauss-Legendre rule, whose radius is a bound. Errors far below `scale` are
    tolerated. Called with True, f must not be finite unless it is holomorphic on the ball."""
    budget, count, is_real = ctx.prec * (500 + ctx.prec), 0, True
    failures: list[BaseException] = []

    def guarded(z: acb, analytic: bool) -> acb:
        nonlocal count, is_real
        count += 1
        if failures:
            return acb(0)
        try:
            value = f(z, analytic)
        except BaseException as error:  # it cannot pass through FLINT
            failures.append(error)
            return acb(0)
        is_real = is_real and (analytic or value.imag.is_zero() or not value.is_finite())
        return value

    relative = arb(2) ** -goal_bits()
    value = acb.integral(
        guarded, a, b, rel_tol=relative, abs_tol=(scale * relative).upper(), eval_limit=budget,
        depth_limit=8 * ctx.prec, use_heap=True,
    )  # fmt: skip
    if failures:
        raise failures[0]
    if count > 0.9 * budget or not value.is_finite():
        return UNKNOWN
    return acb(value.real) if is_real else value


def endpoint_integral(f: Callable[[acb], acb], length: arb, scale: arb) -> acb:
    """The integral from 0 to `length` by the tanh-sinh rule, for an f that is singular at 0.

    The radius includes the last correction, which estimates the error from far above.
    """
    rule = _TanhSinh(f, length, scale)
    first, last = rule.reach(-1), rule.reach(1)
    total = rule.coarse_sum / 2
    for level in range(1, int(math.log2(ctx.prec)) + 4):
        nodes = range((first << level) + 1, last << level, 2)
        added = sum((rule.term(arb(k) / (2 << level)) for k in nodes), acb(0))
        previous, total = total, total / 2 + added / (2 << level)
        correction = (total.mid() - previous.mid()).abs_upper()
        if level > 1 and correction <= rule.tolerance() + 4 * total.rad():
            return with_error(total, correction + rule.tolerance())
    raise LimitError("the integrand oscillates too fast, or is singular at an unknown place")


class _TanhSinh:
    def __init__(self, f: Callable[[acb], acb], length: arb, scale: arb) -> None:
        self._f, self._length, self._scale = f, length, scale
        self._relative = arb(2) ** -goal_bits()
        self._shortest_reach = 2 * math.asinh(goal_bits() * math.log(2) / math.pi)
        self.coarse_sum = self.term(arb(0))

    def tolerance(self) -> arb:
        return (self._scale * self._relative).upper()

    def term(self, node: arb) -> acb:
        """Near the end a formula may cancel without bound, so each node gets its own precision."""
        precision = ctx.prec
        while precision <= _MAX_PRECISION:
            with working_precision(precision):
                growth = (-arb.pi() * node.sinh()).exp()
                u = self._length.mid() / (1 + growth)
                value = self._f(acb(u)) * (u * arb.pi() * node.cosh() * growth / (1 + growth))
            if value.is_finite():
                self._scale = self._scale.max(value.abs_lower())
                if value.rad() <= self.tolerance():
                    return value
            precision *= 2
        raise LimitError("the integrand cannot be evaluated next to a singular point")

    def reach(self, direction: int) -> int:
        """The half step past which the terms no longer count."""
        negligible, previous = 0, arb.pos_inf()
        for k in range(1, _LAST_NODE + 1):
            value = self.term(arb(direction * k) / 2)
            self.coarse_sum += value
            size = value.abs_upper()
            negligible = negligible + 1 if size <= self.tolerance() else 0
            if negligible > 1 and k > self._shortest_reach:
                return direction * k
            if k > self._shortest_reach + 2 and size > previous * 2**32:
                break
            previous = size
        raise InputError("its integral diverges")
