"""Searches along one axis, in exact fractions so that no scale is out of reach."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction

_GOLDEN = (Fraction(37, 100), Fraction(39, 100))


def short_decimal(low: Fraction, high: Fraction) -> Fraction:
    """A number between the two with as few decimals as possible."""
    if low == high:
        return low
    step, middle = Fraction(10) ** (_decade(high - low) + 1), (low + high) / 2
    while not low <= (value := round(middle / step) * step) <= high:
        step /= 10
    return value


def _decade(x: Fraction) -> int:
    return math.floor(math.log10(x.numerator) - math.log10(x.denominator))


def summits(heights: Sequence[float]) -> list[int]:
    """The inner indices at which the heights have a peak that is more than noise, highest first."""
    found = [
        k
        for k in range(1, len(heights) - 1)
        if heights[k - 1] <= heights[k] > heights[k + 1]
        and heights[k] - min(heights[k - 1], heights[k + 1]) > 1e-12
    ]
    return sorted(found, key=lambda k: -heights[k])


def climb(
    height: Callable[[Fraction], float], bracket: Sequence[Fraction], resolution: Fraction
) -> Fraction:
    """Golden-section search from three points, the middle one highest.

    It needs no smoothness, so it also closes in on the upper side of a jump.
    """
    low, best, high = bracket
    at_low, at_best, at_high = map(height, bracket)
    while high - low > resolution and at_best - min(at_low, at_high) > 1e-13:
        far = low if best - low > high - best else high
        trial = short_decimal(*sorted(best + (far - best) * share for share in _GOLDEN))
        if (at_trial := height(trial)) > at_best:
            trial, best, at_trial, at_best = best, trial, at_best, at_trial
        if trial < best:
            low, at_low = trial, at_trial
        else:
            high, at_high = trial, at_trial
    return best


def crossing(
    sign: Callable[[Fraction], int], low: Fraction, high: Fraction, resolution: Fraction
) -> Fraction:
    """Bisects a change of sign. The sign is 0 where it is not certain."""
    first = sign(low)
    while high - low > resolution:
        middle = (low + high) / 2
        if (found := sign(middle)) == 0:
            return middle
        low, high = (middle, high) if found == first else (low, middle)
    return (low + high) / 2
