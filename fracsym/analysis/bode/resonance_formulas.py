"""The resonance of the models whose squared gain is one over a parabola."""

from typing import Any

import sympy

from fracsym.analysis.bode.polar_form import cos, sin
from fracsym.analysis.real_symbols import under_fractional_powers
from fracsym.calculus.enclosure import is_real_for_real_symbols, sign_of
from fracsym.calculus.exact import power, substitute
from fracsym.calculus.symbols import s
from fracsym.errors import NoClosedFormError
from fracsym.models.fractions import fraction
from fracsym.models.power_sums import power_sum

_ZERO = sympy.S.Zero
Case = tuple[sympy.Expr, sympy.Expr, Any]  # the peak, its frequency, and when they apply


def resonance_formulas(gain: sympy.Expr, shape: sympy.Expr) -> list[sympy.Expr] | None:
    """The peak and its frequency, derived for positive symbols, as their conditions state."""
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
    return [sympy.Piecewise(*column) for column in columns] if rows else None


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
    if not (side := sign_of(cos(angle))) or (ratio * side).is_positive:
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
