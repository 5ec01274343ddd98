"""The powers with which a function starts, and the initial values that follow from them."""

from collections import defaultdict
from typing import Any

import sympy
from sympy.core.function import AppliedUndef, PoleError

from fracsym.calculus.enclosure import is_zero, sign_for_positive_symbols
from fracsym.calculus.exact import substitute
from fracsym.calculus.operators import Caputo, FractionalOperator, Hadamard, whole_order
from fracsym.calculus.switches import steps_of
from fracsym.calculus.terms import Term, U, terms_of
from fracsym.errors import InputError, NoClosedFormError


def leading_terms(f: sympy.Expr, u: sympy.Symbol, last: sympy.Expr) -> list[Term]:
    """The terms c u^p log(u)^m of f as the positive u falls to 0, with Re p <= last, rising."""
    f = steps_of(f, u, sympy.S.Zero).get(sympy.S.Zero, sympy.S.Zero)
    failure = NoClosedFormError("cannot expand the function at its lower limit")
    if f.has(AppliedUndef, FractionalOperator, sympy.Integral) or not last.is_number:
        raise failure
    weights: dict[tuple, sympy.Expr] = defaultdict(lambda: sympy.S.Zero)
    for term in terms_of(f, u):
        if not term.power.is_number:
            raise failure
        count = max(int(sympy.floor(last - sympy.re(term.power))) + 1, 1)
        others = term._replace(power=sympy.S.Zero).expression(u)
        try:
            series = others.series(u, 0, count).removeO()
        except (PoleError, NotImplementedError, ValueError, TypeError):
            raise failure from None
        for part in terms_of(series * u**term.power, u):
            if part[3:] != Term()[3:] or not part.power.is_number:
                raise failure
            if sympy.re(part.power) <= last:
                weights[part.power, part.logs] += part.coefficient
    found = [Term(c, *shape) for shape, c in weights.items() if not is_zero(c)]
    return sorted(found, key=lambda term: (sympy.re(term.power), -term.logs))


def value_at_limit(operator: Any) -> sympy.Expr:
    """The limit of an operator as its point falls to its lower limit."""
    if operator == 0:
        return operator
    order, lower = operator.order, operator.lower
    if isinstance(operator, Hadamard) and lower == 0:
        raise NoClosedFormError("cannot expand the function at its lower limit")
    x = lower * sympy.exp(U) if isinstance(operator, Hadamard) else lower + U
    whole = whole_order(order) if isinstance(operator, Caputo) else 0
    f = substitute(operator.function, {operator.variable: x})
    for term in leading_terms(f, U, sympy.Max(sympy.re(order), -1)):
        weight = sympy.gamma(term.power + 1) / sympy.gamma(term.power + 1 - order)
        if sympy.re(term.power) <= whole - 1:
            if not (term.power.is_Integer and term.power >= 0) or term.logs:
                raise InputError(f"{operator} does not exist: its integral diverges")
        elif sympy.re(term.power - order) > 0 or (weight == 0 and not term.logs):
            continue
        elif term.power == order and not term.logs:
            return weight * term.coefficient
        else:
            sign = sign_for_positive_symbols(weight * term.coefficient * (-1) ** term.logs)
            return sign * sympy.oo if sign and (term.power - order).is_real else sympy.zoo
    return sympy.S.Zero
