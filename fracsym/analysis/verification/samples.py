"""The points at which a claim has been tested, and the time that is left for more."""

import math
import random
import time
from collections.abc import Iterable
from fractions import Fraction

from fracsym.analysis.verification.claim import Claim, Sample
from fracsym.analysis.verification.region import Point


class OutOfTime(Exception):
    pass


class Samples:
    def __init__(self, claim: Claim, seed: int) -> None:
        self.claim, self.axes = claim, claim.region.axes
        self.outcomes: dict[Point, Sample | None] = {}
        self.found: list[Sample] = []
        self.has_failed = False
        self.random, self.deadline = random.Random(seed), math.inf

    def check_time(self) -> None:
        if time.thread_time() > self.deadline:
            raise OutOfTime

    def record(self, point: Point, sample: Sample | None) -> None:
        self.outcomes[point] = sample
        if sample is not None:
            self.found.append(sample)
            self.has_failed |= sample.fails

    def score(self, point: Point, is_urgent: bool = False) -> float:
        """The logarithm of the error; -inf also outside the region and where there is no value."""
        if point not in self.outcomes:
            if not all(x in axis for x, axis in zip(point, self.axes, strict=True)):
                return -math.inf
            if not is_urgent:
                self.check_time()
            self.record(point, self.claim.sample(point))
        sample = self.outcomes[point]
        return -math.inf if sample is None else sample.score

    def test(self, points: Iterable[Point]) -> None:
        for point in points:
            self.score(point)

    def anywhere(self) -> Point:
        return tuple(axis.at(self.random.random()) for axis in self.axes)

    def worst(self) -> Point:
        best = max(self.found, key=lambda sample: sample.score, default=None)
        return self.anywhere() if best is None or best.error.is_zero() else best.point


def moved(point: Point, k: int, x: Fraction) -> Point:
    return (*point[:k], x, *point[k + 1 :])
