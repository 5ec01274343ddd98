"""The chains of zeros that delays cause, read from the terms that are largest at infinity."""

import math
from functools import cached_property, lru_cache

import sympy
from flint import acb, arb

from fracsym.calculus.enclosure import enclose, is_real_for_real_symbols, is_zero, sign_of
from fracsym.calculus.polynomials import lowest_terms
from fracsym.calculus.roots import coefficients_of, numeric_roots
from fracsym.calculus.symbols import W
from fracsym.errors import UndecidedError
from fracsym.models.asymptotics import INFINITY, series_of
from fracsym.models.quasipolynomials import Quasipolynomial
from fracsym.models.series import ONE, ZERO, by_size, damping_of, least, magnitude, real_ball
from fracsym.numerics.precision import working_precision

DELAY_TYPES = ("none", "retarded", "neutral", "advanced")
LEFT, ON_AXIS, RIGHT = -1, 0, 1
_MAX_DEGREE = 200
_BITS = 256
_TERMS = 4


class Chains:
    """Far out, a quasipolynomial is about s^n P(s), where P is a sum of delays."""

    def __init__(self, function: Quasipolynomial) -> None:
        self.function = function
        self.series = series_of(function.expr, INFINITY)
        if not self.series.terms:
            raise UndecidedError("the model has no leading power of s at infinity")
        self.principal = {monomial.delay: c for monomial, c in self.series.principal.items()}
        self.delays = sorted(self.principal, key=by_size)

    @cached_property
    def delay_type(self) -> str:
        if self.delays != [ZERO]:
            return "neutral" if self.delays[0] == 0 else "advanced"
        delays = [x.delay for x in self.function.summands] + [x.delay for x in self.series.terms]
        return "retarded" if any(delay != 0 for delay in delays) else "none"

    @cached_property
    def lead(self) -> float:
        """By what power of s the undelayed terms outgrow the delayed ones."""
        if self.delay_type != "retarded":
            return math.inf if self.delay_type == "none" else 0.0
        delayed = tuple(x for x in self.function.summands if x.delay != 0)
        series = series_of(Quasipolynomial(delayed).expr, INFINITY) if delayed else None
        if series is None or damping_of(series.growth) != damping_of(self.series.growth):
            return math.inf
        return float(series.lowest - self.series.lowest)

    @cached_property
    def side(self) -> int | None:
        """Where the rightmost chain ends up, if that can be told; LEFT if there is no chain."""
        if self.delay_type == "advanced":
            terms = series_of(self.function.expr, INFINITY, _TERMS).terms
            return RIGHT if any(monomial.delay == 0 for monomial in terms) else None
        if self._is_first_term_larger:
            return LEFT
        if self._factors is None:
            return None
        with working_precision(_BITS):
            sides = {side for factor, _ in self._factors for side in _sides_of_circle(factor)}
        return RIGHT if RIGHT in sides else None if None in sides else max(x or 0 for x in sides)

    @cached_property
    def gap(self) -> sympy.Expr:
        """At least this power of s lies between P and the rest."""
        lowest = self.series.lowest
        later = least([self.series.cutoff, *(a for a, _ in self.series.terms if a != lowest)])
        return later - lowest

    @cached_property
    def _is_first_term_larger(self) -> bool:
        first, *others = (abs(self.principal[delay]) for delay in self.delays)
        return not others or sign_of(first - sum(others)) == 1

    @cached_property
    def _unit(self) -> sympy.Expr | None:
        ratios = [delay / self.delays[-1] for delay in self.delays]
        if not all(ratio.is_Rational for ratio in ratios):
            return None
        degree = math.lcm(*(ratio.q for ratio in ratios))
        return self.delays[-1] / degree if degree <= _MAX_DEGREE else None

    @cached_property
    def _factors(self) -> tuple[tuple[sympy.Expr, int], ...] | None:
        """P as a polynomial in W = exp(-unit s), where the delays are commensurate."""
        if self._unit is None:
            return None
        polynomial = sympy.Add(*(c * W ** (t / self._unit) for t, c in self.principal.items()))
        return lowest_terms([ONE], ((polynomial, 1),))[1]

    def _roots(self) -> list[acb]:
        factors = self._factors or ()
        return [root for factor, count in factors for root in numeric_roots(factor).balls() * count]

    def floor(self, abscissa: arb) -> arb:
        """If positive, a lower bound on |P(s)| for Re s >= abscissa."""
        if self.delays[0] != 0:
            return arb(0)
        first = magnitude(self.principal[ZERO])
        if self._is_first_term_larger or self._factors is None:
            return first - sum(
                magnitude(self.principal[delay]) * (-real_ball(delay) * abscissa).exp()
                for delay in self.delays[1:]
            )
        reach = (-real_ball(self._unit) * abscissa).exp()
        margins = [1 - reach / abs(root) for root in self._roots()]
        return math.prod(margins, start=first) if all(x > 0 for x in margins) else arb(0)

    def has_line_right_of(self, abscissa: float) -> bool:
        """True if it is proved that a neutral chain tends to a vertical line right of this one."""
        if self.delay_type != "neutral" or self._factors is None:
            return False
        with working_precision(_BITS):
            reach = (-real_ball(self._unit) * abscissa).exp()
            return any(abs(root) < reach for root in self._roots())

    def phase(self, point: acb) -> arb:
        """A branch of arg P, or of its largest term, that is continuous for Re s >= 0."""
        first = enclose(self.principal[ZERO]).arg()
        if self._is_first_term_larger:
            return first
        delay = (-real_ball(self._unit) * point).exp()
        return sum(((1 - delay / root).arg() for root in self._roots()), first)

    def clear_abscissa(self) -> float:
        """For neutral chains on the left: a line between them and the imaginary axis."""
        abscissa = -32 / float(self.delays[-1])
        with working_precision(_BITS):
            while abscissa and not self.floor(arb(abscissa)) > 0:
                abscissa /= 2
        return abscissa / 2


def _sides_of_circle(polynomial: sympy.Expr) -> list[int | None]:
    """The sign of Re s for each root W = exp(-unit s) of a squarefree polynomial."""
    roots, coefficients = numeric_roots(polynomial).balls(), coefficients_of(polynomial)

    def is_on_circle(root: acb) -> bool:
        # The roots of a reciprocal polynomial mirror in the circle, and this one has no partner.
        pairs = list(zip(coefficients, coefficients[::-1], strict=True))
        is_reciprocal = any(all(is_zero(a + k * b) for a, b in pairs) for k in (1, -1))
        is_alone = sum(map((1 / root.conjugate()).overlaps, roots)) == 1
        return is_real_for_real_symbols(polynomial) and is_reciprocal and is_alone

    return [
        LEFT if abs(x) > 1 else RIGHT if abs(x) < 1 else ON_AXIS if is_on_circle(x) else None
        for x in roots
    ]


@lru_cache(maxsize=128)
def chains_of(function: Quasipolynomial) -> Chains:
    return Chains(function)
