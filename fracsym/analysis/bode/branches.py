"""Finds on which branch of the arctangent the phase of a sum lies, frequency by frequency."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import sympy
from numpy.typing import NDArray

from fracsym.analysis.axis.curves import HIGHEST, Curve, curve_of
from fracsym.calculus.enclosure import sign_of
from fracsym.errors import LimitError, NoClosedFormError, UndecidedError
from fracsym.models.asymptotics import expansion_at_origin
from fracsym.models.power_sums import Monomial, power_sum
from fracsym.numerics.line_search import short_decimal

_QUARTER = math.pi / 2
_REACH = math.pi - 0.3  # from a branch's centre; the rest is room for the phase between samples
_MAX_BRANCHES = 8
_MAX_PERIOD = 1000  # in turns of the longest delay
_STILL = Monomial(sympy.S.Zero, sympy.S.Zero)


class Branch(NamedTuple):
    """Up to `end`, the phase is within half a turn of that of j^quarters times `reference`."""

    reference: Monomial  # turns with the frequency: an imaginary order, and a delay
    quarters: int
    end: Fraction | None


def start_of(factor: sympy.Expr) -> tuple[int | None, sympy.Expr | None]:
    """The sign and the order of a sum as s falls to zero, as far as they can be told."""
    try:
        coefficient, order, _ = expansion_at_origin(factor).terms[0]
    except (NoClosedFormError, UndecidedError, IndexError):
        return None, None
    return sign_of(coefficient), order


def sampled_phase(factor: sympy.Expr, high: float) -> tuple[NDArray, NDArray]:
    """Frequencies up to `high` that resolve the continuous phase, and its values there."""
    samples = curve_of(factor).resolved(high)
    phase, (sign, order) = samples.logs.imag, start_of(factor)
    if sign is not None:
        start = float(order) * _QUARTER - (math.pi if sign < 0 else 0)  # type: ignore[arg-type]
        phase = phase - 2 * math.pi * round((phase[0] - start) / (2 * math.pi))
    return samples.omega, phase


def branches_of(factor: sympy.Expr) -> list[Branch] | None:
    """None if the phase of this sum without parameters needs many branches, or endlessly many."""
    try:
        terms = {m: complex(c) for m, c in power_sum(factor).items()}
    except NoClosedFormError:
        terms = {}
    try:
        samples = _whole_phase(factor, curve_of(factor), terms)
    except LimitError:
        return None
    turning = (Monomial(sympy.I * sympy.im(m.order), m.delay) for m in terms)
    references = list(dict.fromkeys([_STILL, *turning]))
    if samples is not None:
        return _cover(*samples, references)
    if period := _period(list(terms)):
        # A branch that holds for two periods turns with the sum, and so holds for ever.
        branches = _cover(*sampled_phase(factor, 2 * period), references)
        return branches if branches and len(branches) == 1 else None
    return None


def _period(monomials: list[Monomial]) -> float | None:
    """Of a sum whose terms differ only in their delays, which are multiples of one."""
    longest = max((m.delay for m in monomials), default=0)
    if longest == 0 or len({m.order for m in monomials}) > 1:
        return None
    ratios = [m.delay / longest for m in monomials]
    turns = math.lcm(*(x.q for x in ratios)) if all(x.is_Rational for x in ratios) else math.inf
    return 2 * math.pi * turns / float(longest) if turns <= _MAX_PERIOD else None


def _whole_phase(
    factor: sympy.Expr, curve: Curve, terms: dict[Monomial, complex]
) -> tuple[NDArray, NDArray] | None:
    """Where delays ripple for ever, the bounds that a dominant term sets stand for the samples."""
    if not curve.span and not curve.inner_delays:
        omega, phase = sampled_phase(factor, HIGHEST)
        return (omega, phase) if omega[-1] > HIGHEST / 1e20 else None
    if not terms or not (found := _dominance(terms)):
        return None
    leader, high, ratio = found
    omega, phase = sampled_phase(factor, high)
    later = high + np.geomspace(1e-3, 1e6, 64) * max(high, 1 / (curve.span or 1))
    offset = np.angle(terms[leader]) + complex(leader.order).real * _QUARTER
    offset += 2 * math.pi * round((phase[-1] - offset - _turn(leader, omega[-1])) / (2 * math.pi))
    swing = math.asin(ratio) * (-1) ** np.arange(later.size)
    return np.append(omega, later), np.append(phase, offset + _turn(leader, later) + swing)


def _dominance(terms: dict[Monomial, complex]) -> tuple[Monomial, float, float] | None:
    """The term that outweighs all others from some frequency on, and by what ratio at least."""
    orders = {m: complex(m.order) for m in terms}
    sizes = {m: abs(c * 1j ** orders[m]) for m, c in terms.items()}
    leader = max(terms, key=lambda m: (orders[m].real, sizes[m]))
    others = [
        (sizes[m] / sizes[leader], (orders[m] - orders[leader]).real) for m in terms if m != leader
    ]
    limit = sum(share for share, gap in others if gap == 0)
    for omega in 2.0 ** np.arange(-60, 60) if limit < 1 else ():
        with np.errstate(over="ignore"):
            ratio = sum(share * omega**gap for share, gap in others)
        if ratio < (1 + limit) / 2:
            return leader, omega, ratio
    return None


def _turn(reference: Monomial, omega: NDArray) -> NDArray:
    return complex(reference.order).imag * np.log(omega) - float(reference.delay) * omega


def _cover(omega: NDArray, phase: NDArray, references: Sequence[Monomial]) -> list[Branch] | None:
    """Takes the branch that reaches farthest, and changes over where two branches both hold."""
    branches: list[Branch] = []
    index, begun = 0, Fraction(0)
    while len(branches) < _MAX_BRANCHES:
        options = _options(omega, phase, references, index)
        last, _, first, branch = max(options, key=lambda option: option[:2])
        if branches:
            if first >= index or last <= index:
                return None
            begun = max(Fraction(omega[first]), Fraction(omega[index] / 4), begun)
            begun = short_decimal(begun, Fraction(omega[index]))
            branches[-1] = branches[-1]._replace(end=begun)
        branches.append(branch)
        if (index := last) == omega.size - 1:
            return branches
    return None


def _options(
    omega: NDArray, phase: NDArray, references: Sequence[Monomial], index: int
) -> Iterator[tuple[int, tuple, int, Branch]]:
    """For each branch that holds at `index`: its last sample, its plainness, its first sample."""
    for reference in references:
        relative = phase - _turn(reference, omega)
        nearest = round(relative[index] / _QUARTER)
        for quarters in range(nearest - 2, nearest + 3):
            outside = np.flatnonzero(np.abs(relative - quarters * _QUARTER) > _REACH)
            if index not in outside:
                first = outside[outside < index].max(initial=-1) + 1
                last = outside[outside > index].min(initial=omega.size) - 1
                plainness = (reference == _STILL, quarters % 2 == 0, -abs(quarters))
                yield last, plainness, first, Branch(reference, quarters, None)
