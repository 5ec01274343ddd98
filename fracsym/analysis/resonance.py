"""The resonance peak and its frequency, as formulas or to any precision."""

import math
from typing import Any, NamedTuple

import mpmath
import sympy
from flint import acb

from fracsym.analysis.axis.curves import siso_curve
from fracsym.analysis.axis.peaks import Peak, gain_peaks
from fracsym.analysis.bode.polar_form import cos, sin
from fracsym.analysis.bode_formulas import expression_in_s
from fracsym.analysis.real_symbols import under_fractional_powers
from fracsym.calculus.enclosure import Enclosure, is_real_for_real_symbols, sign_of, to_digits
from fracsym.calculus.exact import power, substitute
from fracsym.calculus.located import AtRoot, X
from fracsym.calculus.symbols import s
from fracsym.errors import NoClosedFormError, UndecidedError
from fracsym.models.building import siso
from fracsym.models.discrete import DiscreteTransferFunction
from fracsym.models.fractions import fraction
from fracsym.models.power_sums import power_sum
from fracsym.numerics.precision import bits_for, working_precision

_TIE_DIGITS = 100  # peaks that agree this far count as equal
_ZERO = sympy.S.Zero
Case = tuple[sympy.Expr, sympy.Expr, Any]  # the peak, its frequency, and when they apply


class Resonance(NamedTuple):
    peak: Any
    frequency: Any


def resonance(G: Any, *, digits: int | None = None) -> Resonance:
    """(peak, frequency): the supremum of |G(j omega)|, and where it lies, in rad/s.

    K / (a s^q + b) and K / (a s^2 + b s + c) give formulas, with their conditions. Any other model
    without symbols gives numbers that `evalf` to any precision, or mpmath numbers with `digits`.
    A gain that only falls peaks at 0. Stability is not tested, as it is by `hinf_norm`.

    >>> import fracsym as fs
    >>> fs.resonance("1/(s^1.5 + 1)")
    Resonance(peak=sqrt(2), frequency=2**(2/3)/2)
    >>> fs.resonance("1/(0.8 s^2.2 + 0.5 s^0.9 + 1)").peak.evalf(25)
    4.620837303192827850804424
    """
    if digits is not None:
        bits_for(digits)
    result = _numeric(G) if isinstance(G, DiscreteTransferFunction) else _continuous(siso(G).expr)
    if digits is None:
        return result
    return Resonance(*(_to_mpmath(value, digits) for value in result))


def _to_mpmath(value: sympy.Expr, digits: int) -> Any:
    return mpmath.inf if value is sympy.oo else to_digits(value, digits)


def _continuous(model: sympy.Expr) -> Resonance:
    factors = [x for x in sympy.Mul.make_args(model) if not _is_delay(x)]
    gain, shape = sympy.Mul(*factors).as_independent(s, as_Add=False)
    if not shape.has(s):
        return Resonance(abs(gain), _ZERO)
    if formulas := _formulas(gain, shape):
        return formulas
    if parameters := shape.free_symbols - {s}:
        names = ", ".join(sorted(map(str, parameters)))
        raise NoClosedFormError(
            "the resonance has a formula only for K/(a s^q + b) and K/(a s^2 + b s + c); "
            f"substitute numbers for {names} with subs to get its digits"
        )
    scale, shape = (abs(gain), shape) if gain.free_symbols else (1, gain * shape)
    peak, frequency = _numeric(shape)
    return Resonance(scale * peak, frequency)


def _is_delay(factor: sympy.Expr) -> bool:
    if not isinstance(factor, sympy.exp) or (lag := sympy.expand(factor.args[0] / s)).has(s):
        return False
    return is_real_for_real_symbols(lag)


def _formulas(gain: sympy.Expr, shape: sympy.Expr) -> Resonance | None:
    """Derived for positive coefficients; the conditions say so where a symbol's sign is open."""
    unsigned = sorted((x for x in shape.free_symbols - {s} if x.is_positive is None), key=str)
    stand_ins = {x: sympy.Dummy(x.name, positive=True) for x in unsigned}
    top, by_order = _over_sum(substitute(shape, stand_ins))
    if len(by_order) == 2 and (constant := by_order.pop(_ZERO, None)) is not None:
        cases = _one_power(*by_order.popitem(), constant)
    elif set(by_order) == {0, 1, 2}:
        cases = _second_order(*(by_order[sympy.Integer(k)] for k in range(3)))
    else:
        return None
    assumed = set(unsigned) - under_fractional_powers(shape)
    originals = {new: old for old, new in stand_ins.items()}
    size = abs(substitute(gain * top, stand_ins))
    scaled = [(size * peak, frequency, when) for peak, frequency, when in cases]
    rows = [[substitute(sympy.sympify(x, strict=True), originals) for x in case] for case in scaled]
    conditions = [_with_signs(row[2], assumed) for row in rows]
    columns = (zip([row[k] for row in rows], conditions, strict=True) for k in (0, 1))
    return Resonance(*(sympy.Piecewise(*column) for column in columns)) if rows else None


def _with_signs(condition: Any, positive: set[sympy.Symbol]) -> Any:
    """Adds x > 0 for each of the symbols, unless the condition implies it."""
    bounds = (c for c in sympy.And.make_args(condition) if isinstance(c, sympy.StrictGreaterThan))
    implied = {bound.lhs for bound in bounds if bound.rhs.is_nonnegative}
    return sympy.And(condition, *(x > 0 for x in positive - implied))


