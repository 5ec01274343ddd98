"""Where a characteristic function D0 + x D1 + y D2 has a zero on the boundary of stability.

This is the D-decomposition of the plane of x and y: curves for s = j omega, and straight lines for
s = 0 and for infinity. It is sampled in doubles, and decides no verdict by itself.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import sympy
from numpy.typing import NDArray

from fracsym.calculus.symbols import s
from fracsym.compiler.function import compile
from fracsym.models.asymptotics import INFINITY, ORIGIN, expansion_at_infinity, expansion_at_origin
from fracsym.models.quasipolynomials import summands_of

_TURNS = 100  # of the longest delay, up to which the curves are followed
_SAMPLES_PER_TURN = 24
_REFINEMENTS = 24
_MAX_SAMPLES = 300_000

Line = tuple[float, float, float]  # c0 + c1 x + c2 y = 0


class Decomposition(NamedTuple):
    curves: list[NDArray]
    lines: list[Line]


def affine_parts(
    characteristic: sympy.Expr, parameters: Sequence[sympy.Symbol]
) -> list[sympy.Expr] | None:
    """D0, D1 and D2, if the parameters enter in that way."""
    slopes = [characteristic.diff(parameter) for parameter in parameters]
    if any(slope == 0 or slope.has(*parameters) for slope in slopes):
        return None
    return [characteristic.xreplace(dict.fromkeys(parameters, sympy.S.Zero)), *slopes]


def decomposition(parts: list[sympy.Expr], x: NDArray, y: NDArray) -> Decomposition:
    """Sampled finely enough for the grid of x and y."""
    functions = [compile(part, s) for part in parts]

    def values(omega: NDArray) -> list[NDArray]:
        d0, d1, d2 = (np.asarray(f.evaluate(1j * omega), complex) for f in functions)
        scale = np.sqrt(abs(d1)) * np.sqrt(abs(d2))
        return [d0 / scale, d1 / scale, d2 / scale]

    lines = [*_end_lines(parts, ORIGIN), *_end_lines(parts, INFINITY)]
    omega = _frequencies(parts)
    with np.errstate(all="ignore"):
        _, d1, d2 = values(omega)
        if np.nanmax(abs(_cross(d1, d2))) < 1e-9:
            return Decomposition([], lines + list(_singular_lines(values, omega)))
        return Decomposition(_curves(values, omega, x, y), lines)


def _cross(a: NDArray, b: NDArray) -> NDArray:
    return (a.conj() * b).imag


def _frequencies(parts: list[sympy.Expr]) -> NDArray:
    summands = [summand for part in parts if part != 0 for summand in summands_of(part)]
    decades = min(60, 250 / max(1, *(abs(float(x.order)) for x in summands)))
    reach = math.asinh(decades / 3)
    omega = 10 ** (3 * np.sinh(np.linspace(-reach, reach, 4000)))
    if not (delay := float(max(x.delay for x in summands) - min(x.delay for x in summands))):
        return omega
    even = np.linspace(0, 2 * np.pi * _TURNS / delay, _TURNS * _SAMPLES_PER_TURN)[1:]
    return np.union1d(omega[omega < even[-1]], even)


def _end_lines(parts: list[sympy.Expr], end: int) -> Iterator[Line]:
    """Where the largest term at one end vanishes, or the delayed ones balance it."""
    expand = expansion_at_origin if end == ORIGIN else expansion_at_infinity
    terms = [(k, term) for k, part in enumerate(parts) for term in expand(part).terms]
    extreme = end * min(end * term.order for _, term in terms)
    by_delay: dict[sympy.Expr, NDArray] = {}
    for k, term in terms:
        if term.order == extreme:
            by_delay.setdefault(term.delay, np.zeros(3))[k] = complex(term.coefficient).real
    first, *others = by_delay.values()
    for signs in itertools.product((1, -1), repeat=min(len(others), 3)):
        line = first + sum(k * other for k, other in zip(signs, others, strict=False))
        if line[1:].any():
            yield line[0], line[1], line[2]


def _singular_lines(values: Callable, omega: NDArray) -> Iterator[Line]:
    """D1 and D2 are in phase, as for ki and kd at integer order, so each frequency is a line."""

    def misfit(omega: NDArray) -> NDArray:
        return np.sign(_cross(*values(omega)[:2]))

    signs = misfit(omega)
    changes = np.flatnonzero(signs[:-1] * signs[1:] < 0)
    low, high = omega[changes], omega[changes + 1]
    for _ in range(50):
        middle = (low + high) / 2
        is_same = misfit(middle) == signs[changes]
        low, high = np.where(is_same, middle, low), np.where(is_same, high, middle)
    d0, d1, d2 = values(low)
    return zip((d0 / d1).real, np.ones(len(low)), (d2 / d1).real, strict=True)


def _curves(values: Callable, omega: NDArray, x: NDArray, y: NDArray) -> list[NDArray]:
    def solved(omega: NDArray) -> NDArray:
        d0, d1, d2 = values(omega)
        return np.column_stack([_cross(d2, d0), _cross(d0, d1)]) / _cross(d1, d2)[:, None]

    low, high = np.array([x[0], y[0]]), np.array([x[-1], y[-1]])
    cell, points = np.array([x[1] - x[0], y[1] - y[0]]), solved(omega)
    for refinement in range(_REFINEMENTS + 1):
        start, end = points[:-1], points[1:]
        span = abs(end - start)
        is_near = (np.maximum(start, end) + span >= low) & (np.minimum(start, end) - span <= high)
        is_near = is_near.all(axis=1) & np.isfinite(span).all(axis=1)
        coarse = np.flatnonzero(is_near & (span > cell / 2).any(axis=1))
        if not coarse.size or refinement == _REFINEMENTS or len(omega) > _MAX_SAMPLES:
            break
        middle = (omega[coarse] + omega[coarse + 1]) / 2
        omega = np.insert(omega, coarse + 1, middle)
        points = np.insert(points, coarse + 1, solved(middle), axis=0)
    # A step that stays long is a jump through infinity.
    breaks = np.flatnonzero(~is_near | (span > 8 * cell).any(axis=1)) + 1
    return [curve for curve in np.split(points, breaks) if len(curve) > 1]


def clipped(line: Line, x: NDArray, y: NDArray) -> NDArray | None:
    """The two ends of a line across the window, or None if it passes by."""
    c0, c1, c2 = line
    corners = [c0 + c1 * a + c2 * b for a in x[[0, -1]] for b in y[[0, -1]]]
    if not min(corners) <= 0 <= max(corners):
        return None
    if abs(c1) * (x[-1] - x[0]) > abs(c2) * (y[-1] - y[0]):
        return np.column_stack([-(c0 + c2 * y[[0, -1]]) / c1, y[[0, -1]]]) + 0.0
    return np.column_stack([x[[0, -1]], -(c0 + c1 * x[[0, -1]]) / c2]) + 0.0
