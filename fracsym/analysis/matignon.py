"""Exact poles and Matignon's test, for a denominator that is a polynomial in w = s^q."""

import math
from collections.abc import Iterator
from typing import Any

import sympy

from fracsym.calculus.enclosure import enclose, is_zero, sign_for_positive_symbols
from fracsym.calculus.exact import power, substitute
from fracsym.calculus.root_angles import compare_angle, real_angle
from fracsym.calculus.roots import degree_of, exact_roots
from fracsym.calculus.symbols import W, s
from fracsym.errors import UndecidedError
from fracsym.models.commensurate import CommensurateForm, commensurate_form, typed_factors
from fracsym.models.power_sums import leading_term
from fracsym.numerics.precision import working_precision

MODERATE_DEGREE = 200  # past this, the argument principle is tried first

NOT_CAUSAL = "it is not causal"
IMPROPER = "it is improper"
UNBOUNDED_AT_ORIGIN = "it is unbounded at s = 0"
UNSTABLE_POLE = "it has a pole on or right of the imaginary axis"


def instability(expression: sympy.Expr) -> str | None:
    """Why the model is not stable, or None if it is (Valério 2005, eq. 3.16).

    Beyond the printed theorem, the model must be proper, causal and bounded at s = 0.
    """
    form = commensurate_form(expression)
    if not form.parts:
        return None
    conditions = {
        NOT_CAUSAL: [part.delay for part in form.parts],
        IMPROPER: form.relative_orders(),
        UNBOUNDED_AT_ORIGIN: [order_at_origin(form)],
    }
    open_questions = []
    for reason, quantities in conditions.items():
        signs = [sign_for_positive_symbols(quantity) for quantity in quantities]
        if -1 in signs:
            return reason
        open_questions += [x for x, sign in zip(quantities, signs, strict=True) if sign is None]
    if has_unstable_pole(expression):
        return UNSTABLE_POLE
    if open_questions:
        raise UndecidedError(f"the answer depends on the sign of {open_questions[0]}")
    return None


def has_unstable_pole(expression: sympy.Expr) -> bool:
    return next(poles_in_sector(expression, sympy.S.Half), None) is not None


def all_poles(expression: sympy.Expr) -> list[sympy.Expr]:
    """Those of the principal sheet by multiplicity, and the origin if the model is unbounded."""
    form = commensurate_form(expression)
    found = list(poles_in_sector(expression, sympy.S.One))
    if form.parts:
        order = order_at_origin(form)
        if (sign := sign_for_positive_symbols(order)) is None or (sign < 0 and not order.is_number):
            raise UndecidedError(f"the answer at s = 0 depends on the order {order}")
        found += [sympy.S.Zero] * (max(1, int(-order)) if sign < 0 else 0)
    return found


def order_at_origin(form: CommensurateForm) -> sympy.Expr:
    return leading_term(form.numerator())[1]


def poles_in_sector(expression: sympy.Expr, half_turns: sympy.Rational) -> Iterator[sympy.Expr]:
    """The poles other than 0 with |arg s| <= pi half_turns, each as often as its multiplicity."""
    form = commensurate_form(expression)
    for polynomial, order, multiplicity in typed_factors(expression):
        if polynomial.free_symbols - {W} and degree_of(polynomial) > 2:
            names = ", ".join(sorted(map(str, polynomial.free_symbols - {W})))
            raise UndecidedError(f"the answer depends on {names}; substitute numbers with subs")
        for root in exact_roots(polynomial):
            for turn in _turns_in_sector(polynomial, root, order, half_turns):
                pole = _solution(root, order, turn)
                yield from [pole] * (multiplicity - _cancelled(form, pole, multiplicity))


def _turns_in_sector(polynomial: Any, root: Any, order: Any, half_turns: Any) -> Iterator[int]:
    """The k for which s^order = root has a solution with arg s = (arg root + 2 pi k) / order."""
    if order.is_Integer and half_turns == 1:
        yield from range(order)  # no branch cut, so every solution counts
        return
    limit = order * half_turns
    reach = math.floor((limit + 1) / 2) if limit.is_number else 0
    for turn in range(-reach, reach + 1):
        if compare_angle(polynomial, root, limit - 2 * turn) <= 0:
            above = compare_angle(polynomial, root, -limit - 2 * turn)
            if above > 0 or (above == 0 and half_turns != 1):
                yield turn


def _solution(root: sympy.Expr, order: sympy.Expr, turn: int) -> sympy.Expr:
    exponent = 1 / order
    if exponent.is_Integer:
        return sympy.expand(root**exponent) if exponent <= 8 else root**exponent
    if real_angle(root) == 1:
        root, turn = -root, turn + sympy.S.Half
    return power(root, exponent) * sympy.exp(2 * sympy.pi * sympy.I * turn * exponent)


def _cancelled(form: CommensurateForm, pole: sympy.Expr, multiplicity: int) -> int:
    """How often the numerator vanishes at a pole, as 1 - exp(-2 pi s) does at s = i."""
    if len(form.parts) == 1:
        return 0  # polynomial factors are cancelled already
    terms = form.numerator().items()
    numerator = sympy.Add(*(c * s**order * sympy.exp(-delay * s) for (order, delay), c in terms))
    for count in range(multiplicity):
        value = substitute(numerator.diff(s, count), {s: pole})
        if value.is_number:
            with working_precision(128):
                if not enclose(value).contains(0):
                    return count
        if not is_zero(value):
            return count
    return multiplicity