def _over_sum(shape: sympy.Expr) -> tuple[sympy.Expr, dict[sympy.Expr, sympy.Expr]]:
    """The model as a constant over {order: coefficient}, which is empty if it has no such form."""
    try:
        upper, lower = map(power_sum, fraction(shape))
    except NoClosedFormError:
        return _ZERO, {}
    if len(upper) != 1 or any(m.delay != 0 for m in lower) or not is_real_for_real_symbols(shape):
        return _ZERO, {}
    ((first, top),) = upper.items()
    return top, {sympy.expand(monomial.order - first.order): c for monomial, c in lower.items()}


def _one_power(order: sympy.Expr, slope: sympy.Expr, constant: sympy.Expr) -> list[Case]:
    """Barbosa et al. 2004, eq. 8: |D|^2 is a parabola in omega^order, and this is its vertex."""
    ratio, angle = constant / slope, order * sympy.pi / 2
    flat = 1 / abs(constant), _ZERO
    if not order.is_positive:
        return []
    if not order.is_number:
        frequency = sympy.powdenest(ratio ** (1 / order)) * (-cos(angle)) ** (1 / order)
        is_damped = sympy.And(order > 1, order <= 2, ratio > 0)
        cases = [(flat[0] / sin(angle), frequency, is_damped), (*flat, (order <= 1) & (ratio > 0))]
        return [] if ratio.is_negative else cases
    if (side := sign_of(cos(angle))) == 0 or (ratio * side).is_positive:
        return [(*flat, True)]
    frequency = power(-side * ratio, 1 / order) * power(side * cos(angle), 1 / order)
    peak = flat[0] / (sign_of(sin(angle)) * sin(angle)) if sin(angle) != 0 else sympy.oo
    return [(peak, frequency, ratio * side < 0), (*flat, True)]


def _second_order(c: sympy.Expr, b: sympy.Expr, a: sympy.Expr) -> list[Case]:
    """|D|^2 is a parabola in omega^2."""

    def root(square: sympy.Expr) -> sympy.Expr:
        positive, rest = sympy.S.One, sympy.S.One
        for factor in sympy.Mul.make_args(sympy.factor_terms(square)):
            positive, rest = (
                (positive * factor, rest) if factor.is_positive else (positive, rest * factor)
            )
        return sympy.sqrt(positive) * sympy.sqrt(rest)

    excess = sympy.factor_terms(2 * a * c - b**2)
    has_peak = sympy.Mul(*(x for x in sympy.Mul.make_args(excess) if not x.is_positive)) > 0
    peak = 2 * abs(a) / (abs(b) * root(4 * a * c - b**2))
    return [(peak, root(excess / 2) / abs(a), has_peak), (1 / abs(c), _ZERO, True)]


def _numeric(G: Any) -> Resonance:
    """Refines each peak that the search in doubles cannot tell from the highest."""
    peaks = gain_peaks(G)
    refined = [found for peak in peaks if (found := _refined(G, peak))]
    if not refined:
        raise UndecidedError(
            f"the peak of about {peaks[0].gain:.10g} near {peaks[0].frequency:.6g} rad/s cannot be "
            "refined; use hinf_norm"
        )
    if len(refined) == 1:
        return refined[0]
    heights = [_to_mpmath(x.peak, _TIE_DIGITS + 10) for x in refined]
    with mpmath.workdps(_TIE_DIGITS + 10):
        level = max(heights) * (1 - mpmath.mpf(10) ** -_TIE_DIGITS)
    highest = (x for x, height in zip(refined, heights, strict=True) if height >= level)
    return min(highest, key=lambda x: (abs(float(x.frequency)), float(x.frequency) < 0))


def _refined(G: Any, peak: Peak) -> Resonance | None:
    curve, direction = siso_curve(G), -1 if peak.frequency < 0 else 1
    if abs(peak.frequency) in (0, curve.nyquist):
        top = sympy.pi / G.dt if curve.is_discrete else sympy.oo
        limit = sympy.oo if peak.gain == math.inf else curve.limit(abs(peak.frequency))
        if limit.has(s) and sympy.cancel(limit / curve.expr) == 1:
            return None  # the gain is periodic, so it has the same peak earlier
        if limit.has(s):
            raise NoClosedFormError("the gain peaks only in the limit of its ripple; use hinf_norm")
        return Resonance(abs(limit), direction * top if peak.frequency else _ZERO)
    upper, lower = fraction(expression_in_s(G))
    on_axis = {s: direction * sympy.I * X}
    inverse, rate = (substitute(x, on_axis) for x in (lower / upper, (lower / upper).diff(s)))
    # The slope of |1/G|^2, which also passes through zero at a pole.
    slope = direction * sympy.I * rate * sympy.conjugate(inverse, evaluate=False)
    if not (bracket := _bracket(slope, sympy.Rational(abs(peak.frequency)))):
        return None
    height = sympy.Abs(substitute(upper / lower, on_axis), evaluate=False)
    gain = sympy.oo if peak.gain == math.inf else AtRoot(height, slope, *bracket)
    return Resonance(gain, AtRoot(direction * X, slope, *bracket))


def _bracket(slope: sympy.Expr, centre: sympy.Rational) -> tuple[sympy.Expr, sympy.Expr] | None:
    """None on a plateau, where the search in doubles saw a peak in rounding error."""
    for bits in range(50, 0, -7):
        ends = centre * (1 - sympy.S(2) ** -bits), centre * (1 + sympy.S(2) ** -bits)
        with working_precision(512):
            left, right = (Enclosure({X: acb(x.p) / x.q})(slope).real for x in ends)
            if left < 0 < right:
                return ends
    return None
