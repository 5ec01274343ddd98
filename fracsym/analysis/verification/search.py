"""Chooses the points at which a claim is tested."""

import itertools
import math
import time
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction

import sympy

from fracsym.analysis.verification import worst_error
from fracsym.analysis.verification.axes import NEAR, VERY_NEAR
from fracsym.analysis.verification.claim import Claim
from fracsym.analysis.verification.evaluation import AtPoint
from fracsym.analysis.verification.region import Point
from fracsym.analysis.verification.samples import OutOfTime, Samples, moved
from fracsym.analysis.verification.switches import places, switches_of
from fracsym.errors import FracsymError
from fracsym.numerics.precision import working_precision

_SPREAD = 256  # points for each axis, up to four axes
_LINE = 96  # points on a line through a region of several axes
_FEWEST = 8  # spread points that are tested, however long they take
_ENOUGH = 64  # spread points
_DEEP_DIGITS = 600
_PLAIN = 10**8  # the largest denominator of an ordinary point


class Search(Samples):
    """Runs in stages. One that uses up its share of the processor time is cut short."""

    def __init__(self, claim: Claim, seconds: float, seed: int, is_brief: bool) -> None:
        super().__init__(claim, seed)
        self.gaps: list[Point] = []  # ordinary points around which a side has no value
        self.runaway: Point | None = None  # where the error shows no bound
        self.was_cut_short, self._is_brief = False, is_brief
        self._places: list[tuple[Point, int]] = []
        self._seconds, self._began = seconds, time.thread_time()

    def run(self) -> None:
        is_identity = self.claim.is_identity
        stages = {self._spread: 0.3, self._edges: 0.55, self._switches: 0.75}
        stages |= {self._deeply if is_identity else self._peaks: 0.92, self._very_near_edges: 1}
        if self._is_brief:  # only to cross-check a proof, and for the ends that it leaves out
            stages = {self._spread: 0.1, self._edges: 0.3}
        for stage, share in stages.items():
            self.deadline = self._began + share * self._seconds
            try:
                stage()
            except OutOfTime:
                self.was_cut_short |= stage != self._spread or len(self.outcomes) < _ENOUGH
            if not self.axes or (is_identity and self.has_failed):
                return
            if self.gaps and not self.found and self.was_cut_short:
                return
        if not (self.has_failed or self.gaps):
            self._find_narrow_gaps()

    def _spread(self) -> None:
        """Points all over the region, in an order that covers it at any length."""
        if not self.axes:
            self.score((), is_urgent=True)
            self.gaps += [] if self.found else [()]
            if self.claim.is_identity and not self.has_failed:
                self._deeply()
            return
        is_continuous = any(axis.is_continuous for axis in self.axes)
        for count, point in enumerate(self._spread_points()):
            self.score(point, is_urgent=count < _FEWEST and not self.gaps)
            if is_continuous and self.outcomes.get(point, True) is None:
                self.gaps.append(point)
            if self.claim.is_identity and count >= 4 * _FEWEST and self.has_failed:
                return

    def _spread_points(self) -> Iterator[Point]:
        count = _ENOUGH // 2 if self._is_brief else _SPREAD * min(len(self.axes), 4)
        has_few = len(self.axes) == 1 or not any(axis.is_continuous for axis in self.axes)
        grids = [axis.grid(count) for axis in self.axes] if has_few else []
        if grids and math.prod(map(len, grids)) <= 2 * count:
            points = list(itertools.product(*grids))
            yield from (points[k] for k in _coarse_to_fine(len(points)))
        else:
            yield from (self.anywhere() for _ in range(count))

    def _edges(self) -> None:
        """Corners, round values, and ladders of points that close in on each edge."""
        for corner in self._combinations([axis.corners() for axis in self.axes], 64):
            self.score(corner, is_urgent=len(self.axes) == 1)
        self._ladders(NEAR)
        most = _ENOUGH // 2 if self._is_brief else _SPREAD
        self.test(self._combinations([axis.round_values() for axis in self.axes], most))

    def _combinations(self, choices: list[list[Fraction]], most: int) -> Iterable[Point]:
        if math.prod(map(len, choices)) <= most:
            return itertools.product(*choices)
        return [tuple(map(self.random.choice, choices)) for _ in range(most)]

    def _ladders(self, offsets: Sequence[Fraction]) -> None:
        for k, axis in enumerate(self.axes):
            values = axis.near_edges(offsets) + (axis.round_values() if len(self.axes) > 1 else [])
            base = self.worst()
            self.test(moved(base, k, values[i]) for i in _coarse_to_fine(len(values)))

    def _switches(self) -> None:
        """Both sides of every change of branch, on a few lines along each axis."""
        claim = self.claim
        switches = switches_of(claim.lhs) + switches_of(claim.rhs)
        if claim.rtol != 0 and not (claim.is_slow or claim.rhs.is_nonnegative):
            switches.append(claim.rhs)  # a relative error peaks at its zeros
        lines = [axis.line(_LINE) for axis in self.axes] if switches else []
        bases = [self.worst] if len(self.axes) == 1 else [self.anywhere, self.worst] * 2
        for base, switch in itertools.product(bases, dict.fromkeys(switches)):
            point = base()
            for k, symbol in enumerate(claim.region.owners):
                if symbol in switch.free_symbols and self.axes[k].is_continuous:
                    found = [moved(point, k, x) for x in self._located(switch, point, k, lines[k])]
                    for place in found:
                        self._surround(place, k)
                    # Going on from there reaches a spot that is narrow along several axes.
                    point = self.random.choice(found) if found else point

    def _located(self, switch: sympy.Expr, base: Point, k: int, line: list) -> list[Fraction]:
        def enclosure_at(x: Fraction) -> AtPoint:
            self.check_time()
            return AtPoint(self.claim.region.values(moved(base, k, x)))

        try:
            with working_precision(192):
                return list(places(switch, enclosure_at, line))
        except (FracsymError, ValueError, TypeError, ArithmeticError):
            return []  # a side has no value on part of this line, which sampling reports

    def _surround(self, place: Point, k: int) -> None:
        axis, x = self.axes[k], place[k]
        self._places.append((place, k))
        self.test(moved(place, k, y) for y in [x, *axis.around([x], NEAR[1::2])])
        if not self.has_failed:
            self.test(moved(place, k, y) for y in axis.around([x], VERY_NEAR))

    def _deeply(self) -> None:
        """A few points again at many more digits, if the time per point leaves room."""
        cost = (time.thread_time() - self._began) / max(len(self.outcomes), 1)
        if (400 if self.axes else 20) * cost < self._seconds and not self.claim.is_slow:
            for sample in self.found[:3]:
                self.check_time()
                if (deep := self.claim.sample(sample.point, _DEEP_DIGITS)) and deep.fails:
                    self.record(sample.point, deep)

    def _peaks(self) -> None:
        worst_error.climb_peaks(self)

    def _very_near_edges(self) -> None:
        if not self.has_failed:
            self._ladders(VERY_NEAR)
        if self.claim.is_identity or self.has_failed:
            return
        for k in range(len(self.axes)):
            self.runaway = self.runaway or worst_error.runaway_at_edge(self, self.worst(), k)
        for place, k in self._places:
            self.runaway = self.runaway or worst_error.runaway_at_place(self, place, k)

    def _find_narrow_gaps(self) -> None:
        """A point without a value is a pole or 0/0, unless its neighbours have none either."""
        skipped = [x for x, sample in self.outcomes.items() if sample is None and self._is_plain(x)]
        for point in skipped[:4] if any(axis.is_continuous for axis in self.axes) else []:
            nearby = tuple(
                axis.around([x], [Fraction(k + 1, 10**7)])[0] if axis.is_continuous else x
                for k, (x, axis) in enumerate(zip(point, self.axes, strict=True))
            )
            if self.claim.sample(nearby) is None:
                self.gaps.append(nearby)
                return

    def _is_plain(self, point: Point) -> bool:
        pairs = zip(point, self.axes, strict=True)
        return all(axis.start <= x <= axis.stop and x.denominator < _PLAIN for x, axis in pairs)


def _coarse_to_fine(count: int) -> list[int]:
    """The indices in an order of which every beginning is evenly spread."""
    return sorted(range(count), key=lambda k: f"{k:020b}"[::-1])
