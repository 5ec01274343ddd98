"""From a claim to its verdict."""

import itertools
import math
from dataclasses import replace
from fractions import Fraction
from typing import Any

import sympy
from flint import acb

from fracsym.analysis.verification.claim import Claim, Sample
from fracsym.analysis.verification.proof import proof_of
from fracsym.analysis.verification.region import Point, Region, range_of
from fracsym.analysis.verification.search import Search
from fracsym.analysis.verification.switches import switches_of
from fracsym.analysis.verification.verdict import Status, Values, Verdict
from fracsym.calculus.exact import substitute
from fracsym.calculus.printing import decimal_text
from fracsym.calculus.terms import linear_parts
from fracsym.numerics.precision import bits_for, log2_size, raw_midpoint, to_mpmath

_PROOF_SHARE = 0.25  # of the time
_MAX_PROOF_SECONDS = 30
_QUICK = 1  # the reductions tried before the search, which can be brief if they succeed
_MAX_JUMPS = 4
_EXACT_DENOMINATOR = 1000
_POINT_DIGITS = 60


def judge(claim: Claim, seconds: float, seed: int) -> Verdict:
    """The numbers have the last word, so that no slip in the algebra proves what they refute."""
    if claim.lhs == claim.rhs:
        return Verdict("proved", "the two sides are the same expression", 0.0)
    time = min(_PROOF_SHARE * seconds, _MAX_PROOF_SECONDS)
    method = claim.is_identity and proof_of(claim.difference, claim.region, time / 3, _QUICK)
    search = Search(claim, (1 - _PROOF_SHARE) * seconds, seed, is_brief=bool(method))
    search.run()
    failures = [sample for sample in search.found if sample.fails]
    for _ in range(min(len(failures), 3)):
        failures.remove(failure := worst_of(failures))
        if claim.is_confirmed(failure):
            return _verdict("refuted", _refutation(search), search, failure)
    if search.has_failed:
        reason = "a difference that shows at one precision is not confirmed at a higher one"
        return _verdict("undecided", reason, search, None)
    # Sides that divide by zero everywhere are not equal, whatever their numerators do.
    if (search.found or claim.obstacle) and all(sample.error.is_zero() for sample in search.found):
        method = method or proof_of(claim.difference, claim.region, time * 2 / 3)
        if method:
            return _verdict("proved", f"the difference reduces to zero {method}", search, None)
    if search.gaps or not search.found:
        return _verdict("undecided", _no_value(search), search, None)
    if search.runaway:
        reason = f"the error shows no bound near {values_at(claim, search.runaway)}"
        return _verdict("undecided", reason, search, None)
    if claim.difference.has(sympy.DiracDelta):
        reason = "the sides agree apart from their impulses, which no sample can compare"
        return _verdict("undecided", reason, search, None)
    for section in _at_irrational_jumps(claim):
        verdict = judge(section, _PROOF_SHARE * seconds / _MAX_JUMPS, seed)
        if verdict.status == "refuted":
            return verdict
    worst = worst_of(search.found)
    reason = (
        "no difference was found"
        if worst.error.is_zero()
        else f"{_measure(claim)} stays within {_limit(claim)}"
    )
    reason += "; the time limit cut the search short" if search.was_cut_short else ""
    if claim.difference.has(sympy.Sum, sympy.Integral):
        reason += "; the errors of sums and integrals are estimates"
    return _verdict("holds", reason, search, None if worst.error.is_zero() else worst)


def _at_irrational_jumps(claim: Claim) -> list[Claim]:
    """The claim just where it changes branch, since no fraction tells k > √2 from k >= √2."""
    region, sections = claim.region, []
    jumps = claim.difference.has(sympy.Piecewise, sympy.sign, sympy.Heaviside)
    switches = switches_of(claim.lhs) + switches_of(claim.rhs) if jumps else []
    for switch, (x, axis) in itertools.product(
        dict.fromkeys(switches), zip(region.owners, region.axes, strict=True)
    ):
        line = linear_parts(switch, x) if switch.free_symbols == {x} else None
        if not line or not axis.is_continuous or region.owners.count(x) > 1:
            continue
        root = -line[0] / line[1]
        if root.is_real and not root.is_Rational and Fraction(str(root.evalf(60))) in axis:
            lhs, rhs = (substitute(side, {x: root}) for side in (claim.lhs, claim.rhs))
            section = Region({**region.ranges, x: range_of(x, root)})
            sections.append(replace(claim, lhs=lhs, rhs=rhs, region=section))
    return sections[:_MAX_JUMPS]


