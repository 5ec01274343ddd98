"""The stable values of k for P(s) + R(s) exp(-L s) + k Q(s) exp(-d s), where d is 0 or L.

A root lies at s = j x where the k that puts it there is real. Such crossings may have no end, but
past some frequency each one adds unstable roots as |k| grows, so the first few decide.
"""

import itertools
from typing import NamedTuple

import sympy
from flint import acb, arb

from fracsym.analysis.conditions.crossings import Terms, power_sum_in, seems_zero
from fracsym.analysis.conditions.intervals import Interval, between, in_rising_groups
from fracsym.analysis.conditions.waves import MAX_DOUBLINGS, Wave, on_axis, sign_changes
from fracsym.analysis.stability import is_stable
from fracsym.calculus.enclosure import enclose, is_zero, sign_of
from fracsym.calculus.exact import power
from fracsym.calculus.fields import simplest
from fracsym.calculus.located import AtRoot, X
from fracsym.calculus.symbols import s
from fracsym.calculus.trigonometry import cos_pi, sin_pi
from fracsym.errors import LimitError, NoClosedFormError
from fracsym.models.power_sums import sorted_orders
from fracsym.numerics.precision import working_precision

_ZERO = sympy.S.Zero
_Crossing = tuple[sympy.Expr, int]  # k, and 1 if roots enter the right half-plane as k rises


class Loop(NamedTuple):
    P: Terms
    R: Terms
    Q: Terms
    L: sympy.Expr
    d: sympy.Expr

    @property
    def top(self) -> sympy.Expr:
        return sorted_orders([*self.P, *self.R])[-1]

    def waves(self) -> list[Wave]:
        """Their sum is -k |Q|^2 on the axis."""
        return [
            Wave(p * q, a + b, (a - b) / 2, self.d - lag)
            for terms, lag in ((self.P, _ZERO), (self.R, self.L))
            for (a, p), (b, q) in itertools.product(terms.items(), self.Q.items())
        ]

    def is_stable_at(self, k: sympy.Expr) -> bool:
        P, R, Q = (power_sum_in(s, terms) for terms in self[:3])
        return is_stable(1 / (P + R * sympy.exp(-self.L * s) + k * Q * sympy.exp(-self.d * s)))


def stable_gains(loop: Loop) -> list[Interval]:
    if not (loop.P or loop.R) or sign_of(loop.top - sorted_orders(loop.Q)[-1]) != 1:
        raise NoClosedFormError("the symbol multiplies the highest power of s in a loop with delay")
    if sign_of(loop.P.get(loop.top, _ZERO) ** 2 - loop.R.get(loop.top, _ZERO) ** 2) != 1:
        return []  # the delay leaves roots without end on or right of the axis
    side = _without_real_root(loop)
    with working_precision(128):
        frequency = _settled_frequency(loop)
    for doubling in range(MAX_DOUBLINGS):
        with working_precision(128):
            known = _gain_beyond(loop, frequency * 2**doubling)
            crossings = _crossings(loop, frequency * 2**doubling)
        if best := _least_unstable(crossings, side, known):
            return best if loop.is_stable_at(between(*best[0][:2])) else []
    raise LimitError("the stable values lie past the limit of the search over frequency")


def _without_real_root(loop: Loop) -> Interval:
    """Where the denominator has the same sign at both ends of the positive real axis."""
    rest, slope = loop.P.get(_ZERO, _ZERO) + loop.R.get(_ZERO, _ZERO), loop.Q.get(_ZERO, _ZERO)
    if slope == 0:
        if is_zero(rest):
            raise NoClosedFormError("delayed terms of the denominator cancel at the origin")
        return Interval(-sympy.oo, sympy.oo)
    end = simplest(-rest / slope)
    is_above = sign_of(slope * loop.P[loop.top]) == 1
    return Interval(end, sympy.oo) if is_above else Interval(-sympy.oo, end)


def _across(terms: Terms, near: arb, far: arb | None, top: sympy.Expr = _ZERO) -> acb:
    """Encloses the sum over s^top from s = j `near` to j `far`, or to infinity for None."""
    total = acb(0)
    for order, c in terms.items():
        gap = enclose(order - top).real
        size = (near**gap).union(arb(int(order == top)) if far is None else far**gap)
        total += enclose(c) * acb(gap / 2).exp_pi_i() * size
    return total


def _beyond(terms: Terms, top: sympy.Expr, x: arb) -> acb:
    return _across(terms, x, None, top)


