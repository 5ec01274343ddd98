"""A function of time as Chebyshev series in the logarithm of the time since the last kink."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from fracsym.errors import LimitError

TERMS = 32
MAX_PANELS = 100_000
_CHUNK = 1 << 13

# Maps the numbers of pieces, and a row of offsets into each, to values and their errors.
Sampler = Callable[[NDArray, NDArray], tuple[NDArray, NDArray]]


@cache
def interpolation(terms: int = TERMS) -> tuple[NDArray, NDArray]:
    """The nodes, and the matrix from values there to coefficients."""
    nodes = chebyshev.chebpts1(terms)
    return nodes, np.linalg.inv(chebyshev.chebvander(nodes, terms - 1)).T


class Spans(NamedTuple):
    """Each is from `low` to `high` after the kink of a piece, and serves times in (begin, end]."""

    piece: NDArray
    kink: NDArray
    low: NDArray
    high: NDArray
    begin: NDArray
    end: NDArray

    def where(self, chosen: NDArray) -> "Spans":
        return Spans(*(field[chosen] for field in self))

    def halved(self) -> "Spans":
        piece, kink, low, high, begin, end = self
        middle = np.sqrt(low) * np.sqrt(high)
        first = Spans(piece, kink, low, middle, begin, kink + middle)
        return joined([first, Spans(piece, kink, middle, high, kink + middle, end)])

    def half_widths(self) -> NDArray:
        return np.log1p((self.high - self.low) / self.low) / 2

    def offsets(self) -> NDArray:
        return self.low[:, None] * np.exp(self.half_widths()[:, None] * (1 + interpolation()[0]))


def joined(parts: list[Spans]) -> Spans:
    return Spans(*map(np.concatenate, zip(*parts, strict=True)))


class Panels(NamedTuple):
    spans: Spans
    coefficients: NDArray  # a row for each span
    errors: NDArray


def fit(
    spans: Spans, sample: Sampler, accuracy: float, wanted: Callable[[Spans], NDArray], depth: int
) -> tuple[list[Panels], Spans]:
    """Panels for the `wanted` spans, halved up to `depth` times, and the spans left unresolved."""
    done, count = [], 0
    for _ in range(depth + 1):
        spans = spans.where(wanted(spans))
        if not spans.low.size:
            break
        if (count := count + spans.low.size) > 2 * MAX_PANELS:
            raise LimitError("the response oscillates too often over this span; end earlier")
        values, errors = sample(spans.piece, spans.offsets())
        coefficients = values @ interpolation()[1]
        sizes, noise = np.abs(values), errors.max(axis=1)
        largest, tails = sizes.max(axis=1), np.abs(coefficients[:, -5:]).sum(axis=1)
        is_rough = tails > accuracy * largest + noise
        # Otherwise the early values of a growing response would carry the errors of later ones.
        is_steep = largest > 50 * sizes[:, : TERMS // 4].max(axis=1) + 1e4 * noise
        is_steep |= noise > 1e3 * errors[:, 0] + accuracy * largest
        overflows = np.isfinite(values[:, 0]) & ~np.isfinite(largest)
        split = (is_rough | is_steep | overflows) & (spans.half_widths() > 1e-11)
        split &= ~overflows | (spans.half_widths() > 1e-3)
        done.append(
            Panels(spans.where(~split), coefficients[~split], (3 * (noise + tails))[~split])
        )
        unresolved = spans.where(split)
        spans = unresolved.halved()
    return done, spans.where(wanted(spans))


def clenshaw(columns: NDArray, panels: NDArray, x: NDArray) -> NDArray:
    """Chebyshev series at x; `columns` has a row for each degree."""
    values = np.empty(x.size)
    for first in range(0, x.size, _CHUNK):
        part = slice(first, first + _CHUNK)
        rows, twice = panels[part], 2 * x[part]
        current, previous = columns[-1].take(rows), np.zeros(rows.size)
        for column in columns[-2:0:-1]:
            current, previous = column.take(rows) + twice * current - previous, current
        values[part] = columns[0].take(rows) + x[part] * current - previous
    return values


def divided_difference(columns: NDArray, panels: NDArray, x: NDArray, y: NDArray) -> NDArray:
    """(p(x) - p(y)) / (x - y) of the same, without cancellation however close x and y are."""
    values = np.empty(x.size)
    for first in range(0, x.size, _CHUNK):
        part = slice(first, first + _CHUNK)
        rows, twice_x, twice_y = panels[part], 2 * x[part], 2 * y[part]
        at_y = before_y = slope = before = np.zeros(rows.size)
        for column in columns[:0:-1]:
            slope, before = 2 * at_y + twice_x * slope - before, slope
            at_y, before_y = column.take(rows) + twice_y * at_y - before_y, at_y
        values[part] = at_y + x[part] * slope - before
    return values
