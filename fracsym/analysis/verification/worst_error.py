"""Climbs to the peaks of an approximation's error, and follows it where it keeps growing."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import partial

from fracsym.analysis.verification.region import Point
from fracsym.analysis.verification.samples import Samples, moved
from fracsym.numerics.line_search import climb, summits

_LINE = 48
_MAX_SUMMITS = 24
_MAX_STARTS = 5
_GROWTH = 1e-6  # of the error's logarithm, from one distance to the next
_DECADES = (16, 24, 50, 100, 300, 1000)  # the steps lengthen, so that even log log x speeds up


def climb_peaks(samples: Samples) -> None:
    if len(samples.axes) == 1:
        _climb_line(samples, samples.worst(), 0, [sample.point[0] for sample in samples.found])
        return
    for start in _distinct_starts(samples):
        _simplex(samples, start)
        for k, axis in enumerate(samples.axes):
            base = samples.worst()
            _climb_line(samples, base, k, [base[k], *axis.line(_LINE)])


def _climb_line(samples: Samples, base: Point, k: int, values: Iterable[Fraction]) -> None:
    def height(x: Fraction, is_urgent: bool = False) -> float:
        return samples.score(moved(base, k, x), is_urgent)

    valued = (x for x in values if height(x) > -math.inf or samples.outcomes.get(moved(base, k, x)))
    line = sorted(set(valued))
    heights = list(map(height, line))
    for rank, i in enumerate(summits(heights)[:_MAX_SUMMITS]):
        if not samples.axes[k].is_continuous or (rank > 2 and heights[i] < max(heights) - 1):
            break
        bracket, width = line[i - 1 : i + 2], line[i + 1] - line[i - 1]
        if rank == 0 and len(samples.axes) == 1:  # or the worst error would be that on the grid
            climb(partial(height, is_urgent=True), bracket, width / 10**4)
        climb(height, bracket, width / 10**10)


def _distinct_starts(samples: Samples) -> list[list[float]]:
    starts: list[list[float]] = []
    for sample in sorted(samples.found, key=lambda sample: -sample.score):
        position = [axis.position(x) for x, axis in zip(sample.point, samples.axes, strict=True)]
        if len(starts) == _MAX_STARTS or sample.error.is_zero():
            break
        if all(math.dist(position, other) > 0.15 for other in starts):
            starts.append(position)
    return starts


def _simplex(samples: Samples, start: list[float]) -> None:
    from scipy.optimize import minimize

    def loss(position: Sequence[float]) -> float:
        point = tuple(axis.at(u, 1e-11) for u, axis in zip(position, samples.axes, strict=True))
        return min(max(-samples.score(point), -1e30), 1e30)

    steps = [
        [u + math.copysign(0.04, 0.5 - u) * (i == k) for i, u in enumerate(start)]
        for k in range(len(start))
    ]
    options = {"initial_simplex": [start, *steps], "xatol": 1e-8, "fatol": 1e-10}
    minimize(loss, start, method="Nelder-Mead", bounds=[(0, 1)] * len(start), options=options)


def runaway_at_edge(samples: Samples, base: Point, k: int) -> Point | None:
    """A point on the way to an end of the axis, or to zero, where the error shows no bound."""
    axis = samples.axes[k]
    centres = dict.fromkeys(x for x in (axis.low, axis.high, Fraction(0)) if x is not None)
    routes = [
        [centre + side * axis.scale_at(centre) / 10**n for n in _DECADES]
        for centre in centres
        for side in (-1, 1)
    ]
    ends = ((axis.low, axis.start), (axis.high, axis.stop))
    routes += [[x * 10**n for n in _DECADES] for end, x in ends if end is None]
    for route in routes if axis.is_continuous else []:
        points = [moved(base, k, x) for x in route]
        if _keeps_growing(samples, points):
            return points[1]
    return None


def _keeps_growing(samples: Samples, route: list[Point]) -> bool:
    scores: list[float] = []
    for point in route:
        score = samples.score(point, is_urgent=len(scores) > 1)
        if score == -math.inf:
            break
        if samples.has_failed or (scores and score < scores[-1] + _GROWTH):
            return False
        scores.append(score)
    if len(scores) < 3:
        return len(scores) == 2 and scores[1] > scores[0] + 0.1
    first, second, last = (math.exp(score - scores[-1]) for score in scores[-3:])
    return last - second >= second - first


def runaway_at_place(samples: Samples, place: Point, k: int) -> Point | None:
    """The same beside a pole or a logarithm, whose place is known to some 26 digits."""

    def height(x: Fraction) -> float:
        return -math.inf if samples.has_failed else samples.score(moved(place, k, x))

    centre, scale = place[k], samples.axes[k].scale_at(place[k])
    far, near = (max(height(centre + x / 10**n) for x in (-scale, scale)) for n in (16, 24))
    if not near > far + _GROWTH > -math.inf:
        return None
    bracket = [centre + scale * step / 10**25 for step in (-10, 1, 10)]
    top = climb(height, bracket, scale / 10**100)
    return place if height(top) > near + 0.1 else None
