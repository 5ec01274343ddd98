"""A Laplace transform with its delays laid open, and what its form alone tells."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from fracsym.errors import InputError
from fracsym.numerics.bromwich.asymptotes import Asymptote, asymptote
from fracsym.numerics.bromwich.terms import Evaluation, Sum, Term, descendants

ZERO = Fraction(0)
_WIDEST_SECTOR = 5 * math.pi / 6

Delayed = dict[Fraction, Sum]  # the sum of f(s) exp(-delay s)


@dataclass(frozen=True, eq=False)
class Transform:
    """`whole` = sum(feeds) / (1 + sum(echoes)). The first feed has no delay; every echo has one."""

    whole: Sum
    feeds: Delayed
    echoes: Delayed

    @classmethod
    def undelayed(cls, function: Sum) -> "Transform":
        return cls(function, {ZERO: function}, {})

    @classmethod
    def of_loop(cls, common: Term, upper: Delayed, lower: Delayed) -> "Transform":
        """common sum(upper) / sum(lower), where the least delay of each is 0."""

        def joined(parts: Delayed) -> Sum:
            terms = (x._replace(delay=float(lag)) for lag, f in parts.items() for x in f.terms)
            return Sum(tuple(terms))

        def ratio(factor: Term, above: Sum, below: Sum) -> Sum:
            return Sum((factor._replace(powers=(*factor.powers, (above, 1), (below, -1))),))

        direct = lower[ZERO]
        return cls(
            ratio(common, joined(upper), joined(lower)),
            {lag: ratio(common, f, direct) for lag, f in upper.items()},
            {lag: ratio(Term(), f, direct) for lag, f in lower.items() if lag},
        )

    @cached_property
    def has_branches(self) -> bool:
        """Whether a cut of the principal branch may cross the contour."""
        return any(count % 1 and not node.is_zero_free for node, count in descendants(self.whole))

    @cached_property
    def sector(self) -> float:
        """The largest |arg s| that may be used. A factor exp(-s^a) decays only up to pi / (2 a)."""
        nodes = [self.whole, *(node for node, _ in descendants(self.whole))]
        terms = (term for node in nodes if isinstance(node, Sum) for term in node.terms)
        order = max((asymptote(x.exponent).order for x in terms if x.exponent), default=0)
        if order >= 1:
            raise InputError("the model has no response: it holds exp(c s^a) with a > 1")
        return min(_WIDEST_SECTOR, math.pi / 2 * (0.2 + 0.8 / max(order, 0.1)))

    @cached_property
    def feed_limits(self) -> dict[Fraction, Asymptote]:
        """s times each feed at infinity, down to the constant term."""
        limits = {lag: _times_s(feed, 0.0) for lag, feed in self.feeds.items()}
        depth = max(limit.order for limit in limits.values())
        if depth == math.inf:
            raise InputError("the model has no response: it grows faster than any power of s")
        if depth <= 0:
            return limits
        return {lag: _times_s(feed, depth) for lag, feed in self.feeds.items()}

    @cached_property
    def order(self) -> float:
        """The response is bounded near its start if this power of s in s F is not positive."""
        return max(limit.order for limit in self.feed_limits.values())

    @cached_property
    def echo_limits(self) -> dict[Fraction, Asymptote]:
        return {lag: asymptote(echo, max(self.order, 0)) for lag, echo in self.echoes.items()}

    @cached_property
    def echo_order(self) -> float:
        """Negative for a retarded loop, zero for a neutral one, positive for an advanced one."""
        return max((limit.order for limit in self.echo_limits.values()), default=-math.inf)

    @property
    def has_impulses(self) -> bool:
        limits = (x for x in self.feed_limits.values() if x.growth == 0)
        return any(order >= 1 and order % 1 == 0 for x in limits for order in x.terms)

    def along_ray(self, radii: NDArray, angle: float) -> tuple[NDArray, NDArray]:
        """log(s F(s)) at s = radii exp(i angle), and its rounding error."""
        angles = np.linspace(0, angle, 6) if self.has_branches else np.array([angle])
        arcs = Evaluation(radii[:, None] * np.exp(1j * angles), self.has_branches)
        logs, noise = arcs.log(self.whole)[:, -1], arcs.noise(self.whole)[:, -1]
        return logs + np.log(radii) + 1j * angle, noise


def _times_s(function: Sum, depth: float) -> Asymptote:
    return Asymptote({1.0: 1}, depth).times(asymptote(function, depth))
