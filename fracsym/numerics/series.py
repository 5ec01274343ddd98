"""Power series and Padé approximants in ball arithmetic."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

from flint import acb, acb_poly, arb, ctx, fmpq_poly, fmpz

from fracsym.errors import LimitError
from fracsym.numerics.ball_systems import solution
from fracsym.numerics.precision import certify, rising_precisions, working_precision
from fracsym.numerics.rational_roots import complex_roots

MAX_SERIES_BITS = 1 << 32


def power_steps(upper: Sequence, lower: Sequence, order: Any) -> list[tuple[int, Any, Any]]:
    """Triples (j, u, v) such that k c[k] is the sum of (u - k v) c[k - j].

    Here c is the series of f = (P/Q)^order, where P and Q start with 1. It follows from
    P Q f' = order (P' Q - P Q') f, and holds in any ring.
    """
    steps: dict[int, tuple[Any, Any]] = {}
    for i, p in enumerate(upper):
        for m, q in enumerate(lower):
            if i + m and p != 0 and q != 0:
                u, v = steps.get(i + m, (0, 0))
                steps[i + m] = u + (order * (i - m) + (i + m)) * (p * q), v + p * q
    return [(j, u, v) for j, (u, v) in sorted(steps.items())]


def recurrence(steps: Sequence[tuple[int, Any, Any]], known: list, n: int) -> Iterator[Any]:
    """Yields each next term up to the n-th. The caller appends it to `known`, perhaps rounded."""
    zero = known[0] * 0
    for k in range(1, n + 1):
        total = zero
        for j, u, v in steps:
            if j > k:
                break
            total = total + (u - k * v) * known[k - j]
        yield total / k


def power_balls(upper: fmpq_poly, lower: fmpq_poly, order: Callable[[], acb], n: int) -> list[acb]:
    """c[0] to c[n] of (upper/lower)^order at the working precision, in time linear in n.

    Radii that go through a recurrence grow exponentially, even where the errors do not. So it runs
    on midpoints, and the errors are bounded afterwards. If step k is off by at most e g^k / k,
    where 1/g is the least modulus of a root, then variation of constants with Cauchy's majorants
    shows that c[k] is off by at most e g^k binomial(k + m, m), for m = degree (2 |order| + 1).
    """
    product = upper * lower
    if product.degree() == 0 or order().is_zero():
        return [acb(1)] + [acb(0)] * n
    m = product.degree() * (2 * math.ceil(float(order().abs_upper())) + 1)
    spread = fmpz.bin_uiui(n + m, m)
    precision = ctx.prec + spread.bit_length() + 2 * n.bit_length()
    if n * precision > MAX_SERIES_BITS:
        raise LimitError(f"{n} terms of {precision} bits are past the limit of 512 MB")
    with working_precision(64):
        growth = max((1 / root).abs_upper() for root, _ in complex_roots(product))
    with working_precision(precision):
        exponent = order()
        is_real = exponent.imag.is_zero()
        kind, exponent = (arb, exponent.real) if is_real else (acb, exponent)
        steps = power_steps(upper.coeffs(), lower.coeffs(), exponent)
        middles, scales, worst = [kind(1)], [arb(1)], arb(0)
        for term in recurrence([(j, kind(u), kind(v)) for j, u, v in steps], middles, n):
            middles.append(term.mid())
            scales.append(scales[-1] * growth)
            worst = worst.max(term.rad() / scales[-1])
        error = arb(0, (worst * n * spread).abs_upper())
        error = error if is_real else acb(error, error)
        stride = math.gcd(*(j for j, _, _ in steps))  # the terms in between are exactly zero
        return [
            acb(middle + error * scale if k and k % stride == 0 else middle)
            for k, (middle, scale) in enumerate(zip(middles, scales, strict=True))
        ]


def reciprocal(series: Sequence[acb]) -> list[acb]:
    """By Newton's method: FLINT divides by a short polynomial in a way that inflates radii."""
    divisor, inverse, known = acb_poly(list(series)), acb_poly([1 / series[0]]), 1
    while known < len(series):
        excess = (divisor.truncate(2 * known) * inverse).right_shift(known).truncate(known)
        inverse -= (excess * inverse).truncate(known).left_shift(known)
        known *= 2
    return [inverse[k] for k in range(len(series))]


def pade_balls(series: Sequence[acb], n: int) -> list[acb]:
    """The numerator, then the denominator, of [n/n]; NaN unless its equations are regular."""
    lower = [acb(1)]
    if n:
        matrix = [[series[n + i - j] for j in range(n)] for i in range(n)]
        lower += solution(matrix, [-series[n + 1 + i] for i in range(n)])
    upper = acb_poly(list(series[: n + 1])) * acb_poly(lower)
    return [upper[k] for k in range(n + 1)] + lower


def certified_list(enclose: Callable[[], list[acb]], bits: int) -> list[acb]:
    """`certify` for numbers that are computed together."""
    known: dict[int, list[acb]] = {}

    def balls() -> list[acb]:
        if ctx.prec not in known:
            known[ctx.prec] = enclose()
        return known[ctx.prec]

    def item(k: int) -> acb:
        return balls()[k]

    with working_precision(next(rising_precisions(bits))):
        first = balls()
    return [
        ball
        if ball.imag.is_zero() and ball.rel_accuracy_bits() >= bits + 4
        else certify(partial(item, k), bits)
        for k, ball in enumerate(first)
    ]
