"""log G(j omega) and its derivative in log omega, on arrays.

Logarithms do not overflow, so one grid serves from 1e-250 to 1e250 rad/s. Sums that cancel are
recomputed in ball arithmetic.
"""

import math

import numpy as np
from flint import acb
from numpy.typing import NDArray

from fracsym.analysis.axis.terms import Exponential, Leaf, Node, Point, Sum, Term, double
from fracsym.calculus.enclosure import Enclosure
from fracsym.errors import LimitError
from fracsym.numerics.precision import rising_precisions, working_precision

NARROWEST = 1e-13  # relative width of an interval; a zero inside one counts as on the axis
TURN = 2 * math.pi
_MAX_CANCELLATION = 1e4
_MAX_GROWTH = 1e5  # of an exponent; past it, the other factors drown in its rounding error
_MAX_BEND, _MAX_MISMATCH = 0.25, 0.1
_DOMINANCE = 1.95  # below 2, one term outweighs all others, so the sum cannot circle the origin
_MAX_CELLS = 20_000_000

Pair = tuple[NDArray, NDArray]  # logarithms and slopes


class Evaluation:
    """At any frequencies; the phase is right up to whole turns.

    With `frozen`, the delays turn as at those frequencies instead, whatever omega is.
    """

    def __init__(self, omega: NDArray, frozen: NDArray | float | None = None) -> None:
        self.omega, self.log_omega, self.is_live = omega, np.log(omega), frozen is None
        self.lagged = omega if frozen is None else np.broadcast_to(frozen, omega.shape)

    def __call__(self, term: Term) -> Pair:
        constant, order, delay = term.doubles
        lag = 1j * delay * self.lagged
        with np.errstate(all="ignore"):
            logs, slopes = self._product(term)
            logs = logs + (constant + order * self.log_omega)
            return logs - lag, slopes + order - lag * self.is_live

    def _product(self, term: Term) -> Pair:
        logs, slopes = np.zeros((2, self.omega.size), complex)
        for node, exponent in term.factors:
            log, slope = self._node(node)
            if not exponent.is_Integer:  # the principal branch; a phase of ±180° stays as it is
                sheets = np.rint(log.imag * ((1 - 1e-13) / TURN))
                log = log - 1j * TURN * sheets
                self._note_sheets(sheets)
            logs += double(exponent) * log
            slopes += double(exponent) * slope
        return logs, slopes

    def _node(self, node: Node) -> Pair:
        if isinstance(node, Sum):
            return self._sum(node)
        return self._exponential(node) if isinstance(node, Exponential) else self._leaf(node)

    def _exponential(self, node: Exponential) -> Pair:
        log, slope = self._sum(node.argument)
        value = np.exp(log)
        value[value.real > _MAX_GROWTH] = np.nan
        return value, value * slope

    def _leaf(self, node: Leaf) -> Pair:
        value, rate, size = node.doubles(self.omega)
        logs, slopes = np.log(value), rate / value
        for k in np.flatnonzero(size > _MAX_CANCELLATION * np.abs(value)).tolist():
            logs[k], slopes[k] = self._in_balls(node, k)
        return logs, slopes

    def _sum(self, node: Sum) -> Pair:
        """Relative to the largest term, the sum is exp(`excess`), whose logarithm has `drift`."""
        if len(node.terms) * self.omega.size > _MAX_CELLS:
            raise LimitError(f"a sum of {len(node.terms)} terms is too long to sweep")
        lags = 1j * node.delays * self.lagged
        logs = node.logs + node.orders * self.log_omega - lags
        slopes = node.orders - lags * self.is_live
        for k, term in enumerate(node.terms):
            if term.factors:
                log, slope = self._product(term)
                logs[k] += log
                slopes[k] += slope
        largest = logs.real.argmax(0), np.arange(self.omega.size)
        base, base_slope = logs[largest], slopes[largest]
        shares = np.exp(logs - base)
        total, size = shares.sum(0), np.abs(shares).sum(0)
        modulus = np.abs(total)
        excess = np.log(modulus) + 1j * np.angle(total)  # the complex log is slow near modulus 1
        drift = (shares * (slopes - base_slope)).sum(0) / total
        for k in np.flatnonzero(size > _MAX_CANCELLATION * modulus).tolist():
            exact_log, exact_slope = self._in_balls(node, k)
            excess[k], drift[k] = exact_log - base[k], exact_slope - base_slope[k]
        excess = self._followed(node, (logs, slopes), largest[0], (excess, drift), size)
        return base + excess, base_slope + drift

    def _in_balls(self, node: Sum | Leaf, k: int) -> tuple[complex, complex]:
        key = float(self.omega[k]), float(self.lagged[k]), self.is_live
        if key not in node.repaired:
            node.repaired[key] = complex(math.nan), complex(math.nan)
            for precision in rising_precisions(64):
                with working_precision(precision):
                    point = Point(acb(0, key[0]), acb(0, key[1]), self.is_live, Enclosure())
                    value, rate = node.ball(point)
                    slope = rate / value
                    if value.rel_accuracy_bits() > 56 and slope.rad() < 1e-16 * (1 + abs(slope)):
                        node.repaired[key] = complex(value.mid().log()), complex(slope)
                        break
        return node.repaired[key]

    def _followed(
        self, node: Sum, terms: Pair, largest: NDArray, relative: Pair, size: NDArray
    ) -> NDArray:
        return relative[0]

    def _note_sheets(self, sheets: NDArray) -> None:
        pass


