"""Where the contour may run: its height, and its distance from the imaginary axis."""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from fracsym.numerics.bromwich.terms import (
    Evaluation,
    Node,
    Sum,
    descendants,
    singular_parts,
    with_descendants,
)
from fracsym.numerics.bromwich.transform import Transform

# A zero inside a cell turns the phase by 2 pi around it, so by more than this along some edge.
_ROUGH = 1.0
_OCTAVES = np.concatenate(([-60, -45], np.arange(-36, 30, 0.5), 30 * 1.25 ** np.arange(16)))
_RIGHT = 7  # angles of the grid in the right half-plane
_MAX_PHASE = 1e5  # of a delay along the line, in radians
_NOMINAL_ECHOES = 200


class Opening(NamedTuple):
    """The rays leave the line at `height`; above it, |arg s| < `sector` has no singularity."""

    cost: float
    height: float
    sector: float


def opening_of(transform: Transform) -> Opening:
    """A narrow sector needs more nodes, but may spare a loop with fast poles a very long line."""
    best = _opening(transform, transform.sector)
    for narrowing in (2, 4, 8, 16):
        if best.cost > _NOMINAL_ECHOES * narrowing:
            other = _opening(transform, math.pi / 2 + (transform.sector - math.pi / 2) / narrowing)
            best = min(best, other._replace(cost=other.cost + _NOMINAL_ECHOES * narrowing))
    return best


def _opening(transform: Transform, sector: float) -> Opening:
    """For a loop it is also high enough for the echoes to die out without first growing."""
    functions = [*transform.feeds.values(), *transform.echoes.values()]
    watched = with_descendants([part for f in functions for part in singular_parts(f)])
    longest = float(max(transform.echoes, default=0))
    octaves = _OCTAVES[: -12 if _has_exponent(transform.whole) else None] - math.log2(longest or 1)
    radii = 2.0 ** octaves[octaves < 1000]
    angles = np.append(np.linspace(0, math.pi / 2, _RIGHT), np.linspace(math.pi / 2, sector, 5)[1:])
    grid = Evaluation(radii[:, None] * np.exp(1j * angles), follow=True)
    suspect = np.any([_bulges(grid.log(f).real) for f in transform.feeds.values()], axis=0)
    for node in watched:
        suspect |= (grid.roughness(node, -1) > _ROUGH).any(axis=1)
        suspect[1:] |= (grid.roughness(node, -2) > _ROUGH).any(axis=1)
    height = 1.5 * radii[suspect].max(initial=radii[0] if watched else 0)
    if not longest:
        return Opening(0, height, sector)
    gains = sum(np.exp(np.minimum(grid.log(f).real, 600)) for f in transform.echoes.values())
    logs = np.log(gains + 1e-300)
    on_right = logs[:, :_RIGHT].max(axis=1)
    cost, phase = _cheapest_phase(radii * longest, logs.max(axis=1), on_right, height * longest)
    return Opening(cost, phase / longest, sector)


def _bulges(logs: NDArray) -> NDArray:
    """The radii at which a function is far larger on the left than anywhere near on the right.

    So it is beside a pole of high order, even one outside the sector, and the rays would cancel.
    """
    on_right = np.pad(logs[:, :_RIGHT].max(axis=1), (12, 0), "edge")
    return logs.max(axis=1) > sliding_window_view(on_right, 13).max(axis=1) + 3


def _has_exponent(function: Sum) -> bool:
    nodes = (function, *(node for node, _ in descendants(function)))
    return any(term.exponent for node in nodes if isinstance(node, Sum) for term in node.terms)


def _cheapest_phase(
    phases: NDArray, in_sector: NDArray, on_right: NDArray, least: float
) -> tuple[float, float]:
    """Weighs a long line against many echoes, and against gains that the response does not have."""
    usable = (phases >= max(least, 2)) & (phases <= _MAX_PHASE)
    if not usable.any():
        return 1e3 * least, least
    phases, in_sector, on_right = phases[usable], in_sector[usable], on_right[usable]
    real_growth = np.maximum(np.minimum.accumulate(on_right[::-1])[::-1], 0)
    false_growth = np.maximum.accumulate((in_sector - real_growth)[::-1])[::-1]
    false_growth = np.maximum(false_growth - max(false_growth[-1], 0), 0)
    largest = np.maximum.accumulate(in_sector[::-1])[::-1]
    echoes = 32 / np.maximum(-largest, 32 / _NOMINAL_ECHOES)
    costs = phases / 4 + echoes + 100 * _NOMINAL_ECHOES * false_growth
    return float(costs.min()), float(phases[costs.argmin()])


def abscissa(transform: Transform, height: float, margin: float) -> float:
    """A real part about `margin` to the right of the origin, and of all singularities that are
    not far above `height`."""
    counted = [part for part in singular_parts(transform.whole) if not part.is_zero_free]

    def is_clear(sigma: float) -> bool:
        return _is_clear(transform, counted, sigma, height)

    low = high = margin / 2
    if not counted or (low > height and not transform.echoes) or is_clear(low):
        return margin
    high = max(4 * low, height)
    while high < 1e300 and not is_clear(high):
        low, high = high, 4 * high
    while high - low > max(margin / 2, 1e-7 * high):
        middle = math.sqrt(low) * math.sqrt(high)
        low, high = (low, middle) if is_clear(middle) else (middle, high)
    return high + max(margin / 2, 1e-7 * high)


def _is_clear(transform: Transform, counted: list[Node], sigma: float, height: float) -> bool:
    """The argument principle, on the upper half of a rectangle to the right of `sigma`."""
    path, watched = _rectangle(transform, sigma, height), with_descendants(counted)
    for _ in range(30):
        trace = Evaluation(path, follow=True)
        rough = np.any([trace.roughness(node) > _ROUGH for node in watched], axis=0)
        if not rough.any():
            phases = (trace.log(node).imag for node in counted)
            return all(abs(phase[-1] - phase[0]) < math.pi / 2 for phase in phases)
        if path.size > 40 * _MAX_PHASE:
            break
        # A double zero can hide between two points, but it shows in the steps beside them.
        parts = np.where(np.convolve(rough, [1, 1, 1], "same") > 0, 4, 1)
        places = np.concatenate(([0], np.cumsum(parts)))
        path = np.interp(np.arange(places[-1] + 1), places, path)
    return False


def _rectangle(transform: Transform, sigma: float, height: float) -> NDArray:
    delays = [float(lag) for lag in transform.echoes]
    top = max(2 * height, sigma)
    up = _spread(min(sigma, top / 4) / 2, top)
    width = 2 * top
    if delays:
        up = np.union1d(up, np.arange(0, min(top * max(delays), _MAX_PHASE), 0.7) / max(delays))
        width += 100 / min(delays)
    across = _spread(min(top, 1 / max(delays, default=1 / top)) / 4, width)
    down = np.linspace(top, 0, 6)
    return sigma + np.concatenate((1j * up, 1j * top + across[1:], width + 1j * down[1:]))


def _spread(first: float, last: float) -> NDArray:
    """0, then two points an octave."""
    octaves = math.log2(last) - math.log2(first)
    return np.concatenate(([0], last * 2 ** np.linspace(-octaves, 0, int(2 * octaves) + 2)))
