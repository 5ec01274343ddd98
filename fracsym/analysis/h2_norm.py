"""The H2 norm in closed form: when it is finite, and which formula holds there.

Unlike in Valério (2005, section 5.5.4), the norm is infinite at equality in the degree test, and
for an unstable model.
"""

import sympy
from sympy.logic.boolalg import Boolean

from fracsym.analysis.conditions.factors import factored, roots_condition
from fracsym.analysis.energy.formulas import Piece, norm_formulas, special_orders
from fracsym.analysis.matignon import has_unstable_pole, order_at_origin
from fracsym.analysis.stability_condition import both, shape_conditions
from fracsym.calculus.enclosure import (
    is_real_for_real_symbols,
    sign_for_positive_symbols,
    sign_of,
)
from fracsym.calculus.exact import substitute
from fracsym.calculus.roots import coefficients_of
from fracsym.calculus.symbols import W, s
from fracsym.errors import NoClosedFormError
from fracsym.models.commensurate import CommensurateForm, commensurate_form
from fracsym.models.polynomial_fractions import product_of
from fracsym.models.transfer_function import TransferFunction

_HALF = sympy.S.Half


def h2_norm(G: TransferFunction) -> sympy.Expr:
    """The square root of the energy of the impulse response: exact, or `oo`.

    It is infinite if G has a pole on or right of the imaginary axis, falls off no faster than
    s^-0.5, or grows as fast as s^-0.5 at the origin. With symbols it is a `Piecewise` that holds
    that condition, and the limits of the formula.
    """
    try:
        return _norm(G.expr)
    except NoClosedFormError as error:
        raise NoClosedFormError(f"the H2 norm has no closed form: {error}") from None


def _norm(expression: sympy.Expr) -> sympy.Expr:
    form = commensurate_form(expression)
    if not form.parts:
        return sympy.S.Zero
    delays = {part.delay for part in form.parts}
    if -1 in map(sign_for_positive_symbols, delays):
        return sympy.oo  # not causal, so not in H2
    if len(delays) == 1:
        expression = TransferFunction(expression * sympy.exp(delays.pop() * s)).expr
    if not (form.factors or delays):
        return sympy.oo  # powers of s diverge at one end or the other
    if (finite := _finiteness(expression, form)) is sympy.false:
        return sympy.oo
    if delays:
        raise NoClosedFormError("the numerator holds several delays")
    if not is_real_for_real_symbols(expression):
        raise NoClosedFormError("the model has complex coefficients")
    *special, (general, _) = _pieces(expression, form, finite)
    undefined = [(sympy.nan, x) for x in _loses_degree(form) if x is not sympy.false]
    if len(special) > 1:
        return sympy.Piecewise(*undefined, (sympy.oo, ~finite), *special, (general, True))
    special = [(formula, holds & _given(holds, finite)) for formula, holds in special]
    return sympy.Piecewise(*special, (general, finite), *undefined, (sympy.oo, True))


def _given(special: Boolean, finite: Boolean) -> Boolean:
    """What is left of the condition at a special order."""
    equations = (x.args for x in sympy.And.make_args(special) if isinstance(x, sympy.Eq))
    return finite.subs({x: value for x, value in equations if x.is_Symbol and value.is_number})


def _finiteness(expression: sympy.Expr, form: CommensurateForm) -> Boolean:
    orders = [form.order, *(part.offset for part in form.parts)]
    if any(x.free_symbols - {W} for x in (*orders, product_of(form.factors))):
        model = factored(expression)
        shape = both(*shape_conditions(model, _HALF))
        return shape if shape is sympy.false else both(shape, roots_condition(model.factors))
    margins = [order_at_origin(form) + _HALF, *(order - _HALF for order in form.relative_orders())]
    is_finite = all(sign_of(margin) == 1 for margin in margins)
    return sympy.true if is_finite and not has_unstable_pole(expression) else sympy.false


def _pieces(expression: sympy.Expr, form: CommensurateForm, finite: Boolean) -> list[Piece]:
    general, pieces = norm_formulas(form), []
    for values in special_orders(form) or ():
        if finite.subs(values) is not sympy.false:
            there = commensurate_form(TransferFunction(substitute(expression, values)).expr)
            at_order = sympy.Eq(*values.popitem())
            pieces += [(formula, at_order & holds) for formula, holds in norm_formulas(there)]
    return [*pieces, *general]


def _loses_degree(form: CommensurateForm) -> list[Boolean]:
    """Where a leading coefficient vanishes, and the model that is left might have a finite norm."""
    if all(sign_of(order - form.order - _HALF) in (0, -1) for order in form.relative_orders()):
        return []
    leads = (coefficients_of(factor)[-1] for factor, _ in form.factors)
    return [sympy.Eq(lead, 0) for lead in leads]