class Tracking(Evaluation):
    """At rising frequencies: keeps each phase continuous, and marks the intervals that are `rough`.

    An interval is smooth if the logarithm of every sum is nearly a straight line on it. A zero at
    a distance d from the axis bends that logarithm by 1/d^2, whatever other factors may hide it.
    """

    def __init__(self, omega: NDArray, frozen: float | None = None) -> None:
        super().__init__(omega, frozen)
        self.widths = np.log1p(np.diff(omega) / omega[:-1])
        self.rough = np.zeros(self.widths.size, bool)
        self.corners = np.zeros(self.widths.size, bool)  # where another term becomes the largest

    def _note_sheets(self, sheets: NDArray) -> None:
        self.rough |= np.abs(np.diff(sheets)) > 0

    def _exponential(self, node: Exponential) -> Pair:
        log, slope = super()._exponential(node)
        matters = np.abs(log.real) < 50
        is_bent = self.widths * np.abs(np.diff(slope)) > _MAX_BEND * (1 + np.abs(log[1:]) / 4)
        self.rough |= is_bent & (matters[1:] | matters[:-1])
        self.corners |= np.diff(np.abs(log) > 1)
        return log, slope

    def _leaf(self, node: Leaf) -> Pair:
        log, slope = super()._leaf(node)
        turns, is_bent = self._turns(np.diff(log), slope[:-1], slope[1:])
        self.rough |= is_bent
        self.corners |= np.diff(np.logical_or.accumulate(np.abs(slope - slope[0]) > 0.5))
        return _unwound(log, turns), slope

    def _followed(
        self, node: Sum, terms: Pair, largest: NDArray, relative: Pair, size: NDArray
    ) -> NDArray:
        (excess, drift), changed = relative, np.flatnonzero(np.diff(largest))
        steps, right = np.diff(excess), drift[1:].copy()
        # Both ends of an interval refer to the term that is largest at its left end.
        for values, target in zip(terms, (steps, right), strict=True):
            old, new = (values[largest[changed + side], changed + 1] for side in (0, 1))
            target[changed] += new - old
        turns, is_bent = self._turns(steps, drift[:-1], right)
        if node.span and self.is_live:  # ripple that is too quick for the grid may be skipped
            is_safe = (np.diff(self.omega) * node.span > 1) & (
                np.maximum(size[1:], size[:-1]) < _DOMINANCE
            )
            is_safe[changed] = False
            turns[is_safe], is_bent[is_safe] = 0, False
        self.rough |= is_bent
        self.corners[changed] = True
        return _unwound(excess, turns)

    def _turns(self, steps: NDArray, left: NDArray, right: NDArray) -> Pair:
        """By how many whole turns the steps differ from the slopes, and where they are bent."""
        expected = self.widths * (left + right) / 2
        is_bent = self.widths * np.abs(right - left) > _MAX_BEND
        for k in np.flatnonzero(is_bent & (self.widths < NARROWEST)):
            # A zero on the axis is passed on its right, and adds half a turn for each multiple.
            multiplicity = self.widths[k] / (1 / abs(left[k]) + 1 / abs(right[k]))
            expected[k] = 1j * math.pi * np.rint(multiplicity) * (left[k].real < 0 < right[k].real)
        turns = np.rint((steps - expected).imag / TURN)
        return turns, is_bent | (np.abs(steps - expected - 1j * TURN * turns) > _MAX_MISMATCH)


def _unwound(logs: NDArray, turns: NDArray) -> NDArray:
    logs[1:] -= 1j * TURN * turns.cumsum()
    return logs
