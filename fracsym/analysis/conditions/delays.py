"""The stable delays of P(s) + Q(s) exp(-L s).

Roots cross the axis only where |P| = |Q|, once in each period of the delay. They enter the right
half-plane at the highest such frequency, leave it at the next, and so on.
"""

import itertools

import sympy

from fracsym.analysis.conditions.crossings import (
    Terms,
    axis_product,
    frequencies,
    nonzero,
    power_sum_in,
    seems_zero,
)
from fracsym.analysis.conditions.intervals import Interval, between, in_rising_groups
from fracsym.analysis.stability import is_stable
from fracsym.calculus.enclosure import sign_of
from fracsym.calculus.located import X
from fracsym.calculus.symbols import s
from fracsym.calculus.trigonometry import cos_pi, sin_pi
from fracsym.errors import LimitError, UndecidedError
from fracsym.models.power_sums import sorted_orders

MAX_CROSSINGS = 500


def stable_delays(P: Terms, Q: Terms) -> list[Interval]:
    def is_stable_at(delay: sympy.Expr) -> bool:
        total = power_sum_in(s, P) + power_sum_in(s, Q) * sympy.exp(-delay * s)
        return total != 0 and is_stable(1 / total)

    zero, top = sympy.S.Zero, sorted_orders([*P, *Q])[-1]
    has_zero = is_stable_at(zero)
    alone = [Interval(zero, zero, True, True)] if has_zero else []
    if sign_of(P.get(top, zero) ** 2 - Q.get(top, zero) ** 2) != 1:
        return alone  # any delay leaves roots without end on or right of the axis
    crossings = _crossings(P, Q)
    groups = in_rising_groups([delay for delay, _ in crossings])
    ends = [zero, *(crossings[group[0]][0] for group in groups), sympy.oo]
    entered = [0, *itertools.accumulate(sum(crossings[k][1] for k in group) for group in groups)]
    # Only the intervals with the fewest unstable roots can be stable, and then all of them are.
    best = [
        Interval(low, high, has_zero and low == 0)
        for (low, high), count in zip(itertools.pairwise(ends), entered, strict=True)
        if count == min(entered)
    ]
    return best if is_stable_at(between(*best[0][:2])) else alone


def _crossings(P: Terms, Q: Terms) -> list[tuple[sympy.Expr, int]]:
    """Positive delays with their directions, up to where more roots have entered than can leave."""
    sizes = [axis_product(x, x, cos_pi) for x in (P, Q)]
    equation = nonzero({k: sizes[0].get(k, 0) - sizes[1].get(k, 0) for k in sizes[0] | sizes[1]})
    found = frequencies(equation)[::-1]
    rates = [float(x.value / (2 * sympy.pi)) for x in found]
    net = sum(rates[::2]) - sum(rates[1::2])
    if found and (len(found) + 1) * sum(rates) > MAX_CROSSINGS * net:
        raise LimitError(f"stability may switch at more than the limit of {MAX_CROSSINGS} delays")
    real, imaginary = (power_sum_in(X, axis_product(Q, P, f)) for f in (cos_pi, sin_pi))
    crossings = []
    for k, (x, rate) in enumerate(zip(found, rates, strict=True)):
        if seems_zero(x.at(real**2 + imaginary**2)):
            raise UndecidedError("a root seems to lie on the imaginary axis for every delay")
        if seems_zero(x.at(imaginary)):
            angle = sympy.pi * (1 if sign_of(x.at(real)) == 1 else 2)
        else:
            angle = sympy.pi + sympy.atan2(imaginary, real)
        count = int((len(found) + 1) * rate / net) + 1
        delays = (x.at((angle + 2 * sympy.pi * m) / X) for m in range(count))
        crossings += [(delay.replace(sympy.atan, _arctangent), (-1) ** k) for delay in delays]
    return crossings


def _arctangent(ratio: sympy.Expr) -> sympy.Expr:
    """SymPy does not undo a tangent or a cotangent that is written as a quotient."""
    for angle in (x.args[0] for x in ratio.atoms(sympy.sin) if x.is_number):
        quotient = sympy.sin(angle, evaluate=False) / sympy.cos(angle, evaluate=False)
        for written, plain in ((quotient, angle), (1 / quotient, sympy.pi / 2 - angle)):
            if ratio in (written, -written) and 0 < plain < sympy.pi / 2:
                return ratio / written * plain
    return sympy.atan(ratio)
