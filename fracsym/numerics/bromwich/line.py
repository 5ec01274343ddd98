"""The integral of F(s) exp(s t) up a piece of the Bromwich line.

F is replaced by polynomials on panels, which are integrated exactly against exp(s t), as in Filon's
rule. So neither the work nor the error grows with the number of oscillations.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from fracsym.numerics.bromwich.terms import EPSILON, Evaluation
from fracsym.numerics.bromwich.transform import Transform

_NODES = 24
_MAX_PANELS = 40_000
_TAYLOR_TERMS = 40
_TAYLOR_REACH = 6.0  # half the phase across a panel; past it the integral is taken by parts
_CHUNK = 1 << 15  # pairs of a panel and a time


class _Rule(NamedTuple):
    nodes: NDArray
    to_legendre: NDArray
    # The integral of P_n(x) exp(i z x) over [-1, 1] is the sum of taylor[n, k] z^k, and also the
    # sum of (right[n, k] exp(i z) + left[n, k] exp(-i z)) / z^(k + 1).
    taylor: NDArray
    right: NDArray
    left: NDArray


@cache
def _rule() -> _Rule:
    nodes = legendre.leggauss(_NODES)[0]
    taylor = np.zeros((_NODES, _TAYLOR_TERMS), complex)
    right = np.zeros((_NODES, _NODES), complex)
    f = math.factorial
    for n in range(_NODES):
        for k in range(n, _TAYLOR_TERMS, 2):
            moment = 2 ** (n + 1) * f((k + n) // 2) / (f((k - n) // 2) * f(k + n + 1))
            taylor[n, k] = moment * 1j ** (k % 4)
        for k in range(n + 1):
            right[n, k] = f(n + k) / (2**k * f(k) * f(n - k)) * 1j ** ((k - 1) % 4)
    left = -right * (-1.0) ** np.add.outer(np.arange(_NODES), np.arange(_NODES))
    return _Rule(nodes, np.linalg.inv(legendre.legvander(nodes, _NODES - 1)).T, taylor, right, left)


class Line:
    """From `sigma` to `sigma + i height`, for times between `start` and `end`."""

    def __init__(
        self, transform: Transform, sigma: float, height: float, start: float, end: float
    ) -> None:
        self._sigma, self._end, self.corner = sigma, end, complex(sigma, height)
        octaves = max(math.ceil(math.log2(height) - math.log2(sigma)), 0)
        edges = np.concatenate(([0], np.ldexp(height, np.arange(-octaves, 1))))
        edges, coefficients, errors = self._fit(transform, edges)
        centres, halves = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
        self.points = sigma + 1j * (centres[:, None] + halves[:, None] * _rule().nodes).ravel()
        self.size = float(np.abs(coefficients).sum()) * 2 / math.pi
        self._error = float(errors.sum()) * 2 / math.pi + 4 * EPSILON * self.size
        self._edges, self._centres, self._halves = edges, centres, halves
        # Times are in units of `end`. The clip only touches panels that are taken by parts.
        reach = np.minimum(halves * end, _TAYLOR_REACH * end / start)[:, None]
        self._taylor = coefficients @ _rule().taylor * reach ** np.arange(_TAYLOR_TERMS)
        falling = np.maximum(halves * end, 1)[:, None] ** -np.arange(1.0, _NODES + 1)
        self._ends = [coefficients @ side * falling for side in (_rule().left, _rule().right)]

    def _fit(self, transform: Transform, edges: NDArray) -> tuple[NDArray, NDArray, NDArray]:
        """The edges, and each panel's Legendre coefficients and error times its half width."""
        rule, fresh = _rule(), np.ones(edges.size - 1, bool)
        coefficients, noise = np.empty((fresh.size, _NODES), complex), np.empty(fresh.size)
        while True:
            centres, halves = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
            fresh |= transform.has_branches  # the branch is followed from the real axis
            heights = centres[fresh, None] + halves[fresh, None] * rule.nodes
            evaluation = Evaluation(self._sigma + 1j * heights.ravel(), transform.has_branches)
            logs = evaluation.log(transform.whole).reshape(-1, _NODES)
            values = np.exp(logs + np.log(halves[fresh, None]))
            coefficients[fresh] = values @ rule.to_legendre
            relative = evaluation.noise(transform.whole).reshape(-1, _NODES)
            noise[fresh] = (np.abs(values) * relative).mean(axis=1)
            tails = np.abs(coefficients[:, -3:]).sum(axis=1)
            allowed = 4 * noise + 2 * EPSILON * np.abs(coefficients[:, 0]).sum()
            split = (tails > allowed) & (halves > 64 * EPSILON * centres)
            if not split.any() or split.size + split.sum() > _MAX_PANELS:
                return edges, coefficients, tails + noise
            edges = np.sort(np.concatenate((edges, centres[split])))
            parents = np.repeat(np.arange(split.size), 1 + split)
            coefficients, noise, fresh = coefficients[parents], noise[parents], split[parents]

    def __call__(self, times: NDArray) -> tuple[NDArray, NDArray]:
        """Its share of the inverse transform, with the lower half of the line, and the error."""
        flat, step = times.ravel(), max(_CHUNK // self._halves.size, 16)
        parts = [self._integral(flat[k : k + step]) for k in range(0, flat.size, step)]
        growth = np.exp(self._sigma * times)
        return np.concatenate(parts).reshape(times.shape) * growth / math.pi, self._error * growth

    def _integral(self, times: NDArray) -> NDArray:
        scaled = times / self._end
        is_slow = np.multiply.outer(self._halves, times) <= _TAYLOR_REACH
        slow, fast = np.flatnonzero(is_slow.any(axis=1)), np.flatnonzero(~is_slow.all(axis=1))
        series = self._taylor[slow] @ _powers(scaled, _TAYLOR_TERMS)
        series *= np.exp(1j * np.multiply.outer(self._centres[slow], times))
        total = np.where(is_slow[slow], series.real, 0).sum(axis=0)
        if fast.size:
            inverse = 1 / np.maximum(scaled, 1 / (self._halves.max() * self._end))
            powers = _powers(inverse, _NODES + 1)[1:]
            edges, places = np.unique([fast, fast + 1], return_inverse=True)
            phases = np.exp(1j * np.multiply.outer(self._edges[edges], times))
            left, right = (
                (side[fast] @ powers * phases[place]).real
                for side, place in zip(self._ends, places, strict=True)
            )
            total += np.where(is_slow[fast], 0, left + right).sum(axis=0)
        return total


def _powers(x: NDArray, count: int) -> NDArray:
    """x^0, x^1, ... in rows."""
    powers, known = np.ones((count, x.size)), 1
    while known < count:
        more = min(known, count - known)
        powers[known : known + more] = powers[:more] * (powers[known - 1] * x)
        known += more
    return powers
