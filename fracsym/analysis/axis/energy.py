"""The integral of |G(j omega)|^2 over positive frequencies, by quadrature in log omega."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fracsym.analysis.axis.curves import Curve
from fracsym.analysis.axis.evaluation import TURN
from fracsym.analysis.axis.ripple import MAX_TURNS, Ripple, table
from fracsym.errors import LimitError

_TOLERANCE, _NEGLIGIBLE = 1e-13, 1e-15
_RULES = [np.polynomial.legendre.leggauss(count) for count in (7, 12)]
_MAX_HALVINGS = 12
_WINDOW = 11  # its width times the delay; a window of this width lets exp(-11^2 / 4) of ripple in
_EDGE = 6  # widths, past which the window is 0 or 1

# Maps frequencies to the logarithm of the integrand, which is to be integrated in log omega.
Density = Callable[[NDArray], NDArray]


class Integral(NamedTuple):
    """exp(scale) value, with the error of `value`."""

    scale: float
    value: float
    error: float


def energy(curve: Curve, orders: tuple[float | None, float | None]) -> Integral:
    """`orders` are the powers of s at 0 and at infinity, if known, to check the tails against."""
    if curve.has_endless_ripple:
        ripple = Ripple.of(curve.inner_delays, curve.span)
        for unit in _slowest_beats(ripple):
            found = _with_ripple(curve, orders, ripple, _WINDOW / unit)
            if found.error < 100 * _TOLERANCE * found.value:
                break
        return found
    samples = curve.resolved()
    omega = samples.omega
    scale = float((2 * samples.logs.real + np.log(omega)).max())

    def density(points: NDArray) -> NDArray:
        return 2 * curve.logs(points)[0].real + np.log(points) - scale

    if curve.is_discrete:
        parts = [_panels(density, np.append(omega[:-1], curve.nyquist))]
    else:
        parts = [_panels(density, omega), _beyond(density, omega[-1], 1, orders[1])]
    return Integral(scale, *np.sum([*parts, _beyond(density, omega[0], -1, orders[0])], 0))


def _panels(density: Density, edges: NDArray) -> NDArray:
    """The integral and its error, by Gauss's rules on panels that are halved where they differ."""
    edges = _thinned(density, edges)
    left, widths = edges[:-1], np.log1p(np.diff(edges) / edges[:-1])
    value = error = 0.0
    for halvings in range(_MAX_HALVINGS + 1):
        rough, fine = (_gauss(density, left, widths, *rule) for rule in _RULES)
        gaps = np.abs(fine - rough)
        is_open = (gaps > _TOLERANCE * (value + fine.sum())) & (halvings < _MAX_HALVINGS)
        value, error = value + fine[~is_open].sum(), error + gaps[~is_open].sum()
        if not is_open.any():
            break
        left, widths = left[is_open], widths[is_open] / 2
        left, widths = np.concatenate((left, left * np.exp(widths))), np.tile(widths, 2)
    return np.array([value, error])


def _thinned(density: Density, edges: NDArray) -> NDArray:
    """Joins panels that hold next to nothing: those far out, and the many round each zero."""
    heights = np.nan_to_num(np.exp(density(edges)))
    widths = np.diff(np.log(edges))
    least = (np.minimum(heights[1:], heights[:-1]) * widths).sum()
    matters = np.maximum(heights[1:], heights[:-1]) * widths > _NEGLIGIBLE * least
    return edges[np.concatenate(([True], matters[1:] | matters[:-1], [True]))]


def _gauss(
    density: Density, left: NDArray, widths: NDArray, nodes: NDArray, weights: NDArray
) -> NDArray:
    points = left[:, None] * np.exp(widths[:, None] * (nodes + 1) / 2)
    values = np.nan_to_num(np.exp(density(points.ravel())))  # a removable singularity, if NaN
    return values.reshape(points.shape) @ weights * widths / 2


