"""What remains of a model at zero and at infinite frequency."""

import sympy

from fracsym.calculus.enclosure import sign_of
from fracsym.calculus.symbols import s
from fracsym.errors import NoClosedFormError
from fracsym.models.asymptotics import expansion_at_infinity, expansion_at_origin
from fracsym.models.fractions import fraction
from fracsym.models.power_sums import value_at_origin


def origin_term(expression: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    """(c, a) such that a nonzero model behaves as c s^a near s = 0."""
    expansion = expansion_at_origin(expression)
    if expansion.exponent != 0 or not expansion.terms:
        raise NoClosedFormError("the model does not behave as a power of s at the origin")
    return expansion.terms[0].coefficient, expansion.terms[0].order


def infinity_term(expression: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    """(c, a) such that it behaves as c s^a at high frequency, where c may hold delays.

    The order is infinite for a factor such as exp(-sqrt(s)).
    """
    expansions = [expansion_at_infinity(part) for part in fraction(expression)]
    if not all(expansion.terms for expansion in expansions):
        raise NoClosedFormError("the model does not behave as a power of s at infinity")
    upper, lower = (
        sympy.Add(*(term.coefficient * sympy.exp(-term.delay * s) for term in expansion.terms))
        for expansion in expansions
    )
    exponent = expansions[0].exponent - expansions[1].exponent
    if exponent == 0:
        return upper / lower, expansions[0].terms[0].order - expansions[1].terms[0].order
    coefficient, order, _ = expansion_at_infinity(exponent).terms[0]
    if not (growth := sign_of(sympy.re(coefficient * sympy.exp(sympy.I * sympy.pi * order / 2)))):
        raise NoClosedFormError("the model oscillates ever faster at infinity")
    return upper / lower, growth * sympy.oo


def limit_at(end: float, expression: sympy.Expr) -> sympy.Expr:
    """The limit at the frequency 0 or infinity, in which delays remain; `oo` if unbounded."""
    if expression == 0:
        return expression
    try:
        coefficient, order = infinity_term(expression) if end else origin_term(expression)
    except NoClosedFormError:
        if end:
            raise
        value = value_at_origin(expression)
        return sympy.oo if value.is_infinite else value
    growth = int(sympy.sign(order)) if order.is_infinite else sign_of(order)
    if growth == 0:
        return coefficient
    return sympy.oo if (growth == 1) == bool(end) else sympy.S.Zero
