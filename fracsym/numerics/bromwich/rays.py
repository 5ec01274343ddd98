"""The integrals from the corner of the contour to infinity, between one kink and the next.

Dividing the feeds by 1 + sum(echoes) gives terms F_k(s) exp(-delay_k s). Those whose delay has
passed decay on a ray to the left, and the remainder of the division decays on one to the right.
Both use the trapezoidal rule in log |s - corner|; its error is taken from twice the step.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fracsym.errors import LimitError
from fracsym.numerics.bromwich.asymptotes import Asymptote
from fracsym.numerics.bromwich.line import Line
from fracsym.numerics.bromwich.terms import EPSILON, Evaluation
from fracsym.numerics.bromwich.transform import ZERO, Transform

MAX_KINKS = 100_000
_UNDERFLOW = 42.0  # exp(-this) is negligible


class Piece(NamedTuple):
    """The response from one kink up to the next, which is `length` later."""

    kink: float
    length: float
    jump: float  # at the end
    order: float  # a bound on the power of s in the weights
    # The transforms on the two rays, each with its rounding error; `ahead` is None after the last.
    passed: tuple[NDArray, NDArray]
    ahead: tuple[NDArray, NDArray] | None


class Rays:
    """For times up to `end` that are `nearest` or more from a kink, to the relative `accuracy`."""

    def __init__(
        self,
        transform: Transform,
        line: Line,
        sector: float,
        nearest: float,
        end: float,
        accuracy: float,
    ) -> None:
        self._transform, self._corner, self._accuracy = transform, line.corner, accuracy
        strip = (sector - math.pi / 2) / 2
        self._turn = complex(-math.sin(strip), math.cos(strip))
        step = math.pi * strip / -math.log(accuracy)
        farthest = _reach(transform.order) / (math.sin(strip) * nearest)
        u = np.arange(-3.6, math.log(farthest) + math.log(end) + 1, step)
        self._distances = np.exp(u - np.exp(-u)) / (2 * end)
        weights = self._distances * (1 + np.exp(-u)) * (step / math.pi)
        self._weights = np.array([weights, weights * (-1) ** np.arange(u.size)])
        turns = np.array([[self._turn], [1]][: 2 if transform.echoes else 1])
        self._points = line.corner + turns * self._distances
        self._evaluate(line)
        self._reference = sum(map(np.abs, self._feeds.values())) + line.size / np.abs(self._points)
        self._delay = lru_cache(maxsize=256)(self._delay_factors)

    def _evaluate(self, line: Line) -> None:
        transform = self._transform
        lead_in = line.points if transform.has_branches else line.points[:0]
        paths = np.hstack((np.tile(lead_in, (len(self._points), 1)), self._points))
        evaluation, rays = Evaluation(paths, transform.has_branches), np.s_[:, lead_in.size :]
        self._feeds, self._echoes = (
            {lag: evaluation.value(f)[rays] for lag, f in functions.items()}
            for functions in (transform.feeds, transform.echoes)
        )
        self._feed_noise, self._echo_noise = (
            np.max([evaluation.noise(f)[rays] for f in functions.values()] or 0, axis=0)
            for functions in (transform.feeds, transform.echoes)
        )

    def _delay_factors(self, lag: Fraction) -> NDArray:
        """exp(lag s) on the left ray and exp(-lag s) on the right one."""
        return np.exp(self._points * np.array([[float(lag)], [-float(lag)]]))

    def pieces(self, start: float, until: float) -> Iterator[Piece]:
        """Those that overlap the span. Terms that are too small to matter cause no kink."""
        transform = self._transform
        pending, limits = dict(self._feeds), dict(transform.feed_limits)
        loop = 1 + sum(echo[-1] * self._delay(lag)[-1] for lag, echo in self._echoes.items())
        shortest, advance = min(self._echoes, default=1), max(transform.echo_order, 0)
        kink, passed, dropped = ZERO, np.zeros_like(self._points[0]), 0.0
        for _ in range(MAX_KINKS):
            term = pending.pop(kink)
            passed = passed + term[0]
            for lag, echo in self._echoes.items():
                pending[kink + lag] = pending.get(kink + lag, 0) - echo * term
            self._pass_on(limits, kink)
            while pending and self._is_negligible(pending[min(pending)]):
                dropped += 4 * np.abs(pending.pop(min(pending))).max(axis=0)
            following: Any = min(pending, default=math.inf)
            if following > start:
                trips = float(kink / shortest) + 1
                noise = self._feed_noise + trips * self._echo_noise + 8 * EPSILON
                ahead: Any = None
                if pending:
                    rest = sum(r[1] * self._delay(lag - following)[1] for lag, r in pending.items())
                    ahead = rest / loop, np.abs(rest / loop) * noise[1]
                yield Piece(
                    float(kink),
                    float(following - kink),
                    limits[following].limit() if following in limits and not advance else 0.0,
                    transform.order + trips * advance,
                    (passed, (np.abs(passed) + np.abs(term[0])) * noise[0] + dropped),
                    ahead,
                )
            if not isinstance(following, Fraction) or following >= until:
                return
            kink, passed = following, passed * self._delay(following - kink)[0]
        raise LimitError(f"the delays cause more than the limit of {MAX_KINKS} kinks; end earlier")

    def _pass_on(self, limits: dict[Fraction, Asymptote], kink: Fraction) -> None:
        """The same step of the division, on the terms at infinity."""
        limit = limits.pop(kink, None)
        if limit and limit.order >= 0 >= self._transform.echo_order:
            negated = limit.times(Asymptote({0.0: -1}, 0))
            for lag, echo in self._transform.echo_limits.items():
                product = negated.times(echo)
                limits[kink + lag] = product.plus(limits.get(kink + lag, Asymptote({}, 0)))

    def _is_negligible(self, term: NDArray) -> bool:
        return bool((np.abs(term) <= 1e-3 * self._accuracy * self._reference).all())

    def __call__(self, pieces: list[Piece], offsets: NDArray) -> tuple[NDArray, NDArray]:
        """Their share of the inverse, and its error, at the same offsets into equal pieces."""
        reach = _reach(max(piece.order for piece in pieces))
        values, errors = self._ray([x.passed for x in pieces], self._turn, offsets, reach)
        if pieces[0].ahead:
            ahead = [x.ahead for x in pieces if x.ahead]
            more, more_errors = self._ray(ahead, 1.0, offsets - pieces[0].length, reach)
            values, errors = values + more, errors + more_errors
        return values, errors

    def _ray(
        self, transforms: list[tuple[NDArray, NDArray]], turn: complex, lags: NDArray, reach: float
    ) -> tuple[NDArray, NDArray]:
        count = np.searchsorted(self._distances, reach / (-turn.real * lags).min())
        values, noise = (np.array([pair[k][:count] for pair in transforms]) for k in (0, 1))
        exponents = np.multiply.outer(self._distances[:count], lags)
        decay = np.exp(np.maximum(turn.real * exponents, -600))
        factors = decay * _phases(turn.imag * exponents) if turn.imag else decay
        total, coarse = (values * self._weights[:, None, :count]) @ factors
        errors = np.abs(coarse) + noise * self._weights[0, :count] @ decay
        at_corner = turn * np.exp(self._corner * lags)
        return (at_corner * total).imag, np.abs(at_corner) * errors


def _reach(order: float) -> float:
    """Where x^order exp(-x) has become negligible."""
    return _UNDERFLOW + 3 * max(order, 0)


def _phases(angles: NDArray) -> NDArray:
    """exp(i angles), through the tangent, which NumPy computes in vectors."""
    tangent = np.tan(angles / 2)
    scale = 2 / (1 + tangent * tangent)
    phases = np.empty(angles.shape, complex)
    phases.real, phases.imag = scale - 1, scale * tangent
    return phases
