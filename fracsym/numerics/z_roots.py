"""Roots of polynomials in z, which crowd towards z = 1 and z = -1 when the sampling is fast.

FLINT's solver needs minutes for such a polynomial of degree 100. In w = (z - 1)/(z + 1) the same
roots are spread over decades, where Aberth's iteration finds them at once from the Newton polygon.
A disc of radius n |P / P'| holds a root, so n disjoint discs hold one each.
"""

import itertools
import math
from collections.abc import Callable
from functools import partial

import numpy as np
from flint import acb, acb_poly, arb, ctx
from numpy.typing import NDArray

from fracsym.errors import LimitError, UndecidedError
from fracsym.numerics.negligible import ZERO_BITS, Polynomial, evaluator, vanishing_order
from fracsym.numerics.precision import log2_size, working_precision
from fracsym.numerics.secular_roots import is_noise, nearer_roots

MAX_DEGREE = 2048
_FEW_ROOTS = 24
_SPARES = (128, 256, 512, 1024, 2048)  # bits


def all_roots(polynomial: Polynomial) -> Callable[[], list[acb]]:
    """A function that gives the roots at the working precision, always in the same order.

    Neither end coefficient may be zero. Repeated roots are repeated. For real coefficients a real
    root has an imaginary part of exactly zero.
    """
    with working_precision(128):
        degree = polynomial().degree()
    if degree > MAX_DEGREE:
        raise LimitError(f"roots of degree {degree} are needed; the limit is {MAX_DEGREE}")
    if degree < 1:
        return list
    if degree == 1:
        return lambda: [-polynomial()[0] / polynomial()[1]]
    for end in (1, -1):
        if count := vanishing_order(polynomial, partial(acb, end), degree):
            return _with_root(polynomial, end, count)
    try:
        return _SimpleRoots(polynomial).balls
    except UndecidedError:
        repeated = _common_divisor_with_derivative(polynomial, degree)
        parts = all_roots(lambda: polynomial() // repeated()), all_roots(repeated)
        return lambda: parts[0]() + parts[1]()


def _with_root(polynomial: Polynomial, root: int, count: int) -> Callable[[], list[acb]]:
    def quotient() -> acb_poly:
        with working_precision(ctx.prec + 64 + 2 * polynomial().degree()):
            return polynomial() // acb_poly([-root, 1]) ** count

    others = all_roots(quotient)
    return lambda: [acb(root)] * count + others()


def _common_divisor_with_derivative(polynomial: Polynomial, degree: int) -> Polynomial:
    """Euclid's algorithm, with the degrees of the remainders settled once at high precision."""
    spare = ZERO_BITS + 64 * degree
    degrees: list[int] = []

    def divisor() -> acb_poly:
        with working_precision(ctx.prec + spare):
            upper = polynomial()
            lower = upper.derivative()
            for step in itertools.count():
                rest = (upper % lower).coeffs()
                if step == len(degrees):
                    degrees.append(max((k for k, c in enumerate(rest) if c != 0), default=-1))
                if degrees[step] < 0:
                    break
                upper, lower = lower, acb_poly(rest[: degrees[step] + 1])
            return lower

    if divisor().degree() == 0:
        raise UndecidedError("two roots of a polynomial can neither be told apart nor shown equal")
    return divisor


class _SimpleRoots:
    def __init__(self, polynomial: Polynomial) -> None:
        self._polynomial = polynomial
        self._lost = _bits_lost_at_ends(polynomial)
        self._is_mapped = self._lost > 24
        self._known: dict[int, list[acb]] = {}
        points: list[acb] = []
        for self._spare in _SPARES:
            with working_precision(self._spare):
                mapped = self._mapped()
                points = points or starting_points(mapped)
                if len(points) > _FEW_ROOTS:
                    points, is_limited = nearer_roots(mapped, points)
                    if is_limited and self._spare < _SPARES[-1]:
                        continue
                points, is_limited = _aberth(mapped, points)
                self._discs = _isolating_discs(mapped, points)
            if self._discs:
                return
            if not is_limited:
                break
        raise UndecidedError("the roots of a polynomial cannot be told apart")

    def _mapped(self) -> acb_poly:
        with working_precision(ctx.prec + 64 * -(-self._lost // 64) * self._is_mapped):
            result = self._polynomial()
            if self._is_mapped:  # z = 2 / (1 - w) - 1
                with working_precision(ctx.prec + 2 * result.degree()):
                    shifted = self._polynomial()(acb_poly([-1, 2]))
                    result = acb_poly(shifted.coeffs()[::-1])(acb_poly([1, -1]))
        return acb_poly([+c for c in result.coeffs()])

    def balls(self) -> list[acb]:
        bits = ctx.prec
        if bits not in self._known:
            with working_precision(bits + self._spare):
                curve = Curve(self._mapped())
                roots = [curve.refined(disc, bits) for disc in self._discs]
                self._known[bits] = [(1 + w) / (1 - w) if self._is_mapped else w for w in roots]
        return self._known[bits]


def _bits_lost_at_ends(polynomial: Polynomial) -> int:
    for bits in (128 << k for k in itertools.count()):
        with working_precision(bits):
            balls = polynomial()
            ends = [balls(acb(1)), balls(acb(-1))]
            if not any(end.contains(0) for end in ends):
                largest = max(map(log2_size, balls.coeffs()))
                return max(0, math.ceil(largest - min(map(log2_size, ends))))
    raise AssertionError


def starting_points(polynomial: acb_poly) -> list[acb]:
    """Points on the circles that the upper hull of log |coefficient| gives."""
    hull: list[tuple[int, float]] = []
    for k, c in enumerate(polynomial.coeffs()):
        if not c.contains(0) or k in (0, polynomial.degree()):
            size = log2_size(c)
            while len(hull) > 1 and _slope(hull[-2], hull[-1]) <= _slope(hull[-1], (k, size)):
                hull.pop()
            hull.append((k, size))
    return [
        (arb(2) ** -_slope(a, b) * acb(0, 2 * math.pi * k / (b[0] - a[0]) + 2.4 * a[0] + 0.7).exp())
        for a, b in itertools.pairwise(hull)
        for k in range(b[0] - a[0])
    ]


def _slope(first: tuple[int, float], second: tuple[int, float]) -> float:
    return (second[1] - first[1]) / (second[0] - first[0])


def _aberth(polynomial: acb_poly, points: list[acb]) -> tuple[list[acb], bool]:
    """Better points, and whether the working precision stopped any of them.

    The points repel each other in NumPy, each as a sum of two doubles.
    """
    curve, points = Curve(polynomial), [point.mid() for point in points]
    high, low = np.array([_two_doubles(point) for point in points]).T.copy()
    active, is_limited = list(range(len(points))), False
    for _ in range(200 + len(points)):
        moving = []
        for k in active:
            value = curve.value(points[k])
            if is_noise(value):
                is_limited |= not value.is_zero()
                continue
            gaps = (high[k] - high) + (low[k] - low)
            repulsion = complex((1 / gaps[gaps != 0]).sum())
            step = (1 / (curve.slope(points[k]).mid() / value.mid() - repulsion).mid()).mid()
            if step.is_finite():
                points[k] = (points[k] - step).mid()
                high[k], low[k] = _two_doubles(points[k])
                if abs(complex(step)) > 1e-31 * abs(high[k]):
                    moving.append(k)
        if not (active := moving):
            break
    return points, is_limited


def _two_doubles(point: acb) -> tuple[complex, complex]:
    return complex(point), complex(point - complex(point))


class Curve:
    def __init__(self, polynomial: acb_poly) -> None:
        self.value, self.slope = evaluator(polynomial), evaluator(polynomial.derivative())
        self.degree = polynomial.degree()
        self.is_real = all(c.imag.is_zero() for c in polynomial.coeffs())

    def disc(self, centre: acb) -> acb:
        radius = arb(0, (self.degree * self.value(centre) / self.slope(centre)).abs_upper())
        return centre + acb(radius, radius)

    def refined(self, disc: acb, bits: int) -> acb:
        point = disc.mid()
        for _ in range(2 * bits.bit_length()):
            step = self.value(point) / self.slope(point)
            if is_noise(step) or log2_size(step) < log2_size(point) - bits - 16:
                break
            point = (point - step).mid()
        better = self.disc(point)
        best = better if disc.contains(better) else disc
        return acb(best.real) if self.is_real and point.imag.is_zero() else best


def _isolating_discs(polynomial: acb_poly, points: list[acb]) -> list[acb]:
    """One for each root, so far apart that Newton's method stays in each; else nothing."""
    curve = Curve(polynomial)
    discs = [curve.disc(point) for point in points]
    if curve.is_real:
        discs = [curve.disc(acb(d.real.mid())) if d.imag.contains(0) else d for d in discs]
    if not all(disc.is_finite() for disc in discs):
        return []
    high, low = np.array([_two_doubles(disc.mid()) for disc in discs]).T
    gaps: NDArray = abs((high[:, None] - high) + (low[:, None] - low))
    np.fill_diagonal(gaps, np.inf)
    radii = np.array([float(disc.rad()) for disc in discs]) + 1e-32 * abs(high)
    if not (gaps.min(axis=1) > 16 * len(discs) * radii).all():
        return []
    return sorted(discs, key=lambda d: (float(f"{float(d.real):.13g}"), float(d.imag)))
