"""What is claimed about two expressions, and how it fares at one point."""

import math
from dataclasses import dataclass
from functools import cached_property

import sympy
from flint import acb, arb, ctx

from fracsym.analysis.verification.evaluation import AtPoint
from fracsym.analysis.verification.region import Point, Region
from fracsym.calculus.exact import substitute
from fracsym.calculus.operators import FractionalOperator
from fracsym.errors import FracsymError
from fracsym.numerics.precision import UNKNOWN, bits_for, working_precision

_ERROR_BITS = 44  # to which the error of an approximation is found
_MAX_BITS = 8192
_MAX_BITS_WITHOUT_VALUE = 1024
_SIMPLE = 1000  # SymPy can raise fractions up to this size to each other's powers


@dataclass(frozen=True, eq=False)
class Sample:
    """The outcome at a point where both sides have a value."""

    point: Point
    error: arb
    fails: bool
    digits: int  # to which the difference is known, relative to the sides
    sides: tuple[acb, acb]
    precision: int

    @cached_property
    def score(self) -> float:
        """The logarithm of the error, which neither underflows nor hides a faint slope."""
        if not self.error.is_finite():
            return math.inf
        return -math.inf if self.error.is_zero() else float(self.error.log())


@dataclass
class Claim:
    """|lhs - rhs| <= atol + rtol |rhs| throughout the region; an identity if both are zero."""

    lhs: sympy.Expr
    rhs: sympy.Expr
    region: Region
    rtol: sympy.Expr
    atol: sympy.Expr
    digits: int | None = None
    obstacle: str = ""  # the last error that kept a side from having a value

    def __post_init__(self) -> None:
        self.difference = self.lhs - self.rhs  # common terms cancel exactly
        self.is_identity = self.rtol == self.atol == 0
        self.is_slow = any(x.has(sympy.Integral, FractionalOperator) for x in (self.lhs, self.rhs))

    def sample(self, point: Point, digits: int | None = None) -> Sample | None:
        """None if a side has no value there, or none that any precision can pin down."""
        digits = digits or self.digits or (30 if self.is_slow else 60)
        length = max((x.numerator.bit_length() for x in point), default=0)
        start = -(-max(bits_for(digits if self.is_identity else 25) + 16, length + 32) // 64) * 64
        expressions, values = (self.lhs, self.rhs, self.difference), self.region.values(point)
        try:
            outcome = self._escalated(point, expressions, values, start, digits)
            if outcome is None and all(
                max(abs(x.numerator), x.denominator) <= _SIMPLE for x in point
            ):
                # A ball around 0.3 cannot tell x < 0.3 from x <= 0.3.
                lhs, rhs = (substitute(side, values) for side in expressions[:2])
                if not sympy.Tuple(lhs, rhs).has(sympy.oo, -sympy.oo, sympy.zoo, sympy.nan):
                    outcome = self._escalated(point, (lhs, rhs, lhs - rhs), {}, start, digits)
        except (FracsymError, ValueError, TypeError, ArithmeticError) as error:
            self.obstacle = str(error)
            return None
        return outcome

    def is_confirmed(self, failure: Sample) -> bool:
        """Whether the claim fails there at a higher precision too, with the same values."""
        if not all(side.is_finite() for side in failure.sides):
            return True  # an infinity that is spelled out
        digits = int(failure.precision * 0.45)
        again = Claim(self.lhs, self.rhs, self.region, sympy.S.Zero, sympy.S.Zero, digits)
        sample = again.sample(failure.point)
        if sample is None or not sample.fails:
            return False
        return all(map(acb.overlaps, sample.sides, failure.sides))

    def _escalated(
        self, point: Point, expressions: tuple, values: dict, precision: int, digits: int
    ) -> Sample | None:
        start = precision
        while precision <= (2 * start if self.is_slow else _MAX_BITS + start):
            effort = (precision // start) ** (3 if self.is_slow else 1)
            with working_precision(precision):
                enclose = AtPoint(values)
                infinities = [enclose.infinity(side) for side in expressions[:2]]
                left, right, gap = map(enclose, expressions)
                if any(infinities):
                    return _with_infinity(point, infinities, (left, right), digits)
                if not (left.is_finite() and right.is_finite() and gap.is_finite()):
                    if precision >= max(_MAX_BITS_WITHOUT_VALUE, 2 * start):
                        return None
                elif outcome := self._judged(gap, left, right, enclose, digits, effort):
                    known = _digits_known(gap, left, right, digits)
                    return Sample(point, *outcome, known, (left, right), precision)
            precision *= 2
        return None

    def _judged(
        self, gap: acb, left: acb, right: acb, enclose: AtPoint, digits: int, effort: int
    ) -> tuple[arb, bool] | None:
        """The error and whether it is too large; None if that takes more precision."""
        if gap.is_zero():
            return arb(0), False
        size = abs(gap)
        if self.is_identity:
            if not gap.contains(0):
                return (size.mid(), True) if size.rel_accuracy_bits() >= _ERROR_BITS else None
            return (arb(0), False) if _agree(gap, left, right, digits, effort) else None
        rtol, atol = enclose(self.rtol).real, enclose(self.atol).real
        allowed, unit = atol + rtol * abs(right), atol if self.rtol == 0 else rtol
        error, is_last = size / allowed * unit, effort >= 4
        if error.is_finite() and error.rel_accuracy_bits() >= _ERROR_BITS:
            is_decided = is_last or not (size - allowed).contains(0)
            return (error.mid(), bool(size > allowed)) if is_decided else None
        if allowed.contains(0) and size > allowed and (is_last or allowed.is_zero()):
            return arb.pos_inf(), True
        if is_last and gap.contains(0):
            is_small = size < allowed or (allowed.contains(0) and size < arb(10) ** (-2 * digits))
            return (arb(0), False) if is_small else None
        return None


def _agree(gap: acb, left: acb, right: acb, digits: int, effort: int) -> bool:
    """To `digits` significant digits, and as many decimals unless the sides are enormous."""
    scale = left.abs_lower().max(right.abs_lower())
    if scale.is_zero():  # both may be zero, or tiny behind a cancellation
        return effort > 1 and gap.abs_upper() < arb(10) ** -digits
    return gap.abs_upper() < arb(10) ** -digits * (scale if effort >= 8 else scale.min(arb(1)))


def _digits_known(gap: acb, left: acb, right: acb, digits: int) -> int:
    scale = left.abs_lower().max(right.abs_lower())
    if gap.is_exact() or scale.is_zero():
        return digits
    return int(min(digits, max(0, float((scale / gap.rad()).log()) / math.log(10))))


def _with_infinity(
    point: Point, infinities: list, sides: tuple[acb, acb], digits: int
) -> Sample | None:
    if infinities[0] == infinities[1]:
        return Sample(point, arb(0), False, digits, (UNKNOWN, UNKNOWN), ctx.prec)
    if not all(
        infinity or side.is_finite() for infinity, side in zip(infinities, sides, strict=True)
    ):
        return None
    left, right = (
        side if infinity is None else acb(arb.neg_inf() if infinity == -sympy.oo else arb.pos_inf())
        for infinity, side in zip(infinities, sides, strict=True)
    )
    return Sample(point, arb.pos_inf(), True, digits, (left, right), ctx.prec)
