"""Stability as a condition on the symbols of a model."""

from collections.abc import Iterator
from typing import Any

import sympy
from sympy.logic.boolalg import Boolean

from fracsym.analysis.conditions.factors import Factored, factored, roots_condition
from fracsym.analysis.conditions.inequalities import positive
from fracsym.analysis.stability import is_stable
from fracsym.calculus.enclosure import is_zero, sign_of
from fracsym.calculus.symbols import s
from fracsym.errors import InputError, NoClosedFormError, UndecidedError
from fracsym.models.building import entries
from fracsym.models.multivariable import pole_model
from fracsym.models.power_sums import leading_term
from fracsym.models.state_space import StateSpace
from fracsym.numerics.calls import guarded


@guarded
def stability_condition(G: Any) -> Boolean:
    """The condition on the real symbols of `G` under which it is stable, as a SymPy Boolean.

    One free coefficient gives exact intervals at any degree, and so does a loop with one delay and
    a free gain or delay. Several symbols give inequalities up to degree 2 in s^q, where q may be a
    symbol too; at any degree for 1 <= q < 2; and for three terms of any orders. Values at which a
    zero happens to cancel an unstable pole do not count as stable. A state space is judged by its
    eigenvalues.

    >>> import fracsym as fs
    >>> fs.stability_condition("1/(s^1.5 + k s^0.5 + 1)")
    k > -2**(2/3)/2
    >>> fs.stability_condition("1/(s^(2a) + b s^a + c)")
    (a > 0) & (c > 0) & (a < 2) & (b > -2*sqrt(c)*cos(pi*a/2))
    """
    if isinstance(G, StateSpace):
        return _condition([pole_model(G).expr], may_lose_degree=False)
    expressions = [entry.expr for row in entries(G) for entry in row]
    return _condition(expressions, may_lose_degree=True)


def _condition(expressions: list[sympy.Expr], may_lose_degree: bool) -> Boolean:
    def at_lower_degree(symbol: sympy.Symbol, value: sympy.Expr) -> bool:
        return may_lose_degree and all(_is_stable_at(x, symbol, value) for x in expressions)

    if not all(is_stable(x) for x in expressions if x.free_symbols <= {s}):
        return sympy.false
    try:
        models = [factored(x) for x in expressions if x.free_symbols - {s}]
        shape = sympy.And(*(x for model in models for x in shape_conditions(model)))
        if shape is sympy.false:
            return shape
        factors = [factor for model in models for factor in model.factors]
        return both(shape, roots_condition(factors, at_lower_degree))
    except NoClosedFormError as error:
        raise NoClosedFormError(
            f"the stability condition has no closed form: {error}. Substitute numbers with subs "
            "and call is_stable, or map two symbols with stability_region"
        ) from None


def _is_stable_at(expression: sympy.Expr, symbol: sympy.Symbol, value: sympy.Expr) -> bool:
    divisors = (x.base for x in expression.atoms(sympy.Pow) if x.exp.is_negative)
    if any(is_zero(x.xreplace({symbol: value})) for x in divisors):
        return False
    try:
        return is_stable(expression.xreplace({symbol: value}))
    except (InputError, UndecidedError):
        return False


def shape_conditions(model: Factored, margin: sympy.Expr | None = None) -> Iterator[Boolean]:
    """That the model is causal, bounded at the origin and proper.

    With a `margin`, it may grow more slowly than s^-margin at the origin, and must fall faster.
    """
    tops = {x.order for factor in model.factors for x in factor if x.order.free_symbols}
    signed = {x for top in tops for x in top.free_symbols if sign_of(top / x) == 1}
    as_positive = {x: sympy.Dummy(positive=True) for x in signed}

    def holds(quantity: sympy.Expr, or_zero: bool) -> Boolean:
        verdict = positive(sympy.expand(quantity).xreplace(as_positive), or_zero)
        return positive(quantity, or_zero) if verdict.free_symbols else verdict

    orders = lowest = {x.order for x in model.numerator}
    delays = {x.delay for x in model.numerator}
    if len(delays) > 1 and all(order.is_number for order in orders):
        lowest = {leading_term(model.numerator)[1]}  # delayed terms may cancel at the origin
    yield from (positive(delay, or_zero=True) for delay in delays)
    yield from (holds(order + (margin or 0), margin is None) for order in lowest)
    yield from (holds(model.degree - order - (margin or 0), margin is None) for order in orders)


def both(*conditions: Boolean) -> Boolean:
    """`And`, which keeps only the tightest numeric bound on each side of an expression."""
    bounds: dict[tuple, Any] = {}
    others = []
    for x in sympy.And.make_args(sympy.And(*conditions)):
        if not isinstance(x, sympy.Lt | sympy.Le | sympy.Gt | sympy.Ge) or x.rhs.free_symbols:
            others.append(x)
            continue
        known = bounds.setdefault(key := (x.lhs, x.gts == x.lhs), x)
        if known is not x and not x.func(known.rhs, x.rhs):
            bounds[key] = x
    for (side, is_lower), x in bounds.items():
        upper = bounds.get((side, False)) if is_lower else None
        if upper is not None and not (x.func(upper.rhs, x.rhs) and upper.func(x.rhs, upper.rhs)):
            return sympy.false
    return sympy.And(*others, *bounds.values())
