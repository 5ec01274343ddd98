"""Plans for the Grünwald-Letnikov filter (Valério 2005, eq. 3.92, with full memory).

The weights w_k = (-1)^k binomial(order, k) are, for k > order > -1, Euler's beta integral

    w_k = -sin(pi order) / pi * integral over x > 0 of exp(-k x) (exp(x) - 1)^order dx.

The trapezoidal rule in log x turns this into a sum of decaying modes, all of one sign, so every
weight keeps its relative accuracy. The kernel sums the first lags directly and advances the fast
modes once a block. Over a horizon of a few hundred samples all slower modes are interpolated by a
dozen proxy modes, and are themselves updated only at its end. An order below -1 is one above -1
followed by running sums; all their weights are positive, so nothing cancels.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from flint import acb
from numpy.typing import NDArray

from fracsym._core import kernel
from fracsym.errors import InputError, LimitError
from fracsym.numerics.precision import working_precision

MAX_ORDER = 500
_BLOCK, _HORIZON, _GROUP, _PROXIES = kernel.GL_LAYOUT
_TOLERANCE = 1e-13
_LONGEST_LAG = 1e15
_SLOW_RATE = 1.4 / _HORIZON  # the proxies interpolate the rates below this to 1e-14


class _Tail(NamedTuple):
    """The arrays of `gl_plan` in variants.h."""

    triangle: NDArray
    absorb: NDArray
    emit: NDArray
    decay: NDArray
    weight: NDArray
    slow_absorb: NDArray
    slow_emit: NDArray
    slow_loss: NDArray


def gl_weights(order: float, count: int) -> NDArray:
    lags = np.arange(1, count)
    # Far out, lags - order would be rounded the same way each time, and the errors would add up.
    ratios = np.where(lags < 2 * abs(order) + 4, (lags - 1 - order) / lags, 1 - (1 + order) / lags)
    return np.concatenate(([1.0], np.cumprod(ratios)))


def gl_scale(order: float, dt: float) -> float:
    if abs(order) > MAX_ORDER:
        raise LimitError(f"the order is {order:g}; the limit is ±{MAX_ORDER}")
    if abs(order * math.log10(dt)) > 300:
        raise InputError(f"dt^-order = {dt:g}^{-order:g} is outside the range of a double")
    return dt**-order


@lru_cache(maxsize=32)
def plan_gl(order: float, dt: float) -> kernel.GLKernel:
    scale, sums = gl_scale(order, dt), max(0, math.floor(-order))
    order += sums
    if order.is_integer():
        return kernel.GLKernel(gl_weights(order, int(order) + 1), None, sums, scale)
    head = _GROUP + 2 * max(0, math.floor(order))
    weights = gl_weights(order, head + _BLOCK)
    return kernel.GLKernel(weights[: head + 1], _plan_tail(order, head, weights), sums, scale)


def _plan_tail(order: float, head: int, weights: NDArray) -> _Tail:
    rates, strengths = _modes(order, head + 1)
    is_slow = rates < _SLOW_RATE
    slow_rates, slow_strengths = _padded(rates[is_slow]), _padded(strengths[is_slow])
    proxy_rates = _SLOW_RATE * np.sin(np.pi * (np.arange(_PROXIES) + 0.5) / (2 * _PROXIES)) ** 2
    shares = _lagrange_basis(proxy_rates, slow_rates)
    slow_emit = np.zeros((slow_rates.size, 2 * _GROUP))
    slow_emit[:, :_PROXIES] = shares.T * slow_strengths[:, None]
    running = _padded(np.concatenate((proxy_rates, rates[~is_slow])))
    steps = np.arange(_BLOCK)
    emit = np.exp(-np.outer(running, steps))
    past_head = steps - steps[:, None]
    return _Tail(
        triangle=np.where(past_head > 0, weights[head + past_head.clip(0)], 0.0),
        absorb=emit.T[::-1],
        emit=emit,
        decay=np.exp(-_BLOCK * running),
        weight=_padded(np.concatenate((shares @ slow_strengths, strengths[~is_slow]))),
        slow_absorb=shares,
        slow_emit=slow_emit,
        slow_loss=-np.expm1(-_HORIZON * slow_rates),
    )


def _modes(order: float, first_lag: int) -> tuple[NDArray, NDArray]:
    """Rates and strengths with w_(first_lag + k) = sum(strengths * exp(-k * rates))."""
    step = _quadrature_step(order)
    fastest = (40 + 4 * max(order, 0)) / (first_lag - max(order, 0))
    slowest = _TOLERANCE ** (1 / (3 + order)) / _LONGEST_LAG
    rates = fastest * np.exp(-step * np.arange(math.ceil(math.log(fastest / slowest) / step)))
    strengths = step * rates * (-np.expm1(-rates)) ** order * np.exp((order - first_lag) * rates)
    # The remaining nodes form a geometric series, and act as one mode with their mean rate.
    mass, moment = (1 / math.expm1(step * (order + power)) for power in (1, 2))
    rates = np.append(rates, rates[-1] * moment / mass)
    strengths = np.append(strengths, strengths[-1] * mass)
    needed = np.cumsum(strengths) > 0.1 * _TOLERANCE * strengths.sum()
    nearest = round(order)
    sine = (-1) ** nearest * math.sin(math.pi * (order - nearest))
    return rates[needed], strengths[needed] * (-sine / math.pi)


def _quadrature_step(order: float) -> float:
    """The rule's relative error is 2 |Gamma(1 + order + 2 pi i / step) / Gamma(1 + order)|."""
    shape, frequency = max(1 + order, 0.5), 19.0
    allowed = math.lgamma(shape) + math.log(_TOLERANCE / 2)
    with working_precision(53):
        while float(acb(shape, frequency).lgamma().real) > allowed:
            frequency *= 1.02
    return round(2 * math.pi / frequency * 1024) / 1024  # so that its multiples are exact


def _lagrange_basis(nodes: NDArray, points: NDArray) -> NDArray:
    """One row for each node: its Lagrange polynomial at the points."""
    same = np.eye(nodes.size, dtype=bool)
    gaps = np.where(same, 1.0, nodes[:, None] - nodes)
    factors = (points - nodes[:, None]) / gaps[:, :, None]
    return np.where(same[:, :, None], 1.0, factors).prod(axis=1)


def _padded(values: NDArray) -> NDArray:
    return np.concatenate((values, np.zeros(-values.size % _GROUP)))
