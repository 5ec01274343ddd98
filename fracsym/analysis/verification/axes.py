"""One real coordinate of the region that is searched, and the values worth trying on it."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction

from fracsym.numerics.line_search import short_decimal

_WIDE = 30  # a range that spans more than this factor is spaced logarithmically
_LINEAR_BELOW = 0.01  # on a wide range that reaches zero
_REACH = 10_000  # of the evenly spread values along an infinite range
_INTEGER_REACH = 100

NEAR = [Fraction(m, 10**k) for k in range(2, 7) for m in (3, 1)]
NEAR += [Fraction(1, 10**k) for k in range(8, 13, 2)]
# Too close for a double to tell from the edge, so these are tried last.
VERY_NEAR = [Fraction(1, 10**k) for k in (16, 20, 24)]


class Axis:
    """An interval; an end that is None is infinite, and those in `excluded` are open."""

    is_continuous = True

    def __init__(
        self, low: Fraction | None, high: Fraction | None, excluded: Iterable[Fraction | None] = ()
    ) -> None:
        self.low, self.high, self.excluded = low, high, frozenset(excluded)
        reach = _REACH if self.is_continuous else _INTEGER_REACH
        self.start = -reach * max(Fraction(1), abs(high or Fraction(0))) if low is None else low
        self.stop = reach * max(Fraction(1), abs(low or Fraction(0))) if high is None else high
        small, large = sorted([abs(self.start), abs(self.stop)])
        self._knee: float | None = None
        if self.start * self.stop > 0:
            self._knee = float(small) / 2 if large > _WIDE * small else None
        elif large > _WIDE:
            self._knee = _LINEAR_BELOW if self.is_continuous else 1
        self._ends = [self._warped(x) for x in (self.start, self.stop)]

    def __contains__(self, x: Fraction) -> bool:
        is_between = (self.low is None or self.low <= x) and (self.high is None or x <= self.high)
        return is_between and x not in self.excluded

    def _warped(self, x: Fraction) -> float:
        if self._knee is None:
            return float((x - self.start) / (self.stop - self.start))
        size = math.log(abs(x.numerator) or 1) - math.log(x.denominator) - math.log(self._knee)
        return (
            math.copysign(math.asinh(math.exp(size)) if size < 40 else size + math.log(2), x)
            if x
            else 0.0
        )

    def position(self, x: Fraction) -> float:
        """Where a value lies between 0 and 1; `at` is the inverse."""
        first, last = self._ends
        return min(max((self._warped(x) - first) / (last - first), 0), 1)

    def _unrounded(self, position: float) -> Fraction:
        if self._knee is None or position in (0, 1):
            return self.start + (self.stop - self.start) * Fraction(position)
        warped = self._ends[0] + position * (self._ends[1] - self._ends[0])
        half = Fraction(math.exp(warped / 2)) ** 2  # the square stays clear of overflow
        return min(max(Fraction(self._knee) * (half - 1 / half) / 2, self.start), self.stop)

    def at(self, position: float, slack: float = 1e-6) -> Fraction:
        """A short decimal whose position is within `slack` of the given one."""
        ends = (min(max(position + offset, 0), 1) for offset in (-slack, slack))
        return short_decimal(*sorted(map(self._unrounded, ends)))

    def grid(self, count: int) -> list[Fraction]:
        """Evenly spread values, out of step with any simple period."""
        positions = ((k + 0.25 + 0.5 * (k * 0.6180339887 % 1)) / count for k in range(count))
        return self._valid(map(self.at, positions))

    def line(self, count: int) -> list[Fraction]:
        """A grid with the ends, and with ladders towards them."""
        return self._valid([*self.grid(count), *self.corners(), *self.near_edges(NEAR)])

    def corners(self) -> list[Fraction]:
        """The two ends, or values next to those that are open."""
        inside = self.around([self.start, self.stop], NEAR[-1:])
        values = self._valid([self.start, self.stop, *inside])
        return [values[0], values[-1]]

    def round_values(self) -> list[Fraction]:
        """Where special cases hide: the ends, the middle, and small simple fractions."""
        simple = (Fraction(p, q) for q in (1, 2, 3, 4) for p in range(-3 * q, 3 * q + 1))
        whole = map(Fraction, range(-10, 11))
        return self._valid([*self.corners(), self.at(0.5, 1e-9), *simple, *whole])

    def near_edges(self, offsets: Sequence[Fraction]) -> list[Fraction]:
        """Values that close in on the ends, on zero and on infinity."""
        finite = [end for end in (self.low, self.high) if end is not None]
        ends = ((self.low, self.start), (self.high, self.stop))
        remote = [x / offset / 100 for end, x in ends if end is None for offset in offsets]
        tiny = [x * offset for x in self.around([Fraction(0)], offsets[-1:]) for offset in offsets]
        return self._valid([*self.around([*finite, Fraction(0)], offsets), *remote, *tiny])

    def scale_at(self, x: Fraction) -> Fraction:
        return self.stop - self.start if self._knee is None else abs(x) or Fraction(1)

    def around(self, centres: Iterable[Fraction], offsets: Sequence[Fraction]) -> list[Fraction]:
        """Short decimals to either side of each centre, at offsets relative to the local scale."""
        values = []
        for centre in (x for x in centres if self.start <= x <= self.stop):
            scale = self.scale_at(centre)
            for step in (sign * scale * offset for offset in offsets for sign in (-1, 1)):
                values.append(short_decimal(*sorted([centre + step, centre + step * 11 / 10])))
        return self._valid(values)

    def _valid(self, values: Iterable[Fraction]) -> list[Fraction]:
        return sorted({x for x in values if x in self})


class IntegerAxis(Axis):
    """The whole numbers of an interval."""

    is_continuous = False

    def __contains__(self, x: Fraction) -> bool:
        return x.denominator == 1 and super().__contains__(x)

    def at(self, position: float, slack: float = 0) -> Fraction:
        if self._knee is None:  # the ends get as wide a share as the others
            count = int(self.stop - self.start) + 1
            return self.start + min(math.floor(Fraction(position) * count), count - 1)
        return Fraction(round(self._unrounded(position)))

    def grid(self, count: int) -> list[Fraction]:
        if self.stop - self.start < 2 * count:
            return [self.start + k for k in range(int(self.stop - self.start) + 1)]
        return super().grid(count)

    def around(self, centres: Iterable[Fraction], offsets: Sequence[Fraction]) -> list[Fraction]:
        return self._valid(Fraction(round(centre) + k) for centre in centres for k in range(-2, 3))

    def near_edges(self, offsets: Sequence[Fraction]) -> list[Fraction]:
        return self.around([self.start, self.stop, Fraction(0)], offsets)