def _settled_frequency(loop: Loop) -> arb:
    """Past it the phase of k only rises with frequency, or k is never real."""
    top, own = loop.top, sorted_orders(loop.Q)[-1]
    slopes = [{order: order * c for order, c in terms.items()} for terms in loop[:3]]
    for doubling in range(MAX_DOUBLINGS):
        x = (2**doubling / enclose(loop.L).real).mid()
        P, R, dP, dR = (_beyond(terms, top, x) for terms in (loop.P, loop.R, *slopes[:2]))
        Q, dQ = (_beyond(terms, own, x) for terms in (loop.Q, slopes[2]))
        room, least = P.abs_lower() - R.abs_upper(), Q.abs_lower()
        if not (room > 0 and least > 0):
            continue
        if loop.d == 0:
            turned = P * Q.conjugate() * enclose((top - own) / 2).exp_pi_i()
            if turned.imag.abs_lower() > (R * Q).abs_upper():
                return x
        # The delay turns the phase at a rate of at least L / 2, and the powers at most by this / x.
        elif (dP.abs_upper() + dR.abs_upper()) / room + dQ.abs_upper() / least < 2**doubling / 2.01:
            return x
    raise NoClosedFormError("roots cross the imaginary axis in both directions without end")


def _gain_beyond(loop: Loop, x: arb) -> float:
    """No crossing past this settled frequency has a smaller |k|. Bounds go octave by octave."""

    def bound(P: acb, R: acb, Q: acb) -> float:
        return float((P.abs_lower() - R.abs_upper()) / Q.abs_upper()) * (1 - 1e-14)

    top, own, least = loop.top, sorted_orders(loop.Q)[-1], float("inf")
    while loop.d != 0:
        P, R, Q = _beyond(loop.P, top, x), _beyond(loop.R, top, x), _beyond(loop.Q, own, x)
        if (rest := bound(P, R, Q / x ** enclose(top - own).real)) >= least:
            break
        least = min(least, max(rest, bound(*(_across(terms, x, 2 * x) for terms in loop[:3]))))
        x *= 2
    return least


def _crossings(loop: Loop, frequency: arb) -> list[_Crossing]:
    waves = loop.waves()
    pairs = itertools.product(loop.Q.items(), repeat=2)
    size = on_axis([Wave(p * q, a + b, (a - b) / 2, _ZERO) for (a, p), (b, q) in pairs], cos_pi)
    equation, gain = on_axis(waves, sin_pi), -on_axis(waves, cos_pi) / size
    crossings = []
    for low, high, rise in sign_changes(waves, frequency):
        if len(waves) == 1:  # a power of s and a delay, whose phase is linear in frequency
            ((a, p),), ((b, q),) = loop.P.items(), loop.Q.items()
            turns = int(sympy.floor((high * loop.L / sympy.pi + (a - b) / 2).evalf(30)))
            x = (turns - (a - b) / 2) * sympy.pi / loop.L
            crossings.append((-((-1) ** turns) * p / q * power(x, a - b), -rise))
        elif len(loop.Q) == 1 or not seems_zero(AtRoot(size, equation, low, high)):
            value = AtRoot(gain, equation, low, high) if gain.has(X) else gain
            crossings.append((_ZERO if seems_zero(value) else value, -rise))
    return crossings


def _least_unstable(crossings: list[_Crossing], side: Interval, known: float) -> list[Interval]:
    """The intervals with the fewest unstable roots; none if it takes larger |k| to tell."""
    if side.low >= known or side.high <= -known:
        return []
    gains = [(k, float(k), entering) for k, entering in crossings]
    gains = [x for x in gains if _is_inside(x[0], side)]
    near = [(k, entering) for k, size, entering in gains if abs(size) < known]
    groups = in_rising_groups([k for k, _ in near])
    ends = [side.low, *(near[group[0]][0] for group in groups), side.high]
    counts = [0, *itertools.accumulate(sum(near[k][1] for k in group) for group in groups)]
    for sign, end, count in ((-1, side.low, counts[0]), (1, side.high, counts[-1])):
        leaving = sum(sign * size >= known and sign * entering < 0 for _, size, entering in gains)
        if abs(end) > known and count - leaving <= min(counts):
            return []
    pairs = zip(itertools.pairwise(ends), counts, strict=True)
    return [Interval(*pair) for pair, count in pairs if count == min(counts)]


def _is_inside(k: sympy.Expr, side: Interval) -> bool:
    gaps = (gap for gap in (k - side.low, side.high - k) if not gap.has(sympy.oo))
    return all(not seems_zero(gap) and sign_of(gap) == 1 for gap in gaps)