def worst_of(samples: list[Sample]) -> Sample:
    """The simplest point among those whose errors are the largest to ten digits."""
    top = max(sample.score for sample in samples)
    ties = (sample for sample in samples if sample.score >= top - 1e-10)
    return min(ties, key=lambda sample: sum(x.denominator + abs(x.numerator) for x in sample.point))


def values_at(claim: Claim, point: Point) -> Values:
    return Values({x: _substitutable(value) for x, value in claim.region.values(point).items()})


def _substitutable(value: sympy.Expr) -> sympy.Expr:
    """Long decimals become long floats: SymPy's `subs` would not finish 0.0583^0.4277 exactly."""
    long = [x for x in value.atoms(sympy.Rational) if x.q > _EXACT_DENOMINATOR or abs(x) > 10**20]
    decimals = [x for x in long if 10 ** x.q.bit_length() % x.q == 0]
    return value.xreplace(
        {x: sympy.Float(x, max(_POINT_DIGITS, len(str(x.p)) + 30)) for x in decimals}
    )


def _measure(claim: Claim) -> str:
    return "the absolute error" if claim.rtol == 0 else "the relative error"


def _limit(claim: Claim) -> str:
    if claim.rtol == 0 or claim.atol == 0:
        return decimal_text(claim.rtol + claim.atol)
    return f"{decimal_text(claim.rtol)}, apart from an absolute {decimal_text(claim.atol)}"


def _refutation(search: Search) -> str:
    claim = search.claim
    what = "the sides differ" if claim.is_identity else f"{_measure(claim)} exceeds {_limit(claim)}"
    failures = [sample.point for sample in search.found if sample.fails]
    for k, axis in enumerate(search.axes):
        if axis.is_continuous and all(point[k] in (axis.low, axis.high) for point in failures):
            what += f", though seen only at an end of the range of {claim.region.owners[k]}"
            break
    return f"{what}, as confirmed at a higher precision"


def _no_value(search: Search) -> str:
    point = (search.gaps or list(search.outcomes))[0]
    place = f" at {values}" if (values := values_at(search.claim, point)) else ""
    cause = search.claim.obstacle or "it is undefined, or no precision pins it down"
    return f"a side cannot be evaluated{place}: {cause}"


def _verdict(status: Status, reason: str, search: Search, worst: Sample | None) -> Verdict:
    skipped = sum(sample is None for sample in search.outcomes.values())
    digits = min((sample.digits for sample in search.found), default=0)
    counts = len(search.outcomes) - skipped, digits, skipped
    if worst is None:
        return Verdict(status, reason, None if status == "undecided" else 0.0, None, None, *counts)
    point = values_at(search.claim, worst.point)
    return Verdict(status, reason, _error(worst), point, _sides(worst), *counts)


def _error(sample: Sample) -> Any:
    """A float, or an mpmath number outside the range of floats."""
    if sample.score == math.inf:
        return math.inf
    return float(sample.error) if abs(sample.score) < 690 else to_mpmath(acb(sample.error), 53)


def _sides(sample: Sample) -> tuple[sympy.Expr, sympy.Expr]:
    """With enough digits to show the difference, as far as they are certain."""
    left, right = sample.sides
    shared = max(log2_size(left), log2_size(right)) - log2_size(left.mid() - right.mid())
    bits = bits_for(15) - 4 if not 20 < shared < math.inf else int(shared) + 30

    def number(part: Any) -> sympy.Expr:
        if not part.is_finite():
            return sympy.oo if part > 0 else -sympy.oo
        known = max(min(bits, part.rel_accuracy_bits()), 8)
        return (
            sympy.S.Zero if part.contains(0) else sympy.Float._new(raw_midpoint(part, known), known)
        )

    return tuple(number(side.real) + sympy.I * number(side.imag) for side in (left, right))
