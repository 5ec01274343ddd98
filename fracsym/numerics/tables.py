"""A costly smooth function at many real points, through piecewise Chebyshev interpolation.

Panels are aligned binary fractions of a binade, so the kernel finds a point's panel from its
leading bits. A panel is halved until it converges or holds too few points to be worth building.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from fracsym._core import kernel
from fracsym.numerics.threads import in_pieces

# Maps points to their values and to the scales against which the errors there are measured.
Sampler = Callable[[NDArray], tuple[NDArray, NDArray]]

_TERMS = kernel.PANEL_TERMS
_MIN_POINTS = 3 * _TERMS
_BINADES = 64
_SURVEYED = 1 << 13  # points, at least, from which the panels are chosen
_PIECE = 1 << 18


@cache
def _interpolation() -> tuple[NDArray, NDArray, NDArray]:
    """The nodes, and matrices from values to Chebyshev coefficients and from those to powers."""
    nodes = chebyshev.chebpts1(_TERMS)
    to_powers = np.zeros((_TERMS, _TERMS))
    for k in range(_TERMS):
        to_powers[k, : k + 1] = chebyshev.cheb2poly(np.eye(_TERMS)[k])
    return nodes, np.linalg.inv(chebyshev.chebvander(nodes, _TERMS - 1)).T, to_powers


def evaluate_tabulated(
    x: NDArray, sample: Sampler, tolerance: float, dtype: type, threads: int = 1
) -> NDArray:
    """The values at `x`, a contiguous float64 vector, within `tolerance` times their scale."""
    if x.size < 4 * _MIN_POINTS:
        return sample(x)[0]
    stride = x.size // _SURVEYED | 1
    survey = np.ascontiguousarray(x[::-stride])
    slots = _slots(survey, bits=min(max(x.size.bit_length() - 11, 3), 9))
    counts = np.zeros(2 * slots["per_sign"] + 1, np.int64)
    kernel.count_slots(survey, slots, counts)
    panels = _build_panels(slots, counts * stride, sample, tolerance, dtype)
    if not len(panels[1]):
        return sample(x)[0]
    values: NDArray = np.empty(x.size, dtype)

    def interpolate(part: slice) -> NDArray:
        missed = np.empty(part.stop - part.start, np.int64)
        misses = kernel.run_table(slots, *panels, x[part], values[part].view(float), missed)
        return missed[:misses] + part.start

    missed = np.concatenate(in_pieces(interpolate, x.size, _PIECE, threads))
    if stride > 1 and _SURVEYED < missed.size < x.size / 2:  # the survey may have skipped them
        values[missed] = evaluate_tabulated(x[missed], sample, tolerance, dtype, threads)
    elif missed.size:
        values[missed] = sample(x[missed])[0]
    return values


def _slots(x: NDArray, bits: int) -> dict[str, int]:
    """Slots up to the largest point, which so many bits of the mantissa number."""
    largest = max(np.fmax.reduce(x), -np.fmin.reduce(x))
    if not np.isfinite(largest):
        largest = np.abs(x[np.isfinite(x)]).max(initial=1.0)
    top = min(max(math.frexp(largest)[1] + 1023, _BINADES + 64), 2040)
    return {"shift": 52 - bits, "first": (top - _BINADES) << bits, "per_sign": _BINADES << bits}


def _build_panels(
    slots: dict[str, int], counts: NDArray, sample: Sampler, tolerance: float, dtype: type
) -> tuple[NDArray, NDArray, NDArray]:
    nodes, to_chebyshev, to_powers = _interpolation()
    below = np.concatenate(([0], np.cumsum(counts)))
    panel = np.full(counts.size, -1, np.int32)
    geometry = [np.empty((0, 2))]
    series: list[NDArray] = [np.empty((0, _TERMS), dtype)]
    width = 1 << (51 - slots["shift"])  # half a binade, in slots
    starts, built = np.arange(0, counts.size - 1, width), 0
    while width and (starts := starts[below[starts + width] - below[starts] >= _MIN_POINTS]).size:
        centre, half_width = _extent(slots, starts, width)
        values, scales = sample((centre[:, None] + half_width[:, None] * nodes).ravel())
        with np.errstate(all="ignore"):
            fit = values.reshape(-1, _TERMS) @ to_chebyshev
            sizes = np.abs(fit)
            error = sizes[:, -2:].sum(axis=1) + 1e-15 * sizes.sum(axis=1)
            allowed = tolerance * scales.reshape(-1, _TERMS).min(axis=1)
            converged = (error <= allowed) & (error < 1e280)
        numbers = built + np.arange(np.count_nonzero(converged))
        panel[starts[converged, None] + np.arange(width)] = numbers[:, None]
        geometry.append(np.column_stack((centre, 1 / half_width))[converged])
        series.append(fit[converged])
        built, width, failed = built + numbers.size, width // 2, starts[~converged]
        starts = np.concatenate((failed, failed + width))
    powers = np.concatenate(series) @ to_powers
    parts = (powers.real, powers.imag) if dtype is np.complex128 else (powers,)
    return panel, np.concatenate(geometry), np.stack(parts, axis=1)


def _extent(slots: dict[str, int], starts: NDArray, width: int) -> tuple[NDArray, NDArray]:
    negative, offset = np.divmod(starts, slots["per_sign"])
    low, high = (((offset + slots["first"] + k) << slots["shift"]).view(float) for k in (0, width))
    half_width = (high - low) / 2
    return (low + half_width) * (1 - 2 * negative), half_width
