"""Plans for rational filters: a delay, a finite sum, and a recursion on what is older still.

Every number of a plan is worked out in ball arithmetic from the exact model, and rounded once.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from flint import acb, acb_poly, ctx
from numpy.typing import NDArray

from fracsym._core import kernel
from fracsym.errors import LimitError
from fracsym.numerics import recursions
from fracsym.numerics.negligible import evaluator, sharpened
from fracsym.numerics.precision import working_precision
from fracsym.numerics.z_roots import all_roots

_PROBE = kernel.FILTER_LAYOUT[2]
_LONGEST_DIRECT = 128  # taps
_BITS = 192
_MODAL_LOSS = 300  # the cancellation among modes up to which a cascade is not worth its zeros
_MOST_LOSS = 1e5

Balls = Callable[[], list[acb]]  # gives them at the working precision


class Ratio(NamedTuple):
    """N(z) / (z^degree(N) prod(1 - poles / z)), which is real. N is the product of `factors`."""

    factors: Callable[[], list[acb_poly]]
    zeros: Balls
    poles: Balls


class _Head(NamedTuple):
    """The fields of `fir_plan` in variants.h."""

    taps: NDArray
    spectrum: NDArray = np.empty(0, complex)
    twiddles: NDArray = np.empty(0, complex)
    norm: float = 0.0
    probe: int = 0


def plan_fir(taps: NDArray) -> kernel.FilterKernel:
    return kernel.FilterKernel(0, _head(taps), None)


def plan_filter(ratio: Ratio, delay: int) -> kernel.FilterKernel:
    poles = sharpened(ratio.poles, _BITS)
    with working_precision(_BITS):
        excess = sum(max(factor.degree(), 0) for factor in ratio.factors()) - len(poles)
    if not poles:
        return kernel.FilterKernel(delay, _head(_taps(lambda: _numerator(ratio))), None)
    if excess <= 0:
        return kernel.FilterKernel(delay, _head(np.empty(0)), _recursion(ratio, poles))

    @cache
    def divided(bits: int) -> tuple[acb_poly, acb_poly]:
        return divmod(_numerator(ratio), acb_poly.from_roots(ratio.poles()))

    # The quotient is the start of the impulse response, so the two parts do not cancel.
    taps = _taps(lambda: divided(ctx.prec)[0])
    tail, gap = _tail(lambda: divided(ctx.prec)[1], ratio.poles, len(poles))
    return kernel.FilterKernel(delay, _head(np.r_[taps, np.zeros(gap)]), _recursion(tail, poles))


def _numerator(ratio: Ratio) -> acb_poly:
    return math.prod(ratio.factors(), start=acb_poly([1]))


def _taps(polynomial: Callable[[], acb_poly]) -> NDArray:
    balls = sharpened(lambda: [acb(c.real) for c in polynomial().coeffs()], 56)
    taps = recursions.rounded([c.real for c in balls[::-1]] or [0])
    if balls and not taps.any():
        raise LimitError("the filter's taps are below the range of a double")
    return taps


def _tail(remainder: Callable[[], acb_poly], poles: Balls, order: int) -> tuple[Ratio, int]:
    """remainder(z) / prod(z - poles) as a ratio, and its delay beyond one sample."""
    # Enough bits for its values at poles that crowd together.
    balls = sharpened(lambda: [acb(c.real) for c in remainder().coeffs()], _BITS + 48 * order)
    used = [k for k, c in enumerate(balls) if not c.is_zero()]
    numerator = acb_poly([c.mid() for c in balls[used[0] : used[-1] + 1]])
    roots = cache(lambda: all_roots(lambda: numerator))
    return Ratio(lambda: [numerator], lambda: roots()(), poles), order - 1 - used[-1]


def _recursion(ratio: Ratio, poles: list[acb]) -> recursions.Recursion:
    """For a ratio with no more zeros than poles."""
    (gain,) = sharpened(lambda: [math.prod(f[f.degree()] for f in ratio.factors())], _BITS)
    with working_precision(_BITS):
        if modes := _modes(ratio, poles):
            allowed = _MODAL_LOSS if len(poles) <= recursions.LONGEST_CASCADE else _MOST_LOSS
            if recursions.cancellation(gain, *modes) <= allowed:
                return recursions.parallel(gain, *modes)
        recursions.check_cascade(len(poles))
        return recursions.cascade(sharpened(ratio.zeros, _BITS), poles, gain.real)


def _modes(ratio: Ratio, poles: list[acb]) -> tuple[list[acb], list[acb]] | None:
    """The poles on or above the real axis, and their residues; nothing if two are the same."""
    if len({complex(pole - 1) for pole in poles}) < len(poles):
        return None
    upper = [k for k, pole in enumerate(poles) if not pole.imag < 0]

    def residues() -> list[acb]:
        at, factors = ratio.poles(), ratio.factors()
        shift = len(at) - sum(factor.degree() for factor in factors)
        values = list(map(evaluator, factors))

        def residue(k: int) -> acb:
            above = math.prod((value(at[k]) for value in values), start=at[k] ** shift)
            ball = above / math.prod(at[k] - other for other in at[:k] + at[k + 1 :])
            return acb(ball.real) if poles[k].imag.is_zero() else ball

        return list(map(residue, upper))

    return [poles[k] for k in upper], sharpened(residues, 72)


def _head(taps: NDArray) -> _Head:
    oldest_first = taps[::-1].copy()
    if taps.size <= _LONGEST_DIRECT:
        return _Head(oldest_first)
    # A longer transform wastes less on overlap, until it leaves the cache.
    size = 1 << math.ceil(math.log2(max(min(4 * taps.size, 4096), 1.5 * taps.size)))
    largest = abs(taps).max() or 1.0
    sizes = np.cumsum(np.r_[0, abs(oldest_first) / largest])
    with np.errstate(all="ignore"):  # the kernel sums directly where the FFT overflows
        spectrum = np.fft.fft(taps / size, size)[_bit_reversal(size)]
        norm = largest * np.linalg.norm(taps / largest)
    probe = int(np.argmax(sizes[_PROBE:] - sizes[:-_PROBE]))
    return _Head(oldest_first, spectrum, _twiddles(size), norm, probe)


def _bit_reversal(size: int) -> NDArray:
    order = np.zeros(1, int)
    while order.size < size:
        order = np.concatenate((2 * order, 2 * order + 1))
    return order


def _twiddles(size: int) -> NDArray:
    """In the order in which fft_body.h reads them."""
    turns = []
    if size.bit_length() % 2 == 0:
        turns.append(np.arange(size // 2) / size)
        size //= 2
    while size > 4:
        turns.append(np.outer(np.arange(size // 4), [2, 1, 3]).ravel() / size)
        size //= 4
    return np.exp(-2j * np.pi * np.concatenate(turns))
