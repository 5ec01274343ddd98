"""Closed forms of fractional derivatives: splits a function into terms and adds up their rules."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from fracsym.calculus.complex_parts import im, re
from fracsym.calculus.enclosure import is_zero, sign_for_positive_symbols
from fracsym.calculus.exact import either_square_root
from fracsym.calculus.fracdiff_rules import Order, Outcome, derivative_of_term, total
from fracsym.calculus.liouville_rules import X, liouville_derivative
from fracsym.calculus.mittag_leffler import MittagLeffler
from fracsym.calculus.root_sums import SumOverRoots
from fracsym.calculus.switches import steps_of, without_impulses
from fracsym.calculus.symbols import W
from fracsym.calculus.terms import Term, U, at, mirror_image, terms_of
from fracsym.errors import InputError, NoClosedFormError

_ZERO = sympy.S.Zero


class Divergence(InputError):
    """The defining integral diverges because of `term`."""

    def __init__(self, term: sympy.Expr) -> None:
        super().__init__(term)
        self.term = term


def closed_form(
    f: sympy.Expr, order: Order, x: sympy.Symbol, lower: sympy.Expr, unevaluated: Callable
) -> sympy.Expr:
    """The derivative in the real variable x. `unevaluated` takes the parts without a formula."""
    smooth, impulses = without_impulses(f, x)
    solved, outcomes, left = [], [], []
    for summand in sympy.Add.make_args(smooth):
        outcome = _switched(summand, order, x, lower)
        if outcome is None:
            left.append(summand)
        else:
            solved.append(summand)
            outcomes.append(outcome)
    outcome = total(list(outcomes))
    assert outcome is not None
    if (flaw := _uncancelled(outcome)) is None:
        otherwise = unevaluated(sympy.Add(*solved))
        value = sympy.Piecewise((outcome.value, outcome.condition), (otherwise, True))
        value += unevaluated(sympy.Add(*left))
    elif any(not summand.has(AppliedUndef) for summand in left):
        value = unevaluated(smooth)  # the other terms may cancel the flaw
    else:
        raise Divergence(flaw.xreplace({U: x - lower, X: x}))
    for weight, place, count in impulses:
        side = 1 if lower is -sympy.oo else sign_for_positive_symbols(place - lower)
        if side != -1:
            exponent = -order.value - count
            kernel = weight * (x - place) ** (exponent - 1) / sympy.gamma(exponent)
            value += kernel if side == 0 else _from(place, kernel, x, place >= lower)
    return value


def _from(start: sympy.Expr, value: sympy.Expr, x: sympy.Symbol, applies: Any = True) -> sympy.Expr:
    return sympy.Piecewise((0, (x <= start) | sympy.Not(applies)), (value, True))


def _uncancelled(outcome: Outcome) -> sympy.Expr | None:
    totals: dict[sympy.Expr, sympy.Expr] = defaultdict(lambda: _ZERO)
    for shape, coefficient in outcome.flaws:
        totals[shape] += coefficient
    return next((shape for shape, weight in totals.items() if not is_zero(weight)), None)


def _switched(f: sympy.Expr, order: Order, x: sympy.Symbol, lower: sympy.Expr) -> Outcome | None:
    """A part that is switched on at c has c as its lower limit, and no initial values."""
    try:
        steps = steps_of(f, x, lower)
    except NoClosedFormError:
        return None
    outcomes: list[Outcome | None] = []
    for start, part in steps.items():
        outcome = _from_limit(
            part, order if start == lower else Order(order.value, _ZERO), x, start
        )
        if outcome is None or (len(steps) > 1 and _uncancelled(outcome) is not None):
            return None
        if start != lower:
            flaws = tuple((shape.xreplace({U: x - start}), c) for shape, c in outcome.flaws)
            outcome = Outcome(_from(start, outcome.value, x), flaws, outcome.condition)
        outcomes.append(outcome)
    return total(outcomes)


def _from_limit(f: sympy.Expr, order: Order, x: sympy.Symbol, lower: sympy.Expr) -> Outcome | None:
    if lower is -sympy.oo:
        terms = terms_of(f.xreplace({x: X}), X)
        outcome = total([liouville_derivative(term, order.value) for term in terms])
        return outcome and outcome._replace(value=outcome.value.xreplace({X: x}))
    outcome = _termwise(at(f, x, lower + U), order)
    if outcome is None:
        return None
    value = _in_real_parts(_elementary(outcome.value))
    return outcome._replace(value=value.xreplace({U: x - lower}))


def _termwise(f: sympy.Expr, order: Order) -> Outcome | None:
    return total([_of_term(term, order) for term in terms_of(f, U)])


def _of_term(term: Term, order: Order) -> Outcome | None:
    if not isinstance(term.rest, SumOverRoots):
        return derivative_of_term(term, order)
    polynomial, summand = term.rest.args
    if polynomial.has(U) or (others := term._replace(rest=sympy.S.One).expression(U)).has(W):
        return None
    outcome = _termwise(others * summand, order)
    return outcome and outcome.mapped(lambda part: SumOverRoots(polynomial, part))


def _elementary(value: sympy.Expr) -> sympy.Expr:
    """With whole parameters, as in an integral of sin, the function is made of exp, sin and cos."""

    def written_out(function: MittagLeffler) -> sympy.Expr:
        z, alpha, beta, gamma = function.args
        if not (alpha.is_Integer and beta.is_Integer):
            return function
        root = sympy.Dummy(positive=True)
        elementary = sympy.expand_func(MittagLeffler(root**alpha, alpha, beta, gamma), deep=False)
        if elementary.has(MittagLeffler):
            return function
        return elementary.xreplace({root: z if alpha == 1 else either_square_root(z)})

    if value.has(SumOverRoots):
        return value
    known = {function: written_out(function) for function in value.atoms(MittagLeffler)}
    waves = {call for call in value.atoms(sympy.exp) if call.has(sympy.I) and call.has(U)}
    is_paired = any(call.xreplace({sympy.I: -sympy.I}) in waves for call in waves)
    if not is_paired and all(function == written for function, written in known.items()):
        return value
    return sympy.expand(value.xreplace(known).replace(sympy.exp, _euler))


def _euler(exponent: sympy.Expr) -> sympy.Expr:
    real, imaginary = sympy.expand(exponent).as_independent(sympy.I, as_Add=True)
    angle = sympy.expand(imaginary / sympy.I)
    return sympy.exp(real) * (sympy.cos(angle) + sympy.I * sympy.sin(angle))


def _in_real_parts(value: sympy.Expr) -> sympy.Expr:
    """Writes each pair of conjugate Mittag-Leffler functions with re and im of one of them."""
    functions = {f for f in value.atoms(MittagLeffler) if f.has(sympy.I) and not f.has(W)}
    parts: dict[sympy.Expr, sympy.Expr] = {}
    rule: dict[sympy.Expr, sympy.Expr] = {}
    for function in sorted(functions, key=_is_below_axis):
        if function not in rule and (mirrored := mirror_image(function)) in functions:
            real, imaginary = sympy.Dummy(), sympy.Dummy()
            parts |= {real: re(function, evaluate=False), imaginary: im(function, evaluate=False)}
            rule |= {function: real + sympy.I * imaginary, mirrored: real - sympy.I * imaginary}
    marked = value.xreplace(rule)
    weights = {marker: sympy.factor_terms(sympy.expand(marked.diff(marker))) for marker in parts}
    others = marked.xreplace(dict.fromkeys(parts, _ZERO))
    return others + sympy.Add(*(weight * parts[marker] for marker, weight in weights.items()))


def _is_below_axis(function: MittagLeffler) -> tuple:
    height = sympy.expand(function.args[0]).coeff(sympy.I)
    return height.could_extract_minus_sign(), sympy.default_sort_key(function)
