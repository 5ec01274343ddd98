"""The first terms of a function at infinity, which give the jumps of its inverse transform."""

import cmath
import math
from collections.abc import Callable, Iterable
from functools import reduce
from typing import NamedTuple

from fracsym.numerics.bromwich.terms import Logarithm, Node, Sum, Term

_MAX_TERMS = 64
_FAR = 1e30  # where exponents such as -sqrt(s) are compared
_SLOWEST = 1e-6  # the order that stands for log(s), and for the lack of a limit in s^(ib)


class Asymptote(NamedTuple):
    """exp(growth at a far point) times the sum of c s^order, to `depth` below the first order."""

    terms: dict[float, complex]
    depth: float
    growth: float = 0.0

    @property
    def order(self) -> float:
        """Infinite, with a sign, if an exponential factor decides."""
        if self.terms and self.growth:
            return math.copysign(math.inf, self.growth)
        return max(self.terms, default=-math.inf)

    def plus(self, other: "Asymptote") -> "Asymptote":
        if not (self.terms and other.terms):
            return self if self.terms else other
        if not math.isclose(self.growth, other.growth):
            return max(self, other, key=lambda x: x.growth)
        return self._with([*self.terms.items(), *other.terms.items()], self.growth)

    def times(self, other: "Asymptote") -> "Asymptote":
        pairs = ((a + b, x * y) for a, x in self.terms.items() for b, y in other.terms.items())
        cancels = math.isclose(self.growth, -other.growth)
        return self._with(pairs, 0.0 if cancels else self.growth + other.growth)

    def limit(self) -> float:
        """The initial value of the inverse of this over s. Whole powers are impulses, left out."""
        for order, c in sorted(self.terms.items(), reverse=True) if self.growth == 0 else ():
            if order == 0:
                return c.real
            if order > 0 and order % 1:
                return math.copysign(math.inf, c.real * (-1) ** math.floor(order))  # Γ(1 - order)
        return 0.0

    def _with(self, pairs: Iterable[tuple[float, complex]], growth: float = 0.0) -> "Asymptote":
        totals: dict[float, complex] = {}
        sizes: dict[float, float] = {}
        for order, c in pairs:
            order = round(order, 11)
            if abs(order - round(order)) < 1e-9:
                order = float(round(order))
            totals[order], sizes[order] = totals.get(order, 0) + c, sizes.get(order, 0) + abs(c)
        lowest = max(totals, default=0) - self.depth - 1e-9
        kept = [a for a, c in totals.items() if a >= lowest and abs(c) > 1e-14 * sizes[a]]
        return Asymptote({a: totals[a] for a in sorted(kept)[-_MAX_TERMS:]}, self.depth, growth)


def asymptote(node: Node, depth: float = 0.0) -> Asymptote:
    if isinstance(node, Logarithm):
        c, order, small = _factored(asymptote(node.argument, depth + 1))
        rest = _series(small, lambda k: (-1) ** (k + 1) / k if k else cmath.log(c))
        return Asymptote({_SLOWEST: order}, depth).plus(rest) if order else rest
    for extra in (0, 1, 2, 4, 8):  # the leading terms may cancel
        parts = [_of_term(term, depth + extra) for term in node.terms]
        total = reduce(Asymptote.plus, parts)
        if total.terms and total.order >= max(part.order for part in parts) - extra:
            break
    return total._replace(depth=depth)


def _of_term(term: Term, depth: float) -> Asymptote:
    order = term.order.real + (_SLOWEST if term.order.imag else 0)
    result = Asymptote({}, depth)._with([(order, _exp(term.log_gain))])
    for node, count in term.powers:
        result = result.times(_raised(asymptote(node, depth), count))
    return result.times(_exponential(term.exponent, depth)) if term.exponent else result


def _exp(log: complex) -> complex:
    return cmath.exp(complex(min(max(log.real, -300), 300), log.imag))


def _raised(base: Asymptote, count: float) -> Asymptote:
    if not base.terms:
        return base
    c, order, small = _factored(base)
    lead = Asymptote({order * count: _exp(count * cmath.log(c))}, base.depth, count * base.growth)
    return lead.times(_series(small, lambda k: math.prod((count - i) / (i + 1) for i in range(k))))


def _exponential(exponent: Sum, depth: float) -> Asymptote:
    terms = asymptote(exponent, depth + 1).terms
    growing = ((a, c.real) for a, c in terms.items() if a > 0 and abs(c.real) > 1e-14 * abs(c))
    growth = sum(c * _FAR ** min(a, 2) for a, c in growing)
    small = Asymptote({a: c for a, c in terms.items() if a < 0}, depth)
    lead = Asymptote({0.0: _exp(terms.get(0.0, 0j))}, depth, growth)
    return lead.times(_series(small, lambda k: 1 / math.factorial(k)))


def _factored(whole: Asymptote) -> tuple[complex, float, Asymptote]:
    """(c, a, u) such that it is c s^a (1 + u)."""
    order = max(whole.terms)
    c = whole.terms[order]
    rest = {a - order: x / c for a, x in whole.terms.items() if a != order}
    return c, order, Asymptote(rest, whole.depth)


def _series(small: Asymptote, coefficient: Callable[[int], complex]) -> Asymptote:
    power = Asymptote({0.0: 1}, small.depth)
    pairs: list[tuple[float, complex]] = []
    for k in range(_MAX_TERMS):
        pairs += [(a, coefficient(k) * c) for a, c in power.terms.items()]
        power = power.times(small)
        if power.order < -small.depth - 1e-9:
            break
    return small._with(pairs)
