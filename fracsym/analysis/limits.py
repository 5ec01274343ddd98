"""Whether a model stays bounded as s tends to 0 or to infinity in the right half-plane."""

import sympy

from fracsym.analysis.matignon import IMPROPER, NOT_CAUSAL, UNBOUNDED_AT_ORIGIN
from fracsym.errors import NoClosedFormError, UndecidedError
from fracsym.models.asymptotics import INFINITY, ORIGIN, series_of, with_exponentials
from fracsym.models.fractions import fraction
from fracsym.models.series import (
    DELAY_ORDER,
    ONE,
    ZERO,
    Series,
    combined,
    compare,
    damping_of,
    least,
)

EXPONENTIAL = "it grows exponentially in the right half-plane"


def unbounded_end(expression: sympy.Expr) -> str | None:
    """Why the model is unbounded at an end. None if only its poles could make it so."""
    faults, doubts = [], []
    for check in (_fault_at_infinity, _fault_at_origin):
        try:
            faults.append(check(expression))
        except (NoClosedFormError, UndecidedError) as doubt:
            doubts.append(doubt)
    if doubts and not any(faults):
        raise doubts[0]
    return next(filter(None, faults), None)


def order_at_origin(expression: sympy.Expr) -> sympy.Expr:
    """The a for which the model behaves as s^a; infinite where an exponential takes over."""
    upper, lower = _both_series(expression, ORIGIN)
    return _relative_order(upper, lower)


def _fault_at_origin(expression: sympy.Expr) -> str | None:
    return UNBOUNDED_AT_ORIGIN if compare_with_zero(order_at_origin(expression)) < 0 else None


def _fault_at_infinity(expression: sympy.Expr) -> str | None:
    upper, lower = _both_series(expression, INFINITY)
    growth = combined(upper.growth, lower.growth, -ONE)
    if growth and compare(least(growth), DELAY_ORDER) < 0:
        return EXPONENTIAL
    if compare(growth.get(DELAY_ORDER, ZERO), ZERO) > 0:
        if all(monomial.delay != 0 for monomial in upper.terms):
            raise UndecidedError("cannot tell whether the model is causal")
        return NOT_CAUSAL
    order = _relative_order(upper, lower)
    return EXPONENTIAL if order == -sympy.oo else IMPROPER if compare_with_zero(order) < 0 else None


def compare_with_zero(order: sympy.Expr) -> int:
    return -1 if order == -sympy.oo else compare(order, ZERO)


def _both_series(expression: sympy.Expr, end: int) -> tuple[Series, Series]:
    upper, lower = fraction(with_exponentials(expression))
    return series_of(upper, end), series_of(lower, end)


def _relative_order(upper: Series, lower: Series) -> sympy.Expr:
    """In the small variable. Where the numerator has only a bound, that must be above 0."""
    order = upper.lowest - lower.lowest
    if damping := damping_of(combined(upper.growth, lower.growth, -ONE)):
        order = -compare(damping[least(damping)], ZERO) * sympy.oo
    if not lower.terms or (not upper.terms and compare_with_zero(order) <= 0):
        raise UndecidedError("the model has no leading power of s at s = 0 or at infinity")
    return order
