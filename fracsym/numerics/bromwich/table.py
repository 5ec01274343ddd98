"""A tabulated response: its values, its means over intervals, and their errors."""

from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from fracsym.numerics.bromwich.panels import (
    TERMS,
    Panels,
    clenshaw,
    divided_difference,
    interpolation,
    joined,
)
from fracsym.numerics.bromwich.terms import EPSILON

SLACK = 4 * EPSILON  # a time within this fraction of a kink is meant to be on it


class Table:
    """Zero before `delay`. Its own times count from there; `jumps` are keyed by them."""

    def __init__(self, parts: list[Panels], jumps: dict[float, float], delay: float) -> None:
        spans = joined([part.spans for part in parts])
        order = np.lexsort((spans.low, spans.end))
        self.spans, self.delay = spans.where(order), delay
        self.errors = np.concatenate([part.errors for part in parts])[order]
        self._columns = np.concatenate([part.coefficients for part in parts])[order].T.copy()
        self._halves = self.spans.half_widths()
        self.kinks = np.array(sorted(jumps))
        self.jumps = np.array([jumps[kink] for kink in self.kinks])

    def values(self, times: NDArray, slack: NDArray | float, after: bool = True) -> NDArray:
        """Within `slack` of a kink, the value just after it, or else just before."""
        local = times - self.delay
        panels = self._panels(local - slack)
        values = clenshaw(self._columns, panels, self._abscissae(panels, local))
        values[local <= slack] = 0
        return values + self.jumps_at(local, slack) if after else values

    def jumps_at(self, local: NDArray, slack: NDArray | float) -> NDArray:
        nearest = np.searchsorted(self.kinks[:-1], local - slack)
        return np.where(np.abs(self.kinks[nearest] - local) <= slack, self.jumps[nearest], 0)

    def errors_at(self, times: NDArray, slack: NDArray) -> NDArray:
        """With what the rounding of the time itself may cause."""
        local = times - self.delay
        panels = self._panels(local - slack)
        slopes = np.arange(TERMS) @ np.abs(self._columns) / self._halves
        offsets = np.maximum(local - self.spans.kink[panels], self.spans.low[panels])
        errors = self.errors[panels] + slopes[panels] * slack / offsets
        return np.where(local > slack, errors, 0)

    def slopes(self, times: NDArray) -> NDArray:
        """The derivative; at a kink, that before it."""
        local, slack = times - self.delay, SLACK * times
        panels = self._panels(local - slack)
        offsets = np.maximum(local - self.spans.kink[panels], self.spans.low[panels])
        slopes = clenshaw(self._derivative, panels, self._abscissae(panels, local))
        return np.where(local > slack, slopes / offsets, 0)

    def means(self, starts: NDArray, widths: NDArray) -> NDArray:
        """The mean over each interval. The table must have no gaps."""
        local, widths = starts - self.delay, np.maximum(widths, SLACK * np.abs(starts))
        ends = local + widths
        first, last = self._panels(np.nextafter(local, np.inf)), self._panels(ends)
        means = self._areas(first, local, widths) / widths
        across = np.flatnonzero((last != first) | (local < self._lows[first]))
        if across.size:
            low, high = local[across], ends[across]
            areas = self._areas_across(first[across], last[across], low, high)
            means[across] = areas / np.maximum(high - low, 1e-300)
        return means

    def error_variation(self, step: float) -> float:
        """A bound on the total variation of the error, as seen at steps of at least `step`."""
        seen = np.minimum(16 * self.spans.high / step, 1)
        return float(4 * (self.errors * seen).sum())

    def grid(self) -> NDArray:
        """Times that resolve the response: the nodes of all panels, and the kinks."""
        nodes = self.spans.kink[:, None] + self.spans.offsets()
        return self.delay + np.concatenate((nodes.ravel(), self.kinks))

    def _panels(self, local: NDArray) -> NDArray:
        return np.searchsorted(self.spans.end[:-1], local)

    def _abscissae(self, panels: NDArray, local: NDArray) -> NDArray:
        low = self.spans.low[panels]
        ratios = np.maximum((local - self.spans.kink[panels]) / low, 1)
        return np.minimum(np.log(ratios) / self._halves[panels] - 1, 1)

    @cached_property
    def _lows(self) -> NDArray:
        return self.spans.kink + self.spans.low

    @cached_property
    def _derivative(self) -> NDArray:
        return chebyshev.chebder(self._columns) / self._halves

    @cached_property
    def _integral(self) -> NDArray:
        """An antiderivative with respect to time, over the half width of the panel."""
        nodes, to_series = interpolation(TERMS + 12)
        offsets = self.spans.low * np.exp(np.multiply.outer(1 + nodes, self._halves))
        values = chebyshev.chebvander(nodes, TERMS - 1) @ self._columns * offsets
        return chebyshev.chebint(to_series.T @ values)

    def _areas(self, panels: NDArray, local: NDArray, widths: NDArray) -> NDArray:
        """Of intervals that lie within their panels."""
        offsets = np.maximum(local - self.spans.kink[panels], self.spans.low[panels])
        logs, x = np.log1p(widths / offsets), self._abscissae(panels, local)
        y = np.minimum(x + logs / self._halves[panels], 1)
        return logs * divided_difference(self._integral, panels, x, y)

    def _clipped_areas(self, panels: NDArray, low: NDArray, high: NDArray) -> NDArray:
        """Of the part of each interval in its panel, which is constant below its lowest node."""
        begin, end, knee = self.spans.begin[panels], self.spans.end[panels], self._lows[panels]
        low, high = np.clip(low, begin, end), np.clip(high, begin, end)
        flat = np.minimum(high, knee) - np.minimum(low, knee)
        level = clenshaw(self._columns, panels, np.full(panels.size, -1.0))
        low, high = np.maximum(low, knee), np.maximum(high, knee)
        return flat * level + self._areas(panels, low, high - low)

    def _areas_across(self, first: NDArray, last: NDArray, low: NDArray, high: NDArray) -> NDArray:
        # A difference of running sums would cancel for the tiny panels beside a kink.
        between = np.add.reduceat(self._whole_areas, np.ravel([first + 1, last], "F"))[::2]
        final = np.where(last > first, self._clipped_areas(last, low, high), 0)
        return self._clipped_areas(first, low, high) + between * (last > first + 1) + final

    @cached_property
    def _whole_areas(self) -> NDArray:
        panels = np.arange(self.errors.size)
        return np.append(self._clipped_areas(panels, self.spans.begin, self.spans.end), 0)


def ragged(firsts: NDArray, counts: NDArray) -> tuple[NDArray, NDArray]:
    """The ranges of `counts` integers from `firsts`, joined, after the range of each integer."""
    owners = np.repeat(np.arange(counts.size), counts)
    return owners, np.arange(owners.size) + (firsts + counts - np.cumsum(counts))[owners]