def _beyond(density: Density, edge: float, side: int, order: float | None) -> NDArray:
    """Past the grid the integrand is a power of omega. Its error is that of the exponent."""
    inner, outer = density(edge * np.exp([-side, 0.0]))
    if not outer > -200:
        return np.zeros(2)
    measured = inner - outer
    decay = measured if order is None else -side * (2 * order + 1)
    if not min(measured, decay) > 0:
        return np.array([0, math.inf])
    value = math.exp(outer) / decay
    return np.array([value, value * (1 if order is None else abs(measured / decay - 1))])


def _slowest_beats(ripple: Ripple) -> list[float]:
    """Delays to average over. Unrelated ones in a denominator beat more slowly than they differ."""
    if ripple.unit is not None:
        return [ripple.unit]
    units = {max(x, ripple.span / 200) for x in (ripple.gap, min(ripple.gap, ripple.span / 30))}
    return sorted(units, reverse=True)


def _with_ripple(curve: Curve, orders: tuple, ripple: Ripple, width: float) -> Integral:
    """A smooth window hands over from the response itself to its mean over the delays' phases.

    Two windows, one twice as wide and as high up as the other, show the error of doing so.
    """
    from scipy.special import log_ndtr

    tail = ripple.tail_grid([curve], width)
    narrow = tail[1:][(np.diff(tail) < width) & (np.diff(tail) < 0.02 * tail[1:])]
    start = min(max(narrow.max(initial=0), width), MAX_TURNS * TURN / curve.span / 4)
    top = 2 * (start + 2 * _EDGE * width)  # where the second window ends
    omega = curve.resolved(top).omega
    scale = float((2 * curve.logs(omega)[0].real + np.log(omega)).max())
    mean = _mean_square(curve, ripple, width, tail[tail > start])

    def mean_density(points: NDArray) -> NDArray:
        return mean(points) + np.log(points) - scale

    def integral(start: float, width: float) -> NDArray:
        def passed(points: NDArray) -> NDArray:
            return ((points - start) / width - _EDGE) * math.sqrt(2)

        def direct(points: NDArray) -> NDArray:
            logs = 2 * curve.logs(points)[0].real + np.log(points) - scale
            return logs + log_ndtr(-passed(points))

        def averaged(points: NDArray) -> NDArray:
            return mean_density(points) + log_ndtr(passed(points))

        end = start + 2 * _EDGE * width
        edges = np.union1d(np.linspace(start, end, 9), [*tail[(tail > end) & (tail < top)], top])
        near = _panels(direct, omega[omega <= end]) + _beyond(direct, omega[0], -1, orders[0])
        return near + _panels(averaged, edges)

    far = _panels(mean_density, np.append(top, tail[tail > top]))
    far += _beyond(mean_density, tail[-1], 1, orders[1])
    rough, fine = integral(start, width) + far, integral(2 * start, 2 * width) + far
    is_complete = narrow.max(initial=0) <= start
    return Integral(scale, fine[0], fine[1] + abs(fine[0] - rough[0]) if is_complete else math.inf)


def _mean_square(curve: Curve, ripple: Ripple, width: float, probes: NDArray) -> Density:
    """The logarithm of the mean of |G|^2 over the phases of the delays."""
    from scipy.special import logsumexp

    def mean(omega: NDArray, phases: NDArray, weights: NDArray | float = 1.0) -> NDArray:
        squares = table(lambda *at: 2 * curve.logs(*at)[0].real, omega, phases)
        return logsumexp(squares, 1, weights / np.sum(weights + 0 * phases))

    if ripple.unit is None:
        phases = np.arange(-5 * width, 5 * width, 0.4 / curve.span) + 0.1 / curve.span
        return lambda omega: mean(omega, phases, np.exp(-((phases / width) ** 2)))
    density, previous = 4, mean(probes, ripple.phases(2))
    while np.abs(previous - (previous := mean(probes, ripple.phases(density)))).max() > 1e-11:
        density *= 2
        if ripple.phases(density).size > 1 << 15:
            raise LimitError("the ripple at high frequency is too sharp to integrate")
    return lambda omega: mean(omega, ripple.phases(density))
