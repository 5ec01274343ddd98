"""Counts the zeros in the right half-plane by the argument principle.

The contour runs along the imaginary axis and closes by two arcs, on which one power of s is proved
to outweigh the rest. The axis is cut into pieces, on each of which the phase is proved to stay
within a right angle of a known one. Where two pieces meet, that fixes the number of whole turns.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import sympy
from flint import acb, arb, fmpq

from fracsym.analysis.spectrum.ends import (
    RIGHT_HALF_PLANE,
    inner_log_radius,
    inner_phase,
    outer_log_radius,
    outer_phase,
)
from fracsym.analysis.spectrum.taylor import Patch, Singular, precision_for, series_length
from fracsym.errors import NoClosedFormError, UndecidedError
from fracsym.models.quasipolynomials import (
    Quasipolynomial,
    Summand,
    branching_terms,
    singular_sums,
)
from fracsym.models.series import ONE, ZERO, compare, real_ball
from fracsym.numerics.precision import working_precision

_MAX_PIECES = 20_000
_FINEST_BITS = 60  # a zero nearer to the axis than this is left to the search


class _Piece(NamedTuple):
    """From log omega = start on, the phase is within a right angle of phase - delay omega."""

    start: fmpq
    phase: arb
    delay: sympy.Expr


@lru_cache(maxsize=256)
def right_zero_count(function: Quasipolynomial) -> int | None:
    """How many zeros have Re s > 0. A number also proves that no s != 0 on the axis is one.

    The implicit terms must be analytic in the right half-plane; see `is_analytic`.
    """
    if _lies_in_a_half_plane(function):
        return 0
    try:
        low = inner_log_radius(function, RIGHT_HALF_PLANE)
        high = outer_log_radius(function, RIGHT_HALF_PLANE)
        if low is None or high is None:
            return None
        upward = _turns(function, low, high, 1)
        if not function.is_real:
            return _turns(function, low, high, -1) - upward
    except (NoClosedFormError, UndecidedError):
        return None
    with working_precision(64):
        ends = inner_phase(function, acb(low)) - outer_phase(function, acb(high))
        return round(float(ends) / math.pi) - 2 * upward


def _lies_in_a_half_plane(function: Quasipolynomial) -> bool:
    """Positive terms whose orders differ by less than 2 cannot cancel for Re s >= 0."""
    is_narrow = function.is_power_sum and compare(function.summands[-1].order, 2 * ONE) < 0
    return is_narrow and all(x.coefficient.is_positive for x in function.summands)


def _turns(function: Quasipolynomial, low: int, high: int, direction: int) -> int:
    """The whole turns by which the phase, followed out along half the axis, leads the outer one."""

    def log_point(log_omega: int) -> acb:
        return acb(log_omega, direction * arb.pi() / 2)

    with working_precision(128 + 2 * min(high, 10_000)):
        first = _Piece(fmpq(low), inner_phase(function, log_point(low)), ZERO)
        last = _Piece(fmpq(high), outer_phase(function, log_point(high)), ZERO)
    turns, before = 0, first
    for piece in [*_pieces(function, low, high, direction), last]:
        turns += _turns_at_joint(before, piece, direction)
        before = piece
    return turns


def _turns_at_joint(before: _Piece, after: _Piece, direction: int) -> int:
    lag = before.delay - after.delay if before.delay is not after.delay else ZERO
    with working_precision(128 + (0 if lag is ZERO else 2 * min(abs(int(after.start)), 10_000))):
        gap = before.phase - after.phase
        if lag is not ZERO:
            gap -= direction * real_ball(lag) * arb(after.start).exp()
        turns = (gap / (2 * arb.pi()) + 0.5).floor().unique_fmpz()
    if turns is None:
        raise UndecidedError("the phase is not known well enough")
    return int(turns)


def _pieces(function: Quasipolynomial, low: int, high: int, direction: int) -> Iterator[_Piece]:
    """Marches outward in steps of 2^level, which grow while the proofs succeed."""
    delays = list(dict.fromkeys(x.delay for x in function.summands))
    start, level, may_grow = fmpq(low), 0, True
    for _ in range(_MAX_PIECES):
        step = min(fmpq(2) ** level, high - start)
        with working_precision(precision_for(function, -min(level, 0)), series_length(function)):
            found = _phase_on(function, start + step / 2, step / 2, direction)
        if found is not None:
            yield _Piece(start, found[0], delays[found[1]])
            if (start := start + step) == high:
                return
            level, may_grow = level + may_grow, True
        elif (level := level - 1) < -_FINEST_BITS:
            break
        else:
            may_grow = False
    raise UndecidedError("the phase cannot be followed along the imaginary axis")


def _phase_on(
    function: Quasipolynomial, centre: fmpq, radius: fmpq, direction: int
) -> tuple[arb, int] | None:
    """A phase, and the index of a delay, that hold along a piece of the axis."""
    try:
        patch = Patch(function, arb(centre), arb(direction) / 2, arb(radius), is_ray=True)
    except Singular:
        return None
    if (k := patch.dominant_group(arb(0), arb(0))) is not None:
        return _phase(patch.groups[k].centre), k
    return (_phase(patch.whole.centre), 0) if patch.whole and patch.whole.lower > 0 else None


def _phase(value: acb) -> arb:
    return (-value).arg() + arb.pi() if value.real < 0 else value.arg()


@lru_cache(maxsize=256)
def is_analytic(expression: sympy.Expr) -> bool:
    """True if it is proved that no implicit term is singular, or has a cut, for Re s >= 0, s != 0.

    A base without poles there, which is never negative on the contour, is not so inside either.
    """
    branching = (
        Quasipolynomial((Summand(ONE, ZERO, ZERO, sympy.sqrt(node.args[0], evaluate=False)),))
        for node in branching_terms(expression)
    )
    return all(right_zero_count(f) == 0 for f in (*singular_sums(expression), *branching))
