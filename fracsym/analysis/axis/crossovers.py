"""All the crossovers of a loop that matter, although a delay gives it infinitely many."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import sympy
from flint import arb
from numpy.typing import NDArray

from fracsym.analysis.axis.crossings import (
    ON_LEVEL,
    Crossings,
    chosen_phase_brackets,
    gain_crossings,
    phase_brackets,
    phase_crossings,
    sharpened,
)
from fracsym.analysis.axis.curves import HIGHEST, Curve, Samples
from fracsym.analysis.axis.evaluation import TURN
from fracsym.analysis.axis.ripple import FIRST_TURNS, MAX_TURNS, Ripple
from fracsym.analysis.axis.terms import double
from fracsym.calculus.symbols import s
from fracsym.numerics.calls import warn_of_accuracy
from fracsym.numerics.precision import nearest_double


class Crossovers(NamedTuple):
    gain: Crossings
    phase_frequencies: NDArray
    phase_gains: NDArray  # the logarithms of the gain there
    has_more: bool  # phase crossovers than these
    final_gain: float  # the logarithm of the largest gain at infinite frequency

    @property
    def critical(self) -> int | None:
        """The index of the lowest phase crossover whose gain is nearest to 1."""
        distances = np.abs(self.phase_gains)
        return (
            int(np.argmax(distances <= distances.min() + 2 * ON_LEVEL)) if distances.size else None
        )


class _Tail:
    """The least and the largest gain past the first turns of the ripple."""

    def __init__(self, curve: Curve) -> None:
        self._curve, self.turn = curve, TURN / curve.span
        self._ripple = Ripple.of(curve.inner_delays, curve.span)
        self.omega = self._ripple.tail_grid([curve], FIRST_TURNS * self.turn)
        self.least = -self.envelope(lambda logs: -logs.real)
        self.largest = self.envelope(np.real)

    def envelope(self, measure: Callable[[NDArray], NDArray]) -> NDArray:
        return self._ripple.envelope(lambda *at: measure(self._curve.logs(*at)[0]), self.omega)

    def meets(self, low: float, high: float) -> NDArray:
        """For each interval, whether the gain may lie between two levels."""
        least, largest = self.least, self.largest
        return (np.fmax(largest[1:], largest[:-1]) > low) & (np.fmin(least[1:], least[:-1]) < high)

    def tops(self, matters: Callable[[], NDArray]) -> Iterator[float]:
        """Rising frequencies to search up to, while some interval above them `matters`."""
        top = FIRST_TURNS * self.turn
        while True:
            yield top
            needed = self.omega[1:][matters()].max(initial=0)
            if needed <= top:
                return
            if top >= MAX_TURNS * self.turn:
                message = (
                    f"a delay inside the model causes ripple up to {needed:.3g} rad/s that may "
                    f"change the result, but it is followed only up to {top:.3g} rad/s"
                )
                warn_of_accuracy(message)
                return
            top = min(needed, 10 * top, MAX_TURNS * self.turn)


def crossovers(curve: Curve, count: int) -> Crossovers:
    """All gain crossovers; the first `count` phase crossovers, and the one that matters most."""
    if curve.is_zero:
        none = np.empty(0)
        return Crossovers(Crossings(none, none + 0j, none + 0j), none, none, False, -math.inf)
    if not curve.has_endless_ripple:
        return _crossovers_up_to(curve, HIGHEST, count)
    tail = _Tail(curve)
    opposes = (tail.envelope(lambda logs: -np.cos(logs.imag)) > 1 - 1e-6) | (curve.delay != 0)
    opposes = opposes[1:] | opposes[:-1]

    def matters() -> NDArray:
        distance = np.abs(found.phase_gains).min(initial=math.inf) - ON_LEVEL
        return tail.meets(ON_LEVEL, -ON_LEVEL) | (opposes & tail.meets(-distance, distance))

    for top in tail.tops(matters):
        found = _crossovers_up_to(curve, top, count)
    return found._replace(has_more=found.has_more or opposes[-1], final_gain=tail.largest[-1])


def _crossovers_up_to(curve: Curve, top: float, count: int) -> Crossovers:
    samples = curve.resolved(top)
    first, last = _at_origin(curve, samples), _at_end(curve, samples)
    limit = min((abs(gain) for _, gain in first + last), default=math.inf)
    samples = sharpened(curve, samples, 0.0, count, limit)
    brackets = chosen_phase_brackets(samples, count, limit)
    phase = phase_crossings(curve, samples, brackets)
    points = [*first, *zip(phase.omega, phase.logs.real, strict=True), *last]
    frequencies, gains = np.array(points).reshape(-1, 2).T
    # At a gain of 1 throughout, the phase crossovers are the gain crossovers that matter.
    is_all_pass = np.abs(samples.logs.real).max() < ON_LEVEL
    return Crossovers(
        phase if is_all_pass else gain_crossings(curve, samples, 0.0),
        frequencies,
        gains,
        has_more=bool(phase_brackets(samples).counts.sum() > brackets.counts.clip(0, 1).sum()),
        final_gain=_final_gain(curve, samples),
    )


def _final_gain(curve: Curve, samples: Samples) -> float:
    """A gain that rises as s^0.001 is still small at the end of the sweep."""
    if curve.is_discrete:
        return -math.inf
    is_creeping = not curve.span and 1e-14 < samples.slopes.real[-1] < 0.01
    return math.inf if is_creeping and curve.limit(math.inf) is sympy.oo else samples.logs.real[-1]


def _at_origin(curve: Curve, samples: Samples) -> list[tuple[float, float]]:
    """The curve starts on the negative real axis if the DC gain is negative."""
    log, slope = samples.logs[0], samples.slopes[0]
    if math.cos(log.imag) > -0.9 or abs(slope) > 0.01:
        return []
    return _if_negative(curve.limit(0), 0.0)


def _at_end(curve: Curve, samples: Samples) -> list[tuple[float, float]]:
    """It may end there too. With a delay, it may circle forever at a constant gain."""
    log, slope = samples.logs[-1], samples.slopes[-1]
    if curve.is_discrete:
        return _if_negative(curve.limit(curve.nyquist), curve.nyquist)
    if curve.span or abs(slope.real) > 0.01 or (not curve.delay and math.cos(log.imag) > -0.9):
        return []
    if abs(slope.real) < 1e-14:
        gain = nearest_double(lambda: curve.ball(arb(samples.omega[-1])))
        is_opposed = curve.delay or abs(math.sin(log.imag)) < ON_LEVEL
        return [(math.inf, math.log(abs(gain)))] if is_opposed else []
    limit = curve.limit(math.inf)
    return _if_negative(-abs(limit.subs(s, 0)) if curve.delay else limit, math.inf)


def _if_negative(value: sympy.Expr, frequency: float) -> list[tuple[float, float]]:
    gain = complex(math.nan if value.is_infinite else double(value))
    return [(frequency, math.log(-gain.real))] if gain.real < 0 and not gain.imag else []


def first_gain_crossing(curve: Curve, level: float) -> float:
    """The lowest frequency at which the logarithm of the gain is `level`; else infinity."""
    found, tops = math.inf, iter([HIGHEST])
    if curve.has_endless_ripple:
        tail = _Tail(curve)
        tops = tail.tops(lambda: tail.meets(level, level) & (found == math.inf))
    for top in tops:
        samples = sharpened(curve, curve.resolved(top), level)
        found = float(gain_crossings(curve, samples, level).omega.min(initial=math.inf))
    return found
