"""How a stable response approaches its final value, long after anything else has happened."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import sympy
from numpy.typing import NDArray

from fracsym.errors import LimitError, NoClosedFormError
from fracsym.models.asymptotics import expansion_at_origin
from fracsym.numerics.bromwich.inverse import LATEST
from fracsym.numerics.bromwich.outline import roots
from fracsym.numerics.bromwich.signals import RADII, Signal

_PER_OCTAVE = 16
_QUIET_OCTAVES = 3


class Survey:
    """Samples of a step response at geometrically spaced times, taken as far out as is asked."""

    def __init__(self, step: Signal, final: float) -> None:
        self._step = step
        spectrum, doubts = step.spectrum(RADII, math.pi / 3)
        self._gaps = np.nan_to_num(np.abs(spectrum - final) - 2 * doubts)
        self.size = max(abs(final), self._gaps.max())
        self._first = max(step.quiet_time(0.01 * self.size), 1e-3 * step.memory)
        self._first = min(self._first, self.slowest(0.01 * self.size) or 1.0)
        self.times = self.values = self.errors = np.empty(0)

    def slowest(self, level: float) -> float:
        """No part of the response that is as large as `level` starts after this time.

        One that did would set the model apart from its final value at lower frequencies.
        """
        return 1 / RADII[self._gaps > level].min(initial=math.inf)

    def last_time(self, matters: Callable[[], NDArray], level: float) -> float:
        """The last sample that `matters`, where parts below `level` can be ignored."""
        until = max(10 * self.slowest(level), 4 * self._step.memory, 8 * self._first)
        while True:
            self._extend(min(until, LATEST))
            last = self.times[matters()].max(initial=0)
            if last * 2**_QUIET_OCTAVES <= self.times[-1]:
                return float(last)
            if until >= LATEST:
                raise LimitError(f"the response has not settled after {LATEST} s")
            until = 16 * self.times[-1]

    def _extend(self, until: float) -> None:
        count = int((math.log2(until) - math.log2(self._first)) * _PER_OCTAVE)
        times = 2 ** (math.log2(self._first) + np.arange(self.times.size, count) / _PER_OCTAVE)
        known = self.times, self.values, self.errors
        self.times, self.values, self.errors = np.hstack((known, (times, *self._step(times))))


class Tail(NamedTuple):
    """The sum of c t^-order, which a step response approaches (Watson's lemma)."""

    coefficients: NDArray
    orders: NDArray

    @classmethod
    def of(cls, expression: sympy.Expr, count: int) -> "Tail":
        """From `count` terms of the model at s = 0. Whole powers of s leave no trace."""
        try:
            terms = expansion_at_origin(expression, count).terms
        except NoClosedFormError as error:
            raise NoClosedFormError(f"{error}; give a finite horizon") from None
        pairs = [
            (complex(c).real / math.gamma(1 - float(order)), float(order))
            for c, order, _ in terms
            if order == 0 or not order.is_Integer
        ]
        return cls(*np.reshape(pairs, (-1, 2)).T)

    def __call__(self, times: NDArray) -> NDArray:
        with np.errstate(all="ignore"):
            return times[:, None] ** -self.orders @ self.coefficients

    def integral(self, start: float, power: int, weight: int) -> float:
        """Of t^weight |tail|^power from `start` to infinity."""
        if not self.orders.size:
            return 0.0
        # With time in units of `start`, and over the leading power, nothing underflows.
        c, orders = self.coefficients * start**-self.orders, self.orders
        edges = np.ones(1)
        if power == 2:
            c, orders = np.outer(c, c).ravel(), np.add.outer(orders, orders).ravel()
        else:
            shape, grid = Tail(c, orders - orders[0]), np.geomspace(1, 1e300, 4000)
            changes = np.diff(np.sign(shape(grid))) != 0
            edges = np.append(edges, roots(shape.__call__, grid[:-1][changes], grid[1:][changes]))
        beyond = Tail(c / (orders - weight - 1), orders - weight - 1)(edges)
        return float(np.abs(np.diff(beyond, append=0)).sum() * start ** (weight + 1))
