"""Step and impulse responses as formulas."""

from collections import defaultdict
from typing import Any

import sympy

from fracsym.calculus.enclosure import sign_for_positive_symbols
from fracsym.calculus.exact import power
from fracsym.calculus.inversion import DiracDelta, Term, combine, implicit_term, invert
from fracsym.calculus.roots import coefficients_of
from fracsym.calculus.symbols import s, t
from fracsym.errors import InputError, LimitError, NoClosedFormError
from fracsym.models.building import tf
from fracsym.models.commensurate import commensurate_form
from fracsym.models.fractions import fraction
from fracsym.models.power_sums import Monomial, power_sum
from fracsym.numerics.calls import guarded

_READABLE_DEGREE = 4


@guarded
def step_formula(G: Any) -> Any:
    """The response to a unit step, as an exact expression in `t`.

    The denominator must be commensurate, or one power (s^q + a)^g; the numerator may have any
    orders and delays. At a jump the formula has the value just after it. A model with several
    inputs or outputs gives a matrix.

    >>> import fracsym as fs
    >>> fs.step_formula("1/(s^1.5 + 2)")
    t**(3/2)*MittagLeffler(-2*t**(3/2), 3/2, 5/2)
    >>> fs.step_formula("1/(s^2 + 1)")
    1 - cos(t)
    """
    return _responses(G, -1)


@guarded
def impulse_formula(G: Any) -> Any:
    """The response to a unit impulse, for the same models as `step_formula`.

    A direct feedthrough shows as a `DiracDelta` term.

    >>> import fracsym as fs
    >>> fs.impulse_formula("1/(s^0.5 + 1)^3")
    sqrt(t)*MittagLeffler(-sqrt(t), 1/2, 3/2, 3)
    >>> fs.impulse_formula("s/(s + 1)")
    DiracDelta(t) - exp(-t)
    """
    return _responses(G, 0)


def _responses(G: Any, input_order: int) -> Any:
    expression = tf(G).expr
    if expression.is_Matrix:
        return expression.applyfunc(lambda entry: _response(entry, input_order))
    return _response(expression, input_order)


def _response(expression: sympy.Expr, input_order: int) -> sympy.Expr:
    if any(str(symbol) == "t" for symbol in expression.free_symbols):
        raise InputError("the model has a parameter named t, which is the time; rename it")
    by_delay: dict[sympy.Expr, list[Term]] = defaultdict(list)
    try:
        for branch in _branches(expression):
            for delay, terms in _delayed_terms(branch, input_order):
                by_delay[delay] += terms
    except (NoClosedFormError, LimitError) as error:
        numeric = "step_response" if input_order else "impulse_response"
        raise type(error)(f"no formula for the response: {error}; use {numeric}") from None
    return sympy.Add(*(delayed(combine(terms), delay) for delay, terms in by_delay.items()))


def _branches(expression: sympy.Expr) -> tuple[sympy.Expr, ...]:
    """Parallel branches are inverted apart where a common order would raise the degree."""
    branches = sympy.Add.make_args(expression)
    if len(branches) == 1:
        return branches
    try:
        apart = sum(commensurate_form(branch).degree for branch in branches)
        if commensurate_form(expression).degree <= max(apart, _READABLE_DEGREE):
            return (expression,)
    except (NoClosedFormError, LimitError):
        pass
    return branches


def _delayed_terms(expression: sympy.Expr, input_order: int) -> list[tuple[Any, list[Term]]]:
    try:
        form = commensurate_form(expression)
    except NoClosedFormError:
        implicit = _implicit_terms(expression, input_order)
        if implicit is None:
            raise
        return implicit
    return [
        (part.delay, invert(form.order, part.offset + input_order, part.polynomial, form.factors))
        for part in form.parts
    ]


def _implicit_terms(
    expression: sympy.Expr, input_order: int
) -> list[tuple[Any, list[Term]]] | None:
    """For a sum of powers of s over one factor (a s^q + b)^g with a > 0."""
    sums = [f for f in sympy.Mul.make_args(fraction(expression)[1]) if f.as_base_exp()[0].is_Add]
    if len(sums) != 1 or not sums[0].is_Pow or sums[0].exp.has(s):
        return None
    (base, exponent), rest = sums[0].args, expression * sums[0]
    inner, outer = commensurate_form(1 / base), commensurate_form(rest)
    if inner.degree != 1 or outer.factors or inner.parts[0][:2] != (0, 0):
        return None
    constant, slope = coefficients_of(inner.factors[0][0])
    lead = power_sum(base)[Monomial(inner.order, sympy.S.Zero)]
    if sign_for_positive_symbols(lead) != 1:
        return None
    terms = []
    for (order, delay), coefficient in outer.numerator().items():
        offset = order + input_order
        if sign_for_positive_symbols(inner.order * exponent - offset) in (0, -1):
            return None  # the response would hold impulses
        term = implicit_term(inner.order, offset, -constant / slope, exponent)
        terms.append(
            (delay, [term._replace(factor=coefficient * power(lead, -exponent) * term.factor)])
        )
    return terms


def delayed(response: sympy.Expr, delay: sympy.Expr) -> sympy.Expr:
    if delay == 0:
        return response
    if sign_for_positive_symbols(delay) == -1:
        raise InputError("the model is not causal: it holds exp(L s) with L > 0")
    smooth, impulses = response.xreplace({t: t - delay}).as_independent(DiracDelta, as_Add=True)
    # Not a Heaviside factor: before the delay the powers of t - delay are complex or NaN.
    return impulses + sympy.Piecewise((0, t < delay), (smooth, True))
