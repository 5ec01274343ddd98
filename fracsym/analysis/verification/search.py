"""Chooses the points at which a claim is tested, and hunts for its worst error."""

import itertools
import math
import random
import time
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import partial

import sympy

from fracsym.analysis.verification.axes import NEAR, VERY_NEAR
from fracsym.analysis.verification.claim import Claim, Sample
from fracsym.analysis.verification.evaluation import AtPoint
from fracsym.analysis.verification.region import Point
from fracsym.analysis.verification.switches import places, switches_of
from fracsym.errors import FracsymError
from fracsym.numerics.line_search import climb, summits
from fracsym.numerics.precision import working_precision

_SPREAD = 256  # points for each axis, up to four axes
_LINE = 96  # points on a line through a region of several axes
_FEWEST = 8  # spread points that are tested, however long they take
_ENOUGH = 64  # spread points
_MAX_SUMMITS = 24
_MAX_GAPS = 3  # spread points without a value, after which nothing can be said
_DEEP_DIGITS = 600


class _OutOfTime(Exception):
    pass


class Search:
    """Runs in stages. One that uses up its share of the processor time is cut short."""

    def __init__(self, claim: Claim, seconds: float, seed: int) -> None:
        self.claim, self.axes = claim, claim.region.axes
        self.samples: dict[Point, Sample | None] = {}
        self.gaps: list[Point] = []  # ordinary points at which a side has no value
        self.was_cut_short = False
        self._random, self._seconds = random.Random(seed), seconds
        self._lines = [axis.line(_LINE) for axis in self.axes]
        self._began, self._deadline = time.thread_time(), math.inf

    def run(self) -> None:
        last = self._deeply if self.claim.is_identity else self._summits
        stages = {self._spread: 0.3, self._edges: 0.55, self._switches: 0.75, last: 0.97}
        for stage, share in {**stages, self._very_near_edges: 1}.items():
            self._deadline = self._began + share * self._seconds
            try:
                stage()
            except _OutOfTime:
                self.was_cut_short |= stage != self._spread or len(self.samples) < _ENOUGH
            if not self.axes or (self.claim.is_identity and self.has_failed):
                return
            if self.gaps and not self.found and self.was_cut_short:
                return

    @property
    def found(self) -> list[Sample]:
        return [sample for sample in self.samples.values() if sample is not None]

    @property
    def has_failed(self) -> bool:
        return any(sample.fails for sample in self.found)

    def _check_time(self) -> None:
        if time.thread_time() > self._deadline:
            raise _OutOfTime

    def _score(self, point: Point, is_urgent: bool = False) -> float:
        if point not in self.samples:
            if not all(x in axis for x, axis in zip(point, self.axes, strict=True)):
                return -math.inf
            if not is_urgent:
                self._check_time()
            self.samples[point] = self.claim.sample(point)
        sample = self.samples[point]
        return -math.inf if sample is None else sample.score

    def _test(self, points: Iterable[Point]) -> None:
        for point in points:
            self._score(point)

    def _anywhere(self) -> Point:
        return tuple(axis.at(self._random.random()) for axis in self.axes)

    def _worst(self) -> Point:
        best = max(self.found, key=lambda sample: sample.score, default=None)
        return self._anywhere() if best is None or best.error.is_zero() else best.point

    def _spread(self) -> None:
        """Points all over the region, in an order that covers it at any length."""
        if not self.axes:
            self._score((), is_urgent=True)
            if not (self.has_failed or self.samples[()] is None) and self.claim.is_identity:
                self._deeply()
            self.gaps += [] if self.found else [()]
            return
        for count, point in enumerate(self._spread_points()):
            self._score(point, is_urgent=count < _FEWEST)
            is_ordinary = any(axis.is_continuous for axis in self.axes)
            if is_ordinary and self.samples.get(point, True) is None:
                self.gaps.append(point)
                if len(self.gaps) >= _MAX_GAPS and not self.found and self.claim.obstacle:
                    self._check_time()
            if self.claim.is_identity and count >= 4 * _FEWEST and self.has_failed:
                return

    def _spread_points(self) -> Iterator[Point]:
        count = _SPREAD * min(len(self.axes), 4)
        grids = [axis.grid(count) for axis in self.axes]
        if math.prod(map(len, grids)) <= 2 * count:
            points = list(itertools.product(*grids))
            yield from (points[k] for k in _coarse_to_fine(len(points)))
        else:
            yield from (self._anywhere() for _ in range(count))

    def _edges(self) -> None:
        """Corners, round values, and ladders of points that close in on each edge."""
        for corner in self._combinations([axis.corners() for axis in self.axes], 64):
            self._score(corner, is_urgent=len(self.axes) == 1)
        self._ladders(NEAR)
        self._test(self._combinations([axis.round_values() for axis in self.axes], _SPREAD))

    def _very_near_edges(self) -> None:
        if not self.has_failed:
            self._ladders(VERY_NEAR)

    def _combinations(self, choices: list[list[Fraction]], most: int) -> Iterable[Point]:
        if math.prod(map(len, choices)) <= most:
            return itertools.product(*choices)
        return [tuple(map(self._random.choice, choices)) for _ in range(most)]

    def _ladders(self, offsets: Sequence[Fraction]) -> None:
        for k, axis in enumerate(self.axes):
            values = axis.near_edges(offsets) + (axis.round_values() if len(self.axes) > 1 else [])
            base = self._worst()
            self._test(_moved(base, k, values[i]) for i in _coarse_to_fine(len(values)))

    def _switches(self) -> None:
        """Both sides of every change of branch, on a few lines along each axis."""
        switches = dict.fromkeys(switches_of(self.claim.lhs) + switches_of(self.claim.rhs))
        bases = [self._worst] if len(self.axes) == 1 else [self._anywhere, self._worst] * 2
        for base, switch in itertools.product(bases, switches):
            point = base()
            owners = enumerate(self.claim.region.owners)
            ways = [k for k, x in owners if x in switch.free_symbols and self.axes[k].is_continuous]
            for k in ways:
                found = self._places(switch, point, k)
                for x in found:
                    self._surround(_moved(point, k, x), k)
                # Going on from there reaches a spot that is narrow along several axes.
                point = _moved(point, k, self._random.choice(found)) if found else point

    def _places(self, switch: sympy.Expr, base: Point, k: int) -> list[Fraction]:
        def enclosure_at(x: Fraction) -> AtPoint:
            self._check_time()
            return AtPoint(self.claim.region.values(_moved(base, k, x)))

        try:
            with working_precision(192):
                return list(places(switch, enclosure_at, self._lines[k]))
        except FracsymError:
            return []  # a side has no value on part of this line, which sampling reports

    def _surround(self, point: Point, k: int) -> None:
        axis, x = self.axes[k], point[k]
        self._test(_moved(point, k, y) for y in axis.around([x], NEAR[1::2]))
        if not self.has_failed:
            self._test(_moved(point, k, y) for y in [x, *axis.around([x], VERY_NEAR)])

    def _deeply(self) -> None:
        """A few points again at many more digits, if the time per point leaves room."""
        cost = (time.thread_time() - self._began) / max(len(self.samples), 1)
        if 400 * cost < self._seconds and not self.claim.is_slow:
            for sample in self.found[:3]:
                self._check_time()
                deep = self.claim.sample(sample.point, _DEEP_DIGITS)
                self.samples[sample.point] = deep if deep is not None and deep.fails else sample

    def _summits(self) -> None:
        """Climbs from the highest points to the local maxima of the error."""
        if len(self.axes) == 1:
            self._climb_line(self._worst(), 0, [sample.point[0] for sample in self.found])
            return
        for start in self._distinct_starts():
            self._simplex(start)
            for k, axis in enumerate(self.axes):
                base = self._worst()
                self._climb_line(base, k, [base[k], *axis.line(_LINE // 2)])

    def _climb_line(self, base: Point, k: int, values: Iterable[Fraction]) -> None:
        def height(x: Fraction, is_urgent: bool = False) -> float:
            return self._score(_moved(base, k, x), is_urgent)

        line = sorted(
            {x for x in values if height(x) > -math.inf or self.samples.get(_moved(base, k, x))}
        )
        heights = list(map(height, line))
        for rank, i in enumerate(summits(heights)[:_MAX_SUMMITS]):
            if not self.axes[k].is_continuous or (rank > 2 and heights[i] < max(heights) - 1):
                break
            # Without this first climb, the worst error would only be that on the grid.
            is_urgent = rank == 0 and len(self.axes) == 1
            resolution = (line[i + 1] - line[i - 1]) / 10 ** (4 if is_urgent else 10)
            top = climb(partial(height, is_urgent=is_urgent), line[i - 1 : i + 2], resolution)
            if is_urgent:
                near = sorted(x[0] for x, sample in self.samples.items() if sample is not None)
                j = near.index(top)
                climb(height, near[j - 1 : j + 2], resolution / 10**6)

    def _positions(self, point: Point) -> list[float]:
        return [axis.position(x) for x, axis in zip(point, self.axes, strict=True)]

    def _distinct_starts(self) -> list[list[float]]:
        starts: list[list[float]] = []
        for sample in sorted(self.found, key=lambda sample: -sample.score):
            position = self._positions(sample.point)
            if len(starts) == 5 or sample.error.is_zero():
                break
            if all(math.dist(position, other) > 0.15 for other in starts):
                starts.append(position)
        return starts

    def _simplex(self, start: list[float]) -> None:
        from scipy.optimize import minimize

        def loss(position: Sequence[float]) -> float:
            pairs = zip(position, self.axes, strict=True)
            return min(
                max(-self._score(tuple(axis.at(u, 1e-11) for u, axis in pairs)), -1e30), 1e30
            )

        steps = [
            [u + math.copysign(0.04, 0.5 - u) * (i == k) for i, u in enumerate(start)]
            for k in range(len(start))
        ]
        options = {"initial_simplex": [start, *steps], "xatol": 1e-8, "fatol": 1e-10}
        minimize(loss, start, method="Nelder-Mead", bounds=[(0, 1)] * len(start), options=options)


def _moved(point: Point, k: int, x: Fraction) -> Point:
    return (*point[:k], x, *point[k + 1 :])


def _coarse_to_fine(count: int) -> list[int]:
    """The indices in an order of which every beginning is evenly spread."""
    return sorted(range(count), key=lambda k: f"{k:020b}"[::-1])
